"""Convexity and bounds on curvature that follow from the way a formula is composed, and so are certain.

The rules are those of disciplined convex programming: a convex function of an affine one is convex, and so is a convex
and increasing function of a convex one. A function counts as +∞ outside its domain.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.language.arithmetic import FLOATS, FRACTIONS
from tutor.language.graph.box import Box
from tutor.language.graph.known import Known
from tutor.language.graph.matrices import is_symmetric
from tutor.language.graph.monomials import is_log_concave, monomial
from tutor.language.graph.structure import Summand, affine, degrees, exponent, quadratic, sum_of, summands
from tutor.language.graph.terms import Term, in_order
from tutor.language.graph.translation import constants_of, in_arithmetic, work_of
from tutor.numerics.decimals import is_typed
from tutor.numerics.matrices import Operator, dense, nonzeros, scale_rows, stored_values
from tutor.numerics.spectrum import MOST_DENSE, curvatures, eigenvalues, largest_eigenvalue
from tutor.numerics.tolerances import ROUNDING


def _all(parts: Sequence[Known]) -> Known:
    return Known(*map(all, zip(*parts)))


class Rules:
    """What is known of each term. With a `box` it is known only there, and signs allow some further rules."""

    def __init__(self, outputs: Sequence[Term], n: int, box: Box | None = None) -> None:
        self.n, self.degrees, self.box = n, degrees(outputs), box
        self.known: dict[Term, Known] = {}
        for term in in_order(outputs):
            self.known[term] = self._derive(term)
            if box is not None:
                self.known[term] = self.known[term].also(self._within(term, box))

    def _within(self, term: Term, box: Box) -> Known:
        if self.degrees[term] == 1:
            return Known(False, False, *box.signs(term))
        if term.op in ("mul", "div", "sqrt") or exponent(term) is not None:
            return monomial(term, self.known)
        u = self.known[term.args[0]] if term.args else Known()
        if term.op == "abs" and (u.nonnegative or u.nonpositive):
            return u if u.nonnegative else -u
        if term.op in ("sinh", "atan", "tanh") and (u.nonnegative or u.nonpositive):  # odd, and increasing
            size = u if u.nonnegative else -u
            result = Known(size.convex, False, True) if term.op == "sinh" else Known(False, size.concave, True)
            return result if u.nonnegative else -result
        return Known(False, term.op in ("ln", "log2", "log10") and is_log_concave(term.args[0], self.known))

    def _of_argument(self, term: Term) -> Known:
        """The rules cannot see that xᵀPx is convex, but the eigenvalues can."""
        known = self.known[term]
        if self.degrees[term] == 2 and term.size is None and not (known.convex or known.concave):
            _, q, r = quadratic(term, self.n)
            values, is_even = _curvatures(term, self.n), not q.any()
            convex, concave = bool(values[0] >= 0), bool(values[-1] <= 0)
            known = known.also(Known(convex, concave, convex and is_even and r >= 0, concave and is_even and r <= 0))
        return known

    def _derive(self, term: Term) -> Known:
        op, args = term.op, term.args
        if not args:
            return Known(True, True, *((np.all(term.data >= 0), np.all(term.data <= 0)) if term.is_constant else ()))
        parts = [self._of_argument(arg) if self.degrees[term] > 2 else self.known[arg] for arg in args]
        u = parts[0]
        if op in ("gather", "expand", "total", "scatter"):
            return _all(parts)
        if op in ("add", "neg"):
            return _all([part if sign > 0 else -part for sign, part in zip(term.data or [-1], parts)])
        if op == "linear":
            return u.times(stored_values(term.data.matrix))
        if op in ("mul", "div") and args[1].is_constant:
            return u.times(args[1].data)
        if op == "mul":
            return parts[1].times(args[0].data) if args[0].is_constant else Known(self._is_entropy(*args))
        if op == "div":
            is_reciprocal = args[0].is_constant and parts[1].concave and parts[1].nonnegative
            return Known(True, False, True).times(args[0].data) if is_reciprocal else Known()
        if op == "pow":
            return self._power(term, u, parts[1])
        if op in ("exp", "softplus", "logsumexp", "largest", "max"):
            signs = op in ("exp", "softplus") or any(part.nonnegative for part in parts)
            return Known(all(part.convex for part in parts), False, signs)
        if op in ("abs", "cosh", "length"):
            return Known(_grows_convexly(u), False, True)
        if op == "sqrt":
            factors = _all([self.known[arg] for arg in args[0].args]) if args[0].op == "mul" else Known()
            is_geometric_mean = factors.concave and factors.nonnegative
            return Known(self._is_norm_squared(args[0], u), u.concave or is_geometric_mean, True)
        if op in ("ln", "log2", "log10"):
            return Known(False, u.concave or (args[0].op == "sigmoid" and self.known[args[0].args[0]].concave))
        if op == "logdet":
            return Known(False, u.affine and is_symmetric(args[0], term.data[0]))
        return Known(op == "spectral" and u.affine, False, op == "sigmoid")

    def _power(self, term: Term, u: Known, raised: Known) -> Known:
        base, p = term.args[0], exponent(term)
        if base.is_constant:
            rises, falls = np.all(base.data >= 1), np.all((base.data > 0) & (base.data <= 1))
            return Known(raised.convex if rises else bool(falls) and raised.concave, False, bool(rises or falls))
        if p is None:
            return Known()
        if 0 < p < 1:
            inner = base.args[0] if base.op == "total" else base
            is_norm = abs((exponent(inner) or 0) * p - 1) < ROUNDING and inner.args[0].op == "abs"
            return Known(is_norm and self.known[inner.args[0]].convex, u.concave, True)
        is_defined_below = p % 1 == 0 and not u.nonnegative
        if p < 0:
            return Known(u.concave and not is_defined_below, False, not is_defined_below)
        if p % 2 == 0:
            return Known(_grows_convexly(u), False, True)
        return Known(not is_defined_below and (u.affine or (u.convex and u.nonnegative)), False, not is_defined_below)

    def _is_entropy(self, left: Term, right: Term) -> bool:
        """u ln u, or u ln(u/v), with u and v affine and v ≥ 0."""
        for u, logarithm in ((left, right), (right, left)):
            if logarithm.op in ("ln", "log2", "log10") and self.known[u].affine:
                inside = logarithm.args[0]
                is_ratio = inside.op == "div" and inside.args[0] is u and self.known[inside.args[1]].affine
                if inside is u or (is_ratio and self.known[inside.args[1]].nonnegative):
                    return True
        return False

    def _is_norm_squared(self, term: Term, known: Known) -> bool:
        """A convex quadratic that is nowhere negative is the squared length of something affine."""
        if self.degrees[term] == 2 and self.box is not None:  # x² + x is not negative for x ≥ 0, and is no such square
            known = Rules([term], self.n)._of_argument(term)
        return self.degrees[term] == 2 and known.convex and known.nonnegative


def _grows_convexly(u: Known) -> bool:
    """Whether an even convex function of u is convex."""
    return u.affine or (u.convex and u.nonnegative) or (u.concave and u.nonpositive)


def split_off_quadratic(parts: Sequence[Summand]) -> tuple[list[Summand], list[Summand]]:
    """The summands of degree at most 2, and the others."""
    found = degrees(part.term for part in parts)
    return [part for part in parts if found[part.term] <= 2], [part for part in parts if found[part.term] > 2]


def each_is_convex(parts: Sequence[Summand], n: int, box: Box | None = None) -> bool:
    rules = Rules([part.term for part in parts], n, box)
    return all(rules.known[part.term].times(part.weights).convex for part in parts)


def is_convex(output: Term, n: int, box: Box | None = None) -> bool:
    """False means only that the rules do not show it."""
    low, rest = split_off_quadratic(summands(output))
    if not each_is_convex(rest, n, box):
        return False
    if each_is_convex(low, n):
        return True
    return _curvatures(sum_of(low, output), n)[0] >= 0


# The least and the largest second derivative of a function of one number. That of log-sum-exp is an eigenvalue.
_BENDS = {"softplus": (0, 0.25), "logsumexp": (0, 0.5), "sin": (-1, 1), "cos": (-1, 1), "sigmoid": (-0.0963, 0.0963)}


def _curvature_range(term: Term) -> tuple[Term, tuple[float, float]] | None:
    if term.op in _BENDS:
        return term.args[0], _BENDS[term.op]
    if exponent(term) != 2:
        return None
    base = term.args[0]
    if base.op == "max" and any(arg.equals(0) for arg in base.args):
        return next(arg for arg in base.args if not arg.is_constant), (0, 2)
    return base, (2, 2)


def curvature_bounds(output: Term, n: int) -> tuple[float | None, float | None]:
    """m ≥ 0 and M, for a quadratic plus functions of affine terms, such as the logistic loss. Else at most m."""
    parts = summands(output)
    found = degrees(part.term for part in parts)
    low, rest = split_off_quadratic(parts)
    others = [part for part in low if found[part.term] == 2 and exponent(part.term) != 2]
    m = 0.0
    if curved := [part for part in low if found[part.term] == 2]:
        # A sum of fewer squares than variables has m = 0. For very many variables, a lower bound has to do.
        is_wide = not others and (sum(part.term.size or 1 for part in curved) < n or n > MOST_DENSE)
        m = (
            _ridge(curved)
            if is_wide and each_is_convex(curved, n)
            else float(_curvatures(sum_of(curved, output), n)[0])
        )
    is_convex = m >= 0 and each_is_convex(rest, n)
    forms: list[tuple[Operator, Any]] = []
    for part in (part for part in parts if found[part.term] >= 2 and not any(part is other for other in others)):
        if (bounded := _curvature_range(part.term)) is None or found[bounded[0]] > 1:
            return (m if is_convex and m > 0 else None), None
        steepest = abs(part.weights) * max(map(abs, bounded[1]))
        if part.term.op == "logsumexp":
            steepest = steepest[part.term.data.owners] if part.term.data else np.full(bounded[0].size or 1, steepest[0])
        forms.append((affine(bounded[0], n)[0], steepest))
    return (m if is_convex else None), _largest(forms, quadratic(sum_of(others, output), n)[0] if others else None, n)


def _curvatures(term: Term, n: int) -> Any:
    """The eigenvalues of a quadratic's Hessian. In floats, that of (x + y)² − 1e-18 y² would be semidefinite."""

    def in_fractions() -> Any:
        if term.arithmetic is not FLOATS or n * work_of(term) > 20_000 or not is_typed(constants_of(term)):
            return None
        exact = dense(quadratic(in_arithmetic(term, FRACTIONS), n)[0]) + Fraction(0)
        return (exact + exact.T) / 2

    P = quadratic(term, n)[0]
    return (
        curvatures((P + P.T) / 2, in_fractions)
        if np.isfinite(stored_values(P).astype(float)).all()
        else [-np.inf, np.inf]
    )


def _ridge(squares: Sequence[Summand]) -> float:
    """The curvature that the squares of x itself give."""
    return 2 * sum(float(part.weights.min()) for part in squares if part.term.args[0].op == "variable")


def _largest(forms: Sequence[tuple[Operator, Any]], P: Operator | None, n: int) -> float | None:
    """The norm of P + Σ Fᵀ diag(w) F, or a bound on it."""
    if not all(np.isfinite(stored_values(part)).all() for form in forms for part in form):
        return None
    own = 0.0 if P is None else float(abs(eigenvalues((P + P.T) / 2)).max())
    if n * sum(nonzeros(F) for F, _ in forms) <= 1e8 and n <= 500:
        grams = (dense(F.T @ scale_rows(w, F)) for F, w in forms)
        return own + float(eigenvalues(sum(grams, np.zeros((n, n))))[-1])
    return own + largest_eigenvalue(lambda v: sum((F.T @ (w * (F @ v)) for F, w in forms), 0 * v), n)
