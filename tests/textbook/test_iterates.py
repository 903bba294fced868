"""Each method gives the iterates of its textbook box.

The boxes are plain numpy, written from the chapters' mathematics and not from the program's source. For each iteration
they yield what the run must have: attributes of an `Iteration`, or sequences that claims may index.
"""

import inspect
import json
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise, takewhile

import numpy as np
import pytest
from numpy.linalg import norm

import tutor as api

from .boxes import equalities, gradient, interior_point, newton, nonsmooth, penalties, quadratic_programs
from .problems import PROBLEMS
from .steps import safeguards, steps_of

MODULES = (gradient, newton, equalities, quadratic_programs, penalties, interior_point, nonsmooth)
ITERATIONS = 40
# Below this, the two sides of a line search's test differ by less than their rounding.
SHORTEST_STEP = 1e-5
OF_THE_MOVE = ("direction", "step", "eta", "y", "Delta")

# The method, its problems, and the settings to try on each.
RUNS = [
    ("gradient-descent", "valley bowl exponentials logs rosenbrock", [{}, {"c1": 0.4, "beta": 0.8, "alpha_max": 3}]),
    ("gradient-descent", "valley bowl exponentials logistic", [{"step": "exact"}, {"step": 0.02}]),
    ("heavy-ball", "valley bowl", [{}, {"step": 0.03, "beta": 0.5}]),
    ("heavy-ball", "logistic", [{"m": 0.25, "M": 12}]),
    ("nesterov", "valley bowl", [{}, {"step": 0.03, "beta": 0.5}]),
    ("nesterov", "logistic", [{"m": 0.25, "M": 12}]),
    ("nesterov", "hyperbolas", [{"m": 0, "M": 2}]),
    ("cg", "valley bowl", [{}, {"reorthogonalize": "yes"}]),
    ("newton", "bowl exponentials logistic logs hyperbolas rosenbrock", [{}, {"c1": 0.45, "beta": 0.7}]),
    ("newton", "exponentials logistic hyperbolas", [{"step": "exact"}]),
    ("newton", "bowl exponentials", [{"step": 1}, {"step": 0.5}]),
    ("newton", "double-well newton-cycle", [{"step": 1, "modify": "no"}]),
    ("newton-system", "circle-and-hyperbola nearly-singular-start chain", [{}, {"c1": 0.45, "beta": 0.7}, {"step": 1}]),
    ("gauss-newton", "three-ranges decay nearly-singular-start", [{}, {"c1": 0.45, "beta": 0.7}]),
    ("gauss-newton", "three-ranges", [{"step": 1}]),
    (
        "inexact-newton",
        "circle-and-hyperbola line-and-parabola chain",
        [{}, {"forcing": "constant"}, {"forcing": "quadratic"}],
    ),
    ("trust-subproblem", "long-newton-step short-newton-step indefinite-model", [{}, {"lambda0": 50}]),
    ("trust-region", "rosenbrock exponentials hyperbolas logs", [{}, {"radius": 0.1}, {"radius": 20, "eta": 0.2}]),
    ("trust-region", "double-well", [{"radius": 1}]),
    (
        "trust-region",
        "three-ranges decay nearly-singular-start",
        [{"radius": 1, "region": "ball"}, {"radius": 1, "region": "ellipsoid"}],
    ),
    ("elimination", "bowl-on-a-line bowl-on-planes saddle-on-a-line", [{}]),
    ("kkt", "bowl-on-a-line bowl-on-planes saddle-on-a-line", [{}]),
    (
        "newton-feasible",
        "entropy-on-a-line logs-on-planes hyperbolas-on-a-plane saddle-on-a-line",
        [{}, {"c1": 0.1, "beta": 0.8}],
    ),
    (
        "newton-infeasible",
        "logs-off-a-line entropy-off-planes logs-on-planes bowl-on-planes",
        [{}, {"c1": 0.1, "beta": 0.8, "v0": -2}],
    ),
    (
        "active-set",
        "nearest-point pentagon pentagon-corner polytope-lp polytope-qp standard-lp standard-qp",
        [{}, {"rule": "bland"}],
    ),
    ("active-set", "nearest-point", [{"working": "none"}, {"working": "3"}, {"working": "5"}, {"working": "3, 5"}]),
    ("sca", "saddle-polygon saddle-in-a-pentagon saddle-in-a-cube", [{}, {"split": "shift"}]),
    ("branch-and-bound", "saddle-polygon saddle-in-a-pentagon saddle-in-a-cube", [{}]),
    (
        "penalty",
        "line-on-circle bowl-on-planes entropy-on-a-line polytope-qp lens exponentials-in-a-ball",
        [{}, {"sigma0": 3, "rho": 4}],
    ),
    (
        "augmented-lagrangian",
        "line-on-circle bowl-on-planes entropy-on-a-line polytope-qp lens exponentials-in-a-ball",
        [{}, {"sigma0": 2, "rho": 3, "eta": 0.1, "sigma_max": 10}, {"y0": 0.4}],
    ),
    (
        "alm-dual-lp",
        "standard-lp standard-lp-off-planes production-lp",
        [{}, {"sigma0": 0.05, "rho": 2, "sigma_max": 0.5}],
    ),
    (
        "barrier",
        "pentagon polytope-lp polytope-qp standard-qp standard-qp-off-planes disc lens exponentials-in-a-ball",
        [{}, {"mu": 4, "t0": 0.2, "c1": 0.3, "beta": 0.7}],
    ),
    (
        "primal-dual",
        "pentagon-from-outside polytope-qp standard-qp-off-planes disc lens-from-outside exponentials-in-a-ball",
        [{}, {"sigma": 0.4, "c1": 0.3, "beta": 0.7}],
    ),
    (
        "primal-dual",
        "pentagon polytope-qp standard-lp standard-qp-off-planes",
        [{"lambda0": 1, "v0": 1}, {"lambda0": 3, "v0": -2, "sigma": 0.5}],
    ),
    ("primal-dual", "pentagon", [{"sigma": 0.9, "max_iter": 190}]),
    (
        "predictor-corrector",
        "pentagon-from-outside polytope-lp polytope-qp standard-lp standard-qp production-lp small-standard-qp",
        [{}, {"eta": 0.9}],
    ),
    ("short-step", "pentagon polytope-lp standard-lp production-lp disc", [{}, {"gamma": 0.3, "t0": 2}]),
    ("short-step", "steep-pentagon", [{}]),
    (
        "subgradient",
        "three-planes planes-and-bowl",
        [
            {"step": "diminishing"},
            {"step": "diminishing", "reach": 0.7},
            {"step": "constant"},
            {"step": 0.07},
            {"step": "1/(k+1)"},
            {"step": "polyak", "target": 0},
        ],
    ),
    (
        "proximal-gradient",
        "tall-lasso wide-lasso",
        [{"step": "scaled"}, {"step": "backtracking", "accelerated": "yes"}],
    ),
    (
        "proximal-gradient",
        "tall-lasso wide-lasso",
        [{}, {"accelerated": "yes"}, {"step": 0.02}, {"step": "safe", "accelerated": "yes"}],
    ),
]

