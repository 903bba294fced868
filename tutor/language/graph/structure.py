"""What kind of function a graph is: affine, quadratic, smooth, or a weighted sum of simpler terms."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

import numpy as np

from tutor.language.arithmetic import FLOATS
from tutor.language.graph.derivatives import backwards, gradient
from tutor.language.graph.jacobian import Jacobian
from tutor.language.graph.kernels import Place
from tutor.language.graph.program import Program
from tutor.language.graph.terms import Term, add, entrywise, expand, in_order, restricted, scatter, total
from tutor.numerics.matrices import Operator
from tutor.numerics.tolerances import NEGLIGIBLE

_LINEAR = ("add", "neg", "gather", "scatter", "expand", "linear", "total")
KINKS = ("abs", "max", "largest", "length", "spectral", "sign", "floor", "ceil", "where")


def is_linear_step(term: Term) -> bool:
    if term.op in ("mul", "div"):
        return term.args[1].is_constant or (term.op == "mul" and term.args[0].is_constant)
    return term.op in _LINEAR


def exponent(term: Term) -> float | None:
    """Of a power with one known exponent."""
    is_known = term.op == "pow" and term.args[1].is_constant and term.args[1].size is None
    return float(term.args[1].data) if is_known else None


def degrees(outputs: Iterable[Term]) -> dict[Term, float]:
    """Of each term as a polynomial; ∞ if it is none."""
    found: dict[Term, float] = {}
    for term in in_order(outputs):
        inner, power = [found[arg] for arg in term.args], exponent(term)
        if not term.args:
            found[term] = 0 if term.is_constant else 1
        elif term.op == "mul":
            found[term] = 0 if sum(inner) < inf and any(arg.equals(0) for arg in term.args) else sum(inner)
        elif is_linear_step(term):
            found[term] = max(inner)
        else:
            found[term] = inner[0] * power if power is not None and power % 1 == 0 <= power and inner[0] < inf else inf
    return found


def degree(term: Term) -> float:
    return degrees([term])[term]


def origin(term: Term, n: int) -> Any:
    return np.full(n, term.arithmetic.number(Fraction(0)), dtype=term.arithmetic.dtype)


def affine(term: Term, n: int) -> tuple[Operator, Any]:
    """F and g of a term that is F x + g."""
    zero = origin(term, n)
    with np.errstate(all="ignore"):
        offset = np.atleast_1d(Program([term])(zero)[0])
        return (Jacobian(term, n)(zero) if term.size else Program([gradient(term, n)])(zero)[0][None]), offset


def quadratic(term: Term, n: int) -> tuple[Operator, Any, Any]:
    """P, q and r of a term that is ½xᵀPx + qᵀx + r."""
    zero, slope = origin(term, n), gradient(term, n)
    with np.errstate(all="ignore"):
        q, r = Program([slope, term])(zero)
        return Jacobian(slope, n)(zero), q, r


class Summand(NamedTuple):
    """Σᵢ weightᵢ termᵢ. The weight is a constant: one number for all entries, or one for each."""

    weight: Term
    term: Term

    @property
    def weights(self) -> Any:
        return np.broadcast_to(np.array(self.weight.data, dtype=self.term.arithmetic.dtype), self.term.size or 1)

    @property
    def value(self) -> Term:
        return total(expand(entrywise("mul", self.weight, self.term), self.term.size))


def summands(output: Term) -> list[Summand]:
    """A number as a weighted sum of constants, the variable, and terms whose last operation is not linear."""
    whole: dict[Term, list[Term]] = defaultdict(list, {output: [output.like(1)]})
    placed: dict[Term, list[tuple[Term, Place]]] = defaultdict(list)
    found = []
    for term in reversed(in_order([output])):
        if not (whole[term] or placed[term]):
            continue
        weight = add([*whole[term], *([scatter(placed[term], term.size or 1)] if placed[term] else [])])
        if term.op == "gather":
            placed[term.args[0]].append((weight, term.data))
        elif term.op == "div" and is_linear_step(term):
            share = weight / term.args[1]
            whole[term.args[0]].append(share if term.args[0].size else total(expand(share, term.size)))
        elif is_linear_step(term):
            for i, arg in enumerate(term.args):
                if not (term.op == "mul" and arg.is_constant):
                    whole[arg].append(backwards(term, i, weight))
        else:
            found.append(_used(Summand(weight, term)))
    return [summand for summand in reversed(found) if summand.weights.any()]


def _used(summand: Summand) -> Summand:
    """Without the entries whose weight is 0."""
    kept = np.flatnonzero(summand.weights != 0)
    if not summand.term.args or len(kept) in (0, summand.term.size or 1):
        return summand
    return Summand(summand.weight.like(summand.weights[kept]), restricted(summand.term, kept))


def sum_of(parts: Sequence[Summand], like: Term) -> Term:
    return add([like.like(0), *(part.value for part in parts)])


def kinks(output: Term) -> list[Term]:
    """The terms at which the gradient may jump. It does not in |u|³ or max(u, 0)², nor where cases join smoothly."""
    order = in_order([output])
    users: dict[Term, list[Term]] = defaultdict(list)
    for term in order:
        for arg in term.args:
            users[arg].append(term)

    def is_squared(term: Term) -> bool:
        uses = users[term]
        return bool(uses) and all(is_squared(u) if u.op == "neg" else (exponent(u) or 0) >= 2 for u in uses)

    found = []
    for term in (term for term in order if term.op in KINKS):
        vanishes = term.op in ("abs", "length") or (term.op == "max" and any(arg.equals(0) for arg in term.args))
        if not (vanishes and is_squared(term)):
            found.append(term)
    if any(term.op == "where" for term in found) and output.arithmetic is FLOATS:
        n = max(term.size or 1 for term in order if term.op == "variable")
        inside = {part for term in found if term.op == "where" for part in in_order([term])}
        if inside.issuperset(found) and not any(term.op in ("floor", "ceil") for term in found):
            return [] if _pieces_join(output, found, n) else found
    return found


def _pieces_join(output: Term, switches: list[Term], n: int) -> bool:
    """Walks along random segments to where a piece changes, and compares the value and the gradient on both sides."""
    tests = [
        term.args[0] if term.op == "where" else entrywise(">=", term.args[0], (*term.args, term.like(0))[1])
        for term in switches
    ]
    if any(term.op not in ("where", "abs", "max", "sign") for term in switches):
        return False
    pieces, both = Program(tests), Program([total(output), gradient(total(output), n)])
    rng, crossings = np.random.default_rng(0), 0
    with np.errstate(all="ignore"):
        for size in np.repeat(10.0 ** np.arange(-3, 5), 5 if n <= 50 else 1):
            a, b = size * rng.standard_normal((2, n))
            here = np.hstack(pieces(a))
            if np.array_equal(here, np.hstack(pieces(b))):
                continue
            for _ in range(45):
                middle = (a + b) / 2
                a, b = (middle, b) if np.array_equal(np.hstack(pieces(middle)), here) else (a, middle)
            near, far = (np.hstack(both(b + t * (b - a))) - np.hstack(both(a - t * (b - a))) for t in (0, 1e6))
            if not np.all(abs(near) <= abs(far) / 100 + 10 * NEGLIGIBLE * abs(np.hstack(both(a)))):
                return False
            crossings += 1
    return crossings > 0
