"""Any function that has a formula, as a graph that a rigorous check can evaluate."""

from contextlib import suppress
from typing import Any

import numpy as np

from tutor.language import nodes
from tutor.language.arithmetic import FLOATS
from tutor.language.graph import terms
from tutor.language.graph.kernels import OF_MATRICES
from tutor.language.graph.lowering import fraction_of, is_fraction
from tutor.language.graph.terms import Term, entrywise, in_order, total
from tutor.language.graph.translation import constants_of
from tutor.numerics.decimals import decimal, is_typed
from tutor.problems.conic import NormBound, SecondOrderCone
from tutor.problems.formula import FormulaFunction
from tutor.problems.functions import Function
from tutor.problems.problem import numbered_variables


def graph_of(f: Function, n: int, with_eigenvalues: bool = False) -> Term | None:
    """In floats. None if f has no formula, as a Python function has none, or if it has a matrix function.

    Small determinants are taken; and so is a largest eigenvalue, by a caller for whom an enclosure of it will do.
    """
    x = terms.variable(n, FLOATS)

    def affine(row: Any, constant: float) -> Term:
        return total(terms.linear(row[None], x)) + x.like(np.float64(constant))

    if isinstance(f, SecondOrderCone) and f.typed:  # F and g may come from a factorisation, which rounds
        return graph_of(f.typed, n)
    if isinstance(f, SecondOrderCone):
        size, height = terms.length(terms.linear(f.F, x) + x.like(f.g)), affine(f.c, f.d)
        return entrywise("where", entrywise("<", size, height), (size**2 / height - height) / 2, size - height)
    if isinstance(f, NormBound):  # multiplied out, a far centre would round the radius away
        radius = x.like(np.float64(f.radius))
        return (total((terms.linear(f.F, x) + x.like(f.g)) ** 2) / radius - radius) / 2
    if f.graph is None and (q := f.quadratic):
        line = affine(q.q, q.r)
        return line if q.is_linear else total(x * terms.linear(q.curvature, x)) / 2 + line
    graph, names = f.graph, numbered_variables(n)
    if graph is None and not f.matrix_inequality and n <= 50 and (formula := f.formula(names)) is not None:
        graph = FormulaFunction(formula, names).graph
    if graph is None or graph.arithmetic is not FLOATS or _has_lost_digits(getattr(f, "typed", f)):
        return None
    of_matrices = (term for term in in_order([graph]) if term.op in OF_MATRICES and not _is_small_determinant(term))
    is_plain = all(with_eigenvalues and (term.op, term.data[1]) == ("spectral", "eigmax") for term in of_matrices)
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
