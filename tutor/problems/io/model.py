"""An LP or QP as MPS and LP files state it: named rows and columns, each between two bounds."""

from dataclasses import dataclass, field
from itertools import chain
from math import inf

import numpy as np

from tutor.errors import InputError
from tutor.numerics.matrices import from_entries, identity
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.problems.limits import MAX_CONSTRAINTS, MAX_VARIABLES, check_size
from tutor.problems.linear_rows import INFINITE, between
from tutor.problems.problem import Problem

AS_FORMULAS = 'In a problem file, it can be a formula: subject_to = ["x^2 + y^2 <= 1"].'


@dataclass
class Row:
    """lower ≤ Σ entries[j]·xⱼ ≤ upper."""

    name: str
    entries: dict[int, float] = field(default_factory=dict)
    lower: float = -inf
    upper: float = inf


@dataclass
class Model:
    """The objective is ½xᵀPx + Σ cost[j]·xⱼ + constant. `hessian` holds each pair of P once, in either order.

    A variable lies between 0 and ∞ unless `lower` or `upper` has its position.
    """

    columns: dict[str, int] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    cost: dict[int, float] = field(default_factory=dict)
    hessian: dict[tuple[int, int], float] = field(default_factory=dict)
    constant: float = 0.0
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    maximize: bool = False
    notes: list[str] = field(default_factory=list)

    def column(self, name: str) -> int:
        """The variable's position. A new name is a new variable."""
        if name not in self.columns and len(self.columns) == MAX_VARIABLES:
            raise InputError(f"a problem may have {MAX_VARIABLES} variables, and this one has more.")
        return self.columns.setdefault(name, len(self.columns))

    def add(self, row: Row) -> None:
        if len(self.rows) == MAX_CONSTRAINTS:
            raise InputError(f"a problem may have {MAX_CONSTRAINTS} constraints, and this one has more.")
        self.rows.append(row)

    def doubtful_bound(self) -> int | None:
        """A variable with a negative upper bound and no lower one, which programs read in different ways."""
        return next((j for j, upper in self.upper.items() if upper < 0 and j not in self.lower), None)

    def problem(self) -> Problem:
        variables, n, rows = tuple(self.columns), len(self.columns), self.rows
        check_size(n, len(rows))
        A = from_entries(
            np.repeat(np.arange(len(rows)), [len(row.entries) for row in rows]),
            np.fromiter(chain.from_iterable(row.entries for row in rows), int),
            np.fromiter(chain.from_iterable(row.entries.values() for row in rows), float),
            (len(rows), n),
        )
        low, high = np.array([row.lower for row in rows]), np.array([row.upper for row in rows])
        blocks = [
            between(low, A, high, variables, [row.name for row in rows]),
            between(_filled(n, self.lower, 0), identity(n), _filled(n, self.upper, inf), variables, variables),
        ]
        return Problem(
            self._objective(n),
            variables,
            Constraints.stack(n, blocks),
            maximize=self.maximize,
            notes=tuple(self.notes),
            integer=tuple(sorted(self.integer)),
        )

    def _objective(self, n: int) -> Quadratic:
        sign = -1.0 if self.maximize else 1.0
        i, j = np.array(list(self.hessian), dtype=int).reshape(-1, 2).T
        values, off = sign * np.array(list(self.hessian.values())), i != j
        P = from_entries(np.append(i, j[off]), np.append(j, i[off]), np.append(values, values[off]), (n, n))
        return Quadratic(P, sign * _filled(n, self.cost, 0) + 0.0, sign * self.constant + 0.0)


def check_coefficient(value: float, text: str) -> float:
    if not abs(value) < INFINITE:
        raise InputError(f"{text[:40]} is too large here: 1e20 and above stand for infinity.")
    return value


def _filled(n: int, values: dict[int, float], default: float) -> np.ndarray:
    vector = np.full(n, float(default))
    vector[list(values)] = list(values.values())
    return vector
