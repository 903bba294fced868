"""The book's theorems and false statements, put to the checker."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context
from os import cpu_count

from tutor.claims.checker import EFFORT, check
from tutor.claims.verdict import Verdict
from tutor.course.entries import Theorem
from tutor.errors import InputError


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


def check_all(theorems: Sequence[Theorem], seed: int, effort: float, jobs: int | None = None) -> Iterator[Outcome]:
    """In order, on all cores."""
    jobs = min(jobs or cpu_count() or 1, len(theorems) // 12 or 1)
    arguments = theorems, [seed] * len(theorems), [effort] * len(theorems)
    if jobs == 1:
        yield from map(_outcome, *arguments)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        yield from pool.map(_outcome, *arguments)
    finally:
        pool.shutdown(cancel_futures=True)
