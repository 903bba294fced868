import numpy as np
import pytest
from scipy import optimize

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.certificates.optimality import Tolerance, assess
from tutor.errors import InputError
from tutor.problems.io import from_document, load
from tutor.trace import Iterate


def converge(name, problem, **settings):
    run = Run(
        algorithms.find(name), from_document(problem) if isinstance(problem, dict) else problem, Options(settings)
    )
    assert run.trace.finish().status == "converged", run.trace.outcome
    return run


def dual_value(P, q, radius):
    """The subproblem has no duality gap, and its dual is a concave function of λ alone."""
    values, vectors = np.linalg.eigh(P)
    pole, slopes = max(0, -values[0]), vectors.T @ q

    def negative(shift):
        return ((slopes**2 / (values + pole + shift)).sum() + (pole + shift) * radius**2) / 2

    bounds = (np.log(1e-13), np.log(1 + np.linalg.norm(q) / radius))
    found = optimize.minimize_scalar(lambda s: negative(np.exp(s)), bounds=bounds, options={"xatol": 1e-10})
    return -found.fun


@pytest.mark.parametrize(
    ("P", "q", "radius", "value", "shift"),
    [
        ([[2, 0], [0, 4]], [-2, -4], 5, -3, 0),
        ([[1, 0], [0, 1]], [-3, -4], 1, -4.5, 4),
        ([[-1, 0], [0, 2]], [-3, -16], 5, -61.5, 2),
        ([[-1, 0], [0, 1]], [0, -6], 5, -21.5, 1),
        ([[0, 1], [1, 0]], [-(18**0.5), -(18**0.5)], 5, -21.5, 1),
        ([[-1, 0], [0, 1]], [1e-13, -6], 5, -21.5, 1),
        ([[-1, 0], [0, 1]], [0, -6], 2, -10, 2),
        ([[-3, 0], [0, -3]], [0, 0], 2, -6, 3),
        ([[1, 2], [2, 4]], [1, 2], 1, -0.5, 0),
        ([[0, 0], [0, 0]], [0, 0], 1, 0, 0),
        ([[0, 0], [0, 0]], [3, 4], 2, -10, 2.5),
        ([[-2]], [1], 3, -12, 7 / 3),
        ([[1e12, 0], [0, -1e-6]], [0, 0], 1, -5e-7, 1e-6),
    ],
    ids=[
        *("interior", "boundary", "indefinite", "hard", "hard and turned", "nearly hard", "hard but small radius"),
        *("zero gradient", "singular", "all zero", "linear", "one variable", "scales"),
    ],
)
def test_each_case_of_the_subproblem(P, q, radius, value, shift):
    answer = converge("trust-subproblem", {"P": P, "q": q, "radius": radius}).answer
    assert answer.f == pytest.approx(value, rel=1e-9)
    assert answer.lam == pytest.approx(shift, rel=1e-8)
    assert answer.multipliers == pytest.approx([shift * radius], rel=1e-8)  # that of ‖x‖ ≤ Δ
    assert np.linalg.norm(answer.x) <= radius * (1 + 1e-9)


def test_first_secular_step_by_hand():
    d = np.array([3 / 0.6, 16 / 3.6])
    newton = 1.6 + d @ d / (d**2 / [0.6, 3.6]).sum() * (np.linalg.norm(d) - 5) / 5
    rows = converge("trust-subproblem", load("tilted-saddle")).trace.rows
    assert [rows[0]["lam"], rows[1]["lam"]] == pytest.approx([1.6, newton])


def test_the_safeguard_catches_an_overshoot_from_the_right():
    run = converge("trust-subproblem", load("tilted-saddle"), lambda0="1000")
    assert run.trace.rows[0]["newton"] < run.trace.rows[1]["lam"] == pytest.approx(1.6)
    assert run.answer.x == pytest.approx([3, 4])


def test_a_kkt_point_with_an_indefinite_shift_is_not_optimal():
    problem = load("hard-case")
    verdicts = [
        assess(problem, Iterate(np.array(x), 0), Tolerance(1e-8, start=problem.x0))
        for x in ([0.0, 5], [-4.0, 3], [0.0, 3])
    ]
    assert [finding.optimal for finding in verdicts] == [False, True, False]
    assert "eigenvalue -0.8" in verdicts[0].reason


