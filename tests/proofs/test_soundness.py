"""The steps of a proof, with the search that would otherwise catch a false one switched off."""

import numpy as np
import pytest
from generators.proofs import COUNT, drawn, verdict_of_prover

from tutor import algorithms, families
from tutor.claims.claim import Claim
from tutor.claims.subject import Subject

RUN = {"algorithm": "gradient-descent", "set": {"step": "1/M"}, "on": "convex"}
SMALL_STEP = RUN | {"set": {"step": "0.001"}}
FALLS = "f[k+1] <= f[k] by guaranteed-fall"


def word(setting, *lines):
    return verdict_of_prover({**setting, "lines": list(lines)}).verdict


@pytest.mark.parametrize("seed", range(COUNT))
def test_generated_proof_is_valid_before_its_mutation(seed):
    found = verdict_of_prover(drawn(seed)[1])
    assert found.verdict == "proved", found


@pytest.mark.parametrize(
    ("setting", "lines"),
    [
        (SMALL_STEP | {"let": {"M": "1000"}}, [FALLS]),
        (SMALL_STEP | {"sizes": {"M": 1}, "assume": "M = 1000"}, [FALLS]),
        (RUN | {"set": {"step": "3/L"}, "assume": "L = 3M"}, [FALLS]),
        (RUN | {"let": {"M": "1000"}}, ["step = 1/1000 by algebra"]),
        ({"on": "convex", "sizes": {"xstar": "n"}}, ["grad(xstar) = 0 by algebra"]),
        ({"on": "strongly-convex", "algorithm": "barrier"}, ["m > 0 by algebra"]),
        ({"sizes": {"e": 1}, "assume": "e > 0"}, ["e > 2 by algebra"]),
    ],
)
def test_no_other_name_stands_in_for_the_problems(setting, lines):
    assert word(setting, *lines) == "undecided"


def test_a_matrix_of_the_data_need_not_be_symmetric(tmp_path):
    (path := tmp_path / "own.toml").write_text('minimize = "norm(P x)^2"\n[data]\nP = [[1, 2], [0, 1]]')
    assert word({"on": str(path)}, "dot(u, P v) = dot(P u, v) by algebra") == "undecided"
    assert word({"on": "quadratic"}, "dot(u, P v) = dot(P u, v) by algebra") == "proved"


def test_what_is_said_of_the_problems_own_constant_counts():
    assert word(SMALL_STEP | {"assume": "M = 1000"}, FALLS) == "proved"
    assert word(RUN | {"let": {"M": "1000"}}, FALLS) == "proved"


@pytest.mark.parametrize(
    ("setting", "lines"),
    [
        (RUN, ["k >= 0 by algebra", "k >= 1 => k >= 2 by induction from (1) at k = k - 1"]),
        (RUN | {"assume": "f[k-1] = f[k-1]"}, ["1/k > 0 by algebra", "k < 0 by (1) at k = -1"]),
        (
            {"algorithm": "active-set", "on": "qp"},
            ["f[k+2] <= f[k+1] by active-set-descends at k = k + 1", "f[k] = f[k] by 0 (1)"],
        ),
        ({"sizes": {"v": "n", "t": 1}, "assume": "t = v"}, ["norm(v)^2 = norm(t)^2 by algebra"]),
        ({"assume": "x >= 1, x <= 1 - 1e-30"}, ["x > 5 by algebra"]),
    ],
)
def test_nothing_follows_from_a_case_that_does_not_exist(setting, lines):
    assert word(setting, *lines) == "undecided"


def test_a_polynomial_step_needs_no_multipliers():
    assert word({"assume": "a >= 0, b >= 0, c >= 0"}, "a^3 + b^3 + c^3 >= 3 a b c by algebra") == "proved"


@pytest.mark.parametrize("name", algorithms.names())
def test_f_and_g_of_a_run_are_the_objectives(name):
    """The checker takes this for granted on the smooth convex families."""
    problem = families.find("quadratic").sample(0, 3)
    if not algorithms.find(name).refusal(problem):
        names = Subject(Claim("0 = 0", name, problem)).names(problem)
        for k in range(min(2, names.trace.reach_iteration(1) + 1)):
            x, g = names["x[]"](k), names.trace.rows[k].get("g")
            assert names["f[]"](k) == pytest.approx(problem.objective(x))
            assert g is None or np.allclose(g, problem.objective.gradient(x))
