import csv
import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

RATE = "f[k+1] - pstar <= ({}) (f[k] - pstar)"
EXACT = ("--algorithm", "gradient-descent", "--set", "step=exact", "--on", "strongly-convex", "--effort", "0.1")
TUTOR = [sys.executable, "-m", "tutor"]


def strict(line):
    return json.loads(line, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_json_lines_lead_from_each_x_to_the_next(tutor):
    status, output, _ = tutor("run", "gradient-descent", "zigzag", "--set", "step=exact", "--json")
    first, second, *_, last = map(strict, output.splitlines())
    assert (status, first["k"], first["f"], first["gap"], first["active"]) == (0, 0, 5050, None, None)
    assert first["step"] == pytest.approx(2 / 101)
    assert second["x"] == pytest.approx([x + first["step"] * d for x, d in zip(first["x"], first["direction"])])
    assert (last["status"], last["iterations"]) == ("converged", 1169)


def test_a_run_that_overflows_ends_with_status_1_and_strict_json(tutor):
    status, output, _ = tutor("run", "gradient-descent", "zigzag", "--set", "step=1", "--json")
    assert status == 1 and list(map(strict, output.splitlines()))[-1]["status"] == "diverged"


def test_one_rate_is_proved_and_the_other_is_refuted_with_a_replay(tutor):
    status, output, _ = tutor("check", RATE.format("1 - m/M"), *EXACT, "--json")
    assert (status, strict(output)["verdict"]) == (0, "proved") and "0.6694, not 0.9" in output
    status, output, _ = tutor("check", RATE.format("m/M"), *EXACT, "--json")
    found = strict(output)
    assert (status, found["verdict"]) == (1, "refuted")
    replay = shlex.split(found["counterexample"]["replay"])
    assert "needs a terminal" in tutor(*replay[1:])[2]
    first, second = list(map(strict, tutor("run", *replay[2:-2], "--json")[1].splitlines()))[:2]
    problem = found["counterexample"]["problem"]
    assert second["f"] > problem["m"] / problem["M"] * first["f"]


@pytest.mark.parametrize(
    ("claim", "assume", "verdict"),
    [
        ("1 - m/M = (M - m)/M", "0 < m <= M", "proved"),
        ("1 - m/M > 0", "0 < m <= M", "refuted"),
        ("1e-30 x = 2e-30 x", "x > 0", "refuted"),
        ("sqrt(x^2 + 1) - x = 1/(sqrt(x^2 + 1) + x)", "x > 0", "proved"),
        ("x > 0", "x^2 < 0", "undecided"),
    ],
)
def test_verdicts_on_plain_mathematics(tutor, claim, assume, verdict):
    assert strict(tutor("check", claim, "--assume", assume, "--effort", "0.1", "--json")[1])["verdict"] == verdict


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("run gradient-decent", "Did you mean 'gradient-descent'"),
        ("run newton --minimize 'x^^2'", "^"),
        ("run newton --minimize 'ln(x)' --start -1", "undefined"),
        ("run newton --minimize 'x^2 + y^2' --start 1,2,3", "2"),
        ("run gradient-descent --set beta=2", "0 < β < 1"),
        ("run cg rosenbrock", "These fit"),
        ("run newton --tol abc", "--tol"),
        ("step newton", "needs a terminal"),
        ("", "needs a terminal"),
        ("read 99", "no chapter"),
        ("report newton -o a.docx", ".html"),
        ("list things", "Choose from"),
        ("exercise show nothing-such", "no exercise"),
        ("grade nowhere", "no such folder"),
        ("check missing.toml", "cannot be read"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tutor, line, said):
    status, output, errors = tutor(*shlex.split(line))
    assert (status, output) == (2, "") and errors.startswith("tutor: ") and said in errors


@pytest.mark.parametrize("what", ["algorithms", "problems", "theorems", "exercises", "chapters"])
def test_lists_as_json(tutor, what):
    entries = strict(tutor("list", what, "--json")[1])
    assert len(entries) >= 13 and all(entry["name"] and entry["chapter"] for entry in entries)


def test_help_and_lists_import_nothing_heavy():
    lines = [["--help"], *(["list", what] for what in ("algorithms", "problems", "theorems", "exercises", "chapters"))]
    code = f"import sys; from tutor.cli import execute; [execute(line) for line in {lines}]\n"
    code += "sys.exit(sorted({'scipy', 'sympy', 'matplotlib'} & sys.modules.keys()) or 0)"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, env=os.environ | {"PYTHONUTF8": "1"})
    assert found.returncode == 0, found.stderr


