"""The members of the nonconvex, composite and Lipschitz families have the facts that they state."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.scope import ProblemScope
from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.confirmation.precision import precise_problem
from tutor.debugger.readouts import tally
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.numerics.polyhedral import Hull, LargestAffine
from tutor.problems.io.document import from_document
from tutor.problems.io.writer import to_document
from tutor.trace import Status

CLASSES = [
    ("smooth-nonconvex", ""),
    ("composite", ""),
    ("composite", "vertex"),
    ("lipschitz-convex", ""),
    ("lipschitz-convex", "project"),
]


def members(name, oracle="", count=12):
    return [families.find(name).given([oracle]).sample(seed, 1 + seed % 3) for seed in range(count)]


@pytest.mark.parametrize(("name", "oracle"), CLASSES)
def test_every_corner_case_is_a_member(name, oracle):
    family = families.find(name).given([oracle])
    assert None not in map(family.build, family.extremes())


@pytest.mark.parametrize(("name", "oracle"), CLASSES)
def test_no_point_lies_below_the_stated_minimum(name, oracle):
    rng = np.random.default_rng(0)
    for problem in members(name, oracle):
        f, xstar, pstar = problem.objective, problem.stated["xstar"], problem.stated["pstar"]
        points = xstar + rng.standard_normal((30, problem.n)) * np.geomspace(0.01, 30, 30)[:, None]
        values = np.array([f(f.into_domain(x) if f.is_split else x) for x in (problem.x0, *points)])
        assert f(xstar) == pytest.approx(pstar)
        assert np.all((pstar - 1e-12 * (1 + abs(values).max()) <= values) & (values < np.inf))


@pytest.mark.parametrize(("name", "oracle"), CLASSES)
def test_a_saved_member_is_the_same_function(name, oracle):
    for problem in members(name, oracle, 8):
        again, x = from_document(to_document(problem)), problem.x0
        assert again.objective(x) == pytest.approx(problem.objective(x))
        assert again.objective.gradient(x) == pytest.approx(problem.objective.gradient(x))
        assert not problem.objective.is_split or again.composite.smooth.smooth == problem.composite.smooth.smooth
        assert again.stated.keys() == problem.stated.keys()


def test_the_minimiser_of_a_composite_member_is_exact_in_long_numbers():
    for problem in members("composite", count=25):
        sharp = precise_problem(problem, needs_solution=True)
        parts, xstar, t = sharp.composite, sharp.stated["xstar"], 1 / sharp.stated["M"]
        assert abs(parts.penalty.prox(xstar - t * parts.smooth.gradient(xstar), t) - xstar).max() < 1e-80
        assert parts.nonsmooth(sharp.x0) < np.inf


def test_nonconvex_members_reach_the_curvature_minus_M_and_have_other_basins():
    problems = members("smooth-nonconvex", count=30)[::3]
    grid = np.linspace(-12, 12, 241)[:, None]
    curvatures = np.array([[p.objective.hessian(x)[0, 0] / p.facts.M for x in grid] for p in problems])
    assert (curvatures.min(), curvatures.max()) == pytest.approx((-1, 1))
    slopes = np.array([[p.objective.gradient(x)[0] for x in grid] for p in problems])
    assert ((slopes[:, :-1] < 0) & (slopes[:, 1:] > 0)).sum(axis=1).max() > 1


@pytest.mark.parametrize("seed", range(4))
def test_polyhedral_proximal_maps_agree_with_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    A, drops, v, every = rng.standard_normal((5, 3)), rng.random(5), 2 * rng.standard_normal(3), np.arange(3)
    above = {"type": "ineq", "fun": lambda z: z[3] - A @ z[:3] + drops}
    lifted = minimize(lambda z: z[3] + (z[:3] - v) @ (z[:3] - v), np.zeros(4), constraints=above, tol=1e-13)
    assert LargestAffine(every, A, drops).prox(v, 0.5) == pytest.approx(lifted.x[:3], abs=1e-5)
    whole = {"type": "eq", "fun": lambda w: w.sum() - 1}
    mixed = minimize(
        lambda w: (w @ A - v) @ (w @ A - v), np.ones(5) / 5, bounds=[(0, 1)] * 5, constraints=whole, tol=1e-13
    )
    assert Hull(every, A).prox(v, 1) == pytest.approx(mixed.x @ A, abs=1e-5)


def test_a_typed_problem_has_the_names_of_its_parts():
    names = ProblemScope(from_document({"minimize": "(x - 3)^2 + 2|x| + y^2", "subject_to": ["y >= 1"]}))
    point = np.array([-1.0, 2.0])
    assert (names["smooth()"](point), names["nonsmooth()"](point)) == (20, 2)
    assert names["smoothgrad()"](point) == pytest.approx([-8, 4])
    assert names["nonsmooth()"](-point) == np.inf
    assert names["proximal()"](np.array([3.0, 0.0]), 0.5) == pytest.approx([2, 1])
    assert names["project()"] is None


def test_a_method_that_would_ignore_the_nonsmooth_part_is_refused():
    with pytest.raises(InputError, match="would ignore the nonsmooth part"):
        check(Claim("f[k+1] <= f[k]", "gradient-descent", "composite"))


PLANTED = {"planted": {"minimize": "x1^2/2"}, "anchor": [3], "term": {"kind": "l1", "tau": [1]}, "m": 1, "M": 1}


def test_a_run_on_a_saved_member_converges_to_its_minimiser():
    """The function is ½(x − 3)² + |x| up to a constant, so x* = 2 and the smooth part's slope there is −1."""
    run = Run(algorithms.find("proximal-gradient"), from_document(PLANTED | {"start": [3]}), Options({"step": "0.5"}))
    assert run.trace.finish().status is Status.CONVERGED
    assert (run.answer.x, run.answer.g) == (pytest.approx([2]), pytest.approx([-1]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"planted": "x1^2"}, "a table is needed"),
        ({"planted": {"minimize": "(x1 - 0.1)^2"}}, "minimum at 0"),
        ({"anchor": [[3]]}, "a number for every variable"),
        ({"stiffness": 0}, "must be positive"),
        ({"term": {"kind": "l2"}}, "kind"),
        ({"term": {"kind": "l1", "tau": [1, 1]}}, "wrong size"),
        ({"term": {"kind": "box", "lower": [1], "upper": [0]}}, "lower exceeds upper"),
        ({"term": {"kind": "ball", "centre": ["a"], "radius": 1}}, "finite numbers"),
        ({"m": -2}, "m may be −M"),
        ({"lipschitz": -1}, "must not be negative"),
    ],
)
def test_a_faulty_file_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        from_document(PLANTED | change)


