"""The known worst cases among smooth convex functions: for each horizon, each dimension and each condition number."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tutor.families._family import SIZE_OF_F, SIZE_OF_X, Parameters, Scales, Series
from tutor.families._smooth import PIECEWISE, QUADRATIC, parameters

SCALES: Scales = {
    SIZE_OF_F: {"m": 1, "M": 1, "pstar": 1},
    SIZE_OF_X: {"start": 1, "xstar": 1, "widths": 1, "slopes": -1, "pstar": 2},
    "the distance of the start": {"start": 1},
}


def _huber(m: float, start: float) -> Parameters:
    """Curvature 1 up to the kink at 1, and m beyond it. The method slides down at a constant speed."""
    return parameters(PIECEWISE, m, 1, [start], levels=[[1, 0, 0, 1, 0, 0]], widths=[[1, 1, 1, 1]])


def _diagonal(eigenvalues: Any, start: Any, strongly: bool = True) -> Parameters:
    """The eigenvalues are given from the largest down."""
    M, m = eigenvalues[0], eigenvalues[-1] * strongly
    return parameters(QUADRATIC, m, M, start, levels=(np.array(eigenvalues) - m) / (M - m or 1))


def _flat(flatness: float) -> Parameters:
    return parameters(QUADRATIC, 0, 1, [flatness], levels=[1 / flatness])


def _tridiagonal(n: int, strongly: bool) -> Parameters:
    """Nesterov's function, on which no first-order method is fast for n/2 steps, in the basis of its eigenvectors."""
    angles = np.pi * np.arange(n, 0, -1) / (2 * n + 2)
    return _diagonal(np.sin(angles) ** 2, 1 / np.tan(angles), strongly)


def _chebyshev_points(n: int) -> Any:
    return 1 + (n**2 - 1) * (1 + np.cos(np.linspace(0, np.pi, n))) / 2


def _chebyshev(n: int, power: float) -> Parameters:
    """Eigenvalues at the extrema of Chebyshev's polynomial, where conjugate gradients are slowest."""
    eigenvalues = _chebyshev_points(n)
    return _diagonal(eigenvalues, eigenvalues**-power)


def _hidden(n: int) -> Parameters:
    """Nearly all of the error lies along one tiny eigenvalue, which a Krylov method finds last."""
    eigenvalues = _chebyshev_points(n - 1)
    return _diagonal([*eigenvalues, 1 / n], [*(n * eigenvalues) ** -0.5 / n, 1])


def _ledge(kappa: float) -> Parameters:
    """Newton's step from a long flat slope ends on a steep wall, where the gradient is √κ/2 times as large."""
    return parameters(PIECEWISE, 1, kappa, [2 * kappa**1.5], levels=[[1, 0, 0, 1, 1, 1]], widths=[[1, 1, 1, 1]])


def _lopsided(kappa: Callable[[float], float], power: float, t: float) -> Parameters:
    """The start (1, κ) zigzags worst under an exact search, and from (1, κ^1.5) the gradient grows most."""
    return _diagonal([kappa(t), 1], [1, kappa(t) ** power])


def _from_afar(kappa: float, k: int) -> Parameters:
    """So far out that no method of this kind arrives within k steps, and a wrong linear rate has time to show."""
    return _diagonal([kappa, 1], np.array([1, kappa]) * 10.0 ** min(k // 4, 120))


QUADRATICS = (
    Series("horizon", "k", partial(_lopsided, lambda k: k, 1)),
    Series("horizon", "k", partial(_lopsided, lambda k: k**2, 1)),
    Series("horizon", "k", lambda k: _diagonal([k**2, 1], [1, 0])),
    *(Series("horizon", "k", partial(_from_afar, kappa)) for kappa in (10, 100)),
    Series("size", "n", partial(_chebyshev, power=0.5)),
    Series("size", "n", partial(_tridiagonal, strongly=True)),
    Series("size", "n", _hidden),
    Series("size", "n", lambda n: _diagonal(np.geomspace(1e4, 1, n), np.ones(n))),
    Series("size", "n", lambda n: _diagonal(np.linspace(2, 1, n), np.ones(n))),
    *(Series("scale", "κ", partial(_lopsided, lambda t: 10.0**t, power)) for power in (1.5, 0)),
    Series("scale", "κ", lambda t: _diagonal([1, 10.0**-t], [1, 10.0**t])),
)
STRONGLY_CONVEX = (
    *QUADRATICS,
    Series("horizon", "k", lambda k: _huber(1 / (8 * k), 2 * k + 1)),
    Series("horizon", "k", lambda k: _huber(1 / (2 * k**2), (k + 2) * (k + 3) / 4)),
    Series("scale", "κ²", lambda t: _ledge(10.0 ** (t / 2))),
)
# Huber's function is the worst for f after k plain steps, for the gradient after them, and for f with momentum.
CONVEX = (
    Series("horizon", "k", lambda k: _huber(0, 2 * k + 1)),
    Series("horizon", "k", lambda k: _huber(0, k + 1)),
    Series("horizon", "k", lambda k: _huber(0, (k + 2) * (k + 3) / 4)),
    Series("horizon", "k", lambda k: _flat(2 * k + 1)),
    Series("horizon", "k", lambda k: _flat((k + 2) * (k + 3) / 4)),
    Series("horizon", "k", lambda k: _diagonal([4 * k, 1], [1, 4 * k], strongly=False)),
    Series("size", "n", partial(_tridiagonal, strongly=False)),
    Series("size", "n", lambda n: _diagonal(np.linspace(2, 1, n), np.ones(n), strongly=False)),
    Series("scale", "the ratio of the curvatures", lambda t: _diagonal([1, 10.0**-t], [1, 10.0**t], strongly=False)),
)
