"""What the forms `lasso` and `logistic` share: a response and a matrix of features, from a table or typed in."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.files import text_of, texts_of
from tutor.language import show_value
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function
from tutor.problems.io.formulas import find_variables
from tutor.problems.io.table import Table, open_table
from tutor.problems.io.values import read_array, variable_name
from tutor.problems.limits import check_size
from tutor.problems.problem import Problem, numbered_variables
from tutor.trace import Matrix

KEYS = ("data", "features", "A", "intercept", "standardize")
LARGEST = 1e70


@dataclass(frozen=True)
class Design:
    """With `intercept`, the last column of A is the one of ones that was added."""

    A: Matrix
    names: tuple[str, ...]
    intercept: bool = False
    notes: tuple[str, ...] = ()

    def problem(self, f: Function, document: Mapping[str, Any], *notes: str) -> Problem:
        variables = _variables(self.names)
        if "variables" in document:
            variables = find_variables(document, [])[0]
            if len(variables) != len(self.names):
                raise InputError(f"variables lists {len(variables)} names, and there are {len(self.names)} unknowns.")
        elif variables != self.names:
            notes = (f"The unknowns are the weights of {show_value(self.names, most=12)}, in this order.", *notes)
        return Problem(f, variables, Constraints.of(len(variables)), notes=(*self.notes, *notes))


def open_data(document: Mapping[str, Any], form: str, folder: Path) -> tuple[Table, str] | None:
    """The table and the heading of its response. None if the numbers are typed in."""
    if ("data" in document) == ("A" in document):
        raise InputError(f'give either data = "table.csv" with {form} = "a column", or A with {form} = [numbers].')
    if "A" in document:
        if "features" in document:
            raise InputError("features picks columns of a table, and there is no data.")
        return None
    with located("data"):
        table = open_table(folder / text_of(document["data"]).replace("\\", "/"))
    with located(form):
        return table, table.find(text_of(document[form]))


def read_design(document: Mapping[str, Any], data: tuple[Table, str] | None, cases: int, intercept: bool) -> Design:
    """`intercept` is the default, which a column that is constant already overrules."""
    if data:
        names = _feature_names(document, *data)
        check_size(len(names))
        design = Design(np.column_stack([data[0].numbers(name) for name in names]), names)
    else:
        with located("A"):
            A = read_array(document["A"], 2)
        A = A.T if len(A) == 1 and A.size == cases else A
        if len(A) != cases or not cases:
            raise InputError(f"A has {len(A)} rows, and the response has {cases} entries.")
        check_size(A.shape[1])
        design = Design(A, numbered_variables(A.shape[1]))
    if abs(design.A).max() > LARGEST:
        raise InputError(f"the features must be below {LARGEST:g} in size. Choose other units.")
    varies = np.ptp(design.A, axis=0) > 0
    if _switch(document, "standardize", False):
        A = np.where(varies, (design.A - design.A.mean(axis=0)) / np.where(varies, design.A.std(axis=0), 1), design.A)
        design = replace(design, A=A, notes=("The weights are those of the features at mean 0 and variance 1.",))
    if _switch(document, "intercept", intercept and not design.A[:, ~varies].any()):
        return Design(np.column_stack([design.A, np.ones(cases)]), (*design.names, "intercept"), True, design.notes)
    return design


def _feature_names(document: Mapping[str, Any], table: Table, response: str) -> tuple[str, ...]:
    with located("features"):
        written = texts_of(document.get("features", [name for name in table.columns if name != response]))
        names = tuple(map(table.find, written))
        if response in names or len(set(names)) < len(names):
            raise InputError("each column may be listed once, and the response not at all.")
    if not names:
        raise InputError(f"{table.path}: a column of features is needed beside '{response}'.")
    if "features" not in document:
        for name in names:
            if not any(map(re.compile(r"[-+.,]?\d").match, table.texts(name))):
                raise InputError(
                    f"{table.place(0, name)}: this is not a column of numbers. Leave it out with features = […]."
                )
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
