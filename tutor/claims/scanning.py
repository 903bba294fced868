"""A claim read along one case in floats or in long numbers, with an estimate of their errors."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.claims.finding import Finding
from tutor.claims.measures import Unmeasured, measure
from tutor.claims.memo import by_identity
from tutor.claims.monitor import Instance, index_choices
from tutor.claims.noise import Noise, RangeWatch, run_noise, size_of
from tutor.claims.run_names import NoSuchIndex, RunNames, keys_of
from tutor.claims.statement import Statement
from tutor.claims.subject import FREE, Subject
from tutor.claims.truth.one_sided import EXTREMA
from tutor.claims.truth.rounded import Reading, Truth, Undefined, judge_statement, sides_of
from tutor.errors import InputError
from tutor.language import Unavailable
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.numerics.tolerances import HALF_DIGITS, PRECISE_CLEAR, ROUGH
from tutor.problems import Problem

WHOLE_RUN = 600
# A family's run is read at every k up to this one, and then at pairs of neighbours that lie ever further apart.
EVERY_ITERATION, SPACING = 40, 1.15


@by_identity
def words_of(statement: Statement) -> frozenset[str]:
    """The names and the functions that it uses, with those inside what is measured."""
    parts = (*statement.parts, *statement.measured.values())
    return frozenset(word for part in parts for word in (*part.names(), *part.calls()))


@by_identity
def _keys(statement: Statement) -> tuple[str, ...]:
    keys = tuple(dict.fromkeys(key for part in statement.parts for key in keys_of(part)))
    return keys + ("hess()",) * ("grad()" in keys)  # to solve ∇f(x) = 0


def scope_of(statement: Statement, names: Mapping[str, Any]) -> dict[str, Any]:
    return {key: names[key] for key in _keys(statement) if key in names} if names else {}


def free_part(finding: Finding) -> dict[str, Any]:
    return {name[len(FREE) :]: value for name, value in finding.parameters.items() if name.startswith(FREE)}


class Scan:
    """Fills in a finding. `problem` is the finding's own, in this arithmetic."""

    def __init__(self, subject: Subject, finding: Finding, problem: Problem | None, arithmetic: Arithmetic) -> None:
        self.subject, self.finding, self.problem, self.arithmetic = subject, finding, problem, arithmetic
        self.statement, self.scope, self.range = subject.statement, dict[str, Any](), RangeWatch()
        self.noise = Noise()

    def run(self, horizon: int, only: Mapping[str, int] | None = None, thorough: bool = False) -> Finding:
        finding, measured = self.finding, self.statement.measured
        asymptotic = self.arithmetic is not FLOATS and any(
            node.value in ("rate", "order") for node in measured.values()
        )
        horizon, tol = max(horizon, WHOLE_RUN if measured else 0), PRECISE_CLEAR if asymptotic else None
        try:
            finding.names = self.subject.names(self.problem, horizon, self.arithmetic, tol)
        except InputError as error:
            finding.obstacle = str(error)
            return finding
        self.noise = self._noise(thorough)
        try:
            self._fill_scope()
            with self.range:
                if only is None and len(self.statement.indices) == 1:
                    self._along_run(self.statement.indices[0])
                else:
                    all(map(self._take, [dict(only)] if only is not None else self._choices()))
        except Unmeasured:
            finding.obstacle = "the runs were too short to measure " + " and ".join(measured)
        except Unavailable as error:
            finding.obstacle = f"{error} for these problems"
        return finding

    def _noise(self, thorough: bool) -> Noise:
        names, problem, accuracy = self.finding.names, self.problem, self.subject.claim.accuracy
        if isinstance(names, RunNames):
            noise = run_noise(names, accuracy)
        else:
            is_known = problem is None or (
                "xstar" in problem.stated if self.arithmetic is FLOATS else solution_of(problem).is_refined
            )
            noise = Noise(self.arithmetic, problem, solved=not is_known)
            noise.rounding = max(noise.rounding, accuracy or 0)
        if words_of(self.statement) & EXTREMA:
            noise.rounding = max(noise.rounding, 10 * HALF_DIGITS)
        noise.thorough = thorough
        return noise

    def _fill_scope(self) -> None:
        finding, noise, scope = self.finding, self.noise, scope_of(self.statement, self.finding.names)
        for name, node in self.statement.measured.items():
            scope[name], ends = measure(node, finding.names, noise.accuracy)
            noise.ranges = {**noise.ranges, name: ends} if ends else noise.ranges
        values = self.subject.free.complete(free_part(finding), scope, self.arithmetic)
        self.scope, finding.values = scope | values, values | {name: scope[name] for name in self.statement.measured}

    def _along_run(self, index: str) -> None:
        finding, trace, before = self.finding, self.finding.names.trace, -1
        for k in self._iterations(trace):
            if not self._take({index: k}):
                if finding.broken:  # one that was passed over may have been the first
                    all(self._take({index: earlier}) for earlier in range(before + 1, k))
                break
            before = k

    def _iterations(self, trace: Any) -> Iterator[int]:
        k, due, is_thinned = 0, EVERY_ITERATION, not self.subject.has_one_case
        named = _named_iterations(self.statement) if is_thinned else ()
        while trace.reach_iteration(k):
            yield k
            k += 1
            if is_thinned and k > due + 1:
                due = int(k * SPACING)
                ahead = min([due, *(at for at in named if at >= k)])
                k = ahead if trace.reach_iteration(ahead) else max(k, len(trace.rows) - 3)

    def _choices(self) -> Iterator[dict[str, int]]:
        statement = self.statement
        if not statement.indices:
            yield {}
            return
        trace, top = self.finding.names.trace, 0
        while trace.reach_iteration(top) and top < 14:
            yield from index_choices(statement, top)
            top += 1
        # Far-apart pairs in a long run.
        spread = np.unique(np.linspace(0, len(trace.rows) - 1, 4).astype(int)).tolist() if top == 14 else []
        yield from (dict(zip(statement.indices, choice)) for choice in product(spread, repeat=len(statement.indices)))

    def _take(self, indices: dict[str, int]) -> bool:
        """Add one instance to the finding. False if there is no point in going on."""
        self.range.is_exceeded = False
        try:
            reading = judge_statement(self.statement, self.scope | indices, self.noise)
        except NoSuchIndex:
            return True
        except (Undefined, ZeroDivisionError):
            self.finding.undefined += 1
            return True
        if words_of(self.statement) & EXTREMA:  # their search leaves the range of floats on purpose
            self.range.is_exceeded = False
        if self.range.is_exceeded and not reading.assumed and _is_empty_tie(reading):
            self.finding.unresolved += 1
            return True
        if self.subject.free.equations and not reading.assumed and self._is_far_from_solved(indices):
            self.finding.unresolved += 1
            return True
        self.finding.add(Instance(indices, reading))
        if reading.assumed:
            return not indices.keys().isdisjoint(_names_in(reading.relation))
        return reading.truth is not Truth.FALSE

    def _is_far_from_solved(self, indices: dict[str, int]) -> bool:
        """Near x = 1e13, rounding could explain any value of sin(x), but that does not make it 1."""
        sides = (sides_of(equation, self.scope | indices, self.arithmetic) for equation in self.subject.free.equations)
        sizes = ((size_of(left * 1 - right * 1), min(size_of(left * 1), size_of(right * 1))) for left, right in sides)
        return any(0 < ROUGH * size < gap for gap, size in sizes)


@by_identity
def _names_in(relation: Any) -> list[str]:
    return relation.names()


@by_identity
def _named_iterations(statement: Statement) -> list[int]:
    """Those beside a whole number that the claim spells out, such as the 100 of "k = 100"."""
    numbers = (node.value for part in statement.parts for node in part.walk() if node.op == "number")
    return sorted({int(number) + shift for number in numbers if number % 1 == 0 for shift in (-1, 0, 1)})


def _is_empty_tie(reading: Reading) -> bool:
    """Both sides have overflowed, or both have underflowed."""
    is_tie = reading.truth in (Truth.TIED, Truth.TIGHT)
    return is_tie and all(np.all((side == 0) | (abs(side * 1) == np.inf)) for side in (reading.left, reading.right))
