"""A claim tested on one case, and a suspected violation confirmed or dismissed.

Floats only nominate a case. It is confirmed in ball arithmetic wherever the case can be had in it.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from tutor.claims.confirmation.enclosed_problem import NoBalls
from tutor.claims.confirmation.enclosing import Enclosure
from tutor.claims.confirmation.margins import at_rounded_values, at_two_precisions, beyond_margin
from tutor.claims.finding import Confirmed, Finding
from tutor.claims.monitor import Instance
from tutor.claims.scanning import Scan, words_of
from tutor.claims.subject import Subject
from tutor.claims.truth.certainty import AGREEING_DIGITS
from tutor.claims.truth.one_sided import EXTREMA, UNSETTLED
from tutor.claims.truth.rounded import Truth
from tutor.families import Parameters
from tutor.language import Node
from tutor.language.arithmetic import FLOATS
from tutor.language.vocabulary import OF_MATRIX
from tutor.numerics.ball import PRECISIONS
from tutor.numerics.matrices import nonzeros
from tutor.numerics.tolerances import NEGLIGIBLE

# A case with at most this many numbers costs little more in balls than in floats, so the search itself uses balls.
FEW_ENTRIES = 12
# The bits and the shared digits with which a search judges a tie, and the digits that dismiss a suspected one.
SEARCH_PRECISIONS, SEARCH_DIGITS, DISMISSING_DIGITS = (768, 3072, 8192), 170, 400
# The most operations on single numbers that the iterations of a run may take in long numbers, and in exact fractions.
MOST_LONG_WORK, MOST_EXACT_WORK = 2_000_000, 30_000
_COSTLY = {*EXTREMA, *OF_MATRIX, "prox", "proj", "diff"}


def examine(
    subject: Subject, parameters: Parameters, horizon: int | None = None, only: Mapping[str, int] | None = None
) -> Finding | None:
    """None if the parameters pick no case."""
    problem = subject.build(parameters)
    if problem is None and subject.family:
        return None
    finding = Finding(subject.with_whole_numbers(parameters), problem)
    if problem is None and not subject.has_one_case and _is_small(subject, parameters):
        return Enclosure(subject, finding, {}, SEARCH_DIGITS).judge(SEARCH_PRECISIONS)
    scan = Scan(subject, finding, problem, FLOATS)
    scan.run(horizon or subject.horizon, only)
    if subject.algorithm or finding.obstacle:
        return finding
    try:
        if subject.has_one_case:
            return _one_case(subject, finding)
        if scan.range.is_exceeded and has_extrema(subject):
            return _in_balls(subject, finding) if finding.broken else finding
        if scan.range.is_exceeded:
            return Enclosure(subject, finding, {}, SEARCH_DIGITS).judge(SEARCH_PRECISIONS)
    except NoBalls:
        pass
    return finding


def has_extrema(subject: Subject) -> bool:
    return bool(words_of(subject.statement) & EXTREMA)


def enclosed(subject: Subject, rounded: Finding) -> Finding:
    """The instance of a case that came nearest to failing, judged again with rigorous bounds on sup and inf."""
    instance = rounded.broken or rounded.tied or rounded.closest
    indices = instance.indices if instance else {}
    with suppress(NoBalls):
        if subject.algorithm is None:
            return rounded if rounded.is_enclosed else _in_balls(subject, rounded)
        if instance and subject.algorithm.precise and _has_no_inner_solve(subject, rounded):
            return Enclosure(subject, rounded, indices, AGREEING_DIGITS, True).judge(PRECISIONS[1:2])
    return at_rounded_values(subject, rounded, indices) if instance else Finding(rounded.parameters)


def _is_small(subject: Subject, parameters: Parameters) -> bool:
    if subject.free.equations or words_of(subject.statement) & _COSTLY:
        return False
    values = parameters.values()
    return sum(value.size for value in values) <= FEW_ENTRIES and all(value.ndim < 2 for value in values)


def _in_balls(subject: Subject, suspect: Finding, formulas: Mapping[str, Node] | None = None) -> Finding:
    """With no run. The enclosure of a supremum gains little from more digits."""
    if has_extrema(subject):
        return Enclosure(subject, suspect, {}, AGREEING_DIGITS, True, formulas).judge(PRECISIONS[:2])
    enough = np.inf if subject.has_one_case else DISMISSING_DIGITS
    return Enclosure(subject, suspect, {}, enough, True, formulas).judge(PRECISIONS)


def _one_case(subject: Subject, rounded: Finding) -> Finding:
    found = _in_balls(subject, rounded)
    if found.unresolved:
        undecided = "Ball arithmetic could not decide it, even with hundreds of digits."
        found.doubt = UNSETTLED if has_extrema(subject) else undecided
    elif found.tied and not found.tied.reading.holds:
        found.doubt = f"{found.evidence} No exact argument shows whether they are equal."
    return found


def confirm(subject: Subject, suspect: Finding) -> Confirmed | None:
    """The violation beyond the reach of rounding, with the way that it was confirmed.

    None if there is none. If that could not be told, `suspect.doubt` says why.
    """
    instance = suspect.broken or suspect.tied or suspect.closest
    if suspect.is_enclosed and (instance is None or (instance.reading.is_certain and not suspect.broken)):
        return None
    if subject.algorithm:
        return _confirm_run(subject, suspect, instance) if instance else None
    try:
        found = _in_balls(subject, suspect)
    except NoBalls:
        return _confirm_rounded(subject, suspect, instance, True) if instance else None
    if found.unresolved and suspect.broken:
        undecided = "The claim fails in floating point in one case, which ball arithmetic could not decide."
        suspect.doubt = UNSETTLED if has_extrema(subject) else undecided
    elif found.tied and not found.tied.reading.holds and found.tied.reading.digits >= DISMISSING_DIGITS:
        suspect.doubt = (
            f"In one case the claim turns on two numbers that agree to {DISMISSING_DIGITS} digits, and no exact "
            "argument shows whether they are equal."
        )
    return (found, found.evidence) if found.broken else None


def confirm_at(subject: Subject, formulas: Mapping[str, Node]) -> Confirmed | None:
    """The violation of a claim with no run at these exact values of its free variables, if there is one."""
    try:
        found = _in_balls(subject, Finding({}, subject.problem), formulas)
    except NoBalls:
        return None
    return (found, found.evidence) if found.broken else None


def _confirm_run(subject: Subject, suspect: Finding, instance: Instance) -> Confirmed | None:
    algorithm, problem = subject.algorithm, suspect.problem
    assert algorithm and problem
    whole_run = int(suspect.values.get("iterations", 0))
    iterations, quadratic = max([5, whole_run, *instance.indices.values()]), problem.objective.quadratic
    work = iterations * (100 + 15 * problem.n + 8 * (nonzeros(quadratic.curvature) if quadratic else 5 * problem.n))
    work += 0 if algorithm.matrix_free else iterations * problem.n**3 // 3
    if algorithm.precise and work > MOST_LONG_WORK and not algorithm.first_order:
        if suspect.broken:
            suspect.doubt = (
                f"The claim fails in floating point in a run with {problem.n} variables and {iterations} iterations, "
                "which is too large to be repeated with more digits."
            )
        return None
    is_affordable = algorithm.precise and work <= MOST_LONG_WORK
    if is_affordable and _has_no_inner_solve(subject, suspect):
        enclosure = Enclosure(subject, suspect, instance.indices, SEARCH_DIGITS, argues=True)
        enclosure.is_long = work > MOST_EXACT_WORK
        bits = min(SEARCH_PRECISIONS[0] + 4 * iterations, PRECISIONS[-1])  # each step widens the balls
        try:
            found = enclosure.judge((bits, 4 * bits) if iterations <= PRECISIONS[-1] else ())
        except NoBalls:
            found = None
        if found and found.broken:
            return found, found.evidence
        if found and not found.unresolved and not (found.tied and not found.tied.reading.holds):
            return None
    return _confirm_rounded(subject, suspect, instance, is_affordable)


def _has_no_inner_solve(subject: Subject, suspect: Finding) -> bool:
    """Balls enclose what the code computes. That is the method itself only if no inner loop stops at a tolerance."""
    assert subject.algorithm and suspect.problem
    problem = suspect.problem
    searches = str(subject.settings.get("step")).lower() == "exact" and not problem.objective.quadratic
    is_plain = problem.objective.smooth and not problem.constraints and subject.algorithm.noise <= NEGLIGIBLE
    return is_plain and not (searches or subject.statement.measured)


def _confirm_rounded(subject: Subject, suspect: Finding, instance: Instance, is_precise: bool) -> Confirmed | None:
    if is_precise:
        is_settled, found = at_two_precisions(subject, suspect, instance.indices)
        if found or (is_settled and instance.reading.truth is not Truth.TIED):
            return found
        return beyond_margin(subject, suspect, instance.indices, only_ties=is_settled)
    return beyond_margin(subject, suspect, instance.indices)
