import numpy as np
import pytest

from tutor.course.entries import Staged
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.ui.stepper.screen import Stepper

SIZES = [(80, 24), (140, 40)]


def stepper(algorithm="gradient-descent", problem="zigzag", **settings):
    return Stepper(Debugger(Study.staged(Staged(algorithm=algorithm, problem=problem, set=settings))))


@pytest.mark.parametrize("size", SIZES)
async def test_zigzag_shows_its_ratio_against_the_bound_forwards_and_backwards(using, size):
    async with using(stepper(step="exact"), size) as user:
        assert "k = 0 f = 5050" in user.sees("vitals")
        await user.press("right", "right")
        assert "k = 1" in user.sees("vitals") and "ratio 0.960788 ≤ 0.99" in user.sees()
        await user.press("left")
        assert "k = 0" in user.sees("vitals") and "ratio 0.960788 ≤ 0.99" in user.sees()
        await user.press("end")
        assert "k = 1169" in user.sees("vitals") and "converged" in user.sees("header")
        await user.press("home", "q")
    assert user.app.return_value == 0


async def test_into_the_line_search_and_out(using):
    async with using(stepper(), (140, 40)) as user:
        await user.press("down")
        assert all(figure in user.sees("explanation") for figure in ("490 050", "3050"))
        assert "▶ yield Reject" in user.sees("code") and "backtrack" in user.sees("header")
        await user.press("up")
        assert user.screen.session.debugger.record.step.alpha == 1 / 32


async def test_a_theorem_says_which_hypothesis_fails(using):
    async with using(stepper(problem="rosenbrock")) as user:
        await user.press("right", "6")
        assert "does not apply: f is not convex" in user.sees("main")


async def test_go_watch_until_and_a_typing_mistake(using):
    async with using(stepper(step="exact")) as user:
        await user.ask("g", "7")
        assert "k = 7" in user.sees("vitals")
        await user.ask("u", "f[k] < 1000")
        assert f"k = {int(np.ceil(np.log(1000 / 5050) / np.log((99 / 101) ** 2)))} " in user.sees("vitals")
        await user.ask("w", "f[k+1] <= ")
        assert "^" in user.sees("explanation") and user.screen.focused.value == "f[k+1] <= "
        await user.enter("f[k+1] <= 0.9 f[k]")
        assert "✗ f[k+1] ≤ 0.9f[k]" in user.sees("summary")


async def test_what_if_keeps_the_old_run_in_view(using):
    async with using(stepper(), (140, 40)) as user:
        debugger = user.screen.session.debugger
        await user.ask("s", "step=1/M")
        await user.press("right", "right")
        assert debugger.trace.rows[1]["x"] == pytest.approx([0, 99]) and len(debugger.others) == 1
        await user.pilot.click("#main", offset=(45, 8))
        await user.settle()
        assert "new start" in user.sees("header") and debugger.study.run.problem.x0[1] != 100
        await user.ask("p", "x^2 + 3y^2 from 1, 1")
        assert "f = 4" in user.sees("vitals")
        await user.ask("c", "heavy-ball")
        assert "heavy-ball" in user.sees("theorems")


async def test_taking_the_wheel(using):
    async with using(stepper(step="exact")) as user:
        await user.ask("t", "0.01")
        assert "You chose α = 0.01, where the method would have chosen α = 0.019802" in user.sees("explanation")
        await user.press("right")
        assert "x = (0, 99)" in user.sees("vitals")
    async with using(stepper("active-set", "nearest-point")) as user:
        await user.press("t")
        assert "the method drops" in user.sees("explanation")


async def test_inspecting_a_large_matrix(using):
    async with using(stepper("kkt", "lab-equality-qp")) as user:
        await user.ask("i", "P")
        assert len(user.screen.page.rows) == 201
        await user.press("escape")
        await user.ask("a", "x3, x200")
        assert "x₂₀₀" in user.sees("main")


async def test_a_saved_trace_opens_again(using, tmp_path):
    async with using(stepper("barrier", "pentagon")) as user:
        first = user.screen.session.debugger.trace
        await user.ask("S", str(tmp_path / "run.trace"))
        await user.ask("o", str(tmp_path / "run.trace"))
        again = user.screen.session.debugger.trace
        assert again is not first and len(again.records) == len(first.records)
        assert again.outcome.status == "converged"


async def test_resizing_themes_zoom_and_help(using):
    async with using(stepper()) as user:
        before = user.sees("main")
        await user.press("plus", "l")
        assert user.sees("main") != before
        await user.press("0", "d")
        assert user.sees("main") == before and not user.app.current_theme.dark
        await user.pilot.resize_terminal(140, 40)
        await user.settle()
        assert "def gradient_descent" in user.sees("code")
        await user.pilot.resize_terminal(30, 8)
        await user.press("right", "question_mark")
        assert "play and pause" in user.sees()


@pytest.mark.parametrize("size", SIZES)
async def test_one_key_shows_the_working_and_one_enlarges_it(using, size):
    async with using(stepper(step="exact"), size) as user:
        await user.press("right", "W")
        assert "(−99/101, 9900/101)" in user.sees("main")
        before = user.screen.panes["main"].size
        await user.press("z")
        assert tuple(user.screen.panes["main"].size) == (size[0] - 2, size[1] - 4)
        await user.press("g")
        assert user.screen.panes["explanation"].display and "number of an iteration" in user.sees("explanation")
        await user.press("escape", "z")
        assert user.screen.panes["main"].size == before


async def test_at_the_least_size_the_region_fills_its_plot_and_no_tab_is_cut(using, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with using(stepper("active-set", "nearest-point")) as user:
        assert all(
            name in user.sees("tabs") for name in ("Ratio test", "Multipliers", "Theorems", "Problem", "Working")
        )
        shaded = [i for row in user.screen.panes["main"].text.splitlines()[1:] for i, c in enumerate(row) if c == "░"]
        assert max(shaded) - min(shaded) > 45
        await user.pilot.click("#tabs", offset=(14, 1))
        await user.settle()
        assert user.screen.painting.titles["main"] == "State"
