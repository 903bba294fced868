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
    (DISTANCE, "(1 - t m)^2", ["(1 - t M)^2"], [COERCIVE, "x[k+1] = x[k] - t g[k]"], "0 < t <= 2/(m + M)"),
    ("f(x) = f({})", "y", ["z"], ["norm(x - y) = 0"], ""),
    ("m norm(x - y) <= norm(u) + {}", "norm(v)", ["0"], ["m norm(x - y)^2 <= dot(u - v, x - y)"], ""),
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
    ("{} => f[j] <= G", "j < k + 1", ["j <= k + 1"], ["j < k => f[j] <= G", "f[k] <= G"], ""),
    ("{} => f[j] = f[2k]", "j = 2k", ["2j = k"], [], ""),
    ("abs(max(abs(a) - t, 0) sign(a) - max(abs(c) - t, 0) sign(c)) <= {}", "abs(a - c)", ["a - c"], [], "t >= 0"),
    ("k^2 >= {}", "k", ["2k"], [], ""),
    ("sqrt(kappa) sqrt(m) = {}", "sqrt(M)", ["M"], [], "kappa = M/m"),
    ("t E <= {}", "t G", ["G"], ["t^2 E <= t^2 G"], "t >= 0"),
]


@pytest.mark.parametrize(("goal", "true", "false", "premises", "assume"), STEPS)
def test_a_step_follows_and_its_false_neighbours_do_not(goal, true, false, premises, assume):
    assert follows(goal.format(true), *premises, assume=assume)
    for wrong in false:
        assert not follows(goal.format(wrong), *premises, assume=assume), wrong


@pytest.mark.parametrize(
    ("goal", "premises", "assume"),
    [
        ("u/t = u/t", [], ""),
        ("norm(u/t)^2 >= 0", ["norm(u) <= t"], ""),
        ("t != 0", ["norm(u/t) >= 0"], ""),
        ("norm(sqrt(t) u) = 0", ["t norm(u)^2 <= 0", "u != 0"], "t < 0"),
        ("sum(f[j], j, 0, k) = (k + 1) f[0]", ["j = 0"], ""),
        ("sum(norm(x[j])^2, j, 0, k) = sum(norm(u)^2, j, 0, k)", ["x[j] = u"], ""),
        ("sum(j t, j, 0, k) = sum(s t, j, 0, k)", ["j = s"], ""),
        ("t > 0", ["ln(t) <= t"], ""),
        ("t >= 0", ["sqrt(t) >= 0"], ""),
        ("E = G", ["E/t = G/t"], ""),
        ("u = v", ["u/t = v/t"], ""),
        ("k >= 1", ["f[k-1] <= G => E <= G", "f[k-1] > G => E <= G"], ""),
        ("E <= G", ["1/t > 0 => E <= G", "1/t < 0 => E <= G"], ""),
        ("E <= G", ["t > 0 => E <= G", "t < 0 => E <= G"], ""),
        ("E <= G", ["E <= G or a <= c"], ""),
        ("f(x - u/t) = f(x - u/s)", [], "t > 0; s > 0"),
    ],
)
def test_nothing_rests_on_what_may_be_undefined_or_on_a_case_left_out(goal, premises, assume):
    assert not follows(goal, *premises, assume=assume)


def test_an_equation_is_not_solved_for_a_vector_whose_norm_it_has():
    assert follows("norm(u) = 1", "x = norm(x) u", "norm(x) > 0")
    assert not follows("norm(u) = 1", "x = norm(x) u")
    assert not follows("norm(x) = norm(y)", "x = norm(y) u", "y = norm(x) v")


def test_a_premise_that_may_be_undefined_is_only_left_out():
    assert follows("E <= G", "E < G", "1/t > 0")
    assert follows("E/t <= G/t", "E < G", "t^3 > 0")


NESTEROV = (
    "f(p) - pstar + (m/2) norm(w - xstar)^2 <= (1 - {0}) (f(x) - pstar + (m/2) norm(z - xstar)^2)",
    "La + (1 - {0}) Lb + {0} Lc",
    upper("y", "p"),
    lower("y", "x"),
    lower("y", "xstar"),
    "w = x + (p - x)/({0}) and y = (x + {0} z)/(1 + {0})",
    "M (p - y) + grad(y) = 0",
)


@pytest.mark.parametrize("root", ["sqrt(m/M)", "(sqrt(m)/sqrt(M))", "(1/sqrt(kappa))"])
def test_a_combination_with_roots_in_its_weights_leaves_a_square(root):
    goal, combination, *lines = (text.format(root) for text in NESTEROV)
    assert fault(goal, combination, *lines, assume="kappa = M/m") is None
    assert fault(goal, combination.replace("La", "2 La"), *lines, assume="kappa = M/m")
    assert fault(goal, combination, *lines[:-1], assume="kappa = M/m")


