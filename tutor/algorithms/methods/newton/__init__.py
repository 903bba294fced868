"""Newton's method for functions, equations and least squares (chapter 4)."""

METHODS = ("newton", "newton-system", "gauss-newton", "inexact-newton")
