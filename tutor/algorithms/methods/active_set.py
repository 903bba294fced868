import math

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.support.fit import needs_convex_qp
from tutor.algorithms.support.pivoting import RULES, Drop, Pivoting, RatioTest, Release
from tutor.algorithms.support.polyhedron import Polyhedron
from tutor.algorithms.support.working_set import Solution, WorkingSet
from tutor.problems import Problem, Quadratic
from tutor.trace import Iterate, Move, Step, Steps, Vector


class WorkingPoint(Iterate):
    """`active` is the working set. x is `solved` if it minimises f there, and `optimal` if no sign is wrong too."""

    solved: bool = False
    optimal: bool = False


class Subproblem(Step):
    d: Vector
    ray: bool


class Add(Step):
    added: int
    working: tuple[int, ...]


class Project(Step):
    """Phase I has moved the start onto the equalities."""

    point: Vector
    distance: float


class Relax(Step):
    """Phase I lets the `violated` rows be exceeded by t."""

    point: Vector
    violated: Vector
    t: float


class Feasible(Step):
    point: Vector


def active_set(
    f: Quadratic, region: Polyhedron, x: Vector, rule: str = RULES[0]
) -> Steps[tuple[Vector, Vector]]:  # fmt: skip
    x = yield from phase_one(region, x)
    W = WorkingSet(f, region, x)  # independent rows, active at x
    pivots = Pivoting(f, W, rule)
    while True:
        sub = W.subproblem(x)  # min f(x + d), with aᵢᵀd = 0 on W
        yield working_point(f, x, W, sub)
        yield Subproblem(d := sub.d, sub.ray)
        if d.any():
            yield (test := pivots.ratio_test(x, sub))
            if test.alpha == math.inf:
                raise pivots.unblocked(x, d)
            yield Move(d, test.alpha)
            x = W.move(x, d, test.alpha, test.blocking)
            if test.blocking >= 0:
                yield Add(test.blocking, W.rows)
        elif sub.negative:  # some inequality has a multiplier < 0
            row = yield pivots.propose(sub)
            yield pivots.release(row, sub)
        else:
            return x, sub.y


def phase_one(region: Polyhedron, x: Vector) -> Steps[Vector]:
    if region.contains(x):
        return x
    if not region.meets_equalities(x):
        start, x = x, region.onto_equalities(x)
        yield Project(x, math.dist(x, start))
    if (violated := region.violated(x)).any():
        t, wider, z = region.relaxed(x)  # z = (x, t); aᵢᵀx − t ≤ bᵢ
        yield Relax(x, violated.nonzero()[0], t(z))
        z, y = yield from active_set(t, wider, z)
        x = z[:-1]
        region.require_feasible(x, y[:-1])  # t > 0: y is the proof
    yield Feasible(x)
    return x


def working_point(f: Quadratic, x: Vector, W: WorkingSet, sub: Solution) -> WorkingPoint:
    solved = not sub.d.any()
    optimal = solved and not sub.negative
    return WorkingPoint(x, f(x), f.gradient(x), solved, optimal, active=W.rows, multipliers=sub.y)


def launch(problem: Problem, settings: Settings) -> Launch:
    assert isinstance(problem.objective, Quadratic)
    region = Polyhedron.of(problem)
    return Launch(
        active_set(problem.objective, region, problem.x0, settings["rule"]),
        notes=region.equalities.notes,
        ready=lambda point: isinstance(point, WorkingPoint) and point.optimal,
    )


ALGORITHM = Algorithm(
    "active-set",
    launch=launch,
    misfit=needs_convex_qp,
    parameters=(Parameter("rule", RULES[0], words=RULES),),
    step_types=(WorkingPoint, Subproblem, RatioTest, Move, Add, Drop, Release),
    max_iter=10_000,
    noise=1e-10,
    steerable=(Drop,),
)
