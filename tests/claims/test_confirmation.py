"""A counterexample is confirmed in ball arithmetic, and rounding neither invents one nor hides one."""

import numpy as np
import pytest

import tutor
from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.examining import confirm, confirm_at, examine
from tutor.claims.monitor import Monitor
from tutor.claims.run_names import RunNames
from tutor.claims.subject import FREE, Subject
from tutor.language import evaluate, parse
from tutor.language.balls import BALLS
from tutor.numerics.ball import with_rising_precision
from tutor.numerics.ball_matrices import as_balls
from tutor.problems import Problem, Quadratic
from tutor.problems.ridges import PiecewiseQuadratic


def verdict_on(text, *assume, **rest):
    return check(Claim(text, assume=assume, **rest), effort=0.05, exactly=False)


def at(text, *assume, **values):
    """What examining and then confirming make of one case."""
    subject = Subject(Claim(text, assume=assume))
    with np.errstate(all="ignore"):
        finding = examine(subject, {FREE + name: np.array(value, dtype=float) for name, value in values.items()})
        return finding, confirm(subject, finding)


@pytest.mark.parametrize("x", [40, 200, 700, 1000, 1e6, -1e6])
@pytest.mark.parametrize(
    "text", ["1 - 1/(1 + exp(-x)) = 1/(1 + exp(x))", "cosh(x)^2 - sinh(x)^2 >= 1/2", "1/(1 + exp(-x)) < 1"]
)
def test_cancellation_refutes_no_true_claim(text, x):
    finding, confirmed = at(text, x=x)
    assert (confirmed, finding.doubt) == (None, "")


@pytest.mark.parametrize("text", ["cosh(x)^2 - sinh(x)^2 = 2", "1/(1 + exp(-x)) = 1"])
def test_a_case_beyond_every_precision_is_not_counted(text):
    finding, _ = at(text, x=1e6)
    assert (finding.tested, finding.unresolved) == (0, 1)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x + 1e-30 = x", {"x": 1}),
        ("inf(x u, x) > -infinity", {"u": 1}),
        ("exp(-x) > 1e-400", {"x": 1000}),
        ("exp(x) >= exp(x + 1)", {"x": 1e6}),
        ("(x + 1e-20) - x < 1e-25", {"x": 1}),
        ("sin(x)^2 + cos(x)^2 = 1 + 1e-150", {"x": 2}),
        ("1/(1 + exp(-x)) = 1", {"x": 2000}),
        ("1 + exp(-x) = 1", {"x": 1e9}),
        ("norm(v)^2 = dot(v, v) (1 + 1e-150)", {"v": np.arange(30)}),
        ("det(A^2) = det(A)^2 + 1e-200", {"A": [[0.1, 2], [3, 0.7]]}),
        ("norm(u + v) < norm(u) + norm(v)", {"u": [1, 1], "v": [2, 2]}),
    ],
)
def test_rounding_hides_no_violation(text, values):
    assert at(text, **values)[1]


def test_a_hypothesis_must_hold_for_certain():
    assert at("x > 2", "x + 1e-30 <= x", x=1)[1] is None
    assert at("x > 2", "x + 1e-30 > x", x=1)[1]
    assert at("x > 2", "exp(-x) + 1/2 = 1/2 or x < 0", x=1)[1] is None


@pytest.mark.parametrize(
    ("text", "assume", "fixed"),
    [
        ("x y < 1/4", ["x + y = 1"], "x = 0.5"),
        ("x < 1/3", ["3 x = 1"], "x = 1/3"),
        ("a^4 < 4", ["a^2 = 2"], "a = sqrt(2)"),
        ("a > 1", ["cos(a) = a"], "cos(a) = a"),
        ("x < y", ["x^3 + y = 3", "exp(y) + x = 3"], "x^3 + y = 3"),
        ("y < 2 x + 2", ["y = exp(x)", "x = 2"], "y = exp(2)"),
        ("exp(pi sqrt(163)) = 262537412640768744", [], "check"),
    ],
)
def test_a_counterexample_meets_its_equations_exactly_and_replays(text, assume, fixed):
    arguments = verdict_on(text, *assume).counterexample.arguments
    assert fixed in arguments
    assert verdict_on(text, *arguments[3::2]).verdict == "refuted"


def test_an_equation_that_is_only_nearly_solvable_gives_no_counterexample():
    assert at("x > 5", "(x - 1)^2 + 1e-40 = 0", x=1)[1] is None


