"""What the forms `lasso` and `logistic` share: a response and a matrix of features, from a file or typed in."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located, unknown
from tutor.files import text_of, texts_of
from tutor.language import show_value
from tutor.numerics.matrices import Operator, dense, stack_columns, stored_values
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function
from tutor.problems.io.arrays.checks import Arrays, size_text
from tutor.problems.io.data import column_names
from tutor.problems.io.formulas import listed_variables
from tutor.problems.io.matrices import as_matrix, as_vector
from tutor.problems.io.sources import open_source
from tutor.problems.io.table import Table
from tutor.problems.io.values import data_path, variable_name
from tutor.problems.limits import MAX_ENTRIES, check_size
from tutor.problems.problem import Problem, numbered_variables
from tutor.trace import Vector

KEYS = ("data", "columns", "features", "A", "intercept", "standardize")
LARGEST = 1e70


@dataclass(frozen=True)
class Design:
    """With `intercept`, the last column of A is the one of ones that was added."""

    A: Operator
    names: tuple[str, ...]
    intercept: bool = False
    notes: tuple[str, ...] = ()

    def problem(self, f: Function, document: Mapping[str, Any], *notes: str) -> Problem:
        is_numbered = self.names[: -self.intercept or None] == numbered_variables(len(self.names) - self.intercept)
        variables = self.names if is_numbered else _variables(self.names)
        if "variables" in document:
            variables = listed_variables(document)
            if len(variables) != len(self.names):
                raise InputError(f"variables lists {len(variables)} names, and there are {len(self.names)} unknowns.")
        elif variables != self.names:
            notes = (f"The unknowns are the weights of {show_value(self.names, most=12)}, in this order.", *notes)
        return Problem(f, variables, Constraints.of(len(variables)), notes=(*self.notes, *notes))


@dataclass(frozen=True)
class Data:
    """A table or the arrays of a file, and the name of the response among them."""

    source: Table | Arrays
    response: str

    def responses(self) -> Vector:
        if isinstance(self.source, Table):
            return self.source.numbers(self.response)
        array = self.source[self.response]()
        with located(self.response):
            return as_vector(array)


def open_data(document: Mapping[str, Any], form: str, folder: Path) -> Data | None:
    """None if the response and A are given by themselves."""
    if ("data" in document) == ("A" in document):
        raise InputError(f'give either data = "table.csv" with {form} = "a column", or A with {form} = [numbers].')
    if "A" in document:
        if stray := document.keys() & {"features", "columns"}:
            raise InputError(f"{min(stray)} is about the columns of a table, and there is no data.")
        return None
    with located("data"):
        source = open_source(data_path(document["data"], folder), column_names(document.get("columns")))
    with located(form):
        return Data(source, _find(source, text_of(document[form])))


def _find(source: Table | Arrays, name: str) -> str:
    if isinstance(source, Table):
        return source.find(name)
    if name not in source:
        raise unknown("array", name, source)
    return name


def read_design(document: Mapping[str, Any], data: Data | None, folder: Path, cases: int, intercept: bool) -> Design:
    """`intercept` is the default, which a column that is constant already overrules."""
    if data is None:
        with located("A"):
            A = as_matrix(document["A"], folder)
        design = _numbered(A, "A", cases)
    elif isinstance(table := data.source, Table):
        names = _feature_names(document, data, list(table.columns))
        check_size(len(names))
        for name in () if "features" in document else names:
            if not table.has_numbers(name):
                place = table.place(0, name)
                raise InputError(f"{place}: this is not a column of numbers. Leave it out with features = […].")
        design = Design(np.column_stack([table.numbers(name) for name in names]), names)
    else:
        design = _from_arrays(table, _feature_names(document, data, list(table)), "features" in document, cases)
    if abs(stored_values(design.A)).max(initial=0) > LARGEST:
        raise InputError(f"the features must be below {LARGEST:g} in size. Choose other units.")
    low, high = (dense(extreme(axis=0)).ravel() for extreme in (design.A.min, design.A.max))
    if _switch(document, "standardize", False):
        design = _standardized(design, varies=low < high)
    if _switch(document, "intercept", intercept and not high[low == high].any()):
        A = stack_columns([design.A, np.ones((cases, 1))])
        return Design(A, (*design.names, "intercept"), True, design.notes)
    return design


def _numbered(A: Operator, name: str, cases: int) -> Design:
    A = dense(A).T if A.shape == (1, cases) else A
    if A.shape[0] != cases or not cases:
        raise InputError(f"{name} has {A.shape[0]} rows, and the response has {cases} entries.")
    check_size(A.shape[1])
    return Design(A, numbered_variables(A.shape[1]))


def _from_arrays(arrays: Arrays, names: Sequence[str], are_chosen: bool, cases: int) -> Design:
    """Unless the user has chosen, there must be just one array that has a row for each case."""
    if not are_chosen and len(names) > 1:
        shapes = {}
        for name in names:
            with suppress(InputError):
                shapes[name] = arrays[name]().shape
        fitting = [name for name, shape in shapes.items() if cases in shape]
        if len(fitting) != 1 or len(shapes) < len(names):
            listed = ", ".join(f"{name} ({size_text(shapes[name]) or 1})" if name in shapes else name for name in names)
            example = (fitting or names)[0]
            raise InputError(f'the data have {listed[:200]}. Name the features, as in features = "{example}".')
        names = fitting
    blocks = []
    for name in names:
        array = arrays[name]()
        with located(name):
            block = as_matrix(array)
        blocks.append(_numbered(block, name, cases).A)
    design = _numbered(stack_columns(blocks) if len(blocks) > 1 else blocks[0], "features", cases)
    return replace(design, notes=(f"The features are the columns of {', '.join(names)}.",))


def _standardized(design: Design, varies: Vector) -> Design:
    """Moving a feature to mean 0 fills in its zeros."""
    if prod(design.A.shape) > MAX_ENTRIES:
        raise InputError(
            f"standardize would fill in the zeros of this {size_text(design.A.shape)} matrix, and a dense one may have "
            f"{MAX_ENTRIES // 10**6} million entries. Leave the key out."
        )
    A = dense(design.A)
    A = np.where(varies, (A - A.mean(axis=0)) / np.where(varies, A.std(axis=0), 1), A)
    return replace(
        design, A=A, notes=(*design.notes, "The weights are those of the features at mean 0 and variance 1.")
    )


def _feature_names(document: Mapping[str, Any], data: Data, available: Sequence[str]) -> tuple[str, ...]:
    with located("features"):
        written = texts_of(document.get("features", [name for name in available if name != data.response]))
        names = tuple(_find(data.source, name) for name in written)
        if data.response in names or len(set(names)) < len(names):
            raise InputError("each column may be listed once, and the response not at all.")
    if not names:
        raise InputError(f"data: a column of features is needed beside '{data.response}'.")
    return names


def _switch(document: Mapping[str, Any], key: str, default: bool) -> bool:
    if not isinstance(value := document.get(key, default), bool):
        raise InputError(f"{key}: true or false is needed, with no quotes.")
    return value


def _variables(headings: Sequence[str]) -> tuple[str, ...]:
    """The headings themselves, if each can be a name in a formula."""
    with suppress(InputError):
        if len(names := tuple(dict.fromkeys(map(variable_name, headings)))) == len(headings):
            return names
    return numbered_variables(len(headings))
