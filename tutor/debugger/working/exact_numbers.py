"""The fractions behind a run's floats, and the problem's functions in fractions."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language.arithmetic import each
from tutor.language.balls import BALLS
from tutor.numerics.ball import Ball
from tutor.numerics.decimals import small_fraction
from tutor.problems import Function, Problem, Quadratic

MOST_VARIABLES, MOST_CONSTRAINTS = 12, 40
MOST_BITS = 80


def _entrywise(value: Any, exact: Callable[[float], Fraction | None]) -> Any:
    """None unless every entry has its fraction."""
    if np.asarray(value).dtype.kind not in "fiu" or np.size(value) > (MOST_VARIABLES + MOST_CONSTRAINTS) ** 2:
        return None
    found = [exact(entry) if math.isfinite(entry) else entry for entry in np.ravel(value).astype(float).tolist()]
    if any(entry is None for entry in found):
        return None
    return np.array([*map(Ball.of, found)], dtype=object).reshape(np.shape(value))[()]


def of_data(value: Any) -> Any:
    """A number of the problem or a setting, as it was typed."""
    return _entrywise(value, small_fraction)


def fractions_of(exact: Any) -> list[Fraction | None]:
    return [Ball.of(entry).fraction for entry in np.ravel(exact)]


class ExactNumbers:
    """Remembers, for each float that the working has computed again, its fraction or that it has none."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.is_small = problem.n <= MOST_VARIABLES and len(problem.constraints) <= MOST_CONSTRAINTS
        self._known: dict[float, Fraction | None] = {}

    def of_run(self, value: Any) -> Any:
        """A float that no formula has explained, such as a first radius or a halved step, is read as data."""
        return _entrywise(value, lambda entry: self._known[entry] if entry in self._known else small_fraction(entry))

    def learn(self, recorded: Any, exact: Any) -> None:
        floats = np.ravel(recorded).astype(float).tolist()
        for entry, found in zip(floats, [None] * len(floats) if exact is None else fractions_of(exact)):
            is_short = found is not None and max(abs(found.numerator), found.denominator).bit_length() <= MOST_BITS
            self._known[entry], self._known[-entry] = (
                (found, -found) if found is not None and is_short else (None, None)
            )
        self._known.pop(0.0, None)

    @cached_property
    def functions(self) -> Mapping[str, Callable[..., Any]]:
        """Those of the problem's functions that can be evaluated in fractions."""
        found: dict[str, Any] = {}
        if (f := _in_fractions(self.problem.objective)) is not None:
            found |= {key[:-2]: value for key, value in f.names().items() if key.endswith("()")}
            found |= {"f": f, "grad": f.gradient, "hess": lambda x: np.asarray(f.hessian(x))}
        rows = self.problem.constraints
        matrix, rhs = of_data(rows.matrix), of_data(rows.rhs)
        curved: dict[int, Any] = {i: _in_fractions(c) for i, c in rows.curved.items()}
        if matrix is None or rhs is None or None in curved.values():
            return found

        def by_row(linear: Any, of_curved: Callable[[Function], Any]) -> Any:
            return np.array([of_curved(curved[i]) if i in curved else row for i, row in enumerate(linear)], object)

        zero = each(Ball.of, np.zeros((self.problem.n,) * 2))
        return found | {
            "con": lambda x: by_row(matrix @ x - rhs, lambda c: c(x)),
            "conjac": lambda x: by_row(matrix, lambda c: c.gradient(x)).reshape(matrix.shape),
            "conhess": lambda x, y: sum((np.asarray(c.hessian(x)) * y[i] for i, c in curved.items()), zero),
        }


def _in_fractions(f: Function) -> Function | None:
    if (quadratic := f.quadratic) is None or f.stated_residuals:
        return f.converted(BALLS)
    P, q, r = map(of_data, (quadratic.P, quadratic.q, quadratic.r))
    return None if P is None or q is None or r is None else Quadratic(P, q, r)
