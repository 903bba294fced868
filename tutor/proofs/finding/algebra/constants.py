"""The numbers that the coefficients of a found proof may depend on, and what is known of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from tutor.language import Node, nodes, parse
from tutor.language.arithmetic import COMPARISONS
from tutor.proofs.finding.algebra.ratios import MOST_SYMBOLS, K, OutOfReach, Point, Ratio, written
from tutor.proofs.finding.draft import Draft, Goal

SMALL_M, LARGE_M, K_NAME = nodes.name("m"), nodes.name("M"), nodes.name("k")
DISTINCT, EQUAL = Node("<", (SMALL_M, LARGE_M)), Node("=", (SMALL_M, LARGE_M))
# The constant that is asked for.
UNKNOWN = nodes.name("?")
MOST_POWER = 60
# k = 5, M = 9, m = 2, and small values for the rest. The sign of a square root is chosen there.
_TYPICAL: Point = (fmpq(5), fmpq(9), fmpq(2), *(fmpq(1, 50 + i) for i in range(3, MOST_SYMBOLS)))


class NeedsRoots(Exception):
    """The coefficients may be rational in √m and √M."""


class Sign(NamedTuple):
    """`value` is >=, > or = zero."""

    value: Ratio
    relation: str

    def holds(self, point: Point) -> bool:
        try:
            return bool(COMPARISONS[self.relation](self.value.at(point), 0))
        except ZeroDivisionError:
            return False


def index_of(moves: bool, at: int) -> Node:
    """k + at, or the number."""
    return nodes.number(at) if not moves else K_NAME + nodes.number(at) if at else K_NAME


class Constants:
    """`names` has the formula of each symbol. A `power` symbol stands for ρᵏ, whose base is kept with it."""

    def __init__(self, draft: Draft, goal: Goal, roots: bool = False) -> None:
        self.given = (*draft.assumed, *goal.conditions)
        self.roots, self._draft = roots, draft
        self.names = [K_NAME, *(nodes.call("sqrt", name) if roots else name for name in (LARGE_M, SMALL_M))]
        self.bases: dict[int, Ratio] = {}
        self.signs: list[Sign] = []
        self.named = (goal.conclusion, *self.given)
        self._named = {node for part in self.named for node in part.walk()}
        self.has_m = bool({SMALL_M, nodes.name("kappa")} & self._named)
        family = draft.subject.family
        self.has_minimiser = draft.scope.family != "smooth-nonconvex" or nodes.name("xstar") in self._named
        self.is_stationary = family is not None and family.is_stationary
        equations = [part.args for part in (*self.given, *draft.scope.facts()) if part.op == "="]
        self._formulas = {nodes.name("kappa"): parse("M/m")}
        self._formulas |= {left: right for left, right in equations if left.op == "name" and left not in right.walk()}

    def formula_of(self, name: Node) -> Node | None:
        return self._formulas.get(name)

    def symbol(self, node: Node) -> Ratio:
        """A number of the run, such as α[k], is one only if the claim speaks of it."""
        if node in (SMALL_M, LARGE_M):
            return Ratio.symbol(1 + (node == SMALL_M)) ** (1 + self.roots)
        if node not in self.names:
            is_number = self._draft.scope.variables.get(node.value) == () or node.op != "name" or node == UNKNOWN
            is_number = is_number or self._draft.scope.axes(node.value) == 0
            if len(self.names) == MOST_SYMBOLS or not is_number or (node.op == "index" and node not in self._named):
                raise OutOfReach
            self.names.append(node)
        return Ratio.symbol(self.names.index(node))

    @staticmethod
    def offset(index: Node) -> tuple[bool, int]:
        """Whether the index moves with k, and what is added to k or to 0."""
        terms = list(nodes.signed_terms(index))
        moves = sum(sign for sign, term in terms if term == K_NAME)
        numbers = [sign * term.value if term.op == "number" else None for sign, term in terms if term != K_NAME]
        if moves not in (0, 1) or any(number is None or number.denominator != 1 for number in numbers):
            raise OutOfReach
        return bool(moves), int(sum(numbers))  # type: ignore[arg-type]

    @staticmethod
    def tidied(formula: Node) -> Node:
        """With k + 2 for (k + 1) + 1."""

        def tidy(node: Node) -> Node:
            if node.op != "add" or not all(t == K_NAME or t.op == "number" for _, t in nodes.signed_terms(node)):
                return node
            try:
                moves, at = Constants.offset(node)
            except OutOfReach:
                return node
            return index_of(moves, at)

        return formula.rewrite(tidy)

    def allows(self, sign: Sign) -> bool:
        """Whether it is among the signs that are known, or plausible beside them."""
        return sign in self.signs or (sign.relation != "=" and sign.holds(_TYPICAL)) or not sign.value

    def power(self, base: Ratio, exponent: Ratio) -> Ratio:
        constant = exponent.replaced({K: Ratio(0)})
        whole, slope = constant.fraction, ((exponent - constant) / Ratio.symbol(K)).fraction
        if whole is None or slope is None or max(abs(whole), abs(slope)) > MOST_POWER:
            raise OutOfReach
        if whole.denominator == 2 or slope.denominator == 2:
            return self.power(self.root(base), exponent * Ratio(2))
        if whole.denominator != 1 or slope.denominator != 1 or (slope and K in base.symbols):
            raise OutOfReach
        if not slope:
            return base ** int(whole)
        factor = self.symbol(self.written(rate := base ** int(slope)) ** K_NAME)
        self.bases[min(factor.symbols)] = rate
        return factor * base ** int(whole)

    def has_root(self, value: Ratio) -> bool:
        """Whether its square root is rational, at least in √m and √M."""
        squares = {} if self.roots else {i: Ratio.symbol(i) ** 2 for i in (1, 2)}
        return value.replaced(squares).root() is not None

    def root(self, value: Ratio) -> Ratio:
        if (root := value.root()) is None:
            raise OutOfReach if self.roots or not value.symbols & {1, 2} else NeedsRoots
        return root if Sign(root, ">=").holds(_TYPICAL) else -root

    def call(self, function: str, args: Sequence[Ratio]) -> Ratio:
        if function == "sqrt":
            return self.root(args[0])
        if function == "abs":
            return self.call("max", [args[0], -args[0]])
        if function in ("max", "min"):
            side = Ratio(1 if function == "max" else -1)
            for best in args:
                if all(self._is_never_negative((best - other) * side) for other in args):
                    return best
        raise OutOfReach

    def _is_never_negative(self, value: Ratio) -> bool:
        """Plainly: all its coefficients are positive, or it is a positive multiple of a known sign."""
        shares = [(value / sign.value).fraction for sign in self.signs if sign.value]
        is_positive = all(weight > 0 for part in (value.top, value.bottom) for weight in part.coeffs())
        return (is_positive and value.symbols <= {K, 1, 2}) or any(share and share > 0 for share in shares)

    def written(self, value: Ratio, is_positive: bool = False) -> Node:
        return written(value, self.names, is_positive)
