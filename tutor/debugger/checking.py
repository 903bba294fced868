"""Claims, proofs and the book's statements, put to the checker and the finder with the book at hand."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tutor import algorithms, families
from tutor.algorithms.core.trust import is_trusted, trust
from tutor.claims.checker import EFFORT, check
from tutor.claims.claim import Claim
from tutor.claims.verdict import Verdict
from tutor.course.catalogue import course
from tutor.course.entries import Theorem
from tutor.errors import InputError
from tutor.files import write_atomically
from tutor.parallel import in_parallel
from tutor.proofs.library import Library

if TYPE_CHECKING:
    from tutor.proofs.finding.finder import Found
    from tutor.proofs.proof_file import Proof

SECOND_OPINION = 0.05
# x[0], x_0 or x^{(0)}. It only decides what is tried first.
_NAMES_THE_START = re.compile(r"[\[_^][{(]*0|₀")


def check_claim(claim: Claim, seed: int = 0, effort: float = EFFORT, briefly: bool = True) -> Verdict:
    """Where the search finds no counterexample on a family, a proof is looked for.

    The grader does not come this way, so that no exercise has its proof found for it.
    """
    if "?" in claim.text:
        raise InputError("a ? asks for the best constant, which `tutor prove` finds.")
    if claim.algorithm is None and any(sign in text for text in (claim.text, *claim.assume) for sign in "[_"):
        from tutor.proofs import sequence_claims

        if sequence_claims.is_about_whole_sequences(claim, citable):
            return sequence_claims.settle(claim, citable, seed, effort)[0]
    is_on_family = claim.on in families.names() if claim.on else claim.algorithm is not None
    if not (effort and is_on_family) or (briefly and claim.on and not _has_minimum(str(claim.on))):
        return check(claim, seed, effort)
    # Beside a proof the search is only a second opinion. A proof of one step is soon found, so most of it can wait.
    is_short = briefly and not _NAMES_THE_START.search(claim.text)
    first = check(claim, seed, effort * SECOND_OPINION if is_short else effort)
    if first.verdict == "refuted":  # the whole search tries the simplest functions before it turns to the SDP
        whole = check(claim, seed, effort) if is_short else first
        return whole if whole.verdict == "refuted" else first
    from tutor.proofs.finding.finder import with_proof

    verdict = with_proof(first, claim, citable, seed, briefly)
    return check(claim, seed, effort) if is_short and verdict.verdict != "proved" else verdict


def _has_minimum(family: str) -> bool:
    """On the other families, which have constraints, a proof is found too seldom to be worth the wait."""
    return any(axiom.name == "minimum" for axiom in families.find(family).axioms)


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
        """The book may say that the checker proves a theorem only if it does."""
        if self.theorem.is_false or self.theorem.checked == "proved":
            return self.verdict == ("refuted" if self.theorem.is_false else "proved")
        return self.verdict in ("proved", "holds")


def _outcome(theorem: Theorem, seed: int, effort: float) -> Outcome:
    try:
        verdict = check_theorem(theorem, seed, effort)
    except InputError as error:
        return Outcome(theorem, "undecided", str(error))
    return Outcome(theorem, verdict.verdict, str(verdict).partition("\n")[2], "axiom" in verdict.figures)


def check_all(theorems: Sequence[Theorem], seed: int, effort: float) -> Iterator[Outcome]:
    return in_parallel(partial(_outcome, seed=seed, effort=effort), theorems, least=12)
