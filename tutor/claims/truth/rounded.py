"""Is a statement true at one set of values, false, or too close to call?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from tutor.claims.memo import by_identity
from tutor.claims.statement import Statement
from tutor.errors import InputError
from tutor.language import Node, Scope, compile_formula
from tutor.language.arithmetic import FLOATS, Arithmetic, describe_shape, is_array
from tutor.language.evaluate import Compiled, index_scopes, truth
from tutor.language.nodes import RELATIONS
from tutor.numerics.tolerances import SIX_DIGITS

OPPOSITE = {"<=": ">", "<": ">=", ">=": "<", ">": "<=", "=": "!=", "!=": "="}
# The error of one side of a relation. A larger one would let more false claims pass as ties.
FLOAT_ERROR = 1e-15


class Truth(IntEnum):
    """In a tie the sides agree to within rounding: a strict relation is then TIED, any other TIGHT."""

    FALSE = 0
    TIED = 1
    TIGHT = 2
    TRUE = 3


class Undefined(Exception):
    """A side is NaN."""


@dataclass(frozen=True)
class Reading:
    """`excess` runs from −1 (holds by far) to 1 (fails by far). `margin` is a violation over its possible error.

    A reading in ball arithmetic also has the `balls` of both sides and of their difference, and `digits`: infinite if
    it is certain, and else how many digits the sides are known to share. A side that is only a bound has "at least" or
    "at most" in `bounds`.
    """

    truth: Truth
    excess: float
    relation: Node
    left: Any = None
    right: Any = None
    margin: float = math.inf
    assumed: bool = False  # it is the reading of a hypothesis that failed
    balls: tuple[Any, Any, Any] | None = None
    digits: float = 0.0
    bounds: tuple[str, ...] = ("", "")

    @property
    def is_certain(self) -> bool:
        return self.digits == math.inf

    @property
    def holds(self) -> bool:
        return self.truth >= Truth.TIGHT


class Uncertainty:
    """How far the values in a scope may be off. This base trusts them, and allows only for the formula's rounding."""

    arithmetic: Arithmetic = FLOATS
    rounding = FLOAT_ERROR
    thorough = False

    def perturbed(self, scope: Scope) -> Iterator[Scope]:
        """The scope with its values moved at random by their possible errors."""
        return iter(())

    def corners(self, scope: Scope) -> Iterator[Scope]:
        """The scope at the ends of the ranges of its estimates."""
        return iter(())


def judge_statement(statement: Statement, scope: Scope, uncertainty: Uncertainty) -> Reading:
    for hypothesis in statement.hypotheses:
        if not (reading := judge(hypothesis, scope, uncertainty)).holds:
            return replace(reading, assumed=True)
    return judge(statement.conclusion, scope, uncertainty)


def judge(node: Node, scope: Scope, uncertainty: Uncertainty, denied: bool = False) -> Reading:
    if node.op in RELATIONS:
        return _deny(node, scope, uncertainty) if denied else _compare(node, scope, uncertainty)
    if node.op == "not":
        return judge(node.args[0], scope, uncertainty, not denied)
    if node.op == "forall":
        scopes = index_scopes(node, scope, uncertainty.arithmetic)
        each = [judge(node.args[0], inner, uncertainty, denied) for inner in scopes]
        empty = Reading(Truth.FALSE if denied else Truth.TRUE, 1.0 if denied else -1.0, node)
        return (max if denied else min)(each, key=lambda reading: (reading.truth, -reading.excess), default=empty)
    if node.op not in ("and", "or", "implies"):
        holds = truth(compile_formula(node, uncertainty.arithmetic)(scope)) != denied
        asked = Node("not", (node,)) if denied else node
        return Reading(Truth.TRUE if holds else Truth.FALSE, -1.0 if holds else 1.0, asked)
    needs_all, readings = (node.op == "and") != denied, []
    for i, part in enumerate(node.args):
        readings.append(judge(part, scope, uncertainty, denied != (node.op == "implies" and i == 0)))
        if readings[-1].truth is Truth.FALSE if needs_all else readings[-1].holds:
            return readings[-1]
    return (min if needs_all else max)(readings, key=lambda reading: (reading.truth, -reading.excess))


