"""The conjugate of a convex function of one variable in closed form, stretch by stretch.

A stretch on which f is curved gives f*(s) = s x − f(x) with f′(x) = s. A kink or an end a gives the line s a − f(a).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy import oo

from tutor.convex.stretches import Stretch, between, is_real
from tutor.numerics.tolerances import CLEAR


@dataclass(frozen=True)
class Span:
    """f* equals `value` for s from `low` to `high`."""

    value: Any
    low: Any
    high: Any
    has_low: bool = False
    has_high: bool = False


def transform(stretches: list[Stretch], x: Any, s: Any) -> list[Span] | None:
    """The spans in order; f* is +∞ off them. None if a kink is not convex, or f′(x) = s cannot be solved."""
    spans, slope = [], -oo
    for a, b, piece in stretches:
        low, high = sympy.limit(piece.diff(x), x, a, "+"), sympy.limit(piece.diff(x), x, b, "-")
        if not slope <= low <= high:
            return None
        spans += _corner(piece, x, s, a, "+", slope, low)
        if low < high:
            if (value := _curved(piece, x, s, (a, b), (low, high))) is None:
                return None
            spans.append(Span(value, low, high))
        slope = high
    return _joined([*spans, *_corner(stretches[-1][2], x, s, stretches[-1][1], "-", slope, oo)], s)


def _corner(piece: Any, x: Any, s: Any, a: Any, side: str, low: Any, high: Any) -> list[Span]:
    """The slopes from `low` to `high` all touch f at a. At an infinite a, only the slope of its asymptote does."""
    if a.is_finite:
        height = sympy.limit(piece, x, a, side)
        touches = height.is_finite and (low < high or low.is_finite)
        return [Span(s * a - height, low, high, bool(low.is_finite), bool(high.is_finite))] if touches else []
    slope = high if a == -oo else low
    value = sympy.limit(slope * x - piece, x, a) if slope.is_finite else oo
    return [Span(value, slope, slope, True, True)] if value.is_finite else []


def _curved(piece: Any, x: Any, s: Any, stretch: tuple[Any, Any], slopes: tuple[Any, Any]) -> Any:
    probes = [between(*slopes, sympy.Rational(share, 13)) for share in (1, 6, 12)]
    slope, unknown, t = piece.diff(x), sympy.Dummy(), sympy.Dummy(positive=True)
    # Told that s and x are negative, sympy takes the real root of 4x³ = s and not a complex one.
    written, back = (-t, {t: -s}) if slopes[1] <= 0 else (s, {})
    side = -1 if stretch[1] <= 0 else 1
    equation = slope.subs(x, side * unknown) - written
    for root in sympy.solve(equation, unknown, check=False, simplify=False, cubics=False):
        if root.has(sympy.LambertW):  # which the language cannot write
            continue
        root = side * root.subs(back)
        at = [root.subs(s, probe).evalf(30, chop=True) for probe in probes]
        inside = all(point.is_real and stretch[0] < point < stretch[1] for point in at)
        if inside and all(_agree(slope.subs(x, point), probe) for point, probe in zip(at, probes)):
            return _simplest(s * root - piece.subs(x, root), s, slopes, probes)
    return None


def _agree(one: Any, other: Any) -> bool:
    difference = (one - other).evalf(30)
    return bool(difference.is_finite and abs(difference) <= CLEAR**2 * (abs(other.evalf()) or 1))


def _simplest(value: Any, s: Any, slopes: tuple[Any, Any], probes: list[Any]) -> Any:
    """The shortest equal form in real arithmetic. Told where s lies, sympy takes real roots and splits logarithms."""
    forms = [value, sympy.simplify(value)]
    forms.append(sympy.radsimp(sympy.expand(value)))
    if (square := sympy.cancel(forms[1] ** 2)).is_rational_function(s):
        forms += [sympy.sqrt(square), -sympy.sqrt(square)]
    t = sympy.Dummy(positive=True)
    for end, sign in zip(slopes, (1, -1)):
        if end.is_finite:
            forms.append(sympy.simplify(value.subs(s, end + sign * t)).subs(t, sign * (s - end)))

    def split(log: Any) -> Any:
        factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(sympy.factor(log.args[0]))]
        return sum(power * sympy.log(base * sympy.sign(base.subs(s, probes[1]))) for base, power in factors)

    spread = sympy.expand_mul(forms[1].replace(lambda part: isinstance(part, sympy.log) and part.has(s), split))
    forms.insert(0, sympy.collect(spread, sorted(spread.atoms(sympy.log), key=str)))

    def has_real_parts(form: Any) -> bool:
        return all(is_real(part, s, probe) for part in form.atoms(sympy.log, sympy.Pow) for probe in probes)

    equal = [
        form
        for form in forms
        if all(_agree(form.subs(s, p), value.subs(s, p)) for p in probes) and has_real_parts(form)
    ]
    # A quotient inside a logarithm counts against a form: s ln s + (1 − s) ln(1 − s) is the one that people know.
    return min(
        equal,
        key=lambda form: sympy.count_ops(form) + 3 * sum(sympy.count_ops(log) for log in form.atoms(sympy.log)),
        default=None,
    )


def _joined(spans: list[Span], s: Any) -> list[Span]:
    """Merge neighbours that one formula serves."""
    joined = spans[:1]
    for span in spans[1:]:
        last = joined[-1]
        for kept, other in ((last, span), (span, last)):
            here = {s: other.low} if other.low == other.high else {}
            if last.high == span.low and sympy.simplify((kept.value - other.value).subs(here)) == 0:
                joined[-1] = replace(last, value=kept.value, high=span.high, has_high=span.has_high)
                break
        else:
            joined.append(replace(span, has_low=span.has_low and not last.has_high))
    return joined
