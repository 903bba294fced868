import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.interior_point import primal_dual_system as system
from tutor.algorithms.methods.interior_point.lagrangian import LAGRANGIAN, Row
from tutor.algorithms.methods.interior_point.primal_dual_system import Point, PrimalDual
from tutor.algorithms.methods.interior_point.restarts import Lookout
from tutor.algorithms.parts.convex_program import Program, needs_convex_within_bounds, stops_on_gap
from tutor.algorithms.parts.presolve import preflight
from tutor.algorithms.parts.residual_search import Armijo, backtrack_on_residual
from tutor.problems import Problem
from tutor.trace import Move, Step, Steps, Vector


class Jump(Move):
    """To a point of the central path."""


class Advance(Move):
    """Along the Newton step."""


class Direction(Step):
    """The Newton step towards λᵢsᵢ = tau, beside the dx of the Move."""

    tau: float
    ds: Vector
    dlambda: Vector
    dv: Vector


class Boundary(Step):
    """At alpha_max the slack or the multiplier of the constraint `blocker` would reach 0."""

    alpha_max: float
    blocker: int | None
    is_slack: bool


def primal_dual(program: Program, x: Vector, sigma: float, lookout: Lookout) -> Steps[None]:
    yield from preflight(program.problem, program.rows)
    program, z = yield from lookout.start(program, x)  # z = (x, s, λ, v)
    while True:
        yield system.snapshot(program, z)
        if lookout.is_worried(z):  # infeasible? unbounded?
            x = z.x
            program, z = yield from lookout.investigate(program, z)
            yield Jump(z.x - x, 1.0)
            continue
        tau = sigma * (z.lam @ z.s) / max(program.m, 1)
        r = system.residual(program, z, tau)
        d = system.reduced_step(program, z, r)  # ds, dλ eliminated
        yield _direction(program, tau, d)
        alpha_max, first = system.to_boundary(z, d)
        yield _boundary(program, alpha_max, first)
        norm_r = system.residual_along(program, z, d, tau)
        alpha = min(1.0, 0.95 * alpha_max)
        alpha = yield from backtrack_on_residual(norm_r, lookout.rule, alpha)
        alpha = yield Advance(d.x, alpha)
        z = lookout.follow(z, alpha, d)  # z + α d


def _direction(program: Program, tau: float, d: Point) -> Direction:
    equality = program.problem.constraints.is_equality
    ds, dy = program.everywhere(d.s), program.everywhere(d.lam, d.v)
    return Direction(tau, ds[~equality], dy[~equality], dy[equality])


def _boundary(program: Program, alpha_max: float, entry: int) -> Boundary:
    blocker = int(np.flatnonzero(~program.is_tied)[entry % program.m]) if entry >= 0 else None
    return Boundary(alpha_max, blocker, entry < program.m)


def _products(row: Row, problem: Problem) -> Vector | None:
    y = row["multipliers"]
    return None if y is None else y[~problem.constraints.is_equality] * row["s"]


def _launch(problem: Problem, settings: Settings) -> Launch:
    program = Program(problem)
    lookout = Lookout(Armijo(settings["c1"], settings["beta"]), settings["tol"])
    steps = primal_dual(program, problem.x0, float(settings["sigma"]), lookout)
    small = stops_on_gap(steps, settings["tol"])
    return Launch(
        steps,
        {"m": program.m},
        program.rows.notes,
        lambda point: small(point) and lookout.trusts(point),
        program.details,
    )


ALGORITHM = Algorithm(
    "primal-dual",
    launch=_launch,
    misfit=needs_convex_within_bounds,
    parameters=(
        Parameter("sigma", "0.1", "0 < sigma < 1"),
        Parameter("c1", "0.1", "0 < c1 < 0.5"),
        Parameter("beta", "0.5", "0 < beta < 1"),
    ),
    step_types=(PrimalDual, Direction, Boundary, Advance),
    derived={**LAGRANGIAN, "products": _products},
    max_iter=300,
    noise=1e-9,
    steerable=(Advance,),
)
