from collections.abc import Callable
from dataclasses import KW_ONLY
from functools import partial
from itertools import count

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.parts.residual_search import remainder
from tutor.errors import InputError
from tutor.language import show_value
from tutor.numerics.matrices import column_squares, dense
from tutor.problems import Problem
from tutor.problems.functions import Composite, Function
from tutor.problems.lasso import Lasso, as_lasso
from tutor.trace import Halt, Iterate, Move, Status, Step, Steps, Vector

_UNEVEN = 10


class Proximal(Iterate):
    """`support` counts the nonzero entries of x from 1."""

    _: KW_ONLY
    support: tuple[int, ...]


class Certified(Proximal):
    """An iterate of a lasso, with a dual feasible point u and its value."""

    _: KW_ONLY
    u: Vector
    dual: float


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


class Halve(Step):
    """The smooth part rose above its quadratic model, so the step `too_long` is halved."""

    too_long: float


def proximal_gradient(
    f: Composite,
    x: Vector,
    alpha: float,
    w: Vector | int,
    accelerated: bool,
    searches: bool,
    iterate: Callable[[Vector], Iterate],
) -> Steps[None]:
    g, h, previous = f.smooth, f.penalty, x  # w is 1, or a factor for each entry's step
    for k in count():
        yield iterate(x)
        beta = accelerated * max(k - 1, 0) / (k + 2)
        y = x + beta * (x - previous)
        while True:
            z = y - alpha * w * g.gradient(y)
            new = h.prox(z, alpha * w)
            if not searches or is_below_model(g, y, new - y, alpha):
                break
            yield Halve(alpha)
            alpha = alpha / 2
        yield Forward(y, z, beta)
        yield Shrink(new, support(new, x), support(x, new))
        yield Move((new - x) / alpha, alpha)
        previous, x = x, new


def is_below_model(g: Function, y: Vector, d: Vector, alpha: float) -> bool:
    """g(y + d) ≤ g(y) + ∇g(y)ᵀd + ‖d‖²/(2α), at a point where g has a gradient."""
    if alpha < 1e-100:
        raise Halt(Status.STALLED, f"No step from {show_value(y, 3)} keeps the smooth part below its model.")
    return bool(remainder(g, y, d) <= d @ d / (2 * alpha) and np.isfinite(g.gradient(y + d).astype(float)).all())


def certified(f: Lasso, x: Vector) -> Certified:
    u = f.dual_point(x)  # Ax − b, shortened until ‖Aᵀu‖∞ ≤ τ
    return Certified(x, f(x), f.gradient(x), gap=f.duality_gap(x), u=u, dual=f.dual_value(u), support=support(x))


def support(x: Vector, without: Vector | float = 0) -> tuple[int, ...]:
    return tuple((np.flatnonzero((x != 0) & (without == 0)) + 1).tolist())


def _launch(problem: Problem, settings: Settings) -> Launch:
    if not problem.constraints and (lasso := as_lasso(problem.objective)):
        return _launch_lasso(lasso, problem.x0, settings)
    f, step, notes = problem.composite, settings["step"], []
    assert f is not None
    M = f.smooth.curvature_bounds()[1] if f.smooth is not problem.objective else problem.facts.M
    M = problem.stated.get("M", M)
    if step == "scaled" or (step == "safe" and M is None):
        needed = "a lasso" if step == "scaled" else "M, which is not known here"
        raise InputError(f"--set step={step} needs {needed}. Use backtracking, or give a number.")
    searches = step == "backtracking" or (step == "auto" and M is None)
    x = f.penalty.prox(problem.x0, 0) if problem.constraints else problem.x0
    if problem.start is not None and not np.allclose(x, problem.x0, rtol=1e-12, atol=0):
        notes.append(f"The start is not feasible, so the run begins at its projection, {show_value(x)}.")
    if searches and step == "auto":
        notes.append("M is not known, so the step starts at 1, and is halved whenever it is too long.")
    alpha = 1.0 if searches else 1 / (M or 1.0) if isinstance(step, str) else step

    def iterate(x: Vector) -> Proximal:
        return Proximal(x, problem.objective(x), support=support(x))

    steps = proximal_gradient(f, x, alpha, 1, settings["accelerated"] == "yes", searches, iterate)
    constants = {"M": M, "penalty": f.penalty.name or "nothing", "scaled": False, "w": 1, "lasso": False}
    return Launch(steps, dict.fromkeys(("A", "b", "tau", "dualvalue()")) | constants, tuple(notes))


def _launch_lasso(f: Lasso, x: Vector, settings: Settings) -> Launch:
    step, notes, squares = settings["step"], [], column_squares(f.A)
    if step == "auto" and squares.max() > _UNEVEN**2 * min(squares[squares > 0], default=np.inf):
        step = "scaled"
        notes.append(f"The columns' lengths differ more than {_UNEVEN}-fold, so each entry gets a step of its own.")
    w: Vector | int = 1 / np.where(squares > 0, squares, 1) if step == "scaled" else 1
    M = Lasso(f.A * w**0.5, f.b, f.tau).M if step == "scaled" else f.M
    if _has_twins(f, squares):
        advice = "Try --set accelerated=yes. For a table, intercept = true with standardize = true often helps more."
        notes.append(f"Some columns are nearly parallel, so the run may be slow. {advice}")
    searches = step == "backtracking"
    alpha = 1.0 if searches else 1 / (M or 1.0) if isinstance(step, str) else step
    steps = proximal_gradient(
        f.composite, x, alpha, w, settings["accelerated"] == "yes", searches, partial(certified, f)
    )
    constants = {"penalty": "an ℓ₁ norm", "scaled": step == "scaled", "w": w, "lasso": True}
    return Launch(steps, {**f.names(), **constants}, tuple(notes))


def _has_twins(f: Lasso, squares: Vector) -> bool:
    """Features whose means are large beside their spreads are all nearly parallel to a column of ones."""
    used = np.flatnonzero(squares > 0)[:1000]
    A, lengths = f.A[:5000, used].astype(float), np.sqrt(column_squares(f.A[:5000, used]).astype(float)) + 1e-300
    cosines = abs(np.triu(dense(A.T @ A) / lengths / lengths[:, None], 1))
    return bool(np.any((cosines > 0.99) & (cosines < 1 - 1e-12)))


def _misfit(problem: Problem) -> str | None:
    if problem.objective.composite is None:
        return "the objective is not a smooth function plus terms that have a proximal map, such as ‖x‖₁"
    if problem.constraints and problem.constraints.simple_set is None:
        return "the feasible set is not one that it can project on, such as a box, a simplex or a ball"
    return None if problem.composite else "the penalty and the constraints have no proximal map together"


ALGORITHM = Algorithm(
    "proximal-gradient",
    launch=_launch,
    misfit=_misfit,
    parameters=(
        Parameter("step", "auto", "step > 0", words=("auto", "safe", "scaled", "backtracking"), aliases=("alpha",)),
        Parameter("accelerated", "no", words=("no", "yes"), aliases=("accelerate",)),
    ),
    step_types=(Proximal, Certified, Halve, Forward, Shrink, Move),
    max_iter=20_000,
    precise=True,
    matrix_free=True,
)
