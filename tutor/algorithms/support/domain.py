"""Where a formula is defined, and whether it is convex where the bounds let x go."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tutor.language import Node, evaluate, show
from tutor.problems import Constraints, FormulaFunction, Function, Problem, Quadratic
from tutor.problems.facts import nonconvexity
from tutor.problems.functions import function_of
from tutor.trace import Matrix, Vector


def domain_rows(problem: Problem) -> Constraints:
    """What stands under a logarithm or a root is not negative. These are the linear and convex quadratic such rows."""
    functions = (problem.objective, *problem.constraints.curved.values())
    formulas = [formula for f in functions if (formula := _written_out(f, problem))]
    rows = []
    for argument in dict.fromkeys(part for formula in formulas for part in _nonnegative_parts(formula)):
        c = function_of(-argument, problem.variables)
        if isinstance(c, Quadratic) and c.eigenvalues[0] >= 0:
            rows.append((c, False, f"{show(argument)} ≥ 0 (the domain)"))
    return Constraints.of(problem.n, rows)


def _written_out(f: Function, problem: Problem) -> Node | None:
    if isinstance(f, FormulaFunction):
        return f.written_out
    return f.formula(problem.variables) if problem.constraints and not isinstance(f, Quadratic) else None


def _nonnegative_parts(formula: Node) -> Iterator[Node]:
    for node in formula.walk():
        is_root = node.op == "pow" and not node.args[1].names() and evaluate(node.args[1], {}) % 1 != 0
        if is_root or (node.op == "call" and node.value in ("ln", "log", "sqrt")):
            argument = node.args[0]
            if argument.names() and not argument.calls():
                yield argument


class Confined(Function):
    """A constraint that is convex only within the bounds, such as 1/x − y. Outside them it counts as undefined."""

    def __init__(self, c: FormulaFunction, problem: Problem) -> None:
        self.c, self.bent = c, [j for j, slope in c.partials.items() if slope.names()]
        self.low, self.high = (side[self.bent] for side in _box(problem))

    def __call__(self, x: Vector) -> float:
        return self.c(x) if np.all((self.low < x[self.bent]) & (x[self.bent] < self.high)) else np.nan

    def gradient(self, x: Vector) -> Vector:
        return self.c.gradient(x) + 0 * self(x)

    def hessian(self, x: Vector) -> Matrix:
        return self.c.hessian(x)

    def formula(self, variables: Sequence[str]) -> Node:
        return self.c.formula(variables)


def confined(problem: Problem) -> dict[int, Function]:
    """The smooth inequalities that are convex within the bounds and not everywhere, by their rows."""
    rows = problem.constraints
    return {
        i: Confined(c, problem)
        for i, c in rows.curved.items()
        if isinstance(c, FormulaFunction) and c.smooth and not rows.is_equality[i]
        if nonconvexity(c, problem.x0) and convex_within_bounds(replace(problem, objective=c))
    }


def _box(problem: Problem) -> tuple[Vector, Vector]:
    rows, n = problem.constraints.inequalities, problem.n
    low, high = np.full(n, -np.inf), np.full(n, np.inf)
    for row, rhs in zip(rows.matrix, rows.rhs):
        if np.count_nonzero(row) == 1:
            j = int(abs(row).argmax())
            low[j], high[j] = (
                (low[j], min(high[j], rhs / row[j])) if row[j] > 0 else (max(low[j], rhs / row[j]), high[j])
            )
    return low, high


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
                if curvatures[0] < -1e-9 * abs(curvatures).max():
                    return False
    return seen >= 10 and bool(np.isfinite([low, high]).any())
