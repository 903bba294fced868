"""One instance of a claim, at one m and M, as the worst case over every function of the class."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tutor.claims.worst_case.arithmetic import Forms, forms_at
from tutor.claims.worst_case.forms import ONE, PSTAR, START, Form, Length, NotLinear, is_number, squared
from tutor.claims.worst_case.oracle import FunctionClass
from tutor.claims.worst_case.program import Program, Worst
from tutor.claims.worst_case.quadratics import Quadratics
from tutor.claims.worst_case.rows import Solution
from tutor.claims.worst_case.run import UnknownRun
from tutor.claims.worst_case.solving import SMALLEST
from tutor.claims.worst_case.vectors import unit
from tutor.language import Node, evaluate
from tutor.language.arithmetic import COMPARISONS
from tutor.language.evaluate import index_scopes
from tutor.language.nodes import RELATIONS
from tutor.numerics.tolerances import HALF_DIGITS, NEGLIGIBLE, ROUGH, SIX_DIGITS

# The solvers' answers are good to about 1e-8, and less on a badly conditioned class.
TOLERANCE = 2 * SIX_DIGITS
# A smaller violation than this may still come from that error.
PLAIN = ROUGH
# The key under which a value of ‖x₀ − x*‖ is given.
DISTANCE = "‖x₀ − x*‖"


@dataclass(frozen=True)
class Case:
    """`share` is the largest left side over the right, and `constant` the factor that the right side spells out.

    Where the sides make no ratio, `share` is None. `given` has the numbers that were put in for the claim's own
    variables. A `violation` gives worst cases that break the claim, each with more room than the last. A `relaxed`
    program allows more than the method can do, so its share is only a bound, unless a quadratic has `attained` it. A
    `certain` violation is beyond the solver's error.
    """

    kind: FunctionClass
    given: Mapping[str, float]
    indices: Mapping[str, int]
    share: float | None = None
    constant: float = 1.0
    violation: Callable[[], Iterator[Worst]] | None = None
    relaxed: bool = False
    attained: bool = True
    certain: bool = False


@dataclass(frozen=True)
class _Relation:
    """left ≤ right, or as `op` says. If it `is_squared`, these are the squares of the sides that were written."""

    left: Any
    right: Any
    op: str
    is_squared: bool
    constant: float

    @property
    def is_plain(self) -> bool:
        return is_number(self.left) and is_number(self.right)

    @property
    def is_defined(self) -> bool:
        sides = Form.of(self.left), Form.of(self.right)
        return bool(np.isfinite([side.size + side.scalars.get(ONE, 0) for side in sides]).all())

    @property
    def is_identity(self) -> bool:
        return self.excess.size <= NEGLIGIBLE * Form.of(self.left).size and ONE not in self.excess.scalars

    @cached_property
    def excess(self) -> Form:
        excess = Form.of(self.left) - self.right
        if not excess.is_centred_at():
            raise NotLinear
        return excess


@np.errstate(all="ignore")
def cases(run: UnknownRun, indices: Mapping[str, int], given: Mapping[str, float] | None = None) -> list[Case]:
    """One for each inequality of the conclusion. None if a hypothesis fails here, or the solver's accuracy does."""
    given = given or {}
    statement, arithmetic = run.subject.statement, forms_at(given.get(DISTANCE))
    scope = {**run.scope, **{name: np.float64(value) for name, value in given.items()}, **indices}
    assumed = []
    with run.reading():
        for relation in (one for part in statement.hypotheses for one in _relations(part, scope, arithmetic)):
            if not relation.is_plain:
                assumed.append(relation)
            elif not COMPARISONS[relation.op](relation.left, relation.right):
                return []
        claimed = list(_relations(statement.conclusion, scope, arithmetic))
    if not all(relation.is_defined for relation in (*assumed, *claimed)):
        return []  # as where it divides by k = 0
    if any(relation.is_plain for relation in claimed):
        raise NotLinear
    limits = [one.excess for one in assumed if one.op != "=" and not one.is_identity]
    equations = [one.excess for one in assumed if one.op == "=" and not one.is_identity]
    if DISTANCE in given:
        equations.append(Form.dot(unit(START), unit(START)) - given[DISTANCE] ** 2)
    claimed += [replace(one, left=one.right, right=one.left, constant=1.0) for one in claimed if one.op == "="]
    case = Case(run.kind, given, indices, relaxed=any(sample.searched for sample in run.oracle.first))
    found = [_solved(run, case, one, limits, equations) for one in claimed if not one.is_identity]
    return [case for case in found if case and (case.violation or all(found))]


