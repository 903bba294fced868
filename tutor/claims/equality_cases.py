"""A strict inequality can fail at a single irrational point, as sin x < 1 does, which no float hits.

Such a point solves equations: the sides meet, their difference is stationary, or a sum inside the claim vanishes. Balls
show that the sides agree there, and a closed form of the point makes it a counterexample.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from itertools import combinations, islice

import numpy as np
import sympy

from tutor.claims.confirmation.enclosing import Enclosure
from tutor.claims.examining import SEARCH_DIGITS, SEARCH_PRECISIONS, confirm_at, has_extrema
from tutor.claims.finding import Confirmed, Finding
from tutor.claims.free_values import Values, as_fraction
from tutor.claims.scanning import free_part
from tutor.claims.search import Search
from tutor.claims.search.thin_sets import parts_that_may_vanish
from tutor.claims.subject import FREE, Subject
from tutor.errors import InputError
from tutor.language import Node, evaluate, nodes, show_number
from tutor.language.nodes import RELATIONS
from tutor.language.printing import show_name
from tutor.language.symbolic import from_sympy, to_sympy
from tutor.numerics.tolerances import AGREEMENT, SIX_DIGITS
from tutor.work_limit import OutOfWork, work_limit
from tutor.work_meter import SECOND, OverBudget

MOST_UNKNOWNS, MOST_SYSTEMS, MOST_TIES, ALGEBRA_WORK = 4, 6, 3, 500_000
_STARTS = (0.5, 3.0, -2.0)
_ZERO = nodes.number(0)


def equality_case(search: Search) -> Confirmed | None:
    """A counterexample at which the sides are equal. One that has no closed form is left in `search.doubt`."""
    subject = search.subject
    if not _may_fail_in_a_tie(subject):
        return None
    starts = [dict.fromkeys(subject.free.shapes, np.float64(value)) for value in _STARTS]
    starts += [{name: value[()] for name, value in free_part(leader).items()} for leader in search.leaders[:2]]
    with suppress(OverBudget), search.meter.allowing(max(search.effort, 1) * SECOND):
        for zeros, start, point in islice(_ties(subject, starts), MOST_TIES):
            search.doubt = search.doubt or _doubt(point)
            closed = _closed_forms([*zeros, *_gaps(subject.free.equations)], start, point)
            if found := next(filter(None, (confirm_at(subject, formulas) for formulas in closed)), None):
                return found
    return None


def _ties(subject: Subject, starts: Sequence[Values]) -> Iterator[tuple[Sequence[Node], Values, Values]]:
    """For each system, the first start that leads to a tie, and the tie."""
    for zeros in _systems(subject):
        for start in starts:
            if (point := _solved(subject, zeros, start)) and _is_tied_at(subject, zeros, point):
                yield zeros, start, point
                break


def _may_fail_in_a_tie(subject: Subject) -> bool:
    free, conclusion = subject.free, subject.statement.conclusion
    is_plain = not any(subject.statement.free.values()) and not has_extrema(subject)
    is_strict = any(node.op in ("<", ">", "!=", "not", "implies") for node in conclusion.walk())
    return is_plain and is_strict and 0 < len(free.shapes) <= MOST_UNKNOWNS and len(free.whole) < len(free.shapes)


def _gaps(parts: Iterable[Node]) -> list[Node]:
    return [part.args[0] - part.args[1] for part in parts if part.op in RELATIONS]


def _systems(subject: Subject) -> Iterator[tuple[Node, ...]]:
    """Formulas that may vanish together."""
    defined = {nodes.name(name): how for name, how in subject.free.definitions}
    names = [name for name in subject.free.shapes if name not in subject.free.whole]
    parts = [part.substitute(defined) for part in parts_that_may_vanish(subject.statement)]
    slopes = []
    with suppress(InputError, OutOfWork, TypeError), work_limit(ALGEBRA_WORK):
        for gap in _gaps(subject.statement.conclusion.walk()):
            entries = np.ravel(to_sympy(gap.substitute(defined)))
            slopes += [from_sympy(sympy.diff(one, sympy.Symbol(name, real=True))) for one in entries for name in names]
    for formulas in (slopes, parts):
        smooth = (formula for formula in dict.fromkeys(formulas) if not formula.calls() & {"sign", "abs"})
        usable = [formula for formula in smooth if formula.args and set(formula.names()) & set(names)]
        for size in range(1, len(names) + 1):
            yield from islice(combinations(usable, size), MOST_SYSTEMS)


def _solved(subject: Subject, zeros: Sequence[Node], start: Values) -> Values | None:
    """The point at which Newton's method comes to rest. On the way to an asymptote it never does."""
    free = subject.free
    zeros = [*zeros, *_gaps(free.equations)]
    point = start | {name: free.rounded(name, start[name])[()] for name in free.whole}
    with suppress(InputError, ArithmeticError, np.linalg.LinAlgError):
        for _ in range(4):
            before, point = point, free.solve(zeros, point, {}, fixed=free.whole)
            if np.allclose([*point.values()], [*before.values()], rtol=AGREEMENT, atol=0):
                return point
    return None


def _is_tied_at(subject: Subject, zeros: Sequence[Node], point: Values) -> bool:
    """Whether the hypotheses hold for certain at the exact solution, where the claim needs two sides to differ."""
    statement = subject.statement
    equations = [Node("=", (zero, _ZERO)) for zero in zeros]
    equations += [Node("=", (nodes.name(name), nodes.number(int(point[name])))) for name in subject.free.whole]
    there = copy(subject).about(replace(statement, hypotheses=(*statement.hypotheses, *equations)))
    case = Finding({FREE + name: np.asarray(point[name]) for name in there.free.shapes}, values=point)
    try:
        found = Enclosure(there, case, {}, SEARCH_DIGITS).judge(SEARCH_PRECISIONS[:1])
    except InputError:  # the search has evaluated the claim itself, so it is not at fault
        return False
    instance = found.broken or found.tied
    return instance is not None and not instance.reading.holds and instance.reading.digits >= SEARCH_DIGITS


def _closed_forms(zeros: Sequence[Node], start: Values, point: Values) -> Iterator[dict[str, Node]]:
    """The entries that Newton's method moved, as sympy writes them. It gives one root of each period."""
    kept = {name: nodes.number(as_fraction(value)) for name, value in point.items() if value == start[name]}
    unknowns = {name: sympy.Symbol(name, real=True) for name in point if name not in kept}
    solutions = []
    with suppress(InputError, OutOfWork, NotImplementedError, TypeError, ValueError), work_limit(ALGEBRA_WORK):
        known = {nodes.name(name): value for name, value in kept.items()}
        equations = [to_sympy(zero.substitute(known)) for zero in zeros]
        solutions = sympy.solve(equations, [*unknowns.values()], dict=True, check=False, simplify=False)
    for solution in solutions:
        with suppress(InputError, KeyError):
            yield kept | {name: _nearest(solution[symbol], point[name]) for name, symbol in unknowns.items()}


def _nearest(root: sympy.Expr, value: float) -> Node:
    turns = (value - float(evaluate(from_sympy(root), {}))) / np.pi
    is_shifted = np.isfinite(turns) and abs(turns - round(turns)) < SIX_DIGITS
    return from_sympy(root + round(turns) * sympy.pi if is_shifted else root)


def _doubt(point: Values) -> str:
    where = ", ".join(f"{show_name(name)} ≈ {show_number(value, 10)}" for name, value in point.items())
    return (
        f"At {where}, two sides that the claim says are different agree to {SEARCH_DIGITS} digits. No exact argument "
        "shows whether they are equal there."
    )
