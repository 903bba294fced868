"""A debugger for optimization algorithms in which the theorems are the assertions."""

__version__ = "0.1.0"
