import numpy as np

from tutor.families import _bent
from tutor.families._family import Family, Knobs
from tutor.problems.bent import BentResiduals
from tutor.problems.problem import Problem
from tutor.trace import Matrix


def _share_of_bend(A: Matrix, C: Matrix) -> float:
    """J = A(I + A⁻¹C S) with ‖S‖ < 1, so below 1 the inverse of J is bounded, and there is exactly one root."""
    return float(np.linalg.norm(np.linalg.solve(A, C), 2)) if np.linalg.cond(A) < 1e7 else np.inf


def _draw(rng: np.random.Generator, n: int) -> Knobs:
    knobs = _bent.draw_residuals(rng, n, n)
    return knobs | {"C": knobs["C"] * rng.uniform(0.3, 0.95) / _share_of_bend(knobs["A"], knobs["C"])}


def _build(knobs: Knobs) -> Problem | None:
    return _bent.build_residuals(knobs, True) if _share_of_bend(knobs["A"], knobs["C"]) <= 0.995 else None


def _outside(problem: Problem) -> str | None:
    f = problem.objective
    if why := _bent.not_square(problem):
        return why
    known = isinstance(f, BentResiduals) and _share_of_bend(f.A.astype(float), f.C.astype(float)) < 1
    return None if known else "the Jacobian is not known to be nonsingular everywhere"


FAMILY = Family(
    "regular-system",
    "smooth square systems whose Jacobian has a bounded inverse",
    draw=_draw,
    build=_build,
    outside=_outside,
    extremes=_bent.regular_systems,
)
