"""The book, a report and a notebook's player, in a real browser."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import tutor as package
from tutor.course.exercises import find_exercise
from tutor.grading.kinds import task_of
from tutor.web.cards import card
from tutor.web.prose import Prose

CHAPTER = """# Mine

See [](#linear-rate), and chapter 14 again. <img src=x onerror=alert(1)>

[Theorem: mine](entries.toml#mine)

[Experiment: one step](entries.toml#one-step)

[Figure: two sliders](entries.toml#two-sliders)

[Figure: the path](entries.toml#along-t)

## Exercises
"""
ENTRIES = """version = 1
[[theorem]]
name = "mine"
title = "Descent </script>"
claim = "f[k+1] <= f[k]"
algorithm = "gradient-descent"
on = "convex"

[[experiment]]
name = "one-step"
title = "One step"
algorithm = "gradient-descent"
problem = "zigzag"
set = { step = "exact" }
max_iter = 12
at = "k = 1"
question = "What is f[2]/f[1]?"
answer = "f[2]/f[1]"
reveal = "It is {f[2]/f[1]}."

[[figure]]
name = "two-sliders"
title = "Momentum"
caption = 'The heavy ball with $\\beta$.'
algorithm = "heavy-ball"
problem = "zigzag"
max_iter = 2
set = { step = "0.01", beta = "0" }
sliders = { step = ["0.005", "0.01"], beta = ["0", "0.5", "0.9"] }

[[figure]]
name = "along-t"
title = "The central path"
caption = "As t grows."
algorithm = "barrier"
problem = "pentagon"
set = { t0 = "1", mu = "2" }
max_iter = 4
along = "t = {t}"
"""


def points_of(path):
    return np.array(re.findall(r"-?[\d.]+", path.get_attribute("d")), dtype=float).reshape(-1, 2)


def test_the_book(tutor, browsing):
    folder = Path("course/chapters/14-mine")
    folder.mkdir(parents=True)
    (folder / "chapter.md").write_text(CHAPTER, "utf-8")
    (folder / "entries.toml").write_text(ENTRIES, "utf-8")
    assert tutor("--course", "course", "export", "site", "--chapter", "mine")[0] == 0
    for file in Path("site").glob("*.html"):
        for target, name in re.findall(r'(?:href|src)="(?!data:)([^"#]*)#?([^"]*)"', file.read_text("utf-8")):
            text = (Path("site", target) if target else file).read_text("utf-8")
            assert not name or f'id="{name}"' in text, (file.name, target, name)

    with browsing(Path("site/index.html")) as page:
        page.keyboard.press("/")
        page.keyboard.type("heavy ball with")
        page.locator("#results a", has_text="Figure 14.1").click()
        expect(page).to_have_url(re.compile("14-mine.html#figure-two-sliders$"))
        assert page.evaluate("document.fonts.ready.then(fonts => [...fonts].map(font => font.status))") == ["loaded"]
        expect(page.locator("#theorem-mine")).to_contain_text("Theorem 14.1. Descent </script>")
        expect(page.locator("#theorem-mine pre")).to_be_hidden()
        assert not page.locator("main img").count()

        # From (1, 100) with α = 0.01: x₂ = (−β, 98.01 − β), and with α = 0.005 and β = 0 it is (1/4, 99.0025).
        figure = page.locator("#figure-two-sliders")
        step, beta = figure.locator("input").all()
        expect(figure).to_contain_text(f"f = {98.01**2 / 2:.4g}")
        beta.press("ArrowRight")
        expect(figure).to_contain_text("β = 0.5")
        expect(figure).to_contain_text(f"f = {50 * 0.5**2 + 97.51**2 / 2:.4g}")
        beta.press("Home")
        step.press("Home")
        expect(figure).to_contain_text(f"f = {50 / 16 + 99.0025**2 / 2:.4g}")

        page.locator("#figure-along-t input").press("End")
        expect(page.locator("#figure-along-t .setting")).to_have_text("t = 8")

        player = page.locator("#experiment-one-step .player")
        expect(player.locator("output")).to_contain_text("k = 1")
        expect(player.locator(".lit")).to_contain_text("yield Iterate")
        expect(player.locator(".working")).to_be_hidden()
        player.press("ArrowRight")
        expect(player.locator(".working")).to_be_visible()
        # To scale, successive exact steps are at right angles on the screen too.
        steps = np.diff(points_of(player.locator(".ahead path")), axis=0)
        cosines = (steps[1:] * steps[:-1]).sum(axis=1) / np.linalg.norm(steps[1:], axis=1) ** 2
        assert len(steps) == 12 and abs(cosines).max() < 0.05


def test_a_report_and_a_notebook_have_the_same_player(tutor, browsing):
    assert tutor("report", "active-set", "nearest-point", "-o", "run.html")[0] == 0
    hostile = Path("a&amp;'b.toml")
    hostile.write_text('minimize = "x^2 + 3y^2"\nstart = [3, 1]', "utf-8")
    Path("notebook.html").write_text(package.run("newton", hostile)._repr_html_(), "utf-8-sig")

    with browsing(Path("run.html")) as page:
        place, lit = page.locator(".player output"), page.locator(".code .lit")
        expect(place).to_contain_text("k = 0 · step 1 of")
        page.keyboard.press("ArrowRight")
        expect(lit).to_contain_text("yield Subproblem")
        expect(page.locator(".working mtable").last).to_be_visible()
        page.get_by_label("Step back").click()
        expect(lit).to_contain_text("yield WorkingPoint")
        page.get_by_label("Play or pause").click()
        expect(place).not_to_contain_text("step 1 of")
        page.get_by_label("Step", exact=True).press("End")
        expect(place).to_contain_text("k = 5")
        expect(page.locator(".explanation")).to_contain_text("converged")
        assert "1710" in "".join(page.locator(".working").inner_text().split())  # y = 17/10, stacked

        page.goto(Path("notebook.html").resolve().as_uri())
        frame = page.frame_locator("iframe")
        expect(frame.locator("strong").first).to_contain_text("newton on a&amp;'b")
        frame.locator(".player").press("End")
        expect(frame.locator("output")).to_contain_text("k = 1")


@pytest.mark.parametrize("name", ["gradient-bound-proof", "exact-step"])
def test_an_exercise_on_the_page_has_all_that_the_program_shows(name):
    task = task_of(find_exercise(name))
    text = unescape(card(task.exercise, Prose([])))
    assert all(line in text for line in (*task.given(), *task.starter.splitlines(), task.how))
