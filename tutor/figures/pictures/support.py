"""Which entries of a lasso's x are nonzero, beside the dual constraint that decides it."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Points, Window
from tutor.figures.plane import View
from tutor.language.numbers import listed
from tutor.language.printing import show_name
from tutor.problems import Problem
from tutor.problems.lasso import as_lasso

TITLE = "Support"


def applies(problem: Problem) -> bool:
    return not problem.constraints and as_lasso(problem.objective) is not None


def draw(moment: Moment, view: View) -> Plot | None:
    point, names = moment.iterate, moment.run.launch.constants
    if point is None or not hasattr(point, "u") or "tau" not in names:
        return None
    x, j = point.x, np.arange(1, len(point.x) + 1)
    pull = -(names["A"].T @ point.u) / np.where(names["tau"] > 0, names["tau"], np.inf)
    heights, used = x / (abs(x).max() or 1), x != 0
    stems = np.column_stack([0 * heights, heights, np.nan * heights])[used].ravel()
    left, right = 0.5, len(x) + 0.5
    marks: list[Mark] = [
        Line([left, right, np.nan, left, right], [1, 1, np.nan, -1, -1], "bound", "±1"),
        Points(j[~used], pull[~used], "second", "−(Aᵀu)ⱼ/τ, xⱼ = 0"),
        Line(np.repeat(j[used], 3), stems, "path", "xⱼ/‖x‖∞"),
        Points(j[used], pull[used], "accepted", "−(Aᵀu)ⱼ/τ, xⱼ ≠ 0"),
    ]
    members = [show_name(moment.problem.variables[i]) for i in np.flatnonzero(used)]
    title = (
        f"The support: {len(members)} of {len(x)} variables"
        if len(members) > 4
        else f"The support: {listed(members) or 'empty'}"
    )
    return Plot(title, marks, "position j in x", "scaled size", window=Window(left, right, -1.25, 1.25), counts=True)
