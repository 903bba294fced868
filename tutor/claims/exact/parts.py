"""Each part that is not rational becomes a variable, together with what is known of such a part."""

import operator
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import sympy

from tutor.claims.exact.question import Context, Question
from tutor.claims.exact.ratios import Field, Ratio, leaves
from tutor.claims.exact.signs import Signs
from tutor.claims.exact.translation import Fact, Inexact, by_name
from tutor.claims.exact.vectors import solved_numbers

KINKS = (sympy.Abs, sympy.Max, sympy.Min, sympy.sign)
# exp(3x) is the cube of a variable. exp(17.3) as the 173rd power of one would take minutes to factor.
MOST_DEGREE = 32
_NOT_REAL = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I)


class Parts:
    """Turns facts about sympy's expressions, which are all defined, into a `question` about rational functions.

    `has_functions` says whether any part is a function other than a root or a kink. The `definitions` of the kinks
    are kept apart, as they are not linear.
    """

    def __init__(self, goal: Fact, groups: Sequence[Sequence[Fact]], context: Context, size: int) -> None:
        """The groups are the silent facts, the cited ones and the background."""
        self.context, self.field, self.has_functions = context, Field(size), False
        self.definitions: list[Fact] = []
        self._usable = [*groups[0], *groups[1]]
        self._known: dict[Any, Ratio] = {}
        self._variables: dict[str, Ratio] = {}
        self._marks: dict[Any, Any] = {}
        self._expanded: set[Any] = set()
        self._facts: list[Fact] = []
        self._unlearnt: list[Fact] = []
        self._lengths: dict[int, Ratio] = {}
        self._domain = Signs(self.field, context.solver, context.vectors.products)
        converted = {}
        # The simple facts come first, as they settle the signs under the roots of the others.
        for fact in sorted(dict.fromkeys(fact for group in groups for fact in group), key=self._complexity):
            try:
                converted[fact] = Fact(self._of(fact.value), fact.sign)
            except (Inexact, ZeroDivisionError):
                continue
            self._unlearnt.append(converted[fact])
        goal = Fact(self._of(goal.value), goal.sign)
        silent, cited, background = ([converted[fact] for fact in group if fact in converted] for group in groups)
        self.question = Question(goal, [*silent, *self._facts], cited, background, self._lengths, self.field, context)

    def _complexity(self, fact: Fact) -> tuple[int, bool]:
        parts = set(leaves(fact.value))
        nested = sum(1 for part in parts if not part.is_Symbol for _ in sympy.preorder_traversal(part))
        return nested, not parts.isdisjoint(self.context.vectors.products)

    def _of(self, value: Any) -> Ratio:
        return self.field.of(value, self._leaf, self._known)

    def _holds(self, value: Ratio, sign: str) -> bool:
        while self._unlearnt:
            self._domain.learn(*self._unlearnt.pop(0))
        return self._domain.holds(value, sign)

    def _side(self, value: Ratio, sign: str = ">=") -> int:
        return 1 if self._holds(value, sign) else -1 if self._holds(-value, sign) else 0

    def _learn(self, *facts: tuple[Ratio, str]) -> None:
        self._facts += [Fact(*fact) for fact in facts]
        self._unlearnt += [Fact(*fact) for fact in facts]

    @cached_property
    def _numbers(self) -> dict[Any, Any]:
        return solved_numbers(self._usable, self.context.vectors.products)

    def _leaf(self, part: Any) -> Ratio:
        if part.is_Symbol:
            formula = self.context.vectors.definition(part)
            return self.field.variable(part) if formula is None else self._of(formula)
        if part.has(*_NOT_REAL) or not isinstance(part, sympy.Expr):
            raise Inexact
        if isinstance(part, KINKS):
            return self._kink(type(part), [self._of(argument) for argument in part.args])
        if part.is_Pow and part.exp.is_Rational and max(abs(part.exp.p), part.exp.q) <= MOST_DEGREE:
            is_norm = sympy.sqrt(part.base) in self.context.vectors.translate.lengths
            return self._root(self._of(part.base.xreplace(self._numbers)), part.exp.q, is_norm) ** part.exp.p
        self.has_functions = True
        if part not in self._expanded:
            expanded = sympy.expand(self.marked(part), multinomial=False, mul=False)
            self._expanded.update(leaves(expanded))
            if expanded != part:
                return self._of(expanded)
        base, exponent = part.as_base_exp()
        times, rest = exponent.as_coeff_Mul(rational=True)
        if times.p != 1 and abs(times.p) <= MOST_DEGREE and (base.is_positive or exponent.is_Rational):
            self._expanded.add(smaller := base ** (rest / times.q))
            return self._of(smaller) ** times.p
        return self._function(part)

    def marked(self, value: Any) -> Any:
        """With the equations put in, and with sympy told the signs, so that it may split ln(x y)."""
        value = value.xreplace(self._numbers)
        for x in sorted(value.free_symbols - self._marks.keys(), key=by_name):
            if not x.is_nonnegative and self._holds(own := self._of(x), ">="):
                self._marks[x] = sympy.Dummy(x.name, **{"positive" if self._holds(own, ">") else "nonnegative": True})
                self._known[self._marks[x]] = own
        return value.xreplace(self._marks)

    def _new(self, key: str, name: str, kind: str) -> Ratio:
        self._variables[key] = self.field.variable(sympy.Dummy(name, **{kind: True}))
        return self._variables[key]

    def _kink(self, function: Any, arguments: Sequence[Ratio]) -> Ratio:
        u, one = arguments[0], self.field.number(1)
        if function is sympy.Abs and (side := self._side(u)):
            return u if side > 0 else -u
        texts = [min(str(u), str(-u))] if function is sympy.Abs else sorted(map(str, arguments))
        if (key := f"{function} {texts}") not in self._variables:
            s = self._new(key, "kink", "nonnegative" if function is sympy.Abs else "real")
            below = {sympy.Abs: [u, -u], sympy.Max: arguments, sympy.sign: [-one]}.get(function, [])
            above = {sympy.Min: arguments, sympy.sign: [one]}.get(function, [])
            self._learn(*[(s - low, ">=") for low in below], *[(high - s, ">=") for high in above])
            # It equals one of its pieces.
            pieces = [*below, *above, *[self.field.number(0)] * (function is sympy.sign)]
            self.definitions.append(Fact(reduce(operator.mul, [s - piece for piece in pieces]), "="))
            if function is sympy.sign:
                self.definitions += [Fact(s * u, ">="), Fact((s * s - one) * u, "=")]
        return self._variables[key]

    def _root(self, u: Ratio, order: int, is_norm: bool) -> Ratio:
        """Split into the roots of factors whose signs are known, so that √(M/m) is √M/√m."""
        if not u:
            return u
        (above, tops), (below, bottoms) = u.top.factor(), u.bottom.factor()
        factors = [(Ratio(f), power) for f, power in tops] + [(Ratio(f), -power) for f, power in bottoms]
        number, sides = above / below, [self._side(factor) for factor, _ in factors]
        for side, (_, power) in zip(sides, factors):
            number *= (side or 1) ** (power % 2)
        unknown = [i for i, side in enumerate(sides) if not side]
        is_real = is_norm or (not unknown and number > 0) or self._holds(u, ">=")
        others = (self._holds(factor, "!=") for side, (factor, _) in zip(sides, factors) if side)
        if is_real and len(unknown) == 1 and factors[unknown[0]][1] % 2 and all(others):
            sides[unknown.pop()], number = 1 if number > 0 else -1, abs(number)
        if unknown or number < 0:
            return self._whole_root(u, order, is_real)
        weight, radicals = (sympy.Rational(int(number.p), int(number.q)) ** sympy.Rational(1, order)).as_coeff_mul()
        root = self._of(weight)
        for radical in radicals:
            root *= self._whole_root(self._of(radical.base), radical.exp.q, True) ** radical.exp.p
        for side, (factor, power) in zip(sides, factors):
            factor = factor if side > 0 else -factor
            root *= factor ** (power // order)
            root *= self._whole_root(factor, order, True) ** (power % order) if power % order else self.field.number(1)
        return root

    def _whole_root(self, u: Ratio, order: int, is_real: bool) -> Ratio:
        if (key := f"root {order} {u}") not in self._variables:
            s = self._new(key, "root", "nonnegative")
            if is_real:
                self._learn((s**order - u, "="))
                products = self.context.vectors.products
                if order == 2 and any(self.field.symbols[i] in products for i in u.variables()):
                    self._lengths[min(s.variables())] = u
            else:
                # sympy splits √(x y) into √x √y once x ≥ 0. Where x = 0, y may be negative, and the root of |y| serves.
                self._learn((s**order - u, ">="), (s**order + u, ">="), (s ** (2 * order) - u**2, "="))
        return self._variables[key]

    def _function(self, part: Any) -> Ratio:
        is_known = part.is_Pow or all(isinstance(argument, sympy.Expr) for argument in part.args)
        arguments = [self._of(argument) for argument in part.args] if is_known else []
        if (key := f"{part.func} {list(map(str, arguments))}" if arguments else sympy.srepr(part)) in self._variables:
            return self._variables[key]
        is_positive = isinstance(part, sympy.exp) or part.is_positive
        s, one = self._new(key, "part", "positive" if is_positive else "real"), self.field.number(1)
        u = arguments[0] if arguments else one
        if part.is_number and not part.is_Pow:
            digits = sympy.Rational(str(_digits(part)))
            near, slack = self._of(digits.limit_denominator(10**7)), self._of((1 + abs(digits)) / 10**6)
            self._learn((s - near + slack, ">"), (near + slack - s, ">"))
        elif isinstance(part, sympy.exp):
            self._learn((s - one - u, ">="), (one - s + s * u, ">="))
            self.context.used.add("eˣ ≥ 1 + x")
        elif isinstance(part, sympy.log):
            self._learn((u, ">"), (u - one - s, ">="), (s - one + one / u, ">="))
            self.context.used.add("eˣ ≥ 1 + x")
        elif isinstance(part, sympy.sin | sympy.cos | sympy.tanh):
            sign = ">" if isinstance(part, sympy.tanh) else ">="
            self._learn((one - s, sign), (one + s, sign))
        elif isinstance(part, sympy.cosh):
            self._learn((s - one, ">="))
        elif part.is_Pow and self._holds(u, ">="):
            self._learn((s, ">" if self._holds(u, ">") else ">="))
        return s


def _digits(number: Any) -> Any:
    """Without `strict`, sympy answers with noise when the digits cancel."""
    try:
        value = number.evalf(30, strict=True)
    except ArithmeticError:
        raise Inexact from None
    if not value.is_real or abs(value) > 10**300:
        raise Inexact
    return value if abs(value) * 10**30 > 1 else 0
