"""A linear program in any form, rewritten as min cᵀz, Az = b, z ≥ 0, and the way back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tutor.language import show_number
from tutor.problems import Problem
from tutor.trace import Matrix, Vector

SHOWN_LINES = 40
SHOWN_TERMS = 10


@dataclass(frozen=True, eq=False)
class StandardForm:
    """min cᵀz + offset, Az = b, z ≥ 0, whose dual is max bᵀy + offset, Aᵀy + s = c, s ≥ 0.

    The first columns make up the user's variables: column j adds signs[j]·zⱼ to x[origin[j]], which starts at `shift`.
    The others are slacks. Row i is the user's constraint rows[i]. Where owner[j] ≥ 0, zⱼ ≥ 0 is that constraint.
    Dependent rows are kept.
    """

    problem: Problem
    A: Matrix
    b: Vector
    c: Vector
    offset: float
    shift: Vector
    origin: Vector
    signs: Vector
    rows: Vector
    owner: Vector

    def direction(self, dz: Vector) -> Vector:
        """A change of z, as a change of the user's variables."""
        return np.bincount(self.origin, self.signs * dz[: len(self.origin)], self.problem.n)

    def point(self, z: Vector) -> Vector:
        return self.shift + self.direction(z)

    def lift(self, x: Vector) -> Vector:
        """The z ≥ 0 that stands for x. If x is infeasible, what would be negative is 0, and Az ≠ b."""
        parts = np.maximum(self.signs * (x - self.shift)[self.origin], 0)
        slacks = -self.problem.constraints.values(x)[self.owner[len(parts) :]]
        return np.concatenate([parts, np.maximum(slacks, 0)])

    def multipliers(self, y: Vector, s: Vector | None = None) -> Vector:
        """A dual point as the user's multipliers, in the order of their constraints. By default s = c − Aᵀy."""
        s = self.c - self.A.T @ y if s is None else s
        constraints, parts = self.problem.constraints, len(self.origin)
        multipliers = np.zeros(len(constraints))
        multipliers[self.rows] = -y
        multipliers[self.owner[parts:]] = s[parts:]
        bounded = np.flatnonzero(self.owner[:parts] >= 0)
        bounds = self.owner[bounded]
        multipliers[bounds] = s[bounded] / abs(constraints.matrix[bounds, self.origin[bounded]])
        return multipliers + 0.0

    def active(self, z: Vector) -> tuple[int, ...]:
        """The user's inequalities whose own entry of z is zero."""
        return tuple(sorted(int(i) for i in self.owner[(self.owner >= 0) & (z == 0)]))

    def details(self) -> dict[str, str]:
        """For Launch.details."""
        return {"Standard form": self.text()}

    def text(self) -> str:
        problem, names = self.problem, [f"z{j + 1}" for j in range(len(self.c))]
        labels, parts = problem.constraints.labels, len(self.origin)
        substitutions = []
        for i, variable in enumerate(problem.variables[: SHOWN_LINES + 1]):
            own = np.flatnonzero(self.origin == i)
            why = f"from {labels[self.owner[own[0]]]}" if len(own) == 1 else "free, so a difference"
            substitutions.append(
                f"{variable} = {_sum(self.signs[own], [names[j] for j in own], self.shift[i])}   ({why})"
            )
        slacks = [f"{names[j]} is the slack of {labels[self.owner[j]]}" for j in range(parts, len(names))]
        equations = [
            f"{_sum(row, names)} = {show_number(right)}   ({labels[i]})"
            for row, right, i in zip(self.A[: SHOWN_LINES + 1], self.b, self.rows)
        ]
        sense = "   (the negative of what you maximize)" if problem.maximize else ""
        return "\n".join(
            [
                f"minimize {_sum(self.c, names, self.offset)}{sense}",
                f"over z ≥ 0 with {len(names)} entries, subject to",
                *_listed(equations, len(self.b)),
                "where",
                *_listed(substitutions, problem.n),
                *_listed(slacks, len(slacks)),
            ]
        )


def needs_linear_program(problem: Problem) -> str | None:
    """For Algorithm.misfit."""
    if not problem.objective.is_linear:
        return "it solves linear programs, and the objective is not linear"
    if problem.constraints.curved:
        label = problem.constraints.labels[min(problem.constraints.curved)]
        return f"it solves linear programs, and {label} is not linear"
    return None if problem.constraints else "it solves linear programs, and there are no constraints"


def standard_form(problem: Problem) -> StandardForm:
    """A variable is measured from one of its bounds, or split if it has none. Each other inequality gets a slack."""
    f, constraints, n = problem.objective, problem.constraints, problem.n
    anchor = _anchors(problem)
    bounded, free = np.flatnonzero(anchor >= 0), np.flatnonzero(anchor < 0)
    coefficients = constraints.matrix[anchor[bounded], bounded]
    shift, signs = np.zeros(n), np.ones(n)
    shift[bounded], signs[bounded] = constraints.rhs[anchor[bounded]] / coefficients + 0.0, -np.sign(coefficients)
    origin, signs = np.concatenate([np.arange(n), free]), np.concatenate([signs, -np.ones(len(free))])
    rows = np.setdiff1d(np.arange(len(constraints)), anchor)
    kept, with_slack = constraints.matrix[rows], np.flatnonzero(~constraints.is_equality[rows])
    slacks = np.zeros((len(rows), len(with_slack)))
    slacks[with_slack, np.arange(len(with_slack))] = 1
    return StandardForm(
        problem,
        A=np.hstack([kept[:, origin] * signs + 0.0, slacks]),
        b=constraints.rhs[rows] - kept @ shift,
        c=np.concatenate([f.gradient(shift)[origin] * signs + 0.0, np.zeros(len(with_slack))]),
        offset=float(f(shift)),
        shift=shift,
        origin=origin,
        signs=signs,
        rows=rows,
        owner=np.concatenate([anchor[origin], rows[with_slack]]),
    )


def _anchors(problem: Problem) -> Vector:
    """For each variable, the row of its tightest lower bound, else of its tightest upper bound, else −1."""
    constraints, anchor = problem.constraints, np.full(problem.n, -1)
    best: dict[int, tuple[bool, float]] = {}
    for i in np.flatnonzero(~constraints.is_equality & (np.count_nonzero(constraints.matrix, axis=1) == 1)):
        j = int(np.flatnonzero(constraints.matrix[i])[0])
        a = constraints.matrix[i, j]
        rank = (bool(a > 0), constraints.rhs[i] / abs(a))
        if j not in best or rank < best[j]:
            best[j], anchor[j] = rank, i
    return anchor


def _sum(coefficients: Vector, names: Sequence[str], constant: float = 0.0) -> str:
    used = np.flatnonzero(coefficients)
    terms = [(coefficients[j], names[j]) for j in used[:SHOWN_TERMS]]
    if constant or not terms:
        terms.insert(0, (constant, ""))
    text = ""
    for value, name in terms:
        size = "" if name and abs(value) == 1 else show_number(abs(value))
        text += (" − " if value < 0 else " + ") + f"{size} {name}".strip()
    more = f" + … ({len(used)} terms)" if len(used) > SHOWN_TERMS else ""
    return ("−" if text[1] == "−" else "") + text[3:] + more


def _listed(lines: Sequence[str], total: int) -> Iterable[str]:
    yield from (f"  {line}" for line in lines[:SHOWN_LINES])
    if total > SHOWN_LINES:
        yield f"  … and {total - SHOWN_LINES} more"