def _deny(relation: Node, scope: Scope, uncertainty: Uncertainty) -> Reading:
    """An inequality of vectors fails as soon as one entry does."""
    opposite = replace(relation, op=OPPOSITE[relation.op])
    reading = _compare(opposite, scope, uncertainty)
    if reading.holds or relation.op in ("=", "!=") or not (is_array(reading.left) or is_array(reading.right)):
        return reading
    stated = _compare(relation, scope, uncertainty)
    return replace(stated, truth=Truth(Truth.TRUE - stated.truth), excess=-stated.excess, relation=opposite)


def sides_of(relation: Node, scope: Scope, arithmetic: Arithmetic) -> tuple[Any, Any]:
    first, second = _compiled_sides(relation, arithmetic)
    left, right = first(scope), second(scope)
    if isinstance(left, str) or isinstance(right, str):
        raise InputError("a word cannot be compared with a number.")
    if is_array(left) and is_array(right) and left.shape != right.shape and not left.size == right.size == 1:
        raise InputError(f"cannot compare {describe_shape(left)} with {describe_shape(right)}.")
    return left, right


@by_identity
def _compiled_sides(relation: Node, arithmetic: Arithmetic) -> list[Compiled]:
    return [compile_formula(side, arithmetic) for side in relation.args]


@by_identity
def compiled_terms(relation: Node, arithmetic: Arithmetic) -> list[Compiled]:
    """The terms of a sum that is compared with a bare 0. A difference is then measured against them."""
    for side, other in (relation.args, relation.args[::-1]):
        if other.op == "number" and other.value == 0 and side.op == "add":
            return [compile_formula(term, arithmetic) for term in side.args]
    return []


def _compare(relation: Node, scope: Scope, uncertainty: Uncertainty) -> Reading:
    op, (first, second) = relation.op, _compiled_sides(relation, uncertainty.arithmetic)
    left, right = sides_of(relation, scope, uncertainty.arithmetic)
    sign = -1 if op[0] == ">" else 1
    over = _difference(left, right) * sign
    if not np.size(over):
        return Reading(Truth.TRUE, -1.0, relation)
    if np.any(over != over):
        raise Undefined
    both_ways, size = op in ("=", "!="), _size(relation, left, right, scope, uncertainty)
    worst = _largest(abs(over) if both_ways else over)
    excess = float(worst / size) if 0 < size < math.inf else float((worst > 0) - 1.0 * (worst < 0))
    if is_array(over) and not both_ways and worst < 0:  # each entry on its own scale, or a large one hides the rest
        excess = max(excess, float(_largest(over / (abs(left) + abs(right)))))
    if excess < -SIX_DIGITS and not uncertainty.thorough:
        return Reading(Truth.TRUE, excess, relation, left, right)

    error = uncertainty.rounding * (size if size < math.inf else 0)
    for perturbed in uncertainty.perturbed(scope) if error < abs(worst) < math.inf else ():
        moved = _largest(abs(_difference(first(perturbed), second(perturbed)) * sign - over))
        error = max(error, 4 * moved) if moved == moved else math.inf
        if error >= abs(worst):
            break
    others = [_difference(first(corner), second(corner)) * sign for corner in uncertainty.corners(scope)]
    if _largest(abs(over) if both_ways else over) > error and all(_largest(other * over) > 0 for other in others):
        found = Truth.TRUE if op == "!=" else Truth.FALSE
    elif worst < -error:
        found = Truth.TRUE
    else:
        found = Truth.TIED if op in ("<", ">", "!=") and not others else Truth.TIGHT
    margin = float(abs(worst) / error) if error else math.inf
    return Reading(found, -excess if op == "!=" else excess, relation, left, right, margin)


def _difference(left: Any, right: Any) -> Any:
    if is_array(left) or is_array(right):
        return np.where(left == right, 0, left * 1 - right * 1)
    return 0 if left == right else left * 1 - right * 1


def _largest(value: Any) -> Any:
    return value.max() if is_array(value) else value


def _size(relation: Node, left: Any, right: Any, scope: Scope, uncertainty: Uncertainty) -> Any:
    """What a difference is measured against."""
    if terms := compiled_terms(relation, uncertainty.arithmetic):
        return sum(_largest(abs(term(scope))) for term in terms)
    return _largest(abs(left * 1)) + _largest(abs(right * 1))
