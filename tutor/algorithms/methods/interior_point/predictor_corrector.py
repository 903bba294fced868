from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.interior_point.mehrotra.convexity import convexity_notes, misfit
from tutor.algorithms.methods.interior_point.mehrotra.presolve import Presolved
from tutor.algorithms.methods.interior_point.mehrotra.safeguards import starting_point, step_length
from tutor.algorithms.methods.interior_point.mehrotra.steps import Advance, Corrector, Interior, Predictor
from tutor.algorithms.methods.interior_point.mehrotra.system import NewtonSystem
from tutor.algorithms.methods.interior_point.mehrotra.watch import Watch
from tutor.problems import Problem
from tutor.trace import Iterate, Steps


def predictor_corrector(form: Presolved, eta: float, watch: Watch) -> Steps[None]:
    system = NewtonSystem(form.qp)
    z = starting_point(system, form.start)  # z = (x, v, s, λ)
    while True:
        yield form.iterate(z, watch.lifts)
        yield from watch.check(z)  # infeasible? unbounded?
        newton = system.at(z)  # one factorisation for all solves
        aff = newton(-z.s * z.lam)
        alpha_aff = min(1, z.to_boundary(aff))
        mu_aff = z.moved(alpha_aff, aff).mu
        sigma = min(1, max(0, mu_aff / z.mu)) ** 3 if z.mu else 0
        yield form.predictor(aff, alpha_aff, mu_aff, sigma)
        d = newton(sigma * z.mu - z.s * z.lam - aff.s * aff.lam)
        yield form.corrector(d, sigma * z.mu)
        if (alpha := step_length(z, d, eta)) < 0.1:
            tau = max(sigma, 0.1) * z.mu
            plain = newton(tau - z.s * z.lam)
            if (longer := step_length(z, plain, eta)) > alpha:
                yield form.recentre(plain, tau, alpha)
                d, alpha = plain, longer
        yield form.advance(z, d, alpha)
        z = yield from watch.unjam(z.moved(alpha, d), alpha)


def launch(problem: Problem, settings: Settings) -> Launch:
    def ready(point: Iterate) -> bool:
        return point.gap is not None and point.gap <= settings["tol"] * max(1, 1e-3 * abs(point.f))

    form = Presolved(problem)
    watch = Watch(form, lambda auxiliary: predictor_corrector(auxiliary, 0.99, Watch(auxiliary, None)))
    steps = predictor_corrector(form, settings["eta"], watch)
    return Launch(steps, notes=form.equalities.notes + convexity_notes(problem), ready=ready, details=form.details)


ALGORITHM = Algorithm(
    "predictor-corrector",
    launch,
    misfit=misfit,
    parameters=(Parameter("eta", "0.99", "0 < eta < 1"),),
    step_types=(Interior, Predictor, Corrector, Advance),
    max_iter=300,
    noise=1e-8,
)
