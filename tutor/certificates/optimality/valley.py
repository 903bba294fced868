"""With a singular Hessian, f may fall along a curve although it rises along every line: (y − x²)(y − 2x²) at 0."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from tutor.language import Node, show, show_value
from tutor.language.graph.program import Program
from tutor.language.graph.terms import in_order
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import (
    FACTOR_ERROR,
    HALF_DIGITS,
    PRECISE_CLEAR,
    PRECISE_NEGLIGIBLE,
    SIX_DIGITS,
)
from tutor.problems.functions import Function
from tutor.trace import Matrix, Vector

MOST_VARIABLES = 12  # the floor is followed in 100 digits


def principal_directions(H: Matrix) -> tuple[Vector, Matrix]:
    """Conjugate directions and the curvature along each, found after scaling so that no variable's units hide it."""
    curvatures, directions, scale = scaled_eigh(np.nan_to_num(H, nan=0.0, posinf=1e150, neginf=-1e150))
    curvatures[abs(curvatures) <= FACTOR_ERROR * abs(curvatures).max()] = 0
    directions = directions / scale[:, None]
    lengths = np.linalg.norm(directions, axis=0)
    return curvatures / lengths**2, directions / lengths


def is_flat(curvatures: Vector) -> Vector:
    return curvatures <= SIX_DIGITS * abs(curvatures).max()


def precise_if_small(f: Function, n: int) -> Function | None:
    """f in 100 digits, if many of its Hessians can be afforded."""
    work = sum(term.size or 1 for term in in_order([f.graph])) if f.graph else 0
    return f.precise() if work * n <= 20_000 else None


def valley_fault(f: Function, x: Vector) -> tuple[str, bool] | None:
    """Why x is no minimiser, if the floor of a valley through it shows that; and whether floats cannot follow it."""
    curvatures, directions = principal_directions(f.hessian(x))
    flat = is_flat(curvatures)
    if not flat.any() or len(x) > MOST_VARIABLES or (precise := precise_if_small(f, len(x))) is None:
        return None
    from tutor.language.precise import to_precise

    across, size = directions[:, ~flat], 1 + abs(x).max()
    reach = max(0.01 * min(size, 10), HALF_DIGITS * size)  # a valley may wind, however far out it lies
    # At an exactly stationary x, a fall however short is evidence: x⁴ − x³/1000 at 0.
    reaches = (reach,) if precise.gradient(to_precise(x)).any() else (reach, 10 * HALF_DIGITS * size)
    here = _floor(f, precise, x, across)
    noise = PRECISE_NEGLIGIBLE * (1 + abs(here))
    for v in directions[:, flat].T[:3]:
        for length, way in product(reaches, (v, -v)):
            far = _floor(f, precise, x + length * way, across)
            if far > here + noise:
                continue
            near, middle = (_floor(f, precise, x + share * length * way, across) for share in (0.25, 0.5))
            if here - noise > near > middle > far:
                along = show_value(way + 0.0, 3)
                return f"it still improves in a valley that sets out along {along}", here - far < PRECISE_CLEAR**0.5
            if length == reach and (term := next(_saturated(f, x, x + 0.01 * size * way), None)) is not None:
                return f"the term {show(term)} is lost in rounding, so no optimum can be confirmed", True
    return None


def _floor(f: Function, precise: Function, start: Vector, across: Matrix) -> float:
    """The least value across the valley from `start`, by Newton's method in the span of `across`."""
    from tutor.language.precise import to_precise

    x = to_precise(start)
    for _ in range(8 if across.size else 0):
        H, g = across.T @ f.hessian(x.astype(float)) @ across, across.T @ precise.gradient(x).astype(float)
        if not (np.isfinite(H).all() and np.isfinite(g).all() and g.any()):
            break
        d = across @ np.linalg.lstsq(H, -g)[0]
        if not abs(d).max() <= 0.1 * (1 + abs(start).max()):  # this would be another valley
            break
        x = x + d
    return precise(x)


def _saturated(f: Function, x: Vector, other: Vector) -> Iterator[Node]:
    """The terms that change between two points, but by less than 100 digits can show."""
    for term in in_order([f.graph] if f.graph else []):
        if term.op in ("exp", "tanh", "softplus", "sigmoid", "logsumexp") and term.source is not None:
            argument = Program(term.args)
            [one], [two] = argument(x), argument(other)
            if np.any((abs(one) > (100 if term.op == "tanh" else 200)) & (abs(one - two) > 1e-3 * abs(one))):
                yield term.source
