"""Step-length rules. Each is a generator that returns α, so any method can `yield from` any of them."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from math import inf, isfinite
from typing import Any

from tutor.algorithms.algorithm import Parameter, Settings
from tutor.algorithms.parts.ray import Ray
from tutor.problems import Function
from tutor.trace import Step, Steps, Vector

LineSearch = Callable[[Ray], Steps[float]]

STEP = Parameter("step", "armijo", "step > 0", words=("armijo", "exact"), schedule=True, aliases=("alpha",))
ARMIJO = (
    Parameter("c1", "0.1", "0 < c1 < 1"),
    Parameter("beta", "0.5", "0 < beta < 1"),
    Parameter("alpha_max", "1", "alpha_max > 0"),
)


class Trial(Step):
    """f at x + alpha d is `value`; a backtracking search asks for at most `limit`."""

    alpha: float
    value: float
    limit: float | None = None


class Reject(Trial):
    pass


class Accept(Trial):
    pass


class Minimum(Trial):
    pass


class Fixed(Trial):
    pass


class Outside(Step):
    """This step would leave the domain of f."""

    alpha: float


# Armijo's test has f(x) on its left, since near a minimum the difference is known better than the two values.
# It is written with `not`, so that NaN, outside the domain, fails it.
def backtrack(ray: Ray, c1: float, beta: float, alpha_max: float = 1.0) -> Steps[float]:
    rise = ray.rise  # f(x + α d) − f(x)
    slope = ray.slope  # gᵀd
    alpha = alpha_max
    while not rise(alpha) <= c1 * alpha * slope:
        yield Reject(alpha, ray(alpha), ray.line(alpha, c1))
        alpha = beta * alpha
    yield Accept(alpha, ray(alpha), ray.line(alpha, c1))
    return alpha


def exact(ray: Ray) -> Steps[float]:
    alpha = ray.minimiser()  # of f(x + α d)
    yield Minimum(alpha, ray(alpha))
    return alpha


def fixed(ray: Ray, lengths: Iterator[float]) -> Steps[float]:
    alpha = next(lengths)  # whatever f does there
    yield Fixed(alpha, ray(alpha))
    return alpha


def stay_in_domain(f: Function, x: Vector, d: Vector, alpha: float) -> Steps[float]:
    while 0 < alpha < inf:
        if isfinite(f(x + alpha * d)):
            break
        yield Outside(alpha)
        alpha = alpha / 2
    return alpha


def rule_for(settings: Settings) -> LineSearch:
    """The rule that the `step` setting names: armijo, exact, or a length."""
    step: Any = settings["step"]
    if step == "armijo":
        return partial(backtrack, c1=settings["c1"], beta=settings["beta"], alpha_max=settings.get("alpha_max", 1.0))
    if step == "exact":
        return exact
    return partial(fixed, lengths=map(step if callable(step) else lambda k: step, count()))
