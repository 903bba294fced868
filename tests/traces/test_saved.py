"""Saved traces. Those in released/ were written by the first release, in version 1, and must never be written again."""

import gzip
import json
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest

from tutor import algorithms
from tutor.algorithms import Algorithm, Launch, former_names
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.saved import open_trace, save_trace, source_of
from tutor.algorithms.core.step_kinds import Kind, present_routine, step_class
from tutor.algorithms.parts.line_search import Reject, Trial
from tutor.course.catalogue import course
from tutor.course.entries import Explanation, Staged
from tutor.debugger import variations
from tutor.debugger.explain import explain
from tutor.debugger.moment import Moment
from tutor.debugger.results import result_lines, table_lines
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.figures import pictures
from tutor.problems.io import load
from tutor.reports import write_report
from tutor.trace import Iterate, Step

RELEASED = Path(__file__).with_name("released")
FILES = sorted(path.name.removesuffix(".trace.gz") for path in RELEASED.iterdir())


def stored(name):
    return json.loads(gzip.decompress((RELEASED / f"{name}.trace.gz").read_bytes()))


def reopened(run, folder):
    save_trace(run, folder / "run.trace")
    return open_trace(folder / "run.trace")


def opened(content, folder):
    (folder / "edited.trace").write_text(json.dumps(content))
    return open_trace(folder / "edited.trace")


def assert_same(a, b):
    if isinstance(a, np.ndarray):
        np.testing.assert_array_equal(b, a, strict=True)
    elif is_dataclass(a):
        assert type(a).__name__ == type(b).__name__
        for item in fields(a):
            assert_same(getattr(a, item.name), getattr(b, item.name))
    elif isinstance(a, tuple):
        assert getattr(a, "_fields", None) == getattr(b, "_fields", None)
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        a = a.item() if isinstance(a, np.generic) else a
        assert type(a) is type(b) and (a == b or (a != a and b != b))


def telling_moments(study):
    """The first two steps of each kind in each place, and the last step."""
    places = {}
    for position, record in enumerate(study.run.trace.records):
        places.setdefault((type(record.step), record.frames), []).append(position)
    positions = {position for found in places.values() for position in found[:2]} | {len(study.run.trace.records) - 1}
    return [Moment(study, position) for position in sorted(positions) if position >= 0]


@pytest.mark.parametrize("name", FILES)
def test_a_released_trace_opens_whole(name, tmp_path):
    content, study = stored(name), variations.open_saved(str(RELEASED / f"{name}.trace.gz"))
    trace = study.run.trace
    assert (trace.outcome.status, trace.outcome.reason) == (content["status"], content["reason"])
    assert list(trace.overruled) == [position for position, _ in content["overruled"]]
    for record, (stack, step) in zip(trace.records, content["steps"], strict=True):
        assert [[f.routine, f.line - f.first_line, source_of(f)] for f in record.frames] == content["stacks"][stack]
        for field, value in step["fields"].items():
            if not isinstance(value, dict | list):
                assert getattr(record.step, field) == value
            elif "items" in value and "$" not in str(value["items"]):
                assert getattr(record.step, field).tolist() == value["items"]
    for moment in telling_moments(study):
        assert explain(moment).startswith("You chose") == (moment.position in trace.overruled)
        for picture in pictures.names_for(study):
            pictures.find(picture).draw(moment)
    assert content["status"] in " ".join([*table_lines(study), *result_lines(study.run)])
    write_report(study, tmp_path / "run.csv")
    assert len((tmp_path / "run.csv").read_text("utf-8").splitlines()) == 1 + len(trace.rows)
    assert_same(*(tuple(r.step for r in run.trace.records) for run in (study.run, reopened(study.run, tmp_path))))


def assert_round_trip(run, folder):
    again = reopened(run, folder)
    assert "tutor." not in (folder / "run.trace").read_text("utf-8")
    assert (again.trace.outcome, again.trace.overruled) == (run.trace.outcome, run.trace.overruled)
    assert again.notes == run.notes and again.options.overrides == run.options.overrides
    for before, after in zip(run.trace.records, again.trace.records, strict=True):
        assert type(after.step) is type(before.step) and (after.k, after.depth) == (before.k, before.depth)
        assert_same(before.step, after.step)
    study = Study(again)
    for moment in telling_moments(Study(run)):
        assert explain(Moment(study, moment.position)) == explain(moment)


@pytest.mark.parametrize("method", algorithms.names())
def test_every_method_comes_back_as_it_was_saved(method, tmp_path):
    assert_round_trip(
        Run(algorithms.find(method), load(course().lesson(method).example), Options(max_iter=12)), tmp_path
    )


