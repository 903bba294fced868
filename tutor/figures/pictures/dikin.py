"""The Dikin ellipsoid at the iterate and at a few earlier ones: always inside, and flattened against the boundary."""

from dataclasses import replace
from typing import Any

import numpy as np

from tutor.algorithms.methods.path_following.steps import NearPath
from tutor.debugger.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Role, Window
from tutor.figures.plane import Plane, View
from tutor.numerics.tolerances import TINY
from tutor.trace import Matrix, Vector

TITLE = "Dikin"
_ANGLES = np.linspace(0, 2 * np.pi, 97)
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def draw(moment: Moment, view: View) -> Plot | None:
    plane = Plane(moment, replace(view, axes=(0, 1)))
    plot = plane.landscape("The Dikin ellipsoid", levels=plane.n == 1)
    point = moment.iterate
    if not isinstance(point, NearPath):
        steps: list[Any] = [record.step for record in moment.recent if hasattr(record.step, "point")]
        if not steps:
            return plot
        points = [moment.problem.x0, *(step.point for step in steps)]
        plot.marks += [plane.line(points, "second", "to the path"), plane.points(points[-1], "current", plane.letter)]
        if (shadow := getattr(steps[-1], "shadow", None)) is not None:
            plot.marks.append(_outline(plane, points[-1], shadow, "model", "ellipsoid"))
        return plot
    # t about triples between the earlier ones.
    stride = max(1, round(1.1 / np.log1p(moment.run.chosen.values["gamma"] / point.nu**0.5)))
    earlier = moment.trace.rows[: min(moment.k, 4 * stride) : stride]
    marks: list[Mark] = [_outline(plane, row["x"], row["shadow"], "level") for row in earlier]
    marks.append(_outline(plane, point.x, point.shadow, "model", "its shadow" if plane.n > 2 else "ellipsoid"))
    window = plot.window
    if window and plane.n > 1 and not view.follow:
        first = _outline(plane, moment.trace.rows[0]["x"], moment.trace.rows[0]["shadow"], "level")
        x, y = np.append(first.x, window[:2]), np.append(first.y, window[2:])
        window = Window(x.min(), x.max(), y.min(), y.max()).zoomed(0.95)
    return replace(plot, marks=[*plot.marks, *marks], window=window)


def _outline(plane: Plane, x: Vector, shadow: Matrix, role: Role, label: str = "") -> Line:
    if plane.n == 1:
        return plane.ellipse(x, 1 / np.maximum(shadow, TINY), 1.0, role, label)
    squares, axes = np.linalg.eigh(shadow)
    rim = axes @ (np.sqrt(np.maximum(squares, 0))[:, None] * _CIRCLE)
    return Line(x[0] + rim[0], x[1] + rim[1], role, label)
