"""dᵢᵀAdⱼ, which is diagonal when the directions are conjugate."""

from tutor.debugger.moment import Moment
from tutor.figures.marks import Heatmap
from tutor.figures.pictures._products import products
from tutor.figures.plane import View

TITLE = "dᵢᵀAdⱼ"


def draw(moment: Moment, view: View) -> Heatmap | None:
    f = moment.problem.objective.quadratic
    if f is None or moment.k < 0:
        return None
    moment.trace.reach_iteration(1)
    known = max(moment.k + any(hasattr(record.step, "d") for record in moment.recent), 1)
    return products(moment, "d", known, "Directions: |dᵢᵀAdⱼ|, scaled to a unit diagonal", f.curvature)
