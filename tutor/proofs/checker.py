"""A proof, line by line: is each line true, and does it follow as it says?"""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from tutor.claims.checker import EFFORT, decide
from tutor.claims.claim import NoClosedForm
from tutor.claims.exact.translation import Inexact
from tutor.claims.subject import Subject
from tutor.claims.verdict import Verdict, Word
from tutor.errors import located
from tutor.proofs.justifying import DoesNotFollow, Justifier, Library
from tutor.proofs.proof_file import Proof, read_proof
from tutor.proofs.reasons import Reason, read_reason
from tutor.work_limit import OutOfWork, work_limit

REASON_WORK, GUESS_WORK, CONTRADICTION_WORK = 10_000_000, 2_500_000, 150_000
_SIGNS = {"proved": "✓", "holds": "~", "refuted": "✗", "undecided": "?"}


@dataclass(frozen=True)
class Checked:
    """One line. It `follows` if its step is exact; it is proved if all that it rests on is too."""

    number: int
    claim: str
    by: str
    verdict: Word
    follows: bool
    remark: str

    def __str__(self) -> str:
        reason = f"   by {self.by}" if self.by else ""
        remark = f"\n       {self.remark}" if self.remark else ""
        return f"{_SIGNS[self.verdict]} {f'({self.number})':>4} {self.claim}{reason}{remark}"


@dataclass(frozen=True)
class ProofVerdict(Verdict):
    lines: tuple[Checked, ...] = ()
    reaches_goal: bool = False

    def __str__(self) -> str:
        example = self.counterexample.lines() if self.counterexample else []
        return "\n".join([f"{self.verdict}: {self.claim}", *map(str, self.lines), self.evidence, *example])


def check_proof_file(
    path: Path, library: Library, seed: int = 0, effort: float = EFFORT, own_file: str | None = None
) -> ProofVerdict:
    proof = read_proof(path, own_file)
    with located(path):
        return check_proof(proof, library, seed, effort)


def check_proof(proof: Proof, library: Library, seed: int = 0, effort: float = EFFORT) -> ProofVerdict:
    try:
        with np.errstate(all="ignore"):
            return Checking(proof, library, seed, effort).verdict()
    except NoClosedForm as error:
        return ProofVerdict("undecided", proof.goal or proof.lines[-1].claim, f"{error}.")


def first_gap(proof: Proof, library: Library, taken: int = 0) -> str | None:
    """Why the proof is not exact, or None if each line follows and the last gives the goal. No example is tried.

    The first `taken` lines are not looked at.
    """
    with np.errstate(all="ignore"):
        return Checking(proof, library, 0, 0).first_gap(taken)


