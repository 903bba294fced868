"""Where a formula is defined, and whether it is convex where the bounds let x go."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tutor.language import Node, show
from tutor.language.graph import structure
from tutor.language.graph.terms import Term, in_order, restricted
from tutor.numerics.proximal import bounds_of
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Constraints, FormulaFunction, Function, Problem
from tutor.problems.convexity import nonconvexity
from tutor.problems.graph_functions import GraphFunction
from tutor.trace import Matrix, Vector


def domain_rows(problem: Problem) -> Constraints:
    """What stands under a logarithm or a root is not negative. These are the linear and convex quadratic such rows."""
    functions = (problem.objective, *problem.constraints.curved.values())
    graphs = [graph for f in functions if (graph := _graph(f, problem)) is not None]
    degrees, blocks, n = structure.degrees(graphs), [], problem.n
    for argument in dict.fromkeys(_nonnegative_parts(graphs)):
        text, size = "a term" if argument.source is None else show(argument.source), argument.size or 1
        labels = tuple(f"{text} ≥ 0 (the domain{f', entry {i + 1}' * (size > 1)})" for i in range(size))
        if degrees[argument] == 1:
            F, g = structure.affine(argument, n)
            blocks.append(Constraints(-F, g + 0.0, np.zeros(size, dtype=bool), labels))
        elif degrees[argument] == 2 and size <= 100:
            rows = (GraphFunction(-restricted(argument, i), n).quadratic for i in range(size))
            blocks.append(Constraints.of(n, [(c, False, label) for c, label in zip(rows, labels) if c and c.is_convex]))
    every = Constraints.stack(n, blocks)
    return every.select(sorted({label: i for i, label in enumerate(every.labels)}.values()))


def _graph(f: Function, problem: Problem) -> Term | None:
    if f.quadratic or f.matrix_inequality:
        return None
    formula = f.formula(problem.variables) if f.graph is None and problem.constraints else None
    return f.graph if formula is None else FormulaFunction(formula, problem.variables).graph


def _nonnegative_parts(graphs: Sequence[Term]) -> Iterator[Term]:
    for term in in_order(graphs):
        if term.op in ("ln", "log2", "log10", "sqrt") or (structure.exponent(term) or 0) % 1:
            yield term.args[0]


class Confined(Function):
    """A constraint that is convex only within the bounds, such as 1/x − y. Outside them it counts as undefined."""

    def __init__(self, c: Function, problem: Problem) -> None:
        with np.errstate(all="ignore"):  # a variable in which c is linear has a zero row in the Hessian everywhere
            H = c.hessian(np.random.default_rng(0).uniform(1, 2, problem.n))
        self.c, self.nonlinear = c, np.flatnonzero(H.any(axis=1))
        self.graph = c.graph
        self.low, self.high = (side[self.nonlinear] for side in _box(problem))

    def __call__(self, x: Vector) -> float:
        return self.c(x) if np.all((self.low < x[self.nonlinear]) & (x[self.nonlinear] < self.high)) else np.nan

    def gradient(self, x: Vector) -> Vector:
        return self.c.gradient(x) + 0 * self(x)

    def hessian(self, x: Vector) -> Matrix:
        return self.c.hessian(x)

    def formula(self, variables: Sequence[str]) -> Node | None:
        return self.c.formula(variables)

    def describe(self, variables: Sequence[str]) -> str:
        return self.c.describe(variables)


def confined(problem: Problem) -> dict[int, Function]:
    """The smooth inequalities that are convex within the bounds and not everywhere, by their rows."""
    rows = problem.constraints
    return {
        i: Confined(c, problem)
        for i, c in rows.curved.items()
        if c.graph is not None and not c.quadratic and c.smooth and not rows.is_equality[i]
        if nonconvexity(c, problem.x0) and convex_within_bounds(replace(problem, objective=c))
    }


def _box(problem: Problem) -> tuple[Vector, Vector]:
    rows = problem.constraints.inequalities
    return bounds_of(rows.coefficients, rows.rhs, rows.is_equality)[:2]


def convex_within_bounds(problem: Problem) -> bool:
    """Samples the Hessian of the objective in the box of the bounds, at distances from 0.001 to 1000 from its sides."""
    (low, high), n = _box(problem), problem.n
    rng, seen = np.random.default_rng(0), 0
    with np.errstate(all="ignore"):
        for _ in range(300 if n <= 20 else 20):
            far, between = 10 ** rng.uniform(-3, 3) * rng.exponential(size=n), rng.beta(0.5, 0.5, n)
            x = np.select(
                [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)],
                [low + between * (high - low), low + far, high - far],
                far * rng.choice([-1, 1], n),
            )
            if np.isfinite(H := problem.objective.hessian(x)).all() and np.isfinite(problem.objective(x)):
                curvatures, seen = np.linalg.eigvalsh(H), seen + 1
                if curvatures[0] < -AGREEMENT * abs(curvatures).max():
                    return False
    return seen >= 10 and bool(np.isfinite([low, high]).any())
