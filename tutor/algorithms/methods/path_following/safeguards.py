"""What stands around the short-step box: its start, and a watcher that notices when there is no path."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tutor.algorithms.methods.path_following.barrier import ConicBarrier, Point
from tutor.algorithms.methods.path_following.steps import Damped, NearPath
from tutor.algorithms.methods.path_following.strict_start import strict_start
from tutor.algorithms.parts.units import reach, units_at
from tutor.certificates.unboundedness import require_bounded
from tutor.language import listed
from tutor.numerics.tolerances import HALF_DIGITS, NEGLIGIBLE, SUM_ERROR
from tutor.problems import Problem, Quadratic
from tutor.trace import Halt, Iterate, Status, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box

Start = Steps[tuple[ConicBarrier, Point]]

PATIENCE = 5000


class BoundingEllipsoid(Step):
    """Centring ran off to `point`, so the set is cut down to an ellipsoid with the semi-axes `radii`."""

    point: Vector
    radii: Vector


@encloses_box
def safeguarded(box: Callable[[Start], Steps[None]], around: "Safeguards") -> Steps[None]:
    far = yield from Watched(box(find_start(around)), around.watch)
    yield from Watched(box(start_within_ellipsoid(around, far)), around.watch)


def find_start(around: "Safeguards") -> Start:
    x, room = yield from strict_start(around.problem)
    return around.barrier(x, room, is_bounded=False)


def start_within_ellipsoid(around: "Safeguards", far: Vector) -> Start:
    yield BoundingEllipsoid(far, around.radii)
    x, room = around.origin, around.room
    return around.barrier(x, room, is_bounded=True)


class Safeguards:
    def __init__(self, problem: Problem, reach: float, tol: float, t0: float, may_lower_t: bool) -> None:
        self.problem, self.reach, self.tol, self.t0, self.may_lower_t = problem, reach, tol, t0, may_lower_t
        self._unit = 0.0

    def barrier(self, x: Vector, room: Vector, is_bounded: bool) -> tuple[ConicBarrier, Point]:
        """Halts the run if the cost falls along a line that no constraint touches."""
        self.origin, self.room, self.radii = x, room, self.reach * self._distances(x)
        self.t, self.steps = self.t0, 0
        weights = self.radii**-2
        self.ellipsoid = Quadratic(np.diag(2 * weights), -2 * weights * x, weights @ x**2 - 1) if is_bounded else None
        F = ConicBarrier(self.problem, room, self.ellipsoid)
        point = F.start(x, self._height(x))
        slopes = F.cost @ F.lines
        if np.any(abs(slopes) > 10 * NEGLIGIBLE * (abs(F.cost) @ abs(F.lines))):
            require_bounded(self.problem, x, -(F.lines @ slopes)[: len(x)])
        return F, point

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, Damped):
            self.steps += 1
            if self.steps >= PATIENCE or not np.all(abs(step.point - self.origin) <= 1e5 * self.radii):
                require_bounded(self.problem, self.origin, step.point - self.origin)
                if not self.ellipsoid:
                    raise Stop(step.point)
                raise Halt(Status.STALLED, f"The first centring has not ended in {PATIENCE} steps. Try a smaller t0.")
            step, self.t = replace(step, lowered=step.weight < self.t), step.weight
        yield step
        if isinstance(step, NearPath):
            self._require_progress(step)

    def _require_progress(self, point: NearPath) -> None:
        """Halts the run at the limit of rounding, or if the path leans on the ellipsoid, which cuts x* off."""
        if point.nu / point.t < SUM_ERROR / 10 * self._size(point.x, HALF_DIGITS):
            raise Halt(Status.STALLED, "The gap ν/t is too small for floats to show in f, so t is raised no further.")
        if self.ellipsoid and -self.ellipsoid(point.x) < 1e-3 / point.nu:
            require_bounded(self.problem, self.origin, point.x - self.origin)
            raise Halt(
                Status.STALLED,
                "The path has run into the bounding ellipsoid that gave it a centre. A solution, if there is one, "
                f"may lie further out: try --set reach={self.reach * 1000:g}.",
            )

    def _height(self, x: Vector) -> float:
        """Room above the graph of f for the fall that lies ahead. With less, centring crawls along the graph."""
        f = self.problem.objective
        if not self.may_lower_t:
            return 1.0
        slopes, curvatures = abs(f.gradient(x)), np.diag(f.hessian(x))
        curved = curvatures > 0
        return max(1.0, float((slopes[curved] ** 2 / curvatures[curved]).sum()) / 2)

    def _distances(self, x: Vector) -> Vector:
        """For each variable, a typical distance over which it changes a constraint or the objective by much."""
        f, rows = self.problem.objective, self.problem.constraints
        sizes = np.vstack([abs(rows.matrix), np.diag(f.hessian(x))])
        terms = abs(rows.rhs) + abs(rows.matrix) @ abs(x)
        ratios = np.vstack([np.outer(terms, np.ones(len(x))), abs(f.gradient(x))]) / sizes
        units = units_at(f, rows, x)
        telling = [column[np.isfinite(column) & (column > unit)] for column, unit in zip(ratios.T, units)]
        return units + abs(x) + np.array([np.median(column) if len(column) else 0.0 for column in telling])

    def _size(self, x: Vector, share: float = 1.0) -> float:
        """The scale of the gap: f without a large constant, plus a `share` of 1, or of less if f varies less."""
        f = self.problem.objective
        if not self._unit:
            units = units_at(f, self.problem.constraints, x)
            self._unit = min(1.0, (abs(f.gradient(x)) + abs(f.hessian(x)) @ units) @ reach(x, units)) or 1.0
        return share * self._unit + min(abs(f(x)), float(abs(f.gradient(x)) @ abs(x)))

    def ready(self, point: Iterate) -> bool:
        return point.gap is not None and point.gap <= self.tol * self._size(point.x)

    def details(self) -> dict[str, str]:
        rows = self.problem.constraints
        F, labels = ConicBarrier(self.problem, np.zeros(len(rows))), rows.labels
        scalar = [labels[i] for i in F.scalar if i < len(rows)]
        terms = [f"−ln(slack) for {listed(scalar, 30)}"] * bool(scalar)
        terms += [f"−ln det X for {labels[i]}, which counts {len(c.constant)}" for i, c in F.matrices.items()]
        terms += ["−ln(τ − f(x)), where the new variable τ is minimised in place of f"] * (len(F.cost) > self.problem.n)
        text = "\n".join([f"The barrier has ν = {F.nu}. It is the sum of", *(f"  {term}" for term in terms)])
        return {"Barrier": text} | (F.form.details() if F.form else {})
