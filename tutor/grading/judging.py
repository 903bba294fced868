"""A student's trajectory, held against the method's on the same problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch
from tutor.algorithms.core.driver import Run
from tutor.claims.claim import Claim
from tutor.claims.monitor import Monitor
from tutor.claims.run_names import RunNames
from tutor.grading.program import Trajectory
from tutor.language import show_value
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, SIX_DIGITS
from tutor.problems import Problem
from tutor.trace import Budget, Iterate, Trace
from tutor.trace.recorder import NoReferee

Points = Sequence[Mapping[str, Sequence[float]]]
# A run may stop once it has come this near the end of the model's, as a share of the whole way.
NEAR_THE_END = 1e-3


@dataclass(frozen=True)
class Departure:
    k: int
    text: str


class Reference:
    """The model's trajectory. Only its first `settled` points are binding: after those, correct solutions differ."""

    def __init__(
        self, problem: Problem, model: Trajectory, others: Sequence[Trajectory], tolerance: float, stops: bool = False
    ) -> None:
        self.problem, self.tolerance, self.stopped = problem, tolerance, model.stopped
        self.must_stop = stops and model.stopped
        self.scale = {
            name: max(float(abs(np.array(point[name])).max(initial=AGREEMENT)) for point in model.points)
            for name in model.points[0]
        }
        self.points = self._distinct(model.points)
        agreed = [self._agreed(self._aligned(other.points), tolerance / 20) for other in others]
        self.settled = min([len(self.points), *agreed])
        self.must_stop &= all(len(self._aligned(other.points)) == self.settled for other in (model, *others))

    def _differing(self, one: Any, other: Any, tolerance: float) -> str | None:
        for name, scale in self.scale.items():
            a, b = np.array(one[name]), np.array(other[name])
            if a.shape != b.shape or not abs(a - b).max(initial=0) <= tolerance * scale:
                return name
        return None

    def _distinct(self, points: Points) -> Points:
        """A step that does not move may be yielded or not."""
        return [p for i, p in enumerate(points) if not i or self._differing(p, points[i - 1], NEGLIGIBLE)]

    def _aligned(self, points: Points) -> Points:
        points = self._distinct(points)
        skips_start = len(self.points) > 2 and points and self._differing(points[0], self.points[0], self.tolerance)
        if skips_start and not self._differing(points[0], self.points[1], self.tolerance):
            return [self.points[0], *points]
        return points

    def _agreed(self, points: Points, tolerance: float) -> int:
        pairs = enumerate(zip(points, self.points))
        return next((k for k, (a, b) in pairs if self._differing(a, b, tolerance)), len(self.points))

    def follows(self, trajectory: Trajectory, other: Trajectory) -> bool:
        """Whether two trajectories make the same first moves."""
        pairs = list(zip(self._aligned(trajectory.points), self._aligned(other.points)))[
            : self._first_departure(trajectory) + 2
        ]
        alike = len(pairs) > self._first_departure(trajectory) or len(trajectory.points) == len(other.points)
        return alike and not any(self._differing(a, b, self.tolerance) for a, b in pairs)

    def _first_departure(self, trajectory: Trajectory) -> int:
        return self._agreed(self._aligned(trajectory.points), self.tolerance)

    def departure(self, trajectory: Trajectory) -> Departure | None:
        points = self._aligned(trajectory.points)
        if not points:
            return Departure(0, "It yields no point.")
        k, arrived = self._first_departure(trajectory), self._has_arrived(points[-1])
        if k < min(self.settled, len(points)):
            name = self._differing(points[k], self.points[k], self.tolerance) or "x"
            yours, ours = (show_value(np.array(point[name])) for point in (points[k], self.points[k]))
            text = f"It departs from the method at iteration {k}: {name} = {yours}, where the method has {ours}."
            jumped = arrived and len(points) <= k + 1 < self.settled
            return Departure(k, text + " Yield every iterate, not only the solution." * jumped)
        if self.must_stop and len(points) != self.settled:
            last, end = len(points) - 1, self.settled - 1
            if last > end:
                return Departure(end, f"It goes on past iteration {end}, where the stopping test is met.")
            return Departure(last, f"It ends at iteration {last}, but the stopping test is first met at {end}.")
        if len(points) < self.settled and not arrived:
            how = "stops" if trajectory.stopped else "stands still"
            return Departure(len(points) - 1, f"It {how} after iteration {len(points) - 1}, before it has converged.")
        if self.settled < len(self.points) and self._has_converged() and not arrived:
            return Departure(self.settled - 1, f"After iteration {self.settled - 1} it does not reach the solution.")
        return None

    def _has_converged(self) -> bool:
        return self.stopped or not self._differing(self.points[-1], self.points[len(self.points) * 3 // 4], SIX_DIGITS)

    def _has_arrived(self, point: Any) -> bool:
        x, first, last = (np.array(p["x"]) for p in (point, self.points[0], self.points[-1]))
        way = abs(first - last).max()
        return x.shape == last.shape and bool(
            abs(x - last).max() <= NEAR_THE_END * way + self.tolerance * self.scale["x"]
        )

    def broken_invariant(
        self, trajectory: Trajectory, invariants: Mapping[str, str], constants: Mapping[str, Any]
    ) -> str:
        f, xs = self.problem.objective, [np.array(point["x"]) for point in self._aligned(trajectory.points)]
        if not xs or any(x.shape != (self.problem.n,) for x in xs):
            return ""
        launch = Launch((Iterate(x, f(x), f.gradient(x)) for x in xs), constants)
        run = Run(Algorithm("yours", lambda *_: launch, lambda _: None, noise=self.tolerance / 10), self.problem)
        run.trace = Trace(launch.steps, NoReferee(), Budget(len(xs)))
        for says, claim in invariants.items():
            monitor = Monitor(RunNames(run), Claim(claim, "yours"))
            monitor.scan(len(xs) - 1)
            if broken := monitor.first_broken:
                place = ", ".join(f"{name} = {value}" for name, value in broken.indices.items())
                return f"It breaks an invariant{f' at {place}' if place else ''}: {says}, that is {monitor.text}."
        return ""
