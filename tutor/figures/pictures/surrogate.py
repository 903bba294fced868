"""f and SCA's convex surrogate along the line of the step."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Points
from tutor.figures.plane import View
from tutor.language.printing import show_name
from tutor.numerics.tolerances import AGREEMENT, CLEAR
from tutor.problems import Constraints
from tutor.trace import Vector

TITLE = "Surrogate"
OF_ONE_STEP = True


def draw(moment: Moment, view: View) -> Plot | None:
    problem, point, N = moment.problem, moment.iterate, moment.run.launch.constants.get("N")
    if point is None or N is None:
        return None
    x, (d, step) = point.x, _line(moment)
    low, high = _feasible_stretch(problem.constraints, x, d)
    left, right = max(low, -2.0), min(high, 3.0)
    if problem.n == 1 and np.isfinite(high - low):
        left, right = low, high
    margin = 0.15 * (right - left) or 1.0
    sign = -1 if problem.maximize else 1

    def place(s: Vector) -> Vector:
        return x[0] + s * d[0] if problem.n == 1 else s

    def f(s: Vector) -> Vector:
        return sign * problem.objective.values(x + np.outer(s, d))

    def u(s: Vector) -> Vector:
        return f(s) + sign * s**2 * (d @ N @ d) / 2

    wide = np.linspace(left - margin, right + margin, 81)
    inside = np.clip(wide, low, high)
    here, ends = np.zeros(1), np.array([end for end in (low, high) if left <= end <= right])
    marks: list[Mark] = [
        Line(place(wide), f(wide), "level"),
        Line(place(inside), f(inside), "path", "f, where feasible"),
        Line(place(wide), u(wide), "model", "surrogate"),
    ]
    if len(ends):
        marks.append(Points(place(ends), f(ends), "active", "boundary"))
    if step and moment.horizon > moment.k:
        marks.append(Points(place(here + 1), u(here + 1), "accepted", "its best point"))
    marks.append(Points(place(here), f(here), "current", "x"))
    x_label = show_name(problem.variables[0]) if problem.n == 1 else "s in x + s d"
    return Plot(f"The surrogate {'under' if problem.maximize else 'over'} f", marks, x_label, "f")


def _line(moment: Moment) -> tuple[Vector, bool]:
    """The direction to draw along, and whether it is this iteration's step. A short step is stretched."""
    rows, k = moment.trace.rows, moment.k
    moment.trace.reach_iteration(k + 1)
    if (escape := rows[k].get("escape")) is not None:
        return escape, False
    shortest = 1e-2 * abs(rows[k]["x"]).max()  # along a much shorter step, the axis could not show how f changes
    for j in range(k, max(k - 100, -1), -1):
        if "d" in rows[j] and (length := abs(rows[j]["d"]).max()) > CLEAR * shortest:
            return rows[j]["d"] * max(1, shortest / length), j == k and length >= shortest
    return np.eye(moment.problem.n)[0], False


def _feasible_stretch(constraints: Constraints, x: Vector, d: Vector) -> tuple[float, float]:
    rows = constraints.inequalities
    slacks, rates = np.maximum(-rows.values(x), 0), rows.matrix @ d
    noise = AGREEMENT * (abs(rows.matrix) @ abs(d))
    ratios = slacks / rates
    return ratios[rates < -noise].max(initial=-np.inf), ratios[rates > noise].min(initial=np.inf)
