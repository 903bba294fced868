"""The methods' one long x, as the user's own unknowns in their shapes."""

from typing import Any

import numpy as np

from tutor.language import show_value
from tutor.language.printing import show_name
from tutor.problems import Problem
from tutor.trace import Matrix, Vector


def by_name(problem: Problem, x: Vector) -> dict[str, Any]:
    """A point by the names of the user's unknowns, each in its own shape."""
    problem = problem.as_stated
    return problem.notation.split(x) if problem.notation else dict(zip(problem.variables, x))


def has_own_names(problem: Problem) -> bool:
    """Whether a bare list of numbers would leave the user to guess which entry is which."""
    notation = problem.notation
    if problem.original or notation is None or notation.is_plain:
        return bool(problem.original)
    return list(notation.shapes) != ["x"] or len(notation.shapes["x"]) == 2


def added_variables(problem: Problem) -> str:
    """Those of an epigraph form, as in "t₁, …, t₅". Empty if the problem is run as it was stated."""
    names = problem.variables[problem.original.n :] if problem.original else ()
    return ", ".join(map(show_name, names if len(names) < 3 else (names[0], "…", names[-1])))


def labelled(problem: Problem, x: Vector) -> dict[str, Any]:
    """As `by_name`, with the names as they are shown, and with the variables that were added."""
    parts = {show_name(name): value for name, value in by_name(problem, x).items()}
    if problem.original:
        parts[f"added {added_variables(problem)}"] = x[problem.original.n :]
    return parts


def point_name(problem: Problem) -> str:
    """What to call the whole point in a picture."""
    shapes = problem.notation.shapes if problem.notation and has_own_names(problem) else {}
    names = ", ".join(map(show_name, shapes))
    return names if len(shapes) == 1 else f"({names})" if 1 < len(shapes) <= 3 else "x"


def point_text(problem: Problem, x: Vector, digits: int = 6, most: int = 6) -> str:
    """On one line, without the added variables."""
    if not has_own_names(problem):
        return show_value(x, digits, most)
    parts = [f"{show_name(name)} = {show_value(value, digits, most)}" for name, value in by_name(problem, x).items()]
    return ", ".join(parts[:most] + ["…"] * (len(parts) > most))


def matrix_lines(matrix: Matrix, width: int, most_rows: int) -> list[str]:
    """Its rows in aligned columns. What does not fit is left out, and the size is then given."""
    rows, columns = matrix.shape
    corner = matrix[: most_rows - (rows > most_rows), :12]
    for digits in (6, 4, 3):
        cells = np.array([[show_value(entry, digits) for entry in row] for row in corner])
        widths = np.char.str_len(cells).max(axis=0)
        if (widths + 2).sum() + 2 <= width:
            break
    kept = max(int((np.cumsum(widths + 2) + 2 <= width).sum()), 1)
    more = " …" * (kept < columns)
    lines = ["[" + "  ".join(map(str.rjust, row[:kept], widths)) + more + "]" for row in cells.tolist()]
    return lines + [f" … {rows} × {columns} in all"] * (len(corner) < rows or kept < columns)
