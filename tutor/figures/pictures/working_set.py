"""The active-set method in the plane: phase I's way in, and where the subproblem would go if nothing blocked it."""

from tutor.algorithms.methods.active_set.steps import Feasible, Project, Relax, Subproblem, WorkingPoint
from tutor.debugger.moment import Moment
from tutor.figures.marks import Mark, Plot
from tutor.figures.plane import Plane, View

TITLE = "Path"


def draw(moment: Moment, view: View) -> Plot:
    plane = Plane(moment, view)
    plot = plane.landscape()
    plot.marks += _phase_one(moment, plane) if moment.k < 0 else _subproblem(moment, plane)
    return plot


def _phase_one(moment: Moment, plane: Plane) -> list[Mark]:
    points = [moment.problem.x0]
    for record in moment.recent:
        if isinstance(record.step, Project | Relax | Feasible):
            points.append(record.step.point)
        elif isinstance(record.step, WorkingPoint):
            points.append(record.step.x[: plane.n])  # its last entry is t
    return [plane.line(points, "second", "phase I"), plane.points(points[-1], "current", plane.letter)]


def _subproblem(moment: Moment, plane: Plane) -> list[Mark]:
    point, subproblem = moment.iterate, moment.latest(Subproblem)
    if point is None or subproblem is None or not subproblem.d.any():
        return []
    ends = [point.x, point.x + subproblem.d]
    if subproblem.ray:
        return [plane.arrow(ends[0], ends[1], "model", "ray")] if moment.step is subproblem else []
    return [plane.line(ends, "model"), plane.points(ends[1], "model", "x + d")]
