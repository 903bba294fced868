import math

import numpy as np
import pytest
from scipy.optimize import linprog

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.certificates.infeasibility import farkas
from tutor.certificates.unboundedness import unbounded_ray
from tutor.errors import InputError
from tutor.problems import Constraints, Problem, Quadratic
from tutor.problems.io import from_document, load

BOTH = ["barrier", "primal-dual"]
BEALE = (
    "-0.75x1 + 150x2 - 0.02x3 + 6x4",
    "0.25x1 - 60x2 - 0.04x3 + 9x4 <= 0",
    "0.5x1 - 90x2 - 0.02x3 + 3x4 <= 0",
    "x3 <= 1, x1 >= 0, x2 >= 0, x3 >= 0, x4 >= 0",
)


def program(objective, *constraints, **rest):
    return from_document({"minimize": objective, "subject_to": list(constraints), **rest})


def ended(name, problem, overrides=None, **settings):
    run = Run(algorithms.find(name), problem, Options(settings, overrides=overrides or {}))
    run.trace.finish()
    return run


def kinds(run):
    return [type(record.step).__name__ for record in run.trace]


@pytest.mark.parametrize("name", BOTH)
def test_the_lab_agrees_with_clarabel(name, clarabel_solution):
    problem = load("lab-nonnegative-qp")
    x, y, value = clarabel_solution(problem)
    run = ended(name, problem)
    assert run.trace.outcome.status == "converged" and run.answer.gap <= 1e-8
    assert run.answer.x == pytest.approx(x, abs=1e-6)
    assert run.answer.multipliers == pytest.approx(y, abs=1e-6)
    assert run.answer.f == pytest.approx(value, abs=1e-6)
    assert "Jammed" not in kinds(run) and "Restart" not in kinds(run)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    ("problem", "xstar"),
    [
        pytest.param(
            ("3x^2 + y", "800x + y >= 40000", "400x + y >= 30000", "x >= 0, y >= 0"), [200 / 3, 1e4 / 3], id="steep"
        ),
        pytest.param(BEALE, [0.04, 0, 1, 0], id="degenerate-vertex"),
        pytest.param(("x + y", "x^2 + y^2 <= 2"), [-1, -1], id="disc"),
        pytest.param(("x + y", "(x - 100)^2 + (y - 100)^2 <= 0.02"), [99.9, 99.9], id="small-distant-disc"),
        pytest.param(("x + y", "exp(-x) + exp(-y) <= 1"), [math.log(2)] * 2, id="exponentials"),
        pytest.param(("x + y", "sqrt(x) + sqrt(y) >= 6"), [9, 9], id="start-on-the-edge-of-the-domain"),
        pytest.param(("-ln(x) - ln(y)", "x + 2y <= 0.4"), [0.2, 0.1], id="phase-one-within-the-domain"),
        pytest.param(("1/x + 4/y", "x + y <= 3", "x >= 0, y >= 0"), [1, 2], id="convex-only-within-the-bounds"),
        pytest.param(("exp(x) + exp(y)", "x + y >= 20"), [10, 10], id="residuals-of-unlike-size"),
        pytest.param(("1e12 (x - 3e-6)^2 + (y - 3)^2", "1e6 x + y <= 2"), [1e-6, 1], id="scales-a-million-apart"),
        pytest.param(("1e10 (x - 3)^2", "x <= 1"), [1], id="huge-objective"),
        pytest.param(("x", "1e-9 x >= 1"), [1e9], id="distant-but-feasible"),
        pytest.param(("x", "1 <= x <= 1.000000001"), [1], id="thin-interval"),
    ],
)
def test_known_solutions(name, problem, xstar):
    run = ended(name, program(*problem))
    assert run.trace.outcome.status == "converged"
    assert run.answer.x == pytest.approx(xstar, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("name", BOTH)
def test_maximize_with_a_range_keeps_the_users_order(name):
    run = ended(name, from_document({"maximize": "3x + 2y", "subject_to": ["0 <= x <= 2", "x + y = 5"]}))
    assert run.answer.x == pytest.approx([2, 3])
    assert run.answer.multipliers == pytest.approx([0, 1, 2], abs=1e-7)
    assert run.answer.active == (1, 2)


def test_the_central_path_of_an_interval():
    """t x − ln x − ln(1 − x) is least where t x² − (t + 2)x + 1 = 0."""
    centres = ended("barrier", program("x", "0 <= x <= 1", start=[0.9]), mu="7", t0="0.5").trace.rows[1:]
    assert len(centres) == 1 + math.ceil(math.log(2 / (1e-8 * 0.5)) / math.log(7))
    for j, row in enumerate(centres):
        t = 0.5 * 7**j
        x = 2 / (t + 2 + math.hypot(t, 2))
        assert [*row["x"], row["gap"]] == pytest.approx([x, 2 / t], rel=1e-6, abs=0)
        assert row["multipliers"] == pytest.approx([1 / (t * x), 1 / (t * (1 - x))], rel=1e-6, abs=0)


def test_a_stage_holds_newton_which_holds_its_line_search():
    stacks = {tuple(frame.routine for frame in record.frames) for record in ended("barrier", load("pentagon")).trace}
    assert {
        ("barrier", "newton_infeasible", "backtrack_on_residual"),
        ("barrier", "newton_feasible", "backtrack"),
    } <= stacks


def test_phase_one_is_in_the_trace_only_when_it_is_needed():
    assert "Violation" in kinds(ended("barrier", load("lens")))
    assert "Violation" not in kinds(ended("barrier", load("pentagon")))


def test_the_primal_dual_step_is_newtons_on_the_full_system():
    problem = program("(x - 3)^2 + y", "x^2 + y^2 <= 4", "y >= -1", "x + 2y = 1", start=[3, 3])
    row = ended("primal-dual", problem).trace.rows[0]
    (x, y), s, lam, v = row["x"], row["s"], row["multipliers"][:2], row["multipliers"][2:]
    J, A, H = np.array([[2 * x, 2 * y], [0, -1]]), np.array([[1, 2]]), np.diag([2, 0]) + 2 * lam[0] * np.eye(2)
    O, o = np.zeros((2, 2)), np.zeros((2, 1))
    K = np.block([[H, O, J.T, A.T], [O, np.diag(lam), np.diag(s), o], [J, np.eye(2), O, o], [A, o.T, o.T, 0]])
    dual, slack = [2 * (x - 3), 1] + J.T @ lam + A.T @ v, [x * x + y * y - 4, -1 - y] + s
    step = np.linalg.solve(K, -np.hstack([dual, lam * s - 0.1 * (lam @ s) / 2, slack, x + 2 * y - 1]))
    assert np.hstack([row[name] for name in ("d", "ds", "dlambda", "dv")]) == pytest.approx(step)


def test_a_blocked_step_leaves_a_twentieth():
    before, after = ended("primal-dual", load("pentagon")).trace.rows[:2]
    shares = np.concatenate([after[name] / before[name] for name in ("s", "multipliers")])
    assert shares.min() == pytest.approx(0.05)


@pytest.mark.parametrize(("name", "kind"), [("barrier", "CentringMove"), ("primal-dual", "Advance")])
def test_a_learners_step_through_the_boundary_ends_the_run(name, kind):
    position = kinds(ended(name, load("pentagon"))).index(kind)
    assert ended(name, load("pentagon"), {position: 100}).trace.outcome.status == "stalled"


@pytest.mark.parametrize("name", BOTH)
def test_linear_constraints_with_no_interior_get_multipliers_of_the_right_sign(name):
    run = ended(name, program("x^2 + y^2", "x + y <= 2", "x + y >= 2", "x >= 0"))
    upper, lower, _ = run.answer.multipliers
    assert run.trace.outcome.status == "converged" and run.answer.x == pytest.approx([1, 1])
    assert min(upper, lower) >= 0 and lower - upper == pytest.approx(2)


@pytest.mark.parametrize("name", BOTH)
def test_touching_discs_have_no_multipliers(name):
    outcome = ended(name, load("touching-discs")).trace.outcome
    assert outcome.status == "stalled" and "Slater" in outcome.reason


@pytest.mark.parametrize("name", BOTH)
def test_a_bounded_problem_with_no_central_path(name):
    run = ended(name, program("x", "x >= 0, y >= 0"))
    assert (run.trace.outcome.status, run.answer.f) == ("converged", pytest.approx(0, abs=1e-8))


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    ("status", "problem"),
    [
        ("infeasible", ("x + y", "x + y >= 1", "x + y <= 0.9999")),
        ("infeasible", ("x^2 + y^2", "x >= 0, y >= 0", "x + y = -1")),
        ("infeasible", ("-x - y", "x - y <= 1", "x - y >= 2")),
        ("infeasible", ("x + y", "x^2 + y^2 <= 1", "x + y >= 3")),
        ("infeasible", ("x", "exp(x) + 1 <= 0")),
        ("infeasible", ("-ln(x)", "x <= -1")),
        ("unbounded", ("-x", "x >= 0")),
        ("unbounded", ("(x - y)^2 - x", "x + y >= 1")),
        ("unbounded", ("-y", "x^2 <= y")),
        ("unbounded", ("-ln(x)", "x >= 1")),
    ],
)
def test_problems_with_no_solution(name, status, problem):
    assert ended(name, program(*problem)).trace.outcome.status == status


