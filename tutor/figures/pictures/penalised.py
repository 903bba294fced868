"""The level sets of the function that is being minimised, with the Newton steps that do it."""

from dataclasses import replace

import numpy as np

from tutor.algorithms.methods.penalties.restarts import Restart, TooSoft
from tutor.algorithms.methods.penalties.safeguards import Minimiser
from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.subproblem import InnerStep
from tutor.debugger.moment import Moment
from tutor.figures.marks import Contours, Graph, Mark, Plot, Region
from tutor.figures.plane import Plane, View
from tutor.language import show_number
from tutor.trace import Trace, Vector

TITLE = "Penalised"
SHARES = np.array([0.05, 0.4, 1.5])


def draw(moment: Moment, view: View) -> Plot | None:
    if (found := _subproblem(moment.trace, moment.position)) is None:
        return None
    problem, plane, (sigma, y, centre) = moment.problem, Plane(moment, view), found
    P = Penalised.of(problem.objective, problem.constraints, sigma, y)
    plot = plane.landscape(f"The penalised function for σ = {show_number(sigma)}", levels=False)
    levels = None if centre is None else _levels(P, plane, centre)
    key = ("penalised", sigma, None if y is None else y.tobytes(), levels)
    marks: list[Mark] = [plane.level_sets(P.values, key, levels, "model", "P" if y is None else "L")]
    steps = [step for step in moment.steps(InnerStep) if step.sigma == sigma]
    if steps and not isinstance(moment.step, Minimiser):
        points = [steps[0].origin, *(step.point for step in steps)]
        marks += [plane.line(points, "second", "Newton"), plane.points(points[-1], "second")]
    behind = [mark for mark in plot.marks if isinstance(mark, Region | Contours | Graph)]
    return replace(plot, marks=[*behind, *marks, *(mark for mark in plot.marks if mark not in behind)])


def _subproblem(trace: Trace, position: int) -> tuple[float, Vector | None, Vector | None] | None:
    """σ, y and the minimiser of the subproblem that this step belongs to."""
    failed = None
    while trace.reach(position):
        step = trace.records[position].step
        if isinstance(step, Minimiser) and step.factors is not None:
            return None  # its constraints are multiples of the user's
        if isinstance(step, Minimiser):
            return step.sigma, getattr(step, "y", None), step.x
        if isinstance(step, InnerStep):
            failed = step.sigma
        if isinstance(step, TooSoft | Restart) or not trace.reach(position + 1):
            sigma = failed or getattr(step, "sigma", None)
            k = trace.records[position].k
            carried = trace.rows[k]["multipliers"] if k >= 0 and "y" in trace.rows[k] else None
            return None if sigma is None else (sigma, carried, None)
        position += 1
    return None


def _levels(P: Penalised, plane: Plane, centre: Vector) -> tuple[float, ...]:
    """Steps on the scale of f, which do not grow with σ. So the curves close in on the constraint as σ does."""
    left, right, bottom, top = plane.window
    corners = np.array([[x, y] for x in (left, (left + right) / 2, right) for y in (bottom, (bottom + top) / 2, top)])
    with np.errstate(all="ignore"):
        heights = P.f.values(plane.lift(corners))
    span = np.ptp(np.append(heights[np.isfinite(heights)], P.f(centre))) or 1.0
    return tuple(P(centre) + SHARES * span / 3)
