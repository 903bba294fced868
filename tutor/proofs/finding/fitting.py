"""A closed form for a function of one number, from its values."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from tutor.numerics.tolerances import SIX_DIGITS
from tutor.proofs.finding.algebra.ratios import ZERO, Ratio

MOST_DEGREE, LONGEST = 4, 10_000
AGREES = 5 * SIX_DIGITS
# Values of the argument, each with the value of the function.
Data = Sequence[tuple[Fraction, float]]


def fitted(data: Data, symbol: int) -> Ratio | None:
    """The quotient of polynomials of least degree and with simple coefficients that has these values."""
    t, y = np.array(data, dtype=float).T
    degrees = sorted(np.ndindex(MOST_DEGREE + 1, MOST_DEGREE + 1), key=sum)
    for above, below in (pair for pair in degrees if sum(pair) + 3 <= len(data)):
        columns = np.hstack([np.vander(t, above + 1, True), -y[:, None] * np.vander(t, below + 1, True)])
        weights = np.linalg.svd(columns)[2][-1]
        for unit in (weight for weight in weights[above + 1 :] if abs(weight) > AGREES):
            for limit in (10, 100, 1000, LONGEST):
                simple = [Fraction(weight / unit).limit_denominator(limit) for weight in weights]
                if math.lcm(*(weight.denominator for weight in simple)) > LONGEST:
                    break  # long enough fractions fit anything
                top, bottom = (
                    sum((Ratio(weight) * Ratio.symbol(symbol) ** i for i, weight in enumerate(part)), ZERO)
                    for part in (simple[: above + 1], simple[above + 1 :])
                )
                if not misfits(top / bottom, data, symbol):
                    return top / bottom
    return None


def misfits(formula: Ratio, data: Data, symbol: int) -> Data:
    def agrees(t: Fraction, y: float) -> bool:
        top, bottom = (Ratio(part).replaced({symbol: Ratio(t)}).fraction or 0 for part in (formula.top, formula.bottom))
        return bool(bottom) and abs(top / bottom - y) <= AGREES * max(abs(y), 0.02)

    return [(t, y) for t, y in data if not agrees(t, y)]


def in_two_pieces(data: Data, symbol: int, measure: Callable[[Fraction], float]) -> tuple[str, Ratio, Ratio] | None:
    """As the "max" or the "min" of two such quotients. The shorter piece is measured again, at more places."""
    for part in (data[: len(data) // 3], data[-len(data) // 3 :]):
        if (first := fitted(part, symbol)) is None or not (rest := misfits(first, data, symbol)):
            continue
        (low, y), high = rest[len(rest) // 2], max(rest[0][0], rest[-1][0], key=lambda t: abs(t - rest[0][0]))
        places = sorted({t for t, _ in rest} | {rest[0][0] + (high - rest[0][0]) * Fraction(i, 7) for i in range(8)})
        second = fitted([(t, dict(rest).get(t) or measure(t)) for t in places], symbol)
        if second is not None:
            return "max" if y > (first.replaced({symbol: Ratio(low)}).fraction or 0) else "min", first, second
    return None
