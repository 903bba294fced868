"""A debugger for optimization algorithms in which the theorems are the assertions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tutor.api import InputError, Iteration, Problem, Run, Verdict, check, problem, run

__version__ = "0.1.0"
__all__ = ["InputError", "Iteration", "Problem", "Run", "Verdict", "check", "problem", "run"]


def __getattr__(name: str) -> Any:
    """The API loads when it is first used, so that the command line starts without it."""
    if name not in __all__:
        raise AttributeError(f"module 'tutor' has no attribute '{name}'")
    return getattr(import_module("tutor.api"), name)
