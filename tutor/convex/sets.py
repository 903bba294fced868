"""Convex sets as Minkowski sums of a box and of simple terms, and how lecture notes write them.

The numbers have 100 digits. They are shown as fractions where they are such, and otherwise rounded.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tutor.language import nodes, show, show_number
from tutor.numerics.precision import mp
from tutor.numerics.tolerances import TINY

# Two numbers that agree to this share of their size are equal.
TIE = mp.mpf(10) ** -80
_MOST_VERTICES = 32
_ROUNDED = "…"


def are_tied(a: Any, b: Any) -> bool:
    return bool(a == b or abs(a - b) <= TIE * max(abs(a), abs(b)) < mp.inf)


def plus(a: Any, b: Any) -> Any:
    """Of two vectors. What cancels is exactly 0."""
    return np.array([mp.zero if are_tied(x, -y) else x + y for x, y in zip(a, b)], dtype=object)


class Ball(NamedTuple):
    """{Mᵀu : ‖u‖ ≤ radius} in the norm of this order."""

    M: Any
    order: Any
    radius: Any

    def scaled(self, factor: Any) -> Ball:
        return self._replace(radius=factor * self.radius)

    def support(self, d: Any) -> float:
        order = float(self.order)
        dual = 1 if order == np.inf else np.inf if order == 1 else order / (order - 1)
        return float(self.radius) * float(np.linalg.norm(self.M.astype(float) @ d, dual))

    def text(self) -> str:
        suffix = {2: "₂", 1: "₁"}.get(self.order) or f"_{{{show_exactly(self.order)}}}"
        member = "u" if np.array_equal(self.M, np.eye(len(self.M))) else _image(self.M)
        return f"{{{member} : ‖u‖{suffix} ≤ {show_exactly(self.radius)}}}"

    def document(self) -> dict[str, Any]:
        return {"kind": "ball", "matrix": self.M.astype(float), "norm": float(self.order), "radius": float(self.radius)}


class Ray(NamedTuple):
    direction: Any

    def scaled(self, factor: Any) -> Ray:
        return self

    def support(self, d: Any) -> float:
        return np.inf if self.direction.astype(float) @ d > 0 else 0.0

    def text(self) -> str:
        return f"{{t {show_point(self.direction)} : t ≥ 0}}"

    def document(self) -> dict[str, Any]:
        return {"kind": "ray", "direction": self.direction.astype(float)}


class Hull(NamedTuple):
    """The convex hull of a union."""

    members: tuple[ConvexSet, ...]

    def scaled(self, factor: Any) -> Hull:
        return Hull(tuple(member.scaled(factor) for member in self.members))

    def support(self, d: Any) -> float:
        return max(member.support(d) for member in self.members)

    def text(self) -> str:
        if all(member.is_point for member in self.members):
            return f"conv{{{', '.join(show_point(member.lower) for member in self.members)}}}"
        texts = (member.text() for member in self.members)
        return f"conv({' ∪ '.join(f'({text})' if ' + ' in text or ' × ' in text else text for text in texts)})"

    def document(self) -> dict[str, Any]:
        if all(member.is_point for member in self.members):
            return {"kind": "hull", "points": [member.lower.astype(float) for member in self.members]}
        return {"kind": "hull", "sets": [member.document() for member in self.members]}


@dataclass(frozen=True, eq=False)
class ConvexSet:
    """The box from `lower` to `upper`, plus the terms."""

    lower: Any
    upper: Any
    terms: tuple[Ball | Ray | Hull, ...] = ()

    @property
    def is_point(self) -> bool:
        return not self.terms and all(map(are_tied, self.lower, self.upper))

    def __add__(self, other: ConvexSet) -> ConvexSet:
        return ConvexSet(plus(self.lower, other.lower), plus(self.upper, other.upper), self.terms + other.terms)

    def scaled(self, factor: Any) -> ConvexSet:
        """By a positive number."""
        return ConvexSet(self.lower * factor, self.upper * factor, tuple(term.scaled(factor) for term in self.terms))

    def support(self, d: Any) -> float:
        """The largest gᵀd over the set. Of a subdifferential, that is the derivative along d."""
        ends = np.where(d > 0, self.upper, self.lower).astype(float)
        return float(ends[d != 0] @ d[d != 0]) + sum(term.support(d) for term in self.terms)

    def vertices(self) -> list[Any] | None:
        """Points whose hull is the set, if a few will do."""
        sides = [[low] if are_tied(low, high) else [low, high] for low, high in zip(self.lower, self.upper)]
        hulls = [t.members for t in self.terms if isinstance(t, Hull) and all(m.is_point for m in t.members)]
        if len(hulls) < len(self.terms) or np.prod([float(len(part)) for part in (*sides, *hulls)]) > _MOST_VERTICES:
            return None
        found = [np.array(corner, dtype=object) for corner in product(*sides)]
        for members in hulls:
            found = [plus(vertex, member.lower) for vertex in found for member in members]
        return found if all(mp.isfinite(entry) for vertex in found for entry in vertex) else None

    def text(self) -> str:
        is_shift = all(map(are_tied, self.lower, self.upper))
        if is_shift and len(self.terms) == 1 and (vertices := self.vertices()):
            return Hull(tuple(map(point, vertices))).text()
        if is_shift:
            box = [f"{{{show_point(self.lower)}}}"] if self.lower.any() or not self.terms else []
        else:
            sides = " × ".join(map(_interval, self.lower, self.upper))
            box = [f"({sides})" if self.terms else sides]
        return " + ".join([*box, *(term.text() for term in self.terms)])

    def document(self) -> dict[str, Any]:
        ends = {"lower": self.lower.astype(float), "upper": self.upper.astype(float)}
        return {**ends, "terms": [term.document() for term in self.terms]}


def point(x: Any) -> ConvexSet:
    return ConvexSet(x, x)


def _around_zero(term: Ball | Ray | Hull, n: int) -> ConvexSet:
    return ConvexSet(np.full(n, mp.zero), np.full(n, mp.zero), (term,))


def hull(members: Sequence[ConvexSet]) -> ConvexSet:
    distinct: list[ConvexSet] = []
    for member in members:
        for one in [member] if (vertices := member.vertices()) is None else map(point, vertices):
            if not (one.is_point and any(o.is_point and all(map(are_tied, o.lower, one.lower)) for o in distinct)):
                distinct.append(one)
    if len(distinct) == 1:
        return distinct[0]
    if all(member.is_point for member in distinct):
        columns = np.array([member.lower for member in distinct]).T
        lower, upper = (np.array([end(column) for column in columns]) for end in (min, max))
        varying = sum(not are_tied(low, high) for low, high in zip(lower, upper))
        corners = sum(all(map(_is_end, member.lower, lower, upper)) for member in distinct)
        if corners == 2**varying:
            return ConvexSet(lower, upper)
    return _around_zero(Hull(tuple(distinct)), len(distinct[0].lower))


def _is_end(value: Any, low: Any, high: Any) -> bool:
    return are_tied(value, low) or are_tied(value, high)


def ball(M: Any, order: Any) -> ConvexSet:
    """{Mᵀu : ‖u‖ ≤ 1}."""
    M = M[[bool(row.any()) for row in M]]
    used = np.flatnonzero([bool(column.any()) for column in M.T])
    if len(used) <= 1 or len(M) == 1:
        dual = mp.inf if order == 1 else order / (order - 1)
        end = np.array([mp.norm([*column, 0], dual) for column in M.T]) if len(M) != 1 else M[0]
        return hull([point(-end), point(end)])
    factor = abs(M[0, used[0]])
    is_plain = factor and len(M) == len(used) and np.array_equal(abs(M[:, used]), np.eye(len(M), dtype=int) * factor)
    return _around_zero(Ball(abs(M) / factor, order, factor) if is_plain else Ball(M, order, mp.one), M.shape[1])


def ray(direction: Any) -> ConvexSet:
    if np.count_nonzero(direction) > 1:
        return _around_zero(Ray(direction), len(direction))
    return ConvexSet(np.where(direction < 0, -mp.inf, mp.zero), np.where(direction > 0, mp.inf, mp.zero))


def show_exactly(value: Any) -> str:
    """A fraction, a short decimal or a square root if the number is one. Else ten digits and an ellipsis."""
    if not mp.isfinite(value) or value == 0:
        return show_number(value)
    if value < 0:
        return "-" + show_exactly(-value)
    if (exact := _fraction(value)) is not None:
        return show(nodes.number(exact))
    if (square := _fraction(value**2)) is not None and max(square.numerator, square.denominator) < 1000:
        above, below = (
            show_exactly(mp.sqrt(k)) if mp.isint(mp.sqrt(k)) else f"√{k}" for k in square.as_integer_ratio()
        )
        return above if below == "1" else f"{above}/{below}"
    digits, _, exponent = mp.nstr(value, 10, strip_zeros=False).partition("e")
    return digits + _ROUNDED + f"e{exponent.lstrip('+')}" * bool(exponent)


def _fraction(value: Any) -> Fraction | None:
    if not TINY < value < 1e300:
        return None
    candidates = Fraction(mp.nstr(value, 25)), Fraction(mp.nstr(value, 60)).limit_denominator(10**6)
    return next((c for c in candidates if are_tied(mp.mpf(c.numerator) / c.denominator, value)), None)


def show_point(x: Any) -> str:
    return show_exactly(x[0]) if len(x) == 1 else f"({', '.join(map(show_exactly, x))})"


def _interval(low: Any, high: Any) -> str:
    if are_tied(low, high):
        return f"{{{show_exactly(low)}}}"
    opening, closing = "[" if mp.isfinite(low) else "(", "]" if mp.isfinite(high) else ")"
    return f"{opening}{show_exactly(low)}, {show_exactly(high)}{closing}"


def _factor(value: Any) -> str:
    text = show_exactly(abs(value))
    return "-" * (value < 0) + ("" if text == "1" else text if text.isdecimal() else f"({text})")


def _image(M: Any) -> str:
    """Mᵀu, entry by entry."""

    def entry(column: Any) -> str:
        terms = (_factor(c) + show(nodes.name(f"u{i}")) for i, c in enumerate(column, 1) if c)
        return " + ".join(terms).replace("+ -", "− ") or "0"

    return f"({', '.join(map(entry, M.T))})"
