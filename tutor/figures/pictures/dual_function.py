"""The dual function of a strictly convex QP with one constraint, below the optimal value."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.duals import point_and_multipliers
from tutor.figures.marks import Line, Mark, Plot, Points
from tutor.figures.plane import View
from tutor.problems import Problem
from tutor.trace import Vector

TITLE = "Dual function"


def applies(problem: Problem) -> bool:
    f, rows = problem.objective.quadratic, problem.constraints
    if f is None or problem.maximize or len(rows) != 1 or rows.curved:
        return False
    return bool(rows.matrix.any() and f.eigenvalues.min() > 0)


def draw(moment: Moment, view: View) -> Plot | None:
    problem = moment.problem
    if not applies(problem) or (f := problem.objective.quadratic) is None:
        return None
    rows = problem.constraints
    a, free = rows.matrix[0], np.linalg.solve(f.P, -f.q)
    slope, curvature = rows.values(free)[0], a @ np.linalg.solve(f.P, a)

    def dual(y: Vector) -> Vector:
        return f(free) + slope * y - curvature * y**2 / 2

    least = -np.inf if rows.is_equality[0] else 0.0
    best = np.array([max(slope / curvature, least)])
    reach = 1.25 * abs(slope / curvature) or 1.0
    y = np.linspace(max(best[0] - reach, least), best[0] + reach, 101)
    marks: list[Mark] = [
        Line(y, dual(y), "model", "dual function"),
        Line(y[[0, -1]], dual(best).repeat(2), "bound", "p*"),
    ]
    if (found := point_and_multipliers(moment)) and found[2]:
        marks.append(Points(found[1], dual(found[1]), "current", "the method's multiplier"))
    return Plot("Lower bounds on p*", marks, "v" if rows.is_equality[0] else "λ", "lower bound")
