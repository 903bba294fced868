"""One optimization problem, as the user stated it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language import show, show_value
from tutor.problems.constraints import Constraints
from tutor.problems.facts import Facts
from tutor.problems.functions import Function, Quadratic
from tutor.trace import Vector


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `objective` under `constraints`. If the user maximises, `objective` is the negative of theirs.

    `stated` holds what the author vouches for, among m, M, xstar and pstar. A trust-region subproblem has a `radius`,
    and its ball is also its one constraint, ½(‖x‖² − Δ²) ≤ 0.
    `integer` holds the positions of the unknowns that must be whole numbers.
    """

    objective: Function
    variables: tuple[str, ...]
    constraints: Constraints
    start: Vector | None = None
    name: str = "problem"
    maximize: bool = False
    radius: float | None = None
    stated: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    integer: tuple[int, ...] = ()

    @staticmethod
    def of(objective: Function, n: int, constraints: Constraints | None = None, **rest: Any) -> Problem:
        """A problem in the variables x1 … xn."""
        return Problem(objective, numbered_variables(n), constraints or Constraints.of(n), **rest)

    @property
    def n(self) -> int:
        return len(self.variables)

    @property
    def is_qp(self) -> bool:
        """A linear or quadratic objective, convex or not, under linear constraints or none."""
        return isinstance(self.objective, Quadratic) and not self.constraints.curved

    @cached_property
    def facts(self) -> Facts:
        return Facts(self)

    @cached_property
    def x0(self) -> Vector:
        """The user's start, or else a simple point at which every function is defined."""
        if self.start is not None:
            if not self.defined_at(self.start):
                raise InputError(
                    f"the problem is undefined or overflows at the start {show_value(self.start)}. Choose another."
                )
            return self.start
        ramp = np.arange(1.0, self.n + 1)
        levels = (np.full(self.n, level) for level in (0.0, 1.0, 0.5, 1 / (self.n + 1), 2.0, -1.0, 10.0, 1000.0))
        for x in (*levels, ramp, ramp[::-1]):
            if self.defined_at(x):
                return x
        raise InputError("no simple point lies in the problem's domain. Give one with --start.")

    def defined_at(self, x: Vector) -> bool:
        with np.errstate(all="ignore"):
            parts = [self.objective(x), *self.objective.gradient(x), *self.constraints.values(x)]
            return bool(np.isfinite(np.array(parts, dtype=float)).all())

    def in_users_sense(self, f: float) -> float:
        return -f + 0.0 if self.maximize else f

    def describe(self) -> str:
        """The objective, as it was understood."""
        formula = self.objective.formula(self.variables) if self.maximize and self.n <= 12 else None
        if formula is not None:
            return f"maximize {show(formula.args[0] if formula.op == 'neg' else -formula)}"
        text = self.objective.describe(self.variables)
        return f"maximize −({text})" if self.maximize else f"minimize {text}"


def numbered_variables(n: int) -> tuple[str, ...]:
    return tuple(f"x{i}" for i in range(1, n + 1))
