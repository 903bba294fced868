"""The user's unknowns entry by entry: a vector as stems, and a matrix as it is written."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.debugger.unknowns import by_name
from tutor.figures.marks import SERIES, Line, Mark, Plot, Points, Table, Window
from tutor.figures.plane import View
from tutor.language import show_number
from tutor.language.printing import show_name
from tutor.trace import Matrix, Vector

TITLE = "Unknowns"
MOST_STEMS, MOST_POINTS = 40, 400
MOST_ROWS, MOST_COLUMNS = 12, 6


def draw(moment: Moment, view: View) -> Plot | Table:
    problem, point = moment.problem, moment.iterate
    x = np.asarray(problem.x0 if point is None else point.x, dtype=float)
    when = "at the start" if point is None else f"at k = {moment.k}"
    parts = by_name(problem, x) if problem.notation else {}
    arrays = {show_name(name): value for name, value in parts.items() if np.ndim(value)}
    numbers = [f"{show_name(name)} = {show_number(value, 4)}" for name, value in parts.items() if not np.ndim(value)]
    if not arrays:
        arrays, numbers = {"x": x[: problem.as_stated.n]}, []
    beside = ", ".join(numbers[:3] + ["…"] * (len(numbers) > 3))
    name, first = next(iter(arrays.items()))
    if len(arrays) == 1 and first.ndim == 2 and len(first) <= MOST_ROWS and first.shape[1] <= MOST_COLUMNS:
        return _written(f"{name} {when}", first, beside)
    marks: list[Mark] = []
    for (name, value), role in zip(arrays.items(), SERIES):
        j, heights = _outline(value.ravel())
        label = name + ", row by row" * (value.ndim == 2) + ": the extremes of each stretch" * (len(j) < value.size)
        is_outline = len(j) < value.size
        if len(arrays) == 1 and (is_outline or np.count_nonzero(heights) <= MOST_STEMS):
            stems = np.column_stack([0 * heights, heights, np.nan * heights]).ravel()
            marks.append(Line(np.repeat(j, 3), stems, role, label * is_outline))
        if len(arrays) > 1 or not is_outline:
            marks.append(Points(j, heights, role, label))
    shown = list(arrays)[: len(SERIES)]
    title = f"The entries of {', '.join(shown)} {when}" + f"; {beside}" * bool(beside)
    longest, entries = max(value.size for value in arrays.values()), np.hstack([0, *map(np.ravel, arrays.values())])
    low, high = entries[np.isfinite(entries)].min(), entries[np.isfinite(entries)].max()
    pad, margin = (high - low) / 16 or 1.0, max(0.5, longest / 50)
    window = Window(1 - margin, longest + margin, low - pad, high + pad)
    return Plot(title, marks, "entry", ", ".join(shown), window=window, counts=True)


def _written(title: str, matrix: Matrix, caption: str) -> Table:
    rows = [[str(i), *(show_number(entry, 5) for entry in row)] for i, row in enumerate(matrix, 1)]
    return Table(title, ["row", *(f"column {j + 1}" for j in range(matrix.shape[1]))], rows, caption=caption)


def _outline(values: Vector) -> tuple[Vector, Vector]:
    """Places from 1, and values. Of a long vector, the extremes of each stretch, so that no spike is lost."""
    places = np.arange(len(values))
    if len(values) > MOST_POINTS:
        stretches = np.array_split(places, MOST_POINTS // 2)
        places = np.unique([part[pick(values[part])] for part in stretches for pick in (np.argmin, np.argmax)])
    return places + 1, values[places]
