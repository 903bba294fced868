"""Claims about a generator in the user's own file."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import tutor as api
from tutor.debugger.replay import replay
from tutor.errors import InputError

DESCENT = "def descend(grad, x, {}):\n    while True:\n        yield x\n        x = x - {} * grad(x)\n"
FALLS = "f[k+1] <= f[k]"
OGM = """
def ogm(grad, x, M, steps=5):
    y = x; th = 1.0
    for i in range(steps):
        yield y
        xn = y - grad(y)/M
        tn = (1 + ((4 if i < steps-1 else 8)*th*th + 1)**.5)/2
        y = xn + (th-1)/tn*(xn-x) + th/tn*(xn-y)
        x, th = xn, tn
    yield y
"""


@pytest.fixture
def check(tmp_path):
    def run(source, claim, on="convex", name="", **settings):
        (tmp_path / "mine.py").write_text(source)
        return api.check(claim, algorithm=f"{tmp_path / 'mine.py'}{name}", on=on, effort=0.05, **settings)

    return run


@pytest.mark.parametrize(("constant", "verdicts"), [(0.0619, ("holds", "proved")), (0.061, ("refuted",))])
def test_a_generator_that_ends_is_tested_at_its_last_iterate(check, constant, verdicts):
    """Kim and Fessler's bound is 1/(2 θ²), with θ = 2.8422 after two steps."""
    assert check(OGM, f"f[2] - pstar <= {constant} M norm(x[0] - xstar)^2", steps=2).verdict in verdicts


@pytest.mark.parametrize(
    ("parameters", "length", "settings", "falls"),
    [
        ("L", "1/L", {}, True),
        ("L=1.0", "1/L", {}, True),
        ("L=1.0", "1/L", {"L": "M/3"}, False),
        ("L=1.0", "0.2", {"L": 5}, True),
        ("L, mu", "2/(L + mu)", {}, True),
        ("t", "t", {"t": "2/(m + M)"}, True),
        ("t=0.1", "t", {"t": "2.1/M"}, False),
        ("M, t=None", "(t or 1/M)", {}, True),
        ("M, long=False", "(3 if long else 1)/M", {"long": "yes"}, False),
    ],
)
def test_parameters_are_facts_or_settings(check, parameters, length, settings, falls):
    assert check(DESCENT.format(parameters, length), FALLS, **settings).stands == falls


def test_a_method_may_be_handed_to_another_generator(check):
    source = DESCENT.format("t", "t") + "def long(grad, x, M):\n    yield from descend(grad, x, 3/M)\n"
    assert check(source, FALLS).verdict == "refuted"
    assert check(source, FALLS, name=":descend", t="1/M").stands


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("yield x\n    x = x - gard(x)", "line 3: NameError"),
        ("while True:\n        yield x\n        x = x - grad(x) * (1/m)", "line 4: ZeroDivisionError.*m = 0"),
        ("for k in range(9):\n        yield x\n        x = x - grad(x)/M/(k != 3 or None)", r"line 4.*after x\[3\]"),
        ("while True:\n        x = x - grad(x)/M\n    yield x", "line 2: this loop goes on"),
        ("for k in range(0):\n        yield x", "line 1: the generator ended before"),
        ("yield x\n    yield None", "line 3: it yielded None"),
    ],
)
def test_a_failure_is_an_error_with_its_line(check, body, words):
    with pytest.raises(InputError, match=words):
        check(f"def mine(grad, x, m, M):\n    {body}\n", FALLS)


def test_a_counterexample_replays_with_the_file(tutor):
    Path("mine.py").write_text(DESCENT.format("L=1.0, h=1", "h/L"))
    found = json.loads(tutor("check", FALLS, "--algorithm", "mine.py", "--set", "h=3", "--json")[1])
    words = shlex.split(found["counterexample"]["replay"])
    assert words[:3] == ["tutor", "step", "mine.py"]
    output = tutor("run", *words[2 : words.index("--check")], "--max-iter", 1, "--json")[1]
    first, second = map(json.loads, output.splitlines()[:2])
    assert second["f"] > first["f"]


def test_a_stored_file_runs_no_program_that_the_user_has_not_named(tutor):
    Path("mine.py").write_text("open('ran', 'w').close()\n" + DESCENT.format("M", "1/M"))
    Path("proof.toml").write_text('version = 1\nalgorithm = "mine.py"\nlines = ["norm(x[k]) >= 0 by algebra"]\n')
    status, _, errors = tutor("check", "proof.toml")
    assert status == 2 and "--algorithm mine.py" in errors and not Path("ran").exists()
    assert tutor("check", "proof.toml", "--algorithm", "mine.py")[1].startswith("proved")


@pytest.mark.parametrize("call", ["prox(v, 1/M)", "prox(v, step=1/M)", "prox(v, t=1/M)"])
def test_prox_goes_with_the_gradient_of_the_smooth_part(tmp_path, call):
    source = DESCENT.format("prox, L", "1/L") + f"        v, M = x, L\n        x = {call}\n"
    (tmp_path / "ista.py").write_text(source)
    problem = api.problem(minimize="(x - 3)^2 + (y - 0.2)^2/2 + abs(x) + abs(y)")
    assert api.run(str(tmp_path / "ista.py"), problem).x == pytest.approx([2.5, 0])
    with pytest.raises(InputError, match="it asks for prox, which needs a term"):
        api.check(FALLS, algorithm=tmp_path / "ista.py", on="convex")


@pytest.mark.parametrize(
    "rows",
    [
        ["-1 <= x <= 2", "0 <= y <= 1"],
        ["x + y = 2", "x >= 0", "y >= 0"],
        ["(x - 1)^2 + y^2 <= 4"],
        ["abs(x) + 2 abs(y) <= 3"],
        ["x + 2y <= 4", "3x + y <= 6", "x >= 0", "y >= 0"],
    ],
)
def test_a_vertex_minimises_the_linear_function(rows):
    problem = api.problem(minimize="x^2 + y^2", subject_to=rows)
    grid = np.stack(np.meshgrid(*[np.arange(-12, 13) / 4] * 2), axis=-1).reshape(-1, 2)
    feasible = np.array([x for x in grid if not problem.constraints.violations(x).any()])
    for d in np.random.default_rng(0).standard_normal((8, 2)):
        x = problem.vertex(d)
        assert problem.constraints.violations(x).max() < 1e-12 and d @ x <= (feasible @ d).min() + 1e-12


def test_an_unbounded_set_has_no_vertices():
    assert api.problem(minimize="x^2 + y^2", subject_to=["x >= 0", "y >= 0", "x - y <= 1"]).vertex is None


def test_the_generators_variables_are_sequences_that_the_stepper_can_watch(check):
    source = DESCENT.format("M", "1/M") + "        half = x / 2\n"
    assert check(source, "2 half[k] = x[k+1]").stands
    example = check(source, "2 half[k] = x[k]").counterexample
    assert replay(example).study.series("norm(2 half[k] - x[k])", [0])[0] > 0
