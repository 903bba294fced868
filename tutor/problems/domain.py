"""Where a formula is defined, and whether it is convex where the bounds let x go."""

from collections.abc import Sequence

import numpy as np

from tutor.language import Node, show
from tutor.language.graph import structure
from tutor.language.graph.box import nonnegative_parts
from tutor.language.graph.terms import Term, restricted
from tutor.problems import Constraints, FormulaFunction, Function, Problem
from tutor.problems.convexity import box_of, nonconvexity, nonconvexity_within
from tutor.problems.graph_functions import GraphFunction
from tutor.trace import Matrix, Vector


def domain_rows(problem: Problem) -> Constraints:
    """What stands under a logarithm or a root is not negative. These are the linear and convex quadratic such rows."""
    functions = (problem.objective, *problem.constraints.curved.values())
    graphs = [graph for f in functions if (graph := _graph(f, problem)) is not None]
    degrees, blocks, n = structure.degrees(graphs), [], problem.n
    for argument in dict.fromkeys(nonnegative_parts(graphs)):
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


class Confined(Function):
    """A constraint that is convex only within the bounds, such as 1/x − y. Outside them it counts as undefined."""

    def __init__(self, c: Function, problem: Problem) -> None:
        with np.errstate(all="ignore"):  # a variable in which c is linear has a zero row in the Hessian everywhere
            H = c.hessian(np.random.default_rng(0).uniform(1, 2, problem.n))
        self.c, self.nonlinear = c, np.flatnonzero(H.any(axis=1))
        self.graph = c.graph
        self.low, self.high = (side[self.nonlinear] for side in box_of(problem.constraints.inequalities))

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
    """The smooth inequalities that are not convex everywhere, and show no sign of that within the bounds, by rows."""
    rows = problem.constraints
    return {
        i: Confined(c, problem)
        for i, c in rows.curved.items()
        if c.graph is not None and not c.quadratic and c.smooth and not rows.is_equality[i]
        if nonconvexity(c, problem.x0) and not nonconvexity_within(c, box_of(rows, [c]), problem.x0)
    }


def convex_within_bounds(problem: Problem) -> bool:
    """Whether there are bounds, and no witness within them that the objective is not convex. This is no proof."""
    return bool(np.isfinite(box_of(problem.constraints)).any()) and not problem.facts.nonconvexity_within_bounds
