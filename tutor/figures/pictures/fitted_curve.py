"""A fit's data with the model as it now stands."""

from collections.abc import Callable

import numpy as np

from tutor.course.moment import Moment
from tutor.figures.marks import Graph, Line, Mark, Plot, Points, Window
from tutor.figures.pictures import zero_curves
from tutor.figures.plane import View
from tutor.language import Node, show
from tutor.language.printing import show_name
from tutor.language.scalar import compile_scalar, write_out
from tutor.problems import Problem
from tutor.problems.least_squares import LeastSquares
from tutor.problems.typed_residuals import TypedResiduals
from tutor.trace import Vector

TITLE = "Fit"
MOST_POINTS = 500


def applies(problem: Problem) -> bool:
    return isinstance(problem.objective, LeastSquares)


def draw(moment: Moment, view: View) -> Plot | None:
    f = moment.problem.objective
    if not (isinstance(f, TypedResiduals) and f.columns and moment.k >= 0):
        return zero_curves.draw(moment, view)
    observed, model = sorted(f.statements[0].args, key=lambda side: bool(set(side.names()) & set(f.variables)))
    columns = {name: column[:: 1 + f.rows // MOST_POINTS] for name, column in f.columns.items()}
    predictors = [name for name in model.names() if name in columns]

    def side(formula: Node, x: Vector, data: dict[str, Vector]) -> Vector:
        value = compile_scalar(write_out(formula), [*f.variables, *data])([*x, *data.values()])
        return value + np.zeros(len(next(iter(data.values()))))

    x, y = moment.path[-1], side(observed, moment.path[-1], columns)
    if len(predictors) != 1:
        ends = [y.min(), y.max()]
        marks: list[Mark] = [Line(ends, ends, "model", "perfect fit"), Points(side(model, x, columns), y, "path")]
        return Plot("Data against the model", marks, "model", show(observed))

    def curve(at: Vector) -> Callable[[Vector], Vector]:
        return lambda t: side(model, at, {predictors[0]: t})

    t = columns[predictors[0]]
    marks = [Graph(curve(moment.path[-2]), "second", "one step before")] if moment.k else []
    marks += [Graph(curve(x), "model", "model"), Points(t, y, "path", "data")]
    wide, high = np.ptp(t) / 20 or 1.0, np.ptp(y) / 4 or 1.0
    window = Window(t.min() - wide, t.max() + wide, y.min() - high, y.max() + high)
    return Plot("The fit", marks, show_name(predictors[0]), show(observed), window=window)
