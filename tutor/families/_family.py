"""What a family offers to the monitors, the checker and the tests."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from tutor.language.axiom import Axiom
from tutor.problems.problem import Problem
from tutor.trace import Vector

# The numbers that pick one member. The checker nudges and rounds every float array; integer arrays stay as they are.
Parameters = dict[str, Vector]
# For each quantity that can be scaled, the power of the factor that goes on each parameter.
Scales = Mapping[str, Mapping[str, float]]
SIZE_OF_X, SIZE_OF_F = "the size of x", "the size of f"
# How unlike in size the data of one member may be. Beyond that, rounding would pass for a counterexample.
SMALLEST, SMALL, LARGEST = 1e-6, 1e-4, 1e6
# How far the units of a member may be from 1, so that products of a few of its numbers do not overflow.
RANGE = 1e50


def as_parameters(**values: Any) -> Parameters:
    return {name: np.array(value, dtype=float) for name, value in values.items()}


def is_in_range(*sizes: Any) -> bool:
    return all(1 / RANGE <= size <= RANGE for size in sizes)


def scaled(parameters: Parameters, powers: Mapping[str, float], factor: float) -> Parameters:
    """A unit that the parameters do not have yet is 1."""
    whole = {**{name: np.array(1.0) for name in powers if name.endswith(" unit")}, **parameters}
    return whole | {name: np.array(whole[name] * factor**power) for name, power in powers.items() if name in whole}


@dataclass(frozen=True)
class Series:
    """Hard members that differ only in one number t, which `name` puts in words.

    Along the `axis` "horizon", `member(t)` is hard for a run of t iterations. Along "size" it has about t variables or
    constraints, and along "scale" a quantity of 10^t.
    """

    axis: Literal["horizon", "size", "scale"]
    name: str
    member: Callable[[Any], Parameters]


@dataclass(frozen=True)
class Family:
    """A class of problems.

    `draw(rng, n)` picks parameters for about n variables. `build(parameters)` gives the member, or None if they leave
    the class. `extremes()` lists corner cases, simplest first. `outside(problem)` says, in a few words, why a
    problem is not known to belong. `interpolable` marks the classes whose worst case an SDP can find. Its
    members give the names in `constants` a meaning of their own. The checker reaches long runs, many variables and
    extreme numbers through `series`, through `draw` at a large n, and by applying the `scales` to any member.

    Proofs take the `axioms` as given, and the `facts` about the constants without citing them. The functions named in
    `convex` are convex. `within` names every larger family, whose theorems hold here too unless they use one of its
    `own_words`. If it `is_endless`, a run may be continued for ever; if it `is_stationary`, grad(xstar) = 0.
    `on_sets(compact)` is the same class with x confined to a set, which `set_kind` calls "closed" or "compact".
    """

    name: str
    description: str
    draw: Callable[[np.random.Generator, int], Parameters]
    build: Callable[[Parameters], Problem | None]
    outside: Callable[[Problem], str | None]
    extremes: Callable[[], Iterable[Parameters]] = tuple
    interpolable: bool = False
    constants: tuple[str, ...] = ()
    series: tuple[Series, ...] = ()
    scales: Scales = field(default_factory=dict)
    axioms: tuple[Axiom, ...] = ()
    facts: tuple[str, ...] = ()
    convex: tuple[str, ...] = ()
    within: tuple[str, ...] = ()
    own_words: tuple[str, ...] = ()
    is_endless: bool = False
    is_stationary: bool = False
    on_sets: Callable[[bool], Family] | None = None
    set_kind: str = ""

    def given(self, oracles: Collection[str]) -> Family:
        """The members that count for a method which asks for these oracles."""
        compact = "vertex" in oracles or {"project", "D"} <= set(oracles)
        return self.on_sets(compact) if self.on_sets and (compact or "project" in oracles) else self

    def inherits(self, other: Family, words: Collection[str]) -> bool:
        """Whether a theorem about the other family, which has these names and functions, holds on this one."""
        return other is self or (other.name in self.within and set(other.own_words).isdisjoint(words))

    def sample(self, seed: int | np.random.Generator, n: int = 2) -> Problem:
        rng = np.random.default_rng(seed)
        for _ in range(1000):
            if (problem := self.build(self.draw(rng, n))) is not None:
                return problem
        raise RuntimeError(f"the family {self.name} draws no members")