def test_a_vector_that_lacks_an_entry_is_passed_over():
    assert verdict_on("v[3] <= norm(v)", "v in R^n").stands


@pytest.mark.parametrize(
    "formula",
    [
        "prox(norm(u, 1), u, v)",
        "prox(norm(u), u, v)",
        "prox(norm(u, infinity), u, v)",
        "prox(max(u), u, v)",
        "prox(ln(sum(exp(u))), u, v)",
        "prox(-sum(ln(u)), u, v)",
        "prox(norm(A u)^2 + sum(u), u, v)",
        "prox(norm(U, nuclear), U, A)",
        "proj(norm(u) <= 1, u, v)",
        "proj(norm(u, 1) <= 1, u, v)",
        "proj(u >= 0 and sum(u) = 1, u, v)",
        "proj(dot(v, u) <= 1, u, v)",
        "proj(sum(u) = 1 and u[1] = 2 u[2], u, v)",
        "proj(U ⪰ 0, U, A + A')",
        "diff(ln(sum(exp(v))), v, 2)",
        "diff(norm(A v, 3) + max(v) + sum(abs(v)), v)",
        "diff(ln(det(A' A)) + norm(A) + trace(A^-1), A)",
        "diff(sum(cases(v^2, abs(v) <= 1, 2 abs(v) - 1)), v)",
        "(A' A)^-0.5",
        "mean(v[i]^i, i, 1, 3) + prod(v) + cond(A) + rank(A) + norm(v, A' A) + ceil(v[1]) + cot(v[2])",
    ],
)
def test_balls_agree_with_floats_on_every_operator(formula):
    values = {"v": np.array([0.7, -1.9, 2.3]), "A": np.array([[2, 0.3, -1], [0.5, -1, 1], [1, 0.2, 3]])}
    subject = Subject(Claim(f"{formula} = 0", sizes={name: value.shape for name, value in values.items()}))
    node = subject.statement.conclusion.args[0]
    scope = {name: BALLS.convert(value) for name, value in values.items()}
    balls = np.ravel(as_balls(with_rising_precision(lambda: evaluate(node, scope, BALLS))))
    assert np.allclose(balls.astype(float), np.ravel(evaluate(node, values)), rtol=1e-9, atol=1e-11)
    assert all(ball.radius < 1e-20 for ball in balls)


def test_exact_values_are_printed_as_given():
    finding, _ = confirm_at(Subject(Claim("(x^2 - 2)^2 > 0")), {"x": parse("sqrt(2)")})
    assert finding.written["x"] == parse("sqrt(2)")


@pytest.mark.parametrize(
    ("text", "stands", "evidence"),
    [
        ("0.1 + 0.2 = 0.3", True, "exact fractions"),
        ("exp(pi sqrt(163)) < 262537412640768744", True, "ball arithmetic"),
        ("4 atan(1) = pi", True, "agree to"),
        ("1 + exp(-1e6) = 1", False, "ball arithmetic"),
        ("floor(ln(e^2)) = 2", True, "exact fractions"),
        ("rank([[1, sqrt(2)], [sqrt(2), 2]]) = 1", True, "exact fractions"),
    ],
)
def test_one_case_is_decided_and_says_how(text, stands, evidence):
    verdict = verdict_on(text)
    assert verdict.stands == stands
    assert evidence in verdict.evidence


def test_a_typed_function_keeps_its_fractions():
    on = tutor.problem(minimize="x^2/3 + x/7")
    assert verdict_on("f(1) = 10/21 and xstar = -3/14 and M = 2/3", on=on).stands
    assert verdict_on("pstar = -3/196 + 1e-40", on=on).verdict == "refuted"


def test_a_typed_function_is_tied_only_by_algebra():
    strictly_convex = "f(t x + (1 - t) y) < t f(x) + (1 - t) f(y)"
    assert (
        verdict_on(strictly_convex, "0 < t < 1", "x = y", "y >= 1", on=tutor.problem(minimize="exp(x)")).verdict
        == "refuted"
    )
    assert verdict_on("f(x) > 0", on=tutor.problem(minimize="1 - 1/(1 + exp(-x))")).stands


def test_the_optimum_under_constraints_is_exact():
    on = tutor.problem(minimize="x^2 + y^2 + z^2", subject_to=["x + y + z >= 1", "x <= 5"])
    assert "exactly equal" in verdict_on("pstar < 1/3", on=on).evidence


