"""A goal as a combination of facts, plus squares of vectors. The multipliers are rational in the parameters.

Linear algebra fixes most multipliers, as function values must cancel. A semidefinite program at sample values of the
parameters suggests how to fix the others. The result is an identity, whose signs are then shown exactly.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations, compress, count, islice
from typing import Any

import sympy

from tutor.claims.exact.projection import Constraint
from tutor.claims.exact.question import Question
from tutor.claims.exact.ratios import Ratio, reachable
from tutor.claims.exact.remainder import CONSTANT, Affine, Monomial, Remainder, by_monomial, is_fixed, plus, squares
from tutor.claims.exact.sampled import Sampled, vanishing_together
from tutor.claims.exact.signs import Point

MOST_TRIALS, MOST_SAMPLES, MOST_VECTORS = 40, 4, 16
_UNKNOWNS = sympy.symbols("multiplier:3", cls=sympy.Dummy)


@dataclass(frozen=True)
class Certificate:
    """It shows the goal wherever none of the `poles` vanishes, once the `unmet` signs are known."""

    poles: Sequence[Any]
    unmet: Sequence[tuple[Ratio, str]]
    has_squares: bool


def linear_variables(constraints: Sequence[Constraint], products: frozenset[int]) -> frozenset[int]:
    """The inner products, and as many numbers as are never multiplied by each other or by one of those.

    The others are the parameters. Any choice would be sound.
    """
    rivals: dict[int, set[int]] = {}
    for constraint in constraints:
        for powers in constraint.polynomial.monoms():
            factors = list(compress(count(), powers))
            for i in factors:
                rivals.setdefault(i, set()).update(factors if powers[i] > 1 else set(factors) - {i})
    bounds = Counter(i for c in constraints if len(c.variables) <= 2 for i in c.variables)
    chosen = set(products)
    for i in sorted(rivals, key=lambda i: (len(rivals[i]), bounds[i], i)):
        if not rivals[i] & (chosen | {i}):
            chosen.add(i)
    return frozenset(chosen)


class Multipliers:
    """For a question whose goal is not of the kind ≠."""

    def __init__(self, question: Question) -> None:
        self.signs, self.domain, self.field = question.signs, question.domain, question.field
        self.goal = goal = self.domain.constraint(*question.goal)
        self.places = question.places()
        facts = [c for c in self.signs.constraints if c.sign == "=" or (c.sign[0] == ">" and goal.sign != "=")]
        self.linear = linear_variables([goal, *facts], question.products)
        # Squares tie all inner products together. A fact that only bounds a parameter is left to `signs`.
        reached = reachable(
            (goal.variables | question.products) & self.linear or self.linear,
            [c.variables & self.linear for c in facts],
        )
        self.facts = [c for c in facts if c.variables & reached]
        self.parameters = goal.variables.union(*[c.variables for c in self.facts]) - self.linear
        self._trials = MOST_TRIALS

    def certificate(self) -> Certificate | None:
        """One with no unmet sign, or else the first that was tried."""
        start, first = self._remainder().vanishing(), None
        if not all(self.signs.holds(q[CONSTANT], "=") for q in start.zeros):
            return None
        start = Remainder([], start.constant, start.signed, start.either, start.form)
        if not start.unknowns():
            return self._judged(start)
        while 0 < len(self._points) <= MOST_SAMPLES and self._trials > 0:
            for remainder in islice(self._completions(self._narrowed(start), set()), 3):
                if (found := self._judged(remainder)) and not found.unmet:
                    return found
                first = first or found
                if found and (point := self._point_against(*found.unmet[0])):
                    self._points.append(point)
                    break
            else:
                break
        return first

    def _remainder(self) -> Remainder:
        rows: dict[tuple[int, ...], Affine] = {}
        for j, constraint in enumerate([self.goal, *self.facts], CONSTANT):
            for monomial, weight in by_monomial(constraint.polynomial, self.linear).items():
                rows.setdefault(monomial, {})[j] = Ratio(weight if j == CONSTANT else -weight)
        one, half = self.field.number(1), self.field.number(1, 2)
        signed = [{j: one} for j, c in enumerate(self.facts) if c.sign != "="]
        either = [{j: one} for j, c in enumerate(self.facts) if c.sign == "="]
        if self.goal.sign == "=":
            return Remainder(list(rows.values()), {}, [], either, {})
        constant, zeros, form = rows.pop((), {}), [], {}
        for monomial, row in rows.items():
            if len(monomial) == 1 and (place := self.places.get(monomial[0])):
                form[place] = row if place[0] == place[1] else plus({}, half, row)
            elif all(self.field.symbols[i].is_nonnegative or monomial.count(i) % 2 == 0 for i in monomial):
                signed.append(row)
            else:
                zeros.append(row)
        return Remainder(zeros, constant, signed, either, form)

    def _strict_part(self, remainder: Remainder) -> Affine | None:
        """What must be above 0 for a strict goal."""
        if self.goal.sign != ">":
            return None
        total, signs = remainder.constant, [c.sign for c in self.facts if c.sign != "="]
        for sign, weight in zip(signs, remainder.signed):
            total = plus(total, self.field.number(1), weight) if sign == ">" else total
        return total

    def _judged(self, remainder: Remainder) -> Certificate | None:
        """With the multipliers that are still unknown as 0."""
        zero = self.field.number(0)
        weights = [q.get(CONSTANT, zero) for q in remainder.signed]
        values = [*weights, *(q.get(CONSTANT, zero) for q in remainder.either)]
        wanted = [(self.signs, remainder.constant.get(CONSTANT, zero), ">=")]
        for square in squares({place: q.get(CONSTANT, zero) for place, q in remainder.form.items()}):
            if square is None:
                return None
            wanted.append((self.signs, square[0], ">="))
            values += square[1]
        wanted += [(self.domain, weight, ">=") for weight in weights]
        if (strict := self._strict_part(remainder)) is not None:
            wanted.append((self.signs, strict.get(CONSTANT, zero), ">"))
        unmet = [(value, sign) for signs, value, sign in wanted if not signs.evident(value, sign)]
        if not any(self.domain.evident(-value, ">") for value, _ in unmet):
            unmet = [(value, sign) for signs, value, sign in wanted if not signs.holds(value, sign)]
        bottoms = {str(factor): factor for value in values for factor, _ in value.bottom.factor()[1]}
        poles = [factor for factor in bottoms.values() if unmet or not self.domain.holds(Ratio(factor), "!=")]
        return Certificate(poles, unmet, bool(remainder.form))

    @cached_property
    def _points(self) -> list[Point]:
        return [point] if (point := self.domain.point(self.parameters)) else []

    def _point_against(self, value: Ratio, sign: str) -> Point | None:
        denial = [[(value.top * value.bottom, "<" if sign == ">=" else "<=")], [(value.bottom, "!=")]]
        return self.domain.point(self.parameters, denial) if self.parameters else None

    def _sampled(self, remainder: Remainder) -> list[Sampled]:
        found = []
        for point in self._points if len(remainder.vectors()) <= MOST_VECTORS else ():
            with suppress(ZeroDivisionError, OverflowError):
                found.append(Sampled(remainder, point, self._strict_part(remainder)))
        return found

    def _narrowed(self, remainder: Remainder) -> Remainder:
        samples = self._sampled(remainder) if len(remainder.unknowns()) > 1 else []
        if not samples or any(sample.solution() is None for sample in samples):
            return remainder
        quantities = _quantities(remainder)
        narrower = remainder.vanishing(*[quantities[i] for i in vanishing_together(samples)])
        return remainder if narrower.zeros else narrower

    def _completions(self, remainder: Remainder, tried: set[str]) -> Iterator[Remainder]:
        """Ways to fix the unknowns that serve at the samples. What failed here is not tried further down."""
        self._trials -= 1
        solution = None
        for sample in self._sampled(remainder):
            if (solution := sample.solution()) is None:
                return
        if not remainder.unknowns():
            yield remainder
            return
        tried = set(tried)
        for equation in self._guesses(remainder, solution):
            if self._trials <= 0:
                return
            if not is_fixed(equation) and (key := _key(equation)) not in tried:
                tried.add(key)
                if not (narrower := remainder.vanishing(equation)).zeros:
                    yield from self._completions(narrower, tried)

    def _guesses(self, remainder: Remainder, solution: Any) -> Iterator[Affine]:
        """Quantities that may vanish. In a tight step a minor of the form does; in another, its slope serves."""
        unknowns, one, form = remainder.unknowns(), self.field.number(1), remainder.form
        yield from _quantities(remainder)
        if len(unknowns) == 1:
            yield from self._roots_of_minors(remainder)
        for i, j in combinations(remainder.vectors(), 2):
            a, b, c = form[i, i], form.get((i, j), {}), form[j, j]
            for t in unknowns if b else ():
                slope: Affine = {}
                for first, second in ((a, c), (c, a), (b, plus({}, self.field.number(-2), b))):
                    slope = plus(slope, first[t], second) if t in first else slope
                yield slope
        if 1 < len(unknowns) <= len(_UNKNOWNS):
            yield from self._roots_of_minors(remainder)
        for t, value in zip(unknowns, [] if solution is None else solution):
            for most in (1, 12, 1000):
                if near := Fraction(value).limit_denominator(most):
                    yield {t: one, CONSTANT: -self.field.number(*near.as_integer_ratio())}

    def _roots_of_minors(self, remainder: Remainder) -> Iterator[Affine]:
        field = self.field
        values = {j: field.variable(t) for j, t in zip(remainder.unknowns(), _UNKNOWNS)} | {CONSTANT: field.number(1)}
        unknown_at: dict[Monomial, int] = {tuple(value.variables()): j for j, value in values.items()}
        places, minor = frozenset(i for monomial in unknown_at for i in monomial), field.number(1)
        form = {at: sum([w * values[j] for j, w in q.items()], field.number(0)) for at, q in remainder.form.items()}
        for weight, _ in islice(filter(None, squares(form)), 4 if len(places) == 1 else 3):
            minor *= weight
            for polynomial in (minor.top, *[minor.top.derivative(i) for i in sorted(places)]):
                for factor, _ in polynomial.factor()[1]:
                    if (parts := by_monomial(factor, places)).keys() <= unknown_at.keys():
                        yield {unknown_at[monomial]: Ratio(part) for monomial, part in parts.items()}


def _quantities(remainder: Remainder) -> list[Affine]:
    return [remainder.constant, *remainder.signed, *(remainder.form[i, i] for i in remainder.vectors())]


def _key(equation: Affine) -> str:
    first = equation[max(equation)]
    return " ".join(f"{j}:{equation[j] / first}" for j in sorted(equation))
