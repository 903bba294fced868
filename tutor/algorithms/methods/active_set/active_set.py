from collections.abc import Mapping
from dataclasses import replace
from math import dist, inf
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.active_set.feasible_set import polyhedron_of, seen_from
from tutor.algorithms.methods.active_set.safeguards import RULES, Safeguards
from tutor.algorithms.methods.active_set.solved_form import solved_form
from tutor.algorithms.methods.active_set.steps import (
    Add,
    Drop,
    Feasible,
    MoveTo,
    Project,
    RatioTest,
    Relax,
    Release,
    Subproblem,
    WorkingPoint,
)
from tutor.algorithms.methods.active_set.working_set import chosen_rows, first_working_set
from tutor.algorithms.parts.requirements import needs_convex_qp
from tutor.algorithms.parts.rules import only_the_move
from tutor.certificates.polyhedron import Polyhedron
from tutor.numerics.matrices import Operator
from tutor.numerics.null_space import null_space
from tutor.numerics.tolerances import CLEAR, NEGLIGIBLE
from tutor.numerics.updated_kkt import UpdatedKKT
from tutor.problems import Problem, Quadratic
from tutor.trace import Matrix, Steps, Vector
from tutor.trace.watching import Watched, encloses_box

Solution = tuple[Vector, Vector]  # a minimiser and its multipliers


# G and h hold all the rows. I is the set of the inequalities, and the equalities never leave W.
def active_set(
    f: Quadratic, G: Operator, h: Vector, I: set[int], x: Vector, W: set[int], kkt: UpdatedKKT
) -> Steps[Solution]:
    while True:
        g = f.gradient(x)
        d, lam, ray = kkt.solve(W, g, x)  # Pd+Gᵀλ=−g, Gd=0 on W
        yield WorkingPoint.of(x, f(x), g, W, d, lam)
        yield Subproblem(d, ray)
        if d.any():
            slack, rate = h - G @ x, G @ d
            ratio = np.where(rate > 0, slack / rate, inf)
            ratio[list(W)] = inf
            j, alpha = minimum(ratio, inf if ray else 1)
            j, alpha = yield RatioTest(slack, rate, j, alpha)
            x = yield MoveTo(d, alpha, x + alpha * d)
            if ray or alpha < 1:
                yield Add(j, W := W | {j})
        elif any(lam[i] < 0 for i in W & I):
            j = yield Drop(min(W & I, key=lambda i: lam[i]))
            yield Release(j, W := W - {j})
        else:
            return x, lam


def minimum(values: Vector, cap: float) -> tuple[int, float]:
    """The place and the value of the least entry, or −1 and the cap if none is below it."""
    return (int(values.argmin()), values.min()) if (values < cap).any() else (-1, cap)


def phase_one(X: Polyhedron, x: Vector) -> Steps[Vector]:
    if X.contains(x):
        return x
    if not X.meets_equalities(x):
        start, x = x, X.onto_equalities(x)
        yield Project(x, dist(x, start), X.is_rescaled, start)
    if (V := X.violated(x)).any():
        G, h, s = X.rows.matrix, X.rows.rhs, V * X.row_sizes
        t = max((G @ x - h)[V] / s[V])
        yield Relax.of(x, X, s, t)
        LP = np.column_stack([G, -s])  # Gx − ts ≤ h
        z, lam = yield from least_t(X, LP, np.append(x, t))
        x, t = z[:-1], z[-1]
        if t > 0:  # λ is a certificate
            X.require_feasible(x, lam[:-1])
    yield Feasible(x)
    return x


def least_t(X: Polyhedron, matrix: Matrix, z: Vector) -> Steps[Solution]:
    """Minimises t ≥ 0 over the z = (x, t) that satisfy X's rows with this matrix."""
    t = np.append(np.zeros(len(z) - 1), 1.0)
    origin = None if X.origin is None else np.append(X.origin, 0.0)
    relaxed = Polyhedron(replace(X.rows, coefficients=matrix), np.append(X.scale, 1.0), X.equalities, origin)
    objective = Quadratic.linear(t)
    return from_feasible(objective, relaxed.cut(-t[None], np.zeros(1), ("t ≥ 0",)), z, preferred=len(matrix))


def from_feasible(
    f: Quadratic, X: Polyhedron, x: Vector, rule: str = RULES[0], rows: list[int] | None = None, preferred: int = -1
) -> Steps[Solution]:
    """The box with its safeguards. `rows` are the inequalities of the first working set, if the user chose them."""
    I, kkt = set(np.flatnonzero(~X.rows.is_equality).tolist()), first_working_set(f, X, x, rows)
    box = active_set(f, X.rows.coefficients, X.rows.rhs, I, x, set(kkt.held), kkt)
    return Watched(box, Safeguards(f, X, kkt, rule, preferred))


@encloses_box
def solve_qp(f: Quadratic, X: Polyhedron, x: Vector) -> Steps[Solution]:
    x = yield from phase_one(X, x)
    return (yield from from_feasible(f, X, x))


@encloses_box
def feasible_start(f: Quadratic, X: Polyhedron, x: Vector) -> Steps[tuple[Polyhedron, Vector]]:
    """Phase I, and once more where it ends far from 0, since the tolerances are finer from an origin there."""
    x = yield from phase_one(X, x)
    if (near := seen_from(X, x, f)) is not X:
        x = yield from phase_one(near, x)
    return near, x


@encloses_box
def solve_problem(f: Quadratic, X: Polyhedron, x: Vector, **options: Any) -> Steps[Solution]:
    X, x = yield from feasible_start(f, X, x)
    return (yield from from_feasible(f, X, x, **options))


def dropped_normal(row: Mapping[str, Any], problem: Problem) -> Vector:
    return problem.constraints.matrix[row["dropped"]]


def face_minimum(row: Mapping[str, Any], problem: Problem) -> float:
    """f at the stationary point of the QP that has every constraint active at x as an equality."""
    f, x, X = problem.objective, row["x"], polyhedron_of(problem)
    Z = null_space(X.C[X.active(x) | X.rows.is_equality]) * X.scale[:, None]
    return f(x - Z @ np.linalg.lstsq(Z.T @ f.hessian(x) @ Z, f.gradient(x) @ Z, rcond=NEGLIGIBLE)[0])


def launch(problem: Problem, settings: Settings) -> Launch:
    f, X = problem.objective.quadratic, polyhedron_of(problem)
    assert f is not None
    rows = chosen_rows(settings["working"], X, problem.x0)
    return Launch(
        solve_problem(f, X, problem.x0, rule=settings["rule"], rows=rows),
        notes=X.equalities.notes,
        ready=lambda point: isinstance(point, WorkingPoint) and point.optimal,
        details=lambda: solved_form(problem),
    )


ALGORITHM = Algorithm(
    "active-set",
    launch=launch,
    misfit=needs_convex_qp,
    parameters=(
        Parameter("rule", RULES[0], words=RULES),
        Parameter("working", "auto", words=("auto", "none"), whole_numbers=True),
    ),
    step_types=(WorkingPoint, Subproblem, RatioTest, MoveTo, Add, Drop, Release),
    derived={"a": dropped_normal, "face": face_minimum},
    max_iter=10_000,
    noise=CLEAR,
    steerable=(Drop,),
    axioms=only_the_move,
)
