"""Solutions of equations, either as exact fractions or as balls that are proved to hold one."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import ctx

from tutor.numerics.ball import ZERO, Ball, Undecided
from tutor.numerics.ball_matrices import as_balls, inverse, is_exact, midpoints, pivot_columns
from tutor.numerics.linalg import Matrix, Vector

Map = Callable[[Vector], Any]
NEWTON_STEPS = 40


def _share(part: float) -> Ball:
    """The number that has this part of the working digits as leading zeros."""
    return Ball.of(2) ** -int(part * ctx.prec)


def _largest(values: Any) -> Ball:
    return max((ball.magnitude for ball in values.flat), default=ZERO)


def _is_zero(values: Any) -> Any:
    return np.array([ball.value == 0 for ball in values], dtype=bool)


def rounded(values: Any) -> Any:
    """Exact numbers of the working precision."""
    return midpoints(np.frompyfunc(lambda x: Ball.between(x, x) if Ball.of(x).is_finite else x, 1, 1)(values))


def is_settled(step: Vector, x: Vector) -> bool:
    """Whether a step changes only the last of the working digits."""
    return bool(_largest(step) <= _share(0.85) * _largest(x))


def simplest_near(ball: Ball, error: Ball) -> Ball:
    """A fraction with a short denominator that lies within the error."""
    x, bound = ball.midpoint.fraction, error.magnitude.fraction
    if x is None or not bound:
        return ball
    most = 1
    while abs(x.limit_denominator(most) - x) > bound:
        most = 16 * most * most
    return Ball.of(x.limit_denominator(most))


def solve_enclosed(
    residual: Map, jacobian: Map, guess: Vector, order: Sequence[int], moved: int
) -> tuple[Vector, bool]:
    """A zero near the guess, and whether it is proved to be one. If it is not, it is only where Newton's method led.

    As few entries change as the equations need, the first in `order`. The first `moved` of them were solved for in
    floats. `jacobian` is asked only for several equations with an irrational solution.
    """
    for point in _roundings(guess, list(order[:moved])):
        if _is_zero(residual(point)).all():
            return point, True
    rows, columns = _independent(residual, guess, order)
    if not columns:
        return guess, False
    z = _newton(lambda point: residual(point)[rows], guess, columns)
    size = _largest(z)
    if _is_zero(residual(z)).all():
        return z, True
    box, unknown = z.copy(), list[int]()
    box[columns] = [_recognised(x, size) for x in z[columns]]
    if _is_zero(residual(box)).all():
        return box, True
    for j in (j for j in columns if not box[j].is_exact):
        box[j] = z[j].widened(_share(0.75) * z[j].magnitude)
        unknown.append(j)
    rows = np.flatnonzero(~_is_zero(residual(box))).tolist()
    if len(rows) != len(unknown):
        return np.array([x.widened(_share(0.5) * size) if j in columns else x for j, x in enumerate(z)]), False
    if len(rows) == 1:
        return box, _changes_sign(lambda point: residual(point)[rows[0]], box, unknown[0])
    return box, _contracts(lambda point: residual(point)[rows], jacobian(box)[np.ix_(rows, unknown)], box, unknown)


def _roundings(guess: Vector, places: list[int]) -> Iterator[Vector]:
    """Newton's method only creeps towards a multiple root, which is nearly always a simple fraction."""
    yield guess
    for digits in (13, 6, 2) if places else ():
        point = guess.copy()
        point[places] = [simplest_near(x, _largest(guess) / 10**digits) for x in guess[places]]
        yield point
    if places:
        point = guess.copy()
        point[places] = [Ball.of(round(x.fraction)) for x in guess[places]]
        yield point


def _slope(residual: Map, z: Vector, here: Vector, j: int) -> Vector:
    """A difference quotient, which is exact for a linear equation."""
    moved, step = z.copy(), _share(0.3) * (z[j].magnitude or _largest(z) or 1)
    moved[j] = z[j] + step
    return midpoints((residual(moved) - here) / step)


def _independent(residual: Map, z: Vector, order: Sequence[int]) -> tuple[list[int], list[int]]:
    here, columns, slopes = residual(z), list[int](), list[Vector]()
    for j in order:
        trial = np.array([*slopes, _slope(residual, z, here, j)]).T
        if not is_exact(trial):
            raise Undecided
        if len(pivot_columns(trial)) > len(slopes):
            columns, slopes = [*columns, j], list(trial.T)
        if len(columns) == len(here):
            break
    return (pivot_columns(np.array(slopes)) if slopes else []), columns


def _newton(residual: Map, z: Vector, columns: list[int]) -> Vector:
    z = z.copy()
    for count in range(NEWTON_STEPS):
        if _is_zero(here := residual(z)).all():
            break
        slopes = np.array([_slope(residual, z, here, j) for j in columns]).T
        step = inverse(rounded(slopes) if count else slopes) @ midpoints(here)
        if not all(ball.is_finite for ball in step):
            raise Undecided
        z[columns] = rounded(z[columns] - step) if count else midpoints(z[columns] - step)
        if is_settled(step, z):
            break
    return z


def _recognised(x: Ball, size: Ball) -> Ball:
    """The short fraction, or the root of one, that x seems to be. Else x as a ball."""
    if x.magnitude <= _share(0.8) * size:
        return ZERO
    for power in (1, 2):
        near = simplest_near(abs(x) ** power, _share(0.75) * abs(x) ** power)
        if near.is_exact and near.value.height_bits() < 0.3 * ctx.prec:
            return near ** Fraction(1, power) * x.sign()
    return x.widened(_share(0.75) * x.magnitude)


def _changes_sign(residual: Map, box: Vector, j: int) -> bool:
    """The intermediate value theorem. A formula that has a value on the whole ball has no jump or pole in it."""
    low, high = box.copy(), box.copy()
    low[j], high[j] = box[j].midpoint - box[j].radius / 2, box[j].midpoint + box[j].radius / 2
    return bool(residual(box).is_finite and residual(low).sign() * residual(high).sign() < 0)


def _contracts(residual: Map, slopes: Matrix, box: Vector, unknown: list[int]) -> bool:
    """Krawczyk's test: a Newton step with a fixed matrix maps the box into itself, so it has a fixed point."""
    centre, Y = midpoints(box), midpoints(inverse(rounded(slopes)))
    reach = (box - centre)[unknown]
    image = (as_balls(np.eye(len(Y), dtype=int)) - Y @ slopes) @ reach - Y @ residual(centre)
    return all(moved.magnitude < box[j].radius / 2 for moved, j in zip(image, unknown))


def enclosed_falling_root(excess: Callable[[Ball], Ball], scale: Ball) -> Ball:
    """The t > 0 at which a falling function that is positive at 0 vanishes. A secant finds it on a linear piece."""
    low, high = ZERO, scale.magnitude
    for _ in range(400):
        if excess(high).value <= 0:
            break
        high = high * 4
    else:
        raise Undecided
    above, below = excess(low), excess(high)
    for step in range(400):
        if below.value == 0:
            return high
        middle = (low + high) / 2 if step % 2 else (high - (high - low) * below / (below - above)).midpoint
        value, error = excess(middle), _share(0.75) * middle
        if not value.is_exact and excess(middle - error).value > 0 > excess(middle + error).value:
            return middle.widened(error)
        low, above, high, below = (middle, value, high, below) if value > 0 else (low, above, middle, value)
    return Ball.between(low, high)
