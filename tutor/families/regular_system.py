import numpy as np

from tutor.families import _pseudo_huber
from tutor.families._family import Family, Parameters
from tutor.problems.problem import Problem
from tutor.problems.pseudo_huber import PseudoHuberResiduals
from tutor.trace import Matrix


def _nonlinear_share(A: Matrix, C: Matrix) -> float:
    """J = A(I + A⁻¹C S) with ‖S‖ < 1, so below 1 the inverse of J is bounded, and there is exactly one root."""
    return float(np.linalg.norm(np.linalg.solve(A, C), 2)) if np.linalg.cond(A) < 1e7 else np.inf


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    parameters = _pseudo_huber.draw_residuals(rng, n, n)
    return parameters | {
        "C": parameters["C"] * rng.uniform(0.3, 0.95) / _nonlinear_share(parameters["A"], parameters["C"])
    }


def _build(parameters: Parameters) -> Problem | None:
    return (
        _pseudo_huber.build_residuals(parameters, True)
        if _nonlinear_share(parameters["A"], parameters["C"]) <= 0.995
        else None
    )


def _outside(problem: Problem) -> str | None:
    f = problem.objective
    if why := _pseudo_huber.not_square(problem):
        return why
    known = isinstance(f, PseudoHuberResiduals) and _nonlinear_share(f.A.astype(float), f.C.astype(float)) < 1
    return None if known else "the Jacobian is not known to be nonsingular everywhere"


FAMILY = Family(
    "regular-system",
    "smooth square systems whose Jacobian has a bounded inverse",
    draw=_draw,
    build=_build,
    outside=_outside,
    extremes=_pseudo_huber.regular_systems,
    constants=("L",),
    series=_pseudo_huber.SYSTEM_SERIES,
    scales=_pseudo_huber.SYSTEM_SCALES,
)
