"""Why branching helps: a concave parabola, its chord, and the two shorter chords that replace it."""

import numpy as np

from tutor.algorithms.support.search_tree import Branch, Range
from tutor.course.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Points
from tutor.figures.plane import View

TITLE = "Chords"


def draw(moment: Moment, view: View) -> Plot | None:
    step = _latest(moment)
    if step is None:
        return None
    ends = np.array([step.low, step.high])
    t = np.linspace(step.low, step.high, 61)
    marks: list[Mark] = [
        Line(t, step.curvature * t**2 / 2, "path", "concave term"),
        Line(ends, step.curvature * ends**2 / 2, "bound", "chord"),
    ]
    if isinstance(step, Branch):
        knots = np.insert(ends, 1, step.cut)
        heights = step.curvature * knots**2 / 2
        marks += [Line(knots, heights, "model", "after the cut"), Points(knots[1:2], heights[1:2], "current", "cut")]
    return Plot(f"Node {step.parent if isinstance(step, Branch) else 0}", marks, step.along, "−½μt²")


def _latest(moment: Moment) -> Branch | Range | None:
    """The cut that is being made or was made last; before the first, the root's latest range."""
    records = moment.trace.records
    steps = (records[position].step for position in range(moment.position, -1, -1))
    return next((step for step in steps if isinstance(step, Branch | Range)), None)
