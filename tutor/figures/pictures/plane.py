"""Level sets, constraints and the path."""

from tutor.course.moment import Moment
from tutor.figures.marks import Plot
from tutor.figures.plane import Plane, View

TITLE = "Path"


def draw(moment: Moment, view: View) -> Plot:
    return Plane(moment, view).landscape()
