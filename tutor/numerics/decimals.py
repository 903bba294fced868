"""Floats as the decimals that they print as, and whether they were typed or computed."""

from fractions import Fraction
from typing import Any

import numpy as np

# A float that needs more digits than this came out of a computation, and its last digits are rounding.
TYPED_DIGITS = 14


def decimal(value: Any) -> Fraction:
    return Fraction(repr(float(value)))


def decimals(array: Any) -> Any:
    return np.frompyfunc(decimal, 1, 1)(array)


def is_typed(values: Any) -> bool:
    """Whether every number is a short decimal, which can be taken to be meant exactly."""
    return all(float(f"{value:.{TYPED_DIGITS - 1}e}") == value for value in np.unique(values).tolist())
