"""Single steps of proofs, each beside false neighbours that must not follow. No search is there to catch a mistake."""

from string import ascii_lowercase

import pytest

from tutor.claims.exact.inference import Reasoner
from tutor.claims.exact.translation import Shapes
from tutor.claims.run_names import vocabulary_of
from tutor.language import parse
from tutor.work_limit import work_limit

VECTORS = ("u", "v", "w", "x", "y", "z", "p", "q", "d", "b", "xstar")
NUMBERS = ("m", "M", "kappa", "t", "s", "a", "c", "R", "E", "G", "pstar")
AXES = {
    **dict.fromkeys(("x[]", "y[]", "g[]", "r[]", "d[]", *VECTORS), 1),
    **dict.fromkeys(("f[]", "alpha[]", "beta[]", "f()", "grad()", *NUMBERS), 0),
    "A": 2,
}
SHAPES = Shapes({}, False, AXES.get, ("k", "j"), smooth_minimum=True, has_minimum=True)
# About a second's worth.
WORK = 1_500_000
NAMES = vocabulary_of([*AXES, "k", "j", *(f"L{c}" for c in ascii_lowercase)])


def read(text):
    return parse(text, NAMES)


def reasoner(assume="", plain=False):
    return Reasoner(SHAPES, [read(text) for text in ("0 < m", "m <= M", *filter(None, assume.split(";")))], plain=plain)


def follows(goal, *premises, assume="", plain=False):
    statements = [read(text) for text in (goal, *premises)]
    with work_limit(WORK):
        return reasoner(assume, plain).follows(statements[0], statements[1:])


def fault(goal, combination, *lines, assume="", plain=False):
    """The lines are called La, Lb, and so on."""
    cited = {f"L{chr(97 + i)}": (f"({i + 1})", read(line)) for i, line in enumerate(lines)}
    statement, combination = read(goal), read(combination)
    with work_limit(WORK):
        return reasoner(assume, plain).fault_of(statement, combination, cited)


def lower(x, y, m="m"):
    return f"f({y}) >= f({x}) + dot(grad({x}), {y} - ({x})) + ({m}/2) norm({y} - ({x}))^2"


def upper(x, y):
    return f"f({y}) <= f({x}) + dot(grad({x}), {y} - ({x})) + (M/2) norm({y} - ({x}))^2"


def cocoercive(x, y):
    return f"{lower(x, y, 0)} + norm(grad({y}) - grad({x}))^2/(2M)"


def interpolation(x, y):
    return f"{lower(x, y)} + norm(grad({y}) - grad({x}) - m ({y} - {x}))^2/(2(M - m))"


def pairs(inequality, *points):
    return [inequality(x, y) for x in points for y in points if x != y]


STEP, FREE_STEP = "x[k+1] = x[k] - g[k]/M", "x[k+1] = x[k] - alpha[k] g[k]"
RUN = ("xstar", "x[k]", "x[k+1]")
BETWEEN = "t x + (1 - t) y"
PROJECTIONS = ["dot(x - p, q - p) <= 0", "dot(y - q, p - q) <= 0"]
CG = ["r[k+1] = r[k] - alpha[k] A d[k]", "alpha[k] dot(d[k], A d[k]) = dot(r[k], r[k])"]
COERCIVE = "dot(g[k], x[k] - xstar) >= m M norm(x[k] - xstar)^2/(m + M) + norm(g[k])^2/(m + M)"
DISTANCE = "norm(x[k+1] - xstar)^2 <= {} norm(x[k] - xstar)^2"
GAP = "f[k+1] - pstar <= {} (f[k] - pstar)"

