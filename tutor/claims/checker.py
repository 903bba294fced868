"""From a claim to a verdict."""

from typing import TYPE_CHECKING

import numpy as np

from tutor.claims import evidence
from tutor.claims.claim import Claim, NoClosedForm
from tutor.claims.counterexample import Counterexample
from tutor.claims.extrema import enclose_extrema
from tutor.claims.finding import Confirmed
from tutor.claims.search import Search
from tutor.claims.search.tester import DECISIVE
from tutor.claims.shrink import shrink
from tutor.claims.subject import Subject
from tutor.claims.verdict import Verdict
from tutor.work_meter import SECOND, Meter, OverBudget

if TYPE_CHECKING:
    from tutor.claims.worst_case import Survey

EFFORT = 1.0


def check(claim: Claim, seed: int = 0, effort: float = EFFORT, exactly: bool = True) -> Verdict:
    """`effort` scales the work of the search. The work is counted, so the verdict does not depend on any clock."""
    with np.errstate(all="ignore"):
        try:
            with Meter().allowing(DECISIVE):
                subject = Subject(claim)
            return decide(subject, subject.reader.shown(claim.text), seed, effort, exactly)
        except OverBudget:
            return Verdict("undecided", claim.text, evidence.TOO_LARGE)
        except NoClosedForm as error:
            return Verdict("undecided", claim.text, f"{error}.")


def decide(subject: Subject, shown: str, seed: int = 0, effort: float = EFFORT, exactly: bool = True) -> Verdict:
    search = Search(subject, seed, effort)
    found = search.corner_cases()
    if not found and subject.claim.on is None and (verdict := _exactly(search, shown, exactly)):
        return verdict
    found = found or search.further() or _in_a_tie(search)
    worst = None if found else _worst_case(search)
    if found := found or (worst.counterexample if worst else None):
        return _refuted(subject, shown, found)
    return _unrefuted(search, worst, shown)


def _exactly(search: Search, shown: str, proves: bool) -> Verdict | None:
    """The verdict on a claim about numbers and vectors, if an exact argument gives one."""
    from tutor.claims.exact_decision import settle

    subject, is_tested = search.subject, bool(search.coverage.instances)
    if is_tested and not (proves or search.effort):
        return None
    exact = settle(subject, proves)
    if exact.can_be_met is False:
        return Verdict("undecided", shown, "The claim was never tested: no values meet its hypotheses.")
    if not (exact.is_false or (exact.argument and (proves or not is_tested))):
        return None
    # A counterexample of the search is simpler, and against a proof it is a second opinion that costs little.
    search.effort /= 3 if exact.counterexample else 10 if exact.argument and (is_tested or exact.can_be_met) else 1
    if found := search.further(follows_trends=False):
        return _refuted(subject, shown, found)
    if exact.counterexample:
        finding, how = exact.counterexample
        return Verdict("refuted", shown, how + evidence.of_sizes(subject), Counterexample(subject, finding))
    if not exact.argument:
        return Verdict("undecided", shown, "An exact decision finds it false, at a point that could not be confirmed.")
    if exact.can_be_met or search.coverage.instances:  # a proof from hypotheses that nothing meets would be empty
        return Verdict("proved" if proves else "holds", shown, exact.argument + evidence.of_sizes(subject))
    return _unrefuted(search, None, shown)


def _in_a_tie(search: Search) -> Confirmed | None:
    if search.subject.claim.on is not None or not search.effort:
        return None
    from tutor.claims.equality_cases import equality_case

    return equality_case(search)


def _worst_case(search: Search) -> "Survey | None":
    subject = search.subject
    if search.effort and subject.family and subject.family.interpolable and subject.algorithm:
        from tutor.claims.worst_case import survey

        return survey(subject, search.effort * SECOND / 7)
    return None


def _refuted(subject: Subject, shown: str, found: Confirmed) -> Verdict:
    finding, how = shrink(subject, found)
    return Verdict("refuted", shown, how + evidence.of_sizes(subject), Counterexample(subject, finding))


def _unrefuted(search: Search, worst: "Survey | None", shown: str) -> Verdict:
    """It holds only if it was tested and nothing points the other way."""
    if doubt := (worst and worst.doubt) or search.doubt:
        return Verdict("undecided", shown, doubt)
    if search.is_exhausted or search.too_large > search.coverage.cases.total():
        return Verdict("undecided", shown, evidence.TOO_LARGE)
    if not search.coverage.instances:
        return Verdict("undecided", shown, f"The claim was never tested: {evidence.why_untested(search)}.")
    if search.trend:
        text, figures = evidence.of_trend(search.trend)
        return Verdict("undecided", shown, text, figures=figures)
    if doubt := evidence.of_fixed_count(search):
        return Verdict("undecided", shown, doubt)
    extrema = enclose_extrema(search)
    if extrema.counterexample:
        return _refuted(search.subject, shown, extrema.counterexample)
    if extrema.doubt:
        return Verdict("undecided", shown, extrema.doubt)
    text, figures = evidence.of_holding(search)
    text += extrema.summary()
    if worst:
        text, figures = f"{text} {worst.summary()}", figures | {"worst_case": worst.figures()}
    return Verdict("holds", shown, text, figures=figures)
