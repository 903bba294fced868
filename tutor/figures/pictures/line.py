"""The function along the search line, with the trials and the Armijo line."""

from dataclasses import replace
from typing import Any

import numpy as np

from tutor.algorithms.parts.line_search import Reject, Trial
from tutor.debugger.moment import Moment
from tutor.figures.marks import Graph, Line, Mark, Plot, Points, Window
from tutor.figures.plane import View, search_line
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE
from tutor.trace import Iterate, Move, Vector

TITLE = "Line"
OF_ONE_STEP = True


def draw(moment: Moment, view: View) -> Plot | None:
    found = search_line(moment)
    if found is None:
        point, move = moment.latest(Iterate), moment.upcoming(Move)
        if point is None or move is None or not np.shape(move.d) == point.x.shape == (moment.problem.n,):
            return None
        found = point.x, move.d, [], None
    x, d, trials, alpha = found
    f, coming = moment.problem.objective, moment.upcoming(Move)
    reach = 2.5 * max(abs(coming.alpha) if coming else 0, trials[-1].alpha / 2 if trials else 0) or 1.0

    def along(alphas: Vector) -> Vector:
        return f.values(x + alphas[:, None] * d)

    # A search may judge a merit function of its own; then only its trials are known.
    judges_f = all(np.isclose(f(x + t.alpha * d), t.value, rtol=AGREEMENT, equal_nan=True) for t in trials[-2:])
    marks: list[Mark] = [Graph(along, "path", "f(x + αd)"), Points([0], [f(x)], "current")] if judges_f else []
    marks += _demand(trials, f(x) if judges_f else None, reach)
    if rejected := [trial for trial in trials if isinstance(trial, Reject)]:
        marks.append(Points([t.alpha for t in rejected], [t.value for t in rejected], "rejected", "rejected"))
    if alpha is not None:
        marks.append(Points([alpha], [f(x + alpha * d) if judges_f else trials[-1].value], "accepted", "taken"))
    if not judges_f:
        return Plot("The merit along the search line", marks, "step α", "merit")
    heights = along(np.linspace(0, reach, 40))
    heights = np.append(heights, [t.limit for t in trials[-1:] if t.limit is not None])
    low, start = float(np.min(heights[np.isfinite(heights)], initial=f(x))), float(f(x))
    shown = [t.value for t in trials[-1:] if np.isfinite(t.value)] + [f(x + (alpha or 0) * d)]
    high = max(start + (start - low) / 2, *(value for value in shown if np.isfinite(value)), start)
    pad = (high - low) / 12 or NEGLIGIBLE * abs(high) or 1.0
    plot = Plot("f along the search line", marks, "step α", "f", window=Window(0, reach, low - pad, high + pad))
    return _upside_down(plot) if moment.problem.maximize else plot


def _upside_down(plot: Plot) -> Plot:
    """The method's f is the negative of the objective that the user maximises."""

    def negated(mark: Any) -> Mark:
        if isinstance(mark, Graph):
            return replace(mark, function=lambda alphas: -mark.function(alphas))
        return replace(mark, y=-np.asarray(mark.y))

    window = plot.window and plot.window._replace(bottom=-plot.window.top, top=-plot.window.bottom)
    return replace(plot, marks=list(map(negated, plot.marks)), window=window)


def _demand(trials: list[Trial], start: float | None, reach: float) -> list[Mark]:
    limits = [(trial.alpha, trial.limit) for trial in trials if trial.limit is not None]
    if not limits:
        return []
    if start is None:
        return [Line(*zip(*limits), "bound", "asked for"), Points(*zip(*limits), "bound")]  # type: ignore[call-arg,arg-type]
    alpha, limit = limits[0]
    return [Line([0, reach], [start, start + (limit - start) * reach / alpha], "bound", "Armijo line")]
