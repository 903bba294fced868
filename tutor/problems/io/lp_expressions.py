"""The sums and relations of a CPLEX LP file, read from left to right."""

import re
from dataclasses import dataclass, field
from math import inf

from tutor.errors import InputError
from tutor.problems.io.arrays.checks import NUMBER
from tutor.problems.io.model import AS_FORMULAS, Model, check_coefficient

# Gurobi writes indices in square brackets, which otherwise enclose the quadratic part.
NAME = r"[^\s\d.,;()+\-*/^<>=:\[\]](?:[^\s+\-*^<>=:\[\]]++|\[[^\s\[\]^*]*+\])*+"
_SIGNS = r"((?:\s*+[-+])*+)\s*+"
_TERM = re.compile(rf"{_SIGNS}(?:({NUMBER})(?:\s*+\*(?=\s*+{NAME}))?+)?+(?:\s*+({NAME})(?!\s*+:))?+")
_FACTOR = re.compile(rf"\s*+(?:\^\s*+2(?![\d.])|\*\s*+({NAME}))")
_BOUND = re.compile(rf"{_SIGNS}({NUMBER}|(?i:inf(?:inity)?)\b)")
_RELATION = re.compile(r"\s*+(<=|=<|>=|=>|==|[<>=])")
_OPEN, _CLOSE, _HALF = re.compile(r"\s*+\["), re.compile(r"\s*+\]"), re.compile(r"\s*+/\s*+2(\.0*)?(?![\d.])")
_INFINITY = ("inf", "infinity")
# The format allows these in a name, but whoever types x/2 or x² means something else.
_NO_NAME = re.compile(r".*([,;]|/[\d.]+)|.*[^\w!-~].*|.*[²³].*|[^(]*\).*|nan", re.IGNORECASE)


@dataclass
class Sum:
    entries: dict[int, float] = field(default_factory=dict)
    constant: float = 0.0
    is_empty: bool = True


class Scanner:
    """Reads `text` from `at` up to `end`. After an error, `at` is the place of the fault."""

    def __init__(self, text: str, model: Model) -> None:
        self.text, self.model, self.at, self.end = text, model, 0, len(text)
        self.powers_of_ten: dict[str, int] = {}

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at, self.end):
            self.at = found.end()
        return found

    def expected(self, wanted: str) -> InputError:
        rest = self.text[self.at : self.end].lstrip()
        if not rest:
            return InputError(f"{wanted} is missing.")
        self.at, word = self.end - len(rest), rest[:40].split()[0]
        hint = " Write decimals with a point." * bool(re.match(r",\d", word))
        hint += " A square or a product goes in the objective, inside [ … ] / 2." * (word[0] in "^*")
        return InputError(f"{wanted} is needed, not '{word}'.{hint}")

    def variable(self, name: str) -> int:
        if (j := self.model.columns.get(name)) is not None:
            return j
        if _NO_NAME.fullmatch(name):
            raise InputError(f"'{name[:40]}' cannot be a name. A term is a number and then a name, as in 0.5 x.")
        return self.model.column(name)

    def sum(self, is_objective: bool = False) -> Sum:
        """It ends before the first term that no sign joins to it."""
        total = Sum()
        entries = total.entries
        while term := _TERM.match(self.text, self.at, self.end):
            signs, number, name = term.groups()
            if not signs and not total.is_empty:
                break
            self.at, sign = term.end(), -1.0 if signs.count("-") % 2 else 1.0
            if name and name.lower() not in _INFINITY:
                j = self.variable(name)
                entries[j] = entries.get(j, 0.0) + (sign * check_coefficient(float(number), number) if number else sign)
            elif name or number:
                total.constant += sign * self.constant(number, name)
            elif self.take(_OPEN):
                if not is_objective:
                    raise InputError(f"a quadratic constraint is not read from an LP file. {AS_FORMULAS}")
                self.quadratic(sign)
            elif signs:
                raise self.expected("a term after the sign")
            else:
                self.at = term.start()
                break
            total.is_empty = False
        return total

    def constant(self, number: str | None, name: str | None) -> float:
        if number and name:
            raise InputError(f"{name} stands for infinity, and cannot be a variable.")
        if number and (power := re.search("[eE].*", number)):
            self.powers_of_ten[power[0]] = self.at
        return float(number or inf)

    def quadratic(self, outer: float) -> None:
        hessian, is_first = self.model.hessian, True
        while not self.take(_CLOSE):
            term = _TERM.match(self.text, self.at, self.end)
            if not term or not term[3] or not (term[1] or is_first):
                raise self.expected("a term such as + 3 x^2 or + 3 x * y, or the closing ],")
            self.at, is_first = term.end(), False
            if not (factor := self.take(_FACTOR)):
                raise self.expected("^2, or * and a second variable,")
            i, j = self.variable(term[3]), self.variable(factor[1] or term[3])
            value = outer * (-1) ** term[1].count("-") * check_coefficient(float(term[2] or 1), term[2] or "")
            place = (min(i, j), max(i, j))
            hessian[place] = hessian.get(place, 0.0) + (value if i == j else value / 2)
        if not self.take(_HALF):
            raise InputError(
                "the quadratic part must end in ] / 2. Double its coefficients, as in [ 2 x^2 ] / 2 for x²."
            )

    def relation(self) -> str | None:
        """One of <, > and =."""
        found = self.take(_RELATION)
        return (found[1].strip("=") or "=") if found else None

    def number(self) -> float:
        if not (found := self.take(_BOUND)):
            raise self.expected("a number on the right-hand side")
        return (-1) ** found[1].count("-") * float(found[2])

    def statement(self) -> tuple[dict[int, float], dict[str, float]]:
        """The terms of a row, and the numbers that they are at least (>) and at most (<)."""
        terms = self.sum()
        if not (relation := self.relation()):
            raise self.expected("+, -, <=, >= or =")
        if terms.entries or terms.is_empty:
            sides = {relation: self.number()}
        else:
            sides, terms = {{"<": ">", ">": "<", "=": "="}[relation]: terms.constant}, self.sum()
            if terms.is_empty:
                raise self.expected("a term")
            if second := self.relation():
                if second != relation or second == "=":
                    raise InputError("a range needs two relations that point the same way, as in 1 <= x + y <= 3.")
                sides[second] = self.number()
        check_coefficient(terms.constant, "the constant")
        if "=" in sides:
            sides = dict.fromkeys("<>", sides["="])
        return terms.entries, {relation: bound - terms.constant for relation, bound in sides.items()}
