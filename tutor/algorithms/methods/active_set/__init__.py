"""The active-set method (chapter 7)."""

METHODS = ("active-set",)
