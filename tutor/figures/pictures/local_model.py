"""The quadratic model that a Newton or Gauss–Newton step minimises, over the function that it stands for."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Mark, Plot
from tutor.figures.plane import Plane, View
from tutor.language import show_number
from tutor.trace import Iterate, Matrix, Vector

TITLE = "Model"
OF_ONE_STEP = True


def draw(moment: Moment, view: View) -> Plot | None:
    point, f = moment.iterate, moment.problem.objective
    if point is None or point.g is None:
        return None
    plane = Plane(moment, view)
    plot = plane.landscape("The local model")
    if f.least_squares and hasattr(point, "r"):
        J = f.least_squares.jacobian(point.x)
        H = J.T @ J
    else:
        H = f.hessian(point.x)
    if not np.isfinite(H).all():
        return plot
    plot.marks.append(model_contour(plane, point, H))
    if step := next((record.step for record in moment.recent if hasattr(record.step, "d")), None):
        fields = vars(step)
        plot.marks.append(plane.points(point.x + fields["d"], "second", "full step"))
        if fields.get("modified"):
            plot.title = "The Hessian is not definite, so it is modified"
        elif "decrement" in fields:
            change = "increases" if moment.problem.maximize else "decreases"
            plot.title = f"The local model {change} by λ²/2 = {show_number(fields['decrement'] ** 2 / 2, 3)}"
    return plot


def model_contour(plane: Plane, point: Iterate, H: Matrix, end: Vector | None = None) -> Mark:
    """The model's level curves through x and through a step's `end`. For n = 1, the model's graph."""

    def model(points: Matrix) -> Vector:
        d = points - point.x
        return point.f + d @ point.g + np.einsum("ij,ij->i", d @ H, d) / 2

    levels = sorted({float(point.f), *([] if end is None else model(end[None]).tolist())})
    return plane.level_sets(model, ("model", point, *levels), levels, "model", "model")
