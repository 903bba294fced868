"""The names by which a formula may speak of a problem."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.problems.problem import Problem


def _at_point(problem: Problem, function: Callable[[Any], Any]) -> Callable[..., Any]:
    def apply(*coordinates: Any) -> Any:
        x = np.hstack(coordinates)
        if x.shape != (problem.n,):
            raise InputError(f"f, ∇f and ∇²f take a point with {problem.n} entries.")
        return function(x)

    return apply


def _linear(problem: Problem, kind: str, part: str) -> Any:
    rows = getattr(problem.constraints, kind)
    return None if rows.curved or not problem.constraints else getattr(rows, part)


_ENTRIES: dict[str, Callable[[Problem], Any]] = {
    **{name: lambda p, name=name: getattr(p.facts, name) for name in ("m", "M", "M0", "kappa", "xstar", "pstar")},
    "n": lambda p: p.n,
    "fstar": lambda p: p.facts.pstar,
    "radius": lambda p: p.radius,
    "P": lambda p: getattr(p.objective, "P", None),
    "q": lambda p: getattr(p.objective, "q", None),
    "A": lambda p: _linear(p, "equalities", "matrix"),
    "b": lambda p: _linear(p, "equalities", "rhs"),
    "G": lambda p: _linear(p, "inequalities", "matrix"),
    "h": lambda p: _linear(p, "inequalities", "rhs"),
    "f()": lambda p: _at_point(p, p.objective),
    "grad()": lambda p: _at_point(p, p.objective.gradient),
    "hess()": lambda p: _at_point(p, p.objective.hessian),
    "label()": lambda p: lambda rows: ", ".join(p.constraints.labels[int(i)] for i in np.atleast_1d(rows)) or "none",
}


class ProblemScope(Mapping[str, Any]):
    """Lazy, since x* may take a reference solve. What is not known is None."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._own = problem, problem.objective.names()

    def __getitem__(self, name: str) -> Any:
        return self._own[name] if name in self._own else _ENTRIES[name](self.problem)

    def __contains__(self, name: object) -> bool:
        return name in _ENTRIES or name in self._own

    def __iter__(self) -> Iterator[str]:
        return iter({**_ENTRIES, **self._own})

    def __len__(self) -> int:
        return len({**_ENTRIES, **self._own})
