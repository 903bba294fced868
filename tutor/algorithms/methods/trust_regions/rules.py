"""The update rules of the trust-region method, for proofs to cite."""

from collections.abc import Iterator

from tutor.algorithms.parts.rules import UPDATE, values
from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom


def of_trust_region(setup: Setup) -> Iterator[Axiom]:
    is_ball = setup.word("region") == "ball" or (setup.word("region") == "auto" and setup.is_smooth and setup.family)
    yield UPDATE
    yield Axiom("predicted-fall", "predicted[k] = -dot(g[k], d[k]) - dot(d[k], B[k] d[k])/2", "the predicted reduction")
    yield Axiom("actual-fall", "actual[k] = f[k] - f(x[k] + d[k])", "the actual reduction")
    yield Axiom("ratio", "rho[k] predicted[k] = actual[k]", "the reduction ratio")
    yield Axiom("model-falls", "predicted[k] >= 0", "the step is no worse for the model than staying")
    length = "norm(d[k])" if is_ball else "norm(diag(D[k]) d[k])"
    yield Axiom("region", f"length[k] = {length} and length[k] <= Delta[k]", "the step stays in the region")
    yield Axiom("accepted-step", "rho[k] > eta => alpha[k] = 1", "a step with a ratio above η is accepted")
    yield Axiom("rejected-step", "rho[k] <= eta => alpha[k] = 0", "any other step is rejected")
    yield Axiom("shrinking", "rho[k] < 1/4 => Delta[k+1] = length[k]/4", "a poor ratio shrinks the region")
    yield Axiom("growing", "rho[k] > 3/4 and lam[k] > 0 => Delta[k+1] = 2 Delta[k]", "a good boundary step widens it")
    kept = "rho[k] >= 1/4 and (rho[k] <= 3/4 or lam[k] = 0) => Delta[k+1] = Delta[k]"
    yield Axiom("same-radius", kept, "otherwise the radius stays")
    yield values(setup, "eta")
