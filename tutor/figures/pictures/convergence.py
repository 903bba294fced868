"""The error on a log scale, against the bounds of the theorems that apply."""

import numpy as np

from tutor.course.numbering import place_of
from tutor.debugger.moment import Moment
from tutor.errors import InputError
from tutor.figures.curves import curve
from tutor.figures.marks import SERIES, Line, Mark, Plot, Role
from tutor.figures.plane import View
from tutor.language import Node, parse, show
from tutor.numerics.tolerances import EPS, SIX_DIGITS
from tutor.trace import Vector

TITLE = "Error"
_BOUND_ROLES: tuple[Role, ...] = ("bound", "model")


def draw(moment: Moment, view: View) -> Plot | None:
    if moment.k < 0:
        return None
    bounds = [] if view.others else _bounds(moment)
    error = bounds[0][1] if bounds else _plain_error(moment)
    k = np.array(moment.iterations)
    marks: list[Mark] = []
    for (place, _, bound), role in zip((found for found in bounds if found[1] == error), _BOUND_ROLES):
        marks.append(Line(k, moment.series(bound), role, f"bound of {place}"))
    label = show(error).replace("[k]", "")
    label = label.replace("f − p*", "p* − f") if moment.problem.maximize else label
    for owner, role in zip((moment, *view.others), SERIES):
        name = owner.study.heading() if view.others else label
        marks += curve(np.array(owner.iterations), _without_zeros(owner.series(error)), role, name)
    return Plot("Convergence", marks, "iteration k", label, log_y=True, counts=True)


def _without_zeros(errors: Vector) -> Vector:
    """A log scale has no place for 0, so an exact hit is drawn at the level of rounding."""
    positive = errors[errors > 0]
    return np.where(errors == 0, min(EPS / 2 * positive[0], positive.min()), errors) if len(positive) else errors


def _bounds(moment: Moment) -> list[tuple[str, Node, Node]]:
    found = []
    for theorem, monitor in moment.study.monitors:
        relation = monitor.statement.conclusion
        if theorem.plot and not monitor.obstacle and relation.op in ("<=", "<", "="):
            instance = monitor.at(max(moment.k, 1))
            if not monitor.obstacle and (instance is None or not instance.reading.assumed):
                found.append((str(place_of(theorem)), relation.args[0], relation.args[1]))
    return found


def _plain_error(moment: Moment) -> Node:
    """The distance of f from p*, unless that is unknown or belongs to some other local minimum."""
    vocabulary, problem = moment.study.names.vocabulary, moment.problem
    distance = "|f - pstar|" if problem.constraints else "f - pstar"
    for text in (distance, "gap", "norm(g)", "norm(x[k] - x[k-1])"):
        try:
            values = moment.study.series(node := parse(text, vocabulary), [0, moment.k])
        except InputError:
            continue
        if np.isfinite(values).any() and not values[-1] < -SIX_DIGITS * abs(values[0]):
            return node
    return parse("|f|", vocabulary)
