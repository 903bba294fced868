"""The scales that a constrained problem supplies of itself. An error is small only beside these.

They are the way from the start, the distance to the constraints that are not active, and the radius of curvature.
"""

from typing import NamedTuple

import numpy as np

from tutor.certificates.optimality.constrained.kkt_point import KktPoint
from tutor.certificates.optimality.constrained.model import Model, balanced_units, cost_of
from tutor.numerics.tolerances import EPS
from tutor.problems.problem import Problem
from tutor.trace import Vector

# The nearest constraint is often much nearer than the feasible set is wide, as at a corner of a polygon.
LEEWAY = 10.0
MOST_ENTRIES = 1_000_000


class Scales(NamedTuple):
    """A change of f, and a length for each unknown."""

    value: float
    lengths: Vector


def scales_at(problem: Problem, point: KktPoint, start: Vector, is_last_look: bool) -> Scales:
    """The least of the scales, since a far start or a loose bound inflates one of them.

    A start that is nearly optimal, or a constraint that is nearly active, gives one so small that no method can meet
    it. So the last look goes by the farthest constraint, and by the start only where there is nothing else.
    """
    model, noise = point.model, value_noise(point)
    way = _told(abs(point.way), point)
    of_way = cost_of(problem, model, start) if np.any(way < np.inf) else 0.0
    room = _room(problem, point, balanced_units(model, of_way) if is_last_look else None)
    is_confined = room < np.inf
    of_room = LEEWAY * sum(_cost_along(problem, model, j, room[j]) for j in np.flatnonzero(is_confined).tolist())
    unconfined = np.where(is_confined | (way == np.inf), model.x, start)
    of_both = of_room + np.nan_to_num(cost_of(problem, model, unconfined), nan=of_way, posinf=of_way)

    def least(*values: float) -> float:
        return min((value for value in values if value > noise), default=np.inf)

    size = least(of_both, of_way + is_last_look * model.gradient_terms @ abs(model.x))
    lengths = np.where(is_confined, room, way) if is_last_look else np.minimum(room, way)
    if size < np.inf:
        curvatures = np.nan_to_num(abs(np.diag(problem.objective.hessian(model.x)).astype(float)), posinf=0)
        lengths = np.fmin(lengths, np.fmin(size / abs(model.g), np.sqrt(size / curvatures)))
        lengths = np.where(lengths < np.inf, lengths, balanced_units(model, size))
    # Where the problem has no scale, as min x over x ≥ 0 from 0, it reads the same in all units.
    return Scales(size if is_last_look else least(size, of_room), np.where(lengths < np.inf, lengths, 1.0))


def _room(problem: Problem, point: KktPoint, units: Vector | None) -> Vector:
    """For each unknown, the radius of curvature or the way to the nearest constraint; with `units`, the farthest."""
    model = point.model
    distances = _told(-model.c[~point.is_active, None] / model.sizes[~point.is_active], point)
    if units is None:
        room = distances.min(axis=0, initial=np.inf)
    else:  # a constraint is not far merely because it hardly depends on some unknown
        shares = distances / units
        counts = (shares < np.inf) & (shares <= 1e3 * shares.min(axis=1, keepdims=True))
        room = _told(np.where(counts, distances, 0).max(axis=0, initial=0), point)
    radii = _told(model.forces / np.diag(model.hessian_sizes), point)
    # In y ≥ eˣ only x has a radius, and y takes its own from that. So does an unknown on the axis of a disc.
    sizes = model.sizes[[i for i in problem.constraints.curved if model.y[i]]]
    spans = sizes @ np.where(radii < np.inf, radii, 0)
    inherited = _told(spans[:, None] / sizes, point).min(axis=0, initial=np.inf)
    work = model.forces @ np.where(radii < np.inf, radii, 0)
    inherited = np.minimum(inherited, _told(np.sqrt(work / np.diag(model.hessian_sizes)), point))
    return np.minimum(room, np.where(radii < np.inf, radii, inherited))


def value_noise(point: KktPoint) -> float:
    """What the rounding of x, and the error of the KKT point itself, are worth."""
    model, error = point.model, point.error
    first_order = EPS / 2 * abs(model.y) @ model.row_terms + (model.forces + abs(model.residual)) @ error
    return float(first_order + error @ model.hessian_sizes @ error)


def _told(lengths: Vector, point: KktPoint) -> Vector:
    """∞ in place of each length that cannot be told from 0."""
    return np.where(lengths > 4 * point.error, lengths, np.inf)


def _cost_along(problem: Problem, model: Model, j: int, length: float) -> float:
    by_model = model.balanced_slopes[j] * length + model.hessian_sizes[j, j] * length**2 / 2
    if problem.is_qp:
        return by_model
    # The model of x⁴ is level at 0, so the slope of the Lagrangian is also read half way.
    f, rows = problem.objective, problem.constraints.select(np.flatnonzero(model.y))
    points = (model.x + side * length / 2 * np.eye(len(model.x))[j] for side in (1, -1))
    slopes = [abs(float((f.gradient(x) + model.y[model.y != 0] @ rows.jacobian(x))[j])) for x in points]
    return max(by_model, length * min((slope for slope in slopes if slope < np.inf), default=0.0))


def rough_value_scale(problem: Problem, model: Model, start: Vector, is_last_look: bool) -> float:
    """The same for a point whose active set is not known: the way from the start, and to the farthest constraint."""
    distances = np.maximum(-model.c, 0)[:, None] / model.sizes
    costs = (abs(model.g) + model.forces) * distances + np.diag(model.hessian_sizes) * distances**2 / 2
    cheapest = np.where(costs > 0, costs, np.inf).min(axis=1)
    farthest, way = cheapest[cheapest < np.inf].max(initial=0), cost_of(problem, model, start)
    if not is_last_look:  # with no more constraints than unknowns, all of them may be active
        return min(way, farthest) if farthest and len(model.c) > len(model.x) else way
    f, rows = problem.objective, problem.constraints
    is_as_good = f(start) <= f(model.x) + 2 * abs(model.y) @ model.violations(model.c)
    was_solved = np.any(start != model.x) and not rows.violations(start).any() and is_as_good
    return np.inf if was_solved else max(way, farthest)


def value_of_cones(uncut: Problem, model: Model) -> float:
    """What the size of the matrix inequalities is worth. It stands for their curvature, which a plane does not have."""
    matrices = uncut.constraints.matrix_inequalities
    sizes = {i: matrix.least_size for i, matrix in matrices.items() if matrix.slopes.size <= MOST_ENTRIES}
    pushes = {i: y for i in sizes if (y := model.y[i]) * model.row_norms[i] > 1e-3 * model.forces.max()}
    return LEEWAY * sum(y * sizes[i] for i, y in pushes.items()) or np.inf
