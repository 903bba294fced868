from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.active_set.active_set import Solution, feasible_start, solve_qp
from tutor.algorithms.methods.active_set.feasible_set import polyhedron_of
from tutor.algorithms.methods.active_set.solved_form import solved_form
from tutor.algorithms.methods.nonconvex_qp.negative_curvature import way_down
from tutor.algorithms.methods.nonconvex_qp.split import Parts, split
from tutor.algorithms.parts.requirements import needs_qp
from tutor.algorithms.parts.rules import only_the_move
from tutor.certificates.polyhedron import Polyhedron
from tutor.certificates.unboundedness import unbounded_verdict
from tutor.language import show_value
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import CLEAR, ROUNDING, SUM_ERROR
from tutor.problems import Problem, Quadratic
from tutor.trace import Halt, Iterate, Matrix, Move, Status, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box, unrecorded

# Unknowns that differ in size by more than this factor slow SCA down too much.
UNLIKE = 256


class Anchor(Iterate):
    """Where the next surrogate touches f. x is `fixed` if the step to it was within the tolerance.

    At a fixed point, `escape` is a way down that shows it to be no minimum.
    """

    fixed: bool = False
    escape: Vector | None = None


class Surrogate(Step):
    """The convex model u has the linear term `linear`, and at x the value `touch` and the gradient `slope`."""

    touch: float
    slope: Vector
    linear: Vector | None = None


class Descend(Move):
    """To the surrogate's minimiser, where its value is `model`."""

    model: float


def sca(
    f: Quadratic, P: Matrix, N: Matrix, x: Vector, minimise: Callable[[Quadratic, Vector], Steps[Solution]]
) -> Steps[None]:
    lam = None
    while True:
        yield Anchor(x, f(x), f.gradient(x), multipliers=lam)
        u = Quadratic(P, f.q - N @ x, f.r + x @ N @ x / 2)
        yield Surrogate(u(x), u.gradient(x), u.q)
        z, lam = yield from minimise(u, x)  # active_set
        yield Descend(z - x, 1.0, u(z))
        x = z


@dataclass
class Safeguards:
    """The box's watcher. It tests ‖d‖, and ends the run at a saddle or on a ray along which f falls for ever.

    With `most`, it instead ends the box, at a fixed point or after that many steps, and returns the last iterate.
    """

    f: Quadratic
    X: Polyhedron
    parts: Parts
    tol: float
    most: int | None = None
    _steps: int = 0

    def around_sca(self, x: Vector) -> Steps[Anchor]:
        self._start = x
        return Watched(sca(self.f, self.parts.P, self.parts.N, x, self._minimise), self)

    def __call__(self, step: Step) -> Steps[None]:
        if isinstance(step, Anchor):
            self._x = step.x
            yield (point := self._judged(step))
            if point.escape is not None:
                raise self._no_minimum(point.escape)
            if self.most and (point.fixed or self._steps == self.most):
                raise Stop(point)
            return
        yield step
        if isinstance(step, Descend):
            self._d, self._steps = step.d, self._steps + 1
            if verdict := unbounded_verdict(self.f, self.X.rows, self._x + step.d, step.d):  # no surrogate need show it
                raise verdict

    def _judged(self, point: Anchor) -> Anchor:
        X, x, lam = self.X, point.x, point.multipliers
        point = replace(point, active=tuple(np.flatnonzero(X.active(x) | X.rows.is_equality).tolist()))
        if lam is None:
            return point
        # Where x is tiny, every step is short. So the step is also measured against the way come.
        step, way, size = (abs(v / X.scale).max() for v in (self._d, x - self._start, x))
        is_resting = step <= SUM_ERROR * way + (SUM_ERROR if X.origin is None else ROUNDING) * size
        if not (is_resting or norm(self._d) <= self.tol):
            return point
        if not (is_resting or step <= 100 * self.tol * way):  # the referee judges this, but not the endings below
            return replace(point, fixed=not self.most)
        # At a linear rate, the limit may still lie many steps away.
        escape = None if self.most else way_down(self.f, X, x, lam, 100 * step)
        return replace(point, fixed=True, escape=escape)

    def _no_minimum(self, escape: Vector) -> Halt:
        reason = (
            f"SCA has stopped at a KKT point that is no local optimum: the objective improves along "
            f"{show_value(escape, 3)}, where its slope is zero. Start a little way along it, or use branch-and-bound."
        )
        return unbounded_verdict(self.f, self.X.rows, self._x, escape) or Halt(Status.STALLED, reason)

    def _minimise(self, u: Quadratic, x: Vector) -> Steps[Solution]:
        """Where u is flat, a slope made of rounding would send x across the whole set."""
        q = np.where(abs(u.q) > ROUNDING * (abs(self.parts.N) @ abs(x)), u.q, 0.0)
        return solve_qp(Quadratic(u.P, q, u.r), self.X, x)


def units_for(X: Polyhedron, shift: bool) -> Vector | float:
    """In unknowns that differ greatly in size, N is far larger than it need be, and the steps far shorter."""
    return X.scale if not shift and X.scale.max() > UNLIKE * X.scale.min() else 1.0


@encloses_box
def split_and_run(f: Quadratic, X: Polyhedron, x: Vector, shift: bool, tol: float) -> Steps[None]:
    parts = yield from split(f.P, shift, units_for(X, shift))
    X, x = yield from feasible_start(f, X, x)
    yield from Safeguards(f, X, parts, tol).around_sca(x)


def launch(problem: Problem, settings: Settings) -> Launch:
    f, X, shift = problem.objective.quadratic, polyhedron_of(problem, UNLIKE), settings["split"] == "shift"
    assert f is not None
    parts = unrecorded(split(f.P, shift, units_for(X, shift)))
    return Launch(
        split_and_run(f, X, problem.x0, shift, settings["tol"]),
        constants={"H": f.P, "P": parts.P, "N": parts.N},
        notes=X.equalities.notes,
        ready=lambda point: isinstance(point, Anchor) and point.fixed and point.escape is None,
        details=lambda: solved_form(problem, (parts.P, parts.N)),
    )


ALGORITHM = Algorithm(
    "sca",
    launch=launch,
    misfit=needs_qp,
    parameters=(Parameter("split", "eigenvalues", words=("eigenvalues", "shift")),),
    step_types=(Anchor, Surrogate, Descend),
    max_iter=2000,
    noise=CLEAR,
    axioms=only_the_move,
)
