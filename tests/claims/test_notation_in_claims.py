"""Claims as lecture notes write them. Each true one has a false twin, so that a misreading cannot pass."""

import pytest

import tutor
from tutor.errors import InputError

DESCENT = {"algorithm": "gradient-descent", "step": "1/L", "on": "strongly-convex"}


def verdict(claim, **options):
    return tutor.check(claim, effort=0.1, **options)


@pytest.mark.parametrize(
    ("true", "false", "options"),
    [
        (r"f(x^{k+1}) \leq f(x^k)", r"f(x^{k+1}) \geq f(x^{(k)})", DESCENT),
        (
            r"f(x_{k+1}) - f^* \le (1 - \mu/L)(f(x_k) - f^*)",
            r"f(x_{k+1}) - f^* \le (1 - \mu/L)^3 (f(x_k) - f^*)",
            DESCENT,
        ),
        (r"\min_{0 \le i \le k} \|g_i\|^2 \le 2L (f_0 - f^*)/(k+1)", "min(norm(g[i]), i, 0, k) <= 1e-9", DESCENT),
        ("expect(f[k+1]) <= f[k]", "expect(f[k+1]) >= f[k]", DESCENT),
        (r"\mu I \preceq \nabla^2 f(x_k) \preceq L I", r"\nabla^2 f(x_k) \preceq L I/2", DESCENT),
        ("g[k+1] = (I - P/L) g[k]", "g[k+1] = (I + P/L) g[k]", DESCENT | {"on": "quadratic"}),
        (r"mI \preceq \nabla^2 f(x) \preceq MI", r"\nabla^2 f(x) \preceq mI", {"on": "strongly-convex"}),
        (r"A^T A \succeq 0", r"A^T A \succ 0", {"sizes": {"A": [2, 3]}}),
        ("A + B ⪰ B", "A B = B A", {"assume": "A ⪰ 0, B ⪰ 0"}),
        ("(AB)^T = B^T A^T", "(AB)^T = A^T B^T", {}),
        (r"\|x\|_1 \le \sqrt{n} \|x\|_2", r"\|x\|_1 \le 10 \|x\|_\infty", {}),
        ("ln(sum(exp(x))) <= max(x) + ln(n)", "ln(sum(exp(x))) <= max(x) + 1", {}),
        ("<u, v> <= ||u|| ||v||", "<u, v> >= 0", {}),
        (r"\sum_{i=1}^n |x_i| \le \sqrt{n} \|x\|_2", r"\sum_{i=1}^n |x_i| \le \|x\|_2", {}),
        ("|x_i| <= norm(x)", "x_i >= mean(x)", {}),
        ("eigmin(A^T A + t I) >= t", "eigmin(A^T A + t I) <= t", {"sizes": {"A": [3, 2]}}),
        ("diff(x^T A x, x) = (A + A^T) x", "diff(x^T A x, x) = 2 A x", {"sizes": {"A": [3, 3]}}),
        ("diff(norm(A x - b)^2, x) = 2 A^T (A x - b)", "diff(norm(A x - b)^2, x) = 2 A (A x - b)", {}),
        ("trace(A B) = trace(B A)", "A B = B A", {"sizes": {"A": [2, 2]}}),
        ("A[1, 2]^2 <= A_{11} A_{22}", "A[1, 2] >= 0", {"sizes": {"A": [2, 2]}, "assume": "A ⪰ 0"}),
        ("prox(norm(x, 1), x, v) = sign(v) (|v| - 1)_+", "prox(norm(x), x, v) = sign(v) (|v| - 1)_+", {}),
        ("prox(-ln(x), x, v) = (v + sqrt(v^2 + 4))/2", "prox(-ln(x), x, v) = (v + sqrt(v^2 + 2))/2", {}),
        ("x^2 <= x <=> x in [0, 1]", "x^2 <= x <=> x in ]0, 1[", {}),
        ("norm(y) <= norm(A)", "norm(y) <= 1", {"sizes": {"A": [3, 2]}, "assume": "y in {A^T u : norm(u) <= 1}"}),
    ],
)
def test_a_claim_and_its_false_twin(true, false, options):
    assert verdict(true, **options).verdict in ("holds", "proved")
    assert verdict(false, **options).verdict == "refuted"


def test_the_shapes_are_shown_back():
    assert "A ∈ R^(3×2); x ∈ R²" in verdict("norm(A x) >= 0", sizes={"A": [3, 2]}).evidence
    assert "A, B ∈ R." in verdict("A B = B A").evidence


def test_a_letter_with_a_meaning_of_its_own_keeps_it():
    options = {"algorithm": "gradient-descent", "step": "1/M", "on": "quadratic"}
    assert verdict("L = M", **options).verdict == "proved"
    assert verdict("L = M", assume="L >= M", **options).verdict == "refuted"


def test_a_claim_and_a_series_speak_of_the_users_own_names():
    problem = tutor.problem(minimize="norm(A w - b)^2", A=[[1, 2], [3, 4], [5, 7]], b=[1, 2, 2])
    assert verdict("norm(A w[k] - b)^2 = f[k]", algorithm="cg", on=problem).verdict == "holds"
    assert verdict("A w[k] = b", algorithm="cg", on=problem).verdict == "refuted"
    assert tutor.run("cg", problem).series("norm(A w - b)")[0] == pytest.approx(3)


def test_data_on_the_command_line_go_to_the_typed_problem(tutor):
    typed = ("--minimize", "1/2 x^T P x", "--let", "P = [[4, 0], [0, 1]]", "--start", "1, 1", "--let", "rho = 1 - m/M")
    assert tutor("check", "f[k+1] <= rho f[k]", "--algorithm", "gradient-descent", "--set", "step=1/L", *typed)[0] == 0


def test_a_power_of_a_vector_by_k_is_not_guessed():
    with pytest.raises(InputError, match="an iterate or as the power"):
        verdict("f(x^{k+1}) <= f(x^k)", on="convex")


def test_membership_of_a_parametrised_set_is_not_pretended():
    assert verdict("A^T v in {A^T u : norm(u) <= 1}", sizes={"A": [2, 2]}).verdict == "undecided"


def test_the_root_of_a_semidefinite_matrix():
    assert verdict("norm((A^T A)^(1/2) x) = norm(A x)", sizes={"A": [2, 3]}).verdict == "proved"
    assert verdict("(A^T A)^(1/2) = (A^T A).^(1/2)", sizes={"A": [2, 2]}).verdict == "refuted"


@pytest.mark.parametrize(
    ("claim", "assume", "expected"),
    [
        ("norm(g[k])^2 >= 2 mu (f[k] - pstar)", [], "proved"),
        ("norm(g[k])^2 >= 2 mu (f[k] - pstar)", ["mu > 0"], "refuted"),
        ("f[k+1] - pstar <= (1 - mu/L) (f[k] - pstar)", ["mu > 0"], "proved"),
        ("f[k+1] - pstar <= (1 - mu/L) (f[k] - pstar)", ["0 < mu <= L"], "proved"),
    ],
)
def test_a_hypothesis_on_mu_alone_brings_in_a_variable(claim, assume, expected):
    run = {"algorithm": "gradient-descent", "on": "strongly-convex", "step": "1/L"}
    assert verdict(claim, assume=assume, **run).verdict == expected
