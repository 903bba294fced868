"""Is a function convex? Rules can show that it is, and samples that it is not."""

from collections.abc import Iterable

import numpy as np

from tutor.language import show_number, show_value
from tutor.language.graph.convexity import is_convex
from tutor.numerics.spectrum import eigenvalues
from tutor.numerics.tolerances import AGREEMENT, HALF_DIGITS, ROUGH
from tutor.problems.functions import Function
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Vector


def sum_is_convex(terms: Iterable[tuple[float, Function]], n: int, nonnegative: Vector | None = None) -> bool:
    """Whether Σ weight·f is shown to be convex, on a convex domain. False means only that the rules do not show it.

    The mask `nonnegative` narrows the domain to where those variables are at least 0.
    """
    P = np.zeros((n, n))
    for weight, f in terms:
        if f.quadratic:
            P += weight * f.quadratic.P
        elif not weight or (weight > 0 and f.is_convex):
            continue
        elif f.graph is None or not is_convex(f.graph if weight > 0 else -f.graph, n, nonnegative):
            return False
    return bool(np.isfinite(P).all() and eigenvalues(P)[0] >= 0)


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
                size = max(float(abs(curvatures).max()), float(np.linalg.norm(f.gradient(x)) ** 2), ROUGH)
                if curvatures[0] < -HALF_DIGITS * size:
                    return f"its Hessian has the eigenvalue {show_number(curvatures[0], 3)} at {show_value(x, 3)}"
        for a, b in zip(inside, inside[1:]) if not f.smooth else ():
            if f((a + b) / 2) > (f(a) + f(b)) / 2 + AGREEMENT * (1 + abs(f(a)) + abs(f(b))):
                return f"it rises above its chord from {show_value(a, 3)} to {show_value(b, 3)}"
    return None
