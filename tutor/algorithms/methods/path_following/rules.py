"""The update rules of the short-step method, for proofs to cite."""

from collections.abc import Iterator

from tutor.algorithms.parts.rules import values
from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom


def of_short_step(setup: Setup) -> Iterator[Axiom]:
    yield Axiom("update", "x[k+1] = x[k] + d[k]", "one full Newton step")
    yield Axiom("weight", "t[k+1] = (1 + gamma/sqrt(nu[k])) t[k]", "the short step along the path")
    yield Axiom("positive-weight", "t[k] > 0", "the weight is positive")
    yield Axiom("same-barrier", "nu[k] = nu[0] and nu[0] >= 1", "the barrier's parameter never changes")
    yield Axiom("decrements", "decrement[k] >= 0 and pushed[k] >= 0", "a decrement is a norm")
    yield values(setup, "gamma")
