"""How much rounding the value and the gradient of a function carry, and its version in 100 digits that has less."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from tutor.language.arithmetic import FLOATS
from tutor.language.graph import structure
from tutor.language.graph.rounding import Rounding
from tutor.language.graph.terms import Term, in_order
from tutor.numerics.tolerances import EPS, PRECISE_NEGLIGIBLE
from tutor.problems.callables import CallableFunction
from tutor.problems.functions import Function, LeastSquares
from tutor.problems.graph_functions import GraphFunction, GraphResiduals
from tutor.trace import Matrix, Vector

_SATURATING = ("exp", "tanh", "softplus", "sigmoid", "logsumexp")


def precise_if_small(f: Function, n: int, most_work: int) -> Function | None:
    """f in 100 digits, if a Hessian takes no more than so many operations on single numbers."""
    work = sum(term.size or 1 for term in in_order([f.graph])) if f.graph else 0
    return f.precise() if work * n <= most_work else None


@lru_cache(maxsize=4)
def without_constant(f: Function) -> Function:
    """f less the numbers that are added to it last. A large one rounds away the differences between its values."""
    typed = getattr(f, "typed", f)
    if not isinstance(typed, GraphFunction) or typed.graph.arithmetic is not FLOATS:
        return f
    parts = structure.summands(typed.graph)
    varying = [part for part in parts if not part.term.is_constant]
    return f if len(varying) == len(parts) else GraphFunction(structure.sum_of(varying, typed.graph), typed.n)


def saturating(f: Function) -> Iterator[Term]:
    """The terms that come exponentially close to a constant, so that any fixed precision loses their change."""
    return (term for term in in_order([f.graph] if f.graph else []) if term.op in _SATURATING)


def exactly(x: Vector) -> Vector:
    """x in 100 digits. Beside a far origin, the decimal that a float prints as would be another point."""
    from tutor.numerics.precision import mp

    return x if x.dtype == object else np.array([*map(mp.mpf, x)], dtype=object)


def gradient_rounding(f: Function, x: Vector, H: Matrix) -> Vector:
    """For each entry of ∇f, at an x that is itself rounded. f is in floats, even where x is not."""
    at = x.astype(float)
    terms = 4 * np.nan_to_num(abs(H.astype(float)), posinf=0) @ abs(at)
    if isinstance(f, LeastSquares):
        terms = abs(f.jacobian(at).astype(float)).T @ f.term_sizes(at)
        if isinstance(f, GraphResiduals):  # J can cancel within itself
            terms = np.fmax(terms, _terms(f.slope, at))
    elif isinstance(f, GraphFunction):
        terms = np.fmax(terms, _terms(f.slope, at))
    elif isinstance(f, CallableFunction):
        terms = terms + f.difference_terms(at)
    return 2 * _unit(x) * np.nan_to_num(terms, posinf=0)


def value_rounding(f: Function, x: Vector) -> float:
    at = x.astype(float)
    terms = _terms(f.graph, at) if f.graph else 100 * (abs(f(at)) + abs(f.gradient(at)) @ abs(at))
    return 8 * _unit(x) * float(np.nan_to_num(float(terms), posinf=0))


def _unit(x: Vector) -> float:
    return PRECISE_NEGLIGIBLE if x.dtype == object else EPS


def _terms(term: Term, x: Vector) -> Vector:
    return _analysis(term)(x) if term.arithmetic is FLOATS else np.zeros(())


@lru_cache(maxsize=4)
def _analysis(term: Term) -> Rounding:
    return Rounding(term)
