"""A claim with no method about a whole sequence, such as a[k] ≤ ρᵏ a[0]. It is read as a proof of one line."""

from contextlib import suppress
from dataclasses import replace

from tutor.claims.checker import check
from tutor.claims.claim import Claim, NoClosedForm
from tutor.claims.own_sequences import OwnSequences
from tutor.claims.verdict import Verdict
from tutor.errors import InputError
from tutor.language import Node
from tutor.language.nodes import runs_over_range
from tutor.proofs.checker import Checking, check_proof, first_gap
from tutor.proofs.indices import ZERO, simplest
from tutor.proofs.library import Library
from tutor.proofs.proof_file import Line, Proof
from tutor.proofs.situation import conditions_of

_REASONS = ("hypotheses", "induction from the hypotheses", "summing the hypotheses")


def _proof(claim: Claim, reason: str) -> Proof:
    return Proof(replace(claim, text=""), claim.assume, (Line(claim.text, reason),), claim.text)


def is_about_whole_sequences(claim: Claim, library: Library) -> bool:
    """Whether it sums terms, or draws a rate from a recurrence that one step of it does not give.

    In any other claim, such as the step of an induction, a[k] and a[k+1] are two variables.
    """
    if claim.algorithm is not None:
        return False
    with suppress(InputError, NoClosedForm):
        checking = Checking(_proof(claim, ""), library, 0, 0)
        sequences, given, line = checking.subject.reader.sequences, checking.subject.reader.assumed, checking.nodes[0]
        ranges = (node for part in (line, *given) for node in part.walk() if runs_over_range(node))
        if any(sequences.is_term(node) for whole in ranges for node in whole.walk()):
            return True
        has_recurrence = any(len(_moving_indices(part, sequences)) > 1 for part in given)
        is_step = any(_is_rate(part, sequences) for part in given)
        return has_recurrence and _is_rate(line, sequences) and not is_step and check(claim, 0, 0).verdict != "proved"
    return False


def _moving_indices(statement: Node, sequences: OwnSequences) -> set[Node]:
    return {simplest(node.args[1]) for node in statement.walk() if sequences.is_term(node) and node.args[1].names()}


def _is_rate(statement: Node, sequences: OwnSequences) -> bool:
    """Whether it compares the terms at one index with a fixed term, or with a formula in that index."""
    said = conditions_of(statement)[1]
    rest = said.rewrite(lambda node: ZERO if sequences.is_term(node) and node.args[1].names() else node)
    is_bound = any(sequences.is_term(node) or node.value in sequences.indices for node in rest.walk())
    return is_bound and len(_moving_indices(said, sequences)) == 1


def settle(claim: Claim, library: Library, seed: int, effort: float) -> tuple[Verdict, Proof | None]:
    """The verdict, and the proof if it is proved."""
    proofs = (_proof(claim, reason) for reason in _REASONS)
    if proof := next((one for one in proofs if first_gap(one, library) is None), None):
        found = check_proof(proof, library, seed, effort)
        how = (
            f"It follows exactly by {proof.lines[0].by}." if proof.lines[0].by != _REASONS[0] else "It follows exactly."
        )
        if found.verdict != "proved":
            return Verdict(found.verdict, found.claim, found.evidence, found.counterexample), None
        remark = " A hypothesis about the terms is taken at every index." * bool(claim.assume)
        return Verdict("proved", found.claim, how + remark), proof
    return Checking(_proof(claim, ""), library, seed, effort).test(1, effort), None
