"""Shared by the families whose members have a closed convex term, or are confined to a set."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tutor.families._family import SIZE_OF_F, SIZE_OF_X, Parameters, as_parameters, is_in_range
from tutor.numerics.tolerances import ROUNDING
from tutor.problems.functions import Function
from tutor.problems.planted import KINDS, Planted, Term
from tutor.problems.problem import Problem

COMPACT = ("box", "ball", "simplex", "hull")
CLOSED = (*COMPACT, "half-space")
# The powers of the factor that go on a term's data, if f grows with the square of the size of x.
POWERS = {
    SIZE_OF_F: dict.fromkeys(("tau", "gradients", "drops", "stiffness"), 1),
    SIZE_OF_X: {name: 1 for data in KINDS.values() for name in data if name != "normal"} | {"anchor": 1, "drops": 2},
}


def parameters(kind: str, anchor: Any, stiffness: float = 1, **data: Any) -> Parameters:
    """With x* = 0, the gradient of the rest of f at x* is −stiffness · anchor."""
    return {"kind": np.array(list(KINDS).index(kind)), **as_parameters(anchor=anchor, stiffness=stiffness, **data)}


def draw(rng: np.random.Generator, n: int, kinds: Sequence[str], stiffness: float) -> Parameters:
    """The anchor is as likely to put x* at a kink or on the boundary as not."""
    kind, size, pieces = str(rng.choice(kinds)), 10 ** rng.uniform(-0.7, 0.7), int(rng.integers(2, n + 4))
    middle, sides = rng.standard_normal(n) * size * rng.integers(2), rng.uniform(0.2, 2, n) * size
    data = {
        "tau": (sides if rng.random() < 0.3 else np.full(n, size)) * stiffness,
        "gradients": rng.standard_normal((pieces, n)) * size * stiffness,
        "drops": rng.random(pieces) * rng.integers(2, size=pieces) * size**2 * stiffness,
        "lower": middle - sides,
        "upper": middle + sides,
        "centre": middle,
        "radius": size,
        "total": size,
        "corners": rng.standard_normal((pieces, n)) * size,
        "normal": rng.standard_normal(n),
        "offset": rng.standard_normal() * size,
    }
    anchor = rng.standard_normal(n) * size * 10 ** rng.uniform(-0.5, 1)
    return parameters(kind, anchor, stiffness, **{name: data[name] for name in KINDS[kind]})


def simplest(n: int, kinds: Sequence[str]) -> Iterator[Parameters]:
    """In one or two variables: x* at a kink or on the boundary, with a gradient that presses against it, or none."""
    ones, first = np.ones(n), np.eye(n)[0]
    for pull in (1, 0):
        for kind, anchor, data in (
            ("l1", pull * first, {"tau": ones}),
            ("box", -pull * first, {"lower": 0 * ones, "upper": 4 * ones}),
            ("ball", -pull * first, {"centre": 2 * first, "radius": 2}),
            ("l1", (2 + pull) * first, {"tau": ones}),
            ("simplex", (4 + pull) * ones / n, {"total": 4}),
            ("half-space", -pull * first, {"normal": -first, "offset": 0}),
            ("maximum", pull * first / 2, {"gradients": [ones, first - np.roll(first, 1), -first], "drops": [0, 0, 0]}),
            ("box", (2 - pull) * ones, {"lower": -9 * ones, "upper": 9 * ones}),
            ("hull", -pull * first, {"corners": [0 * ones, 4 * first, 3 * ones]}),
            ("zero", pull * first, {}),
        ):
            if kind in kinds:
                yield parameters(kind, anchor, **data)


def plant(base: Function, parameters: Parameters, factor: float = 1.0) -> Planted | None:
    """`factor` goes on the stiffness."""
    kind, anchor = list(KINDS)[int(parameters["kind"])], parameters["anchor"]
    term = Term(kind, {name: parameters[name][()] for name in KINDS[kind]})
    stiffness = float(parameters["stiffness"]) * factor
    if term.fault(len(anchor)) or not is_in_range(stiffness):
        return None
    return Planted(base, term, anchor, stiffness, parameters.get("mirror", 0 * anchor))


def as_problem(f: Planted, start: Any, stated: dict[str, Any], compact: bool) -> Problem:
    """`start` is measured from x*, and is then projected on the set."""
    stated = stated | {"xstar": f.xstar, "pstar": float(f.pstar)}
    stated |= {"set_diameter": _diameter(f.term)} if compact else {}
    return Problem.of(f, len(start), start=f.into_domain(f.xstar + start), stated=stated)


def _diameter(term: Term) -> float:
    """Rounded up, unless it is exact, so that it is a bound in any arithmetic."""
    data = term.data
    if term.kind == "ball":
        found = 2 * data["radius"]
    elif term.kind == "simplex":
        found = 2**0.5 * data["total"]
    else:
        corners = data["corners"] if term.kind == "hull" else np.array([data["lower"], data["upper"]])
        found = max(np.linalg.norm(corners - corner, axis=1).max() for corner in corners)
    size = max(abs(value).max() for value in data.values())
    is_exact = all(np.all(value * 8 % 1 == 0) for value in (found, *data.values())) and max(found, size) < 1000
    return float(found if is_exact else found + ROUNDING * (found + size))


def has_kind(parameters: Parameters, kinds: Sequence[str]) -> bool:
    return "kind" in parameters and list(KINDS)[int(parameters["kind"])] in kinds
