"""Barrier and primal-dual methods (chapter 10)."""

METHODS = ("barrier", "primal-dual", "predictor-corrector")
