"""½xᵀPx + qᵀx + r with Ax = b, Gx ≤ h, l ≤ Ax ≤ u, lb ≤ x ≤ ub, or a trust-region radius."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.language import show_number
from tutor.numerics.matrices import (
    Operator,
    dense,
    identity,
    is_sparse,
    stored,
    stored_values,
    zeros,
)
from tutor.numerics.tolerances import NEGLIGIBLE, TINY
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.problems.io.arrays.checks import check_numbers, size_text
from tutor.problems.io.data import open_data, read_data_value
from tutor.problems.io.formulas import listed_variables
from tutor.problems.io.values import read_array, read_number
from tutor.problems.limits import check_size
from tutor.problems.linear_rows import between
from tutor.problems.problem import Problem, numbered_variables
from tutor.trace import Vector

ARRAYS = ("P", "q", "r", "A", "b", "G", "h", "l", "u", "lb", "ub")
KEYS = (*ARRAYS, "radius", "data", "columns")
LARGEST = 1e300
_SIDES = ("h", "l", "u", "lb", "ub")


def read(document: Mapping[str, Any], folder: Path = Path()) -> Problem:
    """With `data`, a key may name one of its arrays, as in P = "H". The others count under their own names."""
    if "data" not in document:
        if "columns" in document:
            raise InputError("columns names the columns of a table, and there is no data.")
        return build(document, folder=folder)
    with located("data"):
        data = open_data(document["data"], folder, document.get("columns"))
    names = {key: name for key in ARRAYS if isinstance(name := document.get(key), str) and name in data}
    for key in ARRAYS:
        if key in data and key not in names.values() and key not in names:
            if key in document:
                raise InputError(f"{key} is given twice: by its key and by data.")
            names[key] = key
    if not {"P", "q"} & {*document, *names}:
        raise InputError(
            f"data is given, but nothing to do with it. It has {', '.join(data)[:200]}. "
            "Add one of the keys minimize, fit, lasso or logistic."
        )
    problem = build({**document, **{key: data[name]() for key, name in names.items()}}, names, folder)
    unused = ", ".join(name for name in data if name not in names.values())
    notes = [f"These parts of the data are not used: {unused[:200]}."] if unused else []
    if {"A", "b"} <= names.keys():
        notes.append(f"The data's {names['A']} and {names['b']} are read as {names['A']} x = {names['b']}.")
    return replace(problem, notes=(*problem.notes, *notes))


def build(document: Mapping[str, Any], names: Mapping[str, str] | None = None, folder: Path = Path()) -> Problem:
    """`names` has the user's own name for a key, where that is another one."""
    called = {key: key for key in ARRAYS} | dict(names or {})
    arrays = _read_arrays(document, called, folder)
    n = next((arrays[key].shape[0] for key in "qP" if key in arrays), 0)
    check_size(n, sum(arrays[key].shape[0] for key in "AG" if key in arrays))
    _check_shapes(arrays, called, n)
    variables = listed_variables(document) if "variables" in document else numbered_variables(n)
    if len(variables) != n:
        raise InputError(f"variables lists {len(variables)} names, but the arrays have {n} variables.")
    P, notes = arrays["P"] if "P" in arrays else zeros(n, n), []
    if (abs(P - P.T) - NEGLIGIBLE * abs(P)).max() > 0:
        notes.append("{0} is not symmetric; xᵀ{0}x is that of ½({0} + {0}ᵀ).".format(called["P"]))
    f = Quadratic(P, arrays.get("q", np.zeros(n)), float(arrays.get("r", [0])[0]))
    A, b = arrays.get("A"), arrays.get("b")
    blocks = [] if A is None else [between(arrays.get("l", b), A, arrays.get("u", b), variables, called["A"])]
    if "G" in arrays:
        blocks.append(between(None, arrays["G"], arrays["h"], variables, called["G"]))
    if "lb" in arrays or "ub" in arrays:
        blocks.append(between(arrays.get("lb"), identity(n), arrays.get("ub"), variables, "x"))
    constraints, radius = Constraints.stack(n, blocks), None
    if "radius" in document:
        with located("radius"):
            radius = read_number(document["radius"])
            if not TINY**0.5 < radius < 1e150 or constraints:
                raise InputError("a trust-region subproblem needs a positive radius and no other constraint.")
        constraints = ball(n, radius)
    return Problem(f, variables, constraints, radius=radius, notes=tuple(notes))


