"""What the parts of a check cost, in the units of `work_meter`. These are estimates from sizes, never measurements.

Balls and 100-digit numbers count their own products, on top of these.
"""

from collections.abc import Callable

import numpy as np

from tutor.algorithms.algorithm import Algorithm
from tutor.families import Parameters
from tutor.numerics.matrices import stored_values
from tutor.problems import Problem
from tutor.trace import Iterate, Step
from tutor.work_meter import spend


def of_case(parameters: Parameters, has_problem: bool) -> float:
    """Drawing it and keeping its record; with a problem, also building and solving that."""
    entries = sum(value.size for value in parameters.values())
    if not has_problem:
        return 200 + entries / 50
    longest = max((length for value in parameters.values() for length in value.shape), default=1)
    widest = max((value.shape[-1] for value in parameters.values() if value.ndim == 2), default=longest)
    return 500 + entries / 20 + 10 * longest + widest**3 / 2000


def of_nodes(parameters: Parameters, has_matrices: bool) -> tuple[float, float]:
    """One operation of a formula on values of this case's size: in floats, and in longer numbers."""
    n = max((length for value in parameters.values() for length in value.shape), default=1)
    if has_matrices:
        return 8 + n**2 / 2000 + n**3 / 20_000, 15 + 2 * n**2 + n**3
    return 2 + n / 500, 5 + n


def of_solution(problem: Problem) -> float:
    """Finding x* with a reference solver, unless it is known or one linear system gives it."""
    is_easy = "xstar" in problem.stated or (problem.is_qp and not problem.constraints)
    return 0 if is_easy else 8000 + problem.n**2 * (problem.n + len(problem.constraints)) / 100


def of_launch(problem: Problem) -> float:
    return 400 + 1800 * bool(problem.constraints)


def of_steps(algorithm: Algorithm, problem: Problem, searches: bool) -> Callable[[Step], None]:
    """What charges each step of a run. Only an iterate is taken to need a factorisation.

    A method that `searches` a line exactly has an inner loop that the steps do not show.
    """
    n, rows, f = problem.n, problem.constraints, problem.objective
    matrices = [rows.coefficients, *([f.quadratic.curvature] if f.quadratic else [])]
    matrices += problem.notation.data.values() if problem.notation else []
    entries = sum(np.size(stored_values(matrix)) for matrix in matrices if np.ndim(matrix)) + 10 * n
    plain = 220.0 if rows else 35 if algorithm.matrix_free else 80
    plain *= 6 if searches and not f.quadratic else 1 if f.smooth else 2
    plain += entries / 1500 + len(rows.curved) * (10 + n**2 / 500)
    dense = 0 if algorithm.matrix_free else n * (n + len(rows)) / 100 + n**2 * (n + len(rows)) / 10_000
    return lambda step: spend(plain + dense * isinstance(step, Iterate))


def of_program(conditions: int, unknowns: int) -> float:
    """A semidefinite program in Clarabel, with what it takes to set it up."""
    return 2000 + 25 * (unknowns + conditions) + unknowns**2 * (unknowns + conditions) / 120


def of_newton_step(order: int, products: int) -> float:
    """One iteration of our own solver, for a Gram matrix of this order."""
    return 600 + order**2 * (order + products) / 700 + products**2 * (order + products / 10 + 100) / 8000