def test_reports(tutor):
    Path("<b>.toml").write_text('minimize = "(x - 1)^2 + y^2"\nsubject_to = ["x + y >= 2"]')
    for suffix in ("png", "csv", "html"):
        assert tutor("report", "active-set", "<b>.toml", "-o", f"out.{suffix}")[0] == 0
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    *_, last = csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert [float(last[key]) for key in "xyf"] == pytest.approx([1.5, 0.5, 0.5])
    page = Path("out.html").read_text("utf-8")
    assert "<b>" not in page and "http" not in page
    assert "<td>x + y &gt;= 2</td><td>1</td>" in page.replace("≥", "&gt;=") and "<td>p*</td><td>0.5</td>" in page


def test_compare_counts_the_steps(tutor):
    output = tutor("compare", "heavy-ball", "gradient-descent:step=2/101", "--on", "zigzag", "--json")[1]
    assert [run["iterations"] for run in strict(output)] == [143, 1169]


def test_an_own_generator_is_judged_like_any_other(tutor):
    Path("mine.py").write_text(
        "def mine(grad, x, t=0.25):\n    while True:\n        yield x\n        x = x - t * grad(x)\n"
    )
    assert tutor("run", "mine.py", "--minimize", "x^2", "--start", "1")[0] == 0
    assert tutor("run", "mine.py", "--minimize", "x^2", "--start", "1", "--set", "t=1")[0] == 1


def test_a_trace_plays_back_as_it_was_recorded(tutor):
    tutor("report", "active-set", "-o", "run.trace")
    assert tutor("run", "run.trace", "--json")[1] == tutor("run", "active-set", "--json")[1]
    Path("run.trace").write_bytes(Path("run.trace").read_bytes()[:500])
    assert "cut off" in tutor("run", "run.trace")[2]


@pytest.mark.skipif(sys.platform == "win32", reason="pipes and signals differ there")
@pytest.mark.parametrize("ending", ["pipe", "interrupt"])
def test_a_closed_pipe_and_ctrl_c_end_cleanly(ending):
    command = [*TUTOR, "run", "gradient-descent", "zigzag", "--set", "step=1e-7", "--max-iter", "300000", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=hear_interrupts
    ) as process:
        process.stdout.readline()
        process.stdout.close() if ending == "pipe" else (process.send_signal(signal.SIGINT), process.stdout.read())
        assert process.stderr.read().strip() == b""
    assert process.returncode == (1 if ending == "pipe" else 130)


def hear_interrupts():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_locale_that_is_not_utf8():
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    found = subprocess.run(
        [*TUTOR, "run", "cg", "--minimize", "x² − x"], capture_output=True, env=os.environ | ascii_only
    )
    assert (found.returncode, found.stderr) == (0, b"") and b"x = 0.5" in found.stdout


def test_nothing_posix_only_is_needed_to_start():
    code = "import sys; sys.modules.update(resource=None, pwd=None, grp=None); from tutor.cli import execute\n"
    code += "sys.exit(execute(['exercise', 'answer', 'where-convex', '[-4, 4]']))"
    assert subprocess.run([sys.executable, "-X", "utf8", "-c", code], capture_output=True).returncode == 0
