"""The subdifferential of a typed function at a typed point, also in terms of the user's own matrix."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from tutor.convex.exact_input import exact_data, exact_lowering, exact_point
from tutor.convex.sets import ConvexSet
from tutor.convex.subdifferentials import Subdifferential, Values, cholesky
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.graph.convexity import each_is_convex, split_off_quadratic
from tutor.language.graph.structure import degrees, quadratic, sum_of, summands
from tutor.language.graph.terms import Term
from tutor.numerics.matrices import dense
from tutor.numerics.precision import mp
from tutor.numerics.tolerances import CLEAR
from tutor.problems import FormulaFunction
from tutor.problems.formula import MOST_PRECISE
from tutor.problems.notation import Notation
from tutor.trace import Vector

_NOT_CONVEX = (
    "f is not known to be convex, and then even its gradient need not be a subgradient, so no set is given. "
    "With --vector, one vector can be tested."
)


class Answer(NamedTuple):
    """`found` is None if the set is empty. `by_matrix` is the same set as {Aᵀu : …}, if f is a function of Ax."""

    x: Any
    found: ConvexSet | None
    by_matrix: str | None
    is_near_kink: bool


def subdifferential(f: FormulaFunction, x: Vector, typed_x: str = "", keys: Mapping[str, Any] | None = None) -> Answer:
    """`typed_x` and `keys` are the texts that the point and the data were read from."""
    if not f.is_convex:
        raise InputError(_NOT_CONVEX)
    if f.work > MOST_PRECISE:
        raise InputError("f is too large to be evaluated with 100 digits, so its kinks cannot be located.")
    data, point = exact_data(f.notation, keys or {}), exact_point(typed_x, x)
    graph = exact_lowering(f.notation, data)(f.node).term
    if _is_convex_only_by_rounding(f, graph):
        raise InputError(_NOT_CONVEX)
    result = Subdifferential(graph, point)
    is_wide = result.found and not result.found.is_point and not result.is_on_edge
    by_matrix = _by_matrix(f.node, f.notation, data, point) if is_wide else None
    return Answer(point, result.found, by_matrix, result.is_near_kink)


def _is_convex_only_by_rounding(f: FormulaFunction, graph: Term) -> bool:
    """As (x + y)² − 1e-18 y² is. Only a Hessian that is singular in floating point can hide that."""
    found = degrees([graph])
    inside = (arg for term in found if found[term] > 2 and term.op != "add" for arg in term.args)
    for sum_ in dict.fromkeys([graph, *(arg for arg in inside if arg.size is None and found[arg] >= 2)]):
        low = split_off_quadratic(summands(sum_))[0]
        if each_is_convex(low, f.n):
            continue
        P = dense(quadratic(sum_of(low, graph), f.n)[0]) * mp.one
        values = np.linalg.eigvalsh(P.astype(float))
        for sign, end, other in ((1, values[0], values[-1]), (-1, values[-1], values[0])):
            if abs(end) < CLEAR * abs(other) and cholesky(sign * P) is None:
                return True
    return False


def _by_matrix(node: Node, notation: Notation, data: Mapping[str, Any], x: Any) -> str | None:
    """f(x) = h(Ax) has ∂f(x) = Aᵀ∂h(Ax)."""
    unknown, lowering = nodes.name(next(iter(notation.shapes))), exact_lowering(notation, data)
    products = (part for part in node.walk() if part.op == "mul" and part.args[1] == unknown)
    product = next((part for part in products if np.ndim(notation.data.get(part.args[0].value, 0)) == 2), None)
    if product is None or len(lowering(product).shape) > 1:
        return None
    outer, z = node.substitute({product: nodes.name("@")}), Values(x)(lowering(product).term)
    if notation.shapes.keys() & outer.free_names():
        return None
    with suppress(InputError):
        h = exact_lowering(Notation({"@": lowering(product).shape}), data)(outer)
        if found := Subdifferential(h.term, z).found:
            text, matrix = found.text(), show(product.args[0])
            is_ball = text.startswith("{u : ") and len(found.terms) == 1
            return f"{{{matrix}ᵀ{text[1:]}" if is_ball else f"{{{matrix}ᵀg : g ∈ {text}}}"
    return None
