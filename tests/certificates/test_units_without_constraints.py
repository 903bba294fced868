"""A status does not depend on the units or the origin of x, f or an equation, and its reason claims what was shown."""

import re

import numpy as np
import pytest

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.referee import Referee
from tutor.errors import InputError
from tutor.numerics.balancing import balancing
from tutor.problems.io import from_document
from tutor.trace import Budget, Halt, Iterate, Status, Trace

# The units of u and v, their origin, the factors of f or of two equations, and a constant that is added to f.
UNITS = {
    "tiny": ((1e-9, 1e-9), 0, (1e-12, 1e-12), 0),
    "huge": ((1e-12, 1e-12), 0, (1e12, 1e12), 1e12),
    "mixed": ((1e12, 1e-12), 0, (1e-12, 1e9), 0),
    "shifted": ((1, 1), 1e9, (1e-12, 1e-12), 1),
}


def finished(method, document, **settings):
    run = Run(algorithms.find(method), from_document(document), Options(settings, max_iter=100))
    run.trace.finish()
    return run


def in_units(method, units, formulas, start, key="minimize"):
    """The outcome, and the last iterate as (u, v)."""
    unit, origin, factors, constant = UNITS[units]

    def rewritten(formula, factor):
        for name, unknown, size in zip("uv", "xy", unit):
            formula = re.sub(rf"\b{name}\b", f"(({unknown} - {origin:g})/{size:g})", formula)
        return f"{factor:g} * ({formula})"

    if key == "minimize":
        stated = f"{rewritten(formulas, factors[0])} + {constant:g}"
    else:
        stated = [rewritten(r, factors[i if key == "equations" else 0]) for i, r in enumerate(formulas)]
    run = finished(
        method, {key: stated, "variables": ["x", "y"], "start": (origin + np.multiply(unit, start)).tolist()}
    )
    return run.trace.outcome, (run.trace.rows[-1]["x"] - origin) / unit


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("formula", "start", "solution", "accuracy"),
    [
        ("(u - 1)^2 + (u + v)^2", (0, 0), (1, -1), 1e-5),
        ("exp(u) - 2 u + cosh(v - u)", (0, 2), (np.log(2), np.log(2)), 1e-5),
        pytest.param("(u - 1)^4 + (u - 1)^2 + v^2", (1e4, 0), (1, 0), 1e-3, id="far-start"),
        pytest.param("u^4 + (v - 1)^2", (1, 2), (0, 1), 1e-3, id="singular"),
        pytest.param("u^4 + v^6", (0, 0), (0, 0), 0, id="at-the-start"),
    ],
)
def test_newton_finds_a_minimum_in_any_units(units, formula, start, solution, accuracy):
    outcome, point = in_units("newton", units, formula, start)
    assert outcome.status == "converged" and point == pytest.approx(solution, abs=accuracy)


@pytest.mark.parametrize("units", UNITS)
def test_a_step_off_a_hilltop_stays_in_the_next_valley(units):
    outcome, point = in_units("newton", units, "cos(u) + cos(v)", (0, 0))
    assert outcome.status == "converged" and np.cos(point) == pytest.approx([-1, -1])


@pytest.mark.parametrize(
    ("method", "formula", "start", "units"),
    [
        ("newton", "u^2 + v^3", (1, 0), "tiny"),
        ("newton", "u^2 + v^5", (0, 0), "shifted"),
        ("newton", "u^4 - v^6", (1, 0), "tiny"),
        ("newton", "(v - u^2)(v - 2 u^2)", (0, 0), "mixed"),
        ("newton", "u^4 + v^4 - 2.1 u^2 v^2", (0, 0), "huge"),
        ("newton", "exp(-u) + v^2", (800, 1), "shifted"),
        ("newton", "exp(u) + (v - sin(u))^2", (-100, 0), "tiny"),
        ("newton", "(u - v)^2 + u", (1, 1), "tiny"),
        ("gradient-descent", "(u - 3)^2 + 2 abs(u) + 2 abs(v)", (1, 1), "shifted"),
        ("gradient-descent", "abs(u - v) - (u + v)^2", (0, 0), "huge"),
        ("proximal-gradient", "abs(u) - v^2", (0, 0), "huge"),
        ("proximal-gradient", "abs(u) + exp(-v)", (1, 800), "huge"),
        ("proximal-gradient", "cosh(u - 3) + cosh(v - 3) + abs(u) + abs(v)", (1, 1), "mixed"),
    ],
)
def test_no_units_make_a_minimum_of_what_is_none(method, formula, start, units):
    assert in_units(method, units, formula, start)[0].status != "converged"


@pytest.mark.parametrize("units", UNITS)
def test_roots_and_fits_are_found_in_any_units(units):
    outcome, point = in_units("newton-system", units, ["u^2 + v^2 - 13", "u v - 6"], (4, 1.5), "equations")
    assert outcome.status == "converged" and point == pytest.approx([3, 2], abs=1e-5)
    outcome, point = in_units(
        "gauss-newton", units, ["u - 2", "u exp(-v) - 1", "u exp(-2 v) - 0.5"], (1, 1), "residuals"
    )
    assert outcome.status == "converged" and point == pytest.approx([2, np.log(2)], abs=1e-5)
    assert in_units("newton-system", units, ["(u - 1)^2 + 1e-12", "v"], (3, 1), "equations")[0].status != "converged"


