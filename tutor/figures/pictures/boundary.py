"""How far a primal-dual step may go: the slacks and multipliers that shrink along it, as shares of their size."""

import numpy as np

from tutor.algorithms.methods.interior_point.primal_dual_steps import Direction
from tutor.algorithms.parts.residual_search import ResidualAccept, ResidualReject
from tutor.debugger.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Points, Role, Window
from tutor.figures.plane import View
from tutor.language import show_number

TITLE = "Boundary"
OF_ONE_STEP = True
MOST_LINES = 6


def draw(moment: Moment, view: View) -> Plot | None:
    direction, rows = moment.latest(Direction) or moment.upcoming(Direction), moment.problem.constraints
    if direction is None or moment.k < 0 or not rows.inequalities:
        return None
    row, labels = moment.trace.rows[moment.k], rows.inequalities.labels
    here = np.concatenate([row["s"], row["multipliers"][~rows.is_equality]])
    free = np.tile(row["s"] > 0, 2)
    rates = np.where(free, np.concatenate([direction.ds, direction.dlambda]) / np.where(free, here, 1), 0)
    first = int(rates.argmin())
    limit = -1 / rates[first] if rates[first] < 0 else np.inf
    reach = 1.15 * (max(limit, 1) if 0.4 < limit < 2 else min(1.5 * limit, 1))
    marks: list[Mark] = []
    for offset, name, role in _KINDS:
        steepest = [offset * len(labels) + i for i in np.argsort(rates.reshape(2, -1)[offset])[:MOST_LINES]]
        for place, i in enumerate(i for i in steepest if i != first and rates[i] < 0):
            marks.append(Line([0, reach], [1, 1 + reach * rates[i]], role, name * (place == 0)))
    blocker = f"{'λ' if first >= len(labels) else 's'} of {labels[first % len(labels)]}"
    marks.append(Line([0, reach], [1, 1 + reach * rates[first]], "active", blocker))
    marks.append(Line([0, reach], [0, 0], "constraint"))
    for kind, role, label in ((ResidualReject, "rejected", "rejected"), (ResidualAccept, "accepted", "taken")):
        if alphas := [trial.alpha for trial in moment.steps(kind)]:
            marks.append(Points(alphas, 1 + np.array(alphas) * rates[first], role, label))
    title = f"The boundary is at α = {show_number(limit, 3)}" if np.isfinite(limit) else "No boundary lies this way"
    return Plot(
        title, marks, "step α", "fraction left", window=Window(0, reach, -0.15, 1.1 + reach * max(rates[first], 0))
    )


_KINDS: tuple[tuple[int, str, Role], ...] = ((0, "slacks", "path"), (1, "multipliers", "fourth"))
