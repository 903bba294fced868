"""Is x near a solution? Each unknown is measured by the way that it had to come, so units and origins play no part."""

import numpy as np

from tutor.certificates.optimality.finding import Tolerance
from tutor.numerics.linalg import or_one
from tutor.numerics.tolerances import EPS, NEGLIGIBLE, ROUGH, SIX_DIGITS
from tutor.trace import Matrix, Vector

# However loose the tolerance, a run must have come most of the way.
MOST_SHARE = 0.5


def regular_share(tolerance: Tolerance) -> float:
    """The share of the way that may be left. On a well-scaled problem, the user's tolerance asks for a little more."""
    return max(tolerance.value, NEGLIGIBLE) ** 0.75


def singular_share(tolerance: Tolerance) -> float:
    """The same where the solution is degenerate, so that slopes fix it to half as many digits at best."""
    return max(tolerance.value, NEGLIGIBLE) ** 0.5


def spacing(x: Vector, tolerance: Tolerance) -> Vector:
    """An error that comes from floats being so far apart at x."""
    return (16 if tolerance.exhausted else 1) * EPS * abs(x.astype(float))


def is_near(x: Vector, error: Vector, H: Matrix, tolerance: Tolerance, share: float, times: float = 1) -> bool:
    """Whether the solution x + error lies within the share of the way from the start, or so many `times` that.

    A far start makes any error look small, so the error must also be small in the user's own units. A run that is over
    may make up for that with a hundredth of the share.
    """
    x, error = x.astype(float), error.astype(float)
    way = abs(x - tolerance.start.astype(float) + error)
    absolute = np.maximum(singular_share(tolerance) * (1 + abs(x)), tolerance.exhausted * share / 100 * way)
    allowed = np.maximum(min(share, MOST_SHARE) * way, spacing(x, tolerance))
    left = np.where(abs(error) <= np.minimum(times * allowed, MOST_SHARE * way), 0, abs(error))
    return bool(np.all(abs(error) <= times * absolute)) and _is_within(left, allowed, way, H)


def is_roughly_near(x: Vector, error: Vector, H: Matrix, tolerance: Tolerance) -> bool:
    """For an x at which floats can no longer tell the way. Near a multiple root, that happens with few digits."""
    x, error = x.astype(float), error.astype(float)
    way = abs(x - tolerance.start.astype(float) + error)
    return _is_within(abs(error), np.maximum(way / 100, ROUGH * abs(x)), way, H)


def _is_within(error: Vector, allowed: Vector, way: Vector, H: Matrix) -> bool:
    """An unknown with hardly any way of its own takes its measure from those that H couples it to."""
    if np.all(error <= allowed):
        return True
    H = np.nan_to_num(abs(H.astype(float)), posinf=0)
    weights = np.sqrt(np.diag(H))
    largest = (weights * allowed).max()
    if not 0 < largest < np.inf or not np.all(weights * error <= largest):
        return False
    shares = _widest_paths(np.minimum(H / or_one(weights) / or_one(weights)[:, None], 1), weights * allowed / largest)
    # One that was right at the start has been moved only by the rounding of the others.
    shares = np.maximum(shares, SIX_DIGITS * (1000 * way <= error))
    return bool(np.all((error <= allowed) | ((weights > 0) & (weights * error <= shares * largest))))


def _widest_paths(links: Matrix, own: Vector) -> Vector:
    """The most that reaches each node from any other, where a chain passes on no more than its weakest link."""
    reached, is_open = own.copy(), np.ones(len(own), dtype=bool)
    for _ in range(len(own)):
        j = int(np.argmax(np.where(is_open, reached, -1)))
        is_open[j] = False
        reached = np.maximum(reached, np.minimum(links[j], reached[j]))
    return reached
