"""The names by which a formula may speak of a problem."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.errors import InputError
from tutor.language import Unavailable
from tutor.language.extrema.expressions import tracer_of
from tutor.language.vocabulary import Shape
from tutor.numerics.matrices import dense
from tutor.problems.functions import at_point
from tutor.problems.limits import MAX_ENTRIES, too_large_for_dense
from tutor.problems.problem import BOUNDS, Problem

_PARTS = ("smooth", "smoothgrad", "nonsmooth", "proximal", "project")


def _at_point(problem: Problem, function: Callable[[Any], Any]) -> Callable[..., Any]:
    def apply(x: Any) -> Any:
        tracer = tracer_of(x) if function is problem.objective else None
        return problem.objective.traced(x, tracer) if tracer and tracer.host.is_rigorous else function(x)

    return at_point(problem.n, "f, ∇f and ∇²f take", apply)


def _part(problem: Problem, name: str) -> Callable[..., Any] | None:
    """Of a smooth function plus one with a proximal map. The second includes the constraints."""
    if (parts := problem.composite) is None:
        return None
    if name == "project":
        has_only_sets = parts.penalty.is_set or parts.penalty.is_zero
        return at_point(problem.n, "project takes", lambda v: parts.penalty.prox(v, 0)) if has_only_sets else None
    functions: dict[str, Any] = {
        "smooth": parts.smooth,
        "smoothgrad": parts.smooth.gradient,
        "nonsmooth": parts.nonsmooth,
    }

    def proximal(*arguments: Any) -> Any:
        if len(arguments) != 2 or np.ndim(t := arguments[1]):
            raise InputError("proximal takes a point and a step, as in proximal(v, t).")
        step = at_point(problem.n, "proximal takes", lambda v: parts.penalty.prox(v, t) if t > 0 else v * np.nan)
        return step(arguments[0])

    if not parts.smooth.smooth:
        return None
    return proximal if name == "proximal" else at_point(problem.n, f"{name} takes", functions[name])


def _stated_bounds(problem: Problem) -> dict[str, Any]:
    """G, which is also M where f has no bound on its curvature, and the diameter D of the feasible set."""
    found = {name: problem.stated[key] for name, key in BOUNDS.items() if key in problem.stated}
    return found | {"M": found["G"]} if "G" in found and problem.facts.M is None else found


def _labels(problem: Problem, rows: Any) -> str:
    places, labels = [int(i) for i in np.atleast_1d(rows)], problem.constraints.labels
    if not all(0 <= i < len(labels) for i in places):
        raise Unavailable(f"the constraints are counted from 0 to {len(labels) - 1}")
    return ", ".join(labels[i] for i in places) or "none"


def _linear(problem: Problem, kind: str, part: str) -> Any:
    rows = getattr(problem.constraints, kind)
    is_given = problem.constraints and not rows.curved and not too_large_for_dense(problem.n, len(rows))
    return getattr(rows, part) if is_given else None


_ENTRIES: dict[str, Callable[[Problem], Any]] = {
    **{name: lambda p, name=name: getattr(p.facts, name) for name in ("m", "M", "kappa")},
    **{name: lambda p, name=name: getattr(solution_of(p), name) for name in ("M0", "xstar", "pstar")},
    "n": lambda p: p.n,
    "fstar": lambda p: solution_of(p).pstar,
    "radius": lambda p: p.radius,
    "P": lambda p: None if too_large_for_dense(p.n) or not p.objective.quadratic else p.objective.quadratic.P,
    "q": lambda p: p.objective.quadratic and p.objective.quadratic.q,
    "A": lambda p: _linear(p, "equalities", "matrix"),
    "b": lambda p: _linear(p, "equalities", "rhs"),
    "G": lambda p: _linear(p, "inequalities", "matrix"),
    "h": lambda p: _linear(p, "inequalities", "rhs"),
    "f()": lambda p: _at_point(p, p.objective),
    "grad()": lambda p: _at_point(p, p.objective.gradient),
    "hess()": lambda p: _at_point(p, p.objective.hessian),
    **{f"{name}()": partial(_part, name=name) for name in _PARTS},
    "vertex()": lambda p: p.vertex and at_point(p.n, "vertex takes", p.vertex),
    "label()": lambda p: partial(_labels, p),
}

_SHAPES: dict[str, Shape] = {
    **dict.fromkeys(("m", "M", "M0", "kappa", "pstar", "fstar", "n", "radius", "f()", "smooth()", "nonsmooth()"), ()),
    **dict.fromkeys(("xstar", "q", "b", "h", "grad()", "smoothgrad()", "proximal()", "project()", "vertex()"), ("n",)),
    **dict.fromkeys(("P", "A", "G", "hess()"), ("n", "n")),
}


def shapes_of(values: Mapping[str, Any]) -> dict[str, Shape]:
    """With no lengths, since those may differ from one problem of a family to the next."""
    return {name: ("n",) * np.ndim(v) for name, v in values.items() if isinstance(v, np.ndarray | float | int)}


class ProblemScope(Mapping[str, Any]):
    """Lazy, since x* may take a reference solve. What is not known is None."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._own = problem, {**problem.objective.names(), **_stated_bounds(problem)}

    @property
    def shapes(self) -> dict[str, Shape]:
        return _SHAPES | shapes_of(self._own)

    def __getitem__(self, name: str) -> Any:
        return self._own[name] if name in self._own else _ENTRIES[name](self.problem)

    def __contains__(self, name: object) -> bool:
        return name in _ENTRIES or name in self._own

    def __iter__(self) -> Iterator[str]:
        return iter({**_ENTRIES, **self._own})

    def __len__(self) -> int:
        return len({**_ENTRIES, **self._own})


