"""The trust region with its model, and the steps that were accepted and rejected."""

import numpy as np

from tutor.algorithms.methods.trust_regions.local_model import curvature
from tutor.algorithms.methods.trust_regions.steps import Centre, Ratio
from tutor.debugger.moment import Moment
from tutor.figures.marks import Plot, Window
from tutor.figures.pictures.local_model import model_contour
from tutor.figures.plane import Plane, View
from tutor.language import show_number

TITLE = "Region"


def draw(moment: Moment, view: View) -> Plot | None:
    centre, plane = moment.iterate, Plane(moment, view)
    if not isinstance(centre, Centre):
        return None
    plot = plane.landscape(direction=False)
    plot.title = f"Trust region, Δ = {show_number(centre.Delta, 3)}"
    plot.marks = [mark for mark in plot.marks if mark.label not in (plane.letter, "inner steps")]  # type: ignore[union-attr]
    earlier = [moment.trace.rows[k] for k in moment.iterations[-41:-1]]
    if rejected := [row["x"] + row["d"] for row in earlier if row["alpha"] == 0]:
        plot.marks.append(plane.points(rejected, "rejected", "rejected"))
    plot.marks.append(plane.ellipse(centre.x, np.diag(centre.D**2), centre.Delta, "bound", "region"))
    ratio = moment.latest(Ratio)
    end = None if ratio is None else centre.x + ratio.d
    plot.marks.append(model_contour(plane, centre, curvature(moment.problem.objective, centre.x), end))
    if ratio is not None and end is not None:
        accepted = ratio.rho > moment.run.chosen.values["eta"]
        plot.title += f", ρ = {show_number(ratio.rho, 3)}"
        label = "accepted" if accepted else "" if rejected else "rejected"
        plot.marks += [plane.arrow(centre.x, end), plane.points(end, "accepted" if accepted else "rejected", label)]
    plot.marks.append(plane.points(centre.x, "current", plane.letter))
    if plot.window and plane.n > 1:
        plot.window = _holding(plot.window, centre, plane.axes)
    return plot


def _holding(window: Window, centre: Centre, axes: list[int]) -> Window:
    """Widened to hold the region, but at most to three times its size, so that the path stays readable."""
    x, y = centre.x[axes]
    wide, high = 1.05 * centre.Delta / centre.D[axes]
    left, right, bottom, top = window
    outer = window.zoomed(1 / 3)
    return Window(
        max(min(left, x - wide), outer.left),
        min(max(right, x + wide), outer.right),
        max(min(bottom, y - high), outer.bottom),
        min(max(top, y + high), outer.top),
    )
