import tomllib
from pathlib import Path

import pytest

from tutor.debugger.checking import citable
from tutor.errors import InputError
from tutor.proofs.checker import Checking, check_proof
from tutor.proofs.proof_file import proof_of

TEXTBOOK = tomllib.loads((Path(__file__).parents[2] / "examples/linear-rate.toml").read_text("utf-8"))
SCALARS = {"hypotheses": ["0 < m <= M", "E1 <= E0 - G/(2M)", "E0 <= G/(2m)"]}
RUN = {"algorithm": "gradient-descent", "set": {"step": "1/M"}, "on": "strongly-convex"}


def checked(setting, *lines):
    return check_proof(proof_of({**setting, "lines": list(lines)} if lines else setting), citable, effort=0.05)


def with_line(number, **changes):
    lines = [line | changes if i == number else line for i, line in enumerate(TEXTBOOK["line"], 1)]
    return checked(TEXTBOOK | {"line": lines})


def test_textbook_proof_is_proved():
    assert checked(TEXTBOOK).verdict == "proved"


def test_first_false_line_is_named_with_a_counterexample():
    found = with_line(5, claim="norm(g[k])^2 >= 2M (f[k] - pstar)")
    assert (found.verdict, found.figures["line"]) == ("refuted", 5)
    assert found.counterexample.left < found.counterexample.right


def test_line_without_a_reason_may_use_the_axioms():
    assert with_line(1, by="").verdict == "proved"


def test_true_line_that_is_too_large_a_step_holds_but_is_not_proved():
    assert checked(RUN, "f[k] - pstar <= M norm(x[0] - xstar)^2/(4k + 2)").verdict == "holds"


@pytest.mark.parametrize("by", ["M*(H2) + m*(H3)", "(H2) + (m/M) (H3)", "(H2), (H3)", "hypotheses", ""])
def test_right_reasons(by):
    assert checked(SCALARS, {"claim": "E1 <= (1 - m/M) E0", "by": by}).verdict == "proved"


@pytest.mark.parametrize(
    ("by", "said"),
    [
        ("m*(H2) + M*(H3)", "does not follow"),
        ("M*(H2) - m*(H3)", "can be negative"),
        ("-M*(H2) - m*(H3)", "can be negative"),
        ("(H2)", "no exact way"),
        ("algebra", "by algebra alone"),
        ("(1)", "not an earlier line"),
        ("(H9)", "no hypothesis"),
    ],
)
def test_true_line_with_a_wrong_reason_is_caught(by, said):
    found = checked(SCALARS, {"claim": "E1 <= (1 - m/M) E0", "by": by})
    assert (found.verdict, found.figures["line"]) == ("undecided", 1)
    assert said in found.evidence


def test_multiplier_of_unknown_sign_is_refused():
    found = checked(
        {"hypotheses": ["a + 1 <= b + 1", "t^3 > 0"]}, "t a <= t b by (t - 1) (H1) + (H1)", "a <= b by t (H1)"
    )
    assert [line.follows for line in found.lines] == [True, True]
    assert checked({"hypotheses": ["a + 1 <= b + 1"]}, "a <= b by t (H1)").verdict == "undecided"


def test_weak_premise_gives_no_strict_line():
    setting = {"hypotheses": ["a + 1 <= b", "exp(c) = b - a"]}
    assert checked(setting, "a < b by (H1)").verdict == "proved"
    assert not checked({"hypotheses": ["a + 1 <= b", "a + 2 <= b"]}, "a + 1 < b by (H1)").lines[0].follows


def test_points_of_a_theorem_are_guessed_and_induction_closes_the_proof():
    found = checked(
        RUN,
        "f[k+1] <= f[k] - norm(g[k])^2/(2M) by upper-bound, safe-step",
        "f[k] - pstar <= norm(g[k])^2/(2m) by gradient-bound",
        "f[k+1] - pstar <= (1 - m/M) (f[k] - pstar) by (1) + (m/M) (2)",
        "f[k] - pstar <= (1 - m/M)^k (f[0] - pstar) by induction from (3)",
    )
    assert found.verdict == "proved", found


@pytest.mark.parametrize(
    ("setting", "line", "said"),
    [
        (RUN, "f[k+1] <= f(x[k] - g[k]/M) by exact-search at t = 1/M", "another method, setting or family"),
        (RUN | {"on": "convex"}, "f[k+1] <= f[k] by linear-rate", "another method, setting or family"),
        (RUN | {"set": {"step": "exact"}}, "f[k+1] <= f(x[k] + g[k]) by exact-search at t = -1", "needs −1 ≥ 0"),
    ],
)
def test_theorem_is_not_used_beyond_its_hypotheses(setting, line, said):
    assert said in checked(setting, line).evidence


@pytest.mark.parametrize(
    ("setting", "lines"),
    [
        (RUN, ["k >= 0", "k - 1 >= 0 by (1) at k = k - 1"]),
        (RUN, ["f[k] <= f[k-1] <= f[0] - 1", "f[k] <= f[0] - 1 by 1 (1)"]),
        (RUN, ["f[k] <= f[k-1] - 1", "f[k-1] <= f[0]", "f[k] <= f[0] - 1 by (1), (2)"]),
        (RUN, ["norm(g[k/2]) <= f[k]", "norm(g[k/2]) >= 1", "1 <= f[k] by (1) + (2)"]),
        (RUN, ["f[x[k]] <= f[k] by algebra"]),
        (
            RUN | {"set": {"step": "1/M + k"}, "assume": "k = 0"},
            ["f[6] <= f[5] - norm(g[5])^2/(2M) by guaranteed-fall at k = 5"],
        ),
    ],
)
def test_nothing_is_taken_from_an_iteration_that_a_statement_does_not_cover(setting, lines):
    checking = Checking(proof_of({**setting, "lines": lines}), citable, 0, 0)
    assert checking.fault(len(lines))


def test_theorem_may_look_back_where_the_line_does():
    assert checked(RUN, "f[k] <= f[k-1] - norm(g[k-1])^2/(2M) by guaranteed-fall at k = k - 1").verdict == "proved"


def test_combination_of_too_many_lines_is_bad_input():
    with pytest.raises(InputError, match="may cite"):
        checked({}, "1 = 1 by " + " + ".join(f"({i})" for i in range(1, 700)))


def test_proof_that_stops_short_of_its_goal_is_not_proved():
    assert checked(TEXTBOOK | {"line": TEXTBOOK["line"][:4]}).verdict == "undecided"


@pytest.mark.parametrize(
    ("line", "said"),
    [("f[k+1] <= ", "line 1: column"), ("f[k+1] <= f[k] by heavy-ball-descends", "false statements"),
     ("f[k+1] <= f[k] by upper-bond", "Did you mean 'upper-bound'")],
)  # fmt: skip
def test_bad_input_names_its_place(line, said):
    with pytest.raises(InputError, match=said):
        checked(RUN, line)


def test_a_constant_of_the_method_hides_the_index_of_its_name():
    line = "dot(d[k], (P + N) d[k]) = dot(d[k], P d[k]) + dot(d[k], N d[k]) by algebra"
    assert checked({"algorithm": "sca", "on": "nonconvex-qp"}, line).verdict == "proved"


def test_a_matrix_is_not_guessed_as_a_theorems_point():
    setting = {"on": "strongly-convex", "sizes": {"A": ["n", "n"], "x": "n", "z": "n"}}
    line = "f(z) + dot(z, A z) >= f(x) + dot(grad(x), z - x) + m norm(z - x)^2/2 + dot(z, A z) by lower-bound"
    assert checked(setting, line).verdict == "proved"
