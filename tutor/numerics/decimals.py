"""Floats as the numbers that they stand for, and how far those that came out of a computation can be trusted."""

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from tutor.numerics.tolerances import AGREEMENT, EPS, FACTOR_ERROR

# A float that needs more digits than this came out of a computation, and its last digits are rounding.
TYPED_DIGITS = 14
_LARGEST_DENOMINATOR = 3000
_SMALL_DENOMINATOR, _SMALL_SIZE = 20_000, 10**8


@lru_cache(maxsize=100_000)
def _on_paper(value: float) -> Fraction | None:
    """A short decimal, or a simple fraction times a power of ten, that is the float but for its last bit or two."""
    if not math.isfinite(value):
        return None
    short = f"{value:.{TYPED_DIGITS - 1}e}"
    if abs(float(short) - value) <= EPS * abs(value):
        return Fraction(short)
    scale = Fraction(10) ** int(short.partition("e")[2])
    simple = (Fraction(value) / scale).limit_denominator(_LARGEST_DENOMINATOR) * scale
    return simple if abs(float(simple) - value) <= EPS * abs(value) else None


def decimal(value: Any) -> Fraction:
    """0.1 is a tenth, 0.1 + 0.2 is 0.3, and 1/3 is a third. Any other float is the decimal that it prints as."""
    found = _on_paper(float(value))
    return Fraction(repr(float(value))) if found is None else found


def decimals(array: Any) -> Any:
    return np.frompyfunc(decimal, 1, 1)(array)


def is_typed(values: Any) -> bool:
    """Whether every number is a short decimal or a simple fraction, which can be taken to be meant exactly."""
    return all(_on_paper(value) is not None for value in np.unique(np.asarray(values, dtype=float)).tolist())


def uncertainty(values: Any) -> Any:
    """How far each computed number may be from its value on paper; 0 for a typed one.

    A difference that cancels, such as 0.1 + 0.2 − 0.3, is a whole multiple of the last bit of its terms. So its own
    lowest bit tells their rounding, unless that bit is large: then the number was scaled by a power of two.
    """

    def one(value: float) -> float:
        if _on_paper(value) is not None or not math.isfinite(value):
            return 0.0
        top, bottom = abs(value).as_integer_ratio()
        bit = (top & -top) / bottom
        return max(FACTOR_ERROR * abs(value), min(16 * bit, 2 * abs(value)) if bit < AGREEMENT else 0)

    distinct, places = np.unique(np.asarray(values, dtype=float), return_inverse=True)
    return np.array([*map(one, distinct.tolist())])[places].reshape(np.shape(values))


def last_place(values: Any) -> float:
    """The largest share that a unit in the last place is of a number that looks rounded, as 0.3333333333 does.

    1000000001 does not look so: a run of zeros or nines holds no information.
    """
    texts = (f"{value:.{TYPED_DIGITS - 1}e}".partition("e")[0] for value in np.unique(abs(values)).tolist())
    digits = (text.replace(".", "").rstrip("0") for text in texts)
    return max((1 / int(text) for text in digits if len(re.sub("0{3,}|9{3,}", "", text)) >= 8), default=0.0)


def small_fraction(value: float) -> Fraction | None:
    """The short decimal or the fraction with few digits that is the float but for its last bits.

    Fewer than one in a million other floats lie that near to such a number.
    """
    short, simple = Fraction(f"{value:.6e}"), Fraction(value).limit_denominator(_SMALL_DENOMINATOR)
    candidates = [short, *[simple] * (abs(simple.numerator) * simple.denominator <= _SMALL_SIZE)]
    return next((found for found in candidates if abs(float(found) - value) <= 4 * EPS * abs(value)), None)
