"""Arithmetic with 100 digits, which tells rounding from a real violation."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.language.arithmetic import Arithmetic, each, is_array
from tutor.numerics.precision import DIGITS, mp


def to_precise(value: Any) -> Any:
    """A float, or an array of them, as the decimal that it prints as. Other values pass unchanged."""
    if is_array(value):
        return each(to_precise, value.astype(object))
    if isinstance(value, float | np.floating):
        return mp.mpf(repr(float(value)))
    return mp.mpf(int(value)) if isinstance(value, int | np.integer) and not isinstance(value, bool) else value


def _real(value: Any) -> Any:
    return mp.nan if isinstance(value, mp.mpc) else value


class Precise(Arithmetic):
    def number(self, value: Fraction) -> Any:
        return mp.mpf(value.numerator) / value.denominator

    def constant(self, name: str) -> Any:
        return +{"pi": mp.pi, "e": mp.e, "infinity": mp.inf}[name]

    def convert(self, value: Any) -> Any:
        return to_precise(np.asarray(value)[()])

    def elementary(self, function: str, value: Any) -> Any:
        if mp.isnan(value) or (function in ("exp", "sinh", "cosh", "sin", "cos", "tan") and abs(value) > 1e15):
            return mp.nan
        if function == "log2":
            return _real(mp.log(value, 2))
        return _real(getattr(mp, "fabs" if function == "abs" else function)(value))

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        if not values:
            return -mp.inf if function == "max" else mp.inf
        return mp.nan if any(map(mp.isnan, values)) else super().extreme(function, values)

    def scalar_power(self, base: Any, exponent: Any) -> Any:
        if (base == 0 and exponent < 0) or abs(exponent) > 1e15:
            return mp.nan
        return _real(mp.mpf(base) ** exponent)

    def quotient(self, top: Any, bottom: Any) -> Any:
        return top / bottom if bottom != 0 else mp.nan

    def svd(self, matrix: Any) -> tuple[Any, Any, Any]:
        U, sizes, Vt = (np.array(part.tolist(), dtype=object) for part in mp.svd_r(mp.matrix(matrix.tolist())))
        return U, sizes.ravel(), Vt

    def eigh(self, matrix: Any) -> tuple[Any, Any]:
        values, vectors = (np.array(part.tolist(), dtype=object) for part in mp.eigsy(mp.matrix(matrix.tolist())))
        return values.ravel(), vectors

    def inverse(self, matrix: Any) -> Any:
        try:
            return np.array((mp.matrix(matrix.tolist()) ** -1).tolist(), dtype=object)
        except ZeroDivisionError:
            return matrix * mp.nan

    def call(self, function: str, args: Sequence[Any]) -> Any:
        if function == "finite":
            return all(map(mp.isfinite, np.ravel(args[0])))
        return super().call(function, args)

    def of_matrix(self, function: str, matrix: Any) -> Any:
        own = mp.matrix(matrix.tolist())
        if function == "det":
            return mp.det(own)
        if function in ("eigmin", "eigmax"):
            symmetric = mp.norm(own - own.T) <= mp.norm(own) * mp.mpf(10) ** (10 - DIGITS)
            values = mp.eigsy(own, eigvals_only=True) if symmetric else mp.eig(own, right=False)
            return self.extreme(function[3:], [_real(mp.chop(value)) for value in values])
        singular = sorted(mp.svd_r(own, compute_uv=False))
        if function == "nuclear":
            return sum(singular)
        if function == "rank":
            return mp.mpf(sum(value > singular[-1] * mp.mpf(10) ** (20 - DIGITS) for value in singular))
        return singular[-1] if function == "norm" else self.divide(singular[-1], singular[0])


PRECISE = Precise()