def test_a_strict_tie_with_no_exact_argument_is_left_in_doubt():
    finding, confirmed = at("x < pi", "sin(x) = 0", x=3)
    assert confirmed is None
    assert "no exact argument" in finding.doubt


def on_run(text, algorithm, problem, k, **settings):
    subject = Subject(Claim(text, algorithm, problem, settings, tol=0))
    with np.errstate(all="ignore"):
        finding = examine(subject, {}, k + 2, {"k": k})
        return finding, confirm(subject, finding)


def diagonal(curvatures, start):
    return Problem.of(Quadratic(np.diag(curvatures), np.zeros(len(start))), len(start), start=np.array(start))


@pytest.mark.parametrize(("curvature", "size"), [(1.0, 1.0), (1e-14, 1e12), (1e12, 1e-12)])
def test_a_run_is_confirmed_exactly_at_any_scale(curvature, size):
    problem = diagonal([curvature, 10 * curvature], [size, 0.0])
    tight = "f[k+1] <= (1 - m/M)^2 f[k]"
    assert on_run(tight, "gradient-descent", problem, 3, step="1/M")[1] is None
    for broken in (f"{tight} (1 - 1e-60)", tight.replace("<=", "<")):
        assert "exact fractions" in on_run(broken, "gradient-descent", problem, 3, step="1/M")[1][1]


def test_a_long_run_is_confirmed_in_balls():
    """On Huber's function each step has the length 1, so f[k] = x[0] − k − ½."""
    huber = PiecewiseQuadratic(np.array([[1.0, 0, 0, 1, 0, 0]]), np.ones((1, 4)), np.zeros(1), 0.0)
    problem = Problem.of(huber, 1, start=np.array([2001.0]), stated={"m": 0.0, "M": 1.0, "xstar": np.zeros(1)})
    bound = "f[k] - pstar <= M norm(x[0] - xstar)^2/(4 k + 2)"
    assert on_run(bound, "gradient-descent", problem, 1000, step="1/M")[1] is None
    assert "repeating the run" in on_run(f"{bound} - 1e-30", "gradient-descent", problem, 1000, step="1/M")[1][1]


def test_the_orthogonality_that_cg_loses_in_floats_is_no_counterexample():
    problem = diagonal(np.geomspace(1, 1e6, 24), np.ones(24))
    finding, confirmed = on_run("abs(r[k]'r[0]) <= 1e-12 norm(r[k]) norm(r[0]) + 1e-12 norm(r[0])^2", "cg", problem, 20)
    assert finding.broken
    assert (confirmed, finding.doubt) == (None, "")


def test_a_violation_by_cg_is_confirmed_beyond_the_reach_of_fractions():
    """The eigenvalues are distinct, so the residual cannot vanish before the last step."""
    _, confirmed = on_run("r[k] = 0", "cg", diagonal(np.geomspace(1, 1e3, 30), np.ones(30)), 25)
    assert "ball arithmetic" in confirmed[1]


def monitor_state(text, start, k=1):
    problem = diagonal([1.0, 10.0], [start, start])
    run = Run(algorithms.find("gradient-descent"), problem, Options({"step": "1/M"}, tol=0))
    return "broken" if Monitor(RunNames(run), Claim(text, "gradient-descent")).at(k).broken else "holds"


@pytest.mark.parametrize(
    ("text", "start", "state"),
    [
        *(("f[k+1] <= (1 - m/M)^2 f[k]", start, "holds") for start in (1e-100, 1e-12, 1e12, 1e100)),
        *(("f[k+1] <= 0.07 f[k]", start, "broken") for start in (1e-100, 1e-12, 1e12, 1e100)),
        ("cosh(f[k])^2 - sinh(f[k])^2 >= 1/2", 5.0, "holds"),
        ("exp(f[k]) <= exp(f[k] - 1)", 1e3, "broken"),
        ("exp(-f[k]) > exp(1 - f[k])", 1e3, "broken"),
        ("f[k]^4 <= f[k+1]^4", 1e-60, "broken"),
        ("(f[k] + 1e30) - 1e30 <= 1", 5.0, "broken"),
        ("1 - 1/(1 + exp(-f[k])) <= 0", 5.0, "broken"),
        ("exp(f[k]) exp(-f[k]) <= 2", 1e3, "holds"),
    ],
)
def test_a_monitor_is_right_at_extreme_scales(text, start, state):
    assert monitor_state(text, start) == state
