from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.active_set.active_set import active_set, phase_one
from tutor.algorithms.methods.active_set.solved_form import solved_form
from tutor.algorithms.methods.nonconvex_qp.indefinite import split
from tutor.algorithms.methods.nonconvex_qp.surrogate import Anchor, Split
from tutor.algorithms.parts.requirements import needs_qp
from tutor.certificates.polyhedron import Polyhedron
from tutor.problems import Problem
from tutor.trace import Move, Step, Steps, Vector


class Surrogate(Step):
    """The convex model u has been set up, and has the value `touch` and the gradient `slope` at x."""

    touch: float
    slope: Vector


class Descend(Move):
    """To the surrogate's minimiser, where its value is `model`."""

    model: float


def sca(f: Split, region: Polyhedron, x: Vector) -> Steps[None]:
    x = yield from phase_one(region, x)
    d = y = None
    while True:
        yield (point := f.anchor(x, d, y))
        if point.escape is not None:  # a saddle or a maximiser
            raise f.no_minimum(x, point.escape)
        u = f.surrogate(x)  # u(z) = f(z) + ½(z − x)ᵀN(z − x)
        yield Surrogate(u(x), u.gradient(x))
        z, y = yield from active_set(u, region, x)
        yield Descend(d := z - x, 1.0, u(z))
        f.require_bounded(z, d)
        x = z


def launch(problem: Problem, settings: Settings) -> Launch:
    f, region = problem.objective.quadratic, Polyhedron.of(problem)
    assert f is not None
    P, N = split(f, settings["split"])
    return Launch(
        sca(Split(f, region, P, N, settings["tol"]), region, problem.x0),
        constants={"H": f.P, "P": P, "N": N},
        notes=region.equalities.notes,
        ready=lambda point: isinstance(point, Anchor) and point.fixed and point.escape is None,
        details=lambda: solved_form(problem, (P, N)),
    )


ALGORITHM = Algorithm(
    "sca",
    launch=launch,
    misfit=needs_qp,
    parameters=(Parameter("split", "eigenvalues", words=("eigenvalues", "shift")),),
    step_types=(Anchor, Surrogate, Descend),
    max_iter=2000,
    noise=1e-10,
)
