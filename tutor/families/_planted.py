"""Shared by the families under Ax = b, whose members are built around a chosen solution."""

from tutor.families._family import Parameters
from tutor.problems.functions import Function
from tutor.problems.linear_rows import between
from tutor.problems.problem import Problem, numbered_variables


def on_equalities(f: Function, parameters: Parameters) -> Problem:
    """Minimise f with Ax = Ax*. The caller has made ∇f(x*) a combination of the rows of A."""
    A, xstar = parameters["A"], parameters["xstar"]
    constraints = between(A @ xstar, A, A @ xstar, numbered_variables(len(xstar)), "A")
    stated = {"xstar": xstar, "pstar": float(f(xstar))}
    return Problem.of(f, len(xstar), constraints, start=parameters["start"], stated=stated)
