"""The gain sᵀx − f(x), whose supremum is f*(s), in interval arithmetic."""

import operator
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy

from tutor.convex.known_conjugates import is_polynomial
from tutor.convex.typed_numbers import enclosed
from tutor.language import evaluate
from tutor.language.extrema.bounds import fill_in
from tutor.language.extrema.branch_and_bound import Enclosure
from tutor.language.extrema.derivatives import derivative
from tutor.language.extrema.enclosing import enclose
from tutor.language.extrema.expressions import Expression, Tracer, in_order, lift, replaced, summands
from tutor.language.graph.box import Box
from tutor.language.graph.convexity import is_convex
from tutor.language.intervals import INTERVALS
from tutor.language.symbolic import to_sympy
from tutor.numerics.interval import MINUS, PLUS, Interval
from tutor.numerics.tolerances import CLEAR
from tutor.problems import FormulaFunction

_TRACER = Tracer(INTERVALS)
Point = Sequence[Interval]


class Gain:
    """On the box from `lower` to `upper`. These and s are in sympy's exact numbers, and f has scalar unknowns."""

    def __init__(self, f: FormulaFunction, s: Sequence[Any], lower: Sequence[Any], upper: Sequence[Any]) -> None:
        self.f, self.s, self.n = f, s, len(s)
        self.lower, self.upper = [*map(enclosed, lower)], [*map(enclosed, upper)]
        self.x = [Expression("variable") for _ in s]
        self._f = lift(evaluate(f.node, dict(zip(f.variables, self.x)), _TRACER))
        self.formula = reduce(operator.add, (x * enclosed(entry) for x, entry in zip(self.x, s))) - self._f

    def _at(self, formulas: Sequence[Expression], x: Point) -> list[Interval]:
        known = fill_in(in_order(*formulas), dict(zip(map(id, self.x), x)))
        return [known[id(formula)] for formula in formulas]

    def __call__(self, x: Point) -> Interval:
        return self._at([self.formula], x)[0]

    @cached_property
    def _slopes(self) -> list[Expression]:
        return [derivative(self.formula, x) for x in self.x]

    @cached_property
    def _bends(self) -> list[list[Expression]]:
        return [[derivative(slope, x) for x in self.x] for slope in self._slopes]

    def gradient(self, x: Point) -> list[Interval]:
        """At a kink, it holds the slopes on all sides."""
        return self._at(self._slopes, x)

    def hessian(self, x: Point, among: Sequence[int]) -> list[list[Interval]]:
        entries = self._at([self._bends[i][j] for i in among for j in among], x)
        return [entries[i : i + len(among)] for i in range(0, len(entries), len(among))]

    def contains(self, x: Point) -> bool:
        return all(a.compared("<=", at) and at.compared("<=", b) for a, at, b in zip(self.lower, x, self.upper))

    def along(self, start: Point, direction: Sequence[Fraction]) -> Enclosure:
        """The supremum over the t for which start + t·direction is in the box."""
        t, lows, highs = Expression("variable"), [MINUS], [PLUS]
        for at, step, *ends in zip(start, direction, self.lower, self.upper):
            if step:
                low, high = [(end - at) / step for end in ends][:: 1 if step > 0 else -1]
                lows, highs = [*lows, low], [*highs, high]
        line = {id(x): t * step + at if step else at for x, at, step in zip(self.x, start, direction)}
        first, last = INTERVALS.extreme("max", lows), INTERVALS.extreme("min", highs)
        return enclose(replaced(self.formula, line), t, lift(first), lift(last))

    def straight_directions(self) -> list[tuple[int, list[Fraction], Any]]:
        """A basis of the unbounded directions along which the gain is affine, as (x − y)⁴ is along (1, 1).

        Each comes with an entry in which the others are 0, and with its slope.
        """
        rows: dict[int, Any] = {id(x): sympy.eye(self.n)[i, :] for i, x in enumerate(self.x)}
        parts = in_order(*(terms := list(summands(self._f))))
        constants = fill_in((part for part in parts if not part.variables), {})
        curved = [rows[id(x)] for x, a, b in zip(self.x, self.lower, self.upper) if a.is_bounded or b.is_bounded]
        for part in (part for part in parts if part.variables and part.args):
            if (row := _affine_row(part, rows, constants)) is not None:
                rows[id(part)] = row
            else:
                curved += [rows[id(arg)] for arg in part.args if id(arg) in rows]
        slope = sympy.Matrix([self.s]) - sum((rows[id(t)] for t in terms if id(t) in rows), sympy.zeros(1, self.n))
        matrix = sympy.Matrix.vstack(sympy.zeros(1, self.n), *curved)
        free = [i for i in range(self.n) if i not in matrix.rref()[1]]
        return [(i, [Fraction(e.p, e.q) for e in d], (slope * d)[0]) for i, d in zip(free, matrix.nullspace())]


def is_surely_convex(f: FormulaFunction, box: Box) -> bool:
    """By the rules of composition, which read coefficients in floats and would take (x + y)² − 1e-18 y² for convex."""
    if not is_convex(f.graph, f.n, box):
        return False
    x = [sympy.Symbol(name, real=True) for name in f.variables]
    for part in to_sympy(f.node).atoms(sympy.Add):
        low = [term for term in part.args if is_polynomial(term, x, 2)]
        values = np.linalg.eigvalsh(np.array(H := sympy.hessian(sympy.Add(*low), x), dtype=float))
        for sign, end, other in ((1, values[0], values[-1]), (-1, values[-1], values[0])):
            if abs(end) < CLEAR * abs(other) and not (sign * H).is_positive_semidefinite:
                return False
    return True


def _affine_row(part: Expression, rows: dict[int, Any], constants: dict[int, Any]) -> Any:
    """The coefficients of the part, if it is affine and they are fractions."""
    varying: list[Any] = [rows.get(id(arg)) for arg in part.args if arg.variables]
    if any(row is None for row in varying):
        return None
    if part.op in ("add", "neg"):
        return reduce(operator.add, varying) * (1 if part.op == "add" else -1)
    if part.op not in ("mul", "div") or len(varying) > 1 or (part.op == "div" and part.args[1].variables):
        return None
    factor = next(constants[id(arg)] for arg in part.args if not arg.variables).fraction
    return varying[0] * sympy.Rational(factor if part.op == "mul" else 1 / factor) if factor else None
