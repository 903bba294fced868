"""Methods for functions with kinks (chapters 12 and 13)."""

METHODS = ("subgradient", "proximal-gradient")
