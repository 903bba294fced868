"""The point that violates the constraints least, and the proof of infeasibility that its violations give."""

import numpy as np

from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.subproblem import newton, silently
from tutor.certificates.equalities import independent_equalities, listed
from tutor.certificates.infeasibility import FEASIBLE, satisfies
from tutor.certificates.polyhedron import Polyhedron
from tutor.language import show_number, show_value
from tutor.problems import Constraints, Problem, Quadratic
from tutor.problems.convexity import sum_is_convex
from tutor.trace import Halt, Status, Vector


def linear_rows(rows: Constraints) -> Constraints:
    return rows.select([i for i in range(len(rows)) if i not in rows.curved])


def row_lengths(rows: Constraints, x: Vector) -> Vector:
    """How fast each constraint changes over a unit distance from x."""
    lengths = np.linalg.norm(rows.jacobian(x), axis=1)
    for i, c in rows.curved.items():
        lengths[i] += abs(c.hessian(x)).max()
    return np.where((lengths > 0) & np.isfinite(lengths), lengths, 1.0)


def squared_violation(rows: Constraints, x: Vector, margins: Vector | float = 0.0) -> Penalised:
    """½ Σ (violation / length)² but for a constant, where an inequality counts as violated within its margin."""
    nothing, weights = Quadratic(np.zeros((len(x), len(x))), np.zeros(len(x))), row_lengths(rows, x) ** -2
    return Penalised(nothing, rows, weights, weights * margins * ~rows.is_equality)


def feasible_point(rows: Constraints, x: Vector) -> Vector | None:
    """One found by descent from x, or None. Halts the run as infeasible if the search ends in a proof."""
    independent_equalities(linear_rows(rows)).require_consistent()
    if satisfies(rows, x):
        return x
    if rows.curved and (linear := linear_rows(rows)):
        feasible_point(linear, x)  # these may clash by themselves, whatever shape the others have
    for _ in range(2):  # the weights of a far start may not suit the end
        V = squared_violation(rows, x)
        x, c, _, _ = silently(newton(V, x))
        if satisfies(rows, x):
            return x
        y = V.sigma * c
        y[abs(c) * np.sqrt(V.sigma) <= 1e-13 * abs(c * np.sqrt(V.sigma)).max()] = 0
        if y.any():
            (_refute_curved if any(y[i] for i in rows.curved) else _refute_linear)(rows, x, y / abs(y).max())
    return None


def _refute_linear(rows: Constraints, x: Vector, y: Vector) -> None:
    used = np.flatnonzero(y)
    nothing = Quadratic(np.zeros((len(x), len(x))), np.zeros(len(x)))
    region = Polyhedron.of(Problem.of(nothing, len(x), rows.select(used)))
    weights = y[used] * region.lengths
    weights -= region.C @ np.linalg.lstsq(region.C, weights)[0]  # what is left is orthogonal to the columns exactly
    weights[abs(weights) <= 1e-13 * abs(weights).max()] = 0
    if np.all(region.rows.is_equality | (weights >= 0)) and weights.any():
        try:
            region.require_feasible(x, weights / region.lengths)
        except Halt as verdict:
            if verdict.outcome.status is Status.INFEASIBLE:
                raise


def _refute_curved(rows: Constraints, x: Vector, y: Vector) -> None:
    """Σ yᵢcᵢ is at most 0 at every feasible point. If it is convex, and positive at its minimum, there is none."""
    J, H, value = rows.jacobian(x), rows.hessian(x, y), y @ rows.values(x)
    convex = sum_is_convex([(y[i], c) for i, c in rows.curved.items()], len(x))
    if not (convex and np.isfinite(J).all() and np.isfinite(H).all()):
        return
    g = y @ J
    scale = np.sqrt(np.where(np.diag(H) > 1e-300, np.diag(H), 1.0))
    d = np.linalg.lstsq(H / scale / scale[:, None], -g / scale)[0] / scale
    level = np.all(abs(g + H @ d) <= 1e-10 * (abs(y) @ abs(J) + abs(H) @ abs(d)))
    if level and -g @ d <= 1e-6 * value and value > FEASIBLE * abs(y) @ abs(J) @ abs(x):
        terms = listed([f"{show_number(y[i], 4)} × ({rows.labels[i]})" for i in np.flatnonzero(y)])
        reason = (
            f"No point is feasible: with each constraint written as c(x) ≤ 0 or c(x) = 0, the sum of {terms} is "
            f"convex, and its least value is {show_number(value, 4)} > 0, near {show_value(x, 4)}."
        )
        raise Halt(Status.INFEASIBLE, reason)
