from dataclasses import KW_ONLY

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.penalties.safeguards import WEIGHTS, redundancy_notes
from tutor.algorithms.methods.penalties.semismooth import GuardedLP, semismooth_newton
from tutor.certificates.equalities import independent_equalities
from tutor.problems import Problem
from tutor.problems.standard_form import StandardForm, needs_linear_program, standard_form
from tutor.trace import Iterate, Move, Steps, Vector


class Pair(Iterate):
    """The standard form's z, which is the multiplier of the dual constraints Aᵀy ≤ c, and the dual point y."""

    _: KW_ONLY
    z: Vector
    y: Vector
    sigma: float


def alm_dual_lp(form: StandardForm, z: Vector, sigma: float, rho: float, sigma_max: float) -> Steps[None]:
    A, c, lp = form.A, form.c, GuardedLP(form)
    y = np.zeros(len(A))
    while True:
        yield pair(form, z, y, sigma)
        w = z + sigma * (A.T @ y - c)
        y, w = yield from semismooth_newton(lp, y, w, sigma)
        new = np.maximum(w, 0)  # max(0, z + σ(Aᵀy − c)), with the new y
        lp.require_bounded(z, new, sigma)
        yield Move(form.direction(new - z), 1.0)
        z, sigma = new, min(rho * sigma, sigma_max)


def pair(form: StandardForm, z: Vector, y: Vector, sigma: float) -> Pair:
    x, multipliers = form.point(z), form.multipliers(y, np.maximum(form.c - form.A.T @ y, 0))
    return Pair(x, form.problem.objective(x), z=z, y=y, sigma=sigma, active=form.active(z), multipliers=multipliers)


def launch(problem: Problem, settings: Settings) -> Launch:
    form = standard_form(problem)
    steps = alm_dual_lp(form, form.lift(problem.x0), settings["sigma0"], settings["rho"], settings["sigma_max"])
    notes = redundancy_notes(independent_equalities(problem.constraints))
    return Launch(steps, {"A": form.A, "b": form.b, "c": form.c}, notes, details=form.details)


ALGORITHM = Algorithm(
    "alm-dual-lp",
    launch=launch,
    misfit=needs_linear_program,
    parameters=(*WEIGHTS, Parameter("sigma_max", "1e16", "sigma0 <= sigma_max <= 1e20")),
    step_types=(Pair, Move),
    noise=1e-9,
)
