"""The line search's safeguard for equations in very different units.

Newton's step does not depend on those units, but the merit ½‖r‖² does. It may all but ignore one equation, and allow
only tiny steps that keep the others nearly solved.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Settings
from tutor.algorithms.methods.newton.residuals import JACOBIAN, Merit, residuals_of
from tutor.algorithms.parts.line_search import LineSearch, rule_for
from tutor.algorithms.parts.ray import Ray
from tutor.numerics.linalg import norm
from tutor.problems import Problem
from tutor.problems.functions import LeastSquares
from tutor.trace import Step, Steps, Vector
from tutor.trace.watching import Watched, encloses_box

# The safeguard acts if the terms of two equations differ by this factor, and the merit rises on a step this short.
UNEVEN, CRAWL = 1000, 1 / 32
LENGTHS = (1.0, 0.5, 0.25)


class Reweighted(Step):
    """With each equation divided by the size of its terms, the step `alpha` leaves the fraction `left` of ‖r‖."""

    alpha: float
    left: float


def reweighted(f: LeastSquares, x: Vector, d: Vector) -> Reweighted | None:
    """None unless the merit stands in the way of a good step."""
    if not f.needs_root or f.size != len(x):
        return None
    terms, r = abs(f.jacobian(x)) @ abs(d), f.residuals(x)
    if not 0 < UNEVEN * terms.min() <= terms.max() or f(x + CRAWL * d) < f(x) or np.all(abs(r) <= f.rounding(x)):
        return None
    for alpha in LENGTHS:
        if (left := norm(f.residuals(x + alpha * d) / terms) / norm(r / terms)) <= 1 - alpha / 2:
            return Reweighted(alpha, left)
    return None


def search_for(settings: Settings) -> LineSearch:
    rule = rule_for(settings)

    @encloses_box
    def search(ray: Ray) -> Steps[float]:
        assert isinstance(ray, Merit)
        if (step := reweighted(ray.f, ray.x, ray.d)) is not None:
            yield step
            return step.alpha
        return (yield from Watched(rule(ray), _unchanged))

    return search if settings["step"] == "armijo" else rule


def _unchanged(step: Step) -> Steps[None]:
    yield step


def _is_reweighted(row: Mapping[str, Any], problem: Problem) -> bool | None:
    return reweighted(residuals_of(problem), row["x"], row["d"]) is not None if "d" in row else None


DERIVED = {**JACOBIAN, "reweighted": _is_reweighted}
