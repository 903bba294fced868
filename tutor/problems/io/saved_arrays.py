"""What .mat and .npz files share: named arrays, whose names and sizes are checked before they are unpacked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import prod
from typing import Any

from tutor.errors import InputError, located
from tutor.files import known_keys
from tutor.problems.io import matrices
from tutor.problems.io.values import read_array, with_start
from tutor.problems.limits import MAX_CONSTRAINTS, MAX_VARIABLES
from tutor.problems.problem import Problem

MAX_UNPACKED_BYTES = 200_000_000
# n and m count the variables and the rows of A in the published Maros–Mészáros files.
NAMES = (*matrices.KEYS, "start", "n", "m")
_INTEGER_MARKS = ("intcon", "integrality", "vtype", "vartype", "ctype")


def check_name(name: str) -> None:
    if name.lower() in _INTEGER_MARKS:
        raise InputError(f"'{name}' marks integer variables. The methods here need continuous variables.")
    known_keys({name: None}, NAMES)


def check_shape(name: str, shape: Sequence[int]) -> None:
    rows = MAX_CONSTRAINTS if name.upper() in ("A", "G") else MAX_VARIABLES
    if max(shape, default=1) > MAX_CONSTRAINTS or prod(shape) > rows * MAX_VARIABLES or min(shape, default=0) < 0:
        raise InputError(
            f"{name} has size {' × '.join(map(str, shape))}. "
            f"A problem may have {MAX_VARIABLES} variables and {MAX_CONSTRAINTS} constraints."
        )


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacked, the file is larger than the limit of {MAX_UNPACKED_BYTES // 10**6} MB.")


def problem_from(saved: Mapping[str, Any]) -> Problem:
    arrays = {key: array for key, array in known_keys(saved, NAMES).items() if array.size}
    if not {"P", "q"} & arrays.keys():
        raise InputError("no objective is stated: the file needs an array P or q.")
    n = arrays["q"].size if "q" in arrays else len(read_array(arrays["P"], 2))
    for key in {"A", "G"} & arrays.keys():
        if arrays[key].shape == (n, 1) or (n == 1 and arrays[key].ndim == 1):  # a vector that lies the other way
            arrays[key] = arrays[key].reshape(-1, n)
    rows = len(read_array(arrays["A"], 2, finite=False)) if "A" in arrays else 0
    for key, count, what in (("n", n, "variables"), ("m", rows, "rows in A")):
        if key in arrays and arrays.pop(key).ravel().tolist() != [count]:
            raise InputError(f"{key} does not match the {count} {what}. Is the file cut off?")
    if "radius" in arrays:
        with located("radius"):
            radius = read_array(arrays["radius"], 1)
            arrays["radius"] = radius[0] if len(radius) == 1 else radius
    problem = matrices.read(arrays)
    if "q" not in arrays:
        problem = replace(problem, notes=(*problem.notes, "The file has no q, so the linear term is 0."))
    return with_start(problem, arrays["start"]) if "start" in arrays else problem
