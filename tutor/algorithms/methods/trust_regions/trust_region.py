from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.algorithms.methods.trust_regions import rules
from tutor.algorithms.methods.trust_regions.local_model import LocalModel, Scales, curvature, first_radius
from tutor.algorithms.methods.trust_regions.ratio import RatioCheck
from tutor.algorithms.methods.trust_regions.steps import Centre, Ratio, Resize
from tutor.algorithms.methods.trust_regions.subproblem import solve_subproblem
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems import Function, Problem
from tutor.trace import Move, Steps, Vector
from tutor.trace.watching import Watched


def trust_region(f: Function, x: Vector, Delta: float, eta: float, scales: Scales) -> Steps[None]:
    while True:
        D = scales(x)  # all 1 for a ball
        yield Centre(x, f(x), f.gradient(x), Delta=Delta, D=D)
        m = LocalModel(f, x, D)
        g, H, S = m.g, m.H, m.S  # Sᵀ∇f, Sᵀ∇²f S, and d = S p
        p, lam = yield from solve_subproblem(m, Delta)
        d = S @ p
        pred = -(g @ p + p @ H @ p / 2)
        ared = f(x) - f(x + d)
        rho = ared / pred
        rho = yield Ratio(d, norm(p), lam, pred, ared, rho)
        if not rho >= 1 / 4:  # also outside the domain
            Delta = norm(p) / 4
        elif rho > 3 / 4 and lam > 0:
            Delta = 2 * Delta
        Delta = yield Resize(Delta)
        alpha = 1.0 if rho > eta else 0.0
        alpha = yield Move(d, alpha)
        x = x + alpha * d


def misfit(problem: Problem) -> str | None:
    f = problem.objective
    kinked = None if f.smooth or f.stated_residuals else "f has kinks, where there is no quadratic model"
    return needs_no_constraints(problem) or kinked


def launch(problem: Problem, settings: Settings) -> Launch:
    f, x = problem.objective, problem.x0
    # The unknowns of a fit have units that have nothing to do with each other.
    is_fit = f.stated_residuals is not None and f.stated_residuals.fitted is not None
    scaled = is_fit if settings["region"] == "auto" else settings["region"] == "ellipsoid"
    Delta = first_radius(f, x, scaled) if settings["radius"] == "auto" else settings["radius"]
    constants = {"least_squares": f.stated_residuals is not None, "scaled": scaled}
    return Launch(Watched(trust_region(f, x, Delta, settings["eta"], Scales(f, scaled)), RatioCheck(f)), constants)


ALGORITHM = Algorithm(
    "trust-region",
    launch=launch,
    misfit=misfit,
    parameters=(
        Parameter("radius", "auto", "radius > 0", words=("auto",), aliases=("Delta", "Delta0", "delta")),
        Parameter("eta", "0.1", "0 <= eta < 1/4"),
        Parameter("region", "auto", words=("auto", "ball", "ellipsoid")),
    ),
    step_types=(Centre, Ratio, Resize, Move),
    derived={"B": lambda row, problem: curvature(problem.objective, row["x"])},
    max_iter=5000,
    noise=10 * NEGLIGIBLE,
    precise=True,
    steerable=(Resize, Move),
    axioms=rules.of_trust_region,
)
