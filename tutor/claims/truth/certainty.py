"""Is a statement certainly true at one set of values, certainly false, or neither? The values are balls."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb, ctx

from tutor.claims.truth.one_sided import EXTREMA, by_bounds
from tutor.claims.truth.rounded import OPPOSITE, Reading, Truth, Undefined, compiled_terms, sides_of
from tutor.language import Node, Scope, compile_formula
from tutor.language.arithmetic import each, is_array
from tutor.language.balls import BALLS
from tutor.language.evaluate import index_scopes, truth
from tutor.language.extrema.results import Unsettled
from tutor.language.nodes import RELATIONS, signed_terms
from tutor.numerics.ball import ZERO, Ball, Undecided
from tutor.numerics.tolerances import TINY

# Says whether the sides of a relation, which the balls cannot tell apart, are equal by an exact argument.
Argument = Callable[[Node, Scope], bool]
CERTAIN = math.inf
# Sides that share this many digits are taken to be equal in a test, though never in a counterexample.
AGREEING_DIGITS = 12


def working_digits() -> int:
    return int(ctx.prec * math.log10(2))


def fails(reading: Reading) -> bool:
    return reading.is_certain and not reading.holds


def judge_certainly(
    hypotheses: Iterable[Node], conclusion: Node, scope: Scope, argue: Argument | None = None
) -> Reading:
    """A reading that fails for certain, and is not `assumed`, is a counterexample."""
    digits = CERTAIN
    for hypothesis in hypotheses:
        reading = judge_in_balls(hypothesis, scope, argue)
        if not reading.holds and reading.digits >= AGREEING_DIGITS:
            return replace(reading, assumed=True)
        digits = min(digits, reading.digits)
    reading = judge_in_balls(conclusion, scope, argue)
    if digits < AGREEING_DIGITS or (digits < CERTAIN and fails(reading)):
        return replace(reading, truth=reading.truth if reading.holds else Truth.TIED, digits=digits)
    return reading


def judge_in_balls(node: Node, scope: Scope, argue: Argument | None = None, denied: bool = False) -> Reading:
    try:
        if node.op in RELATIONS:
            try:
                reading = _compare(node, scope, argue)
            except Unsettled:
                reading = by_bounds(node, scope)
            return _denied(reading) if denied else reading
        if node.op == "not":
            return judge_in_balls(node.args[0], scope, argue, not denied)
        if node.op == "forall":
            scopes = index_scopes(node, scope, BALLS)
            return _joined(node, (judge_in_balls(node.args[0], inner, argue, denied) for inner in scopes), not denied)
        if node.op not in ("and", "or", "implies"):
            return _plain(node, truth(compile_formula(node, BALLS)(scope)) != denied)
    except Undecided:
        return Reading(Truth.TIED, 0.0, node)
    flipped = (denied != (node.op == "implies" and i == 0) for i in range(len(node.args)))
    parts = (judge_in_balls(part, scope, argue, flip) for part, flip in zip(node.args, flipped))
    return _joined(node, parts, (node.op == "and") != denied)


def _plain(node: Node, holds: bool) -> Reading:
    return Reading(Truth.TRUE if holds else Truth.FALSE, -1.0 if holds else 1.0, node, digits=CERTAIN)


def _denied(reading: Reading) -> Reading:
    opposite = replace(reading.relation, op=OPPOSITE[reading.relation.op])
    return replace(reading, truth=Truth(Truth.TRUE - reading.truth), excess=-reading.excess, relation=opposite)


def _joined(node: Node, readings: Iterable[Reading], needs_all: bool) -> Reading:
    """One certain part can settle it. Otherwise it is as uncertain as its least certain part."""
    seen = []
    for reading in readings:
        if reading.is_certain and reading.holds != needs_all:
            return reading
        seen.append(reading)
    if not seen:
        return _plain(node, needs_all)
    open_ones = [reading for reading in seen if not reading.is_certain]
    if not needs_all and (likely := [r for r in open_ones if r.holds and r.digits >= AGREEING_DIGITS]):
        return max(likely, key=lambda reading: reading.digits)
    chosen = (min if needs_all else max)(open_ones or seen, key=lambda reading: (reading.truth, -reading.excess))
    return replace(chosen, digits=min(reading.digits for reading in seen))


def _compare(relation: Node, scope: Scope, argue: Argument | None) -> Reading:
    op, (left, right) = relation.op, (each(Ball.of, side) for side in sides_of(relation, scope, BALLS))
    difference = each(_difference, left, right)
    if not np.size(difference):
        return _plain(relation, True)
    if any(entry.is_nan for entry in _entries(difference)):
        raise Undefined
    found, is_certain = _truth(op, _entries(difference))
    if not is_certain and (sharper := _without_common_terms(relation, scope)) is not None:
        difference = sharper if _truth(op, _entries(sharper))[1] else difference
        found, is_certain = _truth(op, _entries(difference))
    terms = [term(scope) for term in compiled_terms(relation, BALLS)] or [left, right]
    span = 0.0 if is_certain or relation.calls() & EXTREMA else BALLS.span  # extrema gain no digits with precision
    digits = CERTAIN if is_certain else max(_shared_digits(difference, terms) - span, 0.0)
    if argue and AGREEING_DIGITS <= digits < CERTAIN and argue(relation, scope):
        difference, digits = each(lambda entry: ZERO, difference), CERTAIN
    excess = _excess(op, _entries(difference), terms) if is_certain else 0.0
    return Reading(
        found, excess, relation, _floats(left), _floats(right), balls=(left, right, difference), digits=digits
    )


def _entries(value: Any) -> list[Ball]:
    return list(value.flat) if is_array(value) else [value]


def _floats(value: Any) -> Any:
    return value.astype(float) if is_array(value) else np.float64(float(value))


def _difference(left: Ball, right: Ball) -> Ball:
    return ZERO if not (left.is_finite or right.is_finite) and left.value == right.value else left - right


def _truth(op: str, differences: list[Ball]) -> tuple[Truth, bool]:
    """With whether it is certain. If it is not, it is what it would be in a tie."""
    values = [-ball.value if op[0] == ">" else ball.value for ball in differences]
    if op in ("=", "!="):
        if any(value > 0 or value < 0 for value in values):
            return Truth.FALSE if op == "=" else Truth.TRUE, True
        return Truth.TIGHT if op == "=" else Truth.TIED, all(value == 0 for value in values)
    if any(value > 0 for value in values):
        return Truth.FALSE, True
    if all(value < 0 for value in values):
        return Truth.TRUE, True
    if op in ("<", ">"):
        return Truth.TIED, any(value >= 0 for value in values)
    return Truth.TIGHT, all(value <= 0 for value in values)


def _without_common_terms(relation: Node, scope: Scope) -> Any:
    """The difference with equal terms cancelled and fractions added first, so that 1 + exp(−1e9) − 1 is not lost."""
    counts: Counter[Node] = Counter()
    for sign, term in (*signed_terms(relation.args[0]), *signed_terms(relation.args[1], -1)):
        counts[term] += sign
    values = [(compile_formula(term, BALLS)(scope), count) for term, count in counts.items()]
    if any(is_array(value) or not Ball.of(value).is_finite for value, _ in values):
        return None if any(counts.values()) else ZERO
    terms = [Ball.of(value) * count for value, count in values]
    return sum(sorted(terms, key=lambda term: not term.is_exact), ZERO)


def _size(terms: list[Any]) -> Any:
    """A lower bound on the largest finite entry."""
    finite = (Ball.of(entry) for term in terms for entry in _entries(term))
    return max((arb(ball.value).abs_lower() for ball in finite if ball.is_finite), default=arb(0))


def _shared_digits(difference: Any, terms: list[Any]) -> float:
    """Where both sides may be 0, the decimal places are counted."""
    values = [arb(ball.value) for ball in _entries(difference) if ball.is_finite]
    width, size = max(value.abs_upper() for value in values if value.contains(0)), _size(terms)
    digits = -float((width / (size if size > 0 else 1)).log_base(10))
    return min(digits, float(working_digits())) if digits > 0 else 0.0


def _excess(op: str, differences: list[Ball], terms: list[Any]) -> float:
    if any(not ball.is_finite for ball in differences):
        shares = [float(ball.sign()) if not ball.is_finite else 0.0 for ball in differences]
    elif TINY < (size := sum(np.max(abs(_floats(each(Ball.of, term)))) for term in terms)) < math.inf:
        shares = [float(ball) / size for ball in differences]
    else:
        size = sum((_size([term]) for term in terms), arb(0))
        shares = [float(arb(ball.value) / size) if size > 0 else 0.0 for ball in differences]
    worst = max(abs(share) if op in ("=", "!=") else -share if op[0] == ">" else share for share in shares)
    return float(min(max(-worst if op == "!=" else worst, -1.0), 1.0))
