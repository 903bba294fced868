"""Problem types, the gallery and file readers."""

from tutor.problems.constraints import Constraints
from tutor.problems.formula import FormulaFunction
from tutor.problems.functions import Function, Quadratic
from tutor.problems.problem import Problem

__all__ = ["Constraints", "FormulaFunction", "Function", "Problem", "Quadratic"]
