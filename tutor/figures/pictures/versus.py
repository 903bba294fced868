"""σ, violation, multiplier and condition number of the penalty method, beside those of the augmented Lagrangian."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Table
from tutor.figures.penalty_runs import penalty_runs
from tutor.figures.plane import View
from tutor.language import show_number

TITLE = "Versus"
MOST_ITERATIONS = 5


def draw(moment: Moment, view: View) -> Table | None:
    runs = penalty_runs(moment)
    if not runs or moment.iterate is None or moment.iterate.multipliers is None:
        return None
    i = int(abs(moment.iterate.multipliers).argmax())
    cells, lit = [], []
    for name, rows in runs.items():
        for k, row in list(enumerate(rows))[-MOST_ITERATIONS:]:
            figures = ((row["sigma"], 3), (np.linalg.norm(row["c"]), 2), (row["multipliers"][i], 7))
            numbers = (show_number(value, digits) for value, digits in (*figures, (row["condition"], 2)))
            cells.append((name, str(k), *numbers))
        lit += [len(cells) - 1] * bool(rows)
    header = ("", "k", "σ", "‖c‖", "multiplier", "cond")
    caption = f"The multiplier is that of {moment.problem.constraints.labels[i]}."
    return Table("Penalty against augmented Lagrangian", header, cells, lit, caption)