class OwnNames(Mapping[str, Any]):
    """The user's own data and unknowns, in front of `others`: their A is the A of a claim or a watch.

    On a run, each unknown is a sequence. A fit's columns give way to the method's names.
    """

    def __init__(self, others: Mapping[str, Any], problem: Problem) -> None:
        self.others, self._own, self._hidden = others, dict[str, Callable[[], Any]](), set[str]()
        self.shapes: dict[str, Shape] = dict(getattr(others, "shapes", {}))
        if (notation := problem.notation) is None:
            return
        taken = {key.rstrip("[]") for key in others} if "fit" in notation.source else {"k"}
        for name, value in notation.data.items():
            if name not in taken:
                self._own[name], self.shapes[name] = cache(partial(_as_dense, value)), value.shape
                self._hidden |= {name + "[]"} if value.shape else set()
        for name, places in notation.places.items() if not notation.is_plain and "x[]" in others else ():
            if name not in taken and (name != "x" or places.ndim):
                self._own[name + "[]"] = lambda places=places: lambda k: others["x[]"](k)[places]  # type: ignore[misc]
                self._own[name + "star"] = partial(_part_of_solution, problem, places)
                self.shapes |= dict.fromkeys((name, name + "star"), places.shape)
                self._hidden.add(name)

    def __getitem__(self, key: str) -> Any:
        if key in self._hidden:
            raise KeyError(key)
        return self._own[key]() if key in self._own else self.others[key]

    def __contains__(self, key: object) -> bool:
        return key in self._own or (key in self.others and key not in self._hidden)

    def __iter__(self) -> Iterator[str]:
        return (key for key in dict.fromkeys([*self._own, *self.others]) if key in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def is_own(self, name: str) -> bool:
        return name in self._own or name + "[]" in self._own


def _as_dense(value: Any) -> Any:
    return dense(value)[()] if np.prod(value.shape) <= MAX_ENTRIES else None


def _part_of_solution(problem: Problem, places: Any) -> Any:
    xstar = solution_of(problem).xstar
    return None if xstar is None else xstar[places]
