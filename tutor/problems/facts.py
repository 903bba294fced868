"""What is known of a problem: its curvature and its convexity. Each is worked out when first asked for."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tutor.language import show_number, show_value
from tutor.problems.functions import Function
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Vector

if TYPE_CHECKING:
    from tutor.problems.problem import Problem


class Facts:
    """A fact that is not known is None."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def _bounds(self) -> tuple[float | None, float | None]:
        stated = self.problem.stated
        m, M = (None, None) if {"m", "M"} <= stated.keys() else self.problem.objective.curvature_bounds()
        return stated.get("m", m), stated.get("M", M)

    @property
    def m(self) -> float | None:
        return self._bounds[0]

    @property
    def M(self) -> float | None:
        return self._bounds[1]

    @property
    def kappa(self) -> float | None:
        m, M = self._bounds
        return M / m if m is not None and M is not None and m > 0 else None

    @cached_property
    def nonconvexity(self) -> str | None:
        """Why the objective is not convex. None if it is, or if sampling around the start finds no such sign."""
        if self.problem.stated.get("m", -1) >= 0:
            return None
        return nonconvexity(self.problem.objective, self.problem.x0)


def nonconvexity(f: Function, around: Vector) -> str | None:
    """Evidence that f is not convex: exact for a quadratic, sampled where no rule shows that it is."""
    if f.is_convex:
        return None
    if (m := f.curvature_bounds()[0]) is not None:
        return f"its Hessian has the eigenvalue {show_number(m)}"
    if too_large_for_dense(len(around)):
        return None
    rng, centre = np.random.default_rng(0), around.astype(float)
    count = 40 if len(centre) <= 20 else 3
    scales = np.repeat([0.1, 1.0, 4.0], count)[:, None] * (1 + abs(centre))
    points = np.vstack([centre, centre + scales * rng.standard_normal(scales.shape)])
    with np.errstate(all="ignore"):
        values = f.values(points)
        inside = points[np.isfinite(values)]
        for x in inside:
            if np.isfinite(H := f.hessian(x)).all():
                curvatures = np.linalg.eigvalsh(H)
                if curvatures[0] < -1e-8 * max(
                    float(abs(curvatures).max()), float(np.linalg.norm(f.gradient(x)) ** 2), 1e-4
                ):
                    return f"its Hessian has the eigenvalue {show_number(curvatures[0], 3)} at {show_value(x, 3)}"
        for a, b in zip(inside, inside[1:]) if not f.smooth else ():
            if f((a + b) / 2) > (f(a) + f(b)) / 2 + 1e-9 * (1 + abs(f(a)) + abs(f(b))):
                return f"it rises above its chord from {show_value(a, 3)} to {show_value(b, 3)}"
    return None
