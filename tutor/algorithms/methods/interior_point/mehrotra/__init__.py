"""What `predictor-corrector` needs for real files: presolve, scaling, a start, linear algebra and certificates."""
