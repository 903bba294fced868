"""Numbers, points and arrays as a user writes them."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located, unknown
from tutor.language import FormulaError, Vocabulary, evaluate, parse, show_number
from tutor.language.arithmetic import describe_shape
from tutor.language.phrases import split_outside_brackets
from tutor.language.shapes import read
from tutor.language.spelling import plain_characters
from tutor.numerics.matrices import dense
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.limits import MAX_DENSE_VARIABLES
from tutor.problems.notation import entry_name
from tutor.problems.problem import BOUNDS, Problem
from tutor.trace import Vector

COMMON_KEYS = ("version", "title", "chapter", "variables", "start", "m", "M", "xstar", "pstar", *BOUNDS.values())
_NUMBERS_ONLY = Vocabulary(closed=True)


def read_number(value: Any, finite: bool = True) -> float:
    """A number, or a formula with no variables such as "1/3"."""
    number = evaluate(read(value, _NUMBERS_ONLY), {}) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float | np.integer | np.floating):
        raise InputError(f"one number is needed, not {str(value)[:40]}.")
    size: Any = abs(number)
    if not (size <= sys.float_info.max or (not finite and size == np.inf)):
        raise InputError(f"{str(value)[:40]} is not a finite number.")
    return float(number)


def read_array(value: Any, dimensions: int, finite: bool = True) -> Vector:
    """A vector (which may come as a row or a column) or a matrix of floats."""
    if isinstance(value, str):
        value = evaluate(read(value, _NUMBERS_ONLY), {})
    if not isinstance(value, np.ndarray):
        value = _numbers(value, finite)
    try:
        array = np.array(value, dtype=float) if not np.iscomplexobj(value) else None
    except (ValueError, TypeError):
        raise InputError("its rows must all be lists of numbers of the same length.") from None
    if array is None:
        raise InputError("its entries must be real numbers.")
    if (bad := np.argwhere(np.atleast_1d(~np.isfinite(array) if finite else np.isnan(array)))).size:
        raise InputError(f"entry {', '.join(str(i + 1) for i in bad[0])} is not a finite number.")
    if array.ndim > 2 or (dimensions == 1 and array.ndim == 2 and min(array.shape) > 1):
        wanted = "a list of numbers" if dimensions == 1 else "a list of rows"
        raise InputError(f"{wanted} is needed, not an array of size {' × '.join(map(str, array.shape))}.")
    return array.ravel() if dimensions == 1 else np.atleast_2d(array)


def _numbers(value: Any, finite: bool, depth: int = 0) -> Any:
    if not isinstance(value, list | tuple) or depth > 2:
        return value if isinstance(value, float | np.ndarray) else read_number(value, finite)
    return [_numbers(item, finite, depth + 1) for item in value]


def read_point(value: Any, variables: Sequence[str]) -> Vector:
    """A list, a table by name, or text: "2, -1", "(2, -1)", "2 -1", "x=2, y=-1"."""
    if isinstance(value, str):
        value = _point_from_text(plain_characters(value).strip(), variables)
    elif isinstance(value, Mapping):
        value = _in_order(value.items(), variables)
    point = read_array(value, 1)
    if len(point) != len(variables):
        names = ", ".join(variables[:8]) + (", …" if len(variables) > 8 else "")
        raise InputError(f"{len(point)} given, but one value is needed for each of the {len(variables)}: {names}.")
    return point


def names_a_file(value: Any) -> bool:
    return isinstance(value, Mapping) and value.keys() == {"file"} and isinstance(value["file"], str)


def data_path(value: Any, folder: Path) -> Path:
    """Of a file that is written "lab.mat" or { file = "lab.mat" }."""
    name = value["file"] if names_a_file(value) else value
    if not isinstance(name, str | Path) or not str(name).strip():
        raise InputError('a file name in quotes is needed, such as "points.csv".')
    return folder / str(name).replace("\\", "/")


def _by_name(value: Any, folder: Path) -> Any:
    """A point in one of two forms: a table from names to arrays, or what `read_point` takes."""
    if names_a_file(value):
        from tutor.problems.io.sources import read_array_file

        return dense(read_array_file(data_path(value, folder)))
    if isinstance(value, str) and "=" in (text := plain_characters(value).strip()):
        bare = text[1:-1] if text[0] + text[-1] in ("()", "[]", "{}") else text
        pairs = [part.partition("=")[::2] for part in split_outside_brackets(bare, ",;") if part.strip()]
        value = dict(pairs) if len(dict(pairs)) == len(pairs) else value
    if not isinstance(value, Mapping):
        return value
    found = {}
    for name, entries in value.items():
        with located(name.strip()):
            array = read_array(_by_name(entries, folder) if isinstance(entries, Mapping) else entries, 2)
        found[name] = array if min(array.shape) > 1 else array.ravel() if array.size > 1 else array.item()
    return found


def shapes_in_start(start: Any, folder: Path) -> tuple[dict[str, tuple[int, ...]], int | None]:
    """The shapes of the unknowns that a start names, or else how many entries it has."""
    start = _by_name(start, folder)
    if isinstance(start, Mapping):
        names = {variable_name(name): np.shape(value) for name, value in start.items()}
        is_entries = len(names) > 1 and len({name.rstrip("0123456789") for name in names}) == 1
        return ({}, len(names)) if is_entries and not any(names.values()) else (names, None)
    with suppress(InputError):
        if isinstance(start, str):
            parts = start.strip("()[]{} ").replace(";", " ").split()
            return {}, np.size(_point_from_text(plain_characters(start).strip(), parts))
        return {}, None if start is None else read_array(start, 2).size
    return {}, None


def read_sizes(sizes: Any, evaluate_formula: Callable[[str], Any]) -> dict[str, tuple[int, ...]]:
    """From { x = 3, X = [5, 2] }. A size may also be "5x2", or a formula such as "n + 1"."""
    if not isinstance(sizes, Mapping):
        raise InputError("a table is needed, such as { x = 3, X = [5, 2] }.")
    found = {}
    for name, size in sizes.items():
        written = re.split(r"(?<=[\w)])\s*[x×X,]\s*(?=[\w(])", size.strip("[] ")) if isinstance(size, str) else size
        with located(name):
            parts = written if isinstance(written, list | tuple) else [written]
            lengths = [read_number(float(evaluate_formula(n)) if isinstance(n, str) else n) for n in parts]
            if not 0 < len(lengths) <= 2 or any(n < 1 or n % 1 for n in lengths):
                raise InputError(f"a size is a length such as 3, or rows and columns such as 3x2, not '{size}'.")
        is_vector = min(lengths) == 1 and len(lengths) == 2 and lengths[1] == 1
        found[variable_name(name)] = () if max(lengths) == 1 else tuple(map(int, lengths[: 2 - is_vector]))
    return found


def point_of(value: Any, problem: Problem, folder: Path = Path()) -> Vector:
    """As `read_point`. A table may also give a vector or a matrix by its name, and a matrix may be given as rows."""
    shapes, value = problem.notation.shapes if problem.notation else {}, _by_name(value, folder)
    if isinstance(value, Mapping):
        entries: dict[str, Any] = {}
        for written, array in value.items():
            shape = shapes.get(name := variable_name(written, [*dict.fromkeys([*shapes, *problem.variables])]), ())
            if np.shape(np.squeeze(array)) != tuple(n for n in shape if n > 1):
                raise InputError(f"{name} is {describe_shape(np.empty(shape))}, and this is {describe_shape(array)}.")
            entries |= (
                {entry_name(name, shape, at): x for at, x in zip(np.ndindex(shape), np.ravel(array))}
                if shape
                else {written: array}
            )
        return read_point(entries, problem.variables)
    with suppress(InputError):
        if [(array := read_array(value, 2)).shape] == list(shapes.values()):
            return array.ravel()
    return read_point(value, problem.variables)


def _in_order(pairs: Iterable[tuple[str, Any]], variables: Sequence[str]) -> list[Any]:
    named = {}
    for written, number in pairs:
        if (name := variable_name(written, variables)) in named:
            raise InputError(f"two values are given for {name}.")
        with located(name):
            named[name] = read_number(number)
    if missing := [name for name in variables if name not in named]:
        raise InputError(f"no value is given for {', '.join(missing[:10])}.")
    return [named[name] for name in variables]


def read_vector(text: str) -> Vector:
    """From "1, 2", "[1, 2]", "(1; 2)" or a single number."""
    return read_array(_point_from_text(text, ()), 1)


def _point_from_text(text: str, variables: Sequence[str]) -> Any:
    bare = text[1:-1] if text[:1] + text[-1:] in ("()", "[]", "{}") else text
    if "=" in text:
        return _in_order((part.partition("=")[::2] for part in re.split("[,;]", bare) if part.strip()), variables)
    if "," not in text and len(parts := bare.replace(";", " ").split()) == len(variables) > 1:
        return parts
    try:
        return np.atleast_1d(evaluate(parse(f"[{text.replace(';', ',')}]", _NUMBERS_ONLY), {}))
    except FormulaError as error:
        raise FormulaError(error.reason, text, min(max(error.column - 1, 0), len(text))) from None


def variable_name(written: str, variables: Sequence[str] = ()) -> str:
    """A name as the formulas read it: x_1 and x₁ are x1, and λ is lambda."""
    if written.strip() in variables:
        return written.strip()
    node = parse(written, Vocabulary.of(variables, closed=False))
    if node.op != "name":
        raise InputError(f"'{written}' cannot be the name of a variable.")
    if not variables or node.value in variables:
        return node.value
    if len(alike := [name for name in variables if name.casefold() == node.value.casefold()]) == 1:
        return alike[0]
    raise unknown("variable", written.strip(), variables)


def with_start(problem: Problem, start: Any) -> Problem:
    if problem.original:  # a point of the stand-in has further entries
        is_own = isinstance(start, np.ndarray) and len(start) == problem.n
        return with_start(problem.original, start[: problem.original.n] if is_own else start)
    with located("start"):
        return replace(problem, start=point_of(start, problem))


def with_stated(problem: Problem, stated: Mapping[str, Any]) -> Problem:
    """The problem with facts that the user vouches for, checked as far as they can be."""
    if not stated:
        return problem
    problem = replace(problem, stated={**problem.stated, **stated})
    m, M = problem.facts.m, problem.facts.M
    is_too_low = stated.get("m", 0) < 0 and stated["m"] != -stated.get("M", 0)
    if stated.get("M", 1) <= 0 or is_too_low or (m is not None and M is not None and m > M):
        raise InputError("m and M must satisfy 0 ≤ m ≤ M and M > 0. For a function that is not convex, m may be −M.")
    if negative := [key for key in BOUNDS.values() if stated.get(key, 0) < 0]:
        raise InputError(f"{negative[0]} must not be negative.")
    if (quadratic := problem.objective.quadratic) and problem.n <= MAX_DENSE_VARIABLES:
        low, high = quadratic.curvature_bounds()
        slack = NEGLIGIBLE * max(abs(low), abs(high))
        if stated.get("m", low) > low + slack or stated.get("M", high) < high - slack:
            raise InputError(
                f"m and M must enclose the Hessian's eigenvalues, {show_number(low)} to {show_number(high)}."
            )
    return problem
