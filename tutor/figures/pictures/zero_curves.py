"""Where each equation holds, and where its linear model does. Newton's step goes to the crossing of the lines."""

from functools import partial

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import SERIES, Graph, Line, Mark, Plot, Points, Window
from tutor.figures.plane import Plane, View
from tutor.language.printing import show_name
from tutor.problems.functions import LeastSquares
from tutor.trace import Matrix, Vector

TITLE = "Curves"


def draw(moment: Moment, view: View) -> Plot | None:
    f, point = moment.problem.objective.stated_residuals, moment.iterate
    if f is None or point is None:
        return None
    if f.size >= len(SERIES) or f.unknowns > 2:
        return _entries(f, moment)
    plane, r, J = Plane(moment, view), f.residuals(point.x), f.jacobian(point.x)

    def linear(i: int, points: Matrix) -> Vector:
        return r[i] + (points - point.x) @ J[i]

    if f.unknowns == 1:
        return _graphs(f, plane, [partial(linear, i) for i in range(f.size)])
    plot = plane.landscape("Zero curves and their linear models", levels=False)
    # A linear equation is its own model, so the true curves go on top.
    lines = [
        plane.level_sets(partial(linear, i), (point, i), [0.0], "model", "" if i else "linearised")
        for i in range(f.size)
    ]
    curves = [
        plane.level_sets(partial(f.residual_values, i), ("zero", i), [0.0], role, f.label(i))
        for i, role in zip(range(f.size), SERIES[1:])
    ]
    plot.marks[:0] = [*lines, *curves]
    return plot


def _graphs(f: LeastSquares, plane: Plane, tangents: list[partial[Vector]]) -> Plot:
    left, right, _, _ = plane.window
    path, heights = plane.moment.path[-40:], [np.zeros(1)]
    marks: list[Mark] = [Line([left, right], [0, 0], "level")]
    for i, role in zip(range(f.size), SERIES[1:]):
        values, label = partial(f.residual_values, i), f.label(i).removesuffix(" = 0")
        marks.append(Graph(lambda x, values=values: values(x[:, None]), role, label))  # type: ignore[misc]
        marks.append(Graph(lambda x, i=i: tangents[i](x[:, None]), "model", "" if i else "tangent"))  # type: ignore[misc]
        marks += [Points(path[:, 0], values(path)), Points(path[-1], values(path[-1:]), "current", "" if i else "x")]
        heights += [values(path[-1:]), values(np.linspace(left, right, 12)[1:-1, None])]
    shown = np.concatenate(heights)
    low, high = shown[np.isfinite(shown)].min(), shown[np.isfinite(shown)].max()
    pad = (high - low) / 6 or 1.0
    name = show_name(plane.problem.variables[0])
    return Plot("The residual and its tangent", marks, name, "r", window=Window(left, right, low - pad, high + pad))


def _entries(f: LeastSquares, moment: Moment) -> Plot:
    """With more unknowns there are no curves to draw, so each residual is shown instead."""
    numbers = np.arange(1, f.size + 1)
    marks: list[Mark] = [Line([0, f.size + 1], [0, 0], "level")]
    if moment.k:
        marks.append(Points(numbers, f.residuals(moment.path[-2]), "second", "one step before"))
    marks.append(Points(numbers, f.residuals(moment.path[-1]), "path", "now"))
    return Plot("The residuals, one by one", marks, "i", "rᵢ", counts=True)
