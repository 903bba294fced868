"""A .mat or .npz file as a whole problem. The names of its arrays tell how it is to be read."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from tutor.errors import InputError, did_you_mean, located
from tutor.files import known_keys
from tutor.numerics.matrices import Operator, dense
from tutor.problems.io import matrices
from tutor.problems.io.arrays.checks import Arrays
from tutor.problems.io.sources import open_archive
from tutor.problems.io.values import with_start
from tutor.problems.problem import Problem

SUFFIXES = (".mat", ".npz")
# n and m count the variables and the rows of A in the published Maros–Mészáros files.
_OWN = (*matrices.ARRAYS, "radius", "start", "intcon", "n", "m")
# The names of MATLAB, SciPy and the textbooks, with the keys that they stand for.
_FOREIGN = {"H": "P", "Q": "P", "f": "q", "c": "q", "x0": "start"}
_FOREIGN |= {"Aeq": "A", "beq": "b", "A_eq": "A", "b_eq": "b", "Aineq": "G", "bineq": "h", "A_ub": "G", "b_ub": "h"}
_TYPED = ("1/2 x^T {} x", "{}^T x")
_INTEGER_MARKS = ("integrality", "vtype", "vartype", "ctype")


def read(path: Path) -> Problem:
    saved = open_archive(path)
    with located(path):
        for name in saved:
            if name.lower() in _INTEGER_MARKS:
                raise InputError(f"'{name}' is not read. List the integer variables' numbers, from 1, as intcon.")
        own = _by_key(saved, _OWN)
        known = None if saved.keys() & {"C", "F"} else _by_key(saved, [*_OWN, *_FOREIGN])  # these are not c and f
        if own is None and known is None:
            raise _no_problem(path.name, saved)
        arrays = {name: array for name, load in saved.items() if 0 not in (array := load()).shape}
        names = {key: name for key, name in (own or {}).items() if name in arrays}
        if names.keys() & {"P", "q"} and not any(matrices.is_square(arrays[names[key]]) for key in names.keys() & "qh"):
            return _problem(arrays, names)
        present = {key: name for key, name in (known or {}).items() if name in arrays}
        names = _foreign_keys(present, arrays, path.name, saved)
        try:
            problem = _problem(arrays, names)
        except InputError as error:
            raise InputError(
                f'{error} If the arrays are no LP or QP, use them in a problem file with data = "{path.name}".'
            ) from None
    objective, rows = _statement(names, "½xᵀ{}x", "{}ᵀx")
    limits = f"subject to {', '.join(rows)}" if rows else "with no constraint"
    return replace(problem, notes=(f"The file is read as: minimize {objective} {limits}.", *problem.notes))


def _by_key(saved: Arrays, keys: Collection[str]) -> dict[str, str] | None:
    """Each key's name in the file. None if some name is no key."""
    with suppress(InputError):
        return known_keys({name: name for name in saved}, keys)
    return None


def _foreign_keys(names: dict[str, str], arrays: Mapping[str, Operator], file: str, saved: Arrays) -> dict[str, str]:
    """Each key's name in the file, if the names leave only one fair reading."""
    pair = {key: names.pop(key) for key in "Ab" if key in names} if "b" in names else {}
    keys = {_FOREIGN.get(key, key): name for key, name in names.items()}
    if len(keys) < len(names) or not keys.keys() & {"P", "q"} or (pair and {"A", "G"} <= keys.keys()):
        raise _no_problem(file, saved)
    is_matlab = "f" in names and not names.keys() & {"P", "Q"}
    is_textbook_lp = "c" in names and not keys.keys() & {"P", "lb", "l", "u"} and "G" not in names
    if pair and ("A" in keys or (is_matlab and "G" not in keys)):
        keys |= {{"A": "G", "b": "h"}[key]: name for key, name in pair.items()}
    elif pair and "G" not in keys and not {"P", "q"} <= names.keys() and len(pair) == 2:
        A, b = pair.values()
        other = f"{A} x <= {b}{', and x >= 0 may be meant too' * is_textbook_lp}"
        raise _two_readings(f"{A} and {b} may mean {A} x = {b} or {other}", file, keys | pair)
    else:
        keys |= pair
    if is_textbook_lp:
        raise _two_readings("with no lb, x may be free or at least 0", file, keys, "x >= 0")
    for key in ("lb", "ub"):
        if is_matlab and key in keys and _size(arrays[keys[key]]) == 1 < _size(arrays[keys["q"]]):
            raise InputError(f"{key} is one number, which MATLAB takes for the first variable only. Give one for each.")
    return keys


def _size(array: Operator) -> int:
    return int(np.prod(array.shape))


def _rows(array: Operator) -> int:
    return array.shape[0] if array.ndim == 2 else 1