def test_a_typed_disc_gets_the_multiplier_of_its_own_constraint():
    answer = converge("trust-subproblem", {"maximize": "3x + 4y", "subject_to": ["x^2 + y^2 <= 4"]}).answer
    assert answer.x == pytest.approx([1.2, 1.6]) and answer.multipliers == pytest.approx([1.25])


def test_other_constraints_are_refused():
    with pytest.raises(InputError, match="radius"):
        converge("trust-subproblem", {"minimize": "x y", "subject_to": ["x^2 + 2y^2 <= 1"]})


@pytest.mark.parametrize("seed", range(40))
def test_subproblem_reaches_the_value_of_its_dual(seed):
    rng = np.random.default_rng(seed)
    n, radius = 2 + seed % 5, 10 ** rng.uniform(-1, 1)
    values = np.sort(rng.choice([-2.0, -1, 0, 1, 3], n))
    slopes = rng.standard_normal(n) * np.where(values == values[0], rng.choice([1, 0, 1e-5, 1e-10]), 1)
    Q = np.linalg.qr(rng.standard_normal((n, n)))[0]
    answer = converge("trust-subproblem", {"P": Q * values @ Q.T, "q": Q @ slopes, "radius": radius}).answer
    assert answer.f == pytest.approx(dual_value(np.diag(values), slopes, radius), rel=1e-7, abs=1e-9)


def test_radius_follows_the_ratio_and_rejected_steps_stay_put():
    run = converge("trust-region", load("rosenbrock"))
    rows, f = run.trace.rows, run.problem.objective
    for row, after in zip(rows[:-3], rows[1:]):
        x, d = row["x"], row["d"]
        rho = (f(x) - f(x + d)) / -(optimize.rosen_der(x) @ d + d @ optimize.rosen_hess(x) @ d / 2)
        held_back = np.isclose(np.linalg.norm(d), row["Delta"])
        radius = np.linalg.norm(d) / 4 if rho < 0.25 else row["Delta"] * (2 if rho > 0.75 and held_back else 1)
        assert after["Delta"] == pytest.approx(radius)
        assert after["x"] == pytest.approx(x + d if rho > 0.1 else x)
    assert any(row.get("alpha") == 0 for row in rows)
    assert run.answer.x == pytest.approx([1, 1])


def test_a_huge_region_gives_newtons_iterates():
    document = {"minimize": "cosh(x) + cosh(x + y)", "start": [1, 1]}
    paths = [converge("trust-region", document, radius="1e6"), converge("newton", document)]
    region, newton = ([row["x"] for row in run.trace.rows] for run in paths)
    assert np.array(region) == pytest.approx(np.array(newton), abs=1e-12)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("region", ["ball", "ellipsoid"])
def test_minpack_cannot_improve_on_levenberg_marquardt(seed, region):
    problem = families.find("least-squares").sample(seed, 1 + seed % 4)
    answer = converge("trust-region", problem, region=region).answer
    polished = optimize.least_squares(problem.objective.residuals, answer.x + 1e-3, method="lm", ftol=1e-15, xtol=1e-15)
    assert answer.f == pytest.approx(polished.cost, rel=1e-8, abs=1e-15)


def test_rounding_in_f_does_not_shrink_the_radius_away():
    formula = "1e4 x^2 - 2e4 x y + 1e4 y^2 + sqrt(1 + (x + y - 2000)^2)"
    run = converge("trust-region", {"minimize": formula, "start": [990, 1001]})
    assert run.answer.x == pytest.approx([1000, 1000], rel=1e-10) and len(run.trace.rows) < 40


def test_a_fall_that_is_lost_in_rounding_is_measured_again_and_says_so():
    """A quadratic is its own model, so every true ratio is 1. Beside 1e20, no fall shows in the values of f."""
    for offset, kind in ((0, "Ratio"), (1e20, "RefinedRatio")):
        run = converge("trust-region", {"minimize": f"{offset} + (x - 5)^2 + 2y^2", "start": [1, 1]})
        ratios = [record.step for record in run.trace.records if hasattr(record.step, "rho")]
        assert {type(step).__name__ for step in ratios} == {kind}
        assert [step.rho for step in ratios] == pytest.approx([1] * len(ratios))
