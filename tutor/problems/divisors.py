"""A constant divisor that is 0 on paper, such as √2² − 2, is a tiny number in floats. Dividing by it poses nothing."""

from collections.abc import Iterator
from contextlib import suppress

from tutor.errors import InputError
from tutor.language import Node, Unavailable, evaluate, show
from tutor.numerics.tolerances import NEGLIGIBLE, PRECISE_NEGLIGIBLE


def require_nonzero_divisors(formula: Node) -> None:
    """Only a divisor that cancels in floats is worked out again, in 100 digits."""
    if any(part.is_call("cases") for part in formula.walk()):  # a case that does not apply may divide by zero
        return
    for divisor in _constant_divisors(formula):
        if _cancels(divisor):
            raise InputError(f"{show(formula)} divides by zero: {show(divisor)} is 0, to 90 digits at least.")


def _constant_divisors(formula: Node) -> Iterator[Node]:
    """Each factor of a divisor is given by itself, as a product is 0 only if one of them is."""
    pending = [part.args[1] for part in formula.walk() if part.op == "div"]
    pending += [part.args[0] for part in formula.walk() if part.op == "pow" and part.args[1].op == "neg"]
    while pending:
        part = pending.pop()
        if part.op in ("mul", "neg", "div", "pow"):
            pending += part.args if part.op == "mul" else part.args[:1]
        elif part.op in ("add", "call") and set(part.names()) <= {"pi"}:
            yield part


def _cancels(constant: Node) -> bool:
    with suppress(InputError, Unavailable, TypeError):
        terms = max(abs(float(evaluate(part, {}))) for part in constant.args)
        if abs(float(evaluate(constant, {}))) <= NEGLIGIBLE * terms and not constant.is_call("exp", "min", "max"):
            from tutor.language.precise import PRECISE

            return bool(abs(evaluate(constant, {}, PRECISE)) <= PRECISE_NEGLIGIBLE * terms)
    return False
