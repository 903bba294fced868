"""The worst case of a first-order method over a whole class of functions."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tutor.claims.examining import confirm, examine
from tutor.claims.finding import Confirmed
from tutor.claims.monitor import index_choices, lookups
from tutor.claims.run_names import NoSuchIndex
from tutor.claims.statement import Statement
from tutor.claims.subject import Subject
from tutor.claims.worst_case.forms import NotLinear
from tutor.claims.worst_case.instance import Case, UnknownRun
from tutor.errors import InputError
from tutor.families import Parameters
from tutor.families._smooth import ENVELOPE, parameters
from tutor.language import show_number

KAPPAS = (10, 2, 100, 1000, 1.1)
ITERATIONS = (0, 1, 2, 3, 4, 5, 7, 10)
# Solved whatever the effort: the first iterations at the first κ, and the very first at the others.
_ALWAYS = 4


@dataclass
class Survey:
    """A claim that `is_uniform` says the same at every k, so short runs can show that it is loose."""

    cases: list[Case] = field(default_factory=list)
    counterexample: Confirmed | None = None
    is_uniform: bool = False

    @property
    def doubt(self) -> str:
        """Describes a violation for which no function could be built."""
        case = max((case for case in self.cases if case.violation), key=lambda case: case.certain, default=None)
        if case is None:
            return ""
        finds = "does not confirm the claim" if case.relaxed else "finds that the claim fails"
        why = ", by little more than the solver's error" * (not case.certain)
        why = ", though it keeps only part of what an exact search does" if case.relaxed else why
        text = f"An SDP over the whole class {finds} {_place(case)}".strip() + why
        return f"{text}. No function could be built that shows a violation, and the search found none."

    @property
    def telling(self) -> Case | None:
        """At the first κ, the instance in which the claim is nearest to failing."""
        first = [case for case in self.cases if _kappa(case) == _kappa(self.cases[0]) and case.share is not None]
        return max(first, key=lambda case: (round(case.share or 0, 4), any(case.indices.values())), default=None)

    def figures(self) -> dict[str, Any]:
        ratios = [
            {"m": c.m, "M": c.M, **c.indices, "worst": c.share * c.constant, "claimed": c.constant}
            | ({} if c.attained else {"attained": False})
            for c in self.cases
            if c.share is not None
        ]
        return {"programs": len(self.cases), "ratios": ratios}

    def summary(self) -> str:
        first, kappas = self.cases[0], sorted({case.M / case.m for case in self.cases if case.m})
        covered = [
            f"M = {show_number(first.M)}" if all(c.M == first.M for c in self.cases) else f"m = {show_number(first.m)}",
            f"κ = {', '.join(map(show_number, kappas))}" if kappas else "m = 0",
        ]
        reaches = {_kappa(case): max(case.indices.values(), default=0) for case in self.cases}
        least, reach = min(reaches.values()), reaches[_kappa(first)]
        if reach or least:
            further = f", and up to {reach} {_place(first, False).strip()}" * (reach > least)
            covered.append(f"{' and '.join(first.indices)} up to {least}{further}")
        text = f"The worst case over the whole class, by an SDP at {'; '.join(covered)},"
        if (case := self.telling) is None or case.share is None:
            return f"{text} does not violate it either."
        worst, claimed = show_number(case.share * case.constant, 4), show_number(case.constant, 4)
        ratios = {
            round((other.share or 0) * other.constant, 4) for other in self.cases if _kappa(other) == _kappa(case)
        }
        where = _place(case, len(ratios) > 1 or not self.is_uniform)
        if case.share > 0.9999 and case.attained:
            return f"{text} shows that it is tight: {where}the worst ratio is {worst}."
        is_loose = case.share <= 0.9999 and self.is_uniform and len(ratios) == 1
        finding = "shows that it is loose" if is_loose else "does not violate it either"
        if not case.attained:
            return f"{text} {finding}: {where}the worst ratio is at most {worst}."
        allowed = f"not {claimed}" if is_loose else f"where the claim allows {claimed}"
        return f"{text} {finding}: {where}the worst ratio is {worst}, {allowed}."


def _kappa(case: Case) -> float:
    return case.M / case.m if case.m else np.inf


def _place(case: Case, with_indices: bool = True) -> str:
    parts = [f"κ = {show_number(case.M / case.m)}"] if case.m else []
    parts += [f"{name} = {value}" for name, value in case.indices.items() if with_indices]
    return f"at {' and '.join(parts)} " if parts else ""


def survey(subject: Subject, work: float) -> Survey | None:
    """None if the claim or the method cannot be put as an SDP."""
    statement, found = subject.statement, Survey()
    if not (subject.algorithm and subject.algorithm.first_order) or statement.free or statement.measured:
        return None
    found.is_uniform = _is_uniform(statement)
    try:
        runs = [UnknownRun(subject, m, M) for m, M in _classes(subject)]
        for turn, top in enumerate(ITERATIONS):
            for run in runs if not turn or sum(run.work for run in runs) < work else runs[: turn < _ALWAYS]:
                for case in _cases(run, top):
                    found.cases.append(case)
                    if case.violation and (example := _realise(subject, case) or _with_one_step_length(subject, case)):
                        return Survey(found.cases, example)
    except (NotLinear, InputError, TypeError):
        pass  # what was solved before still counts
    return found if found.cases else None


def _is_uniform(statement: Statement) -> bool:
    """Whether every instance says the same of its own steps, so that the first iterations speak for all."""
    places = [index for _, index, _ in lookups(statement, 0)]
    uses = sum(
        node.op == "name" and node.value in statement.indices for part in statement.parts for node in part.walk()
    )
    is_shifted = all(at == first + 1 for (*_, at), (*_, first) in zip(lookups(statement, 1), lookups(statement, 0)))
    return not statement.indices or (len(statement.indices) == 1 and uses == len(places) and is_shifted)


def _with_one_step_length(subject: Subject, relaxed: Case) -> Confirmed | None:
    """Once the length of an exact search is given, the program is no relaxation, and its violation is a real one."""
    if not relaxed.relaxed or max(relaxed.indices.values(), default=0) > 1:
        return None
    for length in np.geomspace(1, relaxed.M / relaxed.m if relaxed.m else 100, 6)[1:-1]:
        with suppress(NotLinear):
            for case in UnknownRun(subject, relaxed.m, relaxed.M, length / relaxed.M).cases(relaxed.indices):
                if case.violation and (example := _realise(subject, case)):
                    return example
    return None


def _cases(run: UnknownRun, top: int) -> Iterator[Case]:
    for indices in index_choices(run.statement, top, 1):
        try:
            yield from run.cases(indices)
        except NoSuchIndex:
            continue


def _classes(subject: Subject) -> list[tuple[float, float]]:
    pins = subject.pins
    if subject.family and subject.family.name == "convex":
        return [(0.0, pins.get("M", 1.0))]
    pinned = pins["M"] / pins["m"] if {"m", "M"} <= pins.keys() else pins.get("kappa")
    tops = [
        (kappa, pins.get("M", pins["m"] * kappa if "m" in pins else 1.0)) for kappa in ([pinned] if pinned else KAPPAS)
    ]
    return [(M / kappa, M) for kappa, M in tops if kappa > 1]


def _realise(subject: Subject, case: Case) -> Confirmed | None:
    """An envelope through the SDP's points, in as few dimensions as still break the claim."""
    horizon = max([subject.horizon, *case.indices.values()])
    assert case.violation is not None
    for n in dict.fromkeys([1, 2, 3, case.violation.points.shape[1]]):
        finding = examine(subject, _envelope(case, n), horizon)
        if finding and finding.broken and (found := confirm(subject, finding)):
            return found
    return None


def _envelope(case: Case, n: int) -> Parameters:
    assert case.violation is not None
    m, stiffness, scale = case.m, case.M - case.m, abs(case.violation.points[0]).max() or 1
    x, g, f = case.violation.points / scale, case.violation.gradients / scale, case.violation.values / scale**2
    slopes = g - m * x
    heights = f - m / 2 * (x * x).sum(axis=1) - (slopes * slopes).sum(axis=1) / (2 * stiffness)
    anchors = (x - slopes / stiffness)[:, :n]
    return parameters(ENVELOPE, m, case.M, x[0, :n], anchors=anchors, heights=np.maximum(heights, 0))