# A goal with a gap; what fills it truly, and falsely; the premises; and what is assumed.
STEPS = [
    ("norm(grad(x))^2 >= {} (f(x) - pstar)", "2m", ["2.000001m", "2M"], [lower("x", "xstar")], ""),
    ("f[k+1] <= f[k] - {} norm(g[k])^2", "1/(2M)", ["1/(2m)"], [upper("x[k]", "x[k+1]"), STEP], ""),
    ("f[k+1] <= f[k] - {} norm(g[k])^2", "1/(2M)", ["1/M"], [upper("x[k]", "x[k+1]"), "M (x[k+1] - x[k]) = -g[k]"], ""),
    (
        "f[k+1] <= f[k] - {} norm(g[k])^2",
        "alpha[k]/2",
        ["alpha[k]"],
        [upper("x[k]", "x[k+1]"), FREE_STEP],
        "0 <= alpha[k] <= 1/M",
    ),
    ("f[k+1] {} f(x[k] - g[k]/M)", "=", ["<"], [FREE_STEP, "alpha[k] = 1/M"], ""),
    (GAP, "(1 - m/M)", ["(1 - m/M)^2"], [upper("x[k]", "x[k+1]"), lower("x[k]", "xstar"), STEP], ""),
    (GAP, "(1 - m/M)", ["(1 - 2m/M)"], [*pairs(upper, *RUN), *pairs(lower, *RUN), STEP], ""),
    (GAP, "(1 - m/M)^2", ["(1 - m/M)^3"], [*pairs(interpolation, *RUN), STEP], "m < M"),
    (
        DISTANCE,
        "(1 - m/M)",
        ["(1 - m/M)^2"],
        [upper("x[k]", "x[k+1]"), lower("x[k]", "xstar"), "f[k+1] >= pstar", STEP],
        "",
    ),
    (DISTANCE, "((M - m)/(M + m))^2", ["((M - m)/(M + 2m))^2"], [COERCIVE, "x[k+1] = x[k] - 2 g[k]/(m + M)"], ""),
    (DISTANCE, "(1 - m/M)^2", ["(1 - m/M)^3"], [COERCIVE, STEP], ""),
    (DISTANCE, "(1 - m/M)", ["(1 - 2m/M)"], [COERCIVE, STEP], ""),
    (
        DISTANCE,
        "(1 - 2 alpha[k] m M/(m + M))",
        ["(1 - 2 alpha[k] m)"],
        [COERCIVE, FREE_STEP],
        "0 < alpha[k] <= 2/(m + M)",
    ),
    ("norm(x[k+1] - xstar) <= {} norm(x[k] - xstar)", "(1 - m/M)", ["(1 - m/M)^2", "(m/M - 1)"], [COERCIVE, STEP], ""),
    (
        "(k + 1) (f[k+1] - pstar) + (M/2) norm(x[k+1] - xstar)^2 <= {} (f[k] - pstar) + (M/2) norm(x[k] - xstar)^2",
        "k",
        ["(k - 1)"],
        [*pairs(cocoercive, *RUN), STEP],
        "",
    ),
    (
        f"f({BETWEEN}) <= {{}}",
        "t f(x) + (1 - t) f(y)",
        ["t f(y) + (1 - t) f(x)"],
        [lower(BETWEEN, v, 0) for v in "xy"],
        "0 <= t <= 1",
    ),
    ("norm(grad(x) - grad(y)) <= {} norm(x - y)", "M", ["m"], pairs(cocoercive, "x", "y"), ""),
    ("norm(grad(x) - grad(y)) >= {} norm(x - y)", "m", ["M"], pairs(lower, "x", "y"), ""),
    ("norm(p - q) {} norm(x - y)", "<=", ["<", ">="], PROJECTIONS, ""),
    ("norm(p - q) {} norm(x - y)", "<=", ["<", "="], ["norm(p - q)^2 <= norm(x - y)^2"], ""),
    ("norm(p - q) <= {}", "norm(x - y)", ["norm(x - y)^2"], ["norm(p - q)^2 <= norm(x - y) norm(p - q)"], ""),
    ("norm(u) <= {}", "abs(t) norm(v)", ["t norm(v)"], ["norm(u)^2 <= t^2 norm(v)^2"], ""),
    ("norm(u + v + w) <= norm(u) + {}", "norm(v) + norm(w)", ["norm(v - w)"], [], ""),
    ("norm(x[k+1] - x[k]) <= {} G", "alpha[k]", ["alpha[k]^2"], [FREE_STEP, "norm(g[k]) <= G"], "alpha[k] >= 0"),
    ("abs(norm(u) - norm(v)) <= {}", "norm(u - v)", ["norm(u - v)/2"], [], ""),
    (
        "f(x) - pstar <= {}",
        "G R",
        ["G R/2", "G"],
        [lower("x", "xstar", 0), "norm(grad(x)) <= G", "norm(x - xstar) <= R"],
        "",
    ),
    (
        "(f(x) - pstar)^2 <= {} norm(grad(x))^2",
        "R^2",
        ["R"],
        ["0 <= f(x) - pstar <= dot(grad(x), x - xstar)", "norm(x - xstar) <= R"],
        "",
    ),
    ("dot(u - v, x - y)^2 <= {} norm(x - y)^2", "norm(u - v)^2", ["norm(u + v)^2"], [], ""),
    ("dot(u, v) <= t norm(u)^2/2 + norm(v)^2/({})", "2t", ["3t"], [], "t > 0"),
    ("norm(t u + s v)^2 {} 0", ">=", [">"], [], ""),
    ("dot(u, {}) = 0", "v", ["v + w"], ["norm(v) <= 0"], ""),
    ("norm({}) = 1", "u/norm(u)", ["v/norm(v)"], ["u != 0"], ""),
    ("dot(r[k+1], {}) = 0", "d[k]", ["r[k+1]"], [*CG, "dot(r[k], d[k]) = dot(r[k], r[k])"], ""),
    (
        "dot(r[k+1], d[k+1]) = {}",
        "dot(r[k+1], r[k+1])",
        ["dot(r[k], r[k])"],
        [*CG, "dot(r[k], d[k]) = dot(r[k], r[k])", "d[k+1] = r[k+1] + beta[k+1] d[k]"],
        "",
    ),
    ("{} = 0", "t u - t v", ["u - v"], ["t u = t v"], ""),
    ("{} = 0", "dot(A^T w, x - y)", ["dot(A w, x - y)"], ["A x = A y"], ""),
    ("{} = 0", "norm(g[k])", ["norm(g[k+1])"], ["x[k] = xstar"], ""),
    ("a <= 2 c = E {} G", "<=", ["<"], ["a <= c + c", "E - c = c", "G >= 2 c"], ""),
    ("alpha[k] >= {}", "min(1, t/M)", ["1", "t/M", "max(1, t/M)"], ["alpha[k] = 1 or alpha[k]/t > 1/M"], "0 < t < 1"),
    (
        "f[k] - f[k+1] >= {} norm(g[k])^2",
        "min(1, t/M)",
        ["1"],
        ["f[k] - f[k+1] >= alpha[k] norm(g[k])^2", "alpha[k] = 1 or alpha[k] >= t/M"],
        "",
    ),
    (DISTANCE, "max(a, c)^2", ["min(a, c)^2"], [DISTANCE.format("c^2")], "a >= 0; c >= 0"),
    ("E {} G", "<=", ["<"], ["m < M => E < G", "m = M => E = G M/m"], ""),
    ("f[{}] <= G", "k", ["k+1"], ["k >= 1 => f[k] <= G", "f[0] <= G"], ""),
    ("f[k] <= {}", "G", ["G - 1"], ["k = 0 => f[0] <= G", "k >= 1 => f[k] <= G - 1"], ""),
    ("{} => f[k] = f[0]", "k < 1", ["k <= 1", "k != 1"], [], ""),
    ("{} => f[j] = f[k+1]", "j = k + 1", ["j = k"], [], ""),
    ("{} => f(x - u/m) = f(x - u/M)", "m = M", ["m < M"], [], ""),
    ("k^2 >= {}", "k", ["2k"], [], ""),
    ("sqrt(kappa) sqrt(m) = {}", "sqrt(M)", ["M"], [], "kappa = M/m"),
    ("t E <= {}", "t G", ["G"], ["t^2 E <= t^2 G"], "t >= 0"),
]


@pytest.mark.parametrize(("goal", "true", "false", "premises", "assume"), STEPS)
def test_a_step_follows_and_its_false_neighbours_do_not(goal, true, false, premises, assume):
    assert follows(goal.format(true), *premises, assume=assume)
    for wrong in false:
        assert not follows(goal.format(wrong), *premises, assume=assume), wrong
