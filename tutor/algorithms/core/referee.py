"""Decides when a run is over and what to call the ending."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tutor.algorithms.core.standstill import Standstill, same
from tutor.certificates.optimality import Finding, Tolerance, assess
from tutor.certificates.unboundedness import ray_verdict
from tutor.language import show_number, show_value
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, SIX_DIGITS
from tutor.problems import Problem
from tutor.problems.graph_functions import TypedQuadratic
from tutor.trace import Iterate, Outcome, Record, Status, Trace

FAR = 1e30
FEW_VARIABLES = 20
MOST_BYTES = 4 * 10**9

# A line search knows only the function that it minimises.
_UNDER_MAXIMIZE = {
    "decreases f": "increases f",
    "an ascent direction": "a descent direction",
    "f keeps decreasing": "f keeps increasing",
    "the line has no minimum": "the line has no maximum",
}


class Referee:
    def __init__(
        self, problem: Problem, tol: float, ready: Callable[[Iterate], bool] | None = None, may_rest: bool = False
    ) -> None:
        self.problem, self.tolerance, self.ready = problem, Tolerance(tol, start=problem.x0), ready
        self._affordable, self._first_move = math.inf, 0.0
        self._costly_tests = self._brief_until = 0
        self._brief = replace(self.tolerance, is_brief=True)
        self._standstill = Standstill(may_rest)

    def inspect(self, trace: Trace) -> Outcome | None:
        point, rows = trace.iterate(-1), trace.rows
        if (escape := self._escape(trace)) is not None:
            return self._unless_unbounded(trace, escape)
        if len(rows) == 3:
            self._affordable = MOST_BYTES // _bytes_of(trace.records[trace.starts[1] : trace.starts[2]])
        if len(rows) > self._affordable:
            reason = (
                f"Every step is kept, and these {len(rows) - 1} iterations fill {MOST_BYTES // 10**9} GB of memory."
            )
            return self.last_word(trace, Outcome(Status.MAX_ITERATIONS, reason))
        standstill = self._standstill
        standstill.update(rows)
        is_resting = standstill.may_rest and standstill.length > 1 and same(vars(point), vars(trace.iterate(-2)))
        if not is_resting and (self.ready is None or self.ready(point)):
            finding = self._assess(point, len(rows))
            if finding.optimal:
                return self._converged(trace, finding)
            if finding.no_minimiser or (finding.stationary and self._has_tried_to_leave(trace)):
                return self._unless_unbounded(trace, Outcome(Status.STALLED, finding.reason))
        if standstill.is_stuck(rows):
            return self.last_word(trace, Outcome(Status.STALLED, "The steps no longer change anything."))
        return None

    def _converged(self, trace: Trace, finding: Finding) -> Outcome:
        """Far along a line of no curvature, rounding hides a convex quadratic's slope. Exact arithmetic sees it."""
        f, outcome = self.problem.objective.quadratic, Outcome(Status.CONVERGED, finding.reason)
        is_small = isinstance(f, TypedQuadratic) and self.problem.is_qp and self.problem.n <= FEW_VARIABLES
        is_singular = is_small and f is not None and not f.is_linear and f.eigenvalues[0] == 0
        return self._unless_unbounded(trace, outcome) if is_singular else outcome

    def _assess(self, point: Iterate, k: int) -> Finding:
        """A costly test that keeps failing is made at ever longer intervals, and again when the run is over."""
        finding = assess(self.problem, point, self._brief if k < self._brief_until else self.tolerance)
        if finding.was_costly:
            self._costly_tests += 1
            self._brief_until = k + 2**self._costly_tests // 4
        return finding

    def _escape(self, trace: Trace) -> Outcome | None:
        """The ending of a run that has left the domain of f, or has gone very far beside its own first move."""
        point, first = trace.iterate(-1), trace.iterate(0)
        distance = abs(point.x - first.x).max()
        self._first_move = self._first_move or distance
        if not (math.isfinite(point.f) and distance < math.inf):
            place = f"{show_value(point.x, 3)}, where f is undefined or overflows"
            if self._first_move == 0:
                return Outcome(Status.STALLED, f"The method cannot start from {place}.")
            return Outcome(Status.DIVERGED, f"The step led to {place}.")
        if distance <= FAR * self._first_move:
            return None
        if self._has_just_become_feasible(trace):  # y ≥ eˣ with x ≥ 100 lies that far out
            self._first_move = distance
            return None
        # A method that descends may rightly begin with tiny moves, as Newton's does on x − ln x from 1e-40.
        has_fallen = point.f <= first.f
        if has_fallen and distance <= FAR * (1 + abs(first.x).max()):
            return None
        size = f"‖x‖ = {show_number(np.hypot.reduce(abs(point.x.astype(float))), 3)}"
        if has_fallen and abs(point.f - trace.rows[-2]["f"]) <= SIX_DIGITS * (first.f - point.f):
            reason = f"f levels off while the iterates diverge to {size}, so it may attain no optimum."
            return Outcome(Status.STALLED, reason)
        return Outcome(Status.DIVERGED, f"The iterates have diverged to {size}.")

    def _has_just_become_feasible(self, trace: Trace) -> bool:
        rows = self.problem.constraints
        return bool(rows) and [rows.violations(row["x"]).any() for row in trace.rows[-2:]] == [True, False]

    def _has_tried_to_leave(self, trace: Trace) -> bool:
        """Momentum or negative curvature can carry a method off a saddle, so it gets one more iteration, or a rest."""
        rows, standstill = trace.rows, self._standstill
        wait = standstill.patience(rows) if standstill.may_rest else 1
        if len(rows) <= wait:
            return False
        last, before = rows[-1], rows[-1 - wait]
        rejected = before.get("alpha") == 0 and np.any(before["d"])  # a trust region will try again, shorter
        return np.array_equal(last["x"], before["x"]) and not rejected

    def last_word(self, trace: Trace, proposed: Outcome) -> Outcome:
        if not trace.rows or proposed.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return proposed
        point = trace.iterate(-1)
        for words, opposite in _UNDER_MAXIMIZE.items() if self.problem.maximize else ():
            proposed = replace(proposed, reason=proposed.reason.replace(words, opposite))
        if proposed.status is Status.DIVERGED and self._first_move == 0:
            proposed = Outcome(Status.STALLED, proposed.reason)
        is_stuck = proposed.status is Status.STALLED
        finding = assess(self.problem, point, replace(self.tolerance, exhausted=True, is_stuck=is_stuck))
        if finding.optimal and (self.ready is None or self.ready(point)):
            return self._converged(trace, finding)
        period = cycle_length(trace)
        cycle = f"The iterates repeat in a cycle of length {period}." if period else ""
        length = self._standstill.length
        is_cut_short = proposed.status is Status.MAX_ITERATIONS and length > 1
        rest = f"The last {length} iterations changed nothing." if is_cut_short else ""
        reason = " ".join(filter(None, [proposed.reason, rest or cycle, "" if finding.optimal else finding.reason]))
        return self._unless_unbounded(trace, Outcome(proposed.status, reason))

    def _unless_unbounded(self, trace: Trace, otherwise: Outcome) -> Outcome:
        finite = [row for row in trace.rows[-3:] if math.isfinite(row["f"]) and np.all(abs(row["x"]) < 1e100)]
        # With constraints the search is costly, and a spent budget is no sign of unboundedness.
        is_cut_short = self.problem.constraints and otherwise.status is Status.MAX_ITERATIONS
        if is_cut_short or not finite or finite[-1]["x"].dtype == object:
            return otherwise
        x = finite[-1]["x"]
        verdict = ray_verdict(self.problem, x, x - trace.rows[0]["x"])
        return verdict.outcome if verdict else otherwise


def _bytes_of(records: Sequence[Record]) -> int:
    fields = (value for record in records for value in vars(record.step).values())
    return 1 + sum(
        value.nbytes if isinstance(value, np.ndarray) else 36 * len(value)
        for value in fields
        if isinstance(value, np.ndarray | tuple)
    )


def cycle_length(trace: Trace, longest: int = 24) -> int | None:
    """The period, if the last iterates go round a cycle far more exactly than they move."""
    points = np.array([row["x"] for row in trace.rows[-3 * longest :]])
    for period in range(2, len(points) // 3 + 1):
        recent = points[-3 * period :]
        drift, stride = abs(recent[period:] - recent[:-period]).max(), abs(np.diff(recent, axis=0)).max()
        if stride > AGREEMENT * abs(recent).max() and drift <= 10 * NEGLIGIBLE * stride:
            return period
    return None
