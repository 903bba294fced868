"""`envelope = [[…]]`: the form in which the checker saves a worst-case function."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.problems.envelope import Envelope
from tutor.problems.io.values import read_number
from tutor.problems.limits import check_size
from tutor.problems.problem import Problem

KEYS = ("envelope", "heights")
MOST_ANCHORS = 200


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    try:
        anchors, heights = (np.array(document[key], dtype=float) for key in KEYS)
        with located("m and M"):
            m, M = read_number(document["m"]), read_number(document["M"])
    except KeyError as key:
        raise InputError(f"an envelope needs the key {key}.") from None
    except (TypeError, OverflowError, ValueError) as error:
        raise (
            error
            if isinstance(error, InputError)
            else InputError("envelope and heights hold numbers, in rows of one length.")
        ) from None
    if anchors.ndim != 2 or heights.shape != anchors.shape[:1] or not 0 < len(heights) <= MOST_ANCHORS:
        raise InputError(f"envelope is a list of 1 to {MOST_ANCHORS} points, and heights has a number for each.")
    if not (np.isfinite(anchors).all() and np.isfinite(heights).all() and heights.min() >= 0 and abs(m) <= M):
        raise InputError("an envelope needs finite numbers, heights of at least 0, and −M ≤ m ≤ M.")
    if np.any(heights < Envelope.least_heights(m, M, anchors)):
        raise InputError("with m < 0, the height of a point a of an envelope is at least −m(M − m)‖a‖²/(2M).")
    n = anchors.shape[1]
    check_size(n)
    return Problem.of(Envelope(m, M, anchors, heights), n, stated={"xstar": np.zeros(n), "pstar": 0.0})
