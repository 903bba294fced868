"""The trust-region method and its subproblem (chapter 5)."""

METHODS = ("trust-region", "trust-subproblem")
