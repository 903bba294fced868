"""Numbers, vectors and matrices as short text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np


def show_number(value: Any, digits: int = 6) -> str:
    """A number to `digits` significant digits; long whole parts are grouped, as in 490 050."""
    number = float(value)
    if math.isnan(number):
        return "undefined"
    if math.isinf(number):
        return "∞" if number > 0 else "-∞"
    if 1e4 <= abs(number) < 1e9 and digits >= 6:
        decimals = max(0, digits - 1 - int(math.log10(abs(number))))
        text = f"{number:,.{decimals}f}".replace(",", "\u00a0")
        return text.rstrip("0").rstrip(".") if decimals else text
    mantissa, _, exponent = f"{number + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def show_value(value: Any, digits: int = 6, most: int = 6) -> str:
    """Any value of a formula or a step. A vector shows at most `most` entries."""
    if value is None:
        return "–"
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.size > most + 3:
        return f"a {value.shape[0]} × {value.shape[1]} matrix"
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim):
        entries = [show_value(entry, digits, most) for entry in value[: most if len(value) <= most else most - 2]]
        if len(value) > most:
            entries.append(f"… {len(value)} entries")
        if isinstance(value, np.ndarray) and value.shape == (1,):
            return entries[0]
        return f"({', '.join(entries)})" if entries else "none"
    return show_number(value, digits) if hasattr(value, "__float__") else str(value)


def exact_text(value: Any) -> str:
    """The shortest text that reads back as the same floating-point number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def listed(names: Sequence[str], most: int = 4) -> str:
    """The names as a phrase: "a, b and c", or "a, b, c, d and 7 more"."""
    parts = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
