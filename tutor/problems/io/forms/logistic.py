"""`logistic = "y"` with `data`, or `logistic = [labels]` with `A`: the maximum likelihood fit to two classes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.language import show_number, show_value
from tutor.problems.io import regression
from tutor.problems.io.cells import is_missing
from tutor.problems.io.matrices import as_vector
from tutor.problems.io.table import Table
from tutor.problems.io.values import read_number
from tutor.problems.logistic import Logistic
from tutor.problems.problem import Problem

KEYS = ("logistic", "ridge", *regression.KEYS)
_YES = ("yes", "y", "true", "t", "pass", "да", "истина", "是")


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    data = regression.open_data(document, "logistic", folder)
    with located("logistic"):
        classes = _classes(data) if data else as_vector(document["logistic"], folder).tolist()
        positive = _positive_class(classes)
    design = regression.read_design(document, data, folder, len(classes), intercept=data is not None)
    with located("ridge"):
        if (ridge := read_number(document.get("ridge", 0))) < 0:
            raise InputError("it must be at least 0.")
    labels = np.array([1.0 if label == positive else -1.0 for label in classes])
    notes = [f"The model gives the probability that {data.response} is {show_value(positive)}."] if data else []
    return design.problem(Logistic(design.A, labels, ridge), document, *notes)


def _classes(data: regression.Data) -> list[Any]:
    table, name = data.source, data.response
    if not isinstance(table, Table) or table.has_numbers(name):
        return data.responses().tolist()
    cells = table.texts(name)
    for row, cell in enumerate(cells):
        if is_missing(cell):
            raise InputError(f"{table.place(row, name)}: the class is missing. Fill it in or delete the row.")
    return [cell.casefold() for cell in cells]


def _positive_class(classes: Sequence[Any]) -> Any:
    """The word for yes, or else the later of the two in order."""
    kinds = sorted(set(classes), key=lambda kind: (kind in _YES, kind))
    if len(kinds) != 2:
        shown = show_value([kind if isinstance(kind, str) else show_number(kind) for kind in kinds])
        raise InputError(f"two classes are needed, such as 0 and 1, and there are {len(kinds)}: {shown}.")
    return kinds[1]
