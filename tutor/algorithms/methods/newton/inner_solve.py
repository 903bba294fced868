"""What stands around the conjugate gradients of inexact Newton: their record, and a direct solve where they fail."""

from dataclasses import replace
from math import inf

from tutor.algorithms.methods.conjugate_gradients import steps as inner
from tutor.algorithms.methods.conjugate_gradients.cg import StoppingRule, cg
from tutor.algorithms.methods.conjugate_gradients.safeguards import is_rounding
from tutor.algorithms.methods.newton.jacobians import solve_square
from tutor.algorithms.methods.newton.residuals import Linearised, Residual
from tutor.numerics.linalg import norm
from tutor.problems import Quadratic
from tutor.problems.functions import LeastSquares
from tutor.trace import Budget, Matrix, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box

# Exact arithmetic needs at most one step for each unknown, and rounding delays it.
STEPS_PER_UNKNOWN = 5


class InnerStep(Step):
    """After one more step of conjugate gradients, ‖J d + r‖ is `left` times ‖r‖."""

    left: float


class DirectSolve(Step):
    """Conjugate gradients cannot reach its target, so J is factorised. That makes ‖J d + r‖ `left` times ‖r‖."""

    left: float


class InnerSolve:
    """`watch` follows the outer box, so that `cg` knows the linear model that it is run on."""

    def __init__(self, f: LeastSquares) -> None:
        self.f = f

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, Residual):
            self._J, self._r, self._singular = self.f.jacobian(step.x), step.r, False
        yield replace(step, singular=self._singular) if isinstance(step, Linearised) else step

    @encloses_box
    def cg(self, model: Quadratic, start: Vector, is_solved: StoppingRule) -> Steps[Vector]:
        J, r, tried = self._J, self._r, 0
        most = min(STEPS_PER_UNKNOWN * len(r), Budget.steps_per_iteration // 2)

        def watcher(step: Step) -> Steps[None]:
            nonlocal tried
            if isinstance(step, inner.Conjugate):
                tried += 1
                has_failed = not 0 < step.curvature < inf
            elif isinstance(step, inner.Residual):
                if tried:  # its x is a step and no point, so it is not recorded as an iterate
                    yield InnerStep(norm(J @ step.x + r) / norm(r))
                is_spent = tried >= most or is_rounding(model, step.x, step.r)
                has_failed = is_spent and not is_solved(step.x, step.r)
            else:
                return
            if has_failed:
                d, self._singular = yield from direct_solve(J, r)
                raise Stop(d)

        return (yield from Watched(cg(model, start, is_solved), watcher))


def direct_solve(J: Matrix, r: Vector) -> Steps[tuple[Vector, bool]]:
    d, singular = solve_square(J, -r)  # J d = −r
    yield DirectSolve(norm(J @ d + r) / norm(r))
    return d, singular
