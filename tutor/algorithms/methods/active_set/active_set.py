import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.active_set.pivoting import RULES, Pivoting
from tutor.algorithms.methods.active_set.solved_form import solved_form
from tutor.algorithms.methods.active_set.steps import (
    Add,
    Drop,
    Feasible,
    Project,
    RatioTest,
    Relax,
    Release,
    Subproblem,
    WorkingPoint,
)
from tutor.algorithms.methods.active_set.working_set import WorkingSet
from tutor.algorithms.parts.requirements import needs_convex_qp
from tutor.certificates.polyhedron import Polyhedron
from tutor.numerics.null_space import null_space
from tutor.problems import Problem, Quadratic
from tutor.trace import Move, Steps, Vector


def active_set(
    f: Quadratic, region: Polyhedron, x: Vector, rule: str = RULES[0]
) -> Steps[tuple[Vector, Vector]]:  # fmt: skip
    x = yield from phase_one(region, x)
    W = WorkingSet(f, region, x)  # independent rows, active at x
    pivots = Pivoting(W, rule)
    while True:
        sub = W.subproblem(x)  # min f(x + d), with aᵢᵀd = 0 on W
        yield W.iterate(x, sub)
        yield Subproblem(d := sub.d, sub.ray)
        if d.any():
            yield (test := pivots.ratio_test(x, sub))
            if test.alpha == math.inf:
                raise pivots.unblocked(x, d)
            yield Move(d, test.alpha)
            x = W.move(x, d, test.alpha, test.blocking)
            if test.blocking >= 0:
                yield Add(test.blocking, test.blocker, len(W.rows))
        elif sub.negative:  # some inequality has a multiplier < 0
            row = yield pivots.propose(sub)
            yield pivots.release(row, sub)
        else:
            return x, sub.y


def phase_one(region: Polyhedron, x: Vector) -> Steps[Vector]:
    if region.contains(x):
        return x
    if not region.meets_equalities(x):
        start, x = x, region.onto_equalities(x)
        yield Project(x, math.dist(x, start))
    if (violated := region.violated(x)).any():
        t, wider, z = region.relaxed(x)  # z = (x, t); aᵢᵀx − t ≤ bᵢ
        yield Relax(x, region.names(violated.nonzero()[0]), t(z))
        z, y = yield from active_set(t, wider, z)
        x = z[:-1]
        region.require_feasible(x, y[:-1])  # t > 0: y is the proof
    yield Feasible(x)
    return x


def dropped_normal(row: Mapping[str, Any], problem: Problem) -> Vector:
    return problem.constraints.matrix[row["dropped"]]


def face_minimum(row: Mapping[str, Any], problem: Problem) -> float:
    """f at the stationary point of the QP that has every constraint active at x as an equality."""
    f, x, region = problem.objective, row["x"], Polyhedron.of(problem)
    C = region.C[region.active(x) | region.rows.is_equality]
    Z = null_space(C) * region.scale[:, None]
    return f(x - Z @ np.linalg.lstsq(Z.T @ f.hessian(x) @ Z, f.gradient(x) @ Z, rcond=1e-12)[0])


def launch(problem: Problem, settings: Settings) -> Launch:
    f, region = problem.objective.quadratic, Polyhedron.of(problem)
    assert f is not None
    return Launch(
        active_set(f, region, problem.x0, settings["rule"]),
        notes=region.equalities.notes,
        ready=lambda point: isinstance(point, WorkingPoint) and point.optimal,
        details=lambda: solved_form(problem),
    )


ALGORITHM = Algorithm(
    "active-set",
    launch=launch,
    misfit=needs_convex_qp,
    parameters=(Parameter("rule", RULES[0], words=RULES),),
    step_types=(WorkingPoint, Subproblem, RatioTest, Move, Add, Drop, Release),
    derived={"a": dropped_normal, "face": face_minimum},
    max_iter=10_000,
    noise=1e-10,
    steerable=(Drop,),
)
