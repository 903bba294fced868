"""A form as a weighted sum of premises. An LP chooses them at one value of the constants, and then the weights are
found as formulas, and their signs are tried at all the draws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tutor.numerics.tolerances import HALF_DIGITS
from tutor.proofs.finding.algebra.constants import Sign
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.ratios import ZERO, Point, Ratio
from tutor.proofs.finding.linear.numbers import Numbers
from tutor.proofs.finding.linear.setting import Premise
from tutor.work_meter import spend

MOST_DRAWS = 6
_PER_PROGRAM, _PER_COLUMN = 2500, 60


@dataclass(frozen=True)
class Sum:
    """Without `weights`, these premises seem to suffice everywhere, but no one formula for the weights does."""

    premises: tuple[Premise, ...]
    weights: Mapping[Premise, Ratio] | None


class Weighing:
    """`prices` has what a line costs. A premise with a `reward` is to get as large a weight as it can, or as small."""

    def __init__(self, numbers: Numbers, target: Form, rewards: Mapping[Premise, float] | None = None) -> None:
        self.numbers, self.target, self.rewards = numbers, target, rewards or {}
        self._floats: dict[tuple[int, int], dict[Any, float]] = {}
        self._points: dict[int, tuple[Point, int]] = {}

    def find(self, prices: Mapping[Premise, float]) -> Sum | None:
        """Each LP after the first is solved where the formulas so far fail."""
        tried: dict[Premise, None] = {}
        open_draws = np.flatnonzero(self.numbers.allowed)
        for _ in range(MOST_DRAWS):
            if (chosen := self._fewest(prices, draw := int(open_draws[0]))) is None:
                return None
            tried |= dict.fromkeys(chosen)
            weights, left = self._exact(chosen, draw)
            failures = self.numbers.failures([*(Sign(value, "=") for value in left.values()), *signs_of(weights)])
            if not len(failures):
                return Sum(tuple(weights), weights)
            if not len(open_draws := np.intersect1d(open_draws[1:], failures)):
                return Sum(tuple(tried), None)
        return None

    def _at(self, form: Form, draw: int) -> dict[Any, float]:
        if (key := (id(form), draw)) not in self._floats:
            self._floats[key] = {unknown: self._float(weight, draw) for unknown, weight in form.items()}
        return self._floats[key]

    def _float(self, value: Ratio, draw: int) -> float:
        if draw not in self._points or not value.symbols <= set(range(self._points[draw][1])):
            self._points[draw] = self.numbers.point(draw), len(self.numbers.names)
        try:
            return float(value.at(self._points[draw][0]))
        except (ZeroDivisionError, OverflowError):
            return np.nan

    def _solve(self, prices: Mapping[Premise, float], draw: int) -> list[Premise] | None:
        from scipy.optimize import linprog

        spend(_PER_PROGRAM + _PER_COLUMN * len(prices))
        target = self._at(self.target, draw)
        signed = [(p, side) for p in (*self.rewards, *prices) for side in (1, -1)[: 1 + p.is_equation]]
        columns = [self._at(premise.form, draw) for premise, _ in signed]
        rows = {key: i for i, key in enumerate(dict.fromkeys(key for column in columns for key in column))}
        if not target.keys() <= rows.keys():
            return None
        A = np.zeros((len(rows), len(columns)))
        for j, (column, (_, side)) in enumerate(zip(columns, signed)):
            A[[rows[key] for key in column], j] = [side * value for value in column.values()]
        b = np.array([target.get(key, 0.0) for key in rows])
        if not (np.isfinite(A).all() and np.isfinite(b).all()):
            return None
        sizes = abs(A).max(axis=0)
        costs = [-self.rewards[p] if p in self.rewards else prices[p] * size for (p, _), size in zip(signed, sizes)]
        found = linprog(costs, A_eq=A, b_eq=b, method="highs-ds")
        if found.status:
            return None
        used = found.x * sizes > HALF_DIGITS * abs(b).max(initial=0)
        chosen = [premise for (premise, _), is_used in zip(signed, used) if is_used]
        return chosen if all(p in chosen for p, reward in self.rewards.items() if reward > 0) else None

    def _fewest(self, prices: Mapping[Premise, float], draw: int) -> list[Premise] | None:
        """The LP makes the weights small, which is not quite to make the lines few."""
        best = self._solve(prices, draw)
        for premise in sorted(best or (), key=lambda p: -prices.get(p, 0)) if not self.rewards else ():
            if best and premise in best and prices[premise] >= 0.5 and len(best) > 1:
                others = {other: price for other, price in prices.items() if other is not premise}
                found = self._solve(others, draw)
                if found is not None and sum(map(prices.__getitem__, found)) < sum(map(prices.__getitem__, best)):
                    best, prices = found, others
        return best

    def _exact(self, chosen: Sequence[Premise], draw: int) -> tuple[dict[Premise, Ratio], Form]:
        """The weights, and what they leave of the target. That may be 0 without looking so, as (√k)² − k does."""
        reduced: list[tuple[Any, Form, Form]] = []

        def eliminate(form: Form, shares: Form) -> tuple[Form, Form]:
            for key, pivot, own in reduced:
                if key in form:
                    factor = form[key] / pivot[key]
                    form, shares = form - pivot.scaled(factor), shares - own.scaled(factor)
            return form, shares

        for i, premise in enumerate(chosen):
            form, shares = eliminate(premise.form, Form({(i,): Ratio(1)}))
            keys = (key for key, weight in form.items() if abs(self._float(weight, draw)) > HALF_DIGITS)
            if (key := min(keys, key=lambda key: len(repr(form[key])), default=None)) is not None:
                reduced.append((key, form, shares))
        left, shares = eliminate(self.target, Form())
        weights = {premise: -shares.get((i,), ZERO) for i, premise in enumerate(chosen)}
        return {premise: weight for premise, weight in weights.items() if weight}, left


def signs_of(weights: Mapping[Premise, Ratio]) -> Iterable[Sign]:
    """The weight of an equation need only be defined."""
    return [Sign(weight**2 if premise.is_equation else weight, ">=") for premise, weight in weights.items()]
