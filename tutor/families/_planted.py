"""Shared by the families under Ax = b, whose members are built around a chosen solution."""

from typing import Any

import numpy as np

from tutor.families._family import Knobs
from tutor.problems.functions import Function
from tutor.problems.linear_rows import between
from tutor.problems.problem import Problem, numbered_variables


def as_knobs(**values: Any) -> Knobs:
    return {name: np.array(value, dtype=float) for name, value in values.items()}


def on_equalities(f: Function, knobs: Knobs) -> Problem:
    """Minimise f with Ax = Ax*. The caller has made ∇f(x*) a combination of the rows of A."""
    A, xstar = knobs["A"], knobs["xstar"]
    constraints = between(A @ xstar, A, A @ xstar, numbered_variables(len(xstar)), "A")
    stated = {"xstar": xstar, "pstar": float(f(xstar))}
    return Problem.of(f, len(xstar), constraints, start=knobs["start"], stated=stated)
