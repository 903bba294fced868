"""What the variables of a generator hold when it is run on formulas, and their arithmetic."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import isfinite
from typing import Any

import sympy

from tutor.language import Node, nodes

MOST_BITS = 4000
ZERO_VECTOR = Node("mul", (nodes.number(0), Node("index", (nodes.name("x"), nodes.number(0)))))
OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "pow", "floordiv", "mod", "lshift", "rshift")},
    "div": operator.truediv,
    "and": operator.and_,
}


def is_zero(formula: Any) -> bool:
    return formula == 0 or (not formula.has(sympy.zoo, sympy.nan) and sympy.cancel(formula) == 0)


class Unreadable(Exception):
    """The source does something that has no formula. The message says what, as it would follow "line 5"."""

    line: int | None = None


@dataclass(frozen=True)
class Data:
    """A number or a new array that depends on the problem in a way that is not followed, first at this `line`."""

    line: int


@dataclass(frozen=True)
class Number:
    """`plain` is the value that the program itself has, where no symbol enters. Its decisions are made by that.

    A `rounded` number is the decimal that this float prints as.
    """

    exact: Any
    node: Node
    plain: int | float | None = None
    rounded: bool = False

    @staticmethod
    def of(plain: Any, rounded: bool = False) -> "Number":
        if not isinstance(plain, int | float) or not isfinite(plain):
            raise Unreadable("has a number that is not finite and real")
        return Number.rational(Fraction(repr(plain + 0)), plain + 0, rounded)

    @staticmethod
    def rational(value: Fraction, plain: int | float | None = None, rounded: bool = False) -> "Number":
        if max(abs(value.numerator), value.denominator).bit_length() > MOST_BITS:
            raise Unreadable("has a number with too many digits")
        is_decimal = 10**40 % value.denominator == 0
        node = nodes.number(value) if is_decimal else nodes.number(value.numerator) / nodes.number(value.denominator)
        return Number(sympy.Rational(value.numerator, value.denominator), node, plain, rounded)


@dataclass(eq=False)
class Point:
    """A vector, which may be changed in place. One that `is_old` was made before the step that is being followed."""

    node: Node
    is_old: bool = False
    was_changed: bool = False


class Sequence(list[Any]):
    """A list of the program's."""

    is_old = False


class Table(Sequence):
    """An array of numbers that the program fills in. Unlike a list, it adds entry by entry."""


