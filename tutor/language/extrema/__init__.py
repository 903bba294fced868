"""sup and inf in one variable. In floating point they come from a search. In any other arithmetic they are enclosed."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language.arithmetic import FLOATS, Arithmetic, is_array
from tutor.language.extrema.elimination import apart, in_closed_form, swapped
from tutor.language.extrema.expressions import Expression, Tracer, Untraceable, lift
from tutor.language.extrema.sampling import highest

# The formula's value in an arithmetic, at a value of its variable.
Body = Callable[[Arithmetic, Any], Any]
_tracer = cache(Tracer)


def extremum(sign: int, body: Body, ends: Sequence[Any], arithmetic: Arithmetic) -> Any:
    """The supremum if `sign` is 1, and the infimum if it is −1, over the points at which the body is defined."""
    host = arithmetic.host if isinstance(arithmetic, Tracer) else arithmetic
    if host.is_symbolic:
        raise InputError("sup and inf cannot be used here.")
    x = Expression("variable", value=_tracer(host))
    low, high = (lift(_number(end)) for end in ends or (-math.inf, math.inf))
    try:
        traced = lift(_number(body(_tracer(host), x)))
        traced = traced if sign > 0 else -traced
    except (TypeError, AttributeError, ValueError):  # from code that needs numbers. A real fault shows again at a point
        if host is not arithmetic:
            raise Untraceable from None
        traced = Expression("opaque", (x,), lambda t: _at_point(sign, body, host, t))
    found: Any = (_supremum if host is arithmetic else _inner)(traced, x, low, high, host)
    found = found if sign > 0 else -found
    if host is not arithmetic or host is FLOATS:
        return found
    from tutor.language.extrema.results import in_arithmetic

    return in_arithmetic(found, host)


def _number(value: Any) -> Any:
    if is_array(value) and value.size != 1:
        raise InputError("sup and inf need a formula that is one number.")
    return value.flat[0] if is_array(value) else value


def _at_point(sign: int, body: Body, host: Arithmetic, t: Any) -> Any:
    return sign * _number(body(host, np.float64(t) if host is FLOATS else host.number(Fraction(t))))


def _supremum(body: Expression, x: Expression, low: Expression, high: Expression, host: Arithmetic) -> Any:
    body, x, low, high = swapped(body, x, low, high) or (body, x, low, high)
    if host is FLOATS:
        with np.errstate(all="ignore"):  # the search overflows on purpose, which says nothing about its result
            return highest(body, x, low.value, high.value).value[()]
    from tutor.language.extrema.enclosing import enclose

    return enclose(body, x, low, high).value


def _inner(body: Expression, y: Expression, low: Expression, high: Expression, host: Arithmetic) -> Expression:
    """Inside another supremum, whose variable it may depend on."""
    rest, own = apart(body, y)
    found = Expression("sup", (own, y, low, high))
    if not found.variables:
        found = lift(_supremum(own, y, low, high, host))
    elif (closed := in_closed_form(own, y, low, high)) is not None:
        found = closed
    return found if rest is None else rest + found
