"""A claim tested on one case, in floating point or in 100 digits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from tutor.claims.free_values import Values
from tutor.claims.measures import Unmeasured, measure
from tutor.claims.monitor import Instance, index_choices
from tutor.claims.noise import Noise, run_noise, size_of
from tutor.claims.run_names import NoSuchIndex, RunNames, pick
from tutor.claims.subject import FREE, Subject
from tutor.claims.truth import FLOAT_ERROR, Reading, Truth, Undefined, judge_statement
from tutor.errors import InputError
from tutor.families import Parameters
from tutor.language import Unavailable
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.numerics.tolerances import CLEAR, HALF_DIGITS, PRECISE_CLEAR
from tutor.problems import Problem

WHOLE_RUN = 600
SAFE_MARGIN = 1000
_SOLUTION = {"xstar", "pstar", "fstar"}


@dataclass
class Finding:
    """`broken` is the first instance that fails. `closest` came nearest without a tie, and guides the search.

    `tied` is a tie worth a closer look. `obstacle` says why nothing was tested.
    """

    parameters: Parameters
    problem: Problem | None = None
    values: Values = field(default_factory=dict)
    tested: int = 0
    undefined: int = 0
    broken: Instance | None = None
    closest: Instance | None = None
    tied: Instance | None = None
    missed_by: float = 2.0
    obstacle: str = ""
    names: Any = None

    @property
    def score(self) -> float:
        if best := self.broken or self.closest:
            return best.reading.excess
        return -1.0 if self.tested else -2 - self.missed_by


def examine(
    subject: Subject,
    parameters: Parameters,
    horizon: int | None = None,
    arithmetic: Arithmetic = FLOATS,
    only: Mapping[str, int] | None = None,
    thorough: bool = False,
) -> Finding | None:
    """None if the parameters pick no case, or if the case cannot be had in this arithmetic."""
    problem, statement = subject.build(parameters), subject.statement
    if problem is None and subject.family:
        return None
    finding, used = Finding(parameters, problem), {name for part in _formulas(subject) for name in part.names()}
    if problem and arithmetic is not FLOATS:
        from tutor.claims.precision import precise_problem

        needs_solution = bool(used & _SOLUTION) or subject.algorithm is not None
        if (problem := precise_problem(problem, needs_solution)) is None:
            return None
    horizon = max(horizon or subject.horizon, WHOLE_RUN if statement.measured else 0)
    asymptotic = arithmetic is not FLOATS and any(
        node.value in ("rate", "order") for node in statement.measured.values()
    )
    try:
        names = finding.names = subject.names(problem, horizon, arithmetic, PRECISE_CLEAR if asymptotic else None)
    except InputError as error:
        finding.obstacle = str(error)
        return finding
    noise = _noise(subject, names, problem, arithmetic)
    noise.thorough = thorough
    try:
        scope = pick(names, *statement.parts)
        for name, node in statement.measured.items():
            scope[name], ends = measure(node, names, noise.accuracy)  # type: ignore[arg-type]
            noise.ranges = {**noise.ranges, name: ends} if ends else noise.ranges
        given = {name[len(FREE) :]: value for name, value in parameters.items() if name.startswith(FREE)}
        finding.values = subject.free.complete(given, scope, arithmetic)
        scope |= finding.values
        finding.values = finding.values | {name: scope[name] for name in statement.measured}
        for indices in [dict(only)] if only is not None else _instances(subject, names):
            if not _take(finding, subject, scope, indices, noise):
                break
    except Unmeasured:
        finding.obstacle = "the runs were too short to measure " + " and ".join(statement.measured)
    except Unavailable as error:
        finding.obstacle = f"{error} for these problems"
    return finding


def _formulas(subject: Subject) -> Iterator[Any]:
    yield from subject.statement.parts
    yield from subject.statement.measured.values()


def _noise(subject: Subject, names: Any, problem: Problem | None, arithmetic: Arithmetic) -> Noise:
    if isinstance(names, RunNames):
        noise = run_noise(names, subject.claim.accuracy)
    else:
        solved = problem is not None and "xstar" not in problem.stated
        noise = Noise(arithmetic, problem, solved=solved)
        noise.rounding = max(noise.rounding, subject.claim.accuracy or 0)
    if any(part.calls() & {"sup", "inf"} for part in subject.statement.parts):
        noise.rounding, noise.floor = max(noise.rounding, 10 * HALF_DIGITS), 10 * HALF_DIGITS
    return noise


def _instances(subject: Subject, names: Any) -> Iterator[dict[str, int]]:
    statement = subject.statement
    if not statement.indices:
        yield {}
        return
    top = 0
    while names.trace.reach_iteration(top) and (len(statement.indices) == 1 or top < 14):
        yield from index_choices(statement, top)
        top += 1
    if len(statement.indices) > 1:  # far-apart pairs in a long run
        spread = np.unique(np.linspace(0, len(names.trace.rows) - 1, 4).astype(int)).tolist() if top == 14 else []
        yield from (dict(zip(statement.indices, choice)) for choice in product(spread, repeat=len(statement.indices)))


def _take(finding: Finding, subject: Subject, scope: dict[str, Any], indices: dict[str, int], noise: Noise) -> bool:
    """Add one instance to the finding. False if there is no point in going on."""
    try:
        reading = judge_statement(subject.statement, scope | indices, noise)
    except NoSuchIndex:
        return True
    except (Undefined, ZeroDivisionError):
        finding.undefined += 1
        return True
    if reading.assumed:
        finding.missed_by = min(finding.missed_by, abs(reading.excess))
        return any(name in indices for name in reading.relation.names())
    finding.tested += 1
    instance = Instance(indices, reading)
    if reading.truth is Truth.FALSE:
        finding.broken = instance
    elif reading.truth is Truth.TRUE:
        if finding.closest is None or reading.excess > finding.closest.reading.excess:
            finding.closest = instance
    elif finding.tied is None or suspicion(reading) > suspicion(finding.tied.reading):
        finding.tied = instance
    return finding.broken is None


def suspicion(tie: Reading) -> float:
    """A tie in a strict relation is most suspect, then one that leans the wrong way."""
    return 2.0 if tie.truth is Truth.TIED else tie.excess


def confirm(subject: Subject, suspect: Finding) -> tuple[Finding, str] | None:
    """The violation again, beyond the reach of rounding, with the way that it was confirmed."""
    from tutor.language.precise import PRECISE

    instance = suspect.broken or suspect.tied
    assert instance is not None
    horizon = max([subject.horizon, *(2 * at + 5 for at in instance.indices.values())])
    if subject.algorithm is None or subject.algorithm.precise:
        try:
            again = examine(subject, suspect.parameters, horizon, PRECISE, instance.indices, thorough=True)
        except (TypeError, AttributeError, np.linalg.LinAlgError):  # some part of this case exists only in floats
            again = None
        if again is not None and not again.obstacle:
            if again.tied and again.tied.reading.truth is Truth.TIED and _is_real_tie(subject, again):
                again.broken = again.tied
            return (again, "Confirmed with 100 digits.") if again.broken else None
    again = examine(subject, suspect.parameters, horizon, FLOATS, instance.indices, thorough=True)
    if again and again.broken and again.broken.reading.margin > SAFE_MARGIN:
        return again, f"The violation is more than {SAFE_MARGIN} times what rounding and inner solves could cause."
    if again and again.tied and _is_tie_of_counts(again.tied.reading):
        again.broken = again.tied
        return again, "The two sides are the same whole number."
    if again and again.tied and _stands_still(again):
        again.broken = again.tied
        return again, "The two sides are the same number: the method does not move here."
    return None


def _is_real_tie(subject: Subject, finding: Finding) -> bool:
    """Sides that agree to 100 digits can still differ: 1 + exp(−1000) is more than 1."""
    assert finding.tied is not None
    reading = finding.tied.reading
    if np.all(abs(reading.left) == np.inf):
        return True  # long numbers do not overflow
    size = max(size_of(reading.left), size_of(reading.right), CLEAR)
    if size_of(reading.left - reading.right) > PRECISE_CLEAR * CLEAR * size:
        return False  # the tie comes from a value that is known only roughly
    if subject.claim.on is not None:
        sizes = [size_of(value) for value in finding.values.values()] + [size_of(finding.problem.x0)]  # type: ignore[union-attr]
        return max(sizes) < 50 or finding.problem.objective.quadratic is not None  # type: ignore[union-attr]
    from tutor.claims.exact import sides_are_equal

    return sides_are_equal(reading.relation, finding.values)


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
