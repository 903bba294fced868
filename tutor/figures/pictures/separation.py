"""A projection: the set, the point z, and the line through x that is perpendicular to z − x."""

from dataclasses import replace

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Contours, Mark, Plot, Region, Window
from tutor.figures.plane import Plane, View
from tutor.problems import Problem

TITLE = "Separation"


def applies(problem: Problem) -> bool:
    """The objective must be a positive multiple of ‖x − z‖², plus a constant, in the plane."""
    if problem.n != 2 or (f := problem.objective.quadratic) is None:
        return False
    return bool(f.P[0, 0] > 0 and np.array_equal(f.P, f.P[0, 0] * np.eye(2)))


def draw(moment: Moment, view: View) -> Plot | None:
    problem, point, f = moment.problem, moment.iterate, moment.problem.objective.quadratic
    if point is None or f is None or not applies(problem):
        return None
    plane, x, z = Plane(moment, view), point.x, -f.q / f.P[0, 0]
    plot = plane.landscape(levels=False, direction=False)
    # The solution is left out, since the reader is to find it by the angle.
    marks: list[Mark] = [mark for mark in plot.marks if isinstance(mark, Region)]
    marks += [replace(mark, role="constraint", label="") for mark in plot.marks if isinstance(mark, Contours)]
    shown = np.array([problem.x0, plane.origin, z])
    centre, reach = (shown.min(axis=0) + shown.max(axis=0)) / 2, 0.9 * float(np.ptp(shown, axis=0).max()) or 1.0
    if distance := np.linalg.norm(z - x):
        along = 4 * reach * np.array([x[1] - z[1], z[0] - x[0]]) / distance
        marks += [plane.line([x - along, x + along], "bound", "perpendicular"), plane.arrow(x, z, label="z − x")]
    marks += [plane.points(z, "second", "z"), plane.points(x, "current", "x")]
    window = Window(centre[0] - reach, centre[0] + reach, centre[1] - reach, centre[1] + reach)
    return replace(plot, title="The line through x, perpendicular to z − x", marks=marks, window=window, equal=True)
