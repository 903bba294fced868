"""Claims, proofs and the book's statements, put to the checker and the finder with the book at hand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.trust import is_trusted, trust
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
from tutor.files import write_atomically
from tutor.parallel import in_parallel
from tutor.proofs.sources import Library

if TYPE_CHECKING:
    from tutor.proofs.finding.finder import Found
    from tutor.proofs.proof_file import Proof


def check_claim(claim: Claim, seed: int = 0, effort: float = EFFORT, briefly: bool = True) -> Verdict:
    """The search comes first. Where it finds no counterexample on a family, a proof is looked for.

    The grader does not come this way, so that no exercise has its proof found for it.
    """
    if "?" in claim.text:
        raise InputError("a ? asks for the best constant, which `tutor prove` finds.")
    if claim.algorithm is None and any(sign in text for text in (claim.text, *claim.assume) for sign in "[_"):
        from tutor.proofs import sequence_claims

        if sequence_claims.is_about_whole_sequences(claim, citable):
            return sequence_claims.settle(claim, citable, seed, effort)[0]
    verdict = check(claim, seed, effort)
    is_on_family = claim.on in families.names() if claim.on else claim.algorithm is not None
    if verdict.verdict in ("refuted", "proved") or not (effort and is_on_family):
        return verdict
    from tutor.proofs.finding.finder import with_proof

    return with_proof(verdict, claim, citable, seed, briefly)


def prove(claim: Claim, seed: int = 0, effort: float = EFFORT) -> Found:
    from tutor.proofs.finding import finder

    return finder.prove(claim, citable, seed, effort)


def prove_theorem(theorem: Theorem, seed: int = 0, effort: float = EFFORT) -> Found:
    """For the first of the algorithms and settings that it covers."""
    first, *others = replace(theorem, try_={}).claims()
    found = prove(first, seed, 4 * effort if theorem.is_false else effort)
    return replace(found, evidence=f"With {_variant(first)}: {found.evidence}") if others else found


def save_proof(proof: Proof, path: Path) -> None:
    from tutor.proofs.finding.writing import as_file

    write_atomically(path, as_file(proof, path.parent))
    if isinstance(proof.setting.algorithm, algorithms.UserFile):
        trust(proof.setting.algorithm)


def check_file(path: Path, own_file: str | None, seed: int = 0, effort: float = EFFORT) -> Verdict:
    """A generator that the proof names is run only if the user has named that very program in person."""
    from tutor.proofs.checker import check_proof_file
    from tutor.proofs.proof_file import read_proof

    if own_file is None and algorithms.is_file(named := read_proof(path).setting.algorithm or ""):
        own_file = beside if is_trusted(beside := str(path.parent / named)) else None
    return check_proof_file(path, citable, seed, effort, algorithms.as_named(own_file))


def _variant(claim: Claim) -> str:
    return ", ".join([*filter(None, [claim.algorithm]), *(f"{k} = {v}" for k, v in claim.settings.items())])


def check_theorem(theorem: Theorem, seed: int = 0, effort: float = EFFORT) -> Verdict:
    """The worst verdict over the algorithms and settings that it covers. The effort is shared between them."""
    claims = list(theorem.claims())
    # A false statement's search stops at its counterexample, so a larger allowance costs nothing.
    share = 4 * EFFORT if theorem.is_false else effort / len(claims)
    verdicts = []
    for claim in claims:
        verdict = check(claim, seed, share) if theorem.is_false else check_claim(claim, seed, share, briefly=False)
        if len(claims) > 1:
            verdict = replace(verdict, evidence=f"With {_variant(claim)}: {verdict.evidence}")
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


def _claims_of(name: str) -> list[Claim]:
    """What a proof may take from the book under this name."""
    theorem = course().find(Theorem, name)
    if theorem.is_false:
        raise InputError(f"{name} is one of the book's false statements, so it proves nothing.")
    return list(replace(theorem, try_={}).claims())


def _titles() -> dict[str, str]:
    return {theorem.name: "" if theorem.is_false else theorem.title for theorem in course().all(Theorem)}


citable = Library(_claims_of, _titles)


@dataclass(frozen=True)
class Outcome:
    theorem: Theorem
    verdict: str
    evidence: str
    is_axiom: bool = False

    @property
    def as_expected(self) -> bool:
        return self.verdict == "refuted" if self.theorem.is_false else self.verdict in ("proved", "holds")


def _outcome(theorem: Theorem, seed: int, effort: float) -> Outcome:
    try:
        verdict = check_theorem(theorem, seed, effort)
    except InputError as error:
        return Outcome(theorem, "undecided", str(error))
    return Outcome(theorem, verdict.verdict, str(verdict).partition("\n")[2], "axiom" in verdict.figures)


def check_all(theorems: Sequence[Theorem], seed: int, effort: float) -> Iterator[Outcome]:
    return in_parallel(partial(_outcome, seed=seed, effort=effort), theorems, least=12)
