"""One optimization problem, as the user stated it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language import show, show_value
from tutor.numerics.proximal import combined
from tutor.problems import vertices
from tutor.problems.constraints import Constraints
from tutor.problems.convexity import Convexity, box_of, convexity, nonconvexity, nonconvexity_within
from tutor.problems.default_start import into_domain, level_constraint, simple_points
from tutor.problems.functions import Composite, Function
from tutor.problems.notation import Notation
from tutor.trace import Vector

# The multiples of I that are tried as a start, plainest first.
MATRIX_STARTS = (1.0, 0.1, 10.0, 0.01, 100.0, 1e-4, 1e4)
# The letters of formulas for a stated Lipschitz constant of f, and for a stated diameter of the feasible set.
BOUNDS = {"G": "lipschitz", "D": "set_diameter"}


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `objective` under `constraints`. If the user maximises, `objective` is the negative of theirs.

    `stated` holds what the author vouches for, among m, M, xstar, pstar and the BOUNDS. A trust-region subproblem has
    a `radius`, and its ball is also its one constraint, (‖x‖² − Δ²)/(2Δ) ≤ 0.
    `integer` holds the positions of the unknowns that must be whole numbers. A problem that was typed has a
    `notation`. One that stands in for the `original` has that one's variables and constraints first, then its own.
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
    notation: Notation | None = None
    original: Problem | None = None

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
        return self.objective.quadratic is not None and not self.constraints.curved

    @cached_property
    def composite(self) -> Composite | None:
        """The problem as a smooth function plus a penalty with a proximal map, which also keeps the constraints."""
        found = self.objective.composite
        if not (found and self.constraints):
            return found
        penalty = combined([found.penalty, self.constraints.simple_set])
        return None if penalty is None else Composite(found.smooth, penalty)

    @cached_property
    def vertex(self) -> vertices.Oracle | None:
        """From d to a feasible point with the least dᵀx, if f is smooth on a set that is bounded."""
        if (
            (found := self.composite)
            and found.penalty.is_set
            and (simple := vertices.of_simple_set(found.penalty, self.n))
        ):
            return simple
        return vertices.of_polytope(self.constraints) if self.objective.smooth else None

    @property
    def as_stated(self) -> Problem:
        """The user's own problem, also where this one stands in for it."""
        return self.original or self

    @property
    def smooth(self) -> bool:
        return all(f.smooth for f in (self.objective, *self.constraints.curved.values()))

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the user's own unknowns and data."""
        return (*self.notation.shapes, *self.notation.data) if self.notation else ()

    @cached_property
    def facts(self) -> Facts:
        return Facts(self)

    @cached_property
    def x0(self) -> Vector:
        """The user's start, or else a simple point at which every function is defined, and has a slope if needed."""
        if self.start is not None:
            if not self.defined_at(self.start):
                raise InputError(
                    f"the problem is undefined or overflows at the start {show_value(self.start)}. Choose another."
                )
            return self.start
        if (plainest := next(self._simple_points(), None)) is None:
            raise InputError("no simple point lies in the problem's domain. Give one with --start.")
        if not level_constraint(self.constraints, plainest):
            return plainest
        return next((x for x in self._simple_points() if not level_constraint(self.constraints, x)), plainest)

    def _simple_points(self) -> Iterator[Vector]:
        matrices = []
        if self.notation and self.notation.symmetric and not self.original:
            # Phase I cannot see that ln det X needs X ≻ 0, so a multiple of I inside the inequalities comes first.
            matrices = [size * self.notation.identity() for size in MATRIX_STARTS]
            matrices.sort(key=lambda x: not np.all(self.constraints.inequalities.values(x) < 0))
        moved = (into_domain(self.objective, self.constraints, np.full(self.n, level)) for level in (0.0, 1.0))
        return (x for x in chain(matrices, simple_points(self.n), moved) if self.defined_at(x))

    @property
    def start_notes(self) -> tuple[str, ...]:
        """Why the default start is not the plainest point."""
        if self.start is not None or not self.constraints.curved:
            return ()
        if np.array_equal(plainest := next(self._simple_points(), self.x0), self.x0):
            return ()
        label = level_constraint(self.constraints, plainest)
        why = f"{label} is violated at {show_value(plainest)}, and its gradient there is zero or undefined"
        return (f"The start is {show_value(self.x0)}, since {why}.",)

    def defined_at(self, x: Vector) -> bool:
        with np.errstate(all="ignore"):
            parts = np.hstack([self.objective(x), self.objective.gradient(x), self.constraints.values(x)])
            return bool(np.isfinite(parts.astype(float)).all())

    def in_users_sense(self, f: float) -> float:
        return -f + 0.0 if self.maximize else f

    def describe(self) -> str:
        """The objective, as it was understood."""
        if self.notation and self.notation.objective is not None:
            return f"{'maximize' if self.maximize else 'minimize'} {show(self.notation.objective)}"
        formula = self.objective.formula(self.variables) if self.maximize and self.n <= 12 else None
        if formula is not None:
            return f"maximize {show(formula.args[0] if formula.op == 'neg' else -formula)}"
        text = self.objective.describe(self.variables)
        return f"maximize −({text})" if self.maximize else f"minimize {text}"


class Facts:
    """A problem's curvature and convexity. Each is worked out when first asked for, and is None if unknown."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def _bounds(self) -> tuple[float | None, float | None]:
        stated = self.problem.stated
        m, M = (None, None) if {"m", "M"} <= stated.keys() else self.problem.objective.curvature_bounds()
        return stated.get("m", m), stated.get("M", M)

    @property
    def m(self) -> float | None:
        return self._bounds[0]

    @property
    def M(self) -> float | None:
        return self._bounds[1]

    @cached_property
    def of_smooth_part(self) -> tuple[float | None, float | None]:
        """m and M of the problem's `composite` form. What is stated is taken to be about its smooth part."""
        problem = self.problem
        if (parts := problem.composite) is None or parts.smooth is problem.objective:
            return self._bounds
        own = dict(zip("mM", parts.smooth.curvature_bounds())) | dict(problem.objective.names()) | dict(problem.stated)
        return own["m"], own["M"]

    @property
    def kappa(self) -> float | None:
        m, M = self._bounds
        return M / m if m is not None and M is not None and m > 0 else None

    @cached_property
    def convexity(self) -> Convexity:
        """Of the whole problem, within its bounds and its domain."""
        problem = self.problem
        return convexity(problem.objective, problem.constraints, problem.x0, problem.maximize)

    @cached_property
    def nonconvexity(self) -> str | None:
        """Why the objective is not convex on all of its domain. None if it is, or if there is no such sign near x0."""
        problem = self.problem
        why = None if problem.stated.get("m", -1) >= 0 else nonconvexity(problem.objective, problem.x0)
        if why is None or not problem.constraints or problem.objective.quadratic:
            return why
        return self.nonconvexity_within_bounds or f"{why}, though it may be convex within the bounds"

    @cached_property
    def nonconvexity_within_bounds(self) -> str | None:
        """Why the objective is not convex even there. None if it is, or if no witness is found."""
        f, problem = self.problem.objective, self.problem
        if problem.stated.get("m", -1) >= 0 or f.is_convex:
            return None
        return nonconvexity_within(f, box_of(problem.constraints, [f]), problem.x0)


def numbered_variables(n: int) -> tuple[str, ...]:
    return tuple(f"x{i}" for i in range(1, n + 1))
