"""Mehrotra's two directions from one point: the predictor, which runs into the boundary, and the corrected one."""

from dataclasses import replace

from tutor.algorithms.methods.interior_point.mehrotra.steps import Advance, Corrector, Predictor
from tutor.debugger.moment import Moment
from tutor.figures.marks import Mark, Plot
from tutor.figures.pictures.central_path import central_path
from tutor.figures.plane import Plane, View

TITLE = "Predictor"
OF_ONE_STEP = True


def draw(moment: Moment, view: View) -> Plot | None:
    if moment.iterate is None:
        return None
    plane, x = Plane(moment, view), moment.iterate.x
    plot = plane.landscape("Predictor and corrector", levels=moment.problem.n == 1, direction=False)
    marks: list[Mark] = []
    if len(path := central_path(moment.problem)):
        marks.append(plane.line(path, "bound", "central path"))
    if predictor := moment.latest(Predictor):
        marks.append(plane.arrow(x, x + predictor.dx_aff, "third", "predictor"))
        marks.append(plane.points(x + predictor.alpha_aff * predictor.dx_aff, "rejected", "its limit"))
    if corrector := moment.latest(Corrector):
        marks.append(plane.arrow(x, x + corrector.dx, "direction", "corrected"))
    if move := moment.latest(Advance):
        marks.append(plane.points(x + move.alpha * move.d, "accepted", "next"))
    return replace(plot, marks=[*plot.marks, *marks])
