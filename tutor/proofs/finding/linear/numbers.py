"""The constants and step lengths of a goal, and many values for them at which signs are guessed."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
from flint import fmpq

from tutor.language import Node, nodes, show
from tutor.language.arithmetic import COMPARISONS
from tutor.language.vocabulary import RUN_INDICES
from tutor.numerics.tolerances import CLEAR
from tutor.proofs.finding.algebra.constants import Constants, NeedsRoots, Sign
from tutor.proofs.finding.algebra.ratios import MOST_SYMBOLS, ONE, ZERO, K, OutOfReach, Point, Ratio
from tutor.proofs.finding.draft import Draft, Goal
from tutor.trace import Vector

# The first draws are near 1, and suit an LP. The others reach far, and have zeros, ties and negative numbers.
MODERATE, DRAWS = 600, 3000
_FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "min": lambda *args: reduce(np.minimum, args),
    "max": lambda *args: reduce(np.maximum, args),
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "ceil": np.ceil,
    "floor": np.floor,
    "pow": np.power,
}


@cache
def _draws(name: str) -> Vector:
    rng, wide = np.random.default_rng(zlib.crc32(name.encode())), DRAWS - MODERATE
    if name in RUN_INDICES:
        return np.concatenate([rng.integers(2, 7, MODERATE), rng.geometric(0.15, wide) - 1]).astype(float)
    far = np.exp(rng.uniform(-6, 6, wide)) * rng.choice([1, -1], wide, p=[0.93, 0.07])
    simple = rng.choice([0, 0.5, 1, 2], wide)
    return np.concatenate([np.exp(rng.uniform(-2, 1.5, MODERATE)), np.where(rng.random(wide) < 0.3, simple, far)])


class Numbers(Constants):
    """Any number of the run is a symbol, and so is a minimum, a root or a logarithm of such numbers."""

    def __init__(self, draft: Draft, goal: Goal) -> None:
        super().__init__(draft, goal)
        self._operations: dict[int, tuple[str, Sequence[Ratio]]] = {}
        self._solved: dict[int, Ratio] = {}
        self._drawn: dict[int, Vector] = {}
        self._values: dict[Any, Vector] = {}
        self.allowed = np.ones(DRAWS, bool)

    def symbol(self, node: Node) -> Ratio:
        self._named.add(node)
        return super().symbol(node)

    def _operation(self, function: str, args: Sequence[Ratio]) -> Ratio:
        parts = tuple(map(self.written, args))
        symbol = self.symbol(Node("pow", parts) if function == "pow" else nodes.call(function, *parts))
        self._operations[min(symbol.symbols)] = function, args
        return symbol

    def call(self, function: str, args: Sequence[Ratio]) -> Ratio:
        if function not in _FUNCTIONS:
            raise OutOfReach
        if function == "ln" and args[0] == ONE:
            return ZERO
        if function == "sqrt":
            return self.root(args[0])
        if function in ("min", "max") and None not in (known := [arg.fraction for arg in args]):
            return Ratio((min if function == "min" else max)(known))  # type: ignore[type-var]
        return self._operation(function, args)

    def has_root(self, value: Ratio) -> bool:
        return True

    def root(self, value: Ratio) -> Ratio:
        root = value.root()
        signed = (side for side in ((root, -root) if root else ()) if self.allows(Sign(side, ">=")))
        return next(signed, None) or self._operation("sqrt", [value])

    def power(self, base: Ratio, exponent: Ratio) -> Ratio:
        try:
            return self.without_roots(super().power(base, exponent))
        except (OutOfReach, NeedsRoots):
            return self._operation("pow", [base, exponent])

    def without_roots(self, value: Ratio) -> Ratio:
        """With u for (√u)²."""
        for i in sorted(value.symbols, reverse=True):
            if self._operations.get(i, ("",))[0] == "sqrt":
                square = self._operations[i][1][0]
                value = _reduced(value.top, i, square) / _reduced(value.bottom, i, square)
        return value

    @np.errstate(all="ignore")
    def assume(self, sign: Sign) -> None:
        """Draws would never meet an equation, so it is solved for one of its symbols."""
        self.signs.append(sign)
        top = sign.value.replaced(self._solved).top
        derived = {*self._operations, *self.bases}
        inside = {
            i
            for j in sign.value.symbols & self._operations.keys()
            for arg in self._operations[j][1]
            for i in arg.symbols
        }
        if free := [i for i, degree in enumerate(top.degrees()) if degree == 1 and i not in derived | inside]:
            i = free[-1]
            edge = -Ratio(top.subs({i: 0}), top.derivative(i))
            if sign.relation == "=":
                self._solved = {j: value.replaced({i: edge}) for j, value in self._solved.items()} | {i: edge}
            else:
                self._move_inside(i, sign, self.values(edge))
            self._values = {}
        self.allowed = self.where(self.signs)

    def _move_inside(self, i: int, sign: Sign, edge: Vector) -> None:
        """Most draws that break the inequality go inside it, or on to its edge. The rest show where it is needed."""
        chance, share = np.random.default_rng(len(self.signs)).random((2, DRAWS))
        old = self._of_symbol(i)
        new = np.where(old > edge, edge - abs(edge) * share, edge + np.where(edge == 0, abs(old), abs(edge) * share))
        new = np.where((chance < 0.2) & (np.arange(DRAWS) >= MODERATE) & (sign.relation == ">="), edge, new)
        new = np.ceil(new) if show(self.names[i]) in RUN_INDICES else new
        self._drawn[i] = np.where(~self.where([sign]) & (chance < 0.8) & np.isfinite(new), new, old)

    def _of_symbol(self, i: int) -> Vector:
        if i not in self._values:
            self._values[i] = np.full(DRAWS, np.nan)  # in case it is solved in terms of itself
            if i in self._solved:
                self._values[i] = self.values(self._solved[i])
            elif i in self._operations:
                function, args = self._operations[i]
                self._values[i] = _FUNCTIONS[function](*map(self.values, args))
            else:
                drawn = self._drawn[i] if i in self._drawn else _draws(show(self.names[i]))
                self._values[i] = self.values(self.bases[i]) ** self._of_symbol(K) if i in self.bases else drawn
        return self._values[i]

    def _of_polynomial(self, polynomial: Any) -> Vector:
        total, size = np.zeros(DRAWS), np.zeros(DRAWS)
        for powers, weight in polynomial.terms():
            factors = (self._of_symbol(i) ** int(power) for i, power in enumerate(powers) if power)
            term = math.prod(factors, start=np.full(DRAWS, int(weight.p) / int(weight.q)))
            total, size = total + term, size + abs(term)
        return np.where(abs(total) <= CLEAR * size, 0, total)

    @np.errstate(all="ignore")
    def values(self, value: Ratio) -> Vector:
        """At every draw. NaN where it is not defined."""
        if value not in self._values:
            found = self._of_polynomial(value.top) / self._of_polynomial(value.bottom)
            self._values[value] = np.where(np.isfinite(found), found, np.nan)
        return self._values[value]

    def where(self, signs: Iterable[Sign]) -> Vector:
        holds = (COMPARISONS[sign.relation](self.values(sign.value), 0) for sign in signs)
        return reduce(np.logical_and, holds, np.ones(DRAWS, bool))

    def failures(self, signs: Iterable[Sign], among: Vector | None = None) -> Vector:
        """The draws that the known signs allow, and at which one of these fails."""
        return np.flatnonzero((self.allowed if among is None else among) & ~self.where(signs))

    def allows(self, sign: Sign) -> bool:
        return bool(self.allowed.any()) and not len(self.failures([sign]))

    def is_defined(self, value: Ratio, among: Vector | None = None) -> bool:
        return value.bottom.is_one() or not len(self.failures([Sign(Ratio(value.bottom) ** 2, ">")], among))

    def point(self, draw: int) -> Point:
        known = [self.values(Ratio.symbol(i))[draw] for i in range(len(self.names))]
        exact = (fmpq(*float(value if np.isfinite(value) else 1).as_integer_ratio()) for value in known)
        return (*exact, *[fmpq(1)] * (MOST_SYMBOLS - len(known)))

    def written(self, value: Ratio, is_positive: bool = False) -> Node:
        is_positive = is_positive or (len(value.top) > 1 and self.allows(Sign(value, ">=")))
        return super().written(self.without_roots(value), is_positive)


def _reduced(polynomial: Any, root: int, square: Ratio) -> Ratio:
    total = ZERO
    for powers, weight in polynomial.terms():
        odd = [power % 2 if i == root else power for i, power in enumerate(powers)]
        term = Ratio(polynomial.context().term(weight, tuple(odd)))
        total += term * (square ** int(powers[root] // 2) if powers[root] > 1 else ONE)
    return total
