"""The problem seen in two of its variables: level sets, constraints and the path. For n = 1, its graph."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tutor.algorithms.parts.line_search import Reject, Trial
from tutor.certificates.solution import solution_of
from tutor.debugger.moment import Moment
from tutor.debugger.unknowns import point_name
from tutor.errors import InputError
from tutor.figures.duals import active_rows
from tutor.figures.feasible_region import FeasibleRegion, Values, extreme_points
from tutor.figures.marks import SERIES, Arrow, Contours, Graph, Line, Mark, Plot, Points, Role, Window
from tutor.language.printing import show_name
from tutor.numerics.tolerances import AGREEMENT, FACTOR_ERROR
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Iterate, Matrix, Move, Vector

# Variables whose ranges differ by more than this are in different units, and equal scales would mean nothing.
MOST_UNEVEN = 100
PREVIEW = 12


@dataclass(frozen=True)
class View:
    """What the reader chose: the two variables to show, whether to follow the iterates in, and runs to show beside.

    With `whole`, the window holds all of the path so far. With `to_scale`, even a narrow valley keeps its shape,
    and unless the view `keeps_axes`, it is laid along the page.
    """

    axes: tuple[int, int] = (0, 1)
    follow: bool = False
    others: Sequence[Moment] = ()
    whole: bool = False
    to_scale: bool = False
    keeps_axes: bool = False


class Plane:
    """Turns points and functions of all n variables into marks. For n > 2 it is the slice through the solution."""

    def __init__(self, moment: Moment, view: View) -> None:
        self.moment, self.view, self.problem = moment, view, moment.problem
        self.n, self.letter = self.problem.n, point_name(self.problem)
        self.axes = [0] if self.n == 1 else [axis % self.n for axis in view.axes]

    @cached_property
    def solution(self) -> Vector | None:
        xstar = solution_of(self.problem).xstar
        return xstar if xstar is not None and np.all(abs(xstar) < 1e100) else None

    @cached_property
    def origin(self) -> Vector:
        return np.asarray(self.problem.x0 if self.solution is None else self.solution, dtype=float)

    def project(self, points: Any) -> tuple[Vector, Vector]:
        """The two coordinates of one point or of rows of points. For n = 1 the second is f."""
        rows = np.asarray(points, dtype=float).reshape(-1, self.n)
        if self.n == 1:
            return rows[:, 0], self.problem.in_users_sense(self.problem.objective.values(rows))  # type: ignore[arg-type,return-value]
        return rows[:, self.axes[0]], rows[:, self.axes[1]]

    def lift(self, pairs: Matrix) -> Matrix:
        """The points of the slice that have these coordinates."""
        points = np.tile(self.origin, (len(pairs), 1))
        points[:, self.axes] = pairs[:, : len(self.axes)]
        return points

    def points(self, points: Any, role: Role, label: str = "") -> Points:
        return Points(*self.project(points), role, label)

    def line(self, points: Any, role: Role, label: str = "") -> Line:
        return Line(*self.project(points), role, label)

    def arrow(self, start: Vector, end: Vector, role: Role = "direction", label: str = "") -> Arrow:
        return Arrow(*self.project([start, end]), role, label)

    def level_sets(
        self,
        values: Values,
        key: Hashable,
        levels: Sequence[float] | None = None,
        role: Role = "model",
        label: str = "",
    ) -> Mark:
        """Level curves of a function that takes rows of points; for n = 1, its graph. `key` names the function."""
        if self.n == 1:
            return Graph(lambda x: self.problem.in_users_sense(values(x[:, None])), role, label)  # type: ignore[arg-type,return-value]
        key = (key, self.problem, *self.axes)
        return Contours(lambda pairs: values(self.lift(pairs)), key, levels and tuple(levels), role, label)  # type: ignore[arg-type]

    def ellipse(self, centre: Vector, H: Matrix, radius: float, role: Role = "model", label: str = "") -> Line:
        """The outline of {x: (x − centre)ᵀH(x − centre) ≤ radius²}, cut through its centre. H must be definite."""
        if self.n == 1:
            reach, height = radius / np.sqrt(H[0, 0]), self.project(centre)[1][0]
            return Line([centre[0] - reach, centre[0] + reach], [height, height], role, label)
        curvatures, directions = np.linalg.eigh(np.nan_to_num(H[np.ix_(self.axes, self.axes)].astype(float)))
        angles = np.linspace(0, 2 * np.pi, 97)
        rim = directions @ (np.array([np.cos(angles), np.sin(angles)]) * radius / np.sqrt(curvatures)[:, None])
        return Line(centre[self.axes[0]] + rim[0], centre[self.axes[1]] + rim[1], role, label)

    def landscape(self, title: str = "Level sets and path", levels: bool = True, direction: bool = True) -> Plot:
        """The usual picture, to which a method may add marks of its own."""
        if too_large_for_dense(self.n):
            raise InputError(f"{self.n} variables are too many for level sets. The picture 'unknowns' shows them all.")
        names = [show_name(self.problem.variables[axis]) for axis in self.axes]
        marks = [self.level_sets(self.problem.objective.values, "f", role="level")] if levels else []
        marks += self._constraints()
        if self.solution is not None:
            marks.append(self.points(self.solution, "optimum", "solution" if "," in self.letter else f"{self.letter}*"))
        for other, role in zip(self.view.others, SERIES[1:]):
            if other.problem.n == self.n and other.k >= 0:
                marks += [
                    self.line(other.path, role, other.study.heading()),
                    self.points(other.path[-1], role),
                ]
        marks += self._path(direction)
        if self.n == 1:
            return Plot("Graph and path", marks, names[0], "f", window=self.window, shows_plane=True)
        equal, rows = self._is_to_scale(), self.problem.constraints
        title += f" (a slice of {self.n} variables)" * (self.n > 2)
        plot = Plot(title, marks, names[0], names[1], window=self.window, equal=equal, shows_plane=True)
        return replace(plot, stretches=bool(rows.inequalities) and not rows.curved, is_distorted=not equal)

    def _path(self, direction: bool) -> list[Mark]:
        moment, marks = self.moment, list[Mark]()
        inner = [step.x for step in moment.steps(Iterate) if len(step.x) == self.n]
        if moment.k >= 0:
            label = moment.study.heading() if self.view.others else "path"
            path = moment.path
            marks += [self.line(path, "path", label), self.points(path[:40] if self.view.whole else path[-40:], "path")]
        if len(inner) > (moment.k >= 0):
            marks.append(self.line(inner, "fifth" if self.view.others else "second", "inner steps"))
        if (search := search_line(moment)) and direction:
            x, d, trials, alpha = search
            if rejected := [x + trial.alpha * d for trial in trials if isinstance(trial, Reject)]:
                marks.append(self.points(rejected, "rejected", "rejected"))
            marks.append(self.arrow(x, x + (trials[-1].alpha if alpha is None else alpha) * d, label="direction"))
            if alpha is not None:
                marks.append(self.points(x + alpha * d, "accepted", "next"))
        if inner:
            marks.append(self.points(inner[-1], "current", self.letter))
        return marks

    def _constraints(self) -> list[Mark]:
        if not (rows := self.problem.constraints):
            return []
        region = FeasibleRegion(rows, self.axes, self.origin, self.lift, (self.problem, *self.axes))
        return region.marks(self.window, self._active())

    def _active(self) -> set[int]:
        point = self.moment.iterate
        mask = self.problem.constraints.is_equality if point is None else active_rows(self.moment, point.x)
        return set(np.flatnonzero(mask).tolist())

    @cached_property
    def window(self) -> Window:
        """Set by the opening of the run, so that it stands still; it moves only to keep the iterate in sight."""
        k = max(self.moment.k, 0)
        stage = k - k % PREVIEW if self.view.follow else 0
        window = self._frame(stage)
        x, y = self.project(self.moment.path[-1:])
        if (
            self.view.whole
            or not len(x)
            or (window.left <= x[0] <= window.right and window.bottom <= y[0] <= window.top)
        ):
            return window
        return self._frame(k - k % 4, with_start=not self.view.follow)

    def _frame(self, first: int, with_start: bool = False) -> Window:
        points = [] if self.solution is None else [self.solution]
        points += [self.problem.x0] * (with_start or first == 0)
        for moment in (self.moment, *self.view.others):
            if moment.problem.n == self.n:
                moment.trace.reach_iteration(first + PREVIEW if self.n <= 20 else first + 3)
                points += _until_blow_up([row["x"] for row in moment.trace.rows[first:][: PREVIEW + 1]], self.origin)
                points += _until_blow_up(list(moment.path), self.origin) if self.view.whole else []
        corners = self._corners(points) if first == 0 else []
        x, y = self.project([*points, *corners] or [self.origin])
        wide = first == 0 and bool(self.problem.constraints) and len(corners) < 3
        margin = 0.5 if wide or self.n == 1 else 0.07 if corners or self.view.whole else 0.15
        left, right = _padded(x, margin, np.ptp(y) * 0.2 * (self.n > 1))
        if self.n > 1:
            return Window(left, right, *_padded(y, margin, np.ptp(x) * (0.2 if self.view.to_scale else 0.4)))
        heights = self.project(np.linspace(left, right, 60))[1]
        heights = heights[np.isfinite(heights)]
        typical: Any = np.percentile(heights, [0, 85]) if len(heights) else []
        return Window(left, right, *_padded(np.concatenate([y, typical]), 0.1, 0))

    def _corners(self, points: list[Vector]) -> list[Vector]:
        """Those of the feasible set, but for any so far off that the path would shrink to a dot."""
        if self.n != 2 or not points:
            return []
        reach = 4 * max(float(np.ptp(points, axis=0).max()), AGREEMENT)
        return extreme_points(self.problem.constraints, self.origin, reach)

    def _is_to_scale(self) -> bool:
        left, right, bottom, top = self.window
        shape = (right - left) / (top - bottom)
        return 1 / 4 <= shape <= 8 or (self.view.to_scale and 1 / MOST_UNEVEN <= shape <= MOST_UNEVEN)


def lying_down(moment: Moment, view: View) -> View:
    """With the two variables exchanged, if the path would otherwise be a thin column in a wide picture."""
    if moment.problem.n < 2 or too_large_for_dense(moment.problem.n) or view.axes != (0, 1) or view.keeps_axes:
        return view
    left, right, bottom, top = Plane(moment, view).window
    return replace(view, axes=(1, 0)) if top - bottom > 3 * (right - left) else view


def _until_blow_up(points: list[Vector], centre: Vector) -> list[Vector]:
    """A diverging run would shrink its own beginning to a dot."""
    distances = [float(abs(point - centre).max()) for point in points]
    limit = min(20 * max(distances[:2], default=0), 1e100)
    return [point for point, distance in zip(points, distances) if distance <= limit]


def _padded(values: Vector, share: float, least: float) -> tuple[float, float]:
    values = values[abs(values) < 1e150]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    least = least if np.isfinite(least) else 0
    pad = max(share * (high - low), (least - (high - low)) / 2) or 1 + abs(high) / 10
    pad = max(pad, FACTOR_ERROR * abs(high))
    return float(low - pad), float(high + pad)


def search_line(moment: Moment) -> tuple[Vector, Vector, list[Trial], float | None] | None:
    """Where the present line search starts, its direction, its trials so far, and its α once that is chosen."""
    n, depth, records = moment.problem.n, moment.record.depth, moment.recent
    if not isinstance(moment.step, Trial | Move):
        return None
    opened = [i for i, r in enumerate(records) if isinstance(r.step, Iterate) and r.depth <= depth]
    move = moment.upcoming(Move)
    if not opened or move is None:
        return None
    start: Any = records[opened[-1]]
    if len(start.step.x) != n or np.shape(move.d) != (n,):
        return None
    trials = [r.step for r in records[opened[-1] :] if isinstance(r.step, Trial) and r.depth <= start.depth + 2]
    if isinstance(moment.step, Move) and any(isinstance(r.step, Move) for r in records[opened[-1] : -1]):
        trials = []  # they belong to an inner method's searches
    chosen = not isinstance(moment.step, Reject)
    return start.step.x, move.d, trials, moment.step.alpha if chosen else None
