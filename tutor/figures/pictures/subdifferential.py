"""The subgradients at the iterate, those within one step of it, and the one that was taken."""

import numpy as np

from tutor.convex.nearby_gradients import gradients_around
from tutor.debugger.moment import Moment
from tutor.figures.marks import Arrow, Graph, Line, Mark, Plot, Points, Role, Window
from tutor.figures.plane import Plane, View
from tutor.language.printing import show_name
from tutor.numerics.tolerances import CLEAR
from tutor.trace import Matrix, Move

TITLE = "∂f"


def draw(moment: Moment, view: View) -> Plot | None:
    point, f, plane = moment.iterate, moment.problem.objective, Plane(moment, view)
    if point is None or not np.isfinite(g := f.gradient(point.x)).all():
        return None
    x, names = point.x, [show_name(moment.problem.variables[axis]) for axis in plane.axes]
    count = 24 if len(x) <= 10 else 6
    here = gradients_around(f, x, CLEAR * (1 + abs(x).max()), count)
    if len(x) == 1:
        marks: list[Mark] = [
            Graph(lambda xs: np.array([f.gradient(np.array([t]))[0] for t in xs]), "level", "slope of f"),
            Line([x[0], x[0]], [here.min(), here.max()], "model", "∂f(x)"),
            Line(plane.window[:2], [0, 0], "bound", "0"),
            Points(x, g, "current", "g"),
        ]
        ends = [*here[:, 0], 0, *(f.gradient(np.array([end]))[0] for end in plane.window[:2])]
        return Plot("The subdifferential", marks, names[0], "slope", window=Window(*plane.window[:2], *_span(ends)))
    move = moment.upcoming(Move)
    stride = np.linalg.norm(move.alpha * move.d if move else x - moment.path[max(len(moment.path) - 2, 0)])
    near = np.vstack([here, gradients_around(f, x, float(stride), count)])[:, plane.axes]
    here, g = here[:, plane.axes], g[plane.axes]
    marks = [*_hull(near, "level", "gradients within a step"), *_hull(here, "model", "∂f(x)")]
    marks += [Arrow([0, g[0]], [0, g[1]], label="g"), Points([0], [0], "optimum", "0")]
    window = Window(*_span([*near[:, 0], 0]), *_span([*near[:, 1], 0]))
    title = "The subdifferential" + (f" (2 of {len(x)} entries, sampled)" if len(x) > 2 else "")
    return Plot(title, marks, f"slope in {names[0]}", f"slope in {names[1]}", window=window)


def _span(values: list[float]) -> tuple[float, float]:
    finite = [value for value in values if np.isfinite(value)]
    pad = np.ptp(finite) / 6 or 1.0
    return min(finite) - pad, max(finite) + pad


def _hull(points: Matrix, role: Role, label: str) -> list[Mark]:
    """The outline of the convex hull, by the monotone chain."""
    ordered, outline = [complex(*point) for point in np.unique(points, axis=0)], []
    for half in (ordered, ordered[::-1]):
        chain: list[complex] = []
        for z in half:
            while len(chain) > 1 and ((chain[-1] - chain[-2]).conjugate() * (z - chain[-2])).imag <= 0:
                chain.pop()
            chain.append(z)
        outline += chain
    corners = np.array(outline)
    return [Line(corners.real, corners.imag, role, label), Points(corners.real, corners.imag, role)]
