"""A rigorous enclosure of a supremum in one variable.

Values at points and limits give the lower end. For the upper end, the range is cut into cells, and the cell with the
highest bound is split until that bound meets the lower end, or the work is spent. Then the enclosure is wide, but true.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import count, pairwise
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from tutor.language.extrema.function import Function
from tutor.language.extrema.rational import rational_supremum
from tutor.numerics.ball import Undecided
from tutor.numerics.interval import (
    EMPTY,
    INFINITY,
    MINUS,
    MINUS_INFINITY,
    ONE,
    PLUS,
    UNKNOWN,
    ZERO,
    Defined,
    End,
    Interval,
    greatest,
    is_at_most,
    is_infinite,
    least,
    to_fraction,
)

MOST_BITS = 200


class Enclosure(NamedTuple):
    """`x` is where the lower end is attained or approached. An upper end of +∞ may be the value itself."""

    value: Interval
    x: float = math.nan


class _Cell(NamedTuple):
    """Its ends have been evaluated, so only the inside is in question. `edge` is an end that may be singular.

    Distances are measured from `anchor`, which is the edge unless that is infinite.
    """

    low: End
    high: End
    edge: End = None
    anchor: End = None

    @property
    def side(self) -> int:
        return 1 if is_at_most(self.anchor, self.low) else -1

    @property
    def distance(self) -> Interval:
        """From the anchor to the end that is not the edge."""
        return abs(_point(self.high if self.edge is self.low else self.low) - _point(self.anchor))


def _point(x: End) -> Interval:
    return Interval(x, x)


def _tidy(x: Any) -> End:
    """A point near x, as a fraction unless it is too large or too small for one."""
    x = (+arb(x)).mid()
    return to_fraction(x) if x.is_zero() or arb(2) ** -400 < abs(x) < arb(2) ** 400 else x


def _middle(low: End, high: End) -> End:
    """Halfway, or halfway in scale between ends that differ by orders of magnitude."""
    if low < 0 < high:
        return ZERO
    if low * high > 0 and (abs(low) > 16 * abs(high) or abs(high) > 16 * abs(low)):
        with ctx.workprec(10):
            return _tidy(arb(low * high).sqrt() * (1 if low > 0 else -1))
    return greatest(low, least(high, _tidy((low + high) / 2)))


class BranchAndBound:
    """The supremum is at least `lower`. Outside the cells that are still open, f is at most `upper`."""

    def __init__(self, f: Function, low: Interval, high: Interval, bits: int = MOST_BITS) -> None:
        self.f, self.low, self.high = f, low, high
        self.lower = self.upper = MINUS_INFINITY
        self.x: End = ZERO
        self.is_defined = False
        self.tolerance = arb(2) ** -min(ctx.prec * 3 // 4, bits)
        self._cells: list[tuple[Any, int, End, _Cell]] = []
        self._ticks, self._units = count(), dict[Any, Any]()

    def run(self, guess: Callable[[], float] = lambda: math.nan) -> Enclosure:
        """`guess` looks for a good point, if one is needed."""
        if not (is_ordered := self.low.compared("<=", self.high)):
            return Enclosure(UNKNOWN if is_ordered is None else EMPTY)
        ratio = self.f.branches.only(self.f.formulas[0])
        if ratio and self.low.is_point and self.high.is_point and self.low.low < self.high.high:
            with suppress(Undecided):
                value, x = rational_supremum(ratio, self.low.low, self.high.high)
                return Enclosure(value, float(arb(x)))
        if math.isfinite(at := guess()) and self._is_inside(x := fmpq(*at.as_integer_ratio())):
            self._note(next(self.f.on(_point(x))), x)
        for cell in self._partition():
            self._open(cell)
        while self._cells and not self.f.is_exhausted and not self._is_settled(self._cells[0][2]):
            _, _, bound, cell = heapq.heappop(self._cells)
            if not self._split(cell):
                self.upper = greatest(self.upper, bound)
        return Enclosure(self._result(), float(arb(self.x)))

    def _result(self) -> Interval:
        upper = reduce(greatest, (bound for _, _, bound, _ in self._cells), self.upper)
        if self.lower == INFINITY:
            return PLUS
        if upper == MINUS_INFINITY:
            return MINUS if self.is_defined else EMPTY
        return Interval(self.lower, upper, Defined.EVERYWHERE if self.lower > MINUS_INFINITY else Defined.PERHAPS)

    def _is_settled(self, bound: End) -> bool:
        """An upper end that is +∞ already can fall no more, but the lower end can still rise."""
        level = self.lower if self.upper == INFINITY else self.upper
        return is_at_most(bound, level) or bool(bound <= level + self.tolerance * abs(level))

    def _is_inside(self, x: End) -> bool:
        return is_at_most(self.low.high, x) and is_at_most(x, self.high.low)

    def _is_narrow(self, low: End, high: End) -> bool:
        return bool(high - low <= self.tolerance * greatest(abs(low), abs(high)))

    def _note(self, value: Interval, x: End) -> None:
        """A value that f takes or approaches at x."""
        if (value.is_defined or value.is_infinity) and self._is_inside(x):
            self.is_defined = True
            if not is_at_most(value.low, self.lower):
                self.lower, self.x, self.upper = value.low, x, greatest(self.upper, value.low)

    def _visit(self, x: End) -> tuple[Interval, Iterator[Interval]]:
        """f(x), and its derivatives when they are asked for."""
        derivatives = self.f.on(_point(x))
        self._note(value := next(derivatives), x)
        self.upper = greatest(self.upper, value.high)
        return value, derivatives

    def _unit(self, x: End) -> End:
        return self._units.get(x, ONE) if type(x) is fmpq else ONE

    def _partition(self) -> Iterator[_Cell]:
        """Two cells between each landmark and the next."""
        low, high = self._one_period()
        self._units = self.f.branches.landmarks() or {ZERO: ONE}
        inner = {*self._units, *(to_fraction(end) for end in (self.low.high, self.high.low) if not is_infinite(end))}
        cuts = [low, *sorted(x for x in inner if low < x < high), high]
        for x in (x for x in cuts if not is_infinite(x)):
            self._visit(x)
        for a, b in pairwise(cuts) if low < high else ():
            x = b - 2 * self._unit(b) if is_infinite(a) else a + 2 * self._unit(a) if is_infinite(b) else (a + b) / 2
            self._visit(x)
            yield _Cell(a, x, a, b if is_infinite(a) else a)
            yield _Cell(x, b, b, a if is_infinite(b) else b)

    def _one_period(self) -> tuple[End, End]:
        """The range, or as much of it as a periodic function needs."""
        low, high = self.low.low, self.high.high
        if (period := self.f.period_of_waves()) is not None and self.f.is_made_of_waves():
            start = self.low if self.low.is_bounded else self.high - period if self.high.is_bounded else _point(ZERO)
            low, high = greatest(low, start.low), least(high, (start + period).high)
        for side, end in ((-1, low), (1, high)):
            for limit in self.f.limits_in_phase(period, side) if period is not None and is_infinite(end) else ():
                self._note(limit, end)
        return (low if is_infinite(low) else to_fraction(low)), (high if is_infinite(high) else to_fraction(high))

    def _open(self, cell: _Cell) -> None:
        """Keep what is left of the cell once f and its derivatives have been bounded on it."""
        while True:
            box = Interval(cell.low, cell.high)
            derivatives = self.f.on(box)
            value = next(derivatives)
            bound, is_continuous = value.high, value.defined is Defined.CONTINUOUS
            if self._is_settled(bound):
                break
            slope = next(derivatives) if is_continuous else UNKNOWN
            rises, falls = (not slope.is_empty and test for test in (slope.low >= 0, slope.high <= 0))
            if (rises and not is_infinite(cell.high)) or (falls and not is_infinite(cell.low)):
                return
            if cell.edge is not None and not (is_continuous and box.is_bounded and slope.is_bounded):
                bound = least(bound, self._bound_at_edge(cell))
            if not (box.is_bounded and slope.is_bounded):
                break
            if (found := self._by_derivatives(box, slope, next(derivatives))) is None:
                return
            bound, box = least(bound, found[0]), found[1]
            if not box.high - box.low < (cell.high - cell.low) / 2 or self.f.is_exhausted:
                break
            cell = _Cell(box.low, box.high)
            self._visit(box.low)
            if box.is_point:
                return
            self._visit(box.high)
            if self._is_narrow(box.low, box.high):
                bound = least(bound, next(self.f.on(Interval(box.low, box.high))).high)
                break
        if not is_at_most(bound, self.lower if self.upper == INFINITY else self.upper):
            heapq.heappush(self._cells, ((-arb(bound)).mid(), next(self._ticks), bound, cell))

    def _by_derivatives(self, box: Interval, slope: Interval, bend: Interval) -> tuple[End, Interval] | None:
        """A bound by the mean value theorem, and where f′ may be 0. None if f is highest at an end."""
        is_smooth = slope.is_defined and bend.is_defined
        if is_smooth and bend.low >= 0:
            return None
        x = _point(_middle(box.low, box.high))
        (value, derivatives), offsets = self._visit(x.low), box - x
        if is_smooth and (here := next(derivatives)).is_defined:
            centred = here + bend * offsets
            if centred.low >= 0 or centred.high <= 0:
                return None
            slope = Interval(greatest(slope.low, centred.low), least(slope.high, centred.high))
            if bend.high < 0 and (box := (x - here / bend).within(box.low, box.high)).is_empty:  # interval Newton
                return None
        return (value + slope * offsets).high, box

    def _bound_at_edge(self, cell: _Cell) -> End:
        is_far, distance, unit = is_infinite(cell.edge), cell.distance, self._unit(cell.anchor)
        step = Interval.of(unit if is_far else greatest(unit, (distance * 2).high))
        if not (start := (distance / step if is_far else step / distance).low) > 1:
            return INFINITY
        values, limit = self.f.expanded(cell.anchor, step * cell.side, start, is_far)
        if self._is_inside(cell.low) and self._is_inside(cell.high):
            self._note(limit, cell.edge)
        return values.high

    def _split(self, cell: _Cell) -> bool:
        """Towards an edge the distance is squared, so that any scale is reached in a few steps."""
        if cell.edge is None:
            x = _middle(cell.low, cell.high)
        else:
            distance = cell.distance.high
            with ctx.workprec(10):
                ratio = _tidy(distance / self._unit(cell.anchor))
                step = _tidy(distance * (greatest(ratio, fmpq(2)) if is_infinite(cell.edge) else least(ratio, ONE / 2)))
            x = (_point(cell.anchor) + _point(step) * cell.side).low
        is_narrow = Interval(cell.low, cell.high).is_bounded and self._is_narrow(cell.low, cell.high)
        if is_narrow or not cell.low < x < cell.high:
            return False
        self._visit(x)
        self._open(cell._replace(high=x) if cell.edge is cell.low else _Cell(cell.low, x))
        self._open(cell._replace(low=x) if cell.edge is cell.high else _Cell(x, cell.high))
        return True
