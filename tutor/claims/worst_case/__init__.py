"""The worst case of a first-order method over a whole class of functions."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tutor.claims.examining import confirm, examine
from tutor.claims.monitor import index_choices
from tutor.claims.run_names import NoSuchIndex
from tutor.claims.search import Confirmed
from tutor.claims.subject import Subject
from tutor.claims.worst_case.forms import NotLinear
from tutor.claims.worst_case.instance import Case, UnknownRun
from tutor.errors import InputError
from tutor.families import Parameters
from tutor.families._smooth import ENVELOPE, parameters
from tutor.language import show_number

KAPPAS = (10, 2, 100, 1000, 1.1)
ITERATIONS = (0, 1, 2, 3, 4, 5, 7, 10)
# Solved whatever the time: the first iterations at the first κ, and the very first at the others.
_ALWAYS = 4


@dataclass
class Survey:
    """`unrealised` describes a violation for which no function could be built."""

    cases: list[Case] = field(default_factory=list)
    counterexample: Confirmed | None = None
    unrealised: str = ""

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
        if any(case.violation and case.relaxed for case in self.cases):
            return f"{text} does not confirm the claim: it keeps only part of what an exact search does."
        if any(case.violation for case in self.cases):
            return f"{text} does not confirm the claim: it exceeds the bound, by about the solver's error."
        if (case := self.telling) is None or case.share is None:
            return f"{text} does not violate it either."
        worst, claimed = show_number(case.share * case.constant, 4), show_number(case.constant, 4)
        ratios = {
            round((other.share or 0) * other.constant, 4) for other in self.cases if _kappa(other) == _kappa(case)
        }
        where = _place(case, len(ratios) > 1)
        if not case.attained:
            loose = "does not violate it either" if case.share > 0.9999 else "shows that it is loose"
            return f"{text} {loose}: {where}the worst ratio is at most {worst}."
        if case.share > 0.9999:
            return f"{text} shows that it is tight: {where}the worst ratio is {worst}."
        return f"{text} shows that it is loose: {where}the worst ratio is {worst}, not {claimed}."


def _kappa(case: Case) -> float:
    return case.M / case.m if case.m else np.inf


def _place(case: Case, with_indices: bool = True) -> str:
    parts = [f"κ = {show_number(case.M / case.m)}"] if case.m else []
    parts += [f"{name} = {value}" for name, value in case.indices.items() if with_indices]
    return f"at {' and '.join(parts)} " if parts else ""


def survey(subject: Subject, seconds: float) -> Survey | None:
    """None if the claim or the method cannot be put as an SDP."""
    statement, found = subject.statement, Survey()
    if not (subject.algorithm and subject.algorithm.first_order) or statement.free or statement.measured:
        return None
    end = time.thread_time() + seconds
    try:
        runs = [UnknownRun(subject, m, M) for m, M in _classes(subject)]
        for turn, top in enumerate(ITERATIONS):
            for run in runs if not turn or time.thread_time() < end else runs[: turn < _ALWAYS]:
                for case in _cases(run, top):
                    found.cases.append(case)
                    if case.violation and (example := _realise(subject, case)):
                        return Survey(found.cases, example)
                    if case.violation and not case.relaxed and case.certain:
                        found.unrealised = f"An SDP finds that the claim fails {_place(case).strip()}."
    except (NotLinear, InputError, TypeError):
        pass  # what was solved before still counts
    return found if found.cases else None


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