# Runs that are known to leave the textbook: the method, a part of the test's id, and the reason.
KNOWN_DIFFERENCES = {}


def cases():
    for method, names, variants in RUNS:
        for name, settings in ((name, settings) for name in names.split() for settings in variants):
            label = " ".join([method, name, *(f"{key}={value}" for key, value in settings.items())])
            reasons = [why for (of, part), why in KNOWN_DIFFERENCES.items() if of == method and part in label]
            marks = [pytest.mark.xfail(reason=why, strict=True) for why in reasons]
            yield pytest.param(method, name, settings, id=label, marks=marks)


def box_of(method):
    name = method.replace("-", "_")
    return next(getattr(module, name) for module in MODULES if inspect.isfunction(getattr(module, name, None)))


@cache
def typed(name):
    return api.problem(**PROBLEMS[name].keys())


def sequence(run, name):
    """What the run has under this name, with a row for each iteration."""
    if name in ("x", "direction", "step", "gap"):
        return [getattr(iteration, name) for iteration in run]
    try:
        return run.series(f"{name}[k]")[:, None]
    except api.InputError:
        size = int(np.nanmax(run.series(f"size({name}[k])")))
        return np.transpose([run.series(f"{name}[k][{i + 1}]") for i in range(size)])


@pytest.mark.parametrize(("method", "name", "settings"), list(cases()))
def test_the_iterates_are_the_textbooks(method, name, settings, tmp_path):
    run, box = api.run(method, typed(name), **{"max_iter": ITERATIONS} | settings), box_of(method)
    ours = cache(partial(sequence, run))
    settings = {key: value for key, value in settings.items() if key != "max_iter"}
    if "first" in inspect.signature(box).parameters:
        settings["first"] = lambda name: ours(name)[0]
    rows, last = box(PROBLEMS[name], **settings), run.iterations
    for k in range(last + 1):
        with np.errstate(all="ignore"):
            row = next(rows)
        if k == last or norm(row.get("direction", 1)) < SHORTEST_STEP:
            row = {key: value for key, value in row.items() if key not in OF_THE_MOVE}
        for key, value in row.items():
            if not norm(ours(key)[k] - value) <= 1e-6 * norm(value) + 1e-8:
                pytest.fail(f"{key}[{k}] is {ours(key)[k]}, and the textbook's is {value}")
    assert run.status in ("converged", "max-iterations")
    assert not safeguards(method, steps_of(run, tmp_path))


