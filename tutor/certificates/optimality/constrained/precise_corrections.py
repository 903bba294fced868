"""Newton's corrections once more, in 100 digits. Far out, floats round √(1 + x²) − x to 0 and tanh x to 1.

The KKT conditions then seem to hold exactly, though the infimum is not attained or no point is feasible.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tutor.certificates.optimality.constrained.model import Model
from tutor.certificates.optimality.rounding import exactly, saturating
from tutor.language.arithmetic import each
from tutor.language.graph.program import Program
from tutor.language.graph.translation import in_arithmetic, work_of
from tutor.numerics.decimals import decimal, is_typed
from tutor.numerics.linalg import basic_solution, or_one
from tutor.numerics.tolerances import EPS, ROUNDING
from tutor.problems.conic import SecondOrderCone
from tutor.problems.constraints import Constraints
from tutor.problems.exact_graph import graph_of
from tutor.problems.formula import MOST_PRECISE
from tutor.problems.functions import Function
from tutor.problems.graph_functions import GraphFunction, TypedQuadratic
from tutor.problems.problem import Problem
from tutor.trace import Vector

# The unknowns and the active constraints together; and the operations on single numbers that one Hessian may take.
MOST_EQUATIONS, MOST_WORK = 40, 20_000
CORRECTIONS, MOST_LOST_DIGITS = 7, 3000


def in_100_digits(problem: Problem) -> tuple[Function, Constraints] | None:
    """None if a function has no such version. It is kept on the problem."""
    if "_in_100_digits" not in vars(problem):
        from tutor.language.precise import PRECISE

        rows, f = problem.constraints, _precise(problem.objective, problem.n)
        curved: dict[int, Any] = {i: _precise(c, problem.n) for i, c in rows.curved.items()}
        A, b = (each(lambda a: PRECISE.number(decimal(a)), values) for values in (rows.matrix, rows.rhs))
        rows = replace(rows, coefficients=A, rhs=b, curved=curved)
        vars(problem)["_in_100_digits"] = None if f is None or None in curved.values() else (f, rows)
    return vars(problem)["_in_100_digits"]


def _precise(f: Function, n: int) -> Function | None:
    """As typed, since the coefficients of a quadratic or a cone are rounded. An epigraph form has only graphs."""
    from tutor.language.precise import PRECISE

    if found := (f.typed or f if isinstance(f, TypedQuadratic | SecondOrderCone) else f).precise():
        return found
    graph = graph_of(f, n) if f.graph or isinstance(f, SecondOrderCone) else None
    return GraphFunction(in_arithmetic(graph, PRECISE), n) if graph and work_of(graph) <= MOST_PRECISE else None


def runs_off(problem: Problem, model: Model, is_active: Vector, may_be_flat: bool) -> bool:
    """Whether some unknown is sent the same way by every correction, in steps that do not shrink.

    A point that may be flat in some direction is the more suspect, and worth a larger system.
    """
    if not _may_saturate(problem):
        return False
    active = {i: c for i, c in problem.constraints.curved.items() if is_active[i] or model.c[i] >= 0}
    if _is_beyond_all_digits(problem.objective, active, model):
        return True
    if problem.n + is_active.sum() > MOST_EQUATIONS * (1 + may_be_flat):
        return False
    # The rounding of a coefficient such as π would tilt a level valley.
    if not is_typed(problem.constraints.matrix[model.y != 0]) or (precise := in_100_digits(problem)) is None:
        return False
    from tutor.numerics.precision import DIGITS, mp

    lost = np.fmin(abs(_exponents([problem.objective, *active.values()], model.x)), MOST_LOST_DIGITS).max(initial=0)
    with mp.workdps(DIGITS + int(lost)):  # tanh 300 agrees with 1 in 260 digits
        return _runs_off(problem, partial(_Corrections, *precise, model, is_active), model)


def _exponents(functions: Iterable[Function], x: Vector) -> Vector:
    arguments = [term.args[0] for f in functions for term in saturating(f)]
    return np.hstack(Program(arguments)(x)) if arguments else np.zeros(0)


def _is_beyond_all_digits(f: Function, active: Mapping[int, Function], model: Model) -> bool:
    """Whether an unknown has lost all its effect, or a constraint all its slope, inside a term like exp(−10²⁰)."""
    x, functions = model.x, [f, *active.values()]
    is_idle = (model.g == 0) & ~model.J[[*active]].any(axis=0) & ~model.H.any(axis=0) & (model.forces == 0)
    here, moved = (_exponents(functions, point) for point in (x, x + is_idle * (1 + abs(x))))
    level = _exponents((c for i, c in active.items() if not model.J[i].any()), x)
    return bool(np.any(abs(np.append(here[here != moved], level)) > MOST_LOST_DIGITS))


def _runs_off(problem: Problem, corrections: Callable[[], "_Corrections"], model: Model) -> bool:
    if (dx := corrections().drift()) is None:
        return False
    # Beside a line of solutions, as a Rayleigh quotient has, Newton's method also drifts. On the line it rests.
    again, lengths = corrections(), abs(model.x) + abs(dx)
    for _ in range(CORRECTIONS):
        again.step(held=int((abs(dx) / or_one(lengths)).argmax()))
    if again.drift() is None:
        return False
    # A wall ahead would end the fall of f, but would not make the point feasible.
    is_feasible = not any(again.working[i] and not model.y[i] for i in problem.constraints.curved)
    return not (is_feasible and is_headed_for_a_wall(problem, model, dx, again.working))


class _Corrections:
    """On the KKT equations of the `working` constraints: those with a multiplier, and those that get in the way."""

    def __init__(self, f: Function, rows: Constraints, model: Model, is_active: Vector) -> None:
        self.f, self.rows, self.x, self.y = f, rows, exactly(model.x), exactly(model.y)
        self.working = model.is_equality | (is_active & (model.y != 0))
        self.is_linear = np.array([i not in rows.curved for i in range(len(rows))])
        # The coefficients of linear constraints were rounded, so what that explains is no violation.
        self.allowed = ROUNDING * model.row_terms * self.is_linear

    def step(self, held: int | None = None) -> Vector:
        """It moves x, except for the unknown `held`, and the multipliers. Outside the domain it is 0."""
        x, c = self.x, self.rows.values(self.x)
        self.working = self.working | (c > self.allowed)
        while True:
            dx, dy = np.split(self._newton_step(held), [len(x)])
            rates = self.rows.matrix @ dx
            crossed = np.flatnonzero(~self.working & (rates > self.allowed - c) & self.is_linear)
            if not crossed.size:
                break
            self.working[crossed[(-c[crossed] / rates[crossed]).argmin()]] = True
        self.x, self.y[self.working] = x + dx, self.y[self.working] + dy
        return dx

    def _newton_step(self, held: int | None) -> Vector:
        x, y, rows = self.x, self.y[self.working], self.rows.select(np.flatnonzero(self.working))
        J, H = rows.jacobian(x), self.f.hessian(x) + rows.hessian(x, y)
        residual = np.concatenate([self.f.gradient(x) + y @ J, rows.values(x)]) if len(y) else self.f.gradient(x)
        K = np.block([[H, J.T], [J, np.zeros((len(y), len(y)))]]) * x[0] ** 0
        if not (np.all(abs(K) < np.inf) and np.all(abs(residual) < np.inf)):
            return 0 * np.concatenate([x, y])
        if held is not None:
            K[held] = K[:, held] = 0 * x[0]
        return basic_solution(K, -residual)

    def drift(self) -> Vector | None:
        """The last step of the unknowns that keep going. The first may do no more than mend the multipliers."""
        self.step()
        last = self.step()
        for _ in range(CORRECTIONS - 2):
            if not (last := np.where(abs(last) > EPS * abs(self.x), last, 0)).any():
                return None
            dx = self.step()
            last = np.where((last != 0) & (dx * last >= 0.9 * last**2), dx, 0)
        return last.astype(float) if last.any() else None


def is_headed_for_a_wall(problem: Problem, model: Model, dx: Vector, working: Vector) -> bool:
    """A function that flattens out still has a minimum if a linear constraint bars the way."""
    is_linear = np.array([i not in problem.constraints.curved for i in range(len(model.c))])
    return bool(np.any(~working & is_linear & (model.J @ dx > 1e-3 * model.sizes @ abs(dx))))


def _may_saturate(problem: Problem) -> bool:
    """Only a small typed formula that is not quadratic is worth the time."""
    curved = [f for f in (problem.objective, *problem.constraints.curved.values()) if not f.quadratic]
    typed = [f for f in curved if f.graph or isinstance(f, SecondOrderCone)]
    return bool(typed) and problem.n * sum(work_of(f.graph) for f in typed if f.graph) <= MOST_WORK
