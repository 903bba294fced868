"""From the user's problem to a convex, well-scaled program with independent equalities, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.program import Program, starting_point
from tutor.algorithms.methods.interior_point.mehrotra.steps import (
    Advance,
    Corrector,
    EmptyRows,
    Interior,
    Lift,
    Predictor,
    Scaled,
    residuals,
)
from tutor.algorithms.methods.interior_point.points import Point
from tutor.algorithms.parts.presolve import equality_findings
from tutor.algorithms.parts.requirements import needs_convex_qp, needs_qp
from tutor.certificates.equalities import independent_equalities
from tutor.language import listed, show_number
from tutor.numerics.decimals import uncertainty
from tutor.numerics.matrices import stored
from tutor.numerics.scaling import WELL_SCALED, Units, choose_units, scaled
from tutor.numerics.tolerances import SIX_DIGITS
from tutor.problems import Problem, Quadratic
from tutor.trace import Halt, Status, Step, Steps, Vector


class Presolved:
    """Row i of `qp` is the user's constraint `kept[i]`. Constraints that say nothing new have multiplier 0."""

    def __init__(self, problem: Problem) -> None:
        f, rows = problem.objective.quadratic, problem.constraints
        assert f is not None
        self.problem, self.equalities = problem, independent_equalities(rows)
        is_empty = ~rows.is_equality & ~rows.matrix.any(axis=1)
        self.empty, self.inequalities = np.flatnonzero(is_empty), np.flatnonzero(~rows.is_equality & ~is_empty)
        independent = np.flatnonzero(rows.is_equality)[self.equalities.kept]
        self.kept = np.concatenate([independent, self.inequalities])
        P, J, rhs = stored(f.curvature), stored(rows.coefficients[self.kept]), rows.rhs[self.kept]
        self.qp = Program(P, f.q, J, rhs, len(independent))
        columns, sides, cost = self.units = choose_units(f.q, P.diagonal(), J, rhs, self.qp.is_bound)
        self.is_scaled = abs(np.log2(np.hstack(self.units))).max() > np.log2(WELL_SCALED)
        if self.is_scaled:
            P, J = scaled(cost * columns, P, columns), scaled(sides, J, columns)
            self.qp = Program(P, cost * columns * f.q, J, sides * rhs, self.qp.p)
        else:
            self.units = Units(np.ones(len(columns)), np.ones(len(sides)), 1.0)

    def start(self) -> Point:
        return starting_point(self.qp, None if self.problem.start is None else self.problem.x0 / self.units.columns)

    def findings(self) -> list[Step]:
        """What presolve did, as steps of the trace."""
        steps, (columns, rows, cost) = equality_findings(self.problem, self.equalities), self.units
        if self.equalities.contradiction is not None:
            return steps
        if len(self.empty) and not len(self._false_rows()):
            steps.append(EmptyRows(self.empty))
        if self.is_scaled:
            steps.append(Scaled(_span(columns), _span(rows), cost))
        return steps

    def require_consistent(self) -> None:
        """Halts the run if the equalities alone, or a constraint with no variable in it, cannot hold."""
        self.equalities.require_consistent()
        for i in self._false_rows():
            label = self.problem.constraints.labels[i]
            raise Halt(Status.INFEASIBLE, f"The constraint {label} has no variable in it, and is false.")

    def _false_rows(self) -> Vector:
        sides = self.problem.constraints.rhs[self.empty]
        return self.empty[sides < -uncertainty(sides)]

    def postsolve(self, step: Step) -> Steps[None]:
        """A watcher that puts each step into the user's units, and in the order of the user's constraints."""
        (columns, rows, cost), p = self.units, self.qp.p

        def restored(dx: Vector, ds: Vector, dlambda: Vector) -> tuple[Vector, Vector, Vector]:
            return dx * columns, self._each_inequality(ds / rows[p:]), self._each_inequality(dlambda * rows[p:] / cost)

        if isinstance(step, Interior):
            step = self._iterate(step)
        elif isinstance(step, Advance):
            blocker = None if step.blocker is None else int(self.inequalities[step.blocker])
            step = replace(step, d=step.d * columns, blocker=blocker)
        elif not (self.is_scaled or len(self.empty)):
            pass
        elif isinstance(step, Predictor):
            direction = restored(step.dx_aff, step.ds_aff, step.dlambda_aff)
            step = Predictor(*direction, step.alpha_aff, step.mu_aff / cost, step.sigma)
        elif isinstance(step, Corrector):
            (dx, ds, dlambda), dv = restored(step.dx, step.ds, step.dlambda), step.dv * rows[:p] / cost
            step = replace(step, dx=dx, ds=ds, dlambda=dlambda, dv=dv, target=step.target / cost)
        elif isinstance(step, Lift):
            step = Lift(step.lifted / cost)
        yield step

    def _iterate(self, step: Interior) -> Interior:
        (columns, rows, cost), p, f = self.units, self.qp.p, self.problem.objective
        x, s = step.x * columns, self._each_inequality(step.s / rows[p:], self.problem.constraints.rhs[self.empty])
        r_d, r_s, r_e = step.r_d / columns / cost, self._each_inequality(step.r_s / rows[p:]), step.r_e / rows[:p]
        y = self.spread(step.multipliers * rows / cost, self.kept)
        sums: dict[str, Any] = {"mu": step.mu / cost, "gap": step.mu * self.qp.m / cost, "lifts": step.lifts}
        return Interior(x, f(x), f.gradient(x), multipliers=y, s=s, **sums, **residuals(r_d, r_s, r_e))

    def _each_inequality(self, values: Vector, for_empty: Vector | float = 0.0) -> Vector:
        if not len(self.empty):
            return values
        everywhere = self.spread(values, self.inequalities)
        everywhere[self.empty] = for_empty
        return everywhere[~self.problem.constraints.is_equality]

    def spread(self, values: Vector, rows: Vector) -> Vector:
        everywhere = np.zeros(len(self.problem.constraints))
        everywhere[rows] = values
        return everywhere

    def details(self) -> dict[str, str]:
        qp, (columns, rows, cost), labels = self.qp, self.units, self.problem.constraints.labels
        dropped = np.setdiff1d(np.arange(len(labels)), self.kept)

        def named(chosen: Vector) -> str:
            return listed([labels[i] for i in chosen], 12) or "none"

        def span(factors: Vector) -> str:
            return " to ".join(dict.fromkeys(show_number(end, 3) for end in _span(factors)))

        sense = "   (the negative of what you maximize)" * self.problem.maximize
        lines = [
            f"minimize ½xᵀPx + qᵀx over {qp.n} free variables{sense}",
            "subject to Ax = b, Gx + s = h and s ≥ 0, with multipliers v and λ ≥ 0",
            f"rows of A ({qp.p}): {named(self.kept[: qp.p])}",
            f"rows of G ({qp.m}; a row with ≥ is negated): {named(self.inequalities)}",
            f"dropped as redundant ({len(dropped)}): {named(dropped)}",
        ]
        if self.is_scaled:
            lines += [
                f"Inside, x is measured in units of {span(columns)}, the rows are multiplied by {span(rows)},",
                f"and the objective by {show_number(cost, 3)}. Every number shown is in your own units.",
            ]
        return {"The form that is solved": "\n".join(lines)}