@pytest.mark.parametrize(("method", "settings"), [("penalty", {}), ("augmented-lagrangian", {"y0": 0.4})])
@pytest.mark.parametrize("name", ["line-on-circle", "entropy-on-a-line", "lens", "polytope-qp"])
def test_a_subproblem_is_solved_by_the_newton_method_of_chapter_4(method, settings, name, tmp_path):
    problem = PROBLEMS[name]
    L, _ = penalties.augmented(problem, np.full(len(problem.g + problem.h), settings.get("y0", 0.0)), 1.0)
    rows = newton.newton(replace(problem, f=L), step="exact" if name == "polytope-qp" else "armijo")
    expected = list(takewhile(lambda row: norm(row["direction"]) > SHORTEST_STEP, rows))
    steps = steps_of(api.run(method, typed(name), max_iter=0, **settings), tmp_path)
    ours = [step for kind, step in steps if kind == "InnerStep" and norm(step["d"]) > SHORTEST_STEP]
    assert len(ours) == len(expected) > 0
    for step, row in zip(ours, expected):
        assert [*step["d"], step["alpha"]] == pytest.approx([*row["direction"], row["step"]], abs=1e-8)


@pytest.mark.parametrize("name", ["saddle-polygon", "saddle-in-a-pentagon", "saddle-in-a-cube"])
def test_sca_stops_after_its_first_short_step(name):
    points = (row["x"] for row in quadratic_programs.sca(PROBLEMS[name]))
    last = next(k for k, (x, z) in enumerate(pairwise(points), 1) if norm(z - x) <= 1e-6)
    assert api.run("sca", typed(name), tol=1e-6).iterations == last


@pytest.mark.parametrize("name", ["pentagon", "standard-qp", "lens"])
def test_the_barrier_method_stops_at_its_first_small_gap(name):
    last = next(k for k, row in enumerate(interior_point.barrier(PROBLEMS[name])) if row.get("gap", 1) <= 3e-5)
    assert api.run("barrier", typed(name), tol=3e-5).iterations == last


@pytest.mark.parametrize("name", ["nearest-point", "polytope-lp", "standard-qp"])
def test_the_active_set_method_stops_with_its_box(name):
    assert api.run("active-set", typed(name)).iterations == len(list(quadratic_programs.active_set(PROBLEMS[name]))) - 1


def test_every_method_is_compared(tutor):
    listed = json.loads(tutor("list", "--json")[1])
    assert {entry["name"] for entry in listed} == {method for method, _, _ in RUNS}
