"""Statements about real numbers decided exactly, by z3's procedure for polynomial inequalities.

Importing this module loads flint, and the first decision loads z3.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from tutor.errors import InputError
from tutor.language.algebraic import Algebraic
from tutor.language.evaluate import Scope, compile_formula, index_scopes
from tutor.language.nodes import CONNECTIVES, RELATIONS, Node
from tutor.language.rational_functions import FALSE, TRUE, NotSemialgebraic
from tutor.language.semialgebraic import Condition, Semialgebraic, all_of, any_of, negation, size_of, smt_text
from tutor.language.vocabulary import CONSTANTS, MATRIX_NORMS
from tutor.work_limit import charge, uncounted

WORK = 800_000  # in z3's units, of which it does a few million in a second
# z3 counts a product of huge numbers as one unit, so its count alone does not bound its time. `_share` allows for
# that, and this ends what is left.
LAST_RESORT_SECONDS = 10
_SET_UP, _PER_QUESTION = 10_000, 1000  # what a new context and an easy question cost, in calls of Python
_NUMERICAL = {"sup", "inf", "prox", "proj", "diff"}
Sizes = Mapping[str, tuple[int, ...]]
# Alternatives, each a polynomial in v0, v1, … and how it compares with 0.
Clause = Sequence[tuple[Any, str]]


@dataclass(frozen=True)
class Decision:
    """`model` has an Algebraic for each number, and an array of them for each vector or matrix.

    A statement is `valid` if it is defined and true wherever its hypotheses are, even if that is nowhere. It is
    `invalid` if it is defined and false at the model, and `undefined` if it is never false, but undefined there.
    """

    word: Literal["valid", "invalid", "undefined", "unknown"]
    model: Mapping[str, Any] = field(default_factory=dict)


def decide(conclusion: Node, hypotheses: Sequence[Node] = (), sizes: Sizes | None = None, work: int = WORK) -> Decision:
    """Every free name is a real number, or has the given size.

    With exp, sin and the like it is `valid` or `unknown`, and a model is only a point that is worth a test.
    """
    field = Semialgebraic()
    try:
        scope = _unknowns(field, [*hypotheses, conclusion], sizes or {})
        given = all_of(_condition(part, scope, field).true for part in hypotheses)
        goal = _condition(conclusion, scope, field)
    except InputError:
        return Decision("unknown")
    word: Any = "invalid"
    is_possible, model = _solve(field, all_of([given, goal.false]), work)
    if is_possible is False and negation(goal.true) != goal.false:
        word, (is_possible, model) = "undefined", _solve(field, all_of([given, negation(goal.true)]), work)
    if is_possible is False:
        return Decision("valid")
    if is_possible is None:
        return Decision("unknown")
    values = np.frompyfunc(lambda term: _value(model, str(term.top)), 1, 1)
    return Decision("unknown" if field.relaxed else word, {name: values(unknown) for name, unknown in scope.items()})


def solve(conditions: Sequence[Node], sizes: Sizes | None = None, work: int = WORK) -> Decision:
    """`valid` if no point meets all the conditions, and `invalid` with a point that does."""
    return decide(Node("or"), conditions, sizes, work)


def _unknowns(field: Semialgebraic, statements: Sequence[Node], sizes: Sizes) -> dict[str, Any]:
    if any(statement.calls() & _NUMERICAL for statement in statements):
        raise NotSemialgebraic("an extremum or a derivative has no exact form.")
    names = dict.fromkeys(name for statement in statements for name in statement.free_names())
    scope = {}
    for name in (name for name in names if name in sizes or name not in (*CONSTANTS, *MATRIX_NORMS)):
        size = sizes.get(name, ())
        entries = [field.unknown() for _ in range(math.prod(size))]
        scope[name] = np.array(entries, dtype=object).reshape(size)[()]
    return scope


def _condition(node: Node, scope: Scope, field: Semialgebraic) -> Condition:
    if node.op in RELATIONS:
        return compile_formula(node, field)(scope)
    if node.op == "space":
        return Condition(TRUE, FALSE)
    if node.op == "forall":
        inside = index_scopes(node, scope, field)
        return field.connect("and", [_condition(node.args[0], inner, field) for inner in inside])
    if node.op not in CONNECTIVES:
        raise NotSemialgebraic("only comparisons have an exact form.")
    parts = [_condition(part, scope, field) for part in node.args]
    if node.op == "implies":
        return field.connect("or", [parts[0].denied(), parts[1]])
    return field.connect(node.op, parts)


def _solve(field: Semialgebraic, condition: str, work: int) -> tuple[bool | None, Any]:
    """A new solver makes the answer independent of earlier questions."""
    if condition == FALSE:
        return False, None
    share = _share(list(field.equations.values()), field.count, sum(field.sizes.values()))
    return Solver().ask(all_of([*field.definitions, condition]), range(field.count), work, share)


class Solver:
    """Answers a series of questions in one of z3's contexts, which takes longer to set up than an easy question."""

    def __init__(self) -> None:
        self._context: Any = None
        self._spent = 0

    def ask(self, condition: str, unknowns: Iterable[int], work: int, share: int) -> tuple[bool | None, Any]:
        """Whether the condition can be met, or None; and a model if it can."""
        import z3

        charge(_PER_QUESTION + _SET_UP * (self._context is None))
        declared = "".join([f"(declare-const v{i} Real)" for i in unknowns])
        with uncounted():
            self._context = self._context or z3.Context()
            solver = z3.Tactic("qfnra-nlsat", self._context).solver()
            solver.set(rlimit=work // share + 2000, timeout=1000 * LAST_RESORT_SECONDS)
            solver.from_string(f"{declared}(assert {condition})")
            answer = solver.check()
            before, self._spent = self._spent, solver.statistics().get_key_value("rlimit count")
            model = solver.model() if answer == z3.sat else None
        charge(min((self._spent - before) * share, 2 * work) // 2)
        return None if answer == z3.unknown else answer == z3.sat, model

    def satisfy(self, clauses: Sequence[Clause], work: int) -> tuple[bool | None, Any]:
        """Whether, at some point, each clause has a true comparison."""
        unknowns: set[int] = set()
        texts, degrees, size = [], [], 0
        for clause in clauses:
            for polynomial, relation in clause:
                powers = {} if polynomial.is_constant() else {i: n for i, n in enumerate(polynomial.degrees()) if n}
                unknowns.update(powers)
                degrees += [int(max(powers.values()))] if relation == "=" and len(powers) > 1 else []
                size += size_of(polynomial)
            texts.append(
                any_of([f"({relation.replace('!=', 'distinct')} {smt_text(p)} 0.0)" for p, relation in clause])
            )
        # In a few unknowns, even long polynomials have short projections.
        share = _share(degrees, len(unknowns), size if len(unknowns) > 3 else size // 4)
        return self.ask(all_of(texts), sorted(unknowns), work, share)


def _share(degrees: Sequence[int], unknowns: int, size: int) -> int:
    """About how much a unit of work costs. It grows with the polynomials, and the algebraic numbers they define."""
    degree = math.prod(sorted(degrees, reverse=True)[:unknowns])
    return int(max(1, min(degree, 40) ** 2 / 16, (size / 40) ** 2))


def near_value(model: Any, unknown: int) -> Fraction:
    """The model's value if it is a fraction, and otherwise its first 20 decimals."""
    import z3

    with uncounted():
        value = model.eval(z3.Real(f"v{unknown}", model.ctx), model_completion=True)
        return Fraction((value if z3.is_rational_value(value) else value.approx(20)).as_fraction())


def _value(model: Any, name: str) -> Algebraic:
    import z3

    value = model.eval(z3.Real(name, model.ctx), model_completion=True)
    if z3.is_rational_value(value):
        return Algebraic.of(value.as_fraction())
    return Algebraic.root_of([weight.as_long() for weight in value.poly()], value.index() - 1)
