"""Proofs take a family's axioms and facts as given, so each is put to the claim search."""

import re

import pytest

from tutor import algorithms, families
from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.debugger.checking import citable
from tutor.language.axiom import Axiom
from tutor.proofs.checker import check_proof
from tutor.proofs.proof_file import proof_of

EFFORT = 0.02
# A method that asks for one of these makes the family confine x to a set.
ORACLES = ("project", "vertex")


def cases():
    """A statement is tried on each family that has it, unless a larger family has it too."""
    for name in families.names():
        family = families.find(name)
        known = {axiom for larger in family.within[:1] for axiom in families.find(larger).axioms}
        for oracle in ("", *ORACLES) if family.on_sets else ("",):
            given = family.given([oracle])
            for axiom in (*given.axioms, *(Axiom(fact, fact, "") for fact in given.facts)):
                if axiom not in known or (name == "strongly-convex" and "m" in re.findall(r"\w+", axiom.statement)):
                    yield pytest.param(name, oracle, axiom, id=f"{name}-{oracle}-{axiom.name}")
                known.add(axiom)


def as_claim(axiom, on, algorithm=None):
    """The points get names that no run has."""

    def renamed(text):
        return re.sub(rf"\b({'|'.join(axiom.points) or '#'})\b", r"\g<1>9", text)

    sizes = {renamed(point): ("n",) for point in axiom.points} | dict.fromkeys(axiom.numbers, ())
    assume = tuple(renamed(text) for text in axiom.assume if text != "m = M")
    settings = {"m": "1", "M": "1"} if "m = M" in axiom.assume else {}
    return Claim(renamed(axiom.statement), algorithm, on, settings, assume, sizes=sizes, max_iter=1)


@pytest.mark.parametrize(("name", "oracle", "axiom"), list(cases()))
def test_an_axiom_holds_on_its_family(name, oracle, axiom, tmp_path):
    path = tmp_path / "rest.py"
    path.write_text(f"def rest(x, {oracle}):\n    yield x\n")
    if axiom.name == "equal-curvatures" and name == "convex":
        name = "strongly-convex"
    verdict = check(as_claim(axiom, name, algorithms.as_named(path) if oracle else None), effort=EFFORT)
    assert verdict.verdict in ("holds", "proved"), verdict.evidence


@pytest.mark.parametrize(
    ("on", "claim"),
    [
        ("smooth-nonconvex", "f(y) >= f(x) + dot(grad(x), y - x)"),
        ("smooth-nonconvex", "grad(x) = 0 => f(x) = pstar"),
        ("smooth-nonconvex", "f(x) - norm(grad(x))^2/(1.9M) >= pstar"),
        ("composite", "smoothgrad(xstar) = 0"),
        ("composite", "smooth(x) >= smooth(xstar)"),
        ("composite", "nonsmooth(x) >= nonsmooth(xstar)"),
        ("composite", "nonsmooth(x) >= 0"),
        ("composite", "proximal(x, 1) = proximal(x, 2)"),
        ("composite", "proximal(-x, 1) = -proximal(x, 1)"),
        ("composite", "m > 0"),
        ("composite", "m = 0"),
        ("lasso", "smoothgrad(xstar) = 0"),
        ("lasso", "grad(x) = smoothgrad(x)"),
        ("lipschitz-convex", "dot(grad(xstar), x) = 0"),
        ("lipschitz-convex", "norm(grad(x) - grad(y)) <= M norm(x - y)"),
        ("lipschitz-convex", "norm(grad(x)) <= 0.99 G"),
        ("nonsmooth", "grad(xstar) = 0"),
    ],
)
def test_a_false_neighbour_is_refuted(on, claim):
    assert check(Claim(claim, on=on, sizes=dict.fromkeys("xy", ("n",))), effort=0.3).verdict == "refuted"


def follows(on, line, algorithm=None, **settings):
    document = {"on": on, "lines": [line]} | ({"algorithm": algorithm, "set": settings} if algorithm else {})
    return check_proof(proof_of(document), citable, effort=EFFORT).verdict == "proved"


FALL = "f[k+1] <= f[k] - norm(g[k])^2/(2M) by guaranteed-fall"


@pytest.mark.parametrize("on", ["few-eigenvalues", "convex", "smooth-nonconvex"])
def test_a_theorem_may_be_cited_on_every_smaller_family(on):
    assert follows(on, FALL, "gradient-descent", step="1/M")


def test_a_proximal_rate_may_be_cited_on_the_lasso():
    rate = "f[k] - pstar <= norm(x[0] - xstar)^2/(2 alpha[0] k) by proximal-rate"
    setting = {"algorithm": "proximal-gradient", "on": "lasso", "assume": ["not scaled", "k >= 1", "alpha[0] M <= 1"]}
    assert check_proof(proof_of(setting | {"lines": [rate]}), citable, effort=EFFORT).verdict == "proved"


def test_an_exact_search_guarantees_its_fall_only_on_a_convex_function():
    assert follows("convex", FALL, "gradient-descent", step="exact")
    assert not follows("smooth-nonconvex", FALL, "gradient-descent", step="exact")


def test_a_lipschitz_constant_is_no_bound_on_the_curvature():
    assert not follows("lipschitz-convex", FALL, "gradient-descent", step="1/M")


def test_a_theorem_is_not_inherited_where_its_words_mean_something_else():
    lasso, composite, convex, nonconvex = map(families.find, ("lasso", "composite", "convex", "smooth-nonconvex"))
    assert lasso.inherits(composite, ["smoothgrad", "M"])
    assert not lasso.inherits(composite, ["g"])
    assert not convex.inherits(nonconvex, ["m"])
    assert not composite.inherits(lasso, [])
    assert not families.find("lipschitz-convex").given(["project"]).inherits(families.find("nonsmooth"), [])
