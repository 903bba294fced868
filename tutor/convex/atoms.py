"""The convex functions whose conjugates are known, and how each is recognised in a graph."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from tutor.language import nodes
from tutor.language.graph.structure import affine, degree, exponent
from tutor.language.graph.terms import Term, concatenate, constant, expand, linear, variable
from tutor.numerics.matrices import dense
from tutor.numerics.tolerances import ROUNDING, SUM_ERROR
from tutor.problems.conic import norm_of_affine


class Kind(Enum):
    """Those up to ROOT act on each entry of z, and the others on all of z."""

    POWER = "|z|ᵖ"
    HINGE = "max(z, 0)ᵖ"
    HALF_POWER = "zᵖ"  # with a p > 1 that is no whole number, and so only for z ≥ 0
    EXP = "exp(z)"
    SOFTPLUS = "ln(1 + exp(z))"
    ENTROPY = "z ln(z)"
    LOG = "−ln(z)"
    ROOT = "−zᵖ"  # with 0 < p < 1
    NORM = "‖z‖"
    MAX = "max(z)"
    LOG_SUM_EXP = "ln(sum(exp(z)))"
    FORM = "zᵀPz"


class Atom(NamedTuple):
    """A term is `scale` times this function of the affine z, plus an affine `rest`. `base` is that of a logarithm."""

    kind: Kind
    z: Term
    p: float = 1
    base: int | None = None
    rest: Term | None = None
    scale: Any = 1

    @property
    def text(self) -> str:
        return self.kind.value.replace("ᵖ", "" if self.p == 1 else f"^{self.p:g}")

    @property
    def sign(self) -> int:
        """−1 if the function decreases, and its conjugate is written in −u."""
        return -1 if self.kind in (Kind.LOG, Kind.ROOT) else 1


_BASES = {"ln": None, "log2": 2, "log10": 10}
_PLAIN = {"abs": Kind.POWER, "exp": Kind.EXP, "softplus": Kind.SOFTPLUS, "logsumexp": Kind.LOG_SUM_EXP}


def recognise(term: Term, n: int) -> Atom | None:
    """None unless the term is a known function of something affine."""
    atom = _atom(term, n)
    return atom if atom and degree(atom.z) <= 1 else None


def _atom(term: Term, n: int) -> Atom | None:
    op, z = term.op, term.args[0]
    if op in _PLAIN:
        return Atom(_PLAIN[op], z)
    if op in _BASES:
        return Atom(Kind.LOG, z, base=_BASES[op], scale=-1)
    if op == "length":
        return Atom(Kind.NORM, z, 2)
    if op == "largest":
        return Atom(Kind.NORM, z.args[0], np.inf) if z.op == "abs" else Atom(Kind.MAX, z)
    if op == "max":
        return _maximum(term)
    if op == "sqrt" and (norm := norm_of_affine(term, n)):
        point = variable(n, term.arithmetic)
        return Atom(Kind.NORM, linear(norm[0], point) + constant(norm[1], term.arithmetic), 2)
    if op == "mul":
        for factor, logarithm in (term.args, term.args[::-1]):
            if logarithm.op in _BASES and (scale := ratio(factor, logarithm.args[0], n)) is not None:
                return Atom(Kind.ENTROPY, logarithm.args[0], base=_BASES[logarithm.op], scale=scale)
    if op == "pow" and z.is_constant and np.all(z.data > 0):
        raised = term.args[1] * constant(np.log(z.data), z.arithmetic)
        if z.source and term.args[1].source and not raised.source:
            raised.source = nodes.call("ln", z.source) * term.args[1].source
        return Atom(Kind.EXP, raised)
    return _power(z, 0.5 if op == "sqrt" else exponent(term) or 0)


def _maximum(term: Term) -> Atom:
    a, b = term.args[::-1] if term.args[0].is_constant else term.args
    if b.equals(0):
        return Atom(Kind.HINGE, a)
    if term.size is None and a.op == b.op == "abs":
        return Atom(Kind.NORM, concatenate([a.args[0], b.args[0]]), np.inf)
    if term.size is None:
        return Atom(Kind.MAX, concatenate([a, b]))
    return Atom(Kind.HINGE, a - b, rest=expand(b, term.size)) if degree(b) <= 1 else Atom(Kind.HINGE, term)


def _power(z: Term, p: float) -> Atom | None:
    if 0 < p < 1:
        inner = z.args[0] if z.op == "total" and z.size is None else z
        if inner is not z and abs((exponent(inner) or 0) * p - 1) < ROUNDING:
            raised = _power(inner.args[0], exponent(inner) or 0)
            return raised._replace(kind=Kind.NORM) if raised and raised.kind is Kind.POWER else None
        return Atom(Kind.ROOT, z, p, scale=-1)
    if not 1 < p < np.inf:
        return None
    if z.op == "max" and any(arg.equals(0) for arg in z.args):
        return _maximum(z)._replace(p=p)
    if z.op == "abs" or p % 2 == 0:
        return Atom(Kind.POWER, z.args[0] if z.op == "abs" else z, p)
    return Atom(Kind.HALF_POWER, z, p) if p % 1 else None  # an odd power is defined below 0, and concave there


def ratio(left: Term, right: Term, n: int) -> Any:
    """The numbers c with leftᵢ = cᵢ rightᵢ, if both terms are affine and there are such. Else None."""
    if max(degree(left), degree(right)) > 1:
        return None
    size = max(left.size or 1, right.size or 1)
    if {left.size or 1, right.size or 1} - {1, size}:
        return None
    parts = (affine(term, n) for term in (left, right))
    a, b = (np.broadcast_to(np.column_stack([dense(F), g]), (size, n + 1)) for F, g in parts)
    largest = np.arange(size), abs(b).argmax(axis=1)
    if not b[largest].all():
        return None
    c = a[largest] / b[largest]
    return c if np.all(abs(a - c[:, None] * b) <= SUM_ERROR * abs(a)) else None
