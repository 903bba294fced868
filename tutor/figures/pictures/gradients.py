"""−∇f beside the gradients of the active constraints. At a KKT point it lies in the cone that they generate."""

from dataclasses import replace

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.duals import NEAR, point_and_multipliers
from tutor.figures.marks import Mark, Plot, Role, Window
from tutor.figures.plane import Plane, View
from tutor.problems import Problem
from tutor.trace import Vector

TITLE = "Gradients"


def applies(problem: Problem) -> bool:
    return problem.n == 2 and bool(problem.constraints)


def draw(moment: Moment, view: View) -> Plot | None:
    """Only directions matter to a cone, so the arrows have fixed lengths. That of −∇f is longer, to show past them."""
    if not applies(moment.problem) or (found := point_and_multipliers(moment)) is None:
        return None
    x, rows, plane = found[0], moment.problem.constraints, Plane(moment, view)
    plot, window = plane.landscape("Directions of the gradients", direction=False), plane.window
    length = 0.16 * max(window.right - window.left, window.top - window.bottom)

    def arrow(vector: Vector, reach: float, role: Role, label: str) -> list[Mark]:
        size = np.linalg.norm(vector)
        return [plane.arrow(x, x + reach * vector / size, role, label)] if 0 < size < np.inf else []

    marks = list(plot.marks)
    reached = np.flatnonzero(rows.is_equality | (rows.values(x) >= -NEAR * (1 + abs(rows.rhs))))
    for place, normal in enumerate(rows.jacobian(x)[reached]):
        marks += arrow(normal, length, "third", "" if place else "gradients of the constraints")
    descent = "∇f" if moment.problem.maximize else "−∇f"
    marks += arrow(-moment.problem.objective.gradient(x), 1.4 * length, "current", descent)
    low = np.minimum((window.left, window.bottom), x - 1.5 * length)
    high = np.maximum((window.right, window.top), x + 1.5 * length)
    return replace(plot, marks=marks, window=Window(low[0], high[0], low[1], high[1]))
