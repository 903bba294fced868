"""The update rules of the barrier method, for proofs to cite. Its first centre is the iterate 1."""

from collections.abc import Iterator

from tutor.algorithms.parts.rules import values
from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom


def of_barrier(setup: Setup) -> Iterator[Axiom]:
    yield Axiom("first-weight", "plain[1] => t[1] = t0", "the weight of the first centring")
    yield Axiom("weight", "plain[k+2] => t[k+2] = mu t[k+1]", "each centring has μ times the weight")
    yield Axiom("positive-weight", "t[k+1] > 0", "the weight is positive")
    yield Axiom("gap", "plain[k+1] => gap[k+1] = m/t[k+1]", "the duality gap at a centre")
    yield values(setup, "mu", "t0")
