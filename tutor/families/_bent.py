"""What the families of bent functions and bent residuals share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.families._family import Knobs
from tutor.problems.bent import BentFunction, BentResiduals
from tutor.problems.problem import Problem


def knobs(**arrays: Any) -> Knobs:
    return {name: np.array(value, dtype=float) for name, value in arrays.items()}


def draw_residuals(rng: np.random.Generator, rows: int, n: int) -> Knobs:
    A, C = rng.standard_normal((2, rows, n))
    return knobs(A=A, C=C * rng.choice([0.3, 1]), b=2 * rng.standard_normal(rows), start=3 * rng.standard_normal(n))


def build_residuals(knobs: Knobs, needs_root: bool) -> Problem | None:
    # A written formula would lose a variable that it does not mention.
    if not (abs(knobs["A"]) + abs(knobs["C"])).any(axis=0).all():
        return None
    f = BentResiduals(knobs["A"], knobs["C"], knobs["b"], needs_root)
    return Problem.of(f, f.unknowns, start=knobs["start"])


def regular_systems() -> Iterator[Knobs]:
    for bend, start in ((0.5, 2), (0.9, 3), (0.9, -30), (0.99, 100)):
        yield knobs(A=[[1]], C=[[bend]], b=[2], start=[start])
    for units in (1, 1e3):
        yield knobs(A=[[2, 1], [-units, 2 * units]], C=[[1, 0], [0, units]], b=[1, 3 * units], start=[3, -2])
    for n in (6, 16):
        A = 3 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
        yield knobs(A=A, C=0.8 * np.eye(n), b=np.arange(n) % 5, start=np.zeros(n))


def irregular_systems() -> Iterator[Knobs]:
    """No root, a double root, a singular Jacobian at the start, and equations that repeat or contradict."""
    for b in (0, 1, 2):
        yield knobs(A=[[0]], C=[[1]], b=[b], start=[2])
    yield knobs(A=[[0]], C=[[1]], b=[2], start=[0])
    for b in (1, 2):
        yield knobs(A=[[1, 1], [1, 1]], C=np.zeros((2, 2)), b=[1, b], start=[3, 0])
    yield knobs(A=[[1, 0], [1, 0]], C=[[0, 1], [0, -1]], b=[3, -1], start=[2, 0])


def not_square(problem: Problem) -> str | None:
    f = problem.objective.least_squares
    square = f and f.size == problem.n and not problem.constraints
    return None if square else "the problem is not a system of n equations in n unknowns"


def draw_function(rng: np.random.Generator, n: int, convex: bool) -> Knobs:
    c = rng.uniform(0.2, 3, n) if convex else 3 * rng.standard_normal(n)
    root = rng.standard_normal((n, n)) * rng.choice([0.1, 1])
    return knobs(root=root, q=rng.standard_normal(n) / 2, c=c, start=3 * rng.standard_normal(n))


def build_function(knobs: Knobs) -> Problem | None:
    """P = rootᵀroot. There is a minimiser if P is definite, or if each bend outweighs its tilt."""
    P, q, c = knobs["root"].T @ knobs["root"], knobs["q"], knobs["c"]
    if not (np.linalg.eigvalsh(P)[0] > 1e-6 * (1 + abs(P).max()) or np.all(abs(q) < 0.99 * c)):
        return None
    return Problem.of(BentFunction(P, q, c), len(q), start=knobs["start"])


def convex_functions() -> Iterator[Knobs]:
    for tilt, start in ((0, 2), (0, 0.5), (0, 30), (-0.45, 0.55), (-0.9, -5)):
        yield knobs(root=[[0]], q=[tilt], c=[1], start=[start])
    for units in (1, 1e3):
        yield knobs(root=[[1, units], [0, 0.1]], q=[1, -1], c=[5, 2], start=[3, -2])
