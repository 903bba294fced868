"""From the user's problem to a scaled program with independent equalities, and back."""

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.program import Point, Program
from tutor.algorithms.methods.interior_point.mehrotra.scaling import choose_units
from tutor.algorithms.methods.interior_point.mehrotra.steps import Advance, Corrector, Interior, Predictor, Recentre
from tutor.certificates.equalities import independent_equalities
from tutor.language import listed, show_number
from tutor.numerics.matrices import stored
from tutor.problems import Problem
from tutor.trace import Halt, Status, Vector


class Presolved:
    """Row i of `qp` is the user's constraint `kept[i]`. Constraints that say nothing new have multiplier 0."""

    def __init__(self, problem: Problem) -> None:
        f, rows = problem.objective.quadratic, problem.constraints
        assert f is not None
        self.problem, self.equalities = problem, independent_equalities(rows)
        self.empty = ~rows.is_equality & ~rows.matrix.any(axis=1)
        self.has_empty_rows = bool(self.empty.any())
        independent = np.flatnonzero(rows.is_equality)[self.equalities.kept]
        self.inequalities = np.flatnonzero(~rows.is_equality & ~self.empty)
        self.kept = np.concatenate([independent, self.inequalities])
        stated = Program(
            stored(f.curvature), f.q, stored(rows.coefficients[self.kept]), rows.rhs[self.kept], len(independent)
        )
        self.units = choose_units(stated)
        self.qp = self.units.apply(stated)
        self.start = None if problem.start is None else problem.x0 / self.units.columns

    def require_consistent(self) -> None:
        """Halts the run if the equalities alone, or a constraint with no variable in it, cannot hold."""
        self.equalities.require_consistent()
        rows = self.problem.constraints
        for i in np.flatnonzero(self.empty & (rows.rhs < -1e-14)) if self.has_empty_rows else ():
            raise Halt(Status.INFEASIBLE, f"The constraint {rows.labels[i]} has no variable in it, and is false.")

    def spread(self, values: Vector, rows: Vector) -> Vector:
        everywhere = np.zeros(len(self.problem.constraints))
        everywhere[rows] = values
        return everywhere

    def _in_users_units(self, z: Point) -> tuple[Vector, Vector, Vector]:
        """x, and s and λ for each of the user's inequalities."""
        rows = self.units.rows[self.qp.p :]
        s, lam = z.s / rows, z.lam * rows / self.units.cost
        if self.has_empty_rows:
            s, lam = (self.spread(part, self.inequalities)[~self.problem.constraints.is_equality] for part in (s, lam))
        return z.x * self.units.columns, s, lam

    def iterate(self, z: Point, lifts: int) -> Interior:
        units, f, rows = self.units, self.problem.objective, self.problem.constraints
        (x, s, _), (dual, primal) = self._in_users_units(z), self.qp.residuals(z)
        return Interior(
            x,
            f(x),
            f.gradient(x),
            s=s + (self.empty * rows.rhs)[~rows.is_equality] if self.has_empty_rows else s,
            mu=z.mu / units.cost,
            r_primal=float(abs(primal / units.rows).max(initial=0)),
            r_dual=float(abs(dual / units.columns).max() / units.cost),
            lifts=lifts,
            gap=float(z.s @ z.lam) / units.cost,
            multipliers=self.spread(z.y * units.rows / units.cost, self.kept),
        )

    def predictor(self, d: Point, alpha: float, mu: float, sigma: float) -> Predictor:
        return Predictor(*self._in_users_units(d), alpha, mu / self.units.cost, sigma)

    def corrector(self, d: Point, target: float) -> Corrector:
        return Corrector(*self._in_users_units(d), target / self.units.cost, 1.0)

    def recentre(self, d: Point, target: float, blocked: float) -> Recentre:
        return Recentre(*self._in_users_units(d), target / self.units.cost, 0.0, blocked)

    def advance(self, z: Point, d: Point, alpha: float) -> Advance:
        boundary, rates = z.to_boundary(d), np.concatenate([d.s / z.s, d.lam / z.lam])
        side, i = divmod(int(rates.argmin()), self.qp.m) if boundary < np.inf else (0, None)
        blocker = None if i is None else int(self.inequalities[i])
        return Advance(d.x * self.units.columns, alpha, boundary, blocker, side == 0)

    def details(self) -> dict[str, str]:
        qp, units, labels = self.qp, self.units, self.problem.constraints.labels
        dropped = np.setdiff1d(np.arange(len(labels)), self.kept)

        def named(rows: Vector) -> str:
            return listed([labels[i] for i in rows], 12) or "none"

        def span(factors: Vector) -> str:
            return (
                " to ".join(dict.fromkeys(show_number(end(factors), 3) for end in (min, max))) if len(factors) else "1"
            )

        sense = "   (the negative of what you maximize)" * self.problem.maximize
        lines = [
            f"minimize ½xᵀPx + qᵀx over {qp.n} free variables{sense}",
            "subject to Ax = b, Gx + s = h and s ≥ 0, with multipliers v and λ ≥ 0",
            f"rows of A ({qp.p}): {named(self.kept[: qp.p])}",
            f"rows of G ({qp.m}; a row with ≥ is negated): {named(self.inequalities)}",
            f"dropped as redundant ({len(dropped)}): {named(dropped)}",
            f"Inside, x is measured in units of {span(units.columns)}, the rows are multiplied by {span(units.rows)},",
            f"and the objective by {show_number(units.cost, 3)}. Every number shown is in your own units.",
        ]
        return {"The form that is solved": "\n".join(lines)}
