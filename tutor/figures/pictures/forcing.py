"""Inexact Newton under the three forcing terms, from the same start, each with its measured order."""

from functools import lru_cache

import numpy as np

from tutor.algorithms.core.driver import Options, Run
from tutor.debugger.moment import Moment
from tutor.figures.marks import SERIES, Line, Mark, Plot, Points
from tutor.figures.plane import View
from tutor.numerics.tolerances import NEGLIGIBLE, SUM_ERROR
from tutor.trace import Vector

TITLE = "Forcing"
MOST_ITERATIONS = 40
_FORMULAS = {"constant": "½", "superlinear": "√‖r‖", "quadratic": "‖r‖"}


def draw(moment: Moment, view: View) -> Plot | None:
    if "forcing" not in moment.run.chosen.values or moment.k < 0:
        return None
    marks: list[Mark] = []
    for (word, sizes), role in zip(_three_runs(moment.run).items(), SERIES[1:]):
        order = measured_order(sizes)
        label = f"η = {_FORMULAS[word]}" + (f": order {order:.1f}" if order else "")
        marks.append(Line(np.arange(len(sizes)), sizes, role, label))
    marks.append(Points(moment.iterations, moment.series("norm(r)"), "current", "this run"))
    return Plot("Three forcing terms", marks, "iteration k", "‖r‖", log_y=True, counts=True)


@lru_cache(maxsize=8)
def _three_runs(run: Run) -> dict[str, Vector]:
    found = {}
    for word in _FORMULAS:
        trace = Run(
            run.algorithm, run.problem, Options(run.chosen.texts | {"forcing": word}, NEGLIGIBLE, MOST_ITERATIONS)
        ).trace
        trace.finish()
        found[word] = np.array([np.linalg.norm(row["r"]) for row in trace.rows])
    return found


def measured_order(sizes: Vector) -> float | None:
    """The slope of log ‖r₊‖ against log ‖r‖ over the end of a run, leaving out what is rounding."""
    clear = sizes[sizes > SUM_ERROR * sizes[0]]
    if len(clear) < 3 or not clear[-1] < 1e-3 * clear[0]:
        return None
    logs = np.log(clear[-max(3, len(clear) // 2) :])
    return float(np.polyfit(logs[:-1], logs[1:], 1)[0]) if np.all(np.diff(logs) < 0) else None
