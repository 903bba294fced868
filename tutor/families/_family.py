"""What a family offers to the monitors, the checker and the tests."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tutor.problems.problem import Problem
from tutor.trace import Vector

# The numbers that pick one member. The checker nudges and rounds every float array; integer arrays stay as they are.
Parameters = dict[str, Vector]
# The sizes of data that a member may have. Beyond them, rounding would pass for a counterexample.
SMALLEST, SMALL, LARGEST = 1e-6, 1e-4, 1e6


def as_parameters(**values: Any) -> Parameters:
    return {name: np.array(value, dtype=float) for name, value in values.items()}


@dataclass(frozen=True)
class Family:
    """A class of problems.

    `draw(rng, n)` picks parameters for about n variables. `build(parameters)` gives the member, or None if they leave
    the class. `extremes()` lists corner cases, simplest first. `outside(problem)` says, in a few words, why a
    problem is not known to belong. `interpolable` marks the classes whose worst case an SDP can find. Its
    members give the names in `constants` a meaning of their own.
    """

    name: str
    description: str
    draw: Callable[[np.random.Generator, int], Parameters]
    build: Callable[[Parameters], Problem | None]
    outside: Callable[[Problem], str | None]
    extremes: Callable[[], Iterable[Parameters]] = tuple
    interpolable: bool = False
    constants: tuple[str, ...] = ()

    def sample(self, seed: int | np.random.Generator, n: int = 2) -> Problem:
        rng = np.random.default_rng(seed)
        for _ in range(1000):
            if (problem := self.build(self.draw(rng, n))) is not None:
                return problem
        raise RuntimeError(f"the family {self.name} draws no members")
