"""Each method's generator is the box of its chapter, and the Code pane can show it."""

from pathlib import Path

import pytest

from tutor import algorithms
from tutor.course.entries import Staged
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.ui.stepper.panes import code_rows
from tutor.ui.stepper.screen import Stepper

WIDTH, HEIGHT = 62, 20  # of the Code pane at 140x40
CHAPTERS = "\n".join(path.read_text("utf-8") for path in (Path(__file__).parents[2] / "chapters").glob("*/chapter.md"))


@pytest.mark.parametrize("name", algorithms.names())
def test_the_book_has_one_box_for_the_method(name):
    assert CHAPTERS.count(f"**Algorithm (`{name}`).**") == 1


@pytest.mark.parametrize("name", algorithms.names())
def test_no_generator_of_the_example_wraps_or_scrolls(name):
    trace = Study.staged(Staged(algorithm=name)).run.trace
    trace.finish()
    for frame in {frame._replace(line=0) for record in trace.records for frame in record.frames}:
        rows = code_rows([frame], WIDTH, 1000)
        assert len(rows) == len(code_rows([frame], 1000, 1000)) <= HEIGHT, frame.routine


@pytest.mark.parametrize("name", ["branch-and-bound", "augmented-lagrangian", "barrier"])
def test_a_box_inside_another_is_never_cut(name):
    trace = Study.staged(Staged(algorithm=name)).run.trace
    for frames in {record.frames for record in trace}:
        rows, own = code_rows(frames, WIDTH, HEIGHT), code_rows(frames[-1:], WIDTH, 1000)
        assert len(rows) <= HEIGHT and rows[-len(own) :] == own


async def test_the_pane_grows_to_hold_the_longest_box(using):
    async with using(Stepper(Debugger(Study.staged(Staged(algorithm="primal-dual")))), (140, 40)) as user:
        assert tuple(user.screen.panes["code"].size) == (WIDTH, HEIGHT)
        assert user.sees("code").startswith("def primal_dual(") and user.sees("code").endswith("z = z + alpha * d")
