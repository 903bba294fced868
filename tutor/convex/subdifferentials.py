"""∂f(x) of a convex formula, by the sum, maximum and chain rules, with ties decided in 100 digits.

Each kink that is active at x gives way to a new variable tₖ, which leaves a function F(x, t) that is smooth there. Then
∂f = ∇ₓF + Σ (∂F/∂tₖ) Sₖ, where Sₖ is the subdifferential of that kink, found in the same way. That is exact if no
∂F/∂tₖ is negative, as the derivative of f along d is then the support function of that set.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tutor.convex import sets
from tutor.convex.sets import TIE, ConvexSet, are_tied
from tutor.errors import InputError
from tutor.language import show
from tutor.language.arithmetic import each
from tutor.language.graph import terms
from tutor.language.graph.convexity import Rules
from tutor.language.graph.derivatives import gradient
from tutor.language.graph.kernels import Groups, kernel
from tutor.language.graph.structure import degree, exponent, quadratic, summands
from tutor.language.graph.terms import Term, constant, gather, in_order
from tutor.language.precise import PRECISE
from tutor.numerics.matrices import dense
from tutor.numerics.precision import mp
from tutor.numerics.tolerances import AGREEMENT, FACTOR_ERROR

MOST_KINKS = 200
_SUMS = ("add", "total", "scatter", "linear")


class Values:
    """The terms at a point. What cancels to rounding is exactly 0, so that √(0.3 − 0.1 − 0.2) is defined."""

    def __init__(self, x: Any) -> None:
        self.x, self.known, self.nearly_cancelled = x, dict[Term, Any](), set[Term]()

    def __call__(self, output: Term) -> Any:
        """Always as an array."""
        for term in (term for term in in_order([output]) if term not in self.known):
            self.known[term] = (
                self._of(term) if term.args else each(_chopped, term.data) if term.is_constant else self.x
            )
        return np.atleast_1d(self.known[output])

    def _of(self, term: Term) -> Any:
        args = [self.known[arg] for arg in term.args]
        value, data = kernel(term.op, term.size, term.data, PRECISE)(*args), term.data
        if term.op in _SUMS:
            data = data._replace(matrix=abs(data.matrix)) if term.op == "linear" else data
            size = kernel(term.op, term.size, (1,) * len(args) if term.op == "add" else data, PRECISE)(*map(abs, args))
        elif term.op in ("ln", "log2", "log10"):
            size = mp.one
        else:
            return value
        pairs = list(np.broadcast(np.asarray(value, dtype=object), np.asarray(size, dtype=object)))
        if any(TIE * s < abs(v) <= AGREEMENT * s for v, s in pairs):
            self.nearly_cancelled.add(term)
        snapped = [mp.zero if abs(v) <= TIE * s < mp.inf else v for v, s in pairs]
        return np.array(snapped, dtype=object) if term.size else snapped[0]


def _chopped(number: Any) -> Any:
    """A constant that has cancelled, such as 0.3 − 0.1 − 0.2, is tiny and has only a few bits left."""
    return mp.zero if 0 < abs(number) < TIE and mp.mpf(number).bc < 64 else number


def _no_rule(term: Term) -> InputError:
    name = show(term.source) if term.source else "one of the terms"
    return InputError(f"no exact rule is known for {name} at this point. With --vector, one vector can be tested.")


class Subdifferential:
    """Of a convex function whose graph is in 100 digits. `found` is None if the set is empty.

    `is_near_kink` tells that a kink is missed by so little that the point may have been meant to lie on it.
    """

    def __init__(self, graph: Term, x: Any) -> None:
        self.graph, self.n, self.at = graph, len(x), Values(x)
        if not mp.isfinite(self.at(graph)[0]):
            raise InputError("f has no finite value at this point, so it has no subgradient there.")
        self.is_near_kink = False
        self._kinks: list[tuple[Term, Callable[[], ConvexSet]]] = []
        self._edges: list[tuple[Term, int]] = []
        self._point = terms.variable(self.n + MOST_KINKS, PRECISE)
        self._smooth: dict[Term, Term] = {}
        for term in in_order([graph]):
            self._smooth[term] = self._smoothed(term)
        self._smooth_at = Values(np.append(x, np.full(MOST_KINKS, mp.zero)))
        self.is_on_edge = bool(self._edges)
        self.found = self._on_edge() if self._edges else self._of(graph, 0)

    def _smoothed(self, term: Term) -> Term:
        if not term.args:
            return term if term.is_constant else gather(self._point, np.arange(self.n))
        args, values = [self._smooth[arg] for arg in term.args], self.at(term)
        if not all(map(mp.isfinite, values)):
            raise InputError("a part of f is undefined at this point, so f has no subgradient there.")
        self.is_near_kink |= term.op in ("abs", "length", "max", "sqrt") and term.args[0] in self.at.nearly_cancelled
        active = {i: rule for i in range(len(values)) if (rule := self._rule(term, i))}
        if _root_exponent(term):
            # At 0 the slope is 0, or else the rules for kinks and edges take over. Any number but NaN will do.
            is_zero = self.at(term.args[0]) == 0
            self._edges += [
                (term, i) for i in np.flatnonzero(is_zero).tolist() if i not in active and self._is_edge(term)
            ]
            smooth = terms.make(term.op, [_with(args[0], is_zero, term.like(1)), *args[1:]], term.size, term.data)
            smooth = _with(smooth, is_zero, term.like(0))
        else:
            smooth = terms.make(term.op, args, term.size, term.data)
        if not active:
            return smooth
        places = np.full(len(values), self.n)
        places[list(active)] += len(self._kinks) + np.arange(len(active))
        self._kinks += [(term, rule) for rule in active.values()]
        if len(self._kinks) > MOST_KINKS:
            raise InputError(f"more than {MOST_KINKS} kinks meet at this point, which is too many to write out.")
        frozen = gather(self._point, places if term.size else places[0]) + constant(self.at.known[term], PRECISE)
        return _with(smooth, np.isin(np.arange(len(values)), list(active)), frozen)

    def _is_edge(self, term: Term) -> bool:
        """Whether the base of a power may turn negative, so that the domain ends where it is 0."""
        return _root_exponent(term) < 1 or not Rules([term], self.n).known[term.args[0]].nonnegative

    def _rule(self, term: Term, i: int) -> Callable[[], ConvexSet] | None:
        """How to find the subdifferential of entry i of the term, if that has a kink here."""
        op, z, value = term.op, term.args[0], self.at(term)[i]
        if op in ("max", "largest"):
            pieces = [(z, j) for j in _members(term, i)] if op == "largest" else [(arg, i) for arg in term.args]
            heights = [self.at(arg)[j if arg.size else 0] for arg, j in pieces]
            tied = [piece for piece, height in zip(pieces, heights) if are_tied(height, value)]
            self.is_near_kink |= sum(value - height <= AGREEMENT * abs(value) for height in heights) > len(tied)
            if op == "largest" and z.op == "abs" and value == 0:
                return partial(self._ball, term, z.args[0], _members(term, i), mp.one)
            return (lambda: sets.hull([self._of(*piece) for piece in tied])) if len(tied) > 1 else None
        if op == "spectral":
            return partial(_refuse, term) if _has_tied_spectrum(term, self.at(z)) else None
        if value != 0:
            return None
        if op in ("abs", "length"):
            return partial(self._ball, term, z, [i] if op == "abs" else _members(term, i), mp.mpf(2))
        p, inner = _root_exponent(term), z.args[0] if z.op == "total" else z
        if 0 < p < 1 and inner is not z and exponent(inner) and are_tied(inner.args[1].data * p, 1):
            base = inner.args[0].args[0] if inner.args[0].op == "abs" else inner.args[0]
            if base is not inner.args[0] or inner.args[1].data % 2 == 0:
                return partial(self._ball, term, base, _members(z, i), 1 / (1 - p))
        if p == 0.5 and z.size is None and degree(z) == 2:
            root = cholesky(dense(quadratic(z, self.n)[0]) * mp.one / 2)
            return None if root is None else partial(sets.ball, root, mp.mpf(2))
        return None

    def _slopes(self, term: Term, i: int) -> tuple[Any, Any]:
        """Of entry i of a term, by x and by the variables that stand for kinks."""
        smooth = self._smooth[term]
        entry = terms.restricted(smooth, int(i)) if smooth.size else smooth
        slopes = self._smooth_at(gradient(entry, self.n + MOST_KINKS)) * mp.one
        if not all(map(mp.isfinite, slopes)):
            raise _no_rule(term)
        return slopes[: self.n], slopes[self.n :]

    def _of(self, term: Term, i: int) -> ConvexSet:
        slope, shares = self._slopes(term, i)
        found = sets.point(slope)
        for share, (kink, rule) in zip(shares, self._kinks):
            if share < 0:
                raise _no_rule(kink)
            if share > 0:
                found += rule().scaled(share)
        return found

    def _gradient(self, user: Term, z: Term, i: int) -> Any:
        slope, shares = self._slopes(z, i)
        if shares.any():
            raise _no_rule(user)
        return slope

    def _ball(self, norm: Term, z: Term, entries: Any, dual_order: Any) -> ConvexSet:
        return sets.ball(np.array([self._gradient(norm, z, i) for i in entries]), dual_order)

    def _on_edge(self) -> ConvexSet | None:
        """Where a power zᵖ ends, f is +∞ beyond. With p > 1 that adds a ray, and with p < 1 the slope is infinite."""
        from scipy.optimize import linprog

        first = self._edges[0][0]
        outer = {part.term for part in summands(self.graph)}
        normals = np.array([self._gradient(term, term.args[0], i) for term, i in self._edges])
        # The sum rule needs a direction that leads strictly inside.
        unit = np.array([normal / (abs(normal).max() or 1) for normal in normals]).astype(float)
        if not linprog(np.zeros(self.n), -unit, -np.ones(len(unit)), bounds=(-1e6, 1e6)).success:
            raise _no_rule(first)
        if roots := [term for term, _ in self._edges if _root_exponent(term) < 1]:
            if not outer.intersection(roots):
                raise _no_rule(roots[0])
            return None
        return sum((sets.ray(-normal) for normal in normals), self._of(self.graph, 0))


def _refuse(term: Term) -> ConvexSet:
    raise _no_rule(term)


def _root_exponent(term: Term) -> Any:
    """The exponent of a power that is undefined below 0, or else 0."""
    if term.op == "sqrt":
        return mp.mpf(0.5)
    return term.args[1].data if exponent(term) and term.args[1].data % 1 else 0


def _members(reduction: Term, i: int) -> Any:
    groups = reduction.data
    return groups.select([i])[0] if isinstance(groups, Groups) else range(reduction.args[0].size or 1)


def _with(term: Term, where: Any, other: Term) -> Term:
    """The term, with some of its entries taken from another."""
    if where.all() or not where.any():
        return terms.expand(other, term.size) if where.all() else term
    return terms.entrywise("where", constant(np.where(where, mp.one, mp.zero), PRECISE), other, term)


def cholesky(P: Any) -> Any:
    """R with RᵀR = P, or None unless P is positive semidefinite."""
    rows = []
    for i in range(len(P)):
        if P[i, i] < 0 or (P[i, i] == 0 and P[i].any()):
            return None
        rows.append(P[i] / mp.sqrt(P[i, i]) if P[i, i] > 0 else P[i] * 0)
        P = np.array([sets.plus(row, -rows[-1] * factor) for row, factor in zip(P, rows[-1])])
    return np.array(rows)


def _has_tied_spectrum(term: Term, entries: Any) -> bool:
    shape, function = term.data
    matrix = entries.reshape(shape)
    values = PRECISE.eigh((matrix + matrix.T) / 2)[0][::-1] if function == "eigmax" else PRECISE.svd(matrix)[1]
    gap = values[-1] if function == "nuclear" else values[0] - values[1]
    return bool(gap <= FACTOR_ERROR * abs(values).max())
