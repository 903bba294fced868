from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.equality import safeguards as affine_newton
from tutor.algorithms.methods.equality.safeguards import Affine, NewtonMove, NewtonPoint, look_ahead
from tutor.algorithms.parts.line_search import backtrack
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import preflight
from tutor.algorithms.parts.residual_search import Armijo, TangentRay
from tutor.problems import Problem
from tutor.trace import Steps, Vector


def newton_feasible(eq: Affine, x: Vector, rule: Armijo) -> Steps[None]:
    f, A = eq.f, eq.A
    yield from preflight(eq.problem, eq.rows)
    _, x = yield from phase_one(eq, x, rule)  # now Ax = b
    while True:
        # ( ∇²f  Aᵀ ) ( d )   ( −∇f )
        # ( A    0  ) ( w ) = (  0  ),  λ² = dᵀ∇²f d
        d, w, lam = eq.newton_step(x)
        yield _point(eq, x, d, w, lam)
        yield from look_ahead(eq, x, d, rule)
        ray = TangentRay(f, x, d, f.gradient(x) + A.T @ w)
        alpha = yield from backtrack(ray, rule.c1, rule.beta)
        alpha = yield NewtonMove(d, alpha)
        x = x + alpha * d


def _point(eq: Affine, x: Vector, d: Vector, w: Vector, lam: float) -> NewtonPoint:
    return NewtonPoint(x, eq.f(x), eq.f.gradient(x), **eq.describe_step(x, d, lam), **eq.report(w))


def _launch(problem: Problem, settings: Settings) -> Launch:
    eq = Affine(problem)
    steps = newton_feasible(eq, problem.x0, Armijo(settings["c1"], settings["beta"]))
    ready = affine_newton.stops_on_decrement(steps, eq, settings)
    return Launch(steps, notes=eq.rows.notes, ready=ready, details=eq.details)


ALGORITHM = Algorithm(
    "newton-feasible",
    launch=_launch,
    misfit=affine_newton.needs_convex_on_equalities,
    parameters=affine_newton.PARAMETERS,
    step_types=(NewtonPoint, NewtonMove),
    noise=1e-10,
    steerable=(NewtonMove,),
)
