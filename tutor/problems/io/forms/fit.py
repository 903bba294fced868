"""`fit = "y = model"` with `data`, a table whose columns the formula names. Every other name is an unknown."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, did_you_mean, located
from tutor.files import text_of
from tutor.language import Node, show
from tutor.language.shapes import Use
from tutor.problems.io.formulas import FORMULA_KEYS, Formulas, Text
from tutor.problems.io.given import FACTS
from tutor.problems.io.programs import numbered
from tutor.problems.io.systems import equations_in, system_of
from tutor.problems.notation import Notation
from tutor.problems.problem import Problem
from tutor.problems.typed_residuals import TypedResiduals

KEYS = ("fit", "subject_to", *FORMULA_KEYS)


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    with located("fit"):
        text = Text("fit", text_of(document["fit"]))
    limits, typed = numbered(document, "subject_to", "constraint"), Formulas(document, folder, KEYS, Use.FIT)
    given = typed.given
    if "data" not in document and not given.names - set(FACTS):
        raise InputError('fit needs a table: add data = "points.csv".')
    meant = _in_other_case(typed, typed.parse([text])[0])
    given.in_file = {meant.get(name, name): column for name, column in given.in_file.items()}
    [written] = typed.parse([text])
    with located("fit"):
        if len(equations_in(written, text.text)) != 1 or written.op != "=":
            raise InputError("one equation is needed, such as y = a exp(-b x).")
        used = [name for name in written.names() if name in given.names]
        _check_names(written, typed, used)
    lengths = {given.value(name).shape for name in used if name in given.in_file and given.value(name).ndim == 1}
    if len(lengths) > 1:
        raise InputError("data: the columns must have the same length, and must not be empty.")
    typed.read([text, *limits])
    unknowns = list(typed.notation.shapes)
    for (place, _, _), limit in zip(limits, typed.settled[1:]):
        stray = [name for name in limit.free_names() if name in unknowns and name not in typed.settled[0].names()]
        if stray and not typed.listed:
            raise InputError(f"{place}: '{stray[0]}' is not a known name.{did_you_mean(stray[0], written.names())}")
    with located("fit"):
        _check_data(typed.settled[0], typed.notation)
        f = TypedResiduals(typed.settled[:1], typed.notation, is_fit=True)
    typed.notes.append(f"The unknowns are {', '.join(unknowns)}; the data are {', '.join(used)}.")
    if f.size < f.unknowns:
        typed.notes.append(f"{f.size} rows cannot determine {f.unknowns} unknowns, so the answer is one of many.")
    return system_of(f, typed, limits)


def _in_other_case(typed: Formulas, equation: Node) -> dict[str, str]:
    """The formula's names for columns such as Time, or X and Y.

    Beside a column that is spelt exactly, one letter is not enough: the unknown k need not be the column K.
    """
    written, variables, available = equation.names(), typed.unknown_names([equation]), typed.given.in_file
    unknowns = typed.declared
    unused, meant = [name for name in available if name not in written], {}
    for name in variables:
        alike = [column for column in unused if column.casefold() == name.casefold()]
        rivals = [other for other in variables if other.casefold() == name.casefold()]
        if name not in unknowns and len(alike) == len(rivals) == 1 and (len(name) > 1 or len(unused) == len(available)):
            meant[alike[0]] = name
    return meant


def _check_names(statement: Node, typed: Formulas, used: Sequence[str]) -> None:
    """A misspelt column would silently become an unknown, and the fit would answer another question."""
    variables, available = typed.unknown_names([statement]), [*typed.given.in_file, *typed.given.hidden]
    listed, unused = f"The columns are {', '.join(available)}.", [name for name in available if name not in used]
    for name in (*variables, *typed.listed):
        if name in available:
            raise InputError(f"{name} is both a column and an unknown.")
        if name.casefold() in map(str.casefold, unused):
            raise InputError(f"{name} is no column of the table.{did_you_mean(name, unused)} {listed}")
    left = statement.args[0]
    if not used or (left.op == "name" and left.value not in used):
        raise InputError(f"{show(left)} is no column of the table.{did_you_mean(show(left), unused)} {listed}")
    if len(used) == 1 and unused and (lost := [name for name in variables if name in ("x", "t")]):
        raise InputError(f"{lost[0]} is no column of the table. {listed} If it is an unknown, give it another name.")


def _check_data(statement: Node, notation: Notation) -> None:
    """A part with no unknown in it, such as ln(y), must be defined in every row."""
    for part in reversed(list(statement.walk())[1:]):
        names = part.free_names()
        is_data = part.args and names and all(name in notation.data and notation.data[name].ndim < 2 for name in names)
        if is_data and (bad := np.flatnonzero(~np.isfinite(notation.lowering()(part).term.data))).size:
            raise InputError(f"{show(part)} is undefined in row {bad[0] + 1} of the data.")
