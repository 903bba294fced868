"""Farkas certificates: weights under which the constraints add up to something that no point satisfies.

`farkas` turns a method's rough multipliers into a certificate, `verified` checks one, and `Farkas.verdict` words it.
The check is exact, or in ball arithmetic, on the numbers that the data stand for. Where the data were computed in
floats, or are too many for that, linear and quadratic rows may cancel just to their rounding, and the verdict says so.
"""

from dataclasses import dataclass, replace

import numpy as np

from tutor.language import listed, show_number, show_value
from tutor.language.graph.box import Box
from tutor.language.graph.rounding import Rounding
from tutor.language.graph.translation import constants_of
from tutor.numerics.cancellation import CANCELLED, cancelling_change, into_null_space, trimmed
from tutor.numerics.decimals import is_typed, last_place, uncertainty
from tutor.numerics.matrices import entries, stored_values
from tutor.numerics.proximal import bounds_of
from tutor.numerics.tolerances import AGREEMENT, CLEAR, FACTOR_ERROR, HALF_DIGITS, ROUNDING, SUM_ERROR
from tutor.problems import Constraints
from tutor.problems.convexity import box_of, sum_is_convex
from tutor.problems.exact_graph import graph_of
from tutor.trace import Halt, Matrix, Status, Vector

FEASIBLE = CLEAR / 10  # a violation this small, beside the distance to the other constraints, is none
NEWTON_STEPS = 80  # enough for exp(x) + 1, on which Newton's method moves by 1 at a time


@dataclass(frozen=True, eq=False)
class Farkas:
    """Σ yᵢcᵢ is at most 0 at a feasible point. It is convex within the bounds, and takes its least value near x.

    `error` is what the rounding of the data can add to that value. A larger value has been checked: rigorously if
    `is_exact`, and otherwise to within that rounding. Unless it is `by_weights`, only the infeasibility was checked.
    """

    rows: Constraints
    x: Vector
    y: Vector
    least: float
    error: float
    is_exact: bool = False
    by_weights: bool = True

    @property
    def noise(self) -> float:
        """The error, and what rounding a number to ten digits could add. Up to this, the set may be meant as thin."""
        used, weights = self.rows.select(np.flatnonzero(self.y)), abs(self.y[self.y != 0])
        share = min(AGREEMENT, 5 * last_place(np.append(used.rhs, stored_values(used.coefficients))))
        return float(self.error + min(share * weights @ abs(used.rhs), 10 * HALF_DIGITS * weights.sum()))

    def verdict(self) -> Halt:
        """`infeasible` if the least value is positive beyond rounding, and `stalled` if not."""
        if not self.least > self.error:
            return undecided()
        rows, used = self.rows, np.flatnonzero(self.y)
        terms = listed([f"{show_number(self.y[i], 4)} × ({rows.labels[i]})" for i in used])
        if not self.by_weights:
            why = "an exact decision procedure for polynomials shows that the constraints contradict each other"
        elif curved := [(self.y[i], c) for i, c in rows.curved.items() if self.y[i]]:
            where = "" if sum_is_convex(curved, len(self.x)) else " within the bounds"
            why = (
                f"with each constraint written as c(x) ≤ 0 or c(x) = 0, the sum of {terms} is convex{where}, and its "
                f"least value is {show_number(self.least, 4)} > 0, near {show_value(self.x, 4)}"
            )
        elif rows.is_equality[used].all():
            why = f"the equalities contradict each other, as the sum of {terms} reads 0 = {show_number(-self.least, 4)}"
        else:
            why = f"written with ≤, the sum of {terms} reads 0 ≤ {show_number(-self.least, 4)}"
        limit = "" if self.is_exact else " The terms cancel to within the rounding of the data."
        return Halt(Status.INFEASIBLE, f"No point is feasible: {why}.{limit}")


def undecided() -> Halt:
    return Halt(Status.STALLED, "No feasible point was found, and rounding hides whether there is one.")


def infeasibility_verdict(rows: Constraints, x: Vector, rough: Vector) -> Halt:
    """For a method that cannot go on: `infeasible` if its multipliers lead to a proof, and `stalled` if not."""
    proof = farkas(rows, x, rough)
    return proof.verdict() if proof else undecided()


def satisfies(rows: Constraints, x: Vector) -> bool:
    """To within the rounding of x, or a tiny share of the distance from x to the nearest constraint that it misses."""
    J, c = rows.jacobian(x), rows.values(x)
    sizes, intercepts = abs(J), abs(c - J @ x)
    rounding = 3 * SUM_ERROR * (sizes @ abs(x) + intercepts)
    if np.all((violations := rows.violations(x)) <= rounding):
        return True
    room = _shortest(-c * (~rows.is_equality & (c < -rounding)), sizes)
    # A row such as x ≥ 0 has no scale of its own, and a solver leaves the rounding of the other rows in it.
    scale = np.nan_to_num(_shortest(intercepts * (intercepts > rounding), sizes), posinf=1)
    reach = 3 * SUM_ERROR * scale + FEASIBLE * np.minimum(np.nan_to_num(room, posinf=0), scale)
    return bool(np.all(violations <= rounding + sizes @ reach))


def _shortest(lengths: Vector, sizes: Matrix) -> Vector:
    """For each variable, the least move that changes some row by its length. Rows of length 0 are left out."""
    is_used = (sizes > 0) & (lengths[:, None] > 0)
    return np.divide(lengths[:, None], sizes, out=np.full(sizes.shape, np.inf), where=is_used).min(0, initial=np.inf)


