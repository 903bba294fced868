"""The penalty method and the augmented Lagrangian (chapter 9)."""

METHODS = ("penalty", "augmented-lagrangian", "alm-dual-lp")
