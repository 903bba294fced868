"""The convex model that successive convex approximation minimises, and what becomes of its fixed points."""

from dataclasses import dataclass

import numpy as np

from tutor.algorithms.methods.nonconvex_qp.indefinite import way_down
from tutor.certificates.polyhedron import Polyhedron
from tutor.certificates.unboundedness import unbounded_verdict
from tutor.language import show_value
from tutor.problems import Quadratic
from tutor.trace import Halt, Iterate, Matrix, Status, Vector


class Anchor(Iterate):
    """Where the next surrogate touches f. At a `fixed` point, `escape` is a way down that shows it is no minimum."""

    fixed: bool = False
    escape: Vector | None = None


@dataclass(frozen=True, eq=False)
class Split:
    """f with its Hessian written as P − N, on a polyhedron."""

    f: Quadratic
    region: Polyhedron
    P: Matrix
    N: Matrix
    tol: float

    def surrogate(self, x: Vector) -> Quadratic:
        """f(z) + ½(z − x)ᵀN(z − x): the concave part of f is replaced by its tangent at x."""
        pull = self.N @ x
        q = self.f.q - pull
        # Where the model is flat, a slope made of rounding would send x across the whole set.
        q = np.where(abs(q) > 1e-15 * (abs(self.N) @ abs(x)), q, 0.0)
        return Quadratic(self.P, q, self.f.r + x @ pull / 2)

    def anchor(self, x: Vector, d: Vector | None, y: Vector | None) -> Anchor:
        """The iterate that the step d led to. With the last surrogate's multipliers y, its KKT residual is −Nd."""
        f, region = self.f, self.region
        active = tuple((region.active(x) | region.rows.is_equality).nonzero()[0].tolist())
        fixed, escape = False, None
        if d is not None and y is not None and self.is_fixed(x, d):
            # At a linear rate, the limit may still lie many steps away.
            fixed, escape = True, way_down(f, region, x, y, doubt=min(100 * abs(d / region.scale).max(), self.tol**0.5))
        return Anchor(x, f(x), f.gradient(x), fixed, escape, active=active, multipliers=y)

    def is_fixed(self, x: Vector, d: Vector) -> bool:
        """Nd is also measured against N, so that scaling f down cannot make every point look fixed."""
        rounding = 1e-14 * (abs(self.N) @ abs(x))
        return bool((abs(self.N @ d) <= self.tol * min(1.0, float(abs(self.N).max())) + rounding).all())

    def no_minimum(self, x: Vector, escape: Vector) -> Halt:
        reason = (
            f"SCA has stopped at a KKT point that is no local optimum: the objective improves along "
            f"{show_value(escape, 3)}, where it has no slope. Start a little way along it, or use branch-and-bound."
        )
        return unbounded_verdict(self.f, self.region.rows, x, escape) or Halt(Status.STALLED, reason)

    def require_bounded(self, x: Vector, d: Vector) -> None:
        """Halts the run if f falls for ever along the last step, which no single surrogate need show."""
        if halt := unbounded_verdict(self.f, self.region.rows, x, d):
            raise halt
