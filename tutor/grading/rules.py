"""What an Implement answer may not use: our own methods, and library solvers."""

import ast
from collections.abc import Iterator

_SOLVERS = (
    *("tutor", "scipy.optimize", "scipy.sparse.linalg", "clarabel", "highspy", "cvxpy", "cvxopt", "osqp", "quadprog"),
    *("qpsolvers", "sklearn", "torch", "jax", "nlopt", "pulp", "ortools", "gurobipy", "mosek", "scs", "ecos"),
)
# Ways to reach a module without naming it in an import.
_DETOURS = ("importlib", "runpy", "subprocess", "pkgutil", "builtins", "sys.modules", "__import__", "exec", "eval")
_INSIDES = ("__closure__", "__globals__", "__self__", "f_back")


def is_forbidden(module: str) -> bool:
    inside = any(f"{module}.".startswith(f"{name}.") for name in _SOLVERS)
    return inside and not f"{module}.".startswith("tutor.trace.")


def breach(tree: ast.AST) -> str | None:
    for line, name in _mentions(tree):
        if is_forbidden(name) or name in _DETOURS or name.split(".")[0] in _DETOURS or name.split(".")[-1] in _INSIDES:
            return f"Line {line} uses {name}. Write the method yourself; numpy and linear solves are allowed."
    return None


def _mentions(tree: ast.AST) -> Iterator[tuple[int, str]]:
    imports = [alias for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
    modules = {alias.asname or alias.name: alias.name for alias in imports}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.lineno, f"{node.module}.{alias.name}") for alias in node.names)
        elif isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            yield node.lineno, f"{modules[first]}.{rest}" if first in modules else f".{node.attr}"
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in _DETOURS:
            yield node.lineno, node.func.id
