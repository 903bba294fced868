"""Farkas certificates: weights under which the constraints add up to something that no point satisfies.

`farkas` turns a method's rough multipliers into a certificate, `verified` checks one, and `Farkas.verdict` words it.
"""

from dataclasses import dataclass

import numpy as np

from tutor.language import listed, show_number, show_value
from tutor.language.graph.box import Box
from tutor.numerics.cancellation import CANCELLED, cancelling_change, into_null_space, trimmed
from tutor.numerics.proximal import bounds_of
from tutor.numerics.tolerances import AGREEMENT, CLEAR, HALF_DIGITS, ROUNDING, SUM_ERROR
from tutor.problems import Constraints
from tutor.problems.convexity import sum_is_convex
from tutor.trace import Halt, Status, Vector

FEASIBLE = CLEAR / 10  # a violation this small, beside the terms of its constraint, is none
NEWTON_STEPS = 60  # enough for x⁴ + 1, whose minimiser Newton's method nears by a third at a time
_UNDECIDED = "No feasible point was found, and rounding hides whether there is one."


@dataclass(frozen=True, eq=False)
class Farkas:
    """Σ yᵢcᵢ is at most 0 at a feasible point. It is convex, and takes its least value at x, to within `error`."""

    rows: Constraints
    x: Vector
    y: Vector
    least: float
    error: float

    @property
    def noise(self) -> float:
        """The error, and what the last digits of the data could add. Up to this, the set may be meant as thin."""
        weights = abs(self.y)
        digits = min(AGREEMENT * weights @ abs(self.rows.rhs), 10 * HALF_DIGITS * weights.sum())
        return float(self.error + digits + SUM_ERROR * (weights @ abs(self.rows.coefficients)).max())

    def verdict(self) -> Halt:
        """`infeasible` if the least value is positive beyond rounding, and `stalled` if not."""
        if not self.least > self.error:
            return Halt(Status.STALLED, _UNDECIDED)
        rows, used = self.rows, np.flatnonzero(self.y)
        terms = listed([f"{show_number(self.y[i], 4)} × ({rows.labels[i]})" for i in used])
        if any(self.y[i] for i in rows.curved):
            why = (
                f"with each constraint written as c(x) ≤ 0 or c(x) = 0, the sum of {terms} is convex, and its least "
                f"value is {show_number(self.least, 4)} > 0, near {show_value(self.x, 4)}"
            )
        elif rows.is_equality[used].all():
            why = f"the equalities contradict each other, as the sum of {terms} reads 0 = {show_number(-self.least, 4)}"
        else:
            why = f"written with ≤, the sum of {terms} reads 0 ≤ {show_number(-self.least, 4)}"
        return Halt(Status.INFEASIBLE, f"No point is feasible: {why}.")


def infeasibility_verdict(rows: Constraints, x: Vector, rough: Vector) -> Halt:
    """For a method that cannot go on: `infeasible` if its multipliers lead to a proof, and `stalled` if not."""
    proof = farkas(rows, x, rough)
    return proof.verdict() if proof else Halt(Status.STALLED, _UNDECIDED)


def satisfies(rows: Constraints, x: Vector) -> bool:
    sizes = abs(rows.jacobian(x))
    return bool(np.all(rows.violations(x) <= FEASIBLE * (sizes @ (1e-2 + abs(x)) + abs(rows.rhs))))


def verified(rows: Constraints, x: Vector, y: Vector) -> Farkas | None:
    """The certificate, if y has the right signs, Σ yᵢcᵢ is convex, and each entry of its gradient cancels at x."""
    if not y.any() or (y[~rows.is_equality] < 0).any():
        return None
    used, weights = rows.select(np.flatnonzero(y)), y[y != 0]
    if not used.curved:
        x = np.zeros(len(x))  # the sum is the same everywhere, and has the least rounding here
    c, J = used.values(x), used.jacobian(x) if used.curved else used.coefficients
    reach, least = 1 + abs(x), weights @ c
    H = used.hessian(x, weights) if used.curved else None
    second_order = 0 * x if H is None else abs(H) @ reach
    terms = abs(weights) @ abs(J) + second_order
    level = abs(weights @ J) <= CANCELLED * terms
    if H is not None:  # exp(x) + 1 has no minimiser, and its slope dies away instead
        level |= (np.diag(H) > 0) & (terms * reach <= ROUNDING * least)
    size = abs(weights) @ (abs(c) + abs(J) @ abs(x)) + abs(x) @ second_order
    error = 4 * CANCELLED * (size + abs(weights) @ abs(used.rhs)) + SUM_ERROR * second_order.max()
    if not (level.all() and np.isfinite(error)):
        return None
    if used.curved:  # it is enough to be convex on an orthant that holds x and the feasible set, as 1/x is
        low = np.where((x >= 0) & (bounds_of(rows.coefficients, rows.rhs, rows.is_equality)[0] >= 0), 0, -np.inf)
        if not sum_is_convex([(weights[i], g) for i, g in used.curved.items()], len(x), Box(low, np.inf + 0 * x)):
            return None
    return Farkas(rows, x, y, float(least), float(error))


def farkas(rows: Constraints, x: Vector, rough: Vector) -> Farkas | None:
    """A certificate near the multipliers `rough`. Of those that prove infeasibility, it has the fewest constraints."""
    rough, found = np.where(rows.is_equality, rough, np.maximum(rough, 0)), None
    sizes = abs(rows.jacobian(x) if rows.curved else rows.coefficients).sum(axis=1)
    for y in trimmed(rough, sizes + abs(rows.values(x)) / (1 + abs(x).max())):
        if any(y[i] for i in rows.curved):
            found = _at_minimiser(rows, x, y) or found
        elif (exact := into_null_space(rows.coefficients.T, y, ~rows.is_equality)) is not None:
            found = verified(rows, x, exact) or found
        if found and found.least > found.noise:
            break
    return found


def _at_minimiser(rows: Constraints, x: Vector, y: Vector) -> Farkas | None:
    """Newton's method for Σ yᵢ∇cᵢ(x) = 0. It moves x where that helps, and y for the rest."""
    for _ in range(NEWTON_STEPS):
        if not y.any():
            return None
        y = y / abs(y).max()
        if found := verified(rows, x, y):
            return found
        used = np.flatnonzero(y)
        chosen, reach = rows.select(used), 1 + abs(x)
        J, H = chosen.jacobian(x), chosen.hessian(x, y[used])
        if not (np.isfinite(J).all() and np.isfinite(H).all()):
            return None
        moving = H.any(axis=0)
        stride = 1e3 * reach[moving]
        columns = np.hstack([J.T * y[used], H[:, moving] * stride])
        slope, terms = y[used] @ J, abs(y[used]) @ abs(J) + abs(H) @ reach
        if np.all(abs(slope) <= CANCELLED * terms):  # the sum is level already, but is not known to be convex
            return None
        change = cancelling_change(columns, slope, terms)
        x, factors = x.copy(), 1 + change[: len(used)]
        x[moving] += stride * change[len(used) :]
        y[used] *= np.where(abs(factors) > 10 * HALF_DIGITS, factors, 0)
        y[~rows.is_equality & (y < 0)] = 0
    return None
