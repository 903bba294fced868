"""What `predictor-corrector` needs for real files: presolve, a start, safeguards, and a search for certificates."""
