"""A result that is not the last iterate's says whose it is."""

import json

import pytest

import tutor
from tutor.cli import execute

# With a step of 1, x goes 0.25, −0.75, 0.25, −0.75.
KINK = ["--minimize", "abs(x)", "--start", "0.25", "--set", "step=1", "--max-iter", "3"]


def test_the_last_iterate_needs_no_remark():
    run = tutor.run("newton", tutor.problem(minimize="(x - 1)^2"))
    assert (run.reported, run.iterate) == ("last", run.iterations)
    assert "reported" not in run.reason


def test_the_best_iterate_is_named_in_json_and_in_text(capsys):
    execute(["run", "subgradient", *KINK, "--json"])
    *rows, final = map(json.loads, capsys.readouterr().out.splitlines())
    assert (final["reported"], final["iterate"], final["iterations"]) == ("best", 2, 3)
    assert (final["x"], final["f"]) == (rows[2]["x"], rows[2]["f"]) == ([0.25], 0.25)
    for command in (["run", "subgradient"], ["compare", "subgradient", "gradient-descent"]):
        execute([*command, *KINK])
        assert "those of the best iterate (k = 2)" in capsys.readouterr().out


def test_the_last_finite_iterate_is_named_on_the_page(tmp_path):
    run = tutor.run("gradient-descent", tutor.problem(minimize="x - ln(x)", start=[2]), step=10)  # to x = −3
    assert (run.reported, run.iterate, run.iterations) == ("last finite", 0, 1)
    assert run.x == pytest.approx([2])
    run.save(page := tmp_path / "run.html")
    assert "f at the last finite iterate (k = 0)" in page.read_text(encoding="utf-8")


def test_a_run_with_no_iterate_reports_its_start():
    run = tutor.run("active-set", tutor.problem(minimize="x", subject_to=["x >= 1", "x <= 0"], start=[5]))
    assert (run.status, run.reported, run.iterate, run.f) == ("infeasible", "start", None, 5)
    assert run.reason.endswith("those of the start.")
