"""`fit = "y = model"` with `data`, a table whose columns the formula names. Every other name is an unknown."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, did_you_mean, located
from tutor.files import text_of
from tutor.language import Node, Vocabulary, parse, show
from tutor.language.scalar import compile_scalar, write_out
from tutor.problems.io.formulas import find_variables
from tutor.problems.io.systems import numbered, problem_of, read_equations
from tutor.problems.io.table import open_table
from tutor.problems.io.values import read_array, variable_name
from tutor.problems.problem import Problem
from tutor.problems.typed_residuals import TypedResiduals
from tutor.trace import Vector

KEYS = ("fit", "data", "subject_to")

# Each column's name in formulas, and how to read it. A column that the formula does not use may hold anything.
Columns = dict[str, Callable[[], Vector]]


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    with located("fit"):
        text = text_of(document["fit"])
    if "data" not in document:
        raise InputError('fit needs a table: add data = "points.csv".')
    with located("data"):
        available = _columns(document["data"], folder)
    limits = numbered(document, "subject_to", "constraint")
    variables, vocabulary = find_variables(document, [("fit", text)], available)
    if meant := _in_other_case(document, text, variables, available):
        available = {meant.get(name, name): column for name, column in available.items()}
        variables, vocabulary = find_variables(document, [("fit", text)], available)
    with located("fit"):
        statements = read_equations(text, vocabulary)
        if len(statements) != 1 or statements[0].op != "=":
            raise InputError("one equation is needed, such as y = a exp(-b x).")
        used = [name for name in statements[0].names() if name in available and name not in variables]
        _check_names(statements[0], variables, used, available)
    columns = {name: available[name]() for name in used}
    if len({len(column) for column in columns.values()}) > 1 or not len(columns[used[0]]):
        raise InputError("data: the columns must have the same length, and must not be empty.")
    with located("fit"):
        _check_data(statements[0], variables, columns)
        f = TypedResiduals(statements, variables, columns=columns)
    notes = [f"The unknowns are {', '.join(variables)}; the data are {', '.join(used)}."]
    if f.size < len(variables):
        notes.append(f"{f.size} rows cannot determine {len(variables)} unknowns, so the answer is one of many.")
    return problem_of(f, document, limits, Vocabulary.of(variables), notes)


def _columns(data: Any, folder: Path) -> Columns:
    """From a file, or from lists written in place: data = { x = [1, 2], y = [3, 5] }."""
    if not (isinstance(data, str | Mapping) and data):
        raise InputError('a file name in quotes is needed, such as "points.csv".')
    if isinstance(data, Mapping):
        return {variable_name(key): lambda key=key: _listed(key, data[key]) for key in data}  # type: ignore[misc]
    table = open_table(folder / text_of(data).replace("\\", "/"))
    columns: Columns = {}
    # A heading such as "t (s)" or "mass [kg]" is called by its first part, unless another column has that name.
    for strip in (False, True):
        for heading in table.columns:
            with suppress(InputError):
                name = variable_name(re.sub(r"\s*[(\[,].*", "", heading) if strip else heading)
                columns.setdefault(name, lambda heading=heading: table.numbers(heading))  # type: ignore[misc]
    if not columns:
        raise InputError(f"no heading can stand in a formula: {', '.join(table.columns)}. Use names such as x and y.")
    return columns


def _in_other_case(
    document: Mapping[str, Any], text: str, variables: Collection[str], available: Columns
) -> dict[str, str]:
    """The formula's names for columns such as Time, or X and Y.

    Beside a column that is spelt exactly, one letter is not enough: the unknown k need not be the column K.
    """
    with located("fit"):
        written = set(parse(text, Vocabulary.of([*variables, *available])).names())
    start = document.get("start")
    unknowns = variables if "variables" in document else start if isinstance(start, Mapping) else ()
    unused, meant = [name for name in available if name not in written], {}
    for name in variables:
        alike = [column for column in unused if column.casefold() == name.casefold()]
        rivals = [other for other in variables if other.casefold() == name.casefold()]
        if name not in unknowns and len(alike) == len(rivals) == 1 and (len(name) > 1 or len(unused) == len(available)):
            meant[alike[0]] = name
    return meant


def _listed(name: str, values: Any) -> Vector:
    with located(f"data: {name}"):
        return read_array(values, 1)


def _check_names(statement: Node, variables: Collection[str], used: list[str], available: Collection[str]) -> None:
    """A misspelt column would silently become an unknown, and the fit would answer another question."""
    listed, unused = f"The columns are {', '.join(available)}.", [name for name in available if name not in used]
    for name in variables:
        if name in available:
            raise InputError(f"{name} is both a column and an unknown.")
        if name.casefold() in map(str.casefold, unused):
            raise InputError(f"{name} is no column of the table.{did_you_mean(name, unused)} {listed}")
    left = statement.args[0]
    if not used or (left.op == "name" and left.value not in used):
        raise InputError(f"{show(left)} is no column of the table.{did_you_mean(show(left), unused)} {listed}")
    if len(used) == 1 and unused and (lost := [name for name in variables if name in ("x", "t")]):
        raise InputError(f"{lost[0]} is no column of the table. {listed} If it is an unknown, give it another name.")


def _check_data(statement: Node, variables: Collection[str], columns: Mapping[str, Vector]) -> None:
    """A part with no unknown in it, such as ln(y), must be defined in every row."""
    for part in statement.walk():
        whole = part.op == "call" and part.value in ("sum", "max", "min", "norm", "size") and len(part.args) == 1
        if whole and part.args[0].op != "array" and set(part.names()) & set(columns):
            raise InputError(f"{show(part)} would see one row at a time, not the whole column. Put in its value.")
    for side in statement.args:
        for part in reversed(list(write_out(side).walk())):
            if part.args and part.names() and not set(part.names()) & set(variables):
                with np.errstate(all="ignore"):
                    values = compile_scalar(part, list(columns))(list(columns.values()))
                if (bad := np.flatnonzero(~np.isfinite(values))).size:
                    raise InputError(f"{show(part)} is undefined in row {bad[0] + 1} of the data.")
