from dataclasses import KW_ONLY

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.equality import safeguards as affine_newton
from tutor.algorithms.methods.equality.safeguards import Affine, NewtonMove, NewtonPoint, look_ahead
from tutor.algorithms.parts.presolve import preflight
from tutor.algorithms.parts.residual_search import Armijo, backtrack_on_residual
from tutor.numerics.linalg import norm
from tutor.problems import Problem
from tutor.trace import Step, Steps, Vector


class Residuals(NewtonPoint):
    """r = (∇f + Aᵀv, Ax − b), and the norms of its two parts."""

    _: KW_ONLY
    r: Vector
    r_dual: float
    r_primal: float


class DualStep(Step):
    dv: Vector


def newton_infeasible(eq: Affine, x: Vector, v: Vector, rule: Armijo) -> Steps[None]:
    alpha = 1.0
    yield from preflight(eq.problem, eq.rows)
    while True:
        # ( ∇²f  Aᵀ ) ( d  )     ( ∇f + Aᵀv )
        # ( A    0  ) ( dv ) = − (  Ax − b  ) = −r,  w = v + dv
        d, w, lam = eq.newton_step(x)
        yield _residuals(eq, x, v, d, lam)
        yield from look_ahead(eq, x, d, rule, alpha)
        dv = w - v
        yield DualStep(eq.rows.spread(dv))
        norm_r = eq.residual_along(x, v, d, dv)
        alpha = yield from backtrack_on_residual(norm_r, rule)
        alpha = yield NewtonMove(d, alpha)
        x, v = x + alpha * d, v + alpha * dv


def _residuals(eq: Affine, x: Vector, v: Vector, d: Vector, lam: float) -> Residuals:
    g = eq.f.gradient(x)
    dual, primal = g + eq.A.T @ v, eq.A @ x - eq.b
    r, rest = np.concatenate([dual, primal]), eq.describe_step(x, d, lam) | eq.report(v)
    return Residuals(x, eq.f(x), g, r=r, r_dual=norm(dual), r_primal=norm(primal), **rest)


def _launch(problem: Problem, settings: Settings) -> Launch:
    eq = Affine(problem)
    v0 = np.full(len(eq.b), float(settings["v0"]))
    steps = newton_infeasible(eq, problem.x0, v0, Armijo(settings["c1"], settings["beta"]))
    ready = affine_newton.stops_on_decrement(steps, eq, settings)
    return Launch(steps, notes=eq.rows.notes, ready=ready, details=eq.details)


ALGORITHM = Algorithm(
    "newton-infeasible",
    launch=_launch,
    misfit=affine_newton.needs_convex_on_equalities,
    parameters=(*affine_newton.PARAMETERS, Parameter("v0", "1", "abs(v0) < 1e100")),
    step_types=(Residuals, DualStep, NewtonMove),
    noise=1e-10,
    steerable=(NewtonMove,),
)
