"""½xᵀPx + qᵀx + r with Ax = b, Gx ≤ h, l ≤ Ax ≤ u, lb ≤ x ≤ ub, or a trust-region radius."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.language import nodes, show, show_number
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic, combination
from tutor.problems.io.formulas import find_variables
from tutor.problems.io.values import read_array, read_number
from tutor.problems.limits import check_size
from tutor.problems.problem import Problem, numbered_variables
from tutor.trace import Matrix, Vector

KEYS = ("P", "q", "r", "A", "b", "G", "h", "l", "u", "lb", "ub", "radius")
INFINITE = 1e20
LARGEST = 1e300


def read(document: Mapping[str, Any], folder: Path = Path()) -> Problem:
    arrays = {}
    for key in KEYS:
        if key in document and key != "radius":
            if key in ("q", "h") and "P" not in document and _is_square(document[key]):
                raise InputError(f"{key} or {key.upper()} holds a matrix. The Hessian is called P, as in ½xᵀPx + qᵀx.")
            with located(key):
                array = read_array(document[key], 2 if key in "PAG" else 1, key not in ("h", "l", "u", "lb", "ub"))
            if key in ("P", "q", "r", "A", "G") and abs(array).max(initial=0) > LARGEST:
                raise InputError(f"{key}: its entries must be below {LARGEST:g} in size. Choose other units.")
            if array.size:
                arrays[key] = array
    n = len(arrays["q"] if "q" in arrays else arrays.get("P", ()))
    check_size(n, sum(len(arrays.get(key, ())) for key in "AG"))
    _check_shapes(arrays, n)
    variables = find_variables(document, [])[0] if "variables" in document else numbered_variables(n)
    if len(variables) != n:
        raise InputError(f"variables lists {len(variables)} names, but the arrays have {n} variables.")
    P = arrays.get("P", np.zeros((n, n)))
    notes = () if np.allclose(P, P.T, rtol=1e-12, atol=0) else ("P is not symmetric; xᵀPx is that of ½(P + Pᵀ).",)
    f = Quadratic(P, arrays.get("q", np.zeros(n)), float(arrays.get("r", [0])[0]))
    A, b = arrays.get("A"), arrays.get("b")
    blocks = [] if A is None else [between(arrays.get("l", b), A, arrays.get("u", b), variables, "A")]
    if "G" in arrays:
        blocks.append(between(None, arrays["G"], arrays["h"], variables, "G"))
    if "lb" in arrays or "ub" in arrays:
        blocks.append(between(arrays.get("lb"), np.eye(n), arrays.get("ub"), variables, "x"))
    constraints, radius = Constraints.stack(n, blocks), None
    if "radius" in document:
        with located("radius"):
            radius = read_number(document["radius"])
            if not 1e-150 < radius < 1e150 or constraints:
                raise InputError("a trust-region subproblem needs a positive radius and no other constraint.")
        constraints = ball(n, radius)
    return Problem(f, variables, constraints, radius=radius, notes=notes)


def _is_square(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 2 and value.shape[0] == value.shape[1] > 1
    return (
        isinstance(value, list) and len(value) > 1 and all(isinstance(r, list) and len(r) == len(value) for r in value)
    )


def ball(n: int, radius: float) -> Constraints:
    c = Quadratic(np.eye(n), np.zeros(n), -(radius**2) / 2)
    return Constraints.of(n, [(c, False, f"‖x‖ ≤ {show_number(radius)}")])


def _check_shapes(arrays: Mapping[str, Vector], n: int) -> None:
    for key, partner in (("b", "A"), ("l", "A"), ("u", "A"), ("h", "G"), ("G", "h")):
        if key in arrays and partner not in arrays:
            raise InputError(f"{key} is given without {partner}.")
    if "A" in arrays and ("b" in arrays) == ("l" in arrays or "u" in arrays):
        raise InputError("A needs either b (for Ax = b), or l and u (for l ≤ Ax ≤ u).")
    p, m = len(arrays.get("A", ())), len(arrays.get("G", ()))
    wanted = {"P": (n, n), "A": (p, n), "G": (m, n), "r": (1,), "h": (m,)} | dict.fromkeys("blu", (p,))
    for key, array in arrays.items():
        shape = wanted.get(key, (n,))
        if array.shape != shape and not (key in ("lb", "ub") and array.size == 1):
            has, needs = (" × ".join(map(str, size)) for size in (array.shape, shape))
            raise InputError(f"{key} has size {has}, where the other arrays call for {needs}.")


def between(
    lower: Vector | None, rows: Matrix, upper: Vector | None, variables: Sequence[str], names: str | Sequence[str]
) -> Constraints:
    """lower ≤ rows·x ≤ upper: an equality where the two meet, otherwise one row for each finite side.

    `names` is a name for each row, or the name of the matrix; then a short row is labelled by its own formula.
    """
    low = np.broadcast_to(-np.inf if lower is None else lower, len(rows))
    high = np.broadcast_to(np.inf if upper is None else upper, len(rows))
    picked, signs, rhs, is_equality, labels = [], [], [], [], []
    for i, row in enumerate(rows):
        name = _row_text(row, variables, f"{names}[{i + 1}]·x") if isinstance(names, str) else names[i]
        if low[i] >= INFINITE or high[i] <= -INFINITE:
            raise InputError(f"{name} has an infinite bound on the wrong side.")
        sides = [("=", 1, high[i])] if low[i] == high[i] else [("≥", -1, low[i]), ("≤", 1, high[i])]
        for relation, sign, bound in sides:
            if abs(bound) < INFINITE:
                picked.append(i)
                signs.append(sign)
                rhs.append(sign * bound)
                is_equality.append(relation == "=")
                labels.append(f"{name} {relation} {show_number(bound)}")
    matrix = rows[np.array(picked, dtype=int)] * np.array(signs, dtype=float)[:, None] + 0.0
    return Constraints(matrix, np.array(rhs, dtype=float) + 0.0, np.array(is_equality, dtype=bool), tuple(labels))


def _row_text(row: Vector, variables: Sequence[str], otherwise: str) -> str:
    used = np.flatnonzero(row)
    if len(used) > 4:
        return otherwise
    return show(combination([(float(f"{row[j]:.6g}"), nodes.name(variables[j])) for j in used.tolist()]))