@pytest.mark.parametrize("name", FILES)
def test_phase_one_restarts_and_failures_come_back_too(name, tmp_path):
    old = open_trace(RELEASED / f"{name}.trace.gz")
    assert_round_trip(Run(old.algorithm, old.problem, Options(old.options.settings, max_iter=12)), tmp_path)


def test_a_choice_comes_back_and_a_later_one_keeps_it(tmp_path):
    study = Study.staged(Staged(algorithm="gradient-descent", problem="zigzag", max_iter=5))
    first = variations.next_choice(study, 0)
    study = variations.steered(study, first, "0.001")
    assert_round_trip(study.run, tmp_path)
    study = Study(reopened(study.run, tmp_path))
    later = variations.steered(study, variations.next_choice(study, first + 1), "0.002").run.trace
    later.finish()
    assert [row["alpha"] for row in later.rows[:2]] == [0.001, 0.002]


class Pair(NamedTuple):
    low: float
    high: Any


@dataclass
class Box:
    inside: Any


class Holding(Iterate):
    held: Any = None


def holding(value):
    def steps():
        yield Holding(np.ones(2), 1.0, held=value)

    return Run(Algorithm("mine", lambda *_: Launch(steps()), lambda _: None), load("zigzag"))


ARRAYS = [np.zeros(0, int), np.zeros((0, 3)), np.eye(2, dtype=bool), np.array([np.nan, -np.inf, 1]), np.eye(120)]


@pytest.mark.parametrize("value", [None, True, 3, -np.inf, "λ", (), *ARRAYS, Pair(0.5, Box((np.arange(2), None)))])
def test_values_keep_their_type_and_shape(value, tmp_path):
    assert_same(value, reopened(holding(value), tmp_path).trace.records[0].step.held)


def test_a_value_that_cannot_be_stored_is_refused_when_saving(tmp_path):
    with pytest.raises(InputError, match="cannot store"):
        reopened(holding(print), tmp_path)


def test_a_kind_with_other_fields_stays_as_near_to_its_class_as_it_can():
    own = tuple(item.name for item in fields(Reject))
    wider, narrower, lost = (
        step_class("gradient-descent", Kind(name, ("Trial", "Step"), names, None))
        for name, names in (("Reject", (*own, "more")), ("Reject", ("alpha",)), ("Doubt", own))
    )
    assert issubclass(wider, Reject) and narrower.__bases__ == (Step,) and lost.__bases__ == (Trial,)


def test_an_explanation_may_use_former_names(monkeypatch):
    monkeypatch.setitem(former_names.STEPS, "Refuse", "Reject")
    study = Study.staged(Staged(algorithm="gradient-descent", problem="zigzag"))
    position = next(i for i, record in enumerate(study.run.trace) if isinstance(record.step, Reject))
    monkeypatch.setitem(former_names.ROUTINES, "shorten", study.run.trace.records[position].frames[-1].routine)
    study.explanations = [Explanation(step=("Refuse",), inside=("shorten",), text="Too long.")]
    assert explain(Moment(study, position)) == "Too long." != explain(Moment(study, 0))


def test_a_former_inner_loop_is_not_taken_for_the_method_that_replaced_it():
    assert [present_routine(method, "inner_cg") for method in ("inexact-newton", "cg")] == ["cg", "inner_cg"]


def test_a_changed_digit_and_a_newer_version_are_refused_and_new_spacing_is_not(tmp_path):
    save_trace(Run(algorithms.find("cg"), load("two-steps")), tmp_path / "run.trace")
    content = json.loads((tmp_path / "run.trace").read_text("utf-8"))
    assert opened(content, tmp_path).trace.outcome.status == "converged"
    with pytest.raises(InputError, match="newer"):
        opened(content | {"version": 3}, tmp_path)
    content["steps"][0][3] += 1
    with pytest.raises(InputError, match="checksum"):
        opened(content, tmp_path)


def test_converged_is_not_taken_on_trust(tmp_path):
    outcome = opened(stored("gradient-descent.zigzag") | {"status": "converged"}, tmp_path).trace.outcome
    assert outcome.status == "stalled" and "says converged" in outcome.reason


@pytest.mark.parametrize("change", [{"x": None}, {"x": {"$": "array", "items": [1.0]}}, {"f": "1"}, {"a=1,b": 0}])
def test_a_damaged_step_of_version_1_is_refused(change, tmp_path):
    content = stored("cg.two-steps")
    content["steps"][0][1]["fields"] |= change
    with pytest.raises(InputError, match="damaged"):
        opened(content, tmp_path)
