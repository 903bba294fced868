"""The dual of the worst-case SDP, with multipliers that are polynomials in the constants."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import clarabel
import numpy as np
from flint import fmpq, fmpq_mat
from scipy import sparse

from tutor.numerics.tolerances import CLEAR, HALF_DIGITS, NEGLIGIBLE, ROUGH
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.ratios import MOST_SYMBOLS, RING, ZERO, K, Point, Ratio, as_fraction, monomial
from tutor.trace import Matrix, Vector
from tutor.work_meter import spend

# The room that is asked for where there is some, and the pull towards small coefficients that picks one solution.
ROOM, PULL = 0.01, CLEAR
Fixed = Mapping[int, Fraction]


class Term(NamedTuple):
    """An unknown times a form. The unknown is taken at the iteration `at`, if that is not k."""

    unknown: int
    form: Form
    at: Ratio | None = None


@dataclass(frozen=True)
class Unknown:
    """A `signed` one must not be negative. Its polynomial has these `symbols`, up to this `degree`."""

    signed: bool
    symbols: tuple[int, ...] = ()
    degree: int = 0

    def monomials(self) -> Iterator[tuple[int, ...]]:
        for powers in sorted(product(range(self.degree + 1), repeat=len(self.symbols)), key=sum):
            if sum(powers) <= self.degree:
                yield tuple(dict(zip(self.symbols, powers)).get(i, 0) for i in range(MOST_SYMBOLS))


class Solution(NamedTuple):
    """`shortfall` is what must be added to each multiplier and eigenvalue to bring it to 0."""

    shortfall: float
    values: Vector

    @property
    def is_feasible(self) -> bool:
        return self.shortfall < 10 * HALF_DIGITS

    def is_as_good_as(self, other: Solution) -> bool:
        """Moving a coefficient by δ may cost only δ², so this asks for all the accuracy that the solver has."""
        return self.is_feasible and self.shortfall < max(CLEAR * 10, 4 * other.shortfall)


class Program:
    """In each of the `sums`, the values must cancel and the inner products must make a sum of squares.

    The first holds exactly, and the second at the `samples`. The `origin` vectors are taken to be 0. Unknown 0
    multiplies the goal. A column is one coefficient of one unknown.
    """

    def __init__(
        self,
        unknowns: Mapping[int, Unknown],
        sums: Sequence[Sequence[Term]],
        samples: Sequence[Point],
        origin: set[int],
    ) -> None:
        self.columns = [(j, powers) for j, unknown in unknowns.items() for powers in unknown.monomials()]
        self.of_unknown = {j: [c for c, (own, _) in enumerate(self.columns) if own == j] for j in unknowns}
        self._rows: list[dict[int, Any]] = []
        self._blocks: list[tuple[int, Matrix]] = []
        for terms in sums:
            terms = [term for term in terms if term.unknown in unknowns]
            keys = {key for term in terms for key in term.form if not origin.intersection(key)}
            squared = sorted(key[0] for key in keys if len(key) == 2 and key[0] == key[1])
            # A vector without a square can have no product with another either.
            for key in sorted(key for key in keys if len(key) < 2 or not set(key) <= set(squared)):
                self._rows += self._cancelling(terms, key)
            moves = any(
                K in term.form.symbols or (term.at is None and K in unknowns[term.unknown].symbols) for term in terms
            )
            points = samples if moves else dict.fromkeys((samples[0][K], *point[1:]) for point in samples)
            self._blocks += [(len(squared), self._block(terms, squared, point)) for point in points if squared]
        signs = [self._values(j, point) for j, unknown in unknowns.items() if unknown.signed for point in samples]
        self._signs = np.unique([row / abs(row).max() for row in signs], axis=0)
        self._size = np.mean([row / abs(row).max() for row in signs[: len(samples)]], axis=0)

    def _cancelling(self, terms: Sequence[Term], key: tuple[int, ...]) -> list[dict[int, Any]]:
        """The linear equations that say that this entry of the sum is the zero polynomial."""
        present, common = [term for term in terms if key in term.form], RING.constant(1)
        for term in present:
            common *= term.form[key].bottom / common.gcd(term.form[key].bottom)
        rows: dict[Any, dict[int, Any]] = {}
        for term in present:
            weight = term.form[key].top * (common / term.form[key].bottom)
            for column in self.of_unknown[term.unknown]:
                factor = monomial(self.columns[column][1]).replaced({} if term.at is None else {K: term.at})
                for powers, value in (weight * factor.top).terms():
                    row = rows.setdefault(powers, {})
                    row[column] = row.get(column, 0) + value
        return list(rows.values())

    def _values(self, unknown: int, point: Point) -> Vector:
        row, own = np.zeros(len(self.columns)), self.of_unknown[unknown]
        row[own] = np.prod(np.array(list(map(float, point))) ** [self.columns[column][1] for column in own], axis=1)
        return row

    def _block(self, terms: Sequence[Term], axes: Sequence[int], point: Point) -> Matrix:
        """The upper triangle of the matrix by columns, as Clarabel takes it, for each coefficient."""
        pairs = [(axes[i], axes[j]) for j in range(len(axes)) for i in range(j + 1)]
        place, block = {pair: row for row, pair in enumerate(pairs)}, np.zeros((len(pairs), len(self.columns)))
        for unknown, form, at in terms:
            entries, own = np.zeros(len(pairs)), self.of_unknown[unknown]
            for key in form.keys() & place.keys():
                entries[place[key]] = float(form[key].at(point)) / (1 if key[0] == key[1] else np.sqrt(2))
            where = point if at is None else (at.at(point), *point[1:])
            block[:, own] += np.outer(entries, self._values(unknown, where)[own])
        spend(10 * sum(len(term.form) for term in terms))
        degree = max(powers[K] for _, powers in self.columns)
        return block / (1 + float(point[K])) ** degree

    def implied(self, fixed: Fixed) -> tuple[dict[int, Fraction], Matrix] | None:
        """All the coefficients that the equations settle once these are fixed, and the equations that are left, with
        the right side last. None if they cannot be met."""
        free = [column for column in range(len(self.columns)) if column not in fixed]
        place, matrix = {column: i for i, column in enumerate(free)}, fmpq_mat(len(self._rows), len(free) + 1)
        for i, row in enumerate(self._rows):
            for column, weight in row.items():
                if column in place:
                    matrix[i, place[column]] = weight
                elif value := fixed[column]:
                    matrix[i, len(free)] -= weight * fmpq(value.numerator, value.denominator)
        reduced, rank = matrix.rref()
        settled, left = dict(fixed), np.zeros((0, len(self.columns) + 1))
        for row in reduced.tolist()[:rank]:
            used = [i for i in range(len(free)) if row[i]]
            if not used:
                return None
            if len(used) == 1:
                settled[free[used[0]]] = as_fraction(row[-1])
            else:
                left = np.vstack([left, np.zeros(len(self.columns) + 1)])
                left[-1, [*(free[i] for i in used), -1]] = [float(row[i]) for i in (*used, -1)]
        return settled, left

    def extreme(self, unknown: int, side: int) -> float | None:
        """The least value of a constant unknown, or with side −1 the greatest."""
        [column], signs = self.of_unknown[unknown], len(self._signs)
        if (implied := self.implied({0: Fraction(1)})) is None:
            return None
        settled, equations = implied
        rows = [np.eye(1, len(self.columns), c)[0] for c in settled]
        A = np.vstack([*rows, equations[:, :-1], self._signs, *(block for _, block in self._blocks)])
        b = np.concatenate([list(map(float, settled.values())), equations[:, -1]])
        cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(signs), *self._cones]
        found = minimise(side * np.eye(1, len(self.columns), column)[0], -A, -np.pad(b, (0, len(A) - len(b))), cones)
        return None if found is None else float(found[column])

    @property
    def _cones(self) -> list[Any]:
        return [clarabel.PSDTriangleConeT(size) for size, _ in self._blocks]

    def solve(self, fixed: Fixed, costs: Mapping[int, float] | None = None) -> Solution:
        """With the least shortfall; and among such, with `costs`, the cheapest use of the signed unknowns.

        Until some coefficient that is not 0 is fixed, the multiplier of the goal is held at 1 on average.
        """
        if (implied := self.implied(fixed)) is None:
            return Solution(np.inf, np.zeros(len(self.columns)))
        (settled, equations), values = implied, np.zeros(len(self.columns))
        values[list(settled)] = list(map(float, settled.values()))
        free = [column for column in range(len(self.columns)) if column not in settled]
        if not values.any():
            equations = np.vstack([equations, [*self._size, 1]])
        signs = self._signs[self._signs[:, free].any(axis=1) | (self._signs @ values < -NEGLIGIBLE)]
        linear = np.vstack([equations[:, :-1], signs, np.zeros(len(values)), *(block for _, block in self._blocks)])
        identity = [float(i == j) for size, _ in self._blocks for j in range(size) for i in range(j + 1)]
        lift = np.concatenate([np.zeros(len(equations)), np.ones(len(signs) + 1), identity])
        b = linear @ values
        b[: len(equations)] -= equations[:, -1]
        b[len(equations) + len(signs)] = 0 if costs else ROOM
        cost = np.zeros(len(values))
        for unknown, price in (costs or {}).items():
            cost[self.of_unknown[unknown]] = ROUGH * price * self._signs[:, self.of_unknown[unknown]].mean(axis=0)
        cost *= len(costs or ())
        cones = [clarabel.ZeroConeT(len(equations)), clarabel.NonnegativeConeT(len(signs) + 1), *self._cones]
        found = minimise(np.append(cost[free], 1), -np.column_stack([linear[:, free], lift]), b, cones, PULL)
        if found is None:
            return Solution(np.inf, values)
        values[free] = found[:-1]
        return Solution(found[-1], values)

    def polynomials(self, values: Fixed) -> dict[int, Ratio]:
        return {
            unknown: sum((Ratio(values[c]) * monomial(self.columns[c][1]) for c in columns if values[c]), ZERO)
            for unknown, columns in self.of_unknown.items()
        }


def minimise(cost: Vector, A: Matrix, b: Vector, cones: list[Any], pull: float = 0.0) -> Vector | None:
    """With b − A z in the cones."""
    matrix = sparse.csc_matrix(A)
    spend(1500 + 6 * matrix.nnz + 20 * len(b))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, 60
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = NEGLIGIBLE
    settings.chordal_decomposition_enable = False
    curvature = sparse.diags(np.append(np.full(len(cost) - 1, pull), 0), format="csc")
    solution = clarabel.DefaultSolver(curvature, cost, matrix, b, cones, settings).solve()
    found = np.array(solution.x)
    is_close = max(solution.r_prim, solution.r_dual) < ROUGH and "Infeasible" not in str(solution.status)
    return found if is_close and np.isfinite(found).all() else None
