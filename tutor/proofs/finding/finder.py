"""From a claim to a proof that the checker accepts, or else to the verdict of the search."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tutor import families
from tutor.claims import checker
from tutor.claims.claim import Claim, NoClosedForm
from tutor.claims.subject import Subject
from tutor.claims.verdict import Verdict
from tutor.errors import InputError
from tutor.language import show
from tutor.proofs import sequence_claims
from tutor.proofs.checker import check_proof
from tutor.proofs.finding.best_constant import MARK, best_constants, by_generalising, with_constant
from tutor.proofs.finding.draft import Draft, Strategy
from tutor.proofs.finding.linear.direct import direct
from tutor.proofs.finding.reductions.cases import by_cases, by_shifting
from tutor.proofs.finding.reductions.invariants import by_recurrences
from tutor.proofs.finding.reductions.iterating import by_induction, by_iterating, by_repeating
from tutor.proofs.finding.reductions.logarithms import by_counting_steps, by_tangent_of_exp
from tutor.proofs.finding.reductions.nonlinear import by_related_axioms
from tutor.proofs.finding.reductions.recurrence import by_two_term_recurrence
from tutor.proofs.finding.reductions.splitting import (
    by_average,
    by_both_inequalities,
    by_multiplying,
    by_parts,
    by_squares,
)
from tutor.proofs.finding.reductions.telescoping import by_telescoping
from tutor.proofs.finding.semidefinite.one_step import by_multipliers
from tutor.proofs.finding.semidefinite.potential import by_potential
from tutor.proofs.finding.writing import as_document, as_text
from tutor.proofs.library import Library
from tutor.proofs.proof_file import Line, Proof
from tutor.proofs.scope import ProofScope
from tutor.work_meter import SECOND, Meter, OverBudget

STRATEGIES: tuple[Strategy, ...] = (
    by_parts,
    by_multiplying,
    by_counting_steps,
    by_iterating,
    by_repeating,
    by_tangent_of_exp,
    by_two_term_recurrence,
    by_generalising,
    by_multipliers,
    by_squares,
    direct,
    by_cases,
    by_induction,
    by_shifting,
    by_potential,
    by_telescoping,
    by_average,
    by_recurrences,
    by_both_inequalities,
    by_related_axioms,
)
BRIEF_WORK, WORK = 3 * SECOND, 40 * SECOND


@dataclass(frozen=True)
class Found(Verdict):
    """A verdict, with the `proof` if it is proved. Its first `own_lets` abbreviations are the claim's."""

    proof: Proof | None = None
    own_lets: int = 0

    def as_json(self) -> dict[str, Any]:
        is_storable = self.proof is not None and isinstance(self.proof.setting.on, str | None)
        return super().as_json() | ({"proof": as_document(self.proof)} if self.proof and is_storable else {})

    def __str__(self) -> str:
        if self.proof is None:
            return super().__str__()
        return "\n".join([f"{self.verdict}: {self.claim}", "", *as_text(self.proof, self.own_lets), "", self.evidence])


def drafted(claim: Claim, work: float = WORK) -> Proof | None:
    """A proof that is still to be checked."""
    with suppress(OverBudget, NoClosedForm), np.errstate(all="ignore"), Meter().allowing(work):
        subject = Subject(claim)
        if not subject.statement.measured:
            draft = Draft(subject, STRATEGIES, brief=work <= BRIEF_WORK)
            if draft.derive(draft.goal):
                proof = draft.proof()  # a problem keeps the name that it was given by
                return replace(proof, setting=replace(proof.setting, on=claim.on or proof.setting.on))
    return None


def _checked(proof: Proof | None, library: Library, seed: int) -> Verdict | None:
    """The checker's verdict, if that is `proved`."""
    with suppress(InputError):  # the claim's own names can hide those that the proof needs
        if proof is not None and (verdict := check_proof(proof, library, seed, 0)).verdict == "proved":
            return verdict
    return None


