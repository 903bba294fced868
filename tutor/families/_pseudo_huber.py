"""What the families with pseudo-Huber terms √(1 + x²) share."""

from collections.abc import Iterator

import numpy as np

from tutor.families._family import SIZE_OF_F, Parameters, Scales, Series, as_parameters
from tutor.numerics.tolerances import SIX_DIGITS
from tutor.problems.problem import Problem
from tutor.problems.pseudo_huber import PseudoHuberFunction, PseudoHuberResiduals
from tutor.trace import Vector


def draw_residuals(rng: np.random.Generator, rows: int, n: int) -> Parameters:
    A, C = rng.standard_normal((2, rows, n))
    return as_parameters(
        A=A, C=C * rng.choice([0.3, 1]), b=2 * rng.standard_normal(rows), start=3 * rng.standard_normal(n)
    )


def build_residuals(parameters: Parameters, needs_root: bool) -> Problem | None:
    # A written formula would lose a variable that it does not mention.
    if not (abs(parameters["A"]) + abs(parameters["C"])).any(axis=0).all():
        return None
    f = PseudoHuberResiduals(parameters["A"], parameters["C"], parameters["b"], needs_root)
    return Problem.of(f, f.unknowns, start=parameters["start"])


def regular_systems() -> Iterator[Parameters]:
    for c, start in ((0.5, 2), (0.9, 3), (0.9, -30), (0.99, 100)):
        yield as_parameters(A=[[1]], C=[[c]], b=[2], start=[start])
    for units in (1, 1e3):
        yield as_parameters(A=[[2, 1], [-units, 2 * units]], C=[[1, 0], [0, units]], b=[1, 3 * units], start=[3, -2])
    yield from map(_tridiagonal_system, (6, 16))


def _tridiagonal_system(n: int) -> Parameters:
    A = 3 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    return as_parameters(A=A, C=0.8 * np.eye(n), b=np.arange(n) % 5, start=np.zeros(n))


def irregular_systems() -> Iterator[Parameters]:
    """No root, a double root, a singular Jacobian at the start, and equations that repeat or contradict."""
    for b in (0, 1, 2):
        yield as_parameters(A=[[0]], C=[[1]], b=[b], start=[2])
    yield as_parameters(A=[[0]], C=[[1]], b=[2], start=[0])
    for b in (1, 2):
        yield as_parameters(A=[[1, 1], [1, 1]], C=np.zeros((2, 2)), b=[1, b], start=[3, 0])
    yield as_parameters(A=[[1, 0], [1, 0]], C=[[0, 1], [0, -1]], b=[3, -1], start=[2, 0])


def not_square(problem: Problem) -> str | None:
    f = problem.objective.least_squares
    square = f and f.size == problem.n and not problem.constraints
    return None if square else "the problem is not a system of n equations in n unknowns"


def draw_function(rng: np.random.Generator, n: int, convex: bool) -> Parameters:
    c = rng.uniform(0.2, 3, n) if convex else 3 * rng.standard_normal(n)
    root = rng.standard_normal((n, n)) * rng.choice([0.1, 1])
    return as_parameters(root=root, q=rng.standard_normal(n) / 2, c=c, start=3 * rng.standard_normal(n))


def build_function(parameters: Parameters) -> Problem | None:
    """P = rootᵀroot. There is a minimiser if P is definite, or if each cᵢ exceeds |qᵢ|."""
    P, q, c = parameters["root"].T @ parameters["root"], parameters["q"], parameters["c"]
    if not (np.linalg.eigvalsh(P)[0] > SIX_DIGITS * (abs(q).max() + abs(P).max()) or np.all(abs(q) < 0.99 * c)):
        return None
    return Problem.of(PseudoHuberFunction(P, q, c), len(q), start=parameters["start"])


def convex_functions() -> Iterator[Parameters]:
    for q, start in ((0, 2), (0, 0.5), (0, 30), (-0.45, 0.55), (-0.9, -5)):
        yield as_parameters(root=[[0]], q=[q], c=[1], start=[start])
    for units in (1, 1e3):
        yield as_parameters(root=[[1, units], [0, 0.1]], q=[1, -1], c=[5, 2], start=[3, -2])


def _separable(start: Vector) -> Parameters:
    n = len(start)
    return as_parameters(root=np.zeros((1, n)), q=np.zeros(n), c=np.ones(n), start=start)


# Far out, √(1 + x²) is nearly |x|, so a method slides down it at a constant speed.
FUNCTION_SERIES = (
    Series("horizon", "k", lambda k: _separable(np.array([2.0 * k]))),
    Series("size", "n", lambda n: _separable(np.linspace(1, 2, n))),
)
SYSTEM_SERIES = (Series("size", "n", _tridiagonal_system),)
FUNCTION_SCALES: Scales = {SIZE_OF_F: {"root": 0.5, "q": 1, "c": 1}, "the distance of the start": {"start": 1}}
SYSTEM_SCALES: Scales = {SIZE_OF_F: dict.fromkeys("ACb", 0.5), "the distance of the start": {"start": 1}}
