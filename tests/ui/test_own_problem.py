import asyncio
import threading

import numpy as np
from scipy.io import savemat

from tutor.debugger import own_problem
from tutor.ui.book.home import Home
from tutor.ui.book.own_problem import OwnProblem
from tutor.ui.stepper.screen import Stepper

LASSO = "min 1/2 norm(X w - y)^2 + lambda norm(w, 1)\nwhere X = [[1, 2], [3, 4], [5, 7]], y = [1, 2, 2], lambda = 0.5"
LAB = 'minimize = "1/2 x^T P x + q^T x"\nsubject_to = ["A x = b", "x >= 0"]\ndata = "lab.mat"\n'


async def write(user, text):
    user.screen.editor.text = text
    async with asyncio.timeout(60):
        while user.screen.is_behind:
            await asyncio.sleep(0.05)
    await user.settle()


async def choose(user, method):
    await user.press("tab")
    page = user.screen.page
    for _ in page.cards:
        if page.chosen is not None and page.cards[page.chosen].rows(80)[0][0][0].strip() == method:
            break
        await user.press("down")
    await user.press("enter")
    assert isinstance(user.screen, Stepper) and method in user.sees("header")


async def test_from_the_home_screen_to_the_stepper_and_back(using):
    async with using(Home()) as user:
        await user.press("down", "down", "enter")
        assert "as a homework sheet writes it" in user.sees()
        await user.press(*"q^2")
        await write(user, user.screen.editor.text)
        assert "minimize q²" in user.sees()
        await write(user, LASSO)
        assert "over w ∈ R²" in user.sees() and "In epigraph form." in user.sees() and " cg " not in user.sees()
        await choose(user, "proximal-gradient")
        assert "(Here A is your X; b is your y; τ is your λ.)" in user.sees("explanation").replace("x is your w; ", "")
        await user.press("q")
        assert user.screen.editor.text == LASSO
        await user.press("tab", "!", "escape")
        assert isinstance(user.screen, Home)
    async with using(OwnProblem()) as user:
        assert user.screen.editor.text.replace("!", "") == LASSO != user.screen.editor.text


async def test_the_text_outlives_an_interrupt(using):
    async with using(OwnProblem()) as user:
        user.screen.editor.text = "x^4"
        await user.pilot.press("ctrl+c")
    async with using(OwnProblem()) as user:
        assert "minimize x⁴" in user.sees()


async def test_a_fault_has_its_caret_and_is_no_markup(using):
    async with using(OwnProblem()) as user:
        await write(user, "min x^2 + [/bold]")
        text, caret = user.screen.page.text.rstrip().splitlines()[-2:]
        assert "[/bold]" in text and text[caret.index("^")] == "/" and "Methods" not in user.sees()


async def test_typing_goes_on_while_the_data_are_read(using, monkeypatch):
    begun, release, understand = threading.Event(), threading.Event(), own_problem.understand
    monkeypatch.setattr(own_problem, "understand", lambda text: (begun.set(), release.wait(30), understand(text))[2])
    async with using(OwnProblem()) as user:
        await user.pilot.press(*"x^2")
        await asyncio.to_thread(begun.wait, 30)
        await user.pilot.press(*"+y^2")
        assert user.screen.editor.text == "x^2+y^2" and "working" in user.screen.header.text
        release.set()
        await write(user, "x^2+y^2")
        assert "minimize x² + y²" in user.sees()


async def test_watches_starts_and_data_go_by_the_users_names(using):
    async with using(OwnProblem(), (140, 60)) as user:  # tall enough for the State pane
        await write(user, LASSO)
        await choose(user, "primal-dual")
        assert "w = (0, 0)" in user.sees("state") and "added t₁, t₂ = " in user.sees("state")
        await user.ask("w", "norm(X w - y)")
        assert "‖X w − y‖ = 3 " in user.sees("theorems")
        await user.ask("s", "w = [1, 0]")
        assert "w = (1, 0)" in user.sees("vitals") and "= 3.1622777" in user.sees("theorems")
        await user.ask("c", "proximal-gradient")
        assert "proximal-gradient k = 0 f = 5.5" in user.sees("theorems")
        await user.ask("s", "let y = [1, 3, 1]")
        assert "‖X w − y‖ = 4 " in user.sees("theorems") and not user.screen.session.debugger.others
        await user.ask("p", "min norm(W - B, fro)^2 s.t. W >= 0 where B = [1 -2; 3 4] from W = [[5, 6], [7, 8]]")
        assert "W = [5 6] [7 8]" in user.sees("state")


async def test_the_lab_of_chapter_10(using, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(10)
    F, A = rng.standard_normal((200, 200)), rng.standard_normal((50, 200))
    savemat("lab.mat", {"P": F.T @ F / 200, "q": rng.standard_normal(200), "A": A, "b": A @ rng.uniform(0.5, 1, 200)})
    (tmp_path / "lab.toml").write_text(LAB)
    async with using(OwnProblem()) as user:
        await write(user, "lab.toml")
        assert "over x ∈ R²⁰⁰" in user.sees() and "a convex quadratic program" in user.sees()
        await choose(user, "barrier")
        await user.press("right", "right", "right", "down", "end")
        assert "converged" in user.sees("header") and "The entries of x" in user.sees("main")
        await user.ask("w", "max(abs(A x - b)) < 1e-8")
        assert "< 1e-8; first broken at k = 0" in user.sees("summary")
        await user.press("P")
        assert "subject to A x = b, x ≥ 0" in user.sees("main") and "book's letters" not in user.sees("main")
