"""A function of one variable with its tangent at x, and the quadratic bounds that have the curvatures m and M."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Graph, Mark, Plot, Points, Role, Window
from tutor.figures.plane import Plane, View
from tutor.language.printing import show_name
from tutor.problems import Problem

TITLE = "Bounds"


def applies(problem: Problem) -> bool:
    if problem.n != 1 or problem.maximize or not problem.smooth:
        return False
    return all(bound is not None and np.isfinite(bound) for bound in (problem.facts.m, problem.facts.M))


def draw(moment: Moment, view: View) -> Plot | None:
    problem, point, f = moment.problem, moment.iterate, moment.problem.objective
    m, M = problem.facts.m, problem.facts.M
    if point is None or m is None or M is None or not applies(problem):
        return None
    x, value, slope = point.x[0], f(point.x), f.gradient(point.x)[0]

    def touching(curvature: float, role: Role, label: str) -> Graph:
        return Graph(lambda y: value + slope * (y - x) + curvature * (y - x) ** 2 / 2, role, label)

    marks: list[Mark] = [
        touching(0, "level", "tangent"),
        touching(m, "bound", "lower bound (m)"),
        touching(M, "model", "upper bound (M)"),
        Graph(lambda y: f.values(y[:, None]), "path", "f"),
        Points([x], [value], "current", "x"),
    ]
    # The start sets the window, so that f stands still while x moves.
    centre = Plane(moment, view).origin
    reach = 1.6 * abs(problem.x0[0] - centre[0]) or 1.0
    low = f(centre)
    height = abs(f(problem.x0) - low) or 1.0
    window = Window(centre[0] - reach, centre[0] + reach, low - 1.7 * height, low + 2.2 * height)
    return Plot("f between its quadratic bounds", marks, show_name(problem.variables[0]), "f", window=window)
