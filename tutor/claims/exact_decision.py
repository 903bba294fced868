"""What exact arguments say of a claim about numbers and vectors: a proof, a counterexample, or nothing."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tutor.claims.confirmation.exact_values import UNWRITTEN
from tutor.claims.examining import confirm_at
from tutor.claims.finding import Confirmed, Finding
from tutor.claims.monitor import Instance
from tutor.claims.statement import Statement
from tutor.claims.subject import Subject
from tutor.claims.truth.certainty import fails, judge_certainly
from tutor.claims.truth.rounded import Undefined
from tutor.language import Node, nodes, parse, show, show_number
from tutor.language.algebraic import Algebraic
from tutor.language.arithmetic import each
from tutor.language.balls import BALLS
from tutor.language.real_closed import WORK, Decision, Sizes, decide, solve
from tutor.numerics.ball import PRECISIONS, Ball
from tutor.work_limit import OutOfWork, work_limit

# Vectors of any length are tried at these. A counterexample there is one, but validity there proves nothing.
LENGTHS = (1, 2, 3)
MOST_DECIMALS = 60
TRANSLATION_WORK = 1_000_000


@dataclass(frozen=True)
class Exact:
    """`can_be_met` says whether any values meet the hypotheses, if that is known. A claim may be known to be false
    without a `counterexample` that can be shown."""

    argument: str | None = None
    is_false: bool = False
    counterexample: Confirmed | None = None
    can_be_met: bool | None = None


def settle(subject: Subject, by_rules: bool = True) -> Exact:
    """z3 decides what is polynomial and of a fixed size. The prover's rules may show the rest."""
    statement = subject.statement
    has_any_length = any("n" in shape for shape in statement.free.values())
    can_be_met = _can_be_met(statement, has_any_length)
    if can_be_met is False:
        return Exact(can_be_met=False)
    if has_any_length and by_rules and (shown := _by_rules(statement, can_be_met)):
        return shown
    for sizes in _sizes(statement, has_any_length):
        found = _limited(decide, statement.conclusion, statement.hypotheses, sizes, WORK // (1 + 3 * has_any_length))
        if found.word == "valid" and not has_any_length:
            is_limited = any(part.spelling != "congruence" for part in statement.hypotheses)
            given = "every value that meets the hypotheses" if is_limited else "every value"
            argument = f"Exact for {given}, by algebra and a decision procedure for polynomials."
            return Exact(argument if statement.free else "Exact, by algebra.", can_be_met=can_be_met)
        if found.word == "invalid":
            return Exact(None, True, _confirmed(subject, found.model) or _at_roots(subject, found.model), True)
        if found.word == "unknown":
            if found.model and (counterexample := _confirmed(subject, found.model)):
                return Exact(None, True, counterexample, True)
            if by_rules and not has_any_length and (shown := _by_rules(statement, can_be_met)):
                return shown
    return Exact(can_be_met=can_be_met)


def _can_be_met(statement: Statement, has_any_length: bool) -> bool | None:
    if not statement.hypotheses:
        return True
    for sizes in _sizes(statement, has_any_length):
        if (word := _limited(solve, statement.hypotheses, sizes, WORK // 4).word) != "valid":
            return word == "invalid" or None
    return None if has_any_length else False


def _by_rules(statement: Statement, can_be_met: bool | None) -> Exact | None:
    from tutor.claims.exact import prove

    if not (argument := prove(statement)):
        return None
    if not can_be_met and prove(replace(statement, conclusion=parse("0 > 1"))):
        return Exact(can_be_met=False)
    return Exact(argument, can_be_met=can_be_met)


def _sizes(statement: Statement, has_any_length: bool) -> Iterator[Sizes]:
    for n in LENGTHS if has_any_length else LENGTHS[:1]:
        yield {name: tuple(n if size == "n" else int(size) for size in shape) for name, shape in statement.free.items()}


def _limited(question: Any, *arguments: Any) -> Decision:
    with suppress(OutOfWork), work_limit(TRANSLATION_WORK):
        return question(*arguments)
    return Decision("unknown")


def _confirmed(subject: Subject, model: Mapping[str, Any]) -> Confirmed | None:
    """z3's fractions come from halving intervals, so they are cut to the fewest decimals that still serve."""
    if _roots(model) or not (found := confirm_at(subject, {name: _formula(value) for name, value in model.items()})):
        return None
    for places in range(MOST_DECIMALS):
        cut = {name: each(partial(_rounded, places), value) for name, value in model.items()}
        if all(np.all(cut[name] == model[name]) for name in model):
            break
        if shorter := confirm_at(subject, {name: _formula(value) for name, value in cut.items()}):
            return shorter
    return found


def _rounded(places: int, x: Algebraic) -> Algebraic:
    return x if x.fraction is None or x.fraction.denominator <= 1000 else Algebraic.of(round(x.fraction, places))


def _at_roots(subject: Subject, model: Mapping[str, Any]) -> Confirmed | None:
    """Balls cannot show that two irrational numbers are equal, so for that z3's word is taken."""
    with BALLS.working(PRECISIONS[2]), suppress(Undefined):
        balls = {name: each(lambda x: Ball(x.enclosure()), value) for name, value in model.items()}
        reading = judge_certainly((), subject.statement.conclusion, balls, lambda relation, scope: True)
        if fails(reading):
            finding = Finding({}, roots=_roots(model))
            finding.values = {name: np.asarray(value, dtype=float)[()] for name, value in model.items()}
            finding.written = {name: _formula(value) for name, value in model.items()}
            finding.add(Instance({}, reading))
            roots = dict.fromkeys(map(_described, finding.roots.values()))
            return finding, " ".join(["Found exactly, by a decision procedure for polynomials.", *roots])
    return None


def _formula(value: Any) -> Node:
    return Node("array", tuple(map(_formula, value))) if np.ndim(value) else value.formula() or UNWRITTEN


def _roots(model: Mapping[str, Any]) -> dict[tuple[str, float], Algebraic]:
    return {(name, float(x)): x for name, value in model.items() for x in np.ravel(value) if x.formula() is None}


def _described(root: Algebraic) -> str:
    return f"{show_number(float(root), 10)} stands for a root of {show(root.conditions(nodes.name('t'))[0])}."