def test_an_expanded_gradient_that_rounds_to_zero_beside_a_far_origin_is_no_stall():
    u, v, w = "((x + 1e6)/1e-5)", "((y + 1e9)/0.01)", "((z + 1e12)/1e5)"
    formula = f"0.01((3{u} + 2{v} + 2{w} + 1)^2 + ({w} + 3)^2 + (-2{u} + {v} + {w} + 4)^2)"
    run = finished("newton", {"minimize": formula, "start": [-999999.99997, -1e9, -1000000200000]})
    assert run.trace.outcome.status == "converged" and run.answer.f < 1e-9


def test_an_ill_conditioned_polynomial_fit_converges():
    t = np.linspace(3, 7, 50)
    model, y = " + ".join(f"c{i} t^{i}" for i in range(11)), np.exp(-t) + np.cos(40 * t) / 100
    run = finished("gauss-newton", {"fit": f"y = {model}", "data": {"t": t, "y": y}, "start": [0] * 11})
    least = np.sum((np.polynomial.Chebyshev.fit(t, y, 10)(t) - y) ** 2) / 2
    assert run.trace.outcome.status == "converged" and run.answer.f == pytest.approx(least)


def test_the_rounding_of_a_projection_is_no_way_down():
    planes = ["x + y + z = 1", "x + y + 1.000001z = 1"]
    run = finished("proximal-gradient", {"minimize": "x^2 + y^2 + z^2", "subject_to": planes})
    assert run.trace.outcome.status == "converged" and run.answer.f == pytest.approx(0.5)


def test_a_safeguard_acts_where_one_equation_drowns_the_other():
    even, uneven = (
        finished("newton-system", {"equations": [f"{scale} (x^2 + y^2 - 13)", "x y - 6"], "start": [4, 1.5]})
        for scale in (1, 1e-9)
    )
    kinds = [{type(record.step).__name__ for record in run.trace.records} for run in (even, uneven)]
    assert ["Reweighted" in each for each in kinds] == [False, True]
    assert uneven.trace.outcome.status == "converged" and len(uneven.trace.rows) < 12


def test_balancing_finds_the_rank_that_units_hide():
    J = np.array([[1, 2, 0], [0, 1, 3], [1, 0, 1]]) * [1e24, 1, 1e-24]
    rows, columns = balancing(J)
    assert np.linalg.cond(J / rows[:, None] / columns) < 10


def test_conjugate_gradients_does_not_take_small_units_for_no_curvature():
    outcome, point = in_units("cg", "mixed", "(u - 1)^2 + (u + v)^2", (0, 0))
    assert outcome.status == "converged" and point == pytest.approx([1, -1], abs=1e-5)


def test_a_part_of_b_that_cannot_be_fitted_does_not_pass_the_lasso_at_its_start():
    run = finished("proximal-gradient", {"lasso": [3e-6, 1], "A": [[1], [0]], "tau": 1e-6})
    assert run.trace.outcome.status == "converged" and run.answer.x == pytest.approx([2e-6])


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("x^4 + y^2", "convex, so this is a global minimum"),
        ("(1 - x)^2 + (y - x^2)^2", "positive definite, so this is a local minimum"),
        ("(x^2 + y^2 - 1)^2", "this is a stationary point"),
    ],
)
def test_a_reason_claims_a_minimum_only_where_it_was_shown(formula, words):
    assert words in finished("newton", {"minimize": formula, "start": [2, 1]}).trace.outcome.reason


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_divergence_is_seen_after_as_many_steps_in_any_units(unit):
    """Each step multiplies x by −9, and the first move is ten times the start: 9³³ is the first power above 1e31."""
    run = finished("gradient-descent", {"minimize": "x^2", "start": [unit]}, step="5")
    assert (run.trace.outcome.status, len(run.trace.rows) - 1) == ("diverged", 33)


def test_a_large_start_or_solution_is_no_divergence():
    for formula, start in (("(x - 1e40)^2", 0), ("cosh(x/1e160)", 1e160)):
        assert finished("newton", {"minimize": formula, "start": [start]}).trace.outcome.status != "diverged"


def test_a_run_that_levels_off_far_away_has_stalled():
    run = Run(algorithms.find("newton"), from_document({"minimize": "1/x", "start": [1]}))
    assert run.trace.finish().status == "stalled" and "levels off" in run.trace.outcome.reason


def test_a_method_that_never_moved_has_not_diverged():
    problem = from_document({"minimize": "cosh(x)", "start": [1]})

    def gives_up():
        yield Iterate(problem.x0, problem.objective(problem.x0))
        raise Halt(Status.DIVERGED, "It blew up.")

    assert Trace(gives_up(), Referee(problem, 1e-8), Budget(10)).finish().status == "stalled"


@pytest.mark.parametrize("formula", ["x^4 + x/(sqrt(2)^2 - 2)", "x^2 + x/(2 sin(pi))", "x^4 + x (0.1 + 0.2 - 0.3)^-1"])
def test_a_divisor_that_is_zero_on_paper_is_refused(formula):
    with pytest.raises(InputError, match="divides by zero"):
        from_document({"minimize": formula})


def test_a_divisor_that_is_merely_small_is_not():
    assert from_document({"minimize": "x^4 + x/(1 - cos(1e-7)) + x/exp(-300)"}).n == 1