def test_rough_evidence_is_no_certificate():
    nearly_parallel = program("-x", "y <= 1 - 1e-8 x", "y >= 0")
    f, rows = nearly_parallel.objective, nearly_parallel.constraints
    assert unbounded_ray(f, rows, np.array([0, 0.5]), np.array([1.0, 0])) is None
    distant = program("x", "y >= 1 - 1e-8 x", "y <= 0")
    assert farkas(distant.constraints, np.zeros(2), np.ones(2)) is None


@pytest.mark.parametrize("name", BOTH)
def test_what_is_not_convex_is_refused(name):
    with pytest.raises(InputError, match="sca.*branch-and-bound"):
        ended(name, program("-x^2", "-1 <= x <= 2"))
    for problem in (("x + y", "x^2 + y^2 >= 1"), ("x^3", "x >= -1"), ("1/x", "x >= 1", "x^2 >= 4")):
        with pytest.raises(InputError, match="not convex"):
            ended(name, program(*problem))


@pytest.mark.parametrize("seed", range(60))
def test_random_integer_qps_get_the_status_and_value_of_other_solvers(seed, clarabel_solution):
    """Small whole numbers make degenerate, empty, flat and unbounded cases common."""
    rng = np.random.default_rng(seed)
    n, p, m = rng.integers(1, 6), rng.integers(3), rng.integers(1, 8)
    rows, F, q, x = (rng.integers(-2, 3, size).astype(float) for size in ((p + m, n), (rng.integers(n), n), n, n))
    rhs = rows @ x + np.append(np.zeros(p), rng.integers(-1, 3, m))
    constraints = Constraints(rows, rhs, np.arange(p + m) < p, tuple(f"row {i}" for i in range(p + m)))
    problem = Problem.of(Quadratic(F.T @ F, q), n, constraints)
    level = np.vstack([rows[:p], F])
    if linprog(0 * q, rows[p:], rhs[p:], rows[:p], rhs[:p], bounds=(None, None)).status == 2:
        status = "infeasible"
    else:
        ray = linprog(q, rows[p:], np.zeros(m), level, np.zeros(len(level)), bounds=(-1, 1))
        status = "unbounded" if ray.fun < -1e-7 else "converged"
    for name in BOTH:
        run = ended(name, problem)
        assert run.trace.outcome.status == status
        if status == "converged":
            assert run.answer.f == pytest.approx(clarabel_solution(problem)[2], abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_random_balls_around_a_planted_solution(seed):
    problem = families.find("convex-program").sample(seed, 1 + seed % 4)
    for name in BOTH:
        assert ended(name, problem).answer.f == pytest.approx(problem.stated["pstar"], abs=1e-6)