class Algebra:
    """`conditions` collects what must hold for the results to be defined. With `rounds`, √2 is the float.

    `old_points` are those whose value has been used.
    """

    def __init__(self, rounds: bool) -> None:
        self.rounds, self.line = rounds, 0
        self.conditions: list[Node] = []
        self.old_points: set[Point] = set()

    def formula(self, point: Point) -> Node:
        self.old_points |= {point} if point.is_old else set()
        return point.node

    def require_positive(self, number: Number, relation: str = ">") -> None:
        known = number.exact.is_positive if relation == ">" else number.exact.is_nonnegative
        if known is False:
            raise Unreadable("has a value that is undefined")
        if not known:
            self.conditions.append(Node(relation, (number.node, nodes.number(0))))

    def _require_divisor(self, number: Number) -> None:
        if not number.exact.is_nonzero:
            self.require_positive(number)

    def apply(self, operation: str, left: Any, right: Any) -> Any:
        if not all(isinstance(value, Number | Point | Data) for value in (left, right)):
            raise Unreadable("computes with something that is neither a number nor a vector")
        if data := next((value for value in (left, right) if isinstance(value, Data)), None):
            return data
        if isinstance(left, Number) and isinstance(right, Number):
            return self._of_numbers(operation, left, right)
        node = self._of_vectors(operation, left, right)
        return Data(self.line) if node is None else Point(node)

    def _of_vectors(self, operation: str, left: Any, right: Any) -> Node | None:
        if operation in ("add", "sub"):
            a, b = (self._as_vector(value) for value in (left, right))
            if a is None or b is None or b == ZERO_VECTOR:
                return None if b is None else a
            b = b if operation == "add" else -b
            return b if a == ZERO_VECTOR else Node("add", (a, b))
        point, factor = (right, left) if operation == "mul" and isinstance(left, Number) else (left, right)
        if operation not in ("mul", "div") or not isinstance(point, Point) or not isinstance(factor, Number):
            return None
        if operation == "div":
            self._require_divisor(factor)
        if (node := self.formula(point)) == ZERO_VECTOR or factor.exact == 1:
            return node
        return ZERO_VECTOR if factor.exact == 0 else factor.node * node if operation == "mul" else node / factor.node

    def _as_vector(self, value: Any) -> Node | None:
        return self.formula(value) if isinstance(value, Point) else ZERO_VECTOR if value.exact == 0 else None

    def negative(self, value: Any) -> Any:
        if isinstance(value, Number) and value.plain is None:
            return Number(-value.exact, -value.node)
        return self.apply("sub", Number.of(0), value)

    def _of_numbers(self, operation: str, left: Number, right: Number) -> Number:
        if operation in ("pow", "lshift") and right.plain is not None and abs(right.plain) > 1000:
            raise Unreadable("has a number with too many digits")
        plain = self.computed(OPERATIONS.get(operation), left, right)
        if plain is not None and (type(plain) is int or left.rounded or right.rounded):
            return Number.of(plain, type(plain) is not int)
        if operation == "pow":
            return self._power(left, right, plain)
        if operation not in ("add", "sub", "mul", "div"):
            raise Unreadable("has a whole-number operation on something that varies")
        if operation == "div":
            self._require_divisor(right)
        a, b = left.node, right.node
        if right.exact == (1 if operation in ("mul", "div") else 0):
            node = a
        elif operation in ("mul", "div"):
            node = b if left.exact == 1 and operation == "mul" else Node(operation, (a, b))
        else:
            node = Node("add", (a, b if operation == "add" else -b))
        return self.number(OPERATIONS[operation](left.exact, right.exact), node, plain)

    def _power(self, base: Number, exponent: Number, plain: Any) -> Number:
        if not exponent.exact.is_Integer:
            self.require_positive(base, ">=" if exponent.exact.is_Rational and exponent.exact > 0 else ">")
        elif exponent.exact < 0:
            self._require_divisor(base)
        is_root = exponent.exact == sympy.S.Half
        if plain is not None and exponent.exact.is_Rational and exponent.exact.q > 100:
            if not self.rounds:
                raise Unreadable("has a power with no simple exact value")
            return Number.of(plain, rounded=True)
        node = nodes.call("sqrt", base.node) if is_root else base.node**exponent.node
        return self.number(base.exact**exponent.exact, node, plain)

    def number(self, exact: Any, node: Node, plain: Any) -> Number:
        if exact.is_Rational:
            return Number.rational(Fraction(exact.p, exact.q), plain)
        return Number.of(plain, rounded=True) if self.rounds and plain is not None else Number(exact, node, plain)

    @staticmethod
    def computed(function: Any, *numbers: Number) -> Any:
        """What the program itself finds. None if a symbol enters."""
        if function is None:
            raise Unreadable("has an operation that numbers do not have")
        if any(number.plain is None for number in numbers):
            return None
        try:
            return function(*(number.plain for number in numbers))
        except (ArithmeticError, TypeError, ValueError):
            raise Unreadable("has a value that is undefined") from None

    def compare(self, relation: Callable[[Any, Any], Any], left: Any, right: Any) -> bool | Data:
        """Data, if the answer is not the same for all problems and all k."""
        if isinstance(left, str) and isinstance(right, str):
            return bool(relation(left, right))
        if not (isinstance(left, Number) and isinstance(right, Number)):
            return next((value for value in (left, right) if isinstance(value, Data)), Data(self.line))
        if left.plain is not None and right.plain is not None:
            return bool(relation(left.plain, right.plain))
        gap = left.exact - right.exact
        possible = {-1: gap.is_negative, 0: gap.is_zero, 1: gap.is_positive}
        answers = {relation(sign, 0) for sign, known in possible.items() if known is not False}
        return answers.pop() if len(answers) == 1 else Data(self.line)
