"""A fit's data with the model as it now stands."""

from collections.abc import Callable

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Graph, Line, Mark, Plot, Points, Window
from tutor.figures.pictures import zero_curves
from tutor.figures.plane import View
from tutor.language import Node, evaluate, show
from tutor.language.graph.program import Program
from tutor.language.printing import show_name
from tutor.language.vocabulary import ENTRY_BY_ENTRY
from tutor.problems import Problem
from tutor.trace import Vector

TITLE = "Fit"
MOST_POINTS = 500


def applies(problem: Problem) -> bool:
    return problem.objective.stated_residuals is not None


def _mixes_rows(node: Node) -> bool:
    """Then the model has no value between the data, and so no curve."""
    if node.op != "call":
        return node.op in ("index", "transpose", "array")
    return node.value not in (*ENTRY_BY_ENTRY, "cases") and not (node.value in ("min", "max") and node.args[1:])


def draw(moment: Moment, view: View) -> Plot | None:
    f, notation = moment.problem.objective.stated_residuals, moment.problem.notation
    if not (f and notation and f.fitted and moment.k >= 0):
        return zero_curves.draw(moment, view)
    observed, model = sorted(f.fitted.args, key=lambda side: bool(notation.shapes.keys() & side.names()))
    data = {name: notation.data[name] for name in f.fitted.names() if name in notation.data}
    predictors = [name for name in model.names() if np.ndim(data.get(name, 0))]
    kept = slice(None, None, 1 + f.size // MOST_POINTS)

    def side(formula: Node, x: Vector, columns: dict[str, Vector] | None = None) -> Vector:
        if columns:
            return evaluate(formula, {**data, **notation.split(x), **columns}) + 0 * columns[predictors[0]]
        return np.broadcast_to(Program([notation.lowering()(formula).term])(x)[0], f.size)[kept]

    x, y = moment.path[-1], side(observed, moment.path[-1])
    is_curve = len(predictors) == 1 and data[predictors[0]].ndim == 1 and not any(map(_mixes_rows, model.walk()))
    if not is_curve:
        ends = [y.min(), y.max()]
        marks: list[Mark] = [Line(ends, ends, "model", "perfect fit"), Points(side(model, x), y, "path")]
        return Plot("Data against the model", marks, "model", show(observed))

    def curve(at: Vector) -> Callable[[Vector], Vector]:
        return lambda t: side(model, at, {predictors[0]: t})

    t = data[predictors[0]][kept]
    marks = [Graph(curve(moment.path[-2]), "second", "one step before")] if moment.k else []
    marks += [Graph(curve(x), "model", "model"), Points(t, y, "path", "data")]
    wide, high = np.ptp(t) / 20 or 1.0, np.ptp(y) / 4 or 1.0
    window = Window(t.min() - wide, t.max() + wide, y.min() - high, y.max() + high)
    return Plot("The fit", marks, show_name(predictors[0]), show(observed), window=window)