def with_proof(verdict: Verdict, claim: Claim, library: Library, seed: int, briefly: bool) -> Verdict:
    """The search's verdict, or `proved` if a proof is found."""
    proof = drafted(claim, BRIEF_WORK if briefly else WORK)
    if proof is None or not _checked(proof, library, seed):
        return verdict
    count, figures = len(proof.lines), verdict.figures
    found = f"A proof of {count} line{'s' * (count > 1)} was found and checked exactly. `tutor prove` prints it."
    if count == 1 and (name := proof.lines[0].by.partition(" at ")[0]) in _scope(claim).axioms:
        found, figures = f"It is the axiom {name}, which proofs take as given.", figures | {"axiom": name}
    return replace(
        verdict, verdict="proved", evidence=found + f"\n{verdict.evidence}" * verdict.stands, figures=figures
    )


def _scope(claim: Claim) -> ProofScope:
    subject = Subject(claim)
    return ProofScope(subject, subject.statement.free)


def prove(claim: Claim, library: Library, seed: int = 0, effort: float = checker.EFFORT) -> Found:
    if MARK in claim.text:
        return _with_best_constant(claim, library, seed, effort)
    if sequence_claims.is_about_whole_sequences(claim, library):
        verdict, proof = sequence_claims.settle(claim, library, seed, effort)
        return replace(_as_found(verdict), proof=proof, own_lets=len(claim.let))
    if (first := checker.check(claim, seed, 0)).verdict == "refuted":
        return _as_found(first)
    return _proved(claim, library, seed, effort, first.claim) or _unproved(claim, library, seed, effort)


def _proved(claim: Claim, library: Library, seed: int, effort: float, shown: str) -> Found | None:
    proof = drafted(claim, WORK * max(effort, 1))
    if not (checked := _checked(proof, library, seed)):
        return None
    return Found("proved", shown, checked.evidence, proof=proof, own_lets=len(claim.let))


def _unproved(claim: Claim, library: Library, seed: int, effort: float) -> Found:
    verdict = checker.check(claim, seed, effort)
    if verdict.verdict == "refuted":
        return _as_found(verdict)
    if verdict.verdict != "proved":
        return _as_found(replace(verdict, evidence=f"{verdict.evidence}\nNo proof was found.{_why(claim)}"))
    proof = Proof(
        replace(claim, text=""), (), (Line(claim.text, "hypotheses" if claim.assume else "algebra"),), claim.text
    )
    if _checked(proof, library, seed):
        return replace(_as_found(verdict), proof=proof, own_lets=len(claim.let))
    return _as_found(replace(verdict, evidence=f"{verdict.evidence} That argument cannot be written as lines."))


def _why(claim: Claim) -> str:
    if claim.on is not None and claim.on not in families.names():
        return " A proof starts from the inequalities of a family, so name one with --on."
    with suppress(NoClosedForm):
        return f" {_scope(claim).missing_rules}".rstrip()
    return ""


def _as_found(verdict: Verdict) -> Found:
    return Found(verdict.verdict, verdict.claim, verdict.evidence, verdict.counterexample, verdict.figures)


def _with_best_constant(claim: Claim, library: Library, seed: int, effort: float) -> Found:
    candidates = []
    with suppress(OverBudget), Meter().allowing(WORK * max(effort, 1)), np.errstate(all="ignore"):
        candidates = best_constants(claim)
    if not candidates:
        kind = "an inequality that is linear in values of f and inner products, and a method with fixed or exact steps"
        return Found("undecided", claim.text, f"No closed form was found for the best constant. That needs {kind}.")
    for best in candidates:
        stated = with_constant(claim, show(best.formula))
        if found := _proved(stated, library, seed, effort, Subject(stated).reader.shown(stated.text)):
            break
    else:
        best = candidates[0]
        found = _unproved(with_constant(claim, show(best.formula)), library, seed, effort)
    how = "rounded to the safe side" if best.is_rounded else "fitted to its values"
    remark = f"The best constant is {show(best.formula)}. That no better one follows is the SDP's finding, {how}."
    if not found.stands:
        return Found("undecided", claim.text, f"The SDP suggests {show(best.formula)}, which could not be confirmed.")
    return replace(found, evidence=f"{found.evidence}\n{remark}", figures=found.figures | {"constant": best.plain})
