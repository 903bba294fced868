"""Shared by the unconstrained convex families. Each member has curvature in [m, M], and a known x* and p*."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.families._family import Parameters, is_in_range
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.envelope import Envelope
from tutor.problems.functions import Function, Quadratic
from tutor.problems.problem import Problem
from tutor.problems.ridges import LogCosh, PiecewiseQuadratic

QUADRATIC, PIECEWISE, LOG_COSH, ENVELOPE = range(4)
KAPPAS = (10, 2, 100, 4, 25, 1.5, 1e3, 1.01, 1e4, 1e6, 1.0001, 1)
# Beyond this, rounding in M spoils m, except in a diagonal quadratic.
MAX_KAPPA = 1e7


def draw(rng: np.random.Generator, n: int, shape: int, strongly: bool = True) -> Parameters:
    def sometimes(values: Any) -> Any:
        return values * (rng.random() < 0.5)

    def levels(*size: int) -> Any:  # worst cases use only the two extreme curvatures
        return np.where(rng.random(size) < 0.6, rng.integers(2, size=size), rng.random(size))

    scale = 10 ** sometimes(rng.uniform(-3, 3))
    kappa = 1 + 10 ** (rng.uniform(-0.5, 2.5) if rng.random() < 0.7 else rng.uniform(-3, 6))
    chosen: dict[str, Any] = {
        "start": rng.standard_normal(n) * 10 ** rng.uniform(-1, 1.5),
        "xstar": sometimes(rng.standard_normal(n)),
        "pstar": sometimes(rng.standard_normal() * 3),
    }
    if shape == QUADRATIC:
        chosen |= {"levels": rng.random(n), "mirror": sometimes(rng.standard_normal(n))}
    elif shape == PIECEWISE:
        chosen |= {"levels": levels(n, 6), "widths": 10 ** rng.uniform(-1, 0.5, (n, 4))}
    else:
        chosen["slopes"] = rng.standard_normal((n + int(rng.integers(2)), n))
    return parameters(shape, scale * strongly, scale * kappa, **chosen)


def parameters(shape: int, m: float, M: float, start: Any, **rest: Any) -> Parameters:
    """`start` is measured from x*, and a level from 0 to 1 is a curvature from m to M."""
    values = {"M": M, "start": start, "xstar": np.zeros(len(start)), "pstar": 0, **({"m": m} if m else {}), **rest}
    return {"shape": np.array(shape), **{name: np.array(value, dtype=float) for name, value in values.items()}}


def build(parameters: Parameters, tight: bool = False) -> Problem | None:
    """With `tight`, m and M are the quadratic's own extreme eigenvalues."""
    m, M, pstar = float(parameters.get("m", 0)), float(parameters["M"]), float(parameters["pstar"])
    xstar, n = parameters["xstar"], len(parameters["xstar"])
    if not (m <= M and is_in_range(M, parameters.get("m", M))):
        return None
    is_diagonal = parameters["shape"] == QUADRATIC and not np.any(parameters.get("mirror", 0))
    if m and M > MAX_KAPPA * m and not is_diagonal:
        return None
    curvatures = m + (M - m) * np.clip(parameters.get("levels", np.zeros(n)), 0, 1)
    stated = {"m": m, "M": M, "xstar": xstar, "pstar": pstar}
    f: Function
    if parameters["shape"] == PIECEWISE:
        f = PiecewiseQuadratic(np.clip(curvatures, m, M), abs(parameters["widths"]), xstar, pstar)
    elif parameters["shape"] == ENVELOPE:
        if xstar.any() or pstar:
            return None
        f = Envelope(m, M, parameters["anchors"], abs(parameters["heights"]))
    elif parameters["shape"] == LOG_COSH:
        if not parameters["slopes"].any():
            return None
        A = parameters["slopes"]
        f = LogCosh(m, (M - m) / np.linalg.norm(A, 2) ** 2 * (1 - NEGLIGIBLE), A, xstar, pstar)
    else:
        if tight:
            curvatures[[-1, 0]] = m, M
        v = parameters.get("mirror", np.zeros(n))
        P = np.diag(curvatures)
        if m and v.any():
            mirror = np.eye(n) - 2 * np.outer(v, v) / (v @ v)
            P = mirror @ P @ mirror
        f = Quadratic(P, -P @ xstar, float(xstar @ P @ xstar / 2 + pstar))
        if tight and not (is_diagonal and n > 1 and (n > 16 or M > MAX_KAPPA * m)):
            stated = {}
    return Problem.of(f, n, start=xstar + parameters["start"], stated=stated)


def quadratic_extremes() -> Iterator[Parameters]:
    """Two curvatures, from the starts that are worst for exact and for fixed steps, at several scales."""
    for kappa in KAPPAS:
        for start in ([1, kappa], [1, 1], [0, 1], [1, 0]):
            yield parameters(QUADRATIC, 1, kappa, start, levels=[1, 0])
    for kappa in (100, 1e4):  # the residual of conjugate gradients grows most from (1, √κ)
        yield parameters(QUADRATIC, 1, kappa, [1, kappa**1.5], levels=[1, 0])
    for m, size in ((0.01, 1), (100, 1), (1, 1e-3), (1, 1e3)):
        yield parameters(QUADRATIC, m, 10 * m, [size, 10 * size], levels=[1, 0])
    for pstar in (3, -3):
        yield parameters(QUADRATIC, 1, 10, [1, 10], levels=[1, 0], xstar=[1, -2], pstar=pstar)
    for n in (3, 6, 12):
        yield parameters(QUADRATIC, 1, 100, np.ones(n), levels=(1 + np.cos(np.linspace(0, np.pi, n))) / 2)


def piecewise_extremes(m: float, M: float) -> Iterator[Parameters]:
    """One variable, with the curvature switching between m and M: Huber's function, its opposite, and a flat ledge."""
    for levels in ([1, 0, 0, 1, 0, 0], [1, 0, 1, 1, 1, 1], [0, 1, 1, 0, 1, 1], [0, 0, 0, 1, 1, 1]):
        for start in (2, 3, 5, 11, -1):
            yield parameters(PIECEWISE, m, M, [start], levels=[levels], widths=[[1, 1, 1, 1]])


def not_convex(problem: Problem) -> str | None:
    if problem.constraints:
        return "the problem has constraints"
    if problem.objective.is_split:
        return "the problem has a nonsmooth part or a set"
    return f"f is not convex: {why}" if (why := problem.facts.nonconvexity) else None


def unknown_constant(name: str) -> str:
    return f"{name} is unknown for this f (state it with --set {name}=…)"