@pytest.mark.parametrize(
    ("algorithm", "document", "step", "holding", "silent"),
    [
        ("gradient-descent", {"minimize": "x^2/4 + sin(3x)"}, "1/M", "guaranteed-fall", "sublinear-rate"),
        ("gradient-descent", {"minimize": "x^2/4 + sin(3x)"}, "exact", "descent-lemma", "guaranteed-fall"),
        ("proximal-gradient", {"minimize": "x^2 + 9y^2", "subject_to": ["x + y >= 1"]}, "safe", "proximal-rate", None),
        ("subgradient", {"minimize": "|x - 1|", "lipschitz": 1}, "constant", "lipschitz-rate", "polyak-rate"),
    ],
)
def test_a_monitor_applies_wherever_its_class_does(algorithm, document, step, holding, silent):
    run = Run(algorithms.find(algorithm), from_document(document), Options({"step": step}, max_iter=8))
    run.trace.finish()
    states = {theorem.name: tally(theorem, one, len(run.trace.rows) - 1).state for theorem, one in Study(run).monitors}
    assert (states[holding], states.get(silent, "silent")) == ("holds", "silent")


@pytest.mark.parametrize(("hypothesis", "verdict"), [("m = 0", "refuted"), ("m = 0.5", "holds")])
def test_a_hypothesis_may_fix_m_on_the_composite_class(hypothesis, verdict):
    claim = Claim("f(x) - pstar >= norm(x - xstar)^2/4", on="composite", assume=(hypothesis,))
    assert check(claim, effort=0.02).verdict == verdict
