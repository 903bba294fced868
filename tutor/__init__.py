"""A debugger for optimization algorithms in which the theorems are the assertions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tutor.version import __version__ as __version__

if TYPE_CHECKING:
    from tutor.api import InputError, Iteration, Problem, Run, Verdict, check, problem, prove, run

__all__ = ["InputError", "Iteration", "Problem", "Run", "Verdict", "check", "problem", "prove", "run"]


def __getattr__(name: str) -> Any:
    """The API loads when it is first used, so that the command line starts without it."""
    if name not in __all__:
        raise AttributeError(f"module 'tutor' has no attribute '{name}'")
    return getattr(import_module("tutor.api"), name)
