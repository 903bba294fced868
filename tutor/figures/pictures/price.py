"""What a small violation costs each of the two methods: the condition number, or σ where the Hessian is singular."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import SERIES, Line, Mark, Plot, Points
from tutor.figures.penalty_runs import penalty_runs
from tutor.figures.plane import View
from tutor.numerics.tolerances import EPS

TITLE = "Condition"


def draw(moment: Moment, view: View) -> Plot | None:
    if not (runs := penalty_runs(moment)):
        return None
    telling = all(1 < row["condition"] < np.inf for rows in runs.values() for row in rows[:1])
    field, label = ("condition", "condition number") if telling else ("sigma", "σ")
    marks: list[Mark] = []
    for (name, rows), role in zip(runs.items(), SERIES):
        digits = [-np.log10(max(float(np.linalg.norm(row["c"])), EPS / 2)) for row in rows]
        price = [row[field] for row in rows]
        marks += [Line(digits, price, role, name), Points(digits, price, role)]
    return Plot("The cost of feasibility", marks, "digits of feasibility, −log₁₀‖c‖", label, log_y=True)
