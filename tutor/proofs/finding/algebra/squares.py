"""A quadratic form as a sum of squares, by completing one square after another."""

from collections.abc import Collection, Sequence
from functools import reduce

from tutor.proofs.finding.algebra.forms import Form, Vector
from tutor.proofs.finding.algebra.ratios import Point, Ratio

# A weight, and the vector whose squared norm it multiplies.
Square = tuple[Ratio, Vector]


def squares_of(form: Form, tests: Sequence[Point], last: Collection[int] = ()) -> list[Square] | None:
    """None if a weight is negative at one of the tests. The vectors in `last` lead no square if others can."""
    found: list[Square] = []
    while form:
        pivots = [i for i in sorted(form.vectors) if (i, i) in form]
        if not pivots:
            return None
        choices = [_square(form, i) for i in [i for i in pivots if i not in last] or pivots]
        weight, vector = min(choices, key=lambda square: (square[0].bottom.total_degree(), len(str(square))))
        if not is_never_negative(weight, tests):
            return None
        found.append((weight, vector))
        form -= vector.dot(vector).scaled(weight)
    return found


def is_never_negative(value: Ratio, tests: Sequence[Point]) -> bool:
    return all(value.top(*point) * value.bottom(*point) >= 0 for point in tests)


def _square(form: Form, pivot: int) -> Square:
    """The vector's coefficients are polynomials with no common factor, so that it is defined everywhere."""
    row = Vector.total((i, form.entry(pivot, i)) for i in sorted(form.vectors))
    top = reduce(lambda a, b: a.gcd(b), (weight.top for weight in row.values()))
    bottom = reduce(lambda a, b: a * b / a.gcd(b), (weight.bottom for weight in row.values()))
    factor = Ratio(top, bottom)
    numbers = [number for weight in row.values() for number in (weight / factor).top.coeffs()]
    factor *= Ratio(reduce(lambda a, b: a.gcd(b), numbers)) * Ratio(1 if numbers[0] > 0 else -1)
    return factor**2 / form[pivot, pivot], row.mapped(lambda weight: weight / factor)
