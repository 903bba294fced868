"""The step rules of the subgradient method. None of them looks at f along the step."""

from collections.abc import Callable

from tutor.trace import Step, Steps, Vector

# The step α, from k, f(x) and the subgradient.
Rule = Callable[[int, float, Vector], Steps[float]]


class StepLength(Step):
    alpha: float


def preset(k: int, fx: float, g: Vector, step: Callable[[int], float]) -> Steps[float]:
    alpha = step(k)  # a constant, or your formula in k
    yield StepLength(alpha)
    return alpha


def diminishing(k: int, fx: float, g: Vector, reach: float) -> Steps[float]:
    alpha = reach / ((k + 1) * (g @ g)) ** 0.5
    yield StepLength(alpha)
    return alpha


def polyak(k: int, fx: float, g: Vector, pstar: float) -> Steps[float]:
    alpha = (fx - pstar) / (g @ g)
    yield StepLength(alpha)
    return alpha