class Checking:
    def __init__(self, proof: Proof, library: Library, seed: int, effort: float) -> None:
        self.proof, self.seed, self.effort = proof, seed, effort
        texts = [*(line.claim for line in proof.lines), *filter(None, [proof.goal])]
        places = [*(f"line {number}" for number in range(1, len(proof.lines) + 1)), "goal"]
        self.subject = Subject(replace(proof.setting, text="0 = 0"), dict(zip(places, texts)))
        self.nodes, self.reasons, self.shown = [], list[Reason | None](), []
        for place, text in zip(places, texts):
            with located(place):
                self.nodes.append(self.subject.reader.truth_valued(text))
                self.shown.append(self.subject.reader.shown(text))
        # A name is a vector in every line if it is one in any.
        self.subject.reader.sizes = dict(self.subject.reader.bind([*self.nodes, *self.subject.reader.assumed]).free)
        for place, line in zip(places, proof.lines):
            with located(f"{place}, by"):
                self.reasons.append(read_reason(line.by) if line.by else None)
        self.justifier: Justifier | None = None
        try:
            self.justifier = Justifier(proof, self.subject, self.nodes, library)
        except DoesNotFollow as obstacle:
            self.obstacle = str(obstacle)
        self.checked: list[Checked] = []

    def verdict(self) -> ProofVerdict:
        refutation = None
        for number in range(1, len(self.proof.lines) + 1):
            if (tested := self._check_line(number)).verdict == "refuted":
                refutation = tested
                break
        lines, claim = tuple(self.checked), self.shown[-1]
        faulty = next((line for line in reversed(lines) if line.verdict == "refuted"), None)
        faulty = faulty or next((line for line in lines if line.verdict == "undecided"), None)
        figures = {"lines": list(map(asdict, lines)), **({"line": faulty.number} if faulty else {})}
        reaches_goal = not refutation and self._reaches_goal()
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
        example = refutation.counterexample if refutation else None
        return ProofVerdict(word, claim, evidence, example, figures, lines, reaches_goal)  # type: ignore[arg-type]

    def first_gap(self, taken: int = 0) -> str | None:
        for number, reason in enumerate(self.reasons, 1):
            if number > taken and (fault := self._fault(number, reason)):
                return f"Line {number}: {fault}."
            self.checked.append(Checked(number, "", "", "proved", True, ""))
        return None if self._reaches_goal() else "The last line does not give the goal."

    def _is_empty(self) -> bool:
        """The search takes hypotheses that fail by a rounding error to be met."""
        with suppress(Inexact, OutOfWork), work_limit(CONTRADICTION_WORK):
            return self.justifier is not None and self.justifier.hypotheses_contradict()
        return False

    def _rests_on(self) -> str:
        cited = [c.source for reason in self.reasons if reason for c in reason.citations if c.source == c.label]
        sources = [*["the hypotheses"] * bool(self.proof.setting.assume), *dict.fromkeys(cited)]
        return f", from {', '.join(sources)}" if sources else ""

    def _reaches_goal(self) -> bool:
        return not self.proof.goal or self.restates(-1, -2)

    def restates(self, one: int, other: int, loose: bool = False) -> bool:
        """Whether one of the statements, counted from 0 with the goal last, only says again what the other does."""
        if self.justifier is None:
            return self.nodes[one] == self.nodes[other]
        try:
            with work_limit(REASON_WORK):
                return self.justifier.restates(self.justifier.lines[one], self.justifier.lines[other], loose)
        except (Inexact, OutOfWork):
            return False

    def _check_line(self, number: int) -> Verdict:
        line, reason = self.proof.lines[number - 1], self.reasons[number - 1]
        with located(f"line {number}, by"):
            fault = self._fault(number, reason)
        earlier = [int(c.source) for c in reason.citations if c.source.isdecimal()] if reason else []
        proved = not fault and all(self.checked[i - 1].verdict == "proved" for i in earlier)
        tested = Verdict("proved", self.shown[number - 1], "")
        if not proved or number == len(self.proof.lines):
            with located(f"line {number}"):
                tested = self.test(number, 0.0 if proved else self.effort)
        word: Word = "proved" if proved and tested.stands else tested.verdict
        remark = tested.evidence if word == "undecided" else ""
        if fault and reason and word == "holds":
            word, remark = "undecided", f"It seems true, but its reason is not accepted: {fault}."
        self.checked.append(Checked(number, self.shown[number - 1], line.by, word, not fault, remark))
        return tested

    def _fault(self, number: int, reason: Reason | None) -> str | None:
        if self.justifier is None:
            return self.obstacle
        if self.proof.plain and not reason:
            return "it gives no reason"
        try:
            with work_limit(REASON_WORK if reason else GUESS_WORK):
                if reason:
                    self.justifier.justify(number, reason)
                    return None
                lines = self.justifier.lines
                proved = [lines[line.number - 1] for line in self.checked if line.verdict == "proved"]
                found = self.justifier.follows_from(lines[number - 1], [*self.justifier.assumed, *proved])
                return None if found else "it gives no reason"
        except DoesNotFollow as fault:
            return str(fault)
        except Inexact:
            return "it has a part that exact algebra does not cover"
        except OutOfWork:
            return "checking it takes too much work"

    @np.errstate(all="ignore")
    def test(self, number: int, effort: float) -> Verdict:
        """A line that follows exactly gets the least search, which shows that its hypotheses can be met."""
        subject, text = self.subject, self.proof.lines[number - 1].claim
        subject.claim = replace(subject.claim, text=text)
        subject.about(subject.reader.statement(text))
        found = decide(subject, self.shown[number - 1], self.seed, effort, exactly=False)
        if found.verdict == "undecided" and not effort:
            return decide(subject, found.claim, self.seed, EFFORT, exactly=False)
        return found
