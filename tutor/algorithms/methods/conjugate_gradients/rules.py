"""The update rules of conjugate gradients, for proofs to cite. In exact arithmetic no safeguard changes an iterate."""

from collections.abc import Iterator

from tutor.algorithms.parts.rules import UPDATE
from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom


def of_cg(setup: Setup) -> Iterator[Axiom]:
    yield UPDATE
    yield Axiom("residual-update", "r[k+1] = r[k] - alpha[k] A d[k]", "the recurrence of the residual")
    yield Axiom("first-direction", "d[0] = r[0]", "the first direction is the residual")
    yield Axiom("direction", "d[k+1] = r[k+1] + beta[k+1] d[k]", "the residual, plus a multiple of the last direction")
    yield Axiom("step-length", "alpha[k] dot(d[k], A d[k]) = dot(r[k], r[k])", "the step length")
    yield Axiom("positive-step", "alpha[k] > 0", "a step is taken only where the curvature is positive")
    yield Axiom(
        "direction-weight", "beta[k+1] dot(r[k], r[k]) = dot(r[k+1], r[k+1])", "the coefficient of the last direction"
    )
    if not setup.is_endless:
        yield Axiom("nonzero-residual", "alpha[k] dot(r[k], r[k]) > 0", "a step is taken only while r ≠ 0")
        yield Axiom("positive-curvature", "alpha[k] dot(d[k], A d[k]) > 0", "and only where the curvature is positive")
    yield Axiom("residual", "r[k] = b - A x[k]", "the residual")
    yield Axiom("negative-gradient", "g[k] = -r[k]", "the residual is the negative gradient")
    yield Axiom("curvature", "curvature[k] = dot(d[k], A d[k])", "the curvature along the direction")
    yield Axiom("symmetric-matrix", "A^T = A", "A is symmetric")
    yield Axiom("system", "A = P and b = -q", "the system A x = b says that the gradient is 0")
