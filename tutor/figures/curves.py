"""The pictures that a lesson describes in TOML: formulas along the run."""

import numpy as np

from tutor.course.entries import Curves
from tutor.debugger.moment import Moment
from tutor.figures.marks import SERIES, Line, Mark, Plot, Points, Role
from tutor.figures.plane import View
from tutor.language import FormulaError
from tutor.trace import Vector


def curve(x: Vector, y: Vector, role: Role, label: str, stairs: bool = False) -> list[Mark]:
    """A line with a dot on its newest value."""
    known = np.flatnonzero(np.isfinite(x + y))
    if not len(known):
        return []
    line = Line(np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1], role, label) if stairs else Line(x, y, role, label)
    return [line, Points(x[known[-1:]], y[known[-1:]], role)]


def draw_curves(entry: Curves, moment: Moment, view: View) -> Plot | None:
    wanted = [(moment, label, formula) for label, formula in entry.curves.items()]
    wanted += [(other, other.study.heading(), wanted[0][2]) for other in view.others]
    marks: list[Mark] = []
    for i, (owner, label, formula) in enumerate(wanted):
        try:
            x, y = owner.series(entry.against), owner.series(formula)
        except FormulaError:
            continue  # this method or problem has no such name
        marks += curve(x, y, SERIES[i % len(SERIES)], label, entry.stairs)
    if not marks:
        return None
    x_label = entry.x_label or ("iteration k" if entry.against == "k" else entry.against)
    y_label = entry.y_label or (next(iter(entry.curves)) if len(entry.curves) == 1 else entry.title.lower())
    title = entry.title + " (in minimising −f)" * (moment.problem.maximize and not entry.log)
    return Plot(title, marks, x_label, y_label, log_y=entry.log, counts=entry.against == "k")
