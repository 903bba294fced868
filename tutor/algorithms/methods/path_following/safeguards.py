"""From a point inside the constraints to one near the central path, and what to do if there is no such path."""

import numpy as np

from tutor.algorithms.methods.path_following.dikin import Barrier, Point
from tutor.certificates.unboundedness import require_bounded
from tutor.language import listed
from tutor.numerics.linalg import norm
from tutor.problems import Problem, Quadratic
from tutor.trace import Halt, Iterate, Matrix, Status, Step, Steps, Vector

NEAR = 1 / 9
PATIENCE = 5000


class Damped(Step):
    """A step of the first centring from `point`, where the decrement for the weight `weight` is `size`."""

    point: Vector
    weight: float
    size: float
    lowered: bool
    shadow: Matrix


class Fenced(Step):
    """Centring ran off to `point`, so the set is cut down to an ellipsoid with the semi-axes `radii`."""

    point: Vector
    radii: Vector


def first_centring(site: "Site", x: Vector, room: Vector, t0: float) -> Steps[tuple[Point, float]]:
    here, t = site.start(x, room), t0
    while (step := here.newton(t)).decrement > NEAR:
        if site.runs_off(here):  # t cᵀx + F has no minimum
            yield Fenced(here.x, site.radii)
            here, t = site.start(x, room, fenced=True), t0
            continue
        last, t = t, min(t, site.affordable(here))
        step = here.newton(t)
        yield Damped(here.x, t, step.decrement, t < last, here.shadow())
        here = here.moved(step, 1 / (1 + step.decrement))
    return here, t


class Site:
    """The safeguards of one run of path following."""

    def __init__(self, problem: Problem, reach: float, tol: float, may_lower_t: bool) -> None:
        self.may_lower_t = may_lower_t
        self.problem, self.reach, self.tol, self._unit = problem, reach, tol, 0.0
        self.origin, self.radii, self._steps = np.zeros(problem.n), np.ones(problem.n), 0

    def start(self, x: Vector, room: Vector, fenced: bool = False) -> Point:
        self.origin, self.radii, self._steps = x, self.reach * self._distances(x), 0
        weights = self.radii**-2
        fence = Quadratic(np.diag(2 * weights), -2 * weights * x, weights @ x**2 - 1) if fenced else None
        barrier = Barrier(self.problem, fence)
        point = barrier.start(x, room, self._height(x))
        slopes = barrier.cost @ barrier.lines
        if np.any(abs(slopes) > 1e-11 * (abs(barrier.cost) @ abs(barrier.lines))):
            require_bounded(self.problem, x, -(barrier.lines @ slopes)[: len(x)])
        return point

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
        telling = [column[np.isfinite(column) & (column > 1)] for column in ratios.T]
        return 1 + abs(x) + np.array([np.median(column) if len(column) else 0.0 for column in telling])

    def affordable(self, here: Point) -> float:
        """At a point of the path t‖c‖* ≤ √ν. A much larger t is lowered, as centring for it would take long."""
        return 2 * here.barrier.nu**0.5 / max(norm(here.pull), 1e-300) if self.may_lower_t else np.inf

    def runs_off(self, here: Point) -> bool:
        """Halts the run if the reason is that the problem is unbounded."""
        self._steps += 1
        if self._steps < PATIENCE and np.all(abs(here.x - self.origin) <= 1e5 * self.radii):
            return False
        require_bounded(self.problem, self.origin, here.x - self.origin)
        if here.barrier.fence:
            raise Halt(Status.STALLED, f"The first centring has not ended in {PATIENCE} steps. Try a smaller t0.")
        return True

    def _size(self, x: Vector) -> float:
        """What the gap is measured against: f without a large constant, and 1 unless f varies much less than that."""
        f = self.problem.objective
        if not self._unit:
            self._unit = min(1.0, (abs(f.gradient(x)) + abs(f.hessian(x)).sum(axis=1)) @ (1 + abs(x))) or 1.0
        return self._unit + min(abs(f(x)), float(abs(f.gradient(x)) @ abs(x)))

    def ready(self, point: Iterate) -> bool:
        return point.gap is not None and point.gap <= self.tol * self._size(point.x)

    def details(self) -> dict[str, str]:
        barrier, labels = Barrier(self.problem), self.problem.constraints.labels
        terms = [f"−ln(slack) for {listed([labels[i] for i in barrier.scalar], 30)}"] * bool(len(barrier.scalar))
        terms += [f"−ln det X for {labels[i]}, which counts {len(c.constant)}" for i, c in barrier.matrices.items()]
        terms += ["−ln(τ − f(x)), where the new variable τ is minimised in place of f"] * barrier.lifted
        text = "\n".join([f"The barrier has ν = {barrier.nu}. It is the sum of", *(f"  {term}" for term in terms)])
        return {"Barrier": text} | (barrier.form.details() if barrier.form else {})

    def require_clear(self, here: Point, t: float) -> None:
        """Halts the run at the limit of rounding, or if the path leans on the fence: the solution is then beyond it."""
        barrier = here.barrier
        if barrier.nu / t < 1e-15 * self._size(here.x):
            raise Halt(Status.STALLED, "The gap ν/t is below the rounding of f, so a larger t can gain nothing.")
        if barrier.fence and here.slacks[len(barrier.scalar)] < 1e-3 / barrier.nu:
            require_bounded(self.problem, self.origin, here.x - self.origin)
            raise Halt(
                Status.STALLED,
                "The path has run into the fence that gave it a centre. A solution, if there is one, lies further "
                f"out: try --set reach={self.reach * 1000:g}.",
            )
