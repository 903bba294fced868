"""The search for a feasible curve on which f falls without bound, as −x does over y ≥ x², which holds no such ray.

One unknown sets off, as t or as 1/t. Then the first constraint that fails for large t is mended by another unknown,
which grows at some rate or is solved for, and so on; and likewise f, if it does not fall. Every test is exact.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import ctx

from tutor.certificates.unboundedness.limits import Curve, Limit
from tutor.certificates.unboundedness.ray_check import BITS
from tutor.language import listed, show_number, show_value
from tutor.language.graph.program import Program
from tutor.language.graph.translation import in_arithmetic, work_of
from tutor.language.growth import GROWTHS
from tutor.language.intervals import INTERVALS
from tutor.language.printing import show_name
from tutor.numerics.ball import Undecided
from tutor.numerics.decimals import decimal
from tutor.numerics.growth import Growth, T
from tutor.numerics.interval import Interval, is_infinite
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Problem, Quadratic
from tutor.problems.convexity import box_of
from tutor.problems.exact_graph import graph_of
from tutor.trace import Halt, Status, Vector

_WORK = 12_000  # operations on single numbers, for the whole search
_OBJECTIVE = -1
_POWERS = [*map(Fraction, ("1/4", "1/3", "1/2", "2/3", "1", "3/2", "2", "3", "4"))]
_WIDE = 2**128  # a coefficient is sought between this and its reciprocal


class Choice(NamedTuple):
    """An unknown is given a `value`, or else is solved from the constraint `row`."""

    unknown: int
    text: str
    value: Growth | None = None
    row: int = _OBJECTIVE


Plan = tuple[Choice, ...]


def curve_verdict(problem: Problem, x: Vector) -> Halt | None:
    """The verdict `unbounded`, if the search finds a curve. Unknowns that play no part stay as they are in x."""
    rows, n = problem.constraints, problem.n
    if n * (len(rows) + 1) > _WORK // 5 or not np.isfinite(x).all():
        return None
    functions = {i: rows.curved.get(i) or Quadratic.linear(rows.matrix[i], -rows.rhs[i]) for i in range(len(rows))}
    graphs = {i: graph_of(f, n, with_eigenvalues=True) for i, f in {**functions, _OBJECTIVE: problem.objective}.items()}
    known = {i: graph for i, graph in graphs.items() if graph is not None}
    if len(known) < len(graphs) or sum(map(work_of, known.values())) > _WORK // 4:
        return None
    with ctx.workprec(BITS):
        search = _Search(problem, {i: Limit(graph, n) for i, graph in known.items()}, x)
        if search.has_lower_bound() or (plan := search.run()) is None:
            return None
    rest = f" Every other unknown stays as it is at {show_value(x + 0.0, 4)}." * (len(plan) < n)
    curve = listed([choice.text for choice in plan], most=n)
    return Halt(
        Status.UNBOUNDED,
        f"The objective improves without bound as t → ∞ on the curve with {curve}"
        f"{', which is feasible for all large t' * bool(rows)}.{rest}",
    )


class _Search:
    def __init__(self, problem: Problem, limits: dict[int, Limit], x: Vector) -> None:
        self.problem, self.limits, self.f, self.x, self.left = problem, limits, limits[_OBJECTIVE], x, _WORK
        self.box = box_of(problem.constraints, [problem.objective, *problem.constraints.curved.values()])
        self.start = [Growth.of(decimal(value)) for value in x]
        self.names = [*map(show_name, problem.variables)]

    def has_lower_bound(self) -> bool:
        if self.f.is_enclosed:
            return False
        sides = np.array([Interval.between(*ends) for ends in zip(*self.box)], dtype=object)
        with suppress(Undecided):
            return not is_infinite(Program([in_arithmetic(self.f.graph, INTERVALS)])(sides)[0].low)
        return False

    def run(self) -> Plan | None:
        """Each plan is followed by its first mending. The other mendings wait until every departure has been tried."""
        waiting = deque([self._first_plans()])
        while waiting and self.left > 0:
            if (plan := next(waiting[0], None)) is None:
                waiting.popleft()
            while plan and (curve := self._curve(plan)) is not None:
                solved = {choice.row for choice in plan if choice.value is None}
                failing = next((i for i in self.limits if i not in solved and not self._is_met(i, curve)), None)
                if failing is None:
                    return plan
                waiting.append(self._mended(plan, curve, failing))
                plan = next(waiting[-1], None)
        return None

    def _first_plans(self) -> Iterator[Plan]:
        """Those on which f falls from the outset come first."""
        later = []
        for plan in ((choice,) for j in range(self.problem.n) for choice in self._departures(j) if self.left > 0):
            if self._is_met(_OBJECTIVE, self._curve(plan)):
                yield plan
            else:
                later.append(plan)
        yield from later

    def _is_met(self, i: int, curve: Curve | None) -> bool:
        self.left -= self.limits[i].work
        if curve is None:
            return False
        return (
            self.f.falls(curve)
            if i == _OBJECTIVE
            else self.limits[i].holds(curve, self.problem.constraints.is_equality[i])
        )

    def _mended(self, plan: Plan, curve: Curve, i: int) -> Iterator[Plan]:
        """Longer plans under which the constraint i holds, or f falls."""
        degrees, taken = self.limits[i].degrees, {choice.unknown for choice in plan}
        is_equality = i != _OBJECTIVE and self.problem.constraints.is_equality[i]
        for j in sorted(degrees.keys() - taken, key=lambda j: (degrees[j], j)):
            if self.left <= 0:
                return
            if i != _OBJECTIVE and (degrees[j] == 1 or is_equality):
                label = self.problem.constraints.labels[i]
                yield from self._with_solved(plan, Choice(j, f"{self.names[j]} such that {label} is active", None, i))
            found = 0
            for choice in () if is_equality else self._values(j, curve, i):
                if self.left > 0 and found < 2 and self._is_met(i, _with(curve, j, choice.value)):
                    found += 1
                    yield (*plan, choice)

    def _with_solved(self, plan: Plan, new: Choice) -> Iterator[Plan]:
        """Unknowns are solved for in turn, so none may appear in an earlier one's constraint."""
        for place in range(len(plan), -1, -1):
            order = [choice for choice in (*plan[:place], new, *plan[place:]) if choice.value is None]
            if not any(b.unknown in self.limits[a.row].degrees for k, a in enumerate(order) for b in order[k + 1 :]):
                yield (*plan[:place], new, *plan[place:])
                return

    def _departures(self, j: int) -> Iterator[Choice]:
        yield from self._growing(j, [("t", T)])
        yield from self._approaching(j, "1/t", 1 / T)

    def _growing(self, j: int, rates: list[tuple[str, Growth]]) -> Iterator[Choice]:
        for text, rate in rates:
            if self.box.high[j] == np.inf:
                yield Choice(j, f"{self.names[j]} = {text}", rate)
            if self.box.low[j] == -np.inf:
                yield Choice(j, f"{self.names[j]} = −{text}", -rate)

    def _approaching(self, j: int, text: str, gap: Growth) -> Iterator[Choice]:
        """A pole is likely at 0, or at the edge of the domain."""
        low, high = self.box.low[j], self.box.high[j]
        for end in dict.fromkeys(end for end in (low, high, 0.0) if np.isfinite(end) and low <= end <= high):
            for sign, mark in [(1, "+")] * bool(end < high) + [(-1, "−")] * bool(end > low):
                written = f"{show_number(end)} {mark} {text}" if end else f"{mark.strip('+')}{text}"
                yield Choice(j, f"{self.names[j]} = {written}", decimal(end) + sign * gap)

    def _values(self, j: int, curve: Curve, i: int) -> Iterator[Choice]:
        slow = GROWTHS.elementary("ln", GROWTHS.elementary("ln", T))
        rates = [("t", T), ("t³", T * T * T), ("exp(t²)", GROWTHS.elementary("exp", T * T)), ("ln ln t", slow)]
        yield from self._growing(j, rates)
        yield from self._approaching(j, "exp(−t)", GROWTHS.elementary("exp", -T))
        yield from (Choice(j, f"{self.names[j]} = {show_number(v, 12)}", Growth.of(decimal(v))) for v in self._near(j))
        with suppress(Undecided):  # if the function is quadratic in this unknown, the vertex is its best place
            self.left -= 4 * self.limits[i].work
            at_zero, at_one = (self.limits[i].slope(_with(curve, j, Growth.of(z)), j) for z in (0, 1))
            what = "the objective" if i == _OBJECTIVE else self.problem.constraints.labels[i]
            yield Choice(j, f"{self.names[j]} chosen to suit {what}", at_zero / (at_zero - at_one))

    def _near(self, j: int) -> list[float]:
        """A start on the edge of a constraint may be just outside it."""
        z = float(self.x[j])
        return [0.0, *(z * (1 + share) for share in (-AGREEMENT, AGREEMENT, -0.5, 1))] if z else [-1.0, 1.0]

    def _curve(self, plan: Plan) -> Curve | None:
        curve: Curve = self.start
        for choice in sorted(plan, key=lambda choice: choice.value is None):
            value = self._root(self.limits[choice.row], curve, choice.unknown) if choice.value is None else choice.value
            if value is None:
                return None
            curve = _with(curve, choice.unknown, value)
        return curve

    def _root(self, c: Limit, curve: Curve, j: int) -> Growth | None:
        """An enclosure of an xⱼ(t) at which c is exactly 0."""
        if c.degrees[j] > 1:
            return self._bracketed_root(c, curve, j) if c.is_continuous else None
        self.left -= 3 * c.work
        with suppress(Undecided):
            at_zero = _with(curve, j, Growth.of(0))
            return None if (rest := c(at_zero)) is None else -rest / c.slope(at_zero, j)
        return None

    def _bracketed_root(self, c: Limit, curve: Curve, j: int) -> Growth | None:
        """By the intermediate value theorem, between two multiples of one power of t at which c has opposite signs."""

        def sign(size: Fraction, scale: Growth) -> int | None:
            self.left -= c.work
            signs = c.signs(_with(curve, j, size * scale))
            return signs.pop() if len(signs) == 1 else None

        wide = [Fraction(-_WIDE), Fraction(-1, _WIDE), Fraction(1, _WIDE), Fraction(_WIDE)]
        steady = sorted({*wide, decimal(self.x[j]), *map(decimal, self._near(j))})
        powers = (T.power(side * p) for side in (1, -1) for p in _POWERS)
        for sizes, scale in ((steady, Growth.of(1)), *((wide, power) for power in powers)):
            signs = [sign(size, scale) for size in sizes]
            for (low, first), (high, last) in pairwise(zip(sizes, signs)):
                if first and last and first != last and low * high > 0:
                    for _ in range(24):
                        middle = decimal(float(low) * float(high / low) ** 0.5)
                        if (found := sign(middle, scale)) == 0:
                            return middle * scale
                        if found is None:
                            break
                        low, high = (middle, high) if found == first else (low, middle)
                    root = scale * Interval.between(low, high)
                    if c(_with(curve, j, root)) is not None:  # so c is defined, and continuous, all the way between
                        return root
        return None


def _with(curve: Curve, j: int, value: Growth | None) -> Curve:
    assert value is not None
    return [*curve[:j], value, *curve[j + 1 :]]
