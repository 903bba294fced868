from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.interior_point.lagrangian import LAGRANGIAN, Row
from tutor.algorithms.methods.interior_point.points import Point, to_boundary
from tutor.algorithms.methods.interior_point.primal_dual_safeguards import Safeguards
from tutor.algorithms.methods.interior_point.primal_dual_steps import (
    Advance,
    At,
    Boundary,
    Direction,
    NewtonStep,
    PrimalDual,
)
from tutor.algorithms.methods.interior_point.primal_dual_system import Search
from tutor.algorithms.parts.convex_program import Program, inequality_places, needs_convex_within_bounds, stops_on_gap
from tutor.algorithms.parts.residual_search import BACKTRACKING
from tutor.algorithms.parts.rules import only_the_move
from tutor.numerics.kkt import solve_regular
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Constraints, Function, Problem
from tutor.trace import Iterate, Matrix, Steps, Vector


def primal_dual(
    f: Function, g: Constraints, A: Matrix, b: Vector, z: Point, sigma: float, backtrack: Search
) -> Steps[None]:
    while True:
        x, s, lam, v = z
        yield At(z, gap=lam.dot(s))
        tau = sigma * lam.dot(s) / max(len(s), 1)
        J, H = g.jacobian(x), f.hessian(x) + g.hessian(x, lam)
        r_d = f.gradient(x) + J.T @ lam + A.T @ v
        r_c, r_s, r_e = lam * s - tau, g(x) + s, A @ x - b
        M = H + J.T * (lam / s) @ J
        top = -r_d - J.T @ ((lam * r_s - r_c) / s)
        dx, dv = solve_regular(M, A, top, -r_e)  # KKT system
        ds = -r_s - J @ dx
        dlam = -(r_c + lam * ds) / s
        d = yield NewtonStep(tau, Point(dx, ds, dlam, dv))
        alpha_max = to_boundary(z, d)
        yield Boundary(alpha_max)
        alpha = min(1, 0.95 * alpha_max)
        alpha = yield from backtrack(z, d, tau, alpha)
        alpha = yield Advance(d.x, alpha)
        z = z + alpha * d


class _AsStored(Constraints):
    """Linear rows that came sparse give a sparse J, so that a bound costs one number in JᵀWJ."""

    @staticmethod
    def like(g: Constraints) -> Constraints:
        return g if g.curved else _AsStored(g.coefficients, g.rhs, g.is_equality, g.labels)

    def jacobian(self, x: Vector) -> Matrix:
        return self.coefficients


def _products(row: Row, problem: Problem) -> Vector | None:
    y = row["multipliers"]
    return None if y is None else y[~problem.constraints.is_equality] * row["s"]


def _launch(problem: Problem, settings: Settings) -> Launch:
    program = Program(problem)
    around = Safeguards(program, settings)
    steps = around.run(
        lambda p, z: primal_dual(p.f, _AsStored.like(p.g), p.A, p.b, z, float(settings["sigma"]), around.search)
    )
    has_small_gap = stops_on_gap(steps, settings["tol"])

    def ready(point: Iterate) -> bool:
        return has_small_gap(point) and not getattr(point, "far", False)

    constants = {"m": program.m, "inequalities": inequality_places(problem)}
    return Launch(steps, constants, program.rows.notes, ready, program.details)


ALGORITHM = Algorithm(
    "primal-dual",
    launch=_launch,
    misfit=needs_convex_within_bounds,
    parameters=(
        Parameter("sigma", "0.1", "0 < sigma < 1"),
        *BACKTRACKING,
        Parameter("lambda0", "auto", "lambda0 > 0", words=("auto",), vector=True),
        Parameter("v0", "0", "abs(v0) < 1e100", vector=True),
    ),
    step_types=(PrimalDual, Direction, Boundary, Advance),
    derived={**LAGRANGIAN, "products": _products},
    max_iter=300,
    noise=AGREEMENT,
    steerable=(Advance,),
    axioms=only_the_move,
)