def _problem(saved: Mapping[str, Operator], names: Mapping[str, str]) -> Problem:
    arrays = {key: saved[name] for key, name in names.items()}
    n = _size(arrays["q"]) if "q" in arrays else _rows(arrays["P"])
    for key in {"A", "G"} & arrays.keys():
        if arrays[key].shape == (n, 1) or (n == 1 and arrays[key].ndim == 1):  # a vector that lies the other way
            arrays[key] = dense(arrays[key]).reshape(-1, n)
    rows = _rows(arrays["A"]) if "A" in arrays else 0
    for key, count, what in (("n", n, "variables"), ("m", rows, "rows in A")):
        if key in arrays and _vector(key, arrays.pop(key)).tolist() != [count]:
            raise InputError(f"{key} does not match the {count} {what}. Is the file cut off?")
    if "radius" in arrays:
        radius = _vector("radius", arrays["radius"])
        arrays["radius"] = radius[0] if len(radius) == 1 else radius
    problem = matrices.build(arrays, names)
    if "q" not in arrays:
        problem = replace(problem, notes=(*problem.notes, "The file has no q, so the linear term is 0."))
    if "intcon" in arrays:
        numbers = _vector("intcon", arrays["intcon"])
        if not np.isin(numbers, np.arange(1, n + 1)).all() or len(set(numbers)) < len(numbers):
            raise InputError(f"intcon must list the integer variables once each, by their numbers from 1 to {n}.")
        problem = replace(problem, integer=tuple(sorted(int(number) - 1 for number in numbers)))
    return with_start(problem, _vector("start", arrays["start"])) if "start" in arrays else problem


def _vector(name: str, array: Operator) -> Operator:
    with located(name):
        return matrices.as_vector(array)


def _statement(names: Mapping[str, str], square: str, linear: str) -> tuple[str, list[str]]:
    """The objective and the constraints, in the file's own names."""
    terms = [form.format(names[key]) for key, form in (("P", square), ("q", linear), ("r", "{}")) if key in names]
    forms = (
        "{G} x <= {h}",
        "{A} x = {b}",
        "{A} x >= {l}",
        "{A} x <= {u}",
        "x >= {lb}",
        "x <= {ub}",
        "norm(x) <= {radius}",
    )
    rows = [form.format_map(names) for form in forms if set(re.findall(r"{(\w+)}", form)) <= names.keys()]
    return " + ".join(terms), rows


def _problem_file(file: str, objective: str, rows: Collection[str] = ()) -> str:
    limits = ", ".join(f'"{row}"' for row in rows)
    lines = [f'minimize = "{objective}"', *[f"subject_to = [{limits}]"] * bool(rows), f'data = "{file}"']
    return "".join(f"\n    {line}" for line in lines)


def _two_readings(doubt: str, file: str, names: Mapping[str, str], *more: str) -> InputError:
    objective, rows = _statement(names, *_TYPED)
    example = _problem_file(file, objective, [*rows, *more])
    integers = f" List the variables of {names['intcon']} under the key integer." if "intcon" in names else ""
    return InputError(f"{doubt}.{integers} Say which reading is meant in a problem file, such as{example}")


def _no_problem(file: str, saved: Arrays) -> InputError:
    if "arr_0" in saved:
        return InputError("its arrays have no names. Save them as numpy.savez(file, P=P, q=q, …).")
    if not saved:
        return InputError("the file holds no arrays. Is it cut off?")
    listed = f"its arrays ({', '.join(saved)[:200]}) do not state a problem by their names."
    keys = {_FOREIGN.get(name, name): name for name in saved if name in (*_OWN, *_FOREIGN)}
    if "q" in keys and (strange := [name for name in saved if name not in (*_OWN, *_FOREIGN)]):
        hint = did_you_mean(strange[0], [name for name in (*_OWN, *_FOREIGN) if name not in saved])
        listed += f" {strange[0][:40]} is no part of an LP or QP.{hint}"
    if "q" in keys:
        example = _problem_file(file, _statement(keys, *_TYPED)[0])
        return InputError(
            f"{listed} Write a problem file like this one, and add its constraints as subject_to:{example}"
        )
    shapes, faults = {}, []
    for name, load in list(saved.items())[:20]:
        try:
            shapes[name] = load().shape
        except InputError as error:
            faults.append(error)
    if not shapes:
        return faults[0]
    x = next((letter for letter in "xwzv" if letter not in saved), "theta")
    fits = (
        f"1/2 norm({A} {x} - {b})^2"
        for A, shape in shapes.items()
        for b in shapes
        if len(shape) == 2 and min(shape) > 1 and shapes[b] in ((shape[0],), (shape[0], 1), (1, shape[0]))
    )
    first, shape = next(iter(shapes.items()))
    otherwise = f"1/2 norm({first} {x})^2" if len(shape) == 2 and min(shape) > 1 else f"1/2 norm({x} - {first})^2"
    example = _problem_file(file, next(fits, otherwise))
    return InputError(f"{listed} Say what to do with them in a problem file, such as{example}")
