"""Numbers, points and arrays as a user writes them."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tutor.errors import InputError, located, unknown
from tutor.language import FormulaError, Vocabulary, evaluate, parse, show_number
from tutor.language.spelling import plain_characters
from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem
from tutor.trace import Vector

_NUMBERS_ONLY = Vocabulary(closed=True)


def read_number(value: Any, finite: bool = True) -> float:
    """A number, or a formula with no variables such as "1/3"."""
    number = evaluate(parse(value, _NUMBERS_ONLY), {}) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float | np.integer | np.floating):
        raise InputError(f"one number is needed, not {str(value)[:40]}.")
    size: Any = abs(number)
    if not (size <= sys.float_info.max or (not finite and size == np.inf)):
        raise InputError(f"{str(value)[:40]} is not a finite number.")
    return float(number)


def read_array(value: Any, dimensions: int, finite: bool = True) -> Vector:
    """A vector (which may come as a row or a column) or a matrix of floats."""
    if isinstance(value, str):
        value = evaluate(parse(value, _NUMBERS_ONLY), {})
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
    with located("start"):
        return replace(problem, start=read_point(start, problem.variables))


def with_stated(problem: Problem, stated: Mapping[str, Any]) -> Problem:
    """The problem with facts that the user vouches for, checked as far as they can be."""
    if not stated:
        return problem
    problem = replace(problem, stated={**problem.stated, **stated})
    m, M = problem.facts.m, problem.facts.M
    if stated.get("M", 1) <= 0 or stated.get("m", 0) < 0 or (m is not None and M is not None and m > M):
        raise InputError("m and M must satisfy 0 ≤ m ≤ M and M > 0.")
    if isinstance(problem.objective, Quadratic):
        low, high = problem.objective.curvature_bounds()
        slack = 1e-12 * max(abs(low), abs(high))
        if stated.get("m", low) > low + slack or stated.get("M", high) < high - slack:
            raise InputError(
                f"m and M must enclose the Hessian's eigenvalues, {show_number(low)} to {show_number(high)}."
            )
    return problem