def _read_arrays(document: Mapping[str, Any], called: Mapping[str, str], folder: Path) -> dict[str, Operator]:
    arrays = {}
    for key in filter(document.__contains__, ARRAYS):
        value = document[key]
        with located(called[key]):
            value = read_data_value(value, folder) if isinstance(value, Mapping) else value
        if key in ("q", "h") and "P" not in document and is_square(value):
            raise InputError(f"{key} or {key.upper()} holds a matrix. The Hessian is called P, as in ½xᵀPx + qᵀx.")
        with located(called[key]):
            array = as_matrix(value) if key in "PAG" else as_vector(value, finite=key not in _SIDES)
            if key in ("P", "q", "r", "A", "G") and abs(stored_values(array)).max(initial=0) > LARGEST:
                raise InputError(f"its entries must be below {LARGEST:g} in size. Choose other units.")
        if 0 not in array.shape:
            arrays[key] = array
    return arrays


def as_matrix(value: Any, folder: Path = Path()) -> Operator:
    """A matrix, however it is given. A large sparse one stays sparse."""
    if isinstance(value, Mapping) or is_sparse(value):
        value = read_data_value(value, folder)
    if not is_sparse(value):
        return read_array(value, 2)
    check_numbers(value, finite=True)
    return stored(value)


def as_vector(value: Any, folder: Path = Path(), finite: bool = True) -> Vector:
    """A vector, however it is given."""
    if isinstance(value, Mapping) or is_sparse(value):
        value = read_data_value(value, folder)
    if is_sparse(value) and min(value.shape) > 1:
        raise InputError(f"a list of numbers is needed, not an array of size {size_text(value.shape)}.")
    return read_array(dense(value), 1, finite)


def is_square(value: Any) -> bool:
    if isinstance(value, list):
        return len(value) > 1 and all(isinstance(row, list) and len(row) == len(value) for row in value)
    return getattr(value, "ndim", 0) == 2 and value.shape[0] == value.shape[1] > 1


def ball(n: int, radius: float) -> Constraints:
    """(‖x‖² − Δ²)/(2Δ) ≤ 0. On the boundary it has the gradient of ‖x‖ − Δ, and so the multiplier of its label."""
    c = Quadratic(identity(n) / radius, np.zeros(n), -radius / 2)
    return Constraints.of(n, [(c, False, f"‖x‖ ≤ {show_number(radius)}")])


def _check_shapes(arrays: Mapping[str, Operator], called: Mapping[str, str], n: int) -> None:
    for key, partner in (("b", "A"), ("l", "A"), ("u", "A"), ("h", "G"), ("G", "h")):
        if key in arrays and partner not in arrays:
            missing = partner if called[key] == key else "its matrix" if partner in "AG" else "its right-hand side"
            raise InputError(f"{called[key]} is given without {missing}.")
    if "A" in arrays and ("b" in arrays) == ("l" in arrays or "u" in arrays):
        if called["A"] != "A":
            raise InputError(f"{called['A']} needs one right-hand side.")
        raise InputError("A needs either b (for Ax = b), or l and u (for l ≤ Ax ≤ u).")
    p, m = (arrays[key].shape[0] if key in arrays else 0 for key in "AG")
    wanted = {"P": (n, n), "A": (p, n), "G": (m, n), "r": (1,), "h": (m,)} | dict.fromkeys("blu", (p,))
    for key, array in arrays.items():
        shape = wanted.get(key, (n,))
        if array.shape != shape and not (key in ("lb", "ub") and array.size == 1):
            has, needs = size_text(array.shape), size_text(shape)
            raise InputError(f"{called[key]} has size {has}, where the other arrays call for {needs}.")
