from dataclasses import KW_ONLY
from itertools import count

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.problems import Problem
from tutor.problems.lasso import Lasso, as_lasso, shrink
from tutor.trace import Iterate, Matrix, Move, Step, Steps, Vector

_UNEVEN = 10


class Certified(Iterate):
    """An iterate with a dual feasible point u and its value. `support` counts the nonzero entries of x from 1."""

    _: KW_ONLY
    u: Vector
    dual: float
    support: tuple[int, ...]


class Forward(Step):
    """The gradient step on the smooth part, from y to z. y is x, carried on by the momentum `beta`."""

    y: Vector
    z: Vector
    beta: float


class Shrink(Step):
    """The proximal step from z, with the entries that it brings into the support and those that it drops."""

    shrunk: Vector
    entering: tuple[int, ...]
    leaving: tuple[int, ...]


def proximal_gradient(f: Lasso, x: Vector, alpha: float, w: Vector | int, accelerated: bool) -> Steps[None]:
    previous = x  # w is 1, or a factor for each entry's step
    for k in count():
        u = f.dual_point(x)  # Ax − b, shortened until ‖Aᵀu‖∞ ≤ τ
        yield certified(f, x, u)
        beta = accelerated * max(k - 1, 0) / (k + 2)
        y = x + beta * (x - previous)
        z = y - alpha * w * f.smooth_gradient(y)
        yield Forward(y, z, beta)
        new = shrink(z, alpha * w * f.tau)
        yield Shrink(new, support(new, x), support(x, new))
        yield Move((new - x) / alpha, alpha)
        previous, x = x, new


def certified(f: Lasso, x: Vector, u: Vector) -> Certified:
    return Certified(x, f(x), f.gradient(x), gap=f.duality_gap(x), u=u, dual=f.dual_value(u), support=support(x))


def support(x: Vector, without: Vector | float = 0) -> tuple[int, ...]:
    return tuple((np.flatnonzero((x != 0) & (without == 0)) + 1).tolist())


def _launch(problem: Problem, settings: Settings) -> Launch:
    f = as_lasso(problem.objective)
    assert f is not None
    step, notes, squares = settings["step"], [], (f.A**2).sum(axis=0)
    if step == "auto" and squares.max() > _UNEVEN**2 * min(squares[squares > 0], default=np.inf):
        step = "scaled"
        notes.append(f"The columns' lengths differ more than {_UNEVEN}-fold, so each entry gets a step of its own.")
    w: Vector | int = 1 / np.where(squares > 0, squares, 1) if step == "scaled" else 1
    M = Lasso(f.A * w**0.5, f.b, f.tau).M if step == "scaled" else f.M
    if _has_twins(f.A):
        advice = "Try --set accelerated=yes. For a table, intercept = true with standardize = true often helps more."
        notes.append(f"Some columns are nearly parallel, so the run may be slow. {advice}")
    alpha = 1 / (M or 1.0) if isinstance(step, str) else step
    steps = proximal_gradient(f, problem.x0, alpha, w, settings["accelerated"] == "yes")
    return Launch(steps, {**f.names(), "scaled": step == "scaled", "w": w}, tuple(notes))


def _has_twins(A: Matrix) -> bool:
    """Features whose means are large beside their spreads are all nearly parallel to a column of ones."""
    lengths = np.linalg.norm(A.astype(float), axis=0)
    unit = A[:, lengths > 0].astype(float) / lengths[lengths > 0]
    cosines = abs(np.triu(unit.T @ unit, 1))
    return bool(np.any((cosines > 0.99) & (cosines < 1 - 1e-12)))


def _misfit(problem: Problem) -> str | None:
    wanted = "the objective is not a lasso, a sum of squares of linear terms plus multiples of |variable|"
    return needs_no_constraints(problem) or (None if as_lasso(problem.objective) else wanted)


ALGORITHM = Algorithm(
    "proximal-gradient",
    launch=_launch,
    misfit=_misfit,
    parameters=(
        Parameter("step", "auto", "step > 0", words=("auto", "safe", "scaled"), aliases=("alpha",)),
        Parameter("accelerated", "no", words=("no", "yes"), aliases=("accelerate",)),
    ),
    step_types=(Certified, Forward, Shrink, Move),
    max_iter=20_000,
    precise=True,
)
