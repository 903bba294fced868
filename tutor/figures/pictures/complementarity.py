"""Each inequality as a point (slack, multiplier). On the central path all lie on one line, λs = constant."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Points, Text
from tutor.figures.plane import View
from tutor.language import show_number
from tutor.trace import Vector

TITLE = "Products"
MOST_TRAILS = 8
MOST_NAMES = 5


def draw(moment: Moment, view: View) -> Plot | None:
    rows = moment.problem.constraints.inequalities
    if not rows or moment.k < 0 or (now := _pairs(moment, moment.k)) is None:
        return None
    s, lam = now
    inside = np.isfinite(s * lam)
    if not inside.any():
        return None
    marks: list[Mark] = []
    if len(rows) <= MOST_TRAILS:
        history = np.array([pairs for k in moment.iterations[-30:] if (pairs := _pairs(moment, k)) is not None])
        marks += [Line(history[:, 0, i], history[:, 1, i], "level") for i in range(len(rows))]
    mean = float(np.mean((s * lam)[inside]))
    ends = np.array([s[inside].min() / 3, s[inside].max() * 3])
    marks.append(Line(ends, mean / ends, "bound", f"λs = {show_number(mean, 2)}"))
    for chosen, role, label in ((lam > s, "active", "λ > s, looks active"), (lam <= s, "path", "λ ≤ s")):
        if chosen.any():
            marks.append(Points(s[chosen], lam[chosen], role, label))  # type: ignore[arg-type]
    if len(rows) <= MOST_NAMES:
        marks += [Text(s[i], lam[i], f" {rows.labels[i][:14]}", "constraint") for i in _apart(s, lam, inside)]
    return Plot("Complementarity", marks, "slack s", "multiplier λ", log_x=True, log_y=True)


def _apart(s: Vector, lam: Vector, inside: Vector) -> list[int]:
    """The points that get a name: those whose names would not run into an earlier one."""
    places = np.log10([s, lam]).T
    room = np.maximum(np.ptp(places[inside], axis=0), 1) * [0.3, 0.08]
    named: list[int] = []
    for i in np.flatnonzero(inside):
        if all(np.any(abs(places[i] - places[j]) > room) for j in named):
            named.append(int(i))
    return named


def _pairs(moment: Moment, k: int) -> tuple[Vector, Vector] | None:
    """The method's own slacks if it has one for each inequality. What is not positive is NaN."""
    rows, row = moment.problem.constraints, moment.trace.rows[k]
    if row["multipliers"] is None:
        return None
    lam, s = row["multipliers"][~rows.is_equality], row.get("s")
    if s is None or np.shape(s) != lam.shape:
        s = -rows.inequalities.values(row["x"])
    positive = (s > 0) & (lam > 0)
    return np.where(positive, s, np.nan).astype(float), np.where(positive, lam, np.nan).astype(float)
