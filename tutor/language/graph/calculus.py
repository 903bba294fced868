"""diff, prox and proj in a claim, a watch or an answer. Each is worked out at the values that its names have."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language.arithmetic import FLOATS, Arithmetic, describe_shape
from tutor.language.graph import penalties
from tutor.language.graph.convexity import each_is_convex
from tutor.language.graph.derivatives import gradient
from tutor.language.graph.jacobian import Jacobian
from tutor.language.graph.lowering import Lowering
from tutor.language.graph.program import Program
from tutor.language.graph.structure import Summand, affine, degree, quadratic, sum_of
from tutor.language.graph.terms import Term, total
from tutor.language.nodes import Node, conjuncts, low_and_high
from tutor.language.printing import show
from tutor.numerics.linalg import solve
from tutor.numerics.matrices import dense
from tutor.numerics.proximal import Penalty, SemidefiniteCone, combined, polyhedron
from tutor.numerics.tolerances import CLEAR, PRECISE_NEGLIGIBLE


def evaluate_operator(node: Node, arithmetic: Arithmetic, value_of: Callable[[Node], Any]) -> Any:
    formula, variable, *rest = node.args
    if variable.op != "name":
        raise InputError("write diff(formula, x), where x is a name.")
    at = np.array(arithmetic.entries(value_of(variable if node.value == "diff" else rest[0])), dtype=arithmetic.dtype)
    x = at.ravel() * arithmetic.number(Fraction(1))
    lower = Lowering({variable.value: np.arange(at.size).reshape(at.shape)}, at.size, value_of, arithmetic, eager=True)
    if node.value == "diff":
        return _derivative(lower, formula, arithmetic.whole(value_of(rest[0])) if rest else 1, x, at.shape)
    if node.value == "proj":
        return _simple_set(lower, formula, len(x)).prox(x, 1).reshape(at.shape)[()]
    value = lower(formula)
    if not value.is_number:
        raise InputError(f"prox needs a formula that is one number, and {show(formula)} is not.")
    return _prox(value.term, x, formula).reshape(at.shape)[()]


def _derivative(lower: Lowering, formula: Node, times: int, x: Any, shape: tuple[int, ...]) -> Any:
    value, n = lower(formula), len(x)
    term, shape = value.term, value.shape + shape * times
    if len(shape) > 2 or not 1 <= times <= 6 or (times > 1 and not value.is_number):
        raise InputError(f"this derivative of {describe_shape(np.empty(value.shape))} is no number, vector or matrix.")
    for _ in range(times - 1):
        term = gradient(total(term), n)
    slopes = dense(Jacobian(term, n)(x)) if term.size else Program([gradient(term, n)])(x)[0]
    return (slopes + 0 * np.sum(Program([value.term])(x)[0])).reshape(shape)[()]  # undefined where the formula is


def _simple_set(lower: Lowering, written: Node, n: int) -> Penalty:
    rows, rhs, is_equality, others = [np.zeros((0, n))], [np.zeros(0)], list[bool](), list[Penalty | None]()
    parts = conjuncts(written)
    if any(part.spelling == "⪯" for part in parts):  # the projection on the cone is symmetric by itself
        parts = [part for part in parts if part.op != "=" or part.args[1] != Node("transpose", part.args[:1])]
    for part in (part for part in parts if part.op != "space"):
        if part.op not in ("<=", ">=", "="):
            raise InputError(f"a set to project on is closed, so it is given by ≤, ≥ and =, not by {show(part)}.")
        low, high = low_and_high(part)
        if high.is_call("eigmin") and high.args[0].value in lower.unknowns and lower(low).term.equals(0):
            others.append(Penalty((SemidefiniteCone(np.arange(n), lower.arithmetic.eigh),)))
        elif degree(term := lower(low - high).term) <= 1:
            F, offset = affine(term, n)
            rows, rhs = [*rows, dense(F)], [*rhs, -offset]
            is_equality += [part.op == "="] * len(offset)
        else:
            others.append(penalties.sublevel_set(term, n) if term.size is None and part.op != "=" else None)
    found = combined([polyhedron(np.vstack(rows), np.concatenate(rhs), np.array(is_equality, dtype=bool)), *others])
    if found is None:
        raise InputError(
            f"the projection on {show(written)} is not known. It is for a box, a simplex, a half-space, an affine set, "
            "the ball of a norm and the semidefinite cone, when they are not empty."
        )
    return found


def _prox(term: Term, v: Any, formula: Node) -> Any:
    """Of a penalty, of a penalty plus a multiple of ‖x‖² and a linear term, or of a smooth convex function."""
    n, found = len(v), penalties.split(term, len(v))
    smooth, penalty = found or ([], Penalty())
    if found and degree(rest := sum_of(smooth, term)) <= 2:
        P, q, _ = quadratic(rest, n)
        system = dense(P) + np.eye(n, dtype=int)
        is_convex = np.linalg.eigvalsh(system.astype(float))[0] > 0
        if is_convex and not np.any(system != system[0, 0] * np.eye(n, dtype=int)):
            return penalty.prox((v - q) / system[0, 0], 1 / system[0, 0])
        if is_convex and not penalty.parts:
            return term.arithmetic.inverse(system) @ (v - q)
    elif found and not penalty.parts and each_is_convex(smooth, n):
        return _by_newton(smooth, term, v)
    raise InputError(
        f"the proximal map of {show(formula)} is not known. It is for a smooth convex function, and for norms and "
        "hinges of the variable, with or without a multiple of its squared length."
    )


def _by_newton(smooth: list[Summand], like: Term, v: Any) -> Any:
    """Solves ∇f(x) + x = v, halving each step until the residual shrinks. NaN if the minimiser has no such equation."""
    n, arithmetic, f = len(v), like.arithmetic, sum_of(smooth, like)
    slope = gradient(f, n)
    program, hessian = Program([f, slope]), Jacobian(slope, n)

    def residual(x: Any) -> tuple[Any, Any]:
        value, g = program(x)
        sizes = abs(g + x - v).astype(float) if arithmetic.is_rigorous else abs(g + x - v)
        return g + x - v, sizes.max() if value == value and abs(value) < np.inf else np.inf

    x = min(
        (v, abs(v) + 1, 0 * v + 0.5, -abs(v) - 1),
        key=lambda start: np.nan_to_num(float(residual(start)[1]), nan=np.inf),
    )
    if arithmetic.is_rigorous:
        return _enclosed_prox(program, hessian, v, x)
    r, size = residual(x)
    for _ in range(200):
        step = arithmetic.inverse(dense(hessian(x)) + np.eye(n, dtype=int)) @ r
        trials = ((y, *residual(y)) for y in (x - step / 2**j for j in range(60)))
        if (better := next((trial for trial in trials if trial[2] < size), None)) is None:
            break
        x, r, size = better
    is_solved = size <= (CLEAR if arithmetic is FLOATS else PRECISE_NEGLIGIBLE) * (1 + abs(v).max() + abs(x).max())
    return x if is_solved else x * arithmetic.undefined()


def _enclosed_prox(program: Program, hessian: Jacobian, v: Any, x: Any) -> Any:
    """The same in balls. As f is convex, the solution is no farther from any x than ‖∇f(x) + x − v‖."""
    from tutor.numerics.ball import Undecided
    from tutor.numerics.ball_roots import is_settled, rounded

    def distance(x: Any) -> Any:
        value, g = program(x)
        return sum(entry.magnitude for entry in g + x - v) if value.is_finite else np.inf

    x = rounded(x)
    size = distance(x)
    for _ in range(200):
        step = solve(rounded(dense(hessian(x)) + np.eye(len(x), dtype=int)), program(x)[1] + x - v)
        trials = ((y, distance(y)) for y in (rounded(x - step / 2**j) for j in range(60)))
        if is_settled(step, x) or (better := next((trial for trial in trials if trial[1] < size), None)) is None:
            break
        x, size = better
    if not size < np.inf:
        raise Undecided
    box = np.array([entry.widened(size) for entry in x], dtype=object)
    if not program(box)[0].is_finite:  # the edge of the domain may be near
        raise Undecided
    return box
