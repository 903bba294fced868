from dataclasses import KW_ONLY

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings, needs_no_constraints
from tutor.algorithms.methods.trust_regions.local_model import LocalModel, curvature, first_radius, scales
from tutor.algorithms.methods.trust_regions.secular import secular_newton
from tutor.numerics.linalg import norm
from tutor.problems import Function, Problem
from tutor.trace import Iterate, Move, Step, Steps, Vector


class Centre(Iterate):
    """The model is trusted for ‖D d‖ ≤ Delta, where D is diagonal."""

    _: KW_ONLY
    Delta: float
    D: Vector


class Ratio(Step):
    """The step d, of `length` ‖D d‖ and with the multiplier `lam`, and the decrease of the model and of f."""

    d: Vector
    length: float
    lam: float
    predicted: float
    actual: float
    rho: float


class Resize(Step):
    """The radius of the next iteration."""

    choice = "Delta_next"

    Delta_next: float


def trust_region(f: Function, x: Vector, Delta: float, eta: float, scaled: bool) -> Steps[None]:
    D = None
    while True:
        D = scales(f, x, D, scaled)
        yield Centre(x, f(x), f.gradient(x), Delta=Delta, D=D)
        m = LocalModel(f, x, D)  # gᵀd + ½ dᵀB d
        p, lam = yield from secular_newton(m, Delta, 0, 1e-12)
        d = m.step(p)
        predicted, actual = m.decrease(p), m.actual_decrease(p)
        rho = actual / predicted
        yield Ratio(d, norm(p), lam, predicted, actual, rho)
        if not rho >= 1 / 4:  # true also outside the domain
            Delta = norm(p) / 4
        elif rho > 3 / 4 and lam > 0:  # good, and held back
            Delta = 2 * Delta
        Delta = yield Resize(Delta)
        alpha = yield Move(d, 1.0 if rho > eta else 0.0)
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
    return Launch(trust_region(f, x, Delta, settings["eta"], scaled), constants)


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
    noise=1e-11,
    precise=True,
    steerable=(Resize, Move),
)
