"""From a claim to a verdict."""

from dataclasses import replace
from typing import Any

import numpy as np

from tutor.claims.claim import Claim, NoClosedForm
from tutor.claims.counterexample import Counterexample, as_floats
from tutor.claims.search import Confirmed, Search
from tutor.claims.shrink import shrink
from tutor.claims.subject import Subject
from tutor.claims.verdict import Verdict
from tutor.deadline import deadline
from tutor.language import show_number, show_value
from tutor.language.printing import show_name, show_shapes

EFFORT = 1.0
TIME_LIMIT = 30.0
_PHASES = {"corner": "corner cases", "random": "random cases", "climbing": "steps of local search", "long": "long runs"}


def check(
    claim: Claim, seed: int = 0, effort: float = EFFORT, time_limit: float = TIME_LIMIT, exactly: bool = True
) -> Verdict:
    """`effort` scales the search, which takes about that many seconds. Past `time_limit` the claim is undecided."""
    shown = claim.text
    try:
        with deadline(time_limit), np.errstate(all="ignore"):
            subject = Subject(claim)
            shown = subject.reader.shown(claim.text)
            return decide(subject, shown, seed, effort, exactly)
    except TimeoutError:
        return Verdict("undecided", shown, f"The check did not finish within {show_number(time_limit)} seconds.")
    except NoClosedForm as error:
        return Verdict("undecided", shown, f"{error}.")


def decide(subject: Subject, shown: str, seed: int = 0, effort: float = EFFORT, exactly: bool = True) -> Verdict:
    search = Search(subject, seed, effort)
    found = search.corner_cases()
    worst: Any = None
    if not found and subject.claim.on is None and exactly:
        from tutor.claims.exact import prove

        # A proof from hypotheses that nothing satisfies would be empty, so one tested case must exist.
        found = None if search.instances else search.further()
        if not found and search.instances and (argument := prove(subject.statement)):
            search.effort /= 10  # a second opinion costs little, and a false "proved" is the worst fault
            if not (found := search.further()):
                return Verdict("proved", shown, argument + _sizes(subject))
    found = found or search.further()
    if not found and effort and subject.family and subject.family.interpolable and subject.algorithm:
        from tutor.claims.worst_case import survey

        worst = survey(subject, effort / 4)
        found = worst and worst.counterexample
    if found:
        return _refuted(subject, shown, found)
    if not search.instances and not search.doubt:
        return Verdict("undecided", shown, f"The claim was never tested: {_why_untested(search)}.")
    if doubt := _doubt(search, worst):
        return Verdict("undecided", shown, doubt)
    verdict = _holds(search, shown)
    if worst:
        figures = verdict.figures | {"worst_case": worst.figures()}
        return replace(verdict, evidence=f"{verdict.evidence} {worst.summary()}", figures=figures)
    return verdict


def _refuted(subject: Subject, shown: str, found: Confirmed) -> Verdict:
    finding, how = shrink(subject, found)
    return Verdict("refuted", shown, how + _sizes(subject), Counterexample(subject, finding))


def _why_untested(search: Search) -> str:
    if search.obstacles:
        return search.obstacles.most_common(1)[0][0].rstrip(".")
    if search.undefined:
        return "it is undefined in every case that was tried"
    if search.subject.statement.hypotheses:
        return "no case was found that meets its hypotheses"
    return "no run has the iterations or the values that it names"


def _doubt(search: Search, worst: Any) -> str | None:
    if worst and worst.unrealised:
        return f"{worst.unrealised} No function could be built that shows it, and the search found none."
    return search.doubt or None


def _holds(search: Search, shown: str) -> Verdict:
    subject, tightest = search.subject, search.tightest
    tried = ", ".join(f"{search.cases[phase]} {words}" for phase, words in _PHASES.items() if search.cases[phase])
    if subject.family:
        text = f"No violation on {subject.family.name} ({subject.family.description}) in {tried}"
    elif subject.has_one_case:
        text = f"No violation on {subject.problem.name}" if subject.problem else search.evidence.rstrip(".")
    else:
        text = f"No violation in {tried}"
    if search.kappas:
        text += f", with κ from {show_number(min(search.kappas), 3)} to {show_number(max(search.kappas), 2)}"
    if subject.algorithm:
        text += f"; {search.instances} instances, in runs of up to {search.longest} iterations"
    text += "."
    figures: dict[str, Any] = {"cases": search.cases.total(), "instances": search.instances}
    if tightest and tightest.left is not None and tightest.relation.op not in ("=", "!="):
        left, right = as_floats(tightest.left), as_floats(tightest.right)
        text += f" At its tightest the sides were {show_value(left)} and {show_value(right)}."
        figures["tightest"] = {"left": left, "right": right}
    if unmeasured := sum(count for obstacle, count in search.obstacles.items() if "too short" in obstacle):
        text += f" Another {unmeasured} runs ended too soon to tell."
    if search.undefined and not subject.algorithm:
        where = ", ".join(f"{show_name(name)} = {show_value(value)}" for name, value in search.undefined.values.items())
        text += f" It is undefined at some points, such as {where}; those were left out."
    return Verdict("holds", shown, text + _sizes(subject), figures=figures)


def _sizes(subject: Subject) -> str:
    """The shapes that the free variables were given, unless all are plainly numbers."""
    free, is_plain = subject.statement.free, subject.claim.on is None
    vectors = [show_name(name) for name, shape in free.items() if shape == ("n",) and is_plain]
    others = {name: shape for name, shape in free.items() if shape != ("n",)}
    text = f" Read as vectors of any one length: {', '.join(vectors)}." if vectors else ""
    may_surprise = vectors or any(others.values()) or any(name in ("A", "B", "X", "P", "Q", "H") for name in others)
    return text + (f" Read with {show_shapes(others)}." if others and may_surprise else "")
