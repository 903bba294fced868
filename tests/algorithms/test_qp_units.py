"""The methods for an LP or a QP, on problems in other units and with a far origin."""

import re

import numpy as np
import pytest

import tutor

# The unit and the origin of each unknown, the factor of f, and its constant.
UNITS = [
    ((1e5, 1e-8), (1e8, 0), 1e-4, 0),
    ((1e-7, 1e-7), (1e5, 1e5), 1, 0),
    ((1, 1), (1e11, -1e11), 1e6, 0),
    ((1e11, 1e11), (0, 0), 1e-10, 1e4),
]
POLYGON = ["-1 <= u", "u <= 2", "-1 <= v", "v <= 3", "1e9 (u + v) <= 4e9"]


def solved(method, objective, rows, units):
    (a, b), (p, q), factor, constant = units

    def moved(formula):
        return re.sub(r"\bv\b", f"((y - ({q}))/{b})", re.sub(r"\bu\b", f"((x - ({p}))/{a})", formula))

    keys = {"minimize": f"{factor} ({moved(objective)}) + {constant}", "subject_to": list(map(moved, rows))}
    run = tutor.run(method, tutor.problem(**keys))
    assert run.status == "converged", run.reason
    return run, (run.x - (p, q)) / (a, b)


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("method", "objective", "solution"),
    [
        ("alm-dual-lp", "-u - 2 v", (1, 3)),
        ("active-set", "(u - 2)^2 + (v - 3)^2", (1.5, 2.5)),
        ("sca", "-u v - 2 u - 3 v", (1.5, 2.5)),  # f rises with neither unknown, and is u² − 3u − 12 on the last row
        ("branch-and-bound", "-u^2 - v^2 + u/2", (-1, 3)),  # its values at the other corners are above −9.6
    ],
)
def test_the_solution_does_not_depend_on_the_units(method, objective, solution, units):
    assert solved(method, objective, POLYGON, units)[1] == pytest.approx(np.array(solution), abs=2e-3)


@pytest.mark.parametrize("factor", [1e-12, 1])
def test_loose_bounds_do_not_hide_the_global_minimum(factor):
    # Its local minima on the axes are −1 at (1, 0), and −1.21 at (0, 1.1).
    rows = ["0 <= u", "0 <= v", "u <= 1e5", "v <= 1e5"]
    run, point = solved("branch-and-bound", "u^2 - 2 u + v^2 - 2.2 v + 5 u v", rows, ((1, 1), (0, 0), factor, 0))
    assert point == pytest.approx([0, 1.1], abs=1e-6)
    assert "the global minimum" in run.reason


def test_a_rescaled_standard_form_is_announced_and_keeps_the_users_multipliers():
    run, _ = solved("alm-dual-lp", "-u - 2 v", POLYGON, ((1, 1), (0, 0), 1, 0))
    assert run.multipliers * [1, 1, 1, 1, 1e9] == pytest.approx([0, 0, 0, 1, 1], abs=1e-6)
    assert any("power of 2" in note for note in run._study.run.notes)
