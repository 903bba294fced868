"""The book's theorems and false statements, put to the checker."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from tutor.algorithms.core.driver import Options, Run
from tutor.claims.checker import EFFORT, check
from tutor.claims.claim import Claim
from tutor.claims.counterexample import Counterexample
from tutor.claims.verdict import Verdict
from tutor.course.catalogue import course
from tutor.course.entries import Theorem
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.debugger.variations import find_method
from tutor.debugger.watches import Watch
from tutor.errors import InputError
from tutor.parallel import in_parallel


def check_theorem(theorem: Theorem, seed: int = 0, effort: float = EFFORT) -> Verdict:
    """The worst verdict over the algorithms and settings that it covers. The effort is shared between them."""
    claims = list(theorem.claims())
    # A false statement's search stops at its counterexample, so a larger allowance costs nothing.
    share = 4 * EFFORT if theorem.is_false else effort / len(claims)
    verdicts = []
    for claim in claims:
        verdict = check(claim, seed, share)
        if len(claims) > 1:
            variant = ", ".join([*filter(None, [claim.algorithm]), *(f"{k} = {v}" for k, v in claim.settings.items())])
            verdict = replace(verdict, evidence=f"With {variant}: {verdict.evidence}")
        if verdict.verdict == "refuted":
            return verdict
        verdicts.append(verdict)
    worst = min(verdicts, key=lambda verdict: ("undecided", "holds", "proved").index(verdict.verdict))
    return replace(worst, evidence="\n".join(verdict.evidence for verdict in verdicts))


def replay(example: Counterexample) -> Debugger:
    """The counterexample's run, with the broken claim as its watch where single steps show it."""
    assert example.algorithm and example.problem
    options = Options(example.settings, max_iter=example.max_iter)
    debugger = Debugger(Study(Run(find_method(example.algorithm), example.problem, options)))
    with suppress(InputError):
        debugger.watches.append(Watch(debugger.study, example.watch))
    return debugger


def citable(name: str) -> list[Claim]:
    """What a proof may take from the book under this name."""
    theorem = course().find(Theorem, name)
    if theorem.is_false:
        raise InputError(f"{name} is one of the book's false statements, so it proves nothing.")
    return list(replace(theorem, try_={}).claims())


@dataclass(frozen=True)
class Outcome:
    theorem: Theorem
    verdict: str
    evidence: str

    @property
    def as_expected(self) -> bool:
        return self.verdict == "refuted" if self.theorem.is_false else self.verdict in ("proved", "holds")


def _outcome(theorem: Theorem, seed: int, effort: float) -> Outcome:
    try:
        verdict = check_theorem(theorem, seed, effort)
    except InputError as error:
        return Outcome(theorem, "undecided", str(error))
    return Outcome(theorem, verdict.verdict, str(verdict).partition("\n")[2])


def check_all(theorems: Sequence[Theorem], seed: int, effort: float) -> Iterator[Outcome]:
    return in_parallel(partial(_outcome, seed=seed, effort=effort), theorems, least=12)
