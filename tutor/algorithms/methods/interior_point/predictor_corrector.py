from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.interior_point.mehrotra.presolve import Presolved, convexity_notes, misfit
from tutor.algorithms.methods.interior_point.mehrotra.program import Program, factor, mean
from tutor.algorithms.methods.interior_point.mehrotra.safeguards import safeguarded
from tutor.algorithms.methods.interior_point.mehrotra.steps import Advance, Corrector, Interior, Predictor, interior
from tutor.algorithms.methods.interior_point.points import Point, to_boundary
from tutor.algorithms.parts.rules import only_the_move
from tutor.numerics.tolerances import HALF_DIGITS
from tutor.problems import Problem
from tutor.trace import Iterate, Steps
from tutor.trace.watching import has_ended


def predictor_corrector(qp: Program, z: Point, eta: float) -> Steps[None]:
    P, q, A, b, G, h = qp.P, qp.q, qp.A, qp.b, qp.G, qp.h
    while True:
        x, s, lam, v = z
        r_d = P @ x + q + A.T @ v + G.T @ lam
        r_s, r_e = G @ x + s - h, A @ x - b
        mu = mean(lam * s)
        yield interior(qp, z, mu, r_d, r_s, r_e)
        newton = factor(qp, z)  # once, for both solves
        a = newton(r_d, r_s, r_e, lam * s)
        alpha = min(1, to_boundary(z, a))
        mu_a = mean((lam + alpha * a.lam) * (s + alpha * a.s))
        sigma = min(max(0, mu_a / mu), 1) ** 3
        yield Predictor(a.x, a.s, a.lam, alpha, mu_a, sigma)
        r_c = lam * s + a.lam * a.s - sigma * mu
        d = newton(r_d, r_s, r_e, r_c)
        yield Corrector(d.x, d.s, d.lam, sigma * mu, dv=d.v)
        alpha = min(1, eta * to_boundary(z, d))
        yield Advance(d.x, alpha)
        z = z + alpha * d


def launch(problem: Problem, settings: Settings) -> Launch:
    def ready(point: Iterate) -> bool:
        if point.gap is None:
            return False
        return has_ended(steps) or point.gap <= settings["tol"] * max(1, 1e-3 * abs(point.f))

    form = Presolved(problem)
    steps = safeguarded(predictor_corrector, form, settings["eta"])
    return Launch(steps, notes=form.equalities.notes + convexity_notes(problem), ready=ready, details=form.details)


ALGORITHM = Algorithm(
    "predictor-corrector",
    launch,
    misfit=misfit,
    parameters=(Parameter("eta", "0.99", "0 < eta < 1"),),
    step_types=(Interior, Predictor, Corrector, Advance),
    max_iter=300,
    noise=HALF_DIGITS,
    axioms=only_the_move,
)
