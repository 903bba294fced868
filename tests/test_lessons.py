"""What the chapters say about runs is computed again here."""

import re
from decimal import Decimal
from itertools import product

import numpy as np
import pytest

from tutor import algorithms
from tutor.course.catalogue import course
from tutor.course.entries import Experiment, Figure, Lesson, Quoted, Staged
from tutor.course.numbering import NUMBERED
from tutor.debugger.experiments import Setup, runs_of
from tutor.debugger.explain import from_lesson
from tutor.debugger.moment import Moment
from tutor.debugger.readouts import tally
from tutor.debugger.study import Study
from tutor.debugger.working import working_of
from tutor.debugger.working.sheet import text_rows
from tutor.figures.of_a_run import pictures_of
from tutor.language import evaluate, parse

CHAPTERS = [pytest.param(chapter, id=chapter.name) for chapter in course().chapters]
SECTIONS = ["question", "example", "fails", "exercises", "read on"]


def entries(kind):
    return [
        pytest.param(entry, id=f"{entry.chapter:02}-{getattr(entry, 'name', i)}")
        for i, entry in enumerate(course().all(kind))
    ]


def test_every_algorithm_has_one_lesson():
    assert sorted(lesson.name for lesson in course().all(Lesson)) == sorted(algorithms.names())


def test_names_are_unique():
    names = [entry.name for kind in NUMBERED for entry in course().all(kind)]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("lesson", entries(Lesson))
def test_every_step_is_explained_and_no_monitor_breaks(lesson):
    assert lesson.failure
    for problem in (lesson.example, lesson.failure):
        study = Study.staged(Staged(algorithm=lesson.name, problem=problem, max_iter=60))
        trace = study.run.trace
        trace.finish()
        positions = sorted({*range(len(trace.records))[:60], *range(len(trace.records))[-10:]})
        texts = [from_lesson(Moment(study, position)) for position in positions]
        assert None not in texts, (problem, trace.records[positions[texts.index(None)]].step)
        for theorem, monitor in study.monitors:
            found = tally(theorem, monitor, len(trace.rows) - 1)
            shows_rounding = problem == lesson.failure and theorem.title.endswith("but for rounding")
            assert found.state != "broken" or shows_rounding, (problem, theorem.name, found.detail)


@pytest.mark.parametrize("lesson", entries(Lesson))
def test_the_working_gives_the_numbers_of_the_run(lesson):
    for problem in (lesson.example, lesson.failure):
        study = Study.staged(Staged(algorithm=lesson.name, problem=problem, max_iter=60))
        trace = study.run.trace
        trace.finish()
        positions = sorted(
            {*range(len(trace.records))[: 40 if problem == lesson.example else 16], len(trace.records) - 1}
        )
        lines = [(position, line) for position in positions for line in working_of(study).at(position)]
        assert not [(problem, trace.records[position].step, line) for position, line in lines if line.differs]
        assert not any("\\" in row for _, line in lines for row, _ in text_rows(line, 76))
        # A formula, the same with its numbers, and its value.
        assert problem == lesson.failure or sum(len(line.pieces) >= 3 for _, line in lines) >= 3


@pytest.mark.parametrize("figure", entries(Figure))
def test_a_figure_can_be_drawn_at_the_ends_of_its_sliders(figure):
    for values in product(*((choices[0], choices[-1]) for choices in figure.sliders.values())):
        study, *others = runs_of(figure, dict(zip(figure.sliders, values)))
        assert len(pictures_of(study, figure.pictures, others=others)) == len(figure.pictures) > 0


@pytest.mark.parametrize("lesson", entries(Lesson))
def test_the_teaching_example_converges(lesson):
    assert Study.staged(Staged(algorithm=lesson.name)).run.trace.finish().status == "converged"


@pytest.mark.parametrize("experiment", entries(Experiment))
def test_an_experiment_accepts_its_answer_and_no_other(experiment):
    setup = Setup(experiment)
    assert "{" not in setup.question.replace("{}", "") or "{{" in experiment.question
    assert setup.reveal
    if setup.is_yes_or_no:
        assert setup.judge("yes") is bool(setup.answer) and setup.judge("no") is not bool(setup.answer)
    else:
        answer = np.atleast_1d(setup.answer).astype(float)
        assert setup.judge(str(answer.tolist()))
        assert not setup.judge(str((1.5 * answer + np.where(answer < 0, -1, 1)).tolist()))


@pytest.mark.parametrize("quoted", entries(Quoted))
def test_quoted_figures_are_right_to_the_digits_shown(quoted):
    text = plain_figures(with_captions(course().chapter(quoted.chapter)))
    if quoted.algorithm:
        study = Study.staged(quoted)
        study.run.trace.finish()
        last = Moment(study, len(study.run.trace.records) - 1)

        def value(formula):
            return last.value(re.sub(r"\biterations\b", str(len(study.run.trace.rows) - 1), formula))
    else:

        def value(formula):
            return evaluate(parse(formula), {})

    for shown, formula in quoted.figures.items():
        figure = Decimal(plain_figures(shown))
        half_a_digit = 0.5000001 * 10.0 ** figure.as_tuple().exponent
        assert abs(float(value(formula)) - float(figure)) <= half_a_digit, (shown, formula)
        assert plain_figures(shown).lstrip("-").partition("e")[0] in text, f"{shown} is not in the chapter"


def with_captions(chapter):
    return "\n".join([*(entry.caption for entry in chapter.all(Experiment) + chapter.all(Figure)), chapter.text])


def plain_figures(text):
    return re.sub(r"(?<=\d)(\\,|\{,\}|[\u00a0\u202f])(?=\d{3})", "", text).replace("−", "-")


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_no_long_figure_is_quoted_untested(chapter):
    listed = {plain_figures(shown).lstrip("-").partition("e")[0] for q in chapter.all(Quoted) for shown in q.figures}
    prose = re.sub(r"```.*?```", "", plain_figures(with_captions(chapter)).rpartition("\n## ")[0], flags=re.S)
    figures = re.findall(r"(?<![\w.])\d+(?:\.\d+)?", prose)
    long = {figure for figure in figures if len(figure.replace(".", "").strip("0")) >= 4}
    assert not {figure for figure in long - listed if not re.fullmatch(r"(18|19|20)\d\d", figure)}


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_has_its_parts_in_order_and_shows_all_its_entries(chapter):
    headings = iter(re.findall(r"^## (.*)", chapter.text.lower(), flags=re.M))
    assert all(any(word in heading for heading in headings) for word in SECTIONS)
    assert len(chapter.all(Experiment)) >= 3
    linked = set(re.findall(r"\.toml#([\w-]+)\)", chapter.text))
    assert linked == {entry.name for kind in NUMBERED for entry in chapter.all(kind)}


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_every_chapter_folder_has_the_same_files(chapter):
    names = ["chapter.md", "experiments.toml", "explanations.toml", "methods.toml", "theorems.toml", "working.toml"]
    assert sorted(path.name for path in chapter.folder.iterdir()) == names
