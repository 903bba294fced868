"""What a textbook proof takes for granted, each with a false neighbour."""

import pytest

from tutor.debugger.checking import citable
from tutor.language import parse
from tutor.proofs.checker import Checking, check_proof, first_gap
from tutor.proofs.proof_file import proof_of

DESCENT = {"algorithm": "gradient-descent", "on": "convex", "set": {"step": "1/M"}}
ANY_STEP = DESCENT | {"set": {"step": "alpha"}}
SUBGRADIENT = {"algorithm": "subgradient", "on": "lipschitz-convex"}
CG = {"algorithm": "cg", "on": "quadratic", "hypotheses": ["dot(r[k+1], r[k]) = 0"]}
COMPOSITE = {"algorithm": "proximal-gradient", "on": "composite", "set": {"step": "1/M"}}


def proof(setting, *lines):
    return proof_of({**setting, "lines": list(lines)})


@pytest.mark.parametrize(
    ("setting", "lines", "true", "false"),
    [
        (ANY_STEP | {"assume": "alpha <= {}/M"}, ["f[k+1] <= f[k] by upper-bound at x = x[k], y = x[k+1]"], "2", "3"),
        (ANY_STEP, ["x[k+1] = x[k] - {} g[k] by update"], "alpha[k]", "(1/M)"),
        (ANY_STEP, ["f[k+1] <= f[k] - {} norm(g[k])^2 by descent-lemma"], "alpha (1 - M alpha/2)", "(1/(2M))"),
        (DESCENT, ["f[k] {} f(z) + dot(g[k], x[k] - z) by convexity"], "<=", ">="),
        (COMPOSITE, ["F[k] {} F^* by minimum"], ">=", "<="),
        (CG, ["alpha[k] = {} dot(r[k], r[k])/dot(d[k], A d[k]) by step-length"], "1", "2"),
        (
            {"hypotheses": ["H is positive {}", "norm(d) > 0"]},
            ["d^T H d > 0 by (H1), (H2)"],
            "definite",
            "semidefinite",
        ),
        (
            {"hypotheses": ["a <= b", "b <= c", "c <= d"]},
            ["a <= b by (H1)", "b <= c by (H2)", "c <= d by (H3)", "a {} d by adding the three inequalities"],
            "<=",
            "<",
        ),
    ],
)
def test_a_line_follows_and_its_false_neighbour_does_not(setting, lines, true, false):
    def filled(value, text):
        if isinstance(value, list):
            return [filled(item, text) for item in value]
        return value.replace("{}", text) if isinstance(value, str) else value

    def gap(text):
        return first_gap(proof({key: filled(setting[key], text) for key in setting}, *filled(lines, text)), citable)

    assert gap(true) is None
    assert gap(false).startswith(f"Line {len(lines)}")


@pytest.mark.parametrize(("bound", "is_general"), [("G", True), ("G/2", False)])
def test_a_hypothesis_holds_at_every_k_only_if_the_axioms_give_it(bound, is_general):
    claim = f"norm(g[k]) <= {bound}"
    checking = Checking(proof(SUBGRADIENT | {"hypotheses": [claim]}, f"{claim} by (H1)"), citable, 0, 0)
    assert checking.justifier.is_general(1) == is_general


def test_a_theorem_about_one_step_length_does_not_cover_every_one():
    assert "another method, setting" in first_gap(proof(ANY_STEP, "f[k+1] <= f[k] by guaranteed-fall"), citable)


def test_the_search_tries_a_long_step_too():
    assert check_proof(proof(ANY_STEP, "f[k+1] <= f[k] by algebra"), citable, effort=0.1).verdict == "refuted"


@pytest.mark.parametrize(
    ("words", "signs"),
    [("A is symmetric", "A = A^T"), ("Q is symmetric positive definite", "Q ≻ 0"), ("P is PSD", "P ⪰ 0")],
)
def test_a_matrix_may_be_described_in_words(words, signs):
    assert parse(words) == parse(signs)


def test_the_kkt_conditions_of_a_qp_are_seen_to_have_a_solution():
    conditions = ["P ⪰ 0", "P x + q + A^T u = 0", "u >= 0", "u^T (A x - b) = 0", "A y <= b"]
    setting = {"hypotheses": conditions, "sizes": {"P": [3, 3], "A": [2, 3], "x": 3, "y": 3}}
    assert check_proof(proof(setting, "(y - x)^T P (y - x) >= 0 by (H1)"), citable).verdict == "proved"


def test_a_product_that_looks_like_a_value_is_pointed_out():
    assert "h(u) was read as the product" in check_proof(proof({}, "h(u) = u h by algebra"), citable).evidence


def test_a_false_line_is_refuted_before_its_reason_is_exhausted(monkeypatch):
    checking, finished = Checking(proof(DESCENT, "f[k+1] <= f[k] - norm(g[k])^2/M by smoothness"), citable, 0, 1), []
    fault = checking.fault
    monkeypatch.setattr(checking, "fault", lambda number: finished.append(fault(number)))
    assert checking.verdict().verdict == "refuted" and not finished
