"""Typed numbers, vectors and matrices, held against the right ones."""

import re
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language import Node, Vocabulary, parse
from tutor.language.arithmetic import describe_shape

# Three significant digits are off by at most this.
ROUNDED = 5.1e-3


def read_answer(text: str, vocabulary: Vocabulary) -> Node:
    """A formula. It may come with a name in front, as in "α = 1/3", and a vector may lack its brackets."""
    text = re.sub(r"^[^=<>≤≥!]{1,24}[=≈]", "", " ".join(text.splitlines()).strip()).strip()
    try:
        node = parse(text, vocabulary)
    except InputError as error:
        if not re.search(r",\s|,.*,|,[-−]", text):
            raise
        try:
            node = parse(f"({text})", vocabulary)
        except InputError:
            raise error from None
    if forbidden := node.calls() & {"diff", "prox", "proj"} - vocabulary.functions:
        raise InputError(f"{min(forbidden)}(…) cannot stand in an answer. Work it out.")
    if node.is_statement:
        raise InputError("a formula is needed here, not a statement.")
    return node


def reshaped(given: Any, wanted: Any) -> Any:
    """The given value in the shape of the wanted one, where a row may stand for a column."""
    if np.shape(np.squeeze(given)) != np.shape(np.squeeze(wanted)):
        raise InputError(f"the answer is {describe_shape(wanted)}, and this is {describe_shape(given)}.")
    return np.reshape(given, np.shape(wanted))


def agreement(given: Any, wanted: Any, tolerance: float, floor: float) -> Any:
    """Entry by entry. `floor` is the share of the largest entry that counts as zero."""
    given, wanted = np.ravel(reshaped(given, wanted)), np.ravel(wanted)
    zero = floor * max([abs(entry) for entry in wanted if abs(entry) < np.inf] + [1e-3])
    return np.array([a == b or abs(a - b) <= tolerance * abs(b) + zero < np.inf for a, b in zip(given, wanted)])


def partial_credit(right: Any) -> tuple[float, str]:
    """Half the share of the entries that are right, and the sentence that says so."""
    if right.size < 2 or not right.any():
        return 0.0, ""
    wrong = ", ".join(str(i + 1) for i in np.flatnonzero(~right))
    return float(right.mean() / 2), f"{right.sum()} of the {right.size} entries are right. Look again at entry {wrong}."
