"""Functions of several variables whose conjugates are known: quadratics, norms, the maximum and log-sum-exp."""

from collections.abc import Sequence
from typing import Any

import sympy

# A formula in s, and the relations under which it holds. Elsewhere the conjugate is +∞.
Rule = tuple[Any, list[Any]]


def recognise(f: Any, x: Sequence[Any], s: Sequence[Any]) -> Rule | None:
    """The rule for c·h(x) + qᵀx + r with a known h, which is c·h*((s − q)/c) − r."""
    if is_polynomial(f, x, 2):
        return _quadratic(f, x, s)
    affine = sympy.Add(*(term for term in sympy.Add.make_args(f) if is_polynomial(term, x, 1)))
    c, h = (f - affine).as_independent(*x, as_Add=False)
    if not c.is_positive:
        return None
    shifted = [(entry - affine.diff(name)) / c for entry, name in zip(s, x)]
    rule = _of_known(h, x, shifted)
    return rule and (c * rule[0] - affine.subs(dict.fromkeys(x, 0)), rule[1])


def is_polynomial(f: Any, x: Sequence[Any], degree: int) -> bool:
    return bool(f.is_polynomial(*x)) and sympy.total_degree(f, *x) <= degree


def _quadratic(f: Any, x: Sequence[Any], s: Sequence[Any]) -> Rule | None:
    P, origin = sympy.hessian(f, x), dict.fromkeys(x, 0)
    if not P.is_positive_semidefinite:
        return None
    v = sympy.Matrix([entry - f.diff(name).subs(origin) for entry, name in zip(s, x)])
    value = sympy.expand((v.T * P.pinv() * v)[0] / 2 - f.subs(origin))
    return value, [sympy.Eq(v.dot(flat), 0) for flat in P.nullspace()]


def _of_known(h: Any, x: Sequence[Any], s: Sequence[Any]) -> Rule | None:
    zero, simplex = sympy.S.Zero, [*(entry >= 0 for entry in s), sympy.Eq(sum(s), 1)]
    if h == sympy.Max(*x):
        return zero, simplex
    if h == sympy.log(sum(map(sympy.exp, x))):
        return sum(entry * sympy.log(entry) for entry in s), simplex
    if h == sympy.Max(*map(abs, x)):
        return zero, [sum(map(abs, s)) <= 1]
    base, power = h.as_base_exp()
    if power == sympy.S.Half and is_polynomial(base, x, 2) and (P := sympy.hessian(base, x) / 2).is_positive_definite:
        centre = sympy.solve([base.diff(name) for name in x], x)
        v, height = sympy.Matrix(s), base.subs(centre)
        size, linear = (v.T * P.inv() * v)[0], sum(entry * centre[name] for entry, name in zip(s, x))
        size = min(size, sympy.expand(size), key=sympy.count_ops)
        return (linear - sympy.sqrt(height * (1 - size)), [size <= 1]) if height >= 0 else None
    if power.is_Rational and 0 < power < 1 and base == sum(abs(name) ** (1 / power) for name in x):
        return zero, [sum(abs(entry) ** (1 / (1 - power)) for entry in s) <= 1]
    return None
