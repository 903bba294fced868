"""The names with which the chapter explains a run of the proximal gradient method, and works out its steps."""

from typing import Any

import numpy as np

from tutor.language.printing import show_name
from tutor.numerics.decimals import small_fraction
from tutor.numerics.matrices import dense
from tutor.numerics.proximal import Box, Kinks, Penalty
from tutor.numerics.tolerances import SUM_ERROR
from tutor.problems import Problem
from tutor.problems.functions import Composite, Function
from tutor.problems.lasso import Lasso
from tutor.trace import Vector

_MOST_NAMED, _MOST_BY_HAND = 3, 12


def of_run(problem: Problem, searches: bool) -> dict[str, Any]:
    def named(support: Vector) -> str:
        """For a table, where the places 1 and 2 would read as values."""
        places = np.atleast_1d(support)
        if len(places) > _MOST_NAMED:
            return f"{len(places)} of {problem.n}"
        return "{" + ", ".join(show_name(problem.variables[int(j) - 1]) for j in places) + "}"

    return {"sense": problem.in_users_sense(1), "searches": searches, "named()": named}


def of_lasso(f: Lasso, problem: Problem) -> dict[str, Any]:
    """`offset` is the constant term of f. A has square roots if the squares were typed with other factors than ½."""
    offset = f.constant if abs(f.constant) > SUM_ERROR * (f.b @ f.b) else 0.0
    found = {"offset": offset, "residual()": lambda x: f.A @ np.atleast_1d(x) - f.b}
    if f is problem.objective or problem.n > _MOST_BY_HAND or f.A.dtype == object or problem.composite is None:
        return found
    is_rational = all(small_fraction(entry) is not None for entry in dense(f.A[:_MOST_BY_HAND]).ravel().tolist())
    return found if is_rational else found | _of_quadratic(problem.composite.smooth)


def of_parts(f: Composite, n: int) -> dict[str, Any]:
    """The data of a quadratic smooth part, of a box and of an ℓ₁ norm, from which a step follows in fractions."""
    found: dict[str, Any] = {"projects": f.penalty.is_set}
    if n > _MOST_BY_HAND or not isinstance(f.penalty, Penalty):  # the worst-case analysis has an unknown penalty
        return found
    part = f.penalty.parts[0] if len(f.penalty.parts) == 1 and not f.penalty.row else None

    def spread(values: Vector, elsewhere: float) -> Vector:
        assert part is not None
        whole = np.full(n, elsewhere, dtype=np.result_type(values, float))
        whole[part.places] = values
        return whole

    if isinstance(part, Box):
        found |= {"boxlower": spread(part.lower, -np.inf), "boxupper": spread(part.upper, np.inf)}
    elif isinstance(part, Kinks) and part.is_l1:
        found["normweights"] = spread(part.left, 0)
    return found | _of_quadratic(f.smooth)


def _of_quadratic(h: Function) -> dict[str, Any]:
    return {"smoothmatrix": h.quadratic.P, "smoothvector": h.quadratic.q} if h.quadratic else {}
