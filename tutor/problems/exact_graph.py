"""Any function that has a formula, as a graph in an arithmetic that does not round."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from tutor.language import nodes
from tutor.language.arithmetic import FLOATS, Arithmetic, each
from tutor.language.graph import terms
from tutor.language.graph.kernels import OF_MATRICES
from tutor.language.graph.lowering import fraction_of, is_fraction
from tutor.language.graph.terms import Product, Term, entrywise, in_order, total
from tutor.numerics.decimals import decimal, is_typed
from tutor.numerics.matrices import dense, stored_values
from tutor.problems.conic import SecondOrderCone
from tutor.problems.formula import FormulaFunction
from tutor.problems.functions import Function
from tutor.problems.problem import numbered_variables


def graph_of(f: Function, n: int) -> Term | None:
    """In floats. None if f has no formula, as a Python function has none, or if the formula needs eigenvalues."""
    x = terms.variable(n, FLOATS)

    def affine(row: Any, constant: float) -> Term:
        return total(terms.linear(row[None], x)) + x.like(np.float64(constant))

    if isinstance(f, SecondOrderCone):
        size, height = terms.length(terms.linear(f.F, x) + x.like(f.g)), affine(f.c, f.d)
        return entrywise("where", entrywise("<", size, height), (size**2 / height - height) / 2, size - height)
    if f.graph is None and (q := f.quadratic):
        line = affine(q.q, q.r)
        return line if q.is_linear else total(x * terms.linear(q.curvature, x)) / 2 + line
    graph, names = f.graph, numbered_variables(n)
    if graph is None and not f.matrix_inequality and n <= 50 and (formula := f.formula(names)) is not None:
        graph = FormulaFunction(formula, names).graph
    if graph is None or graph.arithmetic is not FLOATS or _has_lost_digits(getattr(f, "typed", f)):
        return None
    is_plain = all(term.op not in OF_MATRICES or _is_small_determinant(term) for term in in_order([graph]))
    return graph if is_plain and np.isfinite(constants_of(graph)).all() else None


def _is_small_determinant(term: Term) -> bool:
    return term.op in ("det", "logdet") and term.data[0][0] <= 4


def _has_lost_digits(f: Function) -> bool:
    """As 1 + 1e-18 has. Its float would pass for an exact 1."""
    node: nodes.Node | None = getattr(f, "node", None)
    for part in filter(is_fraction, node.walk() if node else ()):
        with suppress(ZeroDivisionError, OverflowError):
            if is_typed(rounded := float(exact := fraction_of(part))) and decimal(rounded) != exact:
                return True
    return False


def constants_of(graph: Term) -> Any:
    found = (
        term.data if term.is_constant else stored_values(term.data.matrix)
        for term in in_order([graph])
        if term.op in ("constant", "linear")
    )
    return np.concatenate([np.zeros(0), *map(np.ravel, found)])


def work_of(graph: Term) -> int:
    """About how many operations on single numbers one exact evaluation takes."""
    order = in_order([graph])
    products = (term.data for term in order if term.op == "linear")
    return sum(term.size or 1 for term in order if term.args) + sum(int(np.prod(m.shape)) * c for m, c in products)


def in_arithmetic(graph: Term, arithmetic: Arithmetic, read: Callable[[float], Any] | None = None) -> Term:
    """The same graph. `read` turns a float into a number of the arithmetic; by default, the one it stands for."""
    convert = read or (lambda value: arithmetic.number(decimal(value)))
    new: dict[Term, Term] = {}
    for term in in_order([graph]):
        args, data = [new[arg] for arg in term.args], term.data
        if not args:
            data = each(convert, np.asarray(data)[()]) if term.is_constant else data
            new[term] = Term(term.op, (), term.size, data, arithmetic)
        elif term.op in ("softplus", "sigmoid"):
            grown = entrywise("exp", args[0] if term.op == "softplus" else -args[0]) + 1
            new[term] = entrywise("ln", grown) if term.op == "softplus" else grown.like(1) / grown
        elif term.op in ("det", "logdet"):
            new[term] = _determinant(args[0], data[0][0], term.op == "logdet")
        elif term.op == "logsumexp":
            new[term] = entrywise("ln", total(entrywise("exp", args[0]), data))
        else:
            data = Product(each(convert, dense(data.matrix)), data.columns) if term.op == "linear" else data
            new[term] = terms.make(term.op, args, term.size, data)
    return new[graph]


def _determinant(entries: Term, order: int, is_logarithm: bool) -> Term:
    """By cofactors. The logarithm is defined where every leading minor is positive, as for a definite matrix."""

    def minor(columns: list[int]) -> Term:
        if not columns:
            return entries.like(1)
        row = (len(columns) - 1) * order
        parts = [terms.gather(entries, row + j) * minor([k for k in columns if k != j]) for j in reversed(columns)]
        return terms.add([-part if i % 2 else part for i, part in enumerate(parts)])

    if not is_logarithm:
        return minor([*range(order)])
    *earlier, whole = (entrywise("ln", minor([*range(size + 1)])) for size in range(order))
    return terms.add([whole, *(part * 0 for part in earlier)])
