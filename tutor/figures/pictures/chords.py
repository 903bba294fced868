"""Why branching helps: a concave parabola, its chord, and the two shorter chords that replace it."""

import numpy as np

from tutor.algorithms.methods.nonconvex_qp.search_tree import Branch, Range
from tutor.debugger.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Points
from tutor.figures.plane import View
from tutor.trace import Vector

TITLE = "Chords"


def draw(moment: Moment, view: View) -> Plot | None:
    step = _latest(moment)
    if step is None:
        return None
    low, high, mu = step.low, step.high, -step.curvature

    def above_chord(t: Vector) -> Vector:  # drawn as it is, a short arc could not be told from its chord
        return mu * (t - low) * (high - t) / 2

    t = np.linspace(low, high, 61)
    marks: list[Mark] = [Line(t, above_chord(t), "path", "−½μt²"), Line([low, high], [0, 0], "bound", "chord")]
    if isinstance(step, Branch):
        knots = np.array([low, step.cut, high])
        heights = above_chord(knots)
        marks += [Line(knots, heights, "model", "new chords"), Points(knots[1:2], heights[1:2], "current", "cut")]
    node = step.parent if isinstance(step, Branch) else 0
    return Plot(f"A concave term in node {node}", marks, f"t = {step.along}", "height over the chord")


def _latest(moment: Moment) -> Branch | Range | None:
    """The cut that is being made or was made last; before the first, the root's latest range."""
    records = moment.trace.records
    steps = (records[position].step for position in range(moment.position, -1, -1))
    return next((step for step in steps if isinstance(step, Branch | Range)), None)
