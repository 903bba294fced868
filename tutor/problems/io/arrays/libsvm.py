"""LIBSVM files: on each line a response, and then the nonzero features as index:value."""

import re

import numpy as np

from tutor.errors import InputError
from tutor.files import without_fence
from tutor.numerics.matrices import Operator
from tutor.problems.io.arrays.checks import NUMBER, sparse_matrix
from tutor.problems.limits import MAX_ENTRIES
from tutor.trace import Vector

SUFFIXES = (".svm", ".libsvm", ".svmlight")
_PAIR = rf"[0-9]{{1,15}}+:{NUMBER}"
_GOOD_LINES = re.compile(rf"(?:[ \t]*+(?:{NUMBER}(?:[ \t]++{_PAIR})*+[ \t]*+)?+\n)*+")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 1_000_000


def is_libsvm(text: str) -> bool:
    """It starts with a number, and most lines go on with index:value. A time in a table's title does not count."""
    lines = (line.partition("#")[0].strip() for line in text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES])
    sample = [line for line in lines if line and not line.startswith("```")]
    starts = (line.split(maxsplit=8)[1:8] for line in sample if not re.fullmatch(NUMBER, line))
    cases = [bool(pairs) and all(pair.count(":") == 1 for pair in pairs) for pairs in starts]
    return 2 * sum(cases) > len(cases) and bool(re.match(r"[-+−.\d]", sample[0]))


def read(text: str) -> tuple[Operator, Vector]:
    """The features and the responses. Indices count from 1, unless there is an index 0, as scikit-learn writes."""
    if max(text.count(":"), text.count("\n")) > MAX_ENTRIES:
        raise InputError(f"a LIBSVM file may have at most {MAX_ENTRIES // 10**6} million nonzeros or lines.")
    text = without_fence(text).replace("−", "-").replace("\xa0", " ").rstrip("\x1a") + "\n"
    text = re.sub("#.*", "", text) if "#" in text else text
    good = _GOOD_LINES.match(text)
    if good and good.end() < len(text):
        raise _fault(text, good.end())
    cases = [(at, line.count(":")) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not any(count for _, count in cases):
        raise InputError("there are no features. A line of a LIBSVM file reads like '+1 1:0.5 3:2'.")
    lines, counts = np.array(cases).T
    numbers = np.fromstring(text.replace(":", " "), sep=" ")
    starts = np.cumsum(2 * counts + 1) - (2 * counts + 1)
    if (bad := np.flatnonzero(~np.isfinite(numbers))).size:
        raise InputError(
            f"line {lines[np.searchsorted(starts, bad[0], 'right') - 1]}: a number is past the limit 1e308."
        )
    indices, values = np.delete(numbers, starts).reshape(-1, 2).T
    rows = np.repeat(np.arange(len(counts)), counts)
    if indices.max() > MAX_ENTRIES:
        raise InputError(f"line {lines[rows[indices.argmax()]]}: an index is past the limit of {MAX_ENTRIES}.")
    columns = indices.astype(np.int64) - int(indices.min() > 0)
    n = int(columns.max()) + 1
    features = sparse_matrix(rows, columns, values, (len(counts), n))
    if features.nnz < len(values):
        places = np.sort(rows * n + columns)
        row, column = divmod(places[1:][np.diff(places) == 0][0], n)
        raise InputError(f"line {lines[row]}: the index {column + int(indices.min() > 0)} comes twice.")
    return features, numbers[starts]


def _fault(text: str, start: int) -> InputError:
    """What is wrong with the line that starts there."""
    at, end = text.count("\n", 0, start) + 1, text.index("\n", start)
    response, *pairs = text[start:end].split() or [""]
    if not re.fullmatch(NUMBER, response):
        return InputError(f"line {at}, column 1: a line starts with one number, its response, not '{response[:40]}'.")
    for j, pair in enumerate(pairs, 2):
        if not re.fullmatch(_PAIR, pair):
            is_last = j == len(pairs) + 1 and not text[end:].strip()
            hint = " Write decimals with a point." if "," in pair else " Is the file cut off?" * is_last
            return InputError(f"line {at}, column {j}: '{pair[:40]}' is not index:value, such as 3:0.5.{hint}")
    return InputError(f"line {at}: only blanks and tabs may separate the entries.")