def test_a_combination_of_many_lines_telescopes():
    """After n steps, f − p* ≤ M ‖x₀ − x*‖²/(2n)."""
    n, lines, weights = 6, [], []
    for i in range(n):
        here, after = f"x[{i}]", f"x[{i + 1}]"
        lines += [upper(here, after), lower(here, "xstar", 0), f"{after} = {here} - g[{i}]/M"]
        weights += [i + 1, 1, 1]
    combination = " + ".join(f"{weight} L{letter}" for weight, letter in zip(weights, ascii_lowercase))
    goal = f"{n} (f[{n}] - pstar) <= {{}} norm(x[0] - xstar)^2"
    assert fault(goal.format("(M/2)"), combination, *lines) is None
    assert "does not follow" in fault(goal.format("(M/9)"), combination, *lines)


def test_a_weight_may_need_k_to_be_whole():
    assert fault("(k^2 - k) E <= (k^2 - k) G", "(k^2 - k) La", "E <= G") is None
    assert "can be negative" in fault("(t^2 - t) E <= (t^2 - t) G", "(t^2 - t) La", "E <= G", assume="t >= 0")


def test_a_combination_is_used_as_a_whole():
    assert fault("a <= E", "La + Lb", "a <= c", "c <= E") is None
    assert fault("a <= c", "La + Lb", "a <= c", "c <= E")
    assert fault("a <= E", "La", "a <= c", "c <= E")
    assert fault("a <= c <= E", "La + Lb", "a <= c", "c <= E") is None
    assert fault("a <= G <= E", "La + Lb", "a <= c", "c <= E")
    assert fault("m < M => a <= E", "La + Lb", "m < M => a <= c", "c = E") is None
    assert fault("u = v", "La + Lb", "norm(u - v)^2 <= a", "a <= 0") is None


@pytest.mark.parametrize(
    ("goal", "premises"),
    [
        ("norm(grad(x))^2 >= 2m (f(x) - pstar)", [lower("x", "xstar")]),
        ("norm(u)^2 + norm(v)^2 >= 2 dot(u, v)", []),
        ("a^2 + 2 a c + c^2 >= 0", []),
        ("dot(u, v) <= norm(u) norm(v)", []),
        ("a <= E", ["a <= c", "c <= E"]),
        ("E <= G", ["m < M => E <= G", "m = M => E <= G"]),
        ("norm(u) <= norm(v)", ["norm(u)^2 <= norm(v)^2"]),
    ],
)
def test_a_large_step_is_no_small_one(goal, premises):
    assert follows(goal, *premises)
    assert not follows(goal, *premises, plain=True)


DESCENT = ("f[k+1] <= f[k]", upper("x[k]", "x[k+1]"), FREE_STEP)


@pytest.mark.parametrize(
    ("statements", "assume", "said"),
    [
        (DESCENT, "alpha[k] <= 1/M", "it follows if α[k] ≥ 0"),
        (DESCENT, "alpha[k] >= 0", "it follows if 2 ≥ M α[k]"),
        (("E <= G", "t E <= t G"), "", "it follows if t > 0"),
        (("E = G", "t E = t G"), "", "it follows if t ≠ 0"),
        (("E <= G", "m < M => E <= G"), "", "it follows if m < M"),
        (("f(y) <= f(x)", lower("x", "xstar")), "", "f(y) is in the line, but in nothing that it cites"),
        (("dot(u, w) >= 0", "dot(u, v) >= 0"), "", "w is in the line, but in nothing that it cites"),
        (("E/(M - m) <= G/(M - m)", "E <= G"), "", "it needs M ≠ m to be defined"),
        (("E < G", "E <= G"), "", "strict"),
        (("E <= G - norm(u)^2", "E <= G - norm(u)^2/2"), "", "what is left over, −‖u‖²/2,"),
        (("a <= c <= E", "a <= c"), "", "its part c ≤ E"),
    ],
)
def test_a_refused_step_says_what_is_missing(statements, assume, said):
    goal, *premises = map(read, statements)
    assert not reasoner(assume).follows(goal, premises)
    assert said in reasoner(assume).missing(goal, premises)


def test_an_exponential_is_compared_with_a_number_by_logarithms():
    enough = "t >= kappa ln(100);kappa >= 1"
    assert follows("exp(-t/kappa) <= 1/100", assume=enough)
    assert not follows("exp(-t/kappa) <= 1/101", assume=enough)
    assert follows("E/c <= exp(t m/M)", assume="t >= (M/m) ln(E/c);E > 0;c > 0")


def test_in_a_small_step_a_sign_rests_on_one_long_hypothesis_at_most():
    hypotheses = [read("a + c <= E"), read("E + s <= G")]

    def fault_with(weight, plain):
        goal, cited = read(f"{weight} >= 0"), {"La": ("(1)", read("1 >= 0"))}
        return Reasoner(SHAPES, [], hypotheses, plain).fault_of(goal, read(f"({weight}) La"), cited)

    assert fault_with("E - a - c", plain=True) is None
    assert fault_with("G - a - c - s", plain=False) is None
    assert "can be negative" in fault_with("G - a - c - s", plain=True)
