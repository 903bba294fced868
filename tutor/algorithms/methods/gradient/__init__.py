"""Gradient descent and momentum (chapter 2)."""

METHODS = ("gradient-descent", "heavy-ball", "nesterov")
