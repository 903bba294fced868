"""The worst case of a first-order method over a whole class of functions."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice, product

import numpy as np

from tutor.claims.finding import Confirmed
from tutor.claims.monitor import index_choices, lookups
from tutor.claims.run_names import NoSuchIndex
from tutor.claims.statement import Statement
from tutor.claims.subject import Subject
from tutor.claims.worst_case.forms import MixedLength, NotLinear, is_number
from tutor.claims.worst_case.instance import DISTANCE, Case, cases
from tutor.claims.worst_case.oracle import FunctionClass
from tutor.claims.worst_case.realisation import realise
from tutor.claims.worst_case.run import UnknownRun
from tutor.claims.worst_case.summary import Survey
from tutor.errors import InputError
from tutor.language import Node, evaluate
from tutor.work_meter import SECOND, Meter, OverBudget

__all__ = ["Survey", "classes_of", "survey"]

KAPPAS = (10, 2, 100, 1000, 1.1)
ITERATIONS = (*range(9), 10, 12, 15, 20, 25, 30, 40, 50)
# Solved whatever the effort: the first iterations at the first κ, and the very first at the others.
_ALWAYS = 4
# The work after which no further class is begun, and the most for all programs and for building one violation.
_ENOUGH, _MOST, _BUILDING = SECOND, 6 * SECOND, 6 * SECOND
# What the claim's own variables are tried at, after the numbers that its hypotheses name.
_SIZES, _MOST_CHOICES = (1.0, 0.3, 3.0), 3
_DECLINED = (NotLinear, InputError, TypeError)


def survey(subject: Subject, work: float) -> Survey | None:
    """None if the claim or the method cannot be put as an SDP."""
    statement = subject.statement
    if not (subject.algorithm and subject.algorithm.first_order) or statement.measured:
        return None
    if any(statement.free.values()) or subject.free.whole:
        return None
    found, meter = Survey(is_uniform=_is_uniform(statement)), Meter()
    with suppress(OverBudget), meter.allowing(_MOST + work):
        for case in _all_cases(subject, meter, work):
            found.cases.append(case)
            if case.violation and (example := _example(subject, case, meter)):
                return Survey(found.cases, example)
    return found if found.cases else None


def _all_cases(subject: Subject, meter: Meter, work: float) -> Iterator[Case]:
    """Ever longer runs in each class, while the work lasts. An iteration that the claim names is always reached."""
    runs = []
    for kind in classes_of(subject):
        with suppress(*_DECLINED):
            runs.append(UnknownRun(subject, kind))
    named = subject.last_named * (subject.last_named >= _ALWAYS)
    tops = sorted({*ITERATIONS, named}) if subject.statement.indices else [0]
    for turn, top in enumerate(tops):
        for place, run in enumerate(list(runs)):
            is_due = top in (0, named) and (not place or meter.spent < _ENOUGH + work)
            if is_due or meter.spent < work or (not place and turn < _ALWAYS):
                try:
                    yield from _cases(run, top)
                except _DECLINED:
                    runs.remove(run)  # what was solved before still counts


def _cases(run: UnknownRun, top: int) -> Iterator[Case]:
    for indices, given in product(index_choices(run.subject.statement, top, 1), _choices(run)):
        with suppress(NoSuchIndex):
            try:
                yield from cases(run, indices, given)
            except MixedLength:
                for distance in _sizes(run.subject, run.scope | given):
                    yield from cases(run, indices, given | {DISTANCE: distance})


def _sizes(subject: Subject, scope: Mapping[str, object], name: str = "") -> list[float]:
    """Values for a variable: those that the hypotheses compare something with, and some others."""
    numbers = {key: value for key, value in scope.items() if is_number(value)}
    relations = (part for part in subject.statement.hypotheses if not name or name in part.names())
    sides = [_value(side, numbers) for relation in relations for side in relation.args]
    return list(dict.fromkeys([*(float(side) for side in sides if side and 0 < side < np.inf), *_SIZES]))


def _value(formula: Node, numbers: Mapping[str, object]) -> float | None:
    """None unless these numbers fix it."""
    with suppress(InputError):
        if is_number(value := evaluate(formula, numbers)) or isinstance(value, bool | np.bool_):
            return float(value)
    return None


def _choices(run: UnknownRun) -> list[dict[str, float]]:
    """Some values of the claim's own variables, such as the R of ‖x₀ − x*‖ ≤ R, that its hypotheses allow."""
    statement = run.subject.statement
    numbers = {key: value for key, value in run.scope.items() if is_number(value)}
    every = product(*(_sizes(run.subject, numbers, name) for name in statement.free))
    choices = (dict(zip(statement.free, values)) for values in islice(every, 100))
    allowed = (c for c in choices if not c or all(_value(part, numbers | c) != 0 for part in statement.hypotheses))
    return list(islice(allowed, _MOST_CHOICES))


def classes_of(subject: Subject) -> list[FunctionClass]:
    """The family at some values of its constants. Its members differ from these by their units, or by κ."""
    family, pins = subject.family, subject.pins
    assert family is not None
    second = "set" if family.set_kind else "convex" if family.name == "composite" else ""
    D = _sizes(subject, {}, "D")[0] if family.set_kind == "compact" else None
    M = pins.get("M", 1.0)
    if family.name == "lipschitz-convex":
        return [FunctionClass(0.0, pins.get("M", _sizes(subject, {}, "G")[0]), True, second, D)]
    if family.name in ("convex", "smooth-nonconvex"):
        return [FunctionClass(0.0 if family.name == "convex" else -M, M)]
    pinned = pins["M"] / pins["m"] if pins.get("m") and "M" in pins else pins.get("kappa")
    kappas = [pinned] if pinned else KAPPAS[: 3 if second else None] if pins.get("m") != 0 else []
    tops = [(kappa, pins.get("M", pins["m"] * kappa if "m" in pins else 1.0)) for kappa in kappas if kappa > 1]
    bounds = [(0.0, M)] * bool(second and not (pinned or pins.get("m"))) + [(top / kappa, top) for kappa, top in tops]
    return [FunctionClass(m, top, False, second, D) for m, top in bounds]


def _is_uniform(statement: Statement) -> bool:
    """Whether every instance says the same of its own steps, so that the first iterations speak for all."""
    places = [index for _, index, _ in lookups(statement, 0)]
    uses = sum(
        node.op == "name" and node.value in statement.indices for part in statement.parts for node in part.walk()
    )
    is_shifted = all(at == first + 1 for (*_, at), (*_, first) in zip(lookups(statement, 1), lookups(statement, 0)))
    return not statement.indices or (len(statement.indices) == 1 and uses == len(places) and is_shifted)


def _example(subject: Subject, case: Case, meter: Meter) -> Confirmed | None:
    """It has a budget of its own. What it uses counts against further programs, so that failures do not pile up."""
    own = Meter()
    with suppress(OverBudget), own.allowing(_BUILDING):
        if example := realise(subject, case) or _with_one_step_length(subject, case):
            return example
    meter.spent += own.spent
    return None


def _with_one_step_length(subject: Subject, relaxed: Case) -> Confirmed | None:
    """Once the length of an exact search is given, the program is no relaxation, and its violation is a real one."""
    if not relaxed.relaxed or max(relaxed.indices.values(), default=0) > 1:
        return None
    kind = relaxed.kind
    for length in np.geomspace(1, kind.M / kind.m if kind.m else 100, 6)[1:-1]:
        with suppress(NotLinear):
            for case in cases(UnknownRun(subject, kind, length / kind.M), relaxed.indices, relaxed.given):
                if case.violation and (example := realise(subject, case)):
                    return example
    return None
