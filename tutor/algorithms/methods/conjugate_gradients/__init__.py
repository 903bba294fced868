"""Conjugate gradients (chapter 3)."""

METHODS = ("cg",)
