"""Level sets, constraints and the path."""

from tutor.debugger.moment import Moment
from tutor.figures.marks import Plot
from tutor.figures.plane import Plane, View
from tutor.problems import Problem
from tutor.problems.limits import too_large_for_dense

TITLE = "Path"


def applies(problem: Problem) -> bool:
    """A grid of points in that many variables would fill the memory."""
    return not too_large_for_dense(problem.n)


def draw(moment: Moment, view: View) -> Plot:
    return Plane(moment, view).landscape()
