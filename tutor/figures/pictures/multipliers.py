"""Each constraint in the user's own text, with its slack and its multiplier. The active ones are lit."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.duals import NEAR, active_rows, point_and_multipliers
from tutor.figures.marks import Table
from tutor.figures.plane import View
from tutor.language import show_number
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE

TITLE = "Multipliers"
MOST_ROWS = 40


def draw(moment: Moment, view: View) -> Table | None:
    if (found := point_and_multipliers(moment)) is None:
        return None
    x, y, own = found
    rows = moment.problem.constraints
    c, active = rows.values(x), active_rows(moment, x)
    violated = rows.violations(x) > NEAR * (1 + abs(rows.rhs))
    negative = ~rows.is_equality & (y < -AGREEMENT * abs(y).max())
    # An active-set method leaves some rows out of its working set although they have no slack.
    tight = active | (abs(c) <= NEGLIGIBLE * (abs(rows.matrix) @ abs(x) + abs(rows.rhs)))
    words = ["violated", "negative", "equality", "active", "active, not in W"]
    states = np.select([violated, negative, rows.is_equality, active, tight], words, "inactive")
    shown = np.arange(len(rows))
    caption = f"{(tight & ~rows.is_equality).sum()} of {len(rows.inequalities)} inequalities are active. " * bool(
        rows.inequalities
    )
    if len(rows) > MOST_ROWS:
        shown = np.lexsort((-abs(y), rows.is_equality, ~(violated | negative)))[:MOST_ROWS]
        caption += f"These are {MOST_ROWS} of {len(rows)} rows: faults first, then large multipliers. "
    cells = [(rows.labels[i], show_number(0.0 - c[i], 3), _signed(y[i]), str(states[i])) for i in shown]
    title = f"Multipliers at k = {moment.k}" + ("" if own else " (best fit)")
    lit = np.flatnonzero(active[shown]).tolist()
    return Table(title, ("constraint", "slack", "multiplier", ""), cells, lit, caption.strip(), spare=(3, 1))


def _signed(value: float) -> str:
    return "+" * bool(value > 0) + show_number(value + 0.0, 4)
