"""Methods for Ax = b (chapter 6)."""

METHODS = ("elimination", "kkt", "newton-feasible", "newton-infeasible")
