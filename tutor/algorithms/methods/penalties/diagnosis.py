"""The signs that a penalty box cannot go on. Each is measured in the problem's own scales, and raises a Trouble."""

import math
from typing import Any

import numpy as np

from tutor.algorithms.methods.penalties.restarts import CEILING, Attempt, Cause, Restarts, Trouble
from tutor.algorithms.methods.penalties.restoration import restored
from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.subproblem import FAR, Solved
from tutor.certificates.optimality import Finding, Tolerance, assess
from tutor.language import show_number, show_value
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import AGREEMENT, ROUGH, ROUNDING, SIX_DIGITS
from tutor.trace import Halt, Iterate, Status, Vector

LARGEST_SIGMA = 1e24


class Diagnosis:
    """Of one attempt. `before` is its last iterate, and `mark` the last at which the violation had clearly fallen."""

    def __init__(self, restarts: Restarts, attempt: Attempt, tol: float) -> None:
        self.restarts, self.attempt, self.tol = restarts, attempt, tol
        self.problem, self.rows, self.scales = restarts.problem, restarts.problem.constraints, attempt.scales
        self.before: Any = None
        self.mark: Any = None
        self.forces: list[float] = []
        self.has_settled = False

    def of_subproblem(self, P: Penalised, start: Vector, solved: Solved) -> None:
        x, ending, lengths = solved.x, solved.ending, self.scales.lengths
        if ending == "minimum" and not self._has_run_off(start, x):
            return self._require_accuracy(P, solved)
        where, sigma = show_value(x, 4), f"With σ = {show_number(P.sigma)}"
        if ending == "edge of the domain":
            reason = (
                f"{sigma}, the search is stuck at {where}, on the boundary of the functions' domain. A penalty method "
                "must be free to step outside the constraints; a barrier method stays inside."
            )
            raise Trouble(Cause.NO_MINIMUM, x, reason, solved.d)
        # A search that is cut short has not taken its last step, which may leave the constraints.
        ends = (x, x + solved.d)
        if abs((x - start) / lengths).max() > 1e3 and all(self._is_feasible(z) for z in ends):
            reason = (
                f"The objective keeps improving on the feasible set past {where}. Its best value may not be attained."
            )
            raise Trouble(Cause.NO_BOTTOM, x, reason, solved.d)
        if ending == "budget":
            reason = f"{sigma}, Newton's method takes very short steps past {where}, and reaches no minimum."
            if self.before and self._is_feasible(start) and np.all(abs(x - start) <= ROUGH * lengths):
                self._give_up(self.before, start, reason)
            raise Trouble(Cause.CREEP, x, reason, solved.d)
        reason = f"{sigma}, the penalised function keeps decreasing past {where}, and no minimum of it was found."
        raise Trouble(Cause.NO_MINIMUM, x, reason, solved.d)

    def before_iterate(self, point: Iterate) -> None:
        """The referee would end the run at a saddle that it has just seen."""
        if self.before and np.array_equal(point.x, self.before.x):
            self._require_no_saddle(point, self._finding(point, is_last=False))

    def after_iterate(self, point: Any) -> None:
        """The referee has let the run go on."""
        self.forces.append(self._force(point))
        if point.sigma > LARGEST_SIGMA * self.attempt.unit:
            self._give_up(point, point.x, f"σ has reached {show_number(point.sigma)}; rounding leaves nothing to gain.")
        self._require_progress(point)
        if self._is_feasible(point.x):
            near = SIX_DIGITS * self.scales.lengths
            if not self.has_settled and self.before and np.all(abs(point.x - self.before.x) <= near):
                self.has_settled = True
                self._require_no_saddle(point, self._finding(point, is_last=False))
            self._require_change(point)
        self.before = point

    def _off(self, x: Vector) -> Vector:
        """The violations beyond rounding, as shares of the constraints' sizes."""
        noise = ROUNDING * abs(self.rows.jacobian(x)) @ abs(x)
        return np.maximum(self.rows.violations(x) - noise, 0) / self.scales.constraints

    def _is_feasible(self, x: Vector) -> bool:
        return bool(np.all(self._off(x) <= SIX_DIGITS))

    def _has_run_off(self, start: Vector, x: Vector) -> bool:
        """Far down a slope, rounding can stop the search as a minimum would."""
        distance = abs((x - self.attempt.x) / self.scales.lengths).max()
        if distance < 1 / ROUGH or self.problem.is_qp or self.restarts.is_convex:
            return False
        return norm(self._off(x)) > 1 + 2 * norm(self._off(start)) or distance > FAR**1.5

    def _require_accuracy(self, P: Penalised, solved: Solved) -> None:
        """The multiplier update corrects an inexact minimiser. The plain penalty can only go on to worse ones."""
        x, lengths = solved.x, self.scales.lengths
        g, J, y = P.f.gradient(x), P.c.rows.jacobian(x), P.y + P.sigma * solved.c
        allowed = 1e-3 * (abs(g) + abs(y) @ abs(J)) + 10 * P.rounding(x)
        if abs(g + y @ J) @ lengths <= allowed @ lengths + AGREEMENT * self.scales.objective:
            return
        if (self.before and not P.y.any()) or self.restarts.shortfall(self.attempt, P.sigma).min() < AGREEMENT:
            sigma = show_number(P.sigma)
            reason = f"With σ = {sigma} the subproblem is too ill-conditioned to solve in floating point."
            self._give_up(self.before, x, reason)

    def _require_progress(self, point: Any) -> None:
        """As the multipliers grow, the violation must fall, and faster."""
        x, sigma, mark, before, restarts = point.x, point.sigma, self.mark, self.before, self.restarts
        off = self._off(x)
        is_at_ceiling = before and before.sigma == sigma and math.isclose(sigma, CEILING * self.attempt.unit)
        if is_at_ceiling and norm(off) > norm(self._off(before.x)) / 2:
            reason = f"σ is at its upper limit {show_number(sigma)}, and the violation decreases only slowly."
            if restarts.has_lifted_ceiling or not (restarts.anchor or self._is_feasible(x)):
                self._give_up(point, point.x, reason)
            raise Trouble(Cause.CEILING, x, reason)
        growth = 1.0 if mark is None else self._force(point) / (self._force(mark) or np.inf)
        if mark is None or max(2, growth) * norm(off) <= norm(self._off(mark.x)):
            self.mark = point
            return
        worst = int(off.argmax())
        shortfall = restarts.shortfall(self.attempt, sigma)[worst]  # this seeks a feasible point, or a proof of none
        if not growth > 30:
            self.mark = mark if growth else point
            return
        self.mark = point
        said = f"{self.rows.labels[worst]} is off by {show_number(self.rows.violations(x)[worst], 4)}"
        if shortfall > 1 / SIX_DIGITS:
            raise Trouble(Cause.WEIGHT, x, f"σ = {show_number(sigma)} is far too small for these units: {said}.")
        # Convex constraints that can be met are met in the end. Others may hold x at a local minimum of ‖c‖.
        if shortfall > 0.1 or (restarts.anchor and (restarts.is_convex or not self.rows.curved)):
            return
        is_still = np.all(abs(x - mark.x) <= ROUGH * self.scales.lengths)
        if (is_still and shortfall < ROUGH) or (restarts.anchor and restored(self.problem, x) is None):
            advice = "" if restarts.anchor else " No feasible point was found, and no proof that there is none."
            advice += " Try another start." * (not restarts.anchor and not restarts.is_convex)
            reason = f"The violation hardly decreases near {show_value(x, 4)}: {said}.{advice}"
            raise Trouble(Cause.VIOLATION, x, reason)

    def _force(self, point: Any) -> float:
        return norm(point.multipliers * self.scales.constraints)

    def _has_unbounded_multipliers(self, point: Any) -> bool:
        """They have grown steadily, and not by a leap that rounding made."""
        growths = np.diff(np.log10(self.forces[-8:]))
        is_steady = len(growths) == 7 and growths.min() > 0 and growths.max() < 1
        return bool(is_steady and self._force(point) > 1e3 * self.scales.objective)

    def _require_no_saddle(self, point: Iterate, found: Finding) -> None:
        if found.stationary and not found.no_minimiser:
            where = show_value(point.x, 4)
            raise Trouble(Cause.SADDLE, point.x, f"The iterates have come to rest at {where}, which is no optimum.")

    def _require_change(self, point: Any) -> None:
        x, lengths = point.x, self.scales.lengths
        noise = ROUNDING * (abs(self.rows.jacobian(x)) @ (abs(x) + ROUGH * lengths))
        is_spent = np.all(abs(point.c) <= noise * self.attempt.factors)
        if self.before and is_spent and np.all(abs(x - self.before.x) <= ROUNDING * (abs(x) + lengths)):
            self._give_up(point, point.x, "The steps no longer change anything.")

    def _give_up(self, point: Iterate | None, x: Vector, reason: str) -> None:
        """On these weights. The referee's last look allows for rounding, and may yet accept the last iterate."""
        if point is not None:
            if (found := self._finding(point, is_last=True)).optimal:
                raise Halt(Status.STALLED, reason)
            self._require_no_saddle(point, found)
            if self._is_feasible(point.x) and self._has_unbounded_multipliers(point):
                why = "The iterates settle, but the multipliers grow without bound, as they do where there are none."
                raise Halt(Status.STALLED, f"{why} The gradients of the active constraints may be dependent there.")
        raise Trouble(Cause.WEIGHT, x, reason, is_feasible=self._is_feasible(x))

    def _finding(self, point: Iterate, is_last: bool) -> Finding:
        return assess(self.problem, point, Tolerance(self.tol, is_last, start=self.problem.x0))
