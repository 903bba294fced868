"""A reading checked again with its formula in ball arithmetic, though its values are only floats or long numbers.

Perturbing the values shows what their errors can do. It does not show the formula's own: cosh(t)² − sinh(t)² is 0 in
floats at every t near 200.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from flint import ctx

from tutor.claims.statement import Statement
from tutor.claims.truth.certainty import AGREEING_DIGITS, judge_in_balls
from tutor.claims.truth.one_sided import EXTREMA
from tutor.claims.truth.rounded import Reading, Truth, Uncertainty, Undefined
from tutor.errors import InputError
from tutor.language import Node, Scope
from tutor.language.arithmetic import FLOATS, each, is_array
from tutor.language.balls import BALLS
from tutor.numerics.ball import Ball, Undecided, with_rising_precision
from tutor.numerics.tolerances import SIX_DIGITS

MOST_ENTRIES = 2000


class _TooLarge(Exception):
    pass


def reread(statement: Statement, scope: Scope, noise: Uncertainty, rounded: Reading | None) -> Reading | None:
    """The `rounded` reading, or what it should have been. None stands for a statement that is undefined."""
    with suppress(Undecided, _TooLarge, InputError, TypeError, AttributeError):
        try:
            for hypothesis in statement.hypotheses:
                found = _enclosed(hypothesis, scope, noise)
                if found.excess > SIX_DIGITS and _with_errors(found, hypothesis, scope, noise).truth is Truth.FALSE:
                    return replace(found, assumed=True, digits=0.0)
            if rounded and rounded.assumed:
                return rounded
            found = _enclosed(statement.conclusion, scope, noise)
        except Undefined:
            return None
        if rounded and rounded.truth is found.truth is Truth.FALSE and 2 * found.excess >= rounded.excess:
            return (
                replace(rounded, balls=found.balls) if not any(found.bounds) else replace(found, margin=rounded.margin)
            )
        return replace(_with_errors(found, statement.conclusion, scope, noise), digits=0.0)
    return rounded


def _with_errors(found: Reading, node: Node, scope: Scope, noise: Uncertainty) -> Reading:
    """A violation that the values' own errors could cause is a tie."""
    if found.truth is not Truth.FALSE or found.left is None:
        return found
    others = (_enclosed(node, moved, noise).excess for moved in noise.perturbed(scope))
    error = max([noise.rounding, *(4 * abs(excess - found.excess) for excess in others)])
    if found.excess > error:
        return replace(found, margin=found.excess / error)
    return replace(found, truth=Truth.TIED if found.relation.op in ("<", ">", "!=") else Truth.TIGHT, margin=0.0)


def _enclosed(node: Node, scope: Scope, noise: Uncertainty) -> Reading:
    exact = {key: partial(_call, value, noise) if callable(value) else _as_balls(value) for key, value in scope.items()}

    def judged() -> Reading:
        with BALLS.working(ctx.prec):
            reading = judge_in_balls(node, exact)
        if reading.digits < (1 if node.calls() & EXTREMA else 2) * AGREEING_DIGITS:
            raise Undecided
        return reading

    return with_rising_precision(judged)


def _as_balls(value: Any) -> Any:
    if np.size(value) > MOST_ENTRIES:
        raise _TooLarge
    is_number = isinstance(value, float) or hasattr(value, "_mpf_") or (is_array(value) and value.dtype.kind in "fO")
    return each(Ball.of, value) if is_number else value


def _call(function: Callable[..., Any], noise: Uncertainty, *arguments: Any) -> Any:
    def back(entry: Any) -> Any:
        if not isinstance(entry, Ball):
            return entry
        fraction = entry.midpoint.fraction
        return np.float64(float(entry)) if fraction is None else noise.arithmetic.number(fraction)

    given = (each(back, argument) for argument in arguments)
    return _as_balls(function(*(a.astype(float) if is_array(a) and noise.arithmetic is FLOATS else a for a in given)))
