"""The limit, rate and order of a sequence that is given by a formula."""

from typing import Any

import sympy

from tutor.claims.claim import NoClosedForm
from tutor.language import Node, show
from tutor.language.conditions import Sign, with_conditions
from tutor.language.symbolic import from_sympy


def limit_of(call: Node, index: str | None, is_whole: bool) -> Node:
    """As the index, which is the term's only unknown, goes to ∞ through the whole numbers or through the reals."""
    k = sympy.Symbol("k", positive=True, **{"integer" if is_whole else "real": True})
    term, signs, powers = with_conditions(call.args[0], {index: k} if index else {})
    if not isinstance(term, sympy.Expr):
        raise NoClosedForm(f"{show(call)} needs a sequence of numbers")
    if not all(_holds_in_the_end(sign, k) for sign in [*signs, *(Sign(base, ">") for base, _ in powers)]):
        raise NoClosedForm(f"{show(call.args[0])} may be undefined however far the sequence goes")
    limit = _found(term, k, call)
    if call.value == "lim":
        return from_sympy(limit)
    if not limit.is_finite:
        raise NoClosedForm(f"{show(call.args[0])} does not converge, so it has no {call.value}")
    error = sympy.Abs(term - limit)
    if not _holds_in_the_end(Sign(error, ">"), k):
        raise NoClosedForm(f"{show(call.args[0])} may equal its limit again and again, so it has no {call.value}")
    following = error.subs(k, k + 1)
    if call.value == "rate":
        return from_sympy(_found(sympy.powsimp(following / error), k, call))
    return from_sympy(_found(sympy.expand_log(sympy.log(following) / sympy.log(error)), k, call))


def _holds_in_the_end(sign: Sign, k: Any) -> bool:
    """A term that tends to 0 keeps its sign if its reciprocal tends to ∞."""
    if sign.is_evident:
        return True
    value = sympy.Abs(sign.value) if sign.relation == "!=" else sign.value
    if value.has(sympy.sin, sympy.cos, sympy.tan):  # a bounded wave is compared by its range
        waves = {wave: sympy.AccumBounds(-1, 1) for wave in sign.value.atoms(sympy.sin, sympy.cos)}
        if isinstance(ends := sign.value.xreplace(waves), sympy.AccumBounds) and ends.min.is_positive:
            return True
    limit = _tends_to(value, k)
    if limit == 0 and not any(wave.args[0].is_polynomial(k) for wave in value.atoms(sympy.sin, sympy.cos, sympy.tan)):
        return bool(_tends_to(1 / value, k) == sympy.oo)
    return limit is not None and bool(limit.is_extended_positive)


def _found(term: Any, k: Any, call: Node) -> Any:
    if (limit := _tends_to(term, k)) is None:
        raise NoClosedForm(f"{show(call)} does not exist, or could not be found")
    return limit


def _tends_to(term: Any, k: Any) -> Any:
    if k.is_integer and any(power.base.is_negative and power.exp.has(k) for power in term.atoms(sympy.Pow)):
        even, odd = (term.subs(k, 2 * k + rest) for rest in (0, 1))
        if not any(power.base.is_negative and power.exp.has(k) for power in (even + 2 * odd).atoms(sympy.Pow)):
            limit = _tends_to(even, k)
            return limit if limit == _tends_to(odd, k) else None
    for step in sorted(term.atoms(sympy.floor, sympy.ceiling, sympy.sign), key=sympy.default_sort_key):
        if (inside := _tends_to(u := step.args[0], k)) is None or u.has(sympy.sin, sympy.cos):
            return None
        if inside.is_infinite and not isinstance(step, sympy.sign):  # sympy takes the part rounded off for a constant
            shares = (0, 1, sympy.Dummy(positive=True))
            rounded = (u - share if isinstance(step, sympy.floor) else u + share for share in shares)
            limits = {_tends_to(term.xreplace({step: value}), k) for value in rounded}
            return limits.pop() if len(limits) == 1 else None
    try:
        limit = (
            term if not term.has(k) else sympy.limit_seq(term, k) if k.is_integer else sympy.limit(term, k, sympy.oo)
        )
    except (NotImplementedError, ValueError, TypeError, RecursionError, sympy.PoleError):
        return None
    is_found = limit is not None and limit.is_number and limit.is_extended_real
    return limit if is_found and not limit.has(sympy.AccumBounds, sympy.Limit) else None
