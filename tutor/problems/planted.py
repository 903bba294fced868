"""A convex function plus a term with a proximal map, built around a minimiser that is exact in any arithmetic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language import Node, nodes, show, show_number, show_value
from tutor.language.arithmetic import Arithmetic
from tutor.numerics.polyhedral import HalfSpace, Hull, LargestAffine, Simplex
from tutor.numerics.proximal import Ball, Box, GroupNorms, Kinks, Penalty
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems.functions import Composite, Function, Quadratic, at_point, combination
from tutor.trace import Matrix, Vector

# The data of each kind of term, with their axes: n for the variables, and p for pieces or corners.
KINDS: Mapping[str, Mapping[str, str]] = {
    "zero": {},
    "l1": {"tau": "n"},
    "maximum": {"gradients": "pn", "drops": "p"},
    "box": {"lower": "n", "upper": "n"},
    "ball": {"centre": "n", "radius": ""},
    "simplex": {"total": ""},
    "hull": {"corners": "pn"},
    "half-space": {"normal": "n", "offset": ""},
}


@dataclass(frozen=True)
class Term:
    """A closed convex function of one of the KINDS. From "box" on, it is 0 on a set and ∞ outside it."""

    kind: str
    data: Mapping[str, Any]

    def fault(self, n: int) -> str | None:
        """Why the data describe no such function of n variables."""
        data, lengths = self.data, {"n": n}
        for name, axes in KINDS[self.kind].items():
            shape = np.shape(data[name])
            if len(shape) != len(axes) or any(lengths.setdefault(a, s) != s or not s for a, s in zip(axes, shape)):
                return f"{name} has the wrong size"
        for name in data.keys() & {"tau", "radius", "total"}:
            if np.any(data[name] < 0) or (name != "tau" and data[name] == 0):
                return f"{name} must be positive"
        if self.kind == "half-space" and not data["normal"].any():
            return "normal must not be 0"
        return "lower exceeds upper" if self.kind == "box" and np.any(data["lower"] > data["upper"]) else None

    def penalty(self, zero: Vector) -> Penalty:
        data, every = self.data, np.arange(len(zero))
        match self.kind:
            case "l1":
                return Penalty((Kinks(every, zero, data["tau"], data["tau"]),))
            case "maximum":
                return Penalty((LargestAffine(every, data["gradients"], data["drops"]),))
            case "box":
                return Penalty((Box(every, data["lower"], data["upper"]),))
            case "ball":
                length = GroupNorms(every, data["centre"], np.array([len(zero)]), np.ones(1, int))
                return Penalty((Ball(every, length, data["radius"]),))
            case "simplex":
                return Penalty((Simplex(every, data["total"]),))
            case "hull":
                return Penalty((Hull(every, data["corners"]),))
            case "half-space":
                return Penalty((HalfSpace(every, data["normal"], data["offset"]),))
        return Penalty()

    def describe(self, variables: Sequence[str]) -> str:
        """What follows the rest of the objective."""
        data, x = self.data, [nodes.name(name) for name in variables]
        is_short = sum(map(np.size, data.values())) <= 24
        match self.kind:
            case "zero" | "l1" if not np.any(data.get("tau", 0)):
                return ""
            case "l1" if is_short:
                return " + " + show(combination([(tau, nodes.call("abs", at)) for tau, at in zip(data["tau"], x)]))
            case "maximum" if is_short:
                pieces = (combination([*zip(a, x)], -drop) for a, drop in zip(data["gradients"], data["drops"]))
                return f" + max({', '.join(map(show, pieces))})"
            case "box" if is_short:
                return f" subject to {show_value(data['lower'])} ≤ x ≤ {show_value(data['upper'])}"
            case "ball" if is_short:
                shift = f" − {show_value(data['centre'])}" if data["centre"].any() else ""
                return f" subject to ‖x{shift}‖ ≤ {show_number(data['radius'])}"
            case "simplex":
                return f" subject to x ≥ 0, Σxᵢ = {show_number(data['total'])}"
            case "hull" if is_short:
                return f" over the convex hull of {', '.join(map(show_value, data['corners']))}"
            case "half-space" if is_short:
                return f" subject to {show(combination([*zip(data['normal'], x)]))} ≤ {show_number(data['offset'])}"
        penalty = self.penalty(np.zeros(len(x)))
        return f" {'over' if penalty.is_set else '+'} {penalty.name}"


class Tilted(Function):
    """base(R(x − centre)) + slopeᵀ(x − centre), where R is the reflection along `mirror`, or I if that is 0."""

    def __init__(self, base: Function, centre: Vector, slope: Vector, mirror: Vector) -> None:
        self.base, self.centre, self.slope, self.smooth = base, centre, slope, base.smooth
        self._mirror = (mirror, 2 * mirror / mirror.dot(mirror)) if mirror.any() else None

    def _reflected(self, v: Any) -> Any:
        return v if self._mirror is None else v - np.multiply.outer(self._mirror[0], self._mirror[1].dot(v))

    def __call__(self, x: Vector) -> float:
        return self.base(self._reflected(x - self.centre)) + self.slope.dot(x - self.centre)

    def gradient(self, x: Vector) -> Vector:
        return self._reflected(self.base.gradient(self._reflected(x - self.centre))) + self.slope

    def hessian(self, x: Vector) -> Matrix:
        return self._reflected(self._reflected(self.base.hessian(self._reflected(x - self.centre))).T)

    def formula(self, variables: Sequence[str]) -> Node | None:
        if self.base.quadratic:
            zero = 0 * self.centre
            return Quadratic(self.hessian(zero), self.gradient(zero), self(zero)).formula(variables)
        if (inner := self.base.formula(variables)) is None:
            return None
        x, R = [nodes.name(name) for name in variables], self._reflected(np.eye(len(variables)))
        inner = inner.substitute({at: combination([*zip(row, x)], -row @ self.centre) for at, row in zip(x, R)})
        return combination([(1, inner), *zip(self.slope, x)], -float(self.slope @ self.centre))


@dataclass(eq=False)
class Planted(Function):
    """f = rest + term, where `rest` is the convex `base`, whose minimiser is 0, moved to x* and tilted.

    x* is the proximal point of `anchor` with the step 1/stiffness, and the tilt is stiffness · (x* − anchor). Minus
    the tilt is then a subgradient of the term at x*, so x* is a minimiser. `gradient` is that of the rest alone.
    """

    base: Function
    term: Term
    anchor: Vector
    stiffness: Any
    mirror: Vector
    smooth, is_convex, is_split = False, True, True

    @cached_property
    def composite(self) -> Composite:
        penalty = self.term.penalty(0 * self.anchor)
        xstar = penalty.prox(self.anchor, 1 / self.stiffness)
        return Composite(Tilted(self.base, xstar, (xstar - self.anchor) * self.stiffness, self.mirror), penalty)

    @property
    def xstar(self) -> Vector:
        return self.composite.smooth.centre  # type: ignore[attr-defined]

    @cached_property
    def pstar(self) -> float:
        return self.composite(self.xstar)

    @cached_property
    def sizes(self) -> tuple[Any, Any, Any]:
        """Of the terms that may cancel in x*, in the gradient there, and in p*."""
        data = self.term.data
        slope = max([0, *(abs(data[name]).max() for name in data.keys() & {"tau", "gradients"})])
        extents = (part.extent for part in self.composite.penalty.parts)
        length = max(abs(self.anchor).max(), abs(self.xstar).max(), slope / self.stiffness, *extents)
        return length, self.stiffness * length, self.stiffness * length**2

    def into_domain(self, x: Vector) -> Vector:
        return self.composite.penalty.prox(x, 0)

    def __call__(self, x: Vector) -> float:
        """A point that rounding has moved out of the set still belongs to it."""
        if self.composite.penalty.is_set:
            distance, size = self.composite.penalty.distance(x)
            if distance > AGREEMENT * max(size, abs(self.anchor).max()):
                return np.inf
        return self.composite(x)

    def gradient(self, x: Vector) -> Vector:
        return self.composite.smooth.gradient(x)

    def hessian(self, x: Vector) -> Matrix:
        return self.composite.smooth.hessian(x)

    def names(self) -> Mapping[str, Any]:
        """A function with kinks is finite everywhere, and its set is a constraint."""
        parts = self.composite
        whole = (lambda x: parts.smooth(x) + parts.nonsmooth(x)) if self.base.smooth else parts.smooth
        return {"f()": at_point(len(self.anchor), "f takes", whole)}

    def curvature_bounds(self) -> tuple[float, None]:
        return 0.0, None

    def describe(self, variables: Sequence[str]) -> str:
        formula = self.composite.smooth.formula(variables) if len(variables) <= 6 else None
        rest = show(formula) if formula else f"a convex function of {len(variables)} variables"
        return rest + self.term.describe(variables)

    def document(self, variables: Sequence[str]) -> dict[str, Any] | None:
        if (base := self.base.document(variables)) is None:
            return None
        term = {"kind": self.term.kind, **{name: np.asarray(v).tolist() for name, v in self.term.data.items()}}
        rest = {"anchor": self.anchor.tolist(), "stiffness": float(self.stiffness), "mirror": self.mirror.tolist()}
        return {"planted": base, "term": term, **rest}

    def converted(self, arithmetic: Arithmetic) -> Planted | None:
        """An inner solve stops at a tolerance, so balls would not enclose its answer."""
        if arithmetic.is_rigorous and self.term.kind in ("maximum", "hull"):
            return None
        base = self.base.converted(arithmetic) or (None if arithmetic.is_rigorous else self.base.precise())
        term = replace(self.term, data={name: arithmetic.convert(value) for name, value in self.term.data.items()})
        rest = map(arithmetic.convert, (self.anchor, self.stiffness, self.mirror))
        return Planted(base, term, *rest) if base else None
