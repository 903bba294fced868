"""The inequalities that a formula implies: what stands under a logarithm or a root cannot be negative."""

from collections.abc import Iterator

from tutor.language import Node, evaluate, show
from tutor.problems import Constraints, FormulaFunction, Problem, Quadratic
from tutor.problems.functions import function_of


def domain_rows(problem: Problem) -> Constraints:
    """Those that are linear, or quadratic and convex."""
    functions = (problem.objective, *problem.constraints.curved.values())
    formulas = [f.written_out for f in functions if isinstance(f, FormulaFunction)]
    rows = []
    for argument in dict.fromkeys(part for formula in formulas for part in _nonnegative_parts(formula)):
        c = function_of(-argument, problem.variables)
        if isinstance(c, Quadratic) and c.eigenvalues[0] >= 0:
            rows.append((c, False, f"{show(argument)} ≥ 0 (the domain)"))
    return Constraints.of(problem.n, rows)


def _nonnegative_parts(formula: Node) -> Iterator[Node]:
    for node in formula.walk():
        is_root = node.op == "pow" and not node.args[1].names() and evaluate(node.args[1], {}) % 1 != 0
        if is_root or (node.op == "call" and node.value in ("ln", "log", "sqrt")):
            argument = node.args[0]
            if argument.names() and not argument.calls():
                yield argument
