"""The update rules of Newton's method under Ax = b, for proofs to cite."""

from collections.abc import Iterator

from tutor.algorithms.parts.rules import UPDATE, values
from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom

_NEWTON = "the first row of the KKT system"


def of_newton_feasible(setup: Setup) -> Iterator[Axiom]:
    yield UPDATE
    yield Axiom("newton-step", "not singular[k] => hess(x[k]) d[k] + A^T multiplier[k] = -g[k]", _NEWTON)
    yield Axiom("feasible-direction", "A d[k] = 0 and A x[k] = b", "the step keeps the equalities")
    decrement = "not singular[k] => decrement[k]^2 = dot(d[k], hess(x[k]) d[k])"
    yield Axiom("decrement", decrement, "the Newton decrement")
    yield Axiom("sufficient-decrease", "f[k+1] <= f[k] + c1 alpha[k] dot(g[k], d[k])", "Armijo's condition")
    yield Axiom("step-length", "0 < alpha[k] <= 1", "backtracking only shortens the full step")
    yield values(setup, "c1", "beta")


def of_newton_infeasible(setup: Setup) -> Iterator[Axiom]:
    yield UPDATE
    yield Axiom("towards-feasibility", "A d[k] = b - A x[k]", "a full step meets the equalities")
    yield Axiom("step-length", "0 <= alpha[k] <= 1", "backtracking only shortens the full step")
