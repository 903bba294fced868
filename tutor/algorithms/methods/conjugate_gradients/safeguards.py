"""What stands around conjugate gradients: a test of the curvature, and two remedies for rounding."""

from dataclasses import replace

import numpy as np

from tutor.algorithms.methods.conjugate_gradients.krylov import orthogonalised
from tutor.algorithms.methods.conjugate_gradients.steps import Conjugate, Residual, Restart
from tutor.certificates.unboundedness import unbounded_verdict
from tutor.numerics.definite import solve
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import epsilon_of
from tutor.problems import Quadratic
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Halt, Status, Step, Steps, Vector
from tutor.trace.watching import Stop


class Safeguards:
    """The watcher of one run of the box. It ends that run, and sets `restarts`, if the residual has drifted."""

    def __init__(self, f: Quadratic, reorthogonalize: bool) -> None:
        self.f, self.reorthogonalize, self.restarts = f, reorthogonalize, False
        self._residuals: list[Vector] = []

    def __call__(self, step: Step) -> Steps[None]:
        if isinstance(step, Residual):
            if self.reorthogonalize:
                r = orthogonalised(step.r, self._residuals)
                step = replace(step, g=-r, r=r)
                self._residuals.append(r)
            actual = -self.f.gradient(step.x)
            if norm(step.r - actual) > norm(actual) / 2 and not is_rounding(self.f, step.x, actual / 4):
                self.restarts = True
                yield Restart(step.r, actual)
                raise Stop(step.x)
        yield step
        if isinstance(step, Conjugate):
            _require_minimum(self.f, step.d, step.curvature)


def is_rounding(f: Quadratic, x: Vector, r: Vector) -> bool:
    """Whether the residual is too small to be told from the rounding error of b − Ax."""
    return bool(np.all(abs(r) <= epsilon_of(x) * (abs(f.curvature).dot(abs(x)) + abs(f.q))))


def _require_minimum(f: Quadratic, d: Vector, curvature: float) -> None:
    """Halt unless f curves upwards along d. Where rounding hides the sign, the referee looks for the evidence."""
    noise = 4 * epsilon_of(d) * abs(f.eigenvalues).max() * d.dot(d) if f.eigenvalues[0] <= 0 else 0
    if curvature < -noise and (verdict := unbounded_verdict(f, None, 0 * d, d)):
        raise verdict
    if not curvature > noise and not (curvature > 0 and _is_definite(f, d)):
        raise Halt(Status.STALLED, "dᵀAd is 0 to within rounding, so the step length is undefined.")


def _is_definite(f: Quadratic, d: Vector) -> bool:
    """Variables in very different units leave an eigenvalue that only looks like 0 beside the others."""
    return not too_large_for_dense(len(d)) and not np.isnan(solve(f.P.astype(float), d.astype(float))).any()
