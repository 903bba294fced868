"""The trials of a search on ‖r‖, against the line that they must get under."""

import numpy as np

from tutor.algorithms.parts.residual_search import ResidualAccept, ResidualTrial
from tutor.debugger.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Points, Window
from tutor.figures.plane import View

TITLE = "Search"
OF_ONE_STEP = True


def draw(moment: Moment, view: View) -> Plot | None:
    trials = moment.steps(ResidualTrial)
    trials = [trial for trial in trials if trial.start == trials[-1].start]
    first = trials[0] if trials else moment.upcoming(ResidualTrial)
    if first is None or not first.start > 0:
        return None
    c1, reach = (1 - first.limit / first.start) / first.alpha, 1.05 * first.alpha
    top = min(max([1.0, *(t.reached / t.start for t in trials if np.isfinite(t.reached))]), 3) * 1.1
    marks: list[Mark] = [
        Line([0, reach], [1, 1 - reach], "model", "if r were linear"),
        Line([0, reach], [1, 1 - c1 * reach], "bound", "asked for"),
    ]
    taken = [t for t in trials if isinstance(t, ResidualAccept)]
    outside = [t.alpha for t in trials if not np.isfinite(t.reached)]
    if rejected := [t for t in trials if t not in taken and np.isfinite(t.reached)]:
        heights = [min(t.reached / t.start, top) for t in rejected]
        marks.append(Points([t.alpha for t in rejected], heights, "rejected", "rejected"))
    if outside:
        marks.append(Points(outside, [top] * len(outside), "fourth", "outside the domain"))
    if taken:
        marks.append(Points([taken[0].alpha], [taken[0].reached / first.start], "accepted", "taken"))
    return Plot("‖r‖ along the step", marks, "step α", "‖r₊‖/‖r‖", window=Window(0, reach, -0.1, top * 1.05))
