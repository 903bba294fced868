from collections.abc import Callable
from itertools import count

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.algorithms.methods.gradient import rules
from tutor.problems import Function, Problem
from tutor.trace import Iterate, Move, Step, Steps, Vector


class LookAhead(Step):
    """The point y to which the momentum alone would lead, and the gradient there."""

    y: Vector
    gy: Vector
    beta: float


def nesterov(f: Function, x: Vector, alpha: float, beta: Callable[[int], float]) -> Steps[None]:
    previous = x
    for k in count():
        yield Iterate(x, f(x), f.gradient(x))
        y = x + beta(k) * (x - previous)
        gy = f.gradient(y)
        yield LookAhead(y, gy, beta(k))
        new = y - alpha * gy
        d = (new - x) / alpha  # so that new = x + α d
        step = yield Move(d, alpha)
        previous, x = x, x + step * d


def _launch(problem: Problem, settings: Settings) -> Launch:
    return Launch(nesterov(problem.objective, problem.x0, settings["step"], settings["beta"]))


ALGORITHM = Algorithm(
    "nesterov",
    launch=_launch,
    misfit=needs_no_constraints,
    parameters=(
        Parameter("step", "1/M", "step > 0", fallback="1/M0", aliases=("alpha",)),
        Parameter("beta", "(√κ - 1)/(√κ + 1)", "0 <= beta < 1", fallback="max(k - 1, 0)/(k + 2)", schedule=True),
    ),
    step_types=(Iterate, LookAhead, Move),
    max_iter=10_000,
    precise=True,
    first_order=True,
    steerable=(Move,),
    matrix_free=True,
    axioms=rules.of_nesterov,
)
