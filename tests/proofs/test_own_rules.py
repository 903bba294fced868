"""The rules that are derived from the source of a user's generator."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tutor.algorithms import as_named
from tutor.claims.claim import Claim
from tutor.claims.run_names import NoSuchIndex
from tutor.claims.subject import Subject
from tutor.debugger.checking import citable, prove
from tutor.language import evaluate
from tutor.language.arithmetic import COMPARISONS
from tutor.proofs.checker import check_proof
from tutor.proofs.proof_file import Line, Proof
from tutor.proofs.scope import ProofScope
from tutor.trace.recorder import NoReferee

FILE = Path(__file__).with_name("own_methods.py")
FAMILIES = dict.fromkeys(("ista", "fista", "frank_wolfe"), "composite") | {"averaged_subgradient": "lipschitz-convex"}
FOR_EVERY_K = """descent descent_in_place start_first start_never yield_in_the_middle carried_gradient heavy_ball
velocity nesterov nesterov_looking_back three_sequences no_momentum_at_first anchored ista fista frank_wolfe
averaged_subgradient handed_on growing_weights weights_by_a_root""".split()  # noqa: SIM905
ONE_BY_ONE = """ogm cyclic long_step_late alternating all_gradients shared_by_mistake moving_anchor repeats_the_last
ends_with_the_mean twice_in_a_pass counted_in_a_closure start_changes_too shared_two_passes_later""".split()  # noqa: SIM905


def setting_of(name, claim="", **settings):
    return Claim(claim, as_named(f"{FILE}:{name}"), FAMILIES.get(name, "strongly-convex"), settings)


def scope_of(name, claim="f[k] >= f[7]", **settings):
    return ProofScope(Subject(setting_of(name, claim, **settings)), {})


def statements(scope):
    return {rule.name: rule.statement for rule in scope.rules}


def assert_true_of_a_run(scope):
    names = scope.subject.names(scope.subject.family.sample(3, 3), 14)
    names.trace.referee = NoReferee()
    for rule in (rule for rule in scope.rules if rule.name != "settings"):
        statement, tested = scope.axioms[rule.name].statement, 0
        for k in range(12 if "k" in statement.names() else 1):
            try:
                left, right = (evaluate(side, {**names, "k": k}) for side in statement.args)
            except NoSuchIndex:
                continue
            tested += 1
            is_equal = np.allclose(left, right, rtol=1e-9, atol=1e-12)
            assert is_equal if statement.op == "=" else COMPARISONS[statement.op](left, right), (rule, k)
        assert tested, rule


@pytest.mark.parametrize("name", FOR_EVERY_K)
def test_a_plain_loop_has_rules_for_every_k(name):
    scope = scope_of(name)
    assert statements(scope)["update"].startswith("x[k+1] = ") and not scope.missing_rules
    assert_true_of_a_run(scope)


@pytest.mark.parametrize("name", ONE_BY_ONE)
def test_nothing_is_extrapolated_from_the_first_steps(name):
    scope = scope_of(name)
    assert "update-5" in statements(scope) and "Only the rules up to" in scope.missing_rules
    assert not [text for text in statements(scope).values() if "[k" in text]
    assert_true_of_a_run(scope)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("normalised", "np.linalg.norm(g)"),
        ("restarted", "if grad(x) @"),
        ("one_entry", "x[0] -="),
        ("noisy", "random.random()"),
        ("by_type", "isinstance"),
    ],
)
def test_a_step_that_looks_at_the_data_has_no_rule(name, words):
    scope = scope_of(name)
    assert not [rule for rule in statements(scope) if rule.startswith("update")]
    line = int(scope.missing_rules.split("line ")[1].split()[0])
    assert words in FILE.read_text().splitlines()[line - 1]


def test_the_rules_are_those_of_the_textbook():
    assert statements(scope_of("nesterov"))["y-update"] == "y[k+1] = x[k+1] + (k/(k + 3)) (x[k+1] − x[k])"
    assert statements(scope_of("fista"))["t-update"] == "t[k+1] = (1 + √(1 + 4t[k]²))/2"
    assert statements(scope_of("velocity", beta="m/M"))["v-update"] == "v[k+1] = (m/M) v[k] − g[k]/M"


def test_a_setting_may_name_the_iteration_of_a_found_proof():
    claim = "f[steps] - pstar <= 0.0619 M norm(x[0] - xstar)^2"  # 1/(2 θ²) with θ = 2.8422 is 0.06189
    assert prove(replace(setting_of("ogm", claim, steps="2"), on="convex"), effort=0).verdict == "proved"


def test_an_argument_called_k_does_not_fix_the_iteration(tmp_path):
    (tmp_path / "mine.py").write_text("def mine(grad, x, M, k=5):\n    while True:\n        yield x\n")
    with pytest.raises(ValueError, match="no mine.py parameter 'k'"):
        Subject(Claim("k = 5", as_named(tmp_path / "mine.py"), "convex", {"k": "5"}))


def test_the_rules_are_listed_with_the_line_that_stands_in_their_way(tutor):
    assert "y[k+1] = x[k+1] + (k/(k + 3))" in tutor("list", "rules", "--algorithm", f"{FILE}:nesterov")[1]
    assert "No update rule was derived: line" in tutor("list", "rules", "--algorithm", f"{FILE}:restarted")[2]


def test_rounded_and_exact_numbers_are_never_offered_together():
    fixed = scope_of("fista", "f[3] >= pstar")
    assert statements(fixed)["t-update1"] == f"t[1] = {(1 + 5**0.5) / 2!r}" and "t-update" not in statements(fixed)
    assert "t-update1" not in statements(scope_of("fista", "f[3] >= f[k]"))
    assert_true_of_a_run(fixed)


def test_a_divisor_that_may_vanish_is_a_condition(tmp_path):
    source = "def mine(grad, x, M):\n    for k in range(5):\n        yield x\n        x = x - grad(x) / (M * (5 - k))\n"
    (tmp_path / "mine.py").write_text(source)
    (rule,) = ProofScope(Subject(Claim("f[k] >= 0", as_named(tmp_path / "mine.py"), "convex")), {}).rules
    assert rule.assume == ("−M (k − 5) > 0",)


@pytest.mark.parametrize(("name", "is_proved"), [("descent_in_place", True), ("long_step_late", False)])
def test_a_proof_cites_the_rule(name, is_proved):
    lines = [
        Line("x[k+1] = x[k] - g[k]/M", "update"),
        Line("f[k+1] <= f[k] + dot(g[k], x[k+1] - x[k]) + (M/2) norm(x[k+1] - x[k])^2", "upper-bound"),
        Line("f[k+1] <= f[k] - norm(g[k])^2/(2M)", "(1), (2)"),
    ]
    try:
        verdict = check_proof(Proof(setting_of(name), (), tuple(lines)), citable, effort=0).verdict
    except ValueError:  # there is no such rule to cite
        verdict = None
    assert (verdict == "proved") == is_proved
