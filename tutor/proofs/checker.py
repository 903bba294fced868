"""A proof, line by line: is each line true, and does it follow as it says?"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache, cached_property
from itertools import count
from pathlib import Path

import numpy as np

from tutor.claims.checker import EFFORT, decide
from tutor.claims.claim import NoClosedForm
from tutor.claims.exact.translation import Inexact
from tutor.claims.own_sequences import is_first
from tutor.claims.subject import Subject
from tutor.claims.verdict import Verdict, Word
from tutor.errors import InputError, located
from tutor.language import Node
from tutor.language.vocabulary import split_word
from tutor.proofs.advice import advice
from tutor.proofs.chains import continuation, continued, whole_lines
from tutor.proofs.continuing import endless_stages
from tutor.proofs.first_terms import FirstTerms
from tutor.proofs.justifying import DoesNotFollow, Justifier
from tutor.proofs.library import Library
from tutor.proofs.matching import Instance
from tutor.proofs.notation import TRIED_STEPS, on_products, with_any_step, with_small_f
from tutor.proofs.proof_file import Proof, read_proof
from tutor.proofs.reasons import Lexicon, Reason, read_reason
from tutor.proofs.recurring import with_starts_as_conditions
from tutor.proofs.verdict import Checked, ProofVerdict
from tutor.work_limit import OutOfWork, unlimited, work_limit

REASON_WORK, ADVICE_WORK, CONTRADICTION_WORK = 6_000_000, 1_000_000, 150_000
# Many true lines fail a question or two before they follow. A false one would fail them all.
FAILURES_BEFORE_SEARCH, BRIEFLY = 3, 0.05
_MENDED = re.compile("it follows if (you also cite|the multiplier)|it does follow")


def check_proof_file(
    path: Path, library: Library, seed: int = 0, effort: float = EFFORT, own_file: str | None = None
) -> ProofVerdict:
    proof = read_proof(path, own_file)
    with located(path):
        return check_proof(proof, library, seed, effort)


def check_proof(proof: Proof, library: Library, seed: int = 0, effort: float = EFFORT) -> ProofVerdict:
    try:
        with np.errstate(all="ignore"):
            checking = Checking(proof, library, seed, effort)
            verdict = checking.verdict()
            is_settled = verdict.verdict == "proved" or not checking.first_terms
            return verdict if is_settled else _at_one_index(proof, library, seed, effort) or verdict
    except NoClosedForm as error:
        return ProofVerdict("undecided", proof.goal or proof.lines[-1].claim, f"{error}.")


def _at_one_index(proof: Proof, library: Library, seed: int, effort: float) -> ProofVerdict | None:
    """A proof about a single step, such as one from a[k] = 1 and a[k+1] = 2, needs no whole sequence."""
    with suppress(InputError):
        checking = Checking(proof, library, seed, effort, with_sequences=False)
        parts = (node for part in (*checking.nodes, *checking.subject.reader.assumed) for node in part.walk())
        if any(map(is_first, parts)):
            return None
        if checking.first_gap() is None and (verdict := checking.verdict()).verdict == "proved":
            return replace(verdict, evidence=f"{verdict.evidence} It is shown only for a k at which they all hold.")
    return None


def first_gap(proof: Proof, library: Library, taken: int = 0) -> str | None:
    """Why the proof is not exact, or None if each line follows and the last gives the goal. No example is tried.

    The first `taken` lines are not looked at.
    """
    with np.errstate(all="ignore"):
        return Checking(proof, library, 0, 0).first_gap(taken)


def _texts(proof: Proof) -> dict[str, str]:
    """The lines and then the goal, each under its place in the file."""
    lines = {f"line {number}": line.claim for number, line in enumerate(proof.lines, 1)}
    return lines | ({"goal": proof.goal} if proof.goal else {})


def _subject_of(proof: Proof, with_sequences: bool) -> Subject:
    texts = _texts(proof)
    whole = dict(zip(texts, whole_lines(list(texts.values()))))
    return Subject(replace(proof.setting, text="0 = 0"), whole, with_sequences)


class _Refuted(Exception):
    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


class Checking:
    """`texts` are the lines, with those that continue a chain written out, and then the goal."""

    def __init__(self, proof: Proof, library: Library, seed: int, effort: float, with_sequences: bool = True) -> None:
        with_sequences = with_sequences and not proof.plain and proof.setting.algorithm is None
        if with_sequences and (reworded := with_starts_as_conditions(proof)) != proof:
            with suppress(InputError):  # "for all k" may also run over the entries of a vector
                proof = reworded if _subject_of(reworded, True).reader.sequences else proof
        general = with_any_step(proof)
        proof = with_small_f(general or proof)
        self.proof, self.seed, self.effort = proof, seed, effort
        self.places, self.texts = list(_texts(proof)), list(_texts(proof).values())
        rests = {i: rest for i, line in enumerate(proof.lines) if i and (rest := continuation(line.claim))}
        self.subject = _subject_of(proof, with_sequences)
        self.subject.has_any_step = general is not None
        reader, self.nodes = self.subject.reader, list[Node]()
        for i, place in enumerate(self.places):
            with located(place):
                self.texts[i] = (
                    continued(self.texts[i - 1], rests[i], reader.vocabulary) if i in rests else self.texts[i]
                )
                self.nodes.append(reader.truth_valued(self.texts[i]))
        # A name is a vector in every line if it is one in any.
        reader.sizes = dict(reader.bind([*self.nodes, *reader.assumed]).free)
        lexicon = Lexicon(self._is_name, {}, cache(library.titles))
        self.justifier: Justifier | None = None
        try:
            self.justifier = Justifier(proof, self.subject, self.nodes, {i + 1 for i in rests}, library)
            lexicon = replace(
                lexicon, axioms={name: axiom.title for name, axiom in self.justifier.sources.axioms.items()}
            )
        except DoesNotFollow as obstacle:
            self.obstacle = str(obstacle)
        self.reasons: list[Reason | None] = []
        for number, line in enumerate(proof.lines, 1):
            with located(f"line {number}, by"):
                self.reasons.append(read_reason(line.by, lexicon, number) if line.by else None)
        if self.justifier:
            self.justifier.reasons = self.reasons
        self.first_terms = FirstTerms(self.subject, cache(self._endless_stages)) if reader.sequences else None
        self.checked: list[Checked] = []
        self.searched: set[int] = set()
        self.uses: dict[int, list[Instance]] = {}

    def _endless_stages(self) -> Mapping[str, int] | None:
        if (justifier := self.justifier) is None:
            return None
        situation = justifier.situation.without(justifier.sources.local)
        return endless_stages(justifier.given, self.subject.reader.sequences, situation)

    def _is_name(self, word: str) -> bool:
        vocabulary = self.subject.reader.vocabulary
        is_product = len(word) <= 3 and split_word(word, vocabulary.names) is not None
        return vocabulary.knows(word) or word in vocabulary.functions or is_product

    @cached_property
    def shown(self) -> list[str]:
        return list(map(self.subject.reader.shown, self.texts))

    def verdict(self) -> ProofVerdict:
        refutation = self._check_lines(False)
        reaches_goal = not refutation and self._reaches_goal()
        # What is exact needs no search. But one of the conclusion is a second opinion, and shows that it is not empty.
        is_exact = reaches_goal and all(line.verdict == "proved" for line in self.checked)
        if is_exact and not (opinion := self._second_opinion()).stands:
            refutation = self._check_lines(True)
            if all(line.verdict == "proved" for line in self.checked):
                return ProofVerdict(opinion.verdict, opinion.claim, opinion.evidence, opinion.counterexample)
        lines, claim = tuple(self.checked), self.shown[-1]
        faulty = next((line for line in reversed(lines) if line.verdict == "refuted"), None)
        faulty = faulty or next((line for line in lines if line.verdict == "undecided"), None)
        figures = {"lines": list(map(asdict, lines)), **({"line": faulty.number} if faulty else {})}
        if refutation:
            word, evidence = "refuted", f"Line {len(lines)} is the first false one. {refutation.evidence}"
        elif faulty:
            word, evidence = "undecided", f"Line {faulty.number}: {faulty.remark}"
        elif not reaches_goal:
            word, evidence = "undecided", "No line is false, but the last one does not give the goal."
        elif unproved := [str(line.number) for line in lines if not line.follows]:
            word = "holds"
            evidence = f"No line is false, but without an exact reason for line {', '.join(unproved)} it is not proved."
        elif self._is_empty():
            word, evidence = "undecided", "The hypotheses contradict each other, so anything follows from them."
        else:
            word, evidence = "proved", f"Every line follows exactly, for all values{self._rests_on()}."
        evidence += on_products(self.proof, self.subject.reader)
        example, reaches_goal = refutation.counterexample if refutation else None, reaches_goal and not refutation
        return ProofVerdict(word, claim, evidence, example, figures, lines, reaches_goal, self._unused())  # type: ignore[arg-type]

    def _second_opinion(self) -> Verdict:
        """On an exact proof's conclusion. Once its hypotheses have been met, only a counterexample counts."""
        first = self.test(last := len(self.texts), 0.0)
        if first.stands and self.effort:
            return found if (found := self.search(last, self.effort / 10)).verdict == "refuted" else first
        return first

    def first_gap(self, taken: int = 0) -> str | None:
        for number in range(1, len(self.reasons) + 1):
            if number > taken and (fault := self.fault(number)):
                return f"Line {number}: {fault}."
            self._accept(number)
        return None if self._reaches_goal() else "The last line does not give the goal."

    def _accept(self, number: int) -> None:
        if self.justifier and number not in self.justifier.proved:
            self.justifier.proved.append(number)

    def _is_empty(self) -> bool:
        """The search takes hypotheses that fail by a rounding error to be met."""
        if self.first_terms and self.first_terms.contradict():
            return True
        with suppress(Inexact, OutOfWork), work_limit(CONTRADICTION_WORK):
            return self.justifier is not None and self.justifier.hypotheses_contradict()
        return False

    def _rests_on(self) -> str:
        cited = [one.cited for used in self.uses.values() for one in used if not one.cited.own]
        named = dict.fromkeys(one.label for one in cited if one.named)
        recur = any(map(self.subject.reader.sequences.running, self.subject.reader.assumed))
        sources = [*["the hypotheses" + " at every index" * recur] * bool(self.proof.setting.assume), *named]
        if any(one.label not in named for one in cited):
            sources.append(f"what defines the {'method and the ' * bool(self.subject.algorithm)}class")
        return f", from {', '.join(sources)}" if sources else ""

    def lines_used_by(self, number: int) -> set[int]:
        return {line for instance in self.uses.get(number, ()) for line in instance.cited.lines}

    def _unused(self) -> tuple[int, ...]:
        """The lines on which the last one, with its chain, does not rest."""
        last = len(self.proof.lines)
        used = set(self.justifier.sources.chain(last)) if self.justifier else {last}
        for number in range(last, 0, -1):
            used |= self.lines_used_by(number) if number in used else set()
        return tuple(number for number in range(1, last) if number not in used)

    def _reaches_goal(self) -> bool:
        if not self.proof.goal or self.nodes[-1] == self.nodes[-2]:
            return True
        with suppress(Inexact, OutOfWork), work_limit(REASON_WORK):
            return self.justifier is not None and self.justifier.reaches_goal()
        return False

    def restates(self, one: int, other: int, loose: bool = False) -> bool:
        """Whether one of the statements, counted from 0 with the goal last, only says again what the other does."""
        if self.justifier is None:
            return self.nodes[one] == self.nodes[other]
        try:
            with work_limit(REASON_WORK):
                return self.justifier.restates(self.justifier.lines[one], self.justifier.lines[other], loose)
        except (Inexact, OutOfWork):
            return False

    def _check_lines(self, tests_all: bool) -> Verdict | None:
        """Up to the first false one, whose verdict it gives."""
        self.checked = []
        tested = (self._check_line(number, tests_all) for number in range(1, len(self.proof.lines) + 1))
        return next((verdict for verdict in tested if verdict.verdict == "refuted"), None)

    def _check_line(self, number: int, is_tested: bool) -> Verdict:
        line, reason = self.proof.lines[number - 1], self.reasons[number - 1]
        try:
            fault = None if number in self.uses else self._fault_unless_false(number)
            if fault:
                self._refute_briefly(number)
        except _Refuted as found:
            self.checked.append(Checked(number, self.shown[number - 1], line.by, "refuted", False, ""))
            return found.verdict
        why = self.advised(number, fault) if fault and reason else ""
        proved = not fault and all(self.checked[i - 1].verdict == "proved" for i in self.lines_used_by(number))
        tested = Verdict("proved", self.shown[number - 1], "")
        if is_tested or not proved:
            # A line that follows, even if by another reason, can be false only if an earlier one is.
            is_doubtful = not _MENDED.search(why) if fault else number == len(self.reasons)
            effort = 0.0 if proved else self.effort if is_doubtful else self.effort / 10
            tested = self.test(number, effort)
        word: Word = "proved" if proved and tested.stands else tested.verdict
        remark = tested.evidence if word == "undecided" else ""
        if fault and reason and word == "holds":
            word, remark = "undecided", f"It seems true, but its reason is not accepted: {why}."
        if word == "proved":
            self._accept(number)
        self.checked.append(Checked(number, self.shown[number - 1], line.by, word, not fault, remark))
        return tested

    def _fault_unless_false(self, number: int) -> DoesNotFollow | None:
        """A counterexample is found much sooner than every reading of a reason is tried."""
        if self.justifier is None:
            return self.fault(number)
        failures, quiet = count(1), self.justifier.on_failure

        def on_failure() -> None:
            if next(failures) == FAILURES_BEFORE_SEARCH:
                with unlimited():
                    self._refute_briefly(number)

        self.justifier.on_failure = on_failure
        try:
            return self.fault(number)
        finally:
            self.justifier.on_failure = quiet

    def _refute_briefly(self, number: int) -> None:
        if number not in self.searched:
            self.searched.add(number)
            with suppress(InputError):  # the full search reports it, with its place
                if (found := self.search(number, self.effort * BRIEFLY)).verdict == "refuted":
                    raise _Refuted(found)

    def fault(self, number: int) -> DoesNotFollow | None:
        """Why the line does not follow as it says."""
        if self.justifier is None:
            return DoesNotFollow(self.obstacle)
        reason = self.reasons[number - 1]
        if self.proof.plain and not reason:
            return DoesNotFollow("it gives no reason")
        try:
            with located(f"line {number}, by"), work_limit(REASON_WORK):
                self.uses[number] = self.justifier.justify(number)
                return None
        except DoesNotFollow as fault:
            return fault
        except Inexact:
            return DoesNotFollow("it has a part that exact algebra does not cover")
        except OutOfWork:
            return DoesNotFollow("checking it takes too much work")

    def advised(self, number: int, fault: DoesNotFollow) -> str:
        """The fault, and what would mend it."""
        with suppress(OutOfWork), work_limit(ADVICE_WORK):
            if self.justifier and (mended := advice(self.justifier, number, fault)):
                return (
                    f"{fault}, but {mended}" if mended.startswith(("it follows", "it does")) else f"{fault}: {mended}"
                )
        return str(fault)

    def test(self, number: int, effort: float) -> Verdict:
        """The search's verdict on a line or the goal. With no effort it only shows that the hypotheses can be met."""
        with located(self.places[number - 1]):
            found = self.search(number, effort)
            if found.verdict == "undecided" and (not effort or effort < self.effort / 2):
                return self.search(number, self.effort if effort else EFFORT)
            return found

    @np.errstate(all="ignore")
    def search(self, number: int, effort: float) -> Verdict:
        if self.first_terms:
            return self.first_terms.test(self.nodes[number - 1], self.shown[number - 1], self.seed, effort)
        subject, text = self.subject, self.texts[number - 1]
        subject.claim = replace(subject.claim, text=text)
        subject.about(subject.reader.statement(text))
        if not subject.has_any_step:
            return decide(subject, self.shown[number - 1], self.seed, effort, exactly=False)
        found = []
        for step in TRIED_STEPS:
            subject.settings = {**subject.settings, "step": step}
            found.append(decide(subject, self.shown[number - 1], self.seed, effort / len(TRIED_STEPS), exactly=False))
            if found[-1].verdict == "refuted" or (found[-1].stands and not effort):
                return found[-1]
        # The search proves nothing of the steps that it has not tried.
        return next((replace(one, verdict="holds") for one in found if one.stands), found[0])
