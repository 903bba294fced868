"""The update rules of Newton's method and of its relatives for equations, for proofs to cite."""

from collections.abc import Iterator
from dataclasses import replace

from tutor.algorithms.parts.rules import UPDATE, of_line_search
from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom

_FORCING = {"constant": "1/2", "superlinear": "min(1/2, sqrt(norm(r[k])))", "quadratic": "min(1/2, norm(r[k]))"}


def of_newton(setup: Setup) -> Iterator[Axiom]:
    is_definite = setup.family in ("quadratic", "strongly-convex")
    guard = "" if is_definite else "not modified[k] => "
    yield UPDATE
    yield Axiom("newton-step", f"{guard}hess(x[k]) d[k] = -g[k]", "the Newton equation")
    slope = "-dot(g[k], d[k])" if is_definite or setup.word("modify") == "yes" else "abs(dot(g[k], d[k]))"
    yield Axiom("decrement", f"decrement[k]^2 = {slope} and decrement[k] >= 0", "the Newton decrement")
    yield from of_line_search(setup)


def of_newton_system(setup: Setup) -> Iterator[Axiom]:
    yield from _on_the_merit(setup, may_reweight=True)
    yield Axiom("newton-step", "not singular[k] => J[k] d[k] = -r[k]", "the linearised equations")


def of_gauss_newton(setup: Setup) -> Iterator[Axiom]:
    yield from _on_the_merit(setup, may_reweight=True)
    yield Axiom("normal-equations", "not singular[k] => J[k]^T (J[k] d[k]) = -g[k]", "d minimises ‖J d + r‖")


def of_inexact_newton(setup: Setup) -> Iterator[Axiom]:
    yield from _on_the_merit(setup, may_reweight=False)
    eta = _FORCING[word] if (word := setup.word("forcing")) else setup.formula("forcing")
    yield Axiom("forcing-term", f"eta[k] = {eta}", "the forcing term")
    yield Axiom("leftover", "norm(J[k] d[k] + r[k]) = leftover[k] norm(r[k])", "what the inner solve leaves of r")


def _on_the_merit(setup: Setup, may_reweight: bool) -> Iterator[Axiom]:
    yield UPDATE
    yield Axiom("merit", "f[k] = norm(r[k])^2/2", "the merit function")
    yield Axiom("merit-gradient", "g[k] = J[k]^T r[k]", "its gradient")
    for rule in of_line_search(setup):
        if rule.name == "sufficient-decrease" and may_reweight:
            yield replace(rule, statement=f"not reweighted[k] => {rule.statement}")
        elif rule.name not in ("rejected-step", "exact-search"):  # f(x) is the objective, and may be twice the merit
            yield rule
