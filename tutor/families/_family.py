"""What a family offers to the monitors, the checker and the tests."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from tutor.problems.problem import Problem
from tutor.trace import Vector

# The numbers that pick one member. The checker nudges and rounds every float array; integer arrays stay as they are.
Knobs = dict[str, Vector]


@dataclass(frozen=True)
class Family:
    """A class of problems.

    `draw(rng, n)` picks knobs for about n variables. `build(knobs)` gives the member, or None if those knobs leave
    the class. `extremes()` lists corner cases, simplest first. `outside(problem)` says, in a few words, why a
    problem is not known to belong. `interpolable` marks the classes whose worst case an SDP can find.
    """

    name: str
    description: str
    draw: Callable[[np.random.Generator, int], Knobs]
    build: Callable[[Knobs], Problem | None]
    outside: Callable[[Problem], str | None]
    extremes: Callable[[], Iterable[Knobs]] = tuple
    interpolable: bool = False

    def sample(self, seed: int | np.random.Generator, n: int = 2) -> Problem:
        rng = np.random.default_rng(seed)
        for _ in range(1000):
            if (problem := self.build(self.draw(rng, n))) is not None:
                return problem
        raise RuntimeError(f"the family {self.name} draws no members")
