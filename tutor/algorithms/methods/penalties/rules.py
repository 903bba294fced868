"""The update rules of the penalty method and the method of multipliers, for proofs to cite.

A run is `plain` until a safeguard starts it again, and its iterate is `certain` if it is a global minimiser.
"""

from collections.abc import Iterator

from tutor.algorithms.parts.rules import values
from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom

_STATIONARY = Axiom(
    "stationarity", "plain[k] => grad(x[k]) + J[k]^T multipliers[k] = 0", "the subproblem's gradient vanishes"
)


def of_penalty(setup: Setup) -> Iterator[Axiom]:
    yield Axiom("penalised", "penalised[k] = f[k] + (sigma[k]/2) norm(c[k])^2", "the penalised function")
    yield Axiom("violation", "plain[k] => c[k] = violation(x[k])", "the violation of the constraints")
    least = "certain[k] => f[k] + (sigma[k]/2) norm(c[k])^2 <= f(u) + (sigma[k]/2) norm(violation(u))^2"
    yield Axiom("subproblem", least, "the iterate minimises the penalised function", ("u",))
    yield Axiom("multipliers", "plain[k] => multipliers[k] = sigma[k] c[k]", "the estimate of the multipliers")
    yield _STATIONARY
    yield Axiom("weight", "plain[k+1] => sigma[k+1] >= rho sigma[k]", "the penalty parameter grows at least ρ-fold")
    yield Axiom("positive-weight", "sigma[k] > 0", "the penalty parameter is positive")
    yield values(setup, "rho")


def of_augmented_lagrangian(setup: Setup) -> Iterator[Axiom]:
    value = "plain[k] => penalised[k] = f[k] + dot(y[k], c[k]) + (sigma[k]/2) norm(c[k])^2"
    yield Axiom("penalised", value, "the augmented Lagrangian")
    yield Axiom("multipliers", "plain[k] => multipliers[k] = y[k] + sigma[k] c[k]", "the new multipliers")
    yield Axiom("update", "plain[k+1] => y[k+1] = y[k] + sigma[k] c[k]", "the next subproblem has them")
    yield _STATIONARY
    yield Axiom("weight", "plain[k+1] => sigma[k+1] >= sigma[k]", "the penalty parameter never decreases")
    yield Axiom("positive-weight", "sigma[k] > 0", "the penalty parameter is positive")
