"""A function of one variable, with what can be shown of it on an interval, beside a point and far out."""

import math
from collections.abc import Iterator
from typing import Any

from flint import fmpq

from tutor.language.extrema.bounds import fill_in
from tutor.language.extrema.derivatives import derivative, relative_slope
from tutor.language.extrema.expansions import Expansions, Series
from tutor.language.extrema.expressions import Expression, in_order, make, summands
from tutor.language.extrema.rational import Branches, centred_range
from tutor.language.extrema.scales import CONSTANT, T, Tail, times
from tutor.language.intervals import INTERVALS
from tutor.numerics.interval import End, Interval
from tutor.work_meter import spend

# An operation on series costs about as much as this many on intervals.
_EXPANSION, _PHASES, _MOST_FACTORS = 25, 8, 20
# In operations on intervals, for one supremum. A long formula gets more.
LEAST_WORK, MOST_WORK, _MICROSECONDS = 30_000, 150_000, 8
_WAVES = ("sin", "cos", "tan")


def _is_product(term: Expression) -> bool:
    """Of a few factors that vary."""
    factors = sum(part.op in ("mul", "div") and all(arg.variables for arg in part.args) for part in in_order(term))
    return 0 < factors <= _MOST_FACTORS


class Function:
    """`work` counts the operations that have been spent on it."""

    def __init__(self, body: Expression, variable: Expression) -> None:
        slope = derivative(body, variable)
        self.variable, self.formulas, self.work = variable, (body, slope, derivative(slope, variable)), 0
        terms = [term for term in summands(body) if term.has(variable)]
        if len(terms) == 1 and any(part.op in ("exp", "pow") for part in in_order(body)) and _is_product(terms[0]):
            sharper = make("both", slope, terms[0] * relative_slope(terms[0], variable))
            self.formulas = (body, sharper, self.formulas[2])
        everything = [in_order(formula) for formula in self.formulas]
        self._constants = fill_in((part for parts in everything for part in parts if not part.variables), {})
        self._parts = [[part for part in parts if part.variables] or parts[-1:] for parts in everything]
        self.branches = Branches(self._parts[0], variable, self._constants)
        # Written out, as in exp(−x² + 2x − 1), these would be much too wide.
        sums = ((part, self.branches.only(part)) for part in self._parts[0] if part.op == "add")
        self._polynomials = [(part, r.top) for part, r in sums if r and r.bottom == 1 and r.top.degree() > 1]
        self._waves = [part for part in self._parts[0] if part.op in _WAVES]

    @property
    def is_exhausted(self) -> bool:
        return self.work > min(max(LEAST_WORK, 500 * len(self._parts[0])), MOST_WORK)

    def _count(self, work: int) -> None:
        self.work += work
        spend(_MICROSECONDS * work)

    def on(self, x: Interval) -> Iterator[Interval]:
        """The function, then its first derivative, then its second."""
        known = {**self._constants, id(self.variable): x}
        if x.is_bounded and not x.is_point:
            for part, polynomial in self._polynomials:
                plain = fill_in(in_order(part), known)[id(part)]
                if not (centred := centred_range(polynomial, x).within(plain.low, plain.high)).is_empty:
                    known[id(part)] = Interval(centred.low, centred.high, plain.defined)
        for formula, parts in zip(self.formulas, self._parts):
            before = len(known)
            self._count(len(fill_in(parts, known)) - before + 4)
            yield known[id(formula)]

    def expanded(self, anchor: End, step: Interval, start: End, is_far: bool) -> tuple[Interval, Interval]:
        """The range and the limit along x = anchor + step·t if it `is_far`, or else anchor + step/t, for t ≥ start."""
        terms = [(T if is_far else times(CONSTANT, T, -1), step)]
        if anchor != 0:
            terms.insert(is_far, (CONSTANT, Interval(anchor, anchor)))
        return self._along(Series(tuple(terms)), start, {})

    def _along(self, x: Series, start: End, frozen: dict[int, Any]) -> tuple[Interval, Interval]:
        expansions = Expansions(Tail(start))
        series = expansions.of(self._parts[0], self._constants | frozen | {id(self.variable): x})
        self._count(_EXPANSION * len(self._parts[0]))
        return expansions.range(series), expansions.limit(series)

    def period_of_waves(self) -> Interval | None:
        """One that all the sines, cosines and tangents share."""
        ratios = [self.branches.only(wave.args[0]) for wave in self._waves]
        slopes = [ratio.slope for ratio in ratios if ratio and ratio.slope]
        if not slopes or len(slopes) < len(ratios):
            return None
        common = fmpq(math.gcd(*(int(slope.p) for slope in slopes)), math.lcm(*(int(slope.q) for slope in slopes)))
        return INTERVALS.constant("pi") * 2 / Interval.of(common)

    def is_made_of_waves(self) -> bool:
        """Whether the variable stands only inside them."""
        bare = {id(self.variable)}
        for part in self._parts[0]:
            if part.op == "sup" or (part.op not in _WAVES and any(id(arg) in bare for arg in part.args)):
                bare.add(id(part))
        return id(self.formulas[0]) not in bare

    def limits_in_phase(self, period: Interval, side: int) -> Iterator[Interval]:
        """Along points that are whole periods apart, the waves are constant. So x sin x is seen to have no bound."""
        for phase in range(_PHASES):
            known = fill_in(self._parts[0], {**self._constants, id(self.variable): period * phase / _PHASES})
            frozen = {id(wave): known[id(wave)] for wave in self._waves}
            yield self._along(Series(((T, Interval.of(side)),)), fmpq(2**64), frozen)[1]
