"""Path following with self-concordant barriers (chapter 11)."""

METHODS = ("short-step",)
