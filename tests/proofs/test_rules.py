"""The update rules of the methods are taken as given by proofs, so each is put to the search for a counterexample."""

from collections import defaultdict
from dataclasses import replace

import pytest

from tutor import algorithms
from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.subject import Subject
from tutor.course.catalogue import course
from tutor.course.entries import Theorem
from tutor.debugger.checking import citable
from tutor.proofs.checker import Checking
from tutor.proofs.proof_file import Proof, lines_of
from tutor.proofs.scope import ProofScope

SETUPS = """
gradient-descent smooth step=armijo c1=0.3 beta=0.7 alpha_max=2
gradient-descent convex step=exact
gradient-descent smooth-nonconvex step=exact
gradient-descent nonsmooth
gradient-descent convex step=1/(M*(k+1))
heavy-ball strongly-convex
heavy-ball smooth
nesterov strongly-convex
nesterov convex
nesterov smooth
cg quadratic
subgradient nonsmooth
subgradient nonsmooth step=polyak
subgradient nonsmooth step=polyak target=-1
subgradient nonsmooth step=diminishing
subgradient nonsmooth step=constant
subgradient nonsmooth step=1/sqrt(k+1)
subgradient lipschitz-convex step=1/(G*sqrt(k+1))
proximal-gradient convex accelerated=yes
proximal-gradient lasso
proximal-gradient composite accelerated=yes
proximal-gradient composite step=1/(2M)
proximal-gradient composite step=backtracking accelerated=yes
newton strongly-convex step=exact
newton smooth
newton smooth modify=no step=1
newton-system system
gauss-newton least-squares
inexact-newton system
trust-region smooth
trust-region least-squares
newton-feasible equality-convex
newton-infeasible equality-convex
active-set qp
sca nonconvex-qp
penalty constrained
augmented-lagrangian constrained
barrier convex-program
primal-dual convex-program
predictor-corrector qp
short-step conic
""".strip().splitlines()


def setting_of(setup):
    algorithm, on, *settings = setup.split()
    return Claim("0 = 0", algorithm, on, dict(setting.split("=") for setting in settings))


def rules_of(setting):
    return ProofScope(Subject(setting), {}).rules


def claims_of(setup):
    """The rules with the same conditions make one claim, as a search costs about the same for one as for many."""
    setting, groups = setting_of(setup), defaultdict(list)
    for rule in rules_of(setting):
        groups[rule.assume, rule.points, rule.numbers].append(f"({rule.statement})")
    for (assume, points, numbers), statements in groups.items():
        sizes = dict.fromkeys(points, ("n",)) | dict.fromkeys(numbers, ())
        yield replace(setting, text=" and ".join(statements), assume=assume, sizes=sizes)


@pytest.mark.parametrize("setup", SETUPS)
def test_no_rule_is_refuted(setup):
    for claim in claims_of(setup):
        if claim.assume != ("diminishing",):  # these families state p*, so the default is Polyak's step
            assert (verdict := check(claim, effort=0)).stands, verdict


def test_a_wrong_rule_among_them_would_be_refuted():
    (claim,) = claims_of("nesterov convex")
    assert check(replace(claim, text=claim.text.replace("k + 3", "k + 4")), effort=0).verdict == "refuted"


@pytest.mark.parametrize("name", algorithms.names())
def test_the_rules_can_be_read_on_one_problem_and_hide_no_other_statement(name):
    scope = ProofScope(Subject(Claim("0 = 0", name, course().lesson(name).example)), {})
    names = [rule.name for rule in scope.rules]
    assert list(scope.axioms) == names
    assert not set(names) & {theorem.name for theorem in course().all(Theorem)}


@pytest.mark.parametrize(
    ("setup", "absent"),
    [
        ("gradient-descent smooth step=exact", "exact-search"),
        ("gradient-descent nonsmooth step=exact", "orthogonal-gradients"),
        ("subgradient smooth step=1", "step-length"),
    ],
)
def test_a_rule_is_withheld_where_it_may_fail(setup, absent):
    assert absent not in [rule.name for rule in rules_of(setting_of(setup))]


def test_a_default_that_differs_between_problems_is_not_written_out():
    assert rules_of(setting_of("nesterov smooth"))[0].statement == "x[k+1] = y[k] - step grad(y[k])"


@pytest.mark.parametrize(
    ("setup", "step", "divisor"),
    [
        ("cg quadratic", "dot(r[k], r[k])/dot(d[k], A d[k])", "dot(r[k], r[k])"),
        ("subgradient lipschitz-convex step=polyak", "(f[k] - pstar)/norm(g[k])^2", "norm(g[k])^2"),
    ],
)
def test_a_step_may_be_a_quotient_but_the_last_iterate_has_none(setup, step, divisor):
    lines = [f"alpha[k] = {step} by step-length", f"alpha[k] {divisor} > 0 by (1)", f"{divisor} > 0 by (2)"]
    checking = Checking(Proof(setting_of(setup), (), lines_of(lines)), citable, 0, 0)
    assert [checking.fault(number) is None for number in (1, 2, 3)] == [True, True, False]


@pytest.mark.parametrize(("step", "is_positive"), [("1/sqrt(k + 1)", True), ("1 - k/1000", False)])
def test_a_run_that_goes_on_for_ever_has_positive_steps_only_if_their_formula_does(step, is_positive):
    scope = ProofScope(Subject(Claim("0 = 0", "subgradient", "lipschitz-convex", {"step": step})), {})
    assert ("positive-step" in scope.axioms) == is_positive