def _span(factors: Vector) -> Vector:
    return np.array([factors.min(), factors.max()]) if len(factors) else np.ones(2)


def misfit(problem: Problem) -> str | None:
    f = problem.objective.quadratic
    if f is None or not problem.is_qp:
        return needs_qp(problem)
    if f.is_convex or (problem.constraints and _is_convex_but_for_rounding(f)):
        return None
    return needs_convex_qp(problem)


def convexity_notes(problem: Problem) -> tuple[str, ...]:
    f = problem.objective.quadratic
    if f is None or f.is_convex:
        return ()
    return (f"P has the eigenvalue {show_number(f.eigenvalues[0], 3)}, which is taken for rounding in its entries.",)


def _is_convex_but_for_rounding(f: Quadratic) -> bool:
    """Rounding the entries of a large semidefinite P leaves small negative eigenvalues. A small P is taken as typed."""
    used = np.flatnonzero(f.P.any(axis=0))
    P = f.P[np.ix_(used, used)]
    if len(P) <= 6 or np.diag(P).min() <= 0:
        return False
    scale, terms = np.sqrt(np.diag(P)), np.count_nonzero(P, axis=0).max()
    return bool(np.linalg.eigvalsh(P / scale / scale[:, None])[0] >= -SIX_DIGITS / 2 * terms)
