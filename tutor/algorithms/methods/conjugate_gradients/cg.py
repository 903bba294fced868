from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.algorithms.methods.conjugate_gradients.krylov import (
    KrylovSpaces,
    distinct_eigenvalues,
    has_drifted,
    is_rounding,
    orthogonalised,
    require_minimum,
)
from tutor.problems import Problem, Quadratic
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Iterate, Move, Step, Steps, Vector


class Residual(Iterate):
    """An iterate with its residual r = b − Ax, as the recurrence has it."""

    _: KW_ONLY
    r: Vector


class Conjugate(Step):
    """The direction is the residual plus `beta` times the last direction. `curvature` is dᵀAd."""

    d: Vector
    beta: float
    curvature: float


class Restart(Step):
    """Rounding has carried the updated residual away from b − Ax."""

    updated: Vector
    actual: Vector


def cg(f: Quadratic, x: Vector, reorthogonalize: bool) -> Steps[None]:
    A, b = f.curvature, -f.q
    r = b - A @ x
    d, beta, earlier = r, 0.0, []
    while True:
        yield Residual(x, f(x), -r, r=r)
        if is_rounding(f, x, r):
            return
        d = r + beta * d
        Ad = A @ d
        yield Conjugate(d, beta, d @ Ad)
        require_minimum(f, d, d @ Ad)
        alpha = (r @ r) / (d @ Ad)
        yield Move(d, alpha)
        x, r, last = x + alpha * d, r - alpha * Ad, r
        if reorthogonalize:  # in exact arithmetic, no change
            earlier.append(last)
            r = orthogonalised(r, earlier)
        beta = (r @ r) / (last @ last)
        if has_drifted(f, x, r):
            yield Restart(r, b - A @ x)
            r, beta, earlier = b - A @ x, 0.0, []


def _launch(problem: Problem, settings: Settings) -> Launch:
    f, x = problem.objective.quadratic, problem.x0
    assert f is not None
    constants: dict[str, Any] = {"A": None, "b": -f.q, "krylov()": None}
    if not too_large_for_dense(problem.n):
        constants |= {"A": f.P, "krylov()": KrylovSpaces(f.P, -f.gradient(x)).project}
    return Launch(cg(f, x, settings["reorthogonalize"] == "yes"), constants)


def _distinct(row: Mapping[str, Any], problem: Problem) -> int | None:
    f = problem.objective.quadratic
    return None if f is None or too_large_for_dense(problem.n) else distinct_eigenvalues(f)


def _misfit(problem: Problem) -> str | None:
    return needs_no_constraints(problem) or (None if problem.objective.quadratic else "the objective is not quadratic")


ALGORITHM = Algorithm(
    "cg",
    launch=_launch,
    misfit=_misfit,
    parameters=(Parameter("reorthogonalize", "no", words=("no", "yes"), aliases=("reorthogonalise",)),),
    step_types=(Residual, Conjugate, Move),
    derived={"distinct": _distinct},
    max_iter=10_000,
    precise=True,
    matrix_free=True,
)
