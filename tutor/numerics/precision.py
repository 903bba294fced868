"""The 100-digit numbers that tell rounding from a real violation."""

from collections.abc import Callable
from typing import Any

import mpmath

from tutor.work_meter import count_long_product

DIGITS = 100
# A context of our own: mpmath's global precision belongs to sympy and to the user.
mp = mpmath.mp.clone()
mp.dps = DIGITS


def _counted(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def counted(left: Any, right: Any) -> Any:
        count_long_product()
        return operation(left, right)

    return counted


# The context has its own class of numbers. Counting their products covers whatever code they pass through.
for _name in ("__mul__", "__rmul__", "__truediv__"):
    setattr(mp.mpf, _name, _counted(getattr(mp.mpf, _name)))
