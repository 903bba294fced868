"""The sign of a rational function, given the signs of some others: by its factors, and then by z3."""

from collections.abc import Collection, Iterable, Sequence
from itertools import combinations, compress
from typing import Any

from flint import fmpq

from tutor.claims.exact.projection import Constraint, projected
from tutor.claims.exact.ratios import Field, Ratio, reachable, variables
from tutor.language.real_closed import WORK, Clause, Solver, near_value

SIGN_WORK = WORK // 8
# A whole number is told to z3 as one that lies in no gap up to this one.
LAST_GAP = 3
_SIGNS = {">": frozenset({1}), ">=": frozenset({0, 1}), "=": frozenset({0}), "!=": frozenset({-1, 1})}
_ANY = frozenset({-1, 0, 1})
_DENIED = {">": "<=", ">=": "<", "=": "!=", "!=": "="}
Point = list[Any]


class Signs:
    """Every value that it is told of, or asked about, is taken to be defined."""

    def __init__(self, field: Field, solver: Solver, products: Collection[Any]) -> None:
        self.field, self.solver, self.products = field, solver, products
        self.constraints: list[Constraint] = []
        # The signs that an irreducible polynomial can still have.
        self._possible: dict[str, frozenset[int]] = {}
        self._learnt: set[tuple[str, str]] = set()
        self._refused: set[tuple[str, str]] = set()

    def learn(self, value: Ratio, sign: str) -> None:
        if not value.bottom.is_one():
            for factor, _ in value.bottom.factor()[1]:
                self.learn(Ratio(factor), "!=")
        constraint = self.constraint(value, sign)
        key = str(constraint.polynomial), sign
        if key not in self._learnt and (constraint.variables or not self.evident(value, sign)):
            self._learnt.add(key)
            self.constraints.append(constraint)
            self._refused.clear()
            self._note(constraint.polynomial, sign)

    def constraint(self, value: Ratio, sign: str) -> Constraint:
        """The same statement without its denominator."""
        top = value.top
        if sign[0] == ">" and not value.bottom.is_one():
            number, factors = value.bottom.factor()
            top = top / number
            for factor in (factor for factor, power in factors if power % 2):
                top *= self._side(factor) or factor
        return Constraint(top, sign, variables(top))

    def _side(self, factor: Any) -> int:
        sides = (side for side in (1, -1) if self.holds(Ratio(side * factor), ">="))
        return next(sides, 0)

    def _note(self, polynomial: Any, sign: str) -> None:
        has_products = any(self.field.symbols[i] in self.products for i in variables(polynomial))
        if polynomial.is_constant() or len(polynomial) > (3 if has_products and sign in (">=", "=") else 40):
            return  # it is not worth factoring
        number, factors = polynomial.factor()
        if sign in (">", "!="):
            for factor, _ in factors:
                self._possible[str(factor)] = self._signs_of(factor) - {0}
        side, open_ = 1 if number > 0 else -1, []
        for factor, power in factors:
            if (signs := self._signs_of(factor)) in ({1}, {-1}):
                side *= min(signs) ** power
            else:
                open_.append((factor, power))
        if len(open_) == 1 and open_[0][1] % 2:
            self._possible[str(open_[0][0])] = self._signs_of(open_[0][0]) & {side * s for s in _SIGNS[sign]}

    def _signs_of(self, factor: Any) -> frozenset[int]:
        """From what was noted, and from the signs of its terms."""
        noted = self._possible.get(str(factor), _ANY)
        if len(noted) <= 1:
            return noted
        if len(factor) == 1:
            symbol = self.field.symbols[min(variables(factor))]
            return noted & _SIGNS[">" if symbol.is_positive else ">="] if symbol.is_nonnegative else noted
        places = sorted(variables(factor))
        of_variable = [self._signs_of(self.field.ring.gen(i)) for i in places]
        found: set[int] = set()
        is_strict = False
        for powers, weight in factor.terms():
            signs = {1 if weight > 0 else -1}
            for i, own in compress(zip(places, of_variable), [powers[i] for i in places]):
                signs = {a * b ** (2 - int(powers[i]) % 2) for a in signs for b in own}
            found, is_strict = found | signs, is_strict or 0 not in signs
            if found >= {1, -1}:
                return noted
        return noted & (found - {0} if is_strict else found)

    def _open_factors(self, value: Ratio) -> tuple[set[int], Any, list[Any]]:
        """The signs that the value can have; what has its sign, in fewer factors; and the bottom's factors."""
        if not value:
            return {0}, value.top, []
        (above, tops), (below, bottoms) = value.top.factor(), value.bottom.factor()
        possible = {1 if above * below > 0 else -1}
        rest = self.field.ring.constant(min(possible))
        for i, (factor, power) in enumerate([*tops, *bottoms]):
            signs, power = self._signs_of(factor) - ({0} if i >= len(tops) else set()), 2 - power % 2
            own = {sign**power for sign in signs}
            possible = {a * b for a in possible for b in own}
            rest *= min(own) if len(own) == 1 else factor**power
        return possible, rest, [factor for factor, _ in bottoms]

    def evident(self, value: Ratio, sign: str) -> bool:
        """Without z3."""
        return self._open_factors(value)[0] <= _SIGNS[sign]

    def holds(self, value: Ratio, sign: str) -> bool:
        """From the facts that bear on it closely, such as the bounds on the constants."""
        possible, rest, bottoms = self._open_factors(value)
        if possible <= _SIGNS[sign]:
            return True
        if not possible & _SIGNS[sign] or (key := (f"{rest} {bottoms}", sign)) in self._refused:
            return False
        near = self.near(asked := variables(rest).union(*map(variables, bottoms)))
        if self._is_free(rest, near):
            return False
        denial = [[(rest, _DENIED[sign])], *([(factor, "!=")] for factor in bottoms)]
        if self._satisfy(near, asked, denial, SIGN_WORK)[0] is not False:
            self._refused.add(key)
            return False
        if not bottoms:
            self._note(rest, sign)
        return True

    def _is_free(self, polynomial: Any, near: Sequence[Constraint]) -> bool:
        """Whether it has every sign, as it is linear in a variable of which nothing is known."""
        loose = variables(polynomial).difference(*[constraint.variables for constraint in near])
        return any(
            polynomial.derivative(i).is_constant() and not self.field.symbols[i].is_nonnegative for i in sorted(loose)
        )

    def near(self, asked: frozenset[int]) -> list[Constraint]:
        """The facts that bring in few further numbers, and no further inner products."""
        found: list[Constraint] = []
        products = {i for i, symbol in enumerate(self.field.symbols) if symbol in self.products}
        for _ in range(4):
            found = [
                c
                for c in self.constraints
                if (c.variables & asked or not c.variables) and len(c.variables - asked) <= 2
                if not (c.variables - asked) & products
            ]
            if asked == (asked := asked.union(*[c.variables for c in found])):
                break
        return found

    def connected(self, asked: frozenset[int]) -> list[Constraint]:
        """The facts that share a variable with these, or with a fact that does."""
        asked = reachable(asked, [c.variables for c in self.constraints])
        return [c for c in self.constraints if c.variables & asked]

    def decides(self, value: Ratio, sign: str, work: int) -> bool | None:
        """From all the facts, with each symbol as a number of its own. None if z3 gives up."""
        possible, rest, bottoms = self._open_factors(value)
        if possible <= _SIGNS[sign]:
            return True
        denial = (-rest, ">=" if sign == ">" else ">") if sign[0] == ">" else (rest, _DENIED[sign])
        more = [Constraint(p, s, variables(p)) for p, s in (denial, *((factor, "!=") for factor in bottoms))]
        constraints = [*self.constraints, *more]
        among = frozenset().union(*[c.variables for c in constraints])
        whole = {i for i in among if self.field.symbols[i].is_integer}
        fewer = projected([*constraints, *self.declared(among)], self._strict_side, whole)
        answer = self._satisfy(fewer, (), [], work)[0]
        return None if answer is None else not answer

    def _strict_side(self, polynomial: Any) -> int:
        possible = self._open_factors(Ratio(polynomial))[0]
        return min(possible) if possible in ({1}, {-1}) else 0

    def declared(self, among: Iterable[int]) -> list[Constraint]:
        """The signs that these variables have by their nature, as a norm does."""
        symbols = [(i, self.field.symbols[i]) for i in sorted(among)]
        signed = [(i, ">" if symbol.is_positive else ">=") for i, symbol in symbols if symbol.is_nonnegative]
        return [Constraint(self.field.ring.gen(i), sign, frozenset({i})) for i, sign in signed]

    def point(self, among: frozenset[int], more: Sequence[Clause] = ()) -> Point | None:
        """Values that meet the facts about these variables, and the further clauses. If it can, it avoids ties."""
        near, gen = self.near(among), self.field.ring.gen
        apart: list[Clause] = [[(gen(i) - n, "!=")] for i in sorted(among) for n in (0, 1, 2)]
        apart += [[(gen(i) - n * gen(j), "!=")] for i, j in combinations(sorted(among)[:6], 2) for n in (1, -1)]
        apart += [[(c.polynomial, "!=")] for c in near if c.sign == ">="]
        for wishes in (apart, []):
            if (model := self._satisfy(near, among, [*more, *wishes], SIGN_WORK // 4)[1]) is not None:
                values = {i: fmpq(*near_value(model, i).as_integer_ratio()) for i in among}
                return [values.get(i, fmpq(0)) for i in range(self.field.ring.nvars())]
        return None

    def _satisfy(
        self, constraints: Sequence[Constraint], asked: Iterable[int], more: Sequence[Clause], work: int
    ) -> tuple[bool | None, Any]:
        among = frozenset(asked).union(*[c.variables for c in constraints])
        clauses: list[Clause] = [self._clause(c) for c in (*constraints, *self.declared(among))]
        for x in (self.field.ring.gen(i) for i in sorted(among) if self.field.symbols[i].is_integer):
            clauses += [[(x - n, "<="), (x - n - 1, ">=")] for n in range(LAST_GAP)]
        for clause in more:
            clauses.append([self._tightened(Constraint(p, sign, variables(p))) for p, sign in clause])
        return self.solver.satisfy(clauses, work)

    def _clause(self, constraint: Constraint) -> Clause:
        if constraint.sign == "=" and constraint.polynomial.total_degree() > 1:
            return [(factor, "=") for factor, _ in constraint.polynomial.factor()[1]]
        return [self._tightened(constraint)]

    def _tightened(self, constraint: Constraint) -> tuple[Any, str]:
        """Of whole numbers, x > y says that x ≥ y + 1."""
        polynomial, sign, among = constraint
        is_whole = among and all(self.field.symbols[i].is_integer for i in among)
        if sign in (">", "<") and is_whole and all(weight.q == 1 for weight in polynomial.coeffs()):
            return (polynomial - 1, ">=") if sign == ">" else (polynomial + 1, "<=")
        return polynomial, sign
