"""MPS and QPS files, in free or fixed format."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.files import read_text
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.problems.io.matrices import between
from tutor.problems.io.mps_text import Deck, parse
from tutor.problems.limits import check_size
from tutor.problems.problem import Problem
from tutor.trace import Matrix

SUFFIXES = (".mps", ".qps")
FAINT = 1e-12  # HiGHS drops a coefficient up to this size, whatever its options say


def read(path: Path) -> Problem:
    text = read_text(path)
    with located(path):
        deck = parse(text)
        variables, names = tuple(deck.columns), deck.constraints
        n = len(variables)
        check_size(n, len(names))
        model = _through_highs(deck)
        lp = model.lp_
        A, P = _dense(lp.a_matrix_, len(names), n), np.tril(_dense(model.hessian_, n, n))
        _put_back_faint_entries(deck, A, P)
        blocks = [
            between(np.array(lp.row_lower_), A, np.array(lp.row_upper_), variables, names),
            between(np.array(lp.col_lower_), np.eye(n), np.array(lp.col_upper_), variables, variables),
        ]
    sign = -1.0 if deck.maximize else 1.0
    f = Quadratic(sign * (P + np.tril(P, -1).T) + 0.0, sign * np.array(lp.col_cost_) + 0.0, sign * lp.offset_ + 0.0)
    return Problem(f, variables, Constraints.stack(n, blocks), maximize=deck.maximize, notes=tuple(deck.notes))


def _through_highs(deck: Deck) -> Any:
    import highspy

    highs = highspy.Highs()
    for option, value in {"output_flag": False, "small_matrix_value": FAINT, "large_matrix_value": 1e20}.items():
        highs.setOptionValue(option, value)
    try:
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, "plain.mps")
            plain.write_text("\n".join(deck.plain_lines()), encoding="ascii")
            status = highs.readModel(str(plain))
    except OSError as error:
        raise InputError(f"reading it needs a temporary folder: {error.strerror}.") from None
    if status == highspy.HighsStatus.kError:
        raise InputError("a bound or right-hand side is infinite on the wrong side.")
    return highs.getModel()


def _dense(by_columns: Any, rows: int, columns: int) -> Matrix:
    matrix, counts = np.zeros((rows, columns)), np.diff(by_columns.start_).astype(int)
    at = np.array(by_columns.index_, dtype=int)[: counts.sum()]
    matrix[at, np.repeat(np.arange(len(counts)), counts)] = by_columns.value_[: len(at)]
    return matrix


def _put_back_faint_entries(deck: Deck, A: Matrix, lower_P: Matrix) -> None:
    row, column = ({name: i for i, name in enumerate(names)} for names in (deck.constraints, deck.columns))
    for name, entries in deck.columns.items():
        for at, value in entries.items():
            if abs(value) <= FAINT and at in row:
                A[row[at], column[name]] = value
    for (one, other), value in deck.hessian.items():
        if abs(value) <= FAINT:
            lower_P[column[other], column[one]] = value
