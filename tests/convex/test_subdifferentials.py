"""Subdifferentials, against the sets of the notes, directional derivatives and the search for a failing point."""

import json

import numpy as np
import pytest

from tutor.cli._formula import read_function
from tutor.convex.subgradients import failing_point
from tutor.convex.typed_subdifferential import subdifferential
from tutor.language.precise import to_precise
from tutor.numerics.precision import mp

MATRIX = ("--let", "A = [[1, 2], [3, 4], [5, 7]]")


@pytest.mark.parametrize(
    "formula, at, expected",
    [
        ("x^2 + y", "1, 5", "{(2, 1)}"),
        ("|x|", "0", "[-1, 1]"),
        ("|x| + 2|y|", "1, 0", "{1} × [-2, 2]"),
        ("max(x, y)", "0.1 + 0.2, 0.3", "conv{(1, 0), (0, 1)}"),
        ("|x + y - 0.3|", "0.1, 0.2", "conv{(-1, -1), (1, 1)}"),
        ("|x|", "0.3 - 0.1 - 0.2", "[-1, 1]"),
        ("|x - (0.3 - 0.1 - 0.2)|", "0", "[-1, 1]"),
        ("|x|", "1e-95", "{1}"),
        ("max(3x, 1)", "1/3", "[0, 3]"),
        ("max(3x, 1)", "0.3333333333333333", "{0}"),
        ("max(x^2 + y^2, 1)", "y = 1/sqrt(2), x = -sqrt(2)/2", "conv{(-√2, √2), (0, 0)}"),
        ("2 norm(x) + x[1]", "0, 0", "{(1, 0)} + {u : ‖u‖₂ ≤ 2}"),
        ("norm(x, inf)", "0, 0", "{u : ‖u‖₁ ≤ 1}"),
        ("norm(x, inf)", "1, -1, 0", "conv{(1, 0, 0), (0, -1, 0)}"),
        ("norm(x, 3)", "0, 0", "{u : ‖u‖_{1.5} ≤ 1}"),
        ("norm(x, 1)^2", "0, 1", "[-2, 2] × {2}"),
        ("sqrt(x^2 + 4y^2)", "0, 0", "{(u₁, 2u₂) : ‖u‖₂ ≤ 1}"),
        ("exp(x)", "1", "{2.718281828…}"),
        ("|x|^1.5", "0", "{0}"),
        ("x^1.5", "0", "(-∞, 0]"),
        ("-sqrt(x)", "0", "∅"),
        ("-sqrt(0.3 - x - y)", "0.1, 0.2", "∅"),
        ("-sqrt(1 - x^2)", "1", "∅"),
    ],
)
def test_the_set(tutor, formula, at, expected):
    status, out, _ = tutor("subgradient", formula, "--at", at, "--json")
    assert (status, json.loads(out)["set"]) == (0, expected)


@pytest.mark.parametrize(
    "formula, b, expected",
    [
        ("norm(A x - b)", "[1/3, 1, 5/3]", "{Aᵀu : ‖u‖₂ ≤ 1}"),
        ("norm(A x - b, 1)", "[1/3, 0, 2]", "{Aᵀg : g ∈ [-1, 1] × {1} × {-1}}"),
    ],
)
def test_the_set_has_the_users_matrix(tutor, formula, b, expected):
    assert expected in tutor("subgradient", formula, *MATRIX, "--let", f"b = {b}", "--at", "1/3, 0")[1]


def test_a_rounded_point_near_a_kink_gets_a_warning(tutor):
    assert "A kink is very near" in tutor("subgradient", "|3x - 1|", "--at", "0.333333333333")[1]


@pytest.mark.parametrize(
    "formula, at, message",
    [
        ("x^3", "0", "not known to be convex"),
        ("-|x|", "1", "not known to be convex"),
        ("(x + y)^2 - 1e-18 y^2", "0, 0", "not known to be convex"),
        ("-ln(x)", "0", "no finite value"),
        ("-sqrt(x)", "-1", "no finite value"),
        ("-sqrt(x) - sqrt(-x)", "0", "no exact rule"),
        ("max(-sqrt(x), 1)", "0", "no exact rule"),
        ("norm(max(x, 0))", "0, 0", "no exact rule"),
        ("norm(X, nuclear)", "X = [[1, 0], [0, 0]]", "no exact rule"),
    ],
)
def test_refusals(tutor, formula, at, message):
    status, out, err = tutor("subgradient", formula, "--at", at)
    assert (status, out) == (2, "") and message in err


def random_convex(rng, depth):
    """With small whole coefficients, so that many kinks meet at (1, 0, −1)."""

    def affine():
        return "({}(x - 1) + {}y + {}(z + 1) + {})".format(*rng.integers(-2, 3, 3), rng.choice([0, 0, 0, 1]))

    if depth == 0:
        leaves = ["{}", "abs{}", "{}^2", "norm([{}, {}])", "norm([{}, {}], inf)", "norm([{}, {}], 1)", "max({}, 0)^2"]
        return rng.choice(leaves).format(affine(), affine())
    outer = ["max({}, {})", "max({}, {}, {})", "({} + 2({}))", "(exp({}) - 1)", "ln(exp({}) + exp({}))"]
    return rng.choice(outer).format(*(random_convex(rng, depth - 1) for _ in range(3)))


@pytest.mark.parametrize("seed", range(40))
def test_the_support_function_is_the_directional_derivative(seed):
    rng, x = np.random.default_rng(seed), np.array([1.0, 0, -1])
    f = read_function(random_convex(rng, 1 + seed % 3), "x, y, z")
    found, precise, step = subdifferential(f, x).found, f.precise(), mp.mpf(10) ** -40
    for d in rng.standard_normal((6, 3)):
        slope = (precise(to_precise(x) + to_precise(d) * step) - precise(to_precise(x))) / step
        assert found.support(d) == pytest.approx(float(slope), abs=1e-9)


@pytest.mark.parametrize("formula", ["|x - y| + max(x, 2y - 1)", "max(x^2, y, 2 - x) + |y - 1|", "-ln(min(x, y))"])
def test_the_search_accepts_each_vertex_and_refutes_a_vector_beyond(formula):
    f, x = read_function(formula, None), np.ones(2)
    vertices = np.array(subdifferential(f, x).found.vertices(), dtype=float)
    assert not any(failing_point(f, x, g) for g in vertices)
    assert failing_point(f, x, vertices[vertices[:, 0].argmax()] + [0.01, 0])


@pytest.mark.parametrize(
    "arguments, expected",
    [
        (["norm(x, 1)", "--size", "x=2"], "f*(s) = 0 if ‖s‖_∞ ≤ 1, and +∞ otherwise"),
        (["1/2 x^T P x", "--let", "P = [[2, 0], [0, 1]]"], "f*(s) = ½sᵀP⁻¹ s"),
        (["norm(x - b)", "--let", "b = [1, 2]"], "f*(s) = bᵀs if ‖s‖₂ ≤ 1"),
        (["-sum(ln(x))", "--at", "-1, -1"], "f*(s) = −sum(ln(−s)) − 2 if s < 0"),
    ],
)
def test_conjugates_in_the_users_names(tutor, arguments, expected):
    assert expected in tutor("conjugate", *arguments)[1]