def _solved(run: UnknownRun, case: Case, relation: _Relation, limits: list[Form], equations: list[Form]) -> Case | None:
    """As a ratio if one side is never negative and the ratio is bounded, and otherwise as a difference."""
    left, right, kind = Form.of(relation.left), Form.of(relation.right), run.kind
    if right.scalars.keys() <= {PSTAR, ONE}:  # f ≤ p* + …
        left, right = (side - Form((), {PSTAR: right.level}) for side in (left, right))
    has_sides = all(side.is_centred_at() and (side.size or ONE in side.scalars) for side in (left, right))
    if has_sides and (left.is_nonnegative or right.is_nonnegative):
        program, least, known = Program(run.oracle, left, right, limits, equations), -np.inf, 0.0
        if kind.m >= 0 and not (kind.is_lipschitz or kind.diameter or equations or run.oracle.step):
            quadratics = Quadratics(program)
            known = float(quadratics(left).max()) / program.size(left)
            least = quadratics.largest(left, right, limits, SMALLEST / 100)
        even, power = program.size(right) / program.size(left), 0.5 if relation.is_squared else 1
        if found := program.maximise(least, even * (1 + TOLERANCE)):
            # The solver's error is a share of ‖x₀ − x*‖², which a fast method leaves far behind.
            scale = min(max(known, found.value / max(found.gram[0, 0], 1)), 1)
            share, error = (max(found.value, 0) / even) ** power, 10 * found.error / max(scale, SMALLEST)
            is_lost = (kind.m > 0 and scale < SMALLEST) or found.value < 0.999 * least
            if is_lost or (found.is_bound and found.value > even * (1 + TOLERANCE)):
                return None
            is_violated = found.value - even > max(TOLERANCE * even, error * found.value, 10 * found.error)
            return replace(
                case,
                share=share,
                constant=relation.constant,
                violation=partial(_worst_cases, program, found, even) if is_violated else None,
                attained=not (case.relaxed or found.is_bound) or least > (1 - PLAIN) * found.value,
                certain=share > 1 + PLAIN + 10 * error,
            )
    program = Program(run.oracle, relation.excess, None, limits, equations)
    if (found := program.maximise(0.0, TOLERANCE)) is None:
        return None
    violation = partial(_worst_cases, program, found, 0.0) if found.value > max(TOLERANCE, 10 * found.error) else None
    return replace(case, violation=violation, certain=found.value > PLAIN)


def _worst_cases(program: Program, found: Solution, allowed: float) -> Iterator[Worst]:
    """At the optimum many pieces tie, and rounding picks among them. So some of the violation is given up for room."""
    yield from filter(None, [program.worst(found)])
    excess = found.value - allowed
    margin = min(excess / 300, ROUGH)
    for _ in range(3):
        margin = max(margin, HALF_DIGITS / 2)
        roomy = program.maximise(margin=margin)
        if roomy and roomy.value > allowed + excess / 10:
            yield from filter(None, [program.worst(roomy)])
            return
        margin *= min(excess / 2 / (found.value - roomy.value), 0.3) if roomy else 0.01


def _relations(node: Node, scope: Any, arithmetic: Forms) -> Iterator[_Relation]:
    if node.op in ("and", "forall"):
        scopes, parts = (
            ([scope], node.args) if node.op == "and" else (index_scopes(node, scope, arithmetic), node.args[:1])
        )
        yield from (one for inner in scopes for part in parts for one in _relations(part, inner, arithmetic))
        return
    if node.op not in RELATIONS:
        value = evaluate(node, scope, arithmetic)
        if not isinstance(value, bool | np.bool_):
            raise NotLinear
        yield _Relation(int(value), 1, "=", False, 1.0)
        return
    smaller, larger = node.args[::-1] if node.op[0] == ">" else node.args
    left, right = (evaluate(side, scope, arithmetic) for side in (smaller, larger))
    if is_squared := isinstance(left, Length) or isinstance(right, Length):
        left, right = squared(left), squared(right)
    if not all(is_number(side) or (isinstance(side, Form) and node.op != "!=") for side in (left, right)):
        raise NotLinear
    yield _Relation(left, right, node.op.replace(">", "<"), is_squared, _constant_of(larger, scope, arithmetic))


def _constant_of(side: Node, scope: Any, arithmetic: Forms) -> float:
    if side.op not in ("mul", "div"):
        value = evaluate(side, scope, arithmetic)
        return float(value) if is_number(value) else 1.0
    first, second = (np.float64(_constant_of(arg, scope, arithmetic)) for arg in side.args)
    return float(first * second if side.op == "mul" else first / (second or np.nan))
