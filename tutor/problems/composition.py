"""Convexity of a weighted sum of functions that is certain rather than sampled."""

from collections.abc import Iterable

import numpy as np

from tutor.language.graph.convexity import is_convex
from tutor.numerics.spectrum import eigenvalues
from tutor.problems.functions import Function


def sum_is_convex(terms: Iterable[tuple[float, Function]], n: int) -> bool:
    """Whether Σ weight·f is shown to be convex, on a convex domain. False means only that the rules do not show it."""
    P = np.zeros((n, n))
    for weight, f in terms:
        if f.quadratic:
            P += weight * f.quadratic.P
        elif weight and not (f.is_convex if weight > 0 else f.graph is not None and is_convex(-f.graph, n)):
            return False
    return bool(np.isfinite(P).all() and eigenvalues(P)[0] >= 0)
