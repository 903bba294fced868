"""The barrier method's gap against the Newton steps that it has cost. Each tread is one centring."""

import numpy as np

from tutor.algorithms.parts.centring_stage import CentringMove
from tutor.debugger.moment import Moment
from tutor.figures.marks import SERIES, Line, Mark, Plot, Points
from tutor.figures.plane import View
from tutor.trace import Vector

TITLE = "Staircase"


def draw(moment: Moment, view: View) -> Plot | None:
    marks: list[Mark] = []
    for owner, role in zip((moment, *view.others), SERIES):
        spent, gaps = _treads(owner)
        if len(gaps):
            label = owner.study.heading() if view.others else ""
            now = spent[-1] + len(owner.steps(CentringMove))
            x, y = np.append(np.repeat(spent, 2)[1:], now), np.repeat(gaps, 2)
            marks += [Line(x, y, role, label), Points([now], gaps[-1:], role)]
    return Plot("Gap against Newton steps", marks, "Newton steps", "gap", log_y=True, counts=True) if marks else None


def _treads(moment: Moment) -> tuple[Vector, Vector]:
    """A method with no inner loop spends one Newton step on each iteration."""
    rows = moment.trace.rows[: moment.k + 1]
    spent = np.cumsum([row.get("newton_steps", int(k > 0)) for k, row in enumerate(rows)])
    known = [k for k, row in enumerate(rows) if row["gap"]]
    return spent[known], np.array([rows[k]["gap"] for k in known], dtype=float)