def verified(rows: Constraints, x: Vector, y: Vector) -> Farkas | None:
    """The certificate, if y has the right signs, Σ yᵢcᵢ is convex, and each entry of its gradient cancels at x."""
    if not y.any() or (y[~rows.is_equality] < 0).any():
        return None
    used, weights = rows.select(np.flatnonzero(y)), y[y != 0]
    J = used.jacobian(x) if used.curved else used.coefficients
    terms = _slope_terms(used, x, weights)[0] if used.curved else abs(weights) @ abs(J)
    least = weights @ used.values(x if used.curved else np.zeros(len(x)))
    if not (np.all(abs(weights @ J) <= CANCELLED * terms) and np.isfinite(least) and np.isfinite(terms).all()):
        return None
    if used.curved:
        low, high = box_of(rows, used.curved.values())
        box = Box(np.minimum(low, x), np.maximum(high, x))
        if not sum_is_convex([(weights[i], c) for i, c in used.curved.items()], len(x), box):
            return None
    found = Farkas(rows, x, y, float(least), float(abs(weights) @ _errors(used, x)))
    return _checked(found, used, weights) if found.least > found.error else found


def _checked(found: Farkas, used: Constraints, weights: Vector) -> Farkas | None:
    from tutor.certificates.farkas_check import curved_rows_clash, has_no_real_point, linear_rows_clash
    from tutor.numerics.rational import TooLarge

    rows, x = found.rows, found.x
    graphs = {i: graph for i, c in used.curved.items() if (graph := graph_of(c, len(x))) is not None}
    is_computed = not all(map(is_typed, [stored_values(used.coefficients), *map(constants_of, graphs.values())]))
    is_conic = all(c.quadratic or c.matrix_inequality for c in used.curved.values())
    if len(graphs) < len(used.curved):
        return found if all(c.matrix_inequality for i, c in used.curved.items() if i not in graphs) else None
    try:
        if used.curved:
            bounds = rows.select(np.flatnonzero(bounds_of(rows.coefficients, rows.rhs, rows.is_equality)[2]))
            is_exact = curved_rows_clash(used, graphs, x, weights, bounds)
            if not is_exact and has_no_real_point(used + bounds, graphs):
                return replace(found, is_exact=True, by_weights=False)
        else:
            is_exact = not is_computed and linear_rows_clash(used, weights)
    except TooLarge:
        return found
    return replace(found, is_exact=is_exact) if is_exact or (is_computed and is_conic) else None


def _errors(rows: Constraints, x: Vector) -> Vector:
    """How far the value of each row near x may be from its value on paper."""
    i, j, a = entries(rows.coefficients)
    ends = np.array(bounds_of(rows.coefficients, rows.rhs, rows.is_equality)[:2])
    size = np.maximum(abs(x), abs(np.where(np.isfinite(ends), ends, 0)).max(axis=0))
    errors = ROUNDING * abs(rows.rhs) + uncertainty(rows.rhs)
    if errors.size and not (is_typed(a) and is_typed(rows.rhs)):
        errors += np.bincount(i, (uncertainty(a) + FACTOR_ERROR * abs(a)) * size[j], len(rows))
    elif rows.curved:
        errors += ROUNDING * np.bincount(i, abs(a * x[j]), len(rows))
    for row, c in rows.curved.items():
        if (graph := graph_of(c, len(x))) is None:
            errors[row] = CANCELLED * (abs(c(x)) + abs(c.gradient(x)) @ abs(x))
        else:
            errors[row] = (ROUNDING if is_typed(constants_of(graph)) else FACTOR_ERROR) * float(Rounding(graph)(x))
    return errors


def _slope_terms(rows: Constraints, x: Vector, y: Vector) -> tuple[Vector, Matrix, Vector]:
    """What each entry of the gradient of Σ yᵢcᵢ is small beside, the Hessian, and a length for each variable.

    Over that length the curvature changes the sum by as much as its terms are worth. It is free of units and origin.
    """
    H, size = rows.hessian(x, y), abs(y) @ abs(rows.values(x))
    bends = sum(abs(y[i] * np.diag(c.hessian(x))) for i, c in rows.curved.items()) + np.zeros(len(x))
    reach = np.sqrt(np.divide(size, bends, out=np.zeros(len(x)), where=bends > 0)) + ROUNDING / CANCELLED * abs(x)
    return abs(y) @ abs(rows.jacobian(x)) + abs(H) @ reach, H, reach


def farkas(rows: Constraints, x: Vector, rough: Vector) -> Farkas | None:
    """A certificate near the multipliers `rough`. Of those that prove infeasibility, it has the fewest constraints."""
    rough, found = np.where(rows.is_equality, rough, np.maximum(rough, 0)), None
    with np.errstate(all="ignore"):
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
        used = np.flatnonzero(y)
        chosen = rows.select(used)
        J, (terms, H, reach) = chosen.jacobian(x), _slope_terms(chosen, x, y[used])
        if not (np.isfinite(J).all() and np.isfinite(H).all() and np.isfinite(terms).all()):
            return None
        if np.all(abs(slope := y[used] @ J) <= CANCELLED * terms):
            return verified(rows, x, y)
        moving = H.any(axis=0)
        stride = 1e3 * reach[moving]
        change = cancelling_change(np.hstack([J.T * y[used], H[:, moving] * stride]), slope, terms)
        x, factors = x.copy(), 1 + change[: len(used)]
        x[moving] += stride * change[len(used) :]
        y[used] *= np.where(abs(factors) > 10 * HALF_DIGITS, factors, 0)
        y[~rows.is_equality & (y < 0)] = 0
    return None
