"""A violation confirmed without rigorous bounds: at two precisions, or in floats by a wide margin."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tutor.claims.confirmation.precision import has_floats, needs_solution, precise_problem
from tutor.claims.finding import Confirmed, Finding
from tutor.claims.monitor import Instance
from tutor.claims.noise import size_of
from tutor.claims.scanning import Scan, words_of
from tutor.claims.subject import Subject
from tutor.claims.truth.one_sided import EXTREMA, UNSETTLED
from tutor.claims.truth.rereading import reread
from tutor.claims.truth.rounded import FLOAT_ERROR, Reading, Truth, judge
from tutor.language import Node, show_number
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.language.precise import PRECISE
from tutor.numerics.precision import DIGITS, mp
from tutor.numerics.tolerances import SIX_DIGITS

# A violation counts beyond the first multiple of its possible error, and is dismissed below the second.
SAFE_MARGIN, DOUBTFUL_MARGIN = 1000, 50
MORE_DIGITS = 2 * DIGITS


def _again(
    subject: Subject, suspect: Finding, problem: Any, arithmetic: Arithmetic, indices: Mapping[str, int]
) -> Finding:
    scan = Scan(subject, Finding(suspect.parameters, suspect.problem), problem, arithmetic)
    found = scan.run(max([subject.horizon, *(2 * at + 5 for at in indices.values())]), indices, thorough=True)
    if found.broken:
        reading = reread(subject.statement, scan.scope | dict(indices), scan.noise, found.broken.reading)
        is_broken = reading is not None and reading.truth is Truth.FALSE and not reading.assumed
        if reading is found.broken.reading and words_of(subject.statement) & EXTREMA:
            is_broken, suspect.doubt = False, UNSETTLED
        if is_broken and problem and problem.constraints:
            noise, scope = scan.noise.sparing(), scan.scope | dict(indices)
            is_broken = all(judge(hypothesis, scope, noise).holds for hypothesis in subject.statement.hypotheses)
        found.broken = replace(found.broken, reading=reading) if reading and is_broken else None
    return found


def at_rounded_values(subject: Subject, suspect: Finding, indices: Mapping[str, int]) -> Finding:
    """One instance with its formula in balls, though the case itself exists only in floats."""
    scan = Scan(subject, Finding(suspect.parameters, suspect.problem), suspect.problem, FLOATS)
    scan.run(max([subject.horizon, *(2 * at + 5 for at in indices.values())]), indices, thorough=True)
    found = Finding(suspect.parameters, suspect.problem, scan.finding.values, names=scan.finding.names)
    reading = reread(subject.statement, scan.scope | dict(indices), scan.noise, None)
    if reading and (reading.truth is not Truth.FALSE or reading.margin > SAFE_MARGIN):
        found.add(Instance(dict(indices), reading))
        found.evidence = "Confirmed in ball arithmetic, from values that were computed in floating point."
    return found


def at_two_precisions(subject: Subject, suspect: Finding, indices: Mapping[str, int]) -> tuple[bool, Confirmed | None]:
    """Whether long numbers settle it, and the violation if there is one. Both precisions must give the same one."""
    findings = []
    for digits in (DIGITS, MORE_DIGITS):
        with mp.workdps(digits):
            try:
                problem = suspect.problem and precise_problem(suspect.problem, needs_solution(subject))
                found = problem and _again(subject, suspect, problem, PRECISE, indices)
            except (TypeError, AttributeError, np.linalg.LinAlgError):  # some part of this case exists only in floats
                return False, None
        if not found or found.obstacle or (subject.algorithm and has_floats(found.names.trace)):
            return False, None
        if not found.broken and _is_same_number(found):
            found.broken = found.tied
        if not found.broken:
            return True, None
        if subject.statement.measured and suspect.broken:  # a whole run is costly, and floats were one precision
            return True, (found, f"Found in floating point, and confirmed with {DIGITS} digits.")
        findings.append(found)
    first, second = (found.broken.reading.excess for found in findings if found.broken)
    if abs(first - second) > SIX_DIGITS * abs(second):
        suspect.doubt = f"The claim fails in one case, but by different amounts with {DIGITS} and {MORE_DIGITS} digits."
        return True, None
    return True, (
        findings[-1],
        f"Confirmed with {DIGITS} and with {MORE_DIGITS} digits, which give the same violation.",
    )


def _is_same_number(finding: Finding) -> bool:
    """A strict inequality between two values of a short run on a quadratic that agree in every digit. There nothing
    saturates, as tanh does, and no constant of the claim can have been rounded away."""
    if not (finding.tied and finding.problem and finding.problem.objective.quadratic):
        return False
    reading = finding.tied.reading
    is_plain = not any(
        node.op in ("add", "pow") or node.is_call("exp", "tanh") for node in _outside_indices(reading.relation)
    )
    is_early = max(finding.tied.indices.values(), default=0) <= 5
    return is_plain and is_early and reading.truth is Truth.TIED and np.array_equal(reading.left, reading.right)


def _outside_indices(node: Node) -> Iterator[Node]:
    yield node
    for arg in node.args if node.op != "index" else ():
        yield from _outside_indices(arg)


def beyond_margin(
    subject: Subject, suspect: Finding, indices: Mapping[str, int], only_ties: bool = False
) -> Confirmed | None:
    found = _again(subject, suspect, suspect.problem, FLOATS, indices)
    if found.broken and not only_ties:
        reading = found.broken.reading
        if reading.margin > SAFE_MARGIN:
            return found, (
                f"Checked in floating point: the violation is more than {SAFE_MARGIN} times what rounding and inner "
                "solves could cause."
            )
        if reading.margin > DOUBTFUL_MARGIN:
            method = subject.algorithm.name if subject.algorithm else "floating point"
            suspect.doubt = (
                f"The claim fails by {show_number(abs(reading.excess), 2)} of its size in one case, too near the "
                f"accuracy of {method} to tell a violation from rounding."
            )
    if found.tied and _is_tie_of_counts(found.tied.reading):
        return replace(found, broken=found.tied), "The two sides are the same whole number."
    if found.tied and _stands_still(found):
        return replace(found, broken=found.tied), "The two sides are the same number: the method does not move here."
    return None


def _is_tie_of_counts(reading: Reading) -> bool:
    """Counts and row numbers carry no rounding, and neither does a number that the claim spells out."""
    sides = zip((reading.left, reading.right), reading.relation.args)
    exact = all(isinstance(value, int | np.integer) or side.op == "number" for value, side in sides)
    return exact and reading.truth is Truth.TIED and reading.left == reading.right


def _stands_still(finding: Finding) -> bool:
    """A strict relation fails exactly, at a null step that is not the end of the run."""
    assert finding.tied is not None
    reading, k = finding.tied.reading, finding.tied.indices.get("k")
    if reading.truth is not Truth.TIED or k is None or not np.array_equal(reading.left, reading.right):
        return False
    trace = finding.names.trace
    trace.finish()
    here, last = trace.rows[k]["x"], trace.rows[-1]["x"]
    still = k + 1 < len(trace.rows) and np.array_equal(here, trace.rows[k + 1]["x"])
    return bool(still and size_of(here - last) > 1e12 * FLOAT_ERROR * size_of(last))
