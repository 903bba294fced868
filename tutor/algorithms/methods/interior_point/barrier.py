from dataclasses import KW_ONLY

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.interior_point.lagrangian import LAGRANGIAN
from tutor.algorithms.parts.centring import Centred, CentringMove, centre, first_centring, look_for_ray
from tutor.algorithms.parts.convex_program import Program, needs_convex_within_bounds, stops_on_gap
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import preflight
from tutor.algorithms.parts.residual_search import Armijo
from tutor.problems import Problem
from tutor.trace import Iterate, Move, Steps, Vector


class Start(Iterate):
    _: KW_ONLY
    inside: bool
    on_equalities: bool


class Centre(Iterate):
    """x*(t). `plain` is false if a tether was needed, or if inequalities with no room were made equalities.

    `first_d` and `first_w` solve the first Newton system of this stage.
    """

    _: KW_ONLY
    t: float
    slack: Vector
    newton_steps: int
    plain: bool
    tethered: bool
    first_d: Vector
    first_w: Vector


def barrier(program: Program, x: Vector, t: float, mu: float, rule: Armijo) -> Steps[None]:
    inside, feasible = program.is_interior(x), program.meets_equalities(x)
    yield Start(x, program.f(x), inside=inside, on_equalities=feasible)
    yield from preflight(program.problem, program.rows)
    y, spent = None, 0
    if inside:  # infeasible-start Newton can take it from here
        F = Barrier(program, t, x)
        y, spent = yield from first_centring(F, x, rule)
    if y is None:
        program, y = yield from phase_one(program, x, rule)
    F = Barrier(program, t, y)  # t f(x) − Σ ln(−gᵢ(x))
    while True:
        found = yield from centre(F, F.anchor, rule)
        yield Move(found.x - x, 1.0)
        F, x = found.F, found.x
        yield _centre(found, spent)  # λᵢ = −1/(t gᵢ), v = w/t, gap m/t
        if F.is_tethered:
            yield from look_for_ray(F, x)
        F, spent = F.next_stage(mu, x), 0  # t ← μt


def _centre(found: Centred, earlier_steps: int) -> Centre:
    F, x, lam, v, steps = found
    program, first = F.program, F.newton_step(F.anchor)
    return Centre(
        x,
        program.f(x),
        gap=F.gap(x),
        t=F.t,
        slack=-program.problem.constraints.inequalities.values(x),
        newton_steps=steps + earlier_steps,
        plain=not (F.is_tethered or program.pins),
        tethered=F.is_tethered,
        first_d=first.d,
        first_w=program.rows.spread(first.w),
        **program.duals(x, lam, v),
    )


def _launch(problem: Problem, settings: Settings) -> Launch:
    program = Program(problem)
    rule = Armijo(settings["c1"], settings["beta"])
    steps = barrier(program, problem.x0, float(settings["t0"]), float(settings["mu"]), rule)
    ready = stops_on_gap(steps, settings["tol"]) if problem.constraints else None
    return Launch(steps, {"m": program.m}, program.rows.notes, ready, program.details)


ALGORITHM = Algorithm(
    "barrier",
    launch=_launch,
    misfit=needs_convex_within_bounds,
    parameters=(
        Parameter("mu", "10", "mu > 1"),
        Parameter("t0", "1", "t0 > 0", aliases=("t",)),
        Parameter("c1", "0.1", "0 < c1 < 0.5"),
        Parameter("beta", "0.5", "0 < beta < 1"),
    ),
    step_types=(Start, Centre, Move),
    derived=LAGRANGIAN,
    max_iter=400,
    noise=1e-9,
    steerable=(CentringMove,),
)
