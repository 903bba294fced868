"""Formulas in ball arithmetic. Evaluate them inside `with_rising_precision`."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, ctx

from tutor.errors import InputError
from tutor.language.arithmetic import FLOATS, Arithmetic, describe_shape, each
from tutor.numerics import ball_matrices
from tutor.numerics.ball import NAN, ZERO, Ball, Undecided
from tutor.numerics.ball_matrices import as_balls

_DOMAINS: dict[str, Callable[[Ball], bool]] = {
    **dict.fromkeys(("ln", "log2", "log10", "sqrt"), lambda x: x >= 0),
    **dict.fromkeys(("asin", "acos", "atanh"), lambda x: abs(x) <= 1),
    "acosh": lambda x: x >= 1,
}
# The one rational point at which each function has a rational or an infinite value.
_EXACT_AT = dict.fromkeys(("ln", "log2", "log10", "acos", "acosh"), 1)
_LOW_POWER = 8


class Balls(Arithmetic):
    """`span` is the most orders of magnitude by which an exponential or a high power has missed 1 while `working`.

    Two sides that share fewer digits than that show no sign of being equal: 1/(1 + exp(−1e6)) is not 1.
    """

    is_rigorous = True
    span = 0.0

    @contextmanager
    def working(self, bits: int) -> Iterator[None]:
        """One computation, whose `span` owes nothing to those before it."""
        outer, self.span = self.span, 0.0
        try:
            with ctx.workprec(bits):
                yield
        finally:
            self.span = outer

    def number(self, value: Fraction) -> Any:
        return Ball.of(value)

    def constant(self, name: str) -> Any:
        return Ball.of(math.inf) if name == "infinity" else Ball(arb.pi() if name == "pi" else arb.const_e())

    def convert(self, value: Any) -> Any:
        return each(_as_decimal, np.asarray(value)[()])

    def undefined(self) -> Any:
        return NAN

    def scalar_power(self, base: Any, exponent: Any) -> Any:
        power = Ball.of(base) ** exponent
        if type(power.value) is arb and abs(float(exponent)) > _LOW_POWER and abs(power.value) > 0:
            self.span = max(self.span, abs(float(abs(power.value).log_base(10))))
        return power

    def quotient(self, top: Any, bottom: Any) -> Any:
        return Ball.of(top) / bottom

    def length(self, entries: Sequence[Any]) -> Any:
        squares = sum((entry * entry for entry in entries), ZERO)
        return abs(Ball.of(entries[0])) if len(entries) == 1 else squares.root_of_square()

    def elementary(self, function: str, value: Any) -> Any:
        x = Ball.of(value)
        if x.is_nan or (function in _DOMAINS and not _DOMAINS[function](x)):
            return NAN
        if function in ("abs", "sign"):
            return abs(x) if function == "abs" else Ball.of(x.sign())
        if not x.is_finite and function == "atan":
            return self.constant("pi") / 2 * x.sign()
        exact = x.value if x.is_exact else None
        is_pole = (function in ("ln", "log2", "log10") and exact == 0) or (function == "atanh" and exact in (1, -1))
        if not x.is_finite or is_pole or exact == _EXACT_AT.get(function, 0):
            with np.errstate(all="ignore"):
                return Ball.of(FLOATS.elementary(function, float(x)))
        if function in ("floor", "ceil"):
            return x.floor() if function == "floor" else -(-x).floor()
        if function in ("exp", "sinh", "cosh", "tanh"):
            self.span = max(self.span, abs(float(x)) / math.log(10))
        if function == "sqrt":
            return x**0.5
        if function in ("log2", "log10"):
            return _logarithm(x, int(function[3:]))
        return Ball(getattr(arb(x.value), "log" if function == "ln" else function)())

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        balls = [Ball.of(value) for value in values]
        if any(ball.is_nan for ball in balls):
            return NAN
        best = Ball.of(-math.inf if function == "max" else math.inf)
        for ball in balls:
            try:
                best = super().extreme(function, [best, ball])
            except Undecided:  # it does not matter which of two near numbers is the larger
                best = Ball(getattr(arb(best.value), function)(arb(ball.value)))
        return best

    def whole(self, value: Any) -> int:
        exact = value.fraction if isinstance(value, Ball) else value
        if exact is None and value.is_finite:
            raise Undecided
        return super().whole(math.nan if exact is None else exact)

    def call(self, function: str, args: Sequence[Any]) -> Any:
        if function == "finite":
            return all(Ball.of(entry).is_finite for entry in np.ravel(args[0]))
        return super().call(function, args)

    def inverse(self, matrix: Any) -> Any:
        return ball_matrices.inverse(as_balls(matrix)) if self.call("finite", [matrix]) else np.full(matrix.shape, NAN)

    def svd(self, matrix: Any) -> tuple[Any, Any, Any]:
        return ball_matrices.svd(self._finite(matrix))

    def eigh(self, matrix: Any) -> tuple[Any, Any]:
        return ball_matrices.eigh(self._finite(matrix))

    def _finite(self, matrix: Any) -> Any:
        if not self.call("finite", [matrix]):
            raise Undecided
        return as_balls(matrix)

    def fractional_power(self, matrix: Any, exponent: Any) -> Any:
        if not (self.call("finite", [matrix]) and ball_matrices.may_be_symmetric(as_balls(matrix))):
            return np.full(matrix.shape, NAN)
        values, vectors = self.eigh(matrix)
        return vectors * values**exponent @ vectors.T

    def of_matrix(self, function: str, matrix: Any) -> Any:
        if function in ("det", "eigmin", "eigmax") and matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"{function} needs a square matrix, not {describe_shape(matrix)}.")
        if not self.call("finite", [matrix := as_balls(matrix)]):
            return NAN
        if function in ("det", "rank"):
            return ball_matrices.determinant(matrix) if function == "det" else Ball.of(ball_matrices.rank(matrix))
        if function in ("eigmin", "eigmax"):
            return ball_matrices.eigenvalues(matrix)[0 if function == "eigmin" else -1]
        sizes = ball_matrices.singular_values(matrix)
        if function == "cond":
            return sizes[0] / sizes[-1] if sizes[-1] else Ball.of(math.inf)
        return sizes[0] if function == "norm" else sum(sizes)


def _as_decimal(entry: Any) -> Ball:
    is_decimal = isinstance(entry, float) and entry and math.isfinite(entry)
    return Ball.of(Fraction(repr(float(entry))) if is_decimal else entry)


def _logarithm(x: Ball, base: int) -> Ball:
    found = Ball(arb(x.value).log_base(base))
    nearest = Ball.of(round(float(found))) if x.is_exact else None
    return nearest if nearest is not None and (power := base**nearest).is_exact and power == x else found


BALLS = Balls()
