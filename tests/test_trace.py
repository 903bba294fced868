import dataclasses

import numpy as np
import pytest

from tutor.trace import Budget, Halt, Iterate, Move, Status, Step, Trace
from tutor.trace.recorder import NoReferee
from tutor.trace.watching import Stop, Watched, encloses_box


class Tick(Step):
    pass


def inner(ticks):
    for _ in range(ticks):
        yield Tick()
    return 0.5


def outer(ticks, log):
    x = np.ones(2)
    while True:
        log.append(x.copy())
        yield Iterate(x, x @ x)
        alpha = yield from inner(ticks)
        x -= (yield Move(-x, alpha)) * x


def test_recording_is_lazy_nested_and_keeps_copies():
    trace = Trace(outer(2, log := []), NoReferee(), Budget())
    trace.reach_iteration(2)
    assert len(log) == 3 and [row["x"][0] for row in trace.rows] == [1, 0.5, 0.25]
    assert [record.depth for record in trace.records[:5]] == [0, 1, 1, 0, 0]
    frame = trace.records[1].frames[1]
    assert (frame.routine, frame.line - frame.first_line) == ("inner", 2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        trace.records[0].step.f = 0


def test_budgets_count_inner_steps_too():
    assert Trace(outer(1, []), NoReferee(), Budget(5)).finish().status is Status.MAX_ITERATIONS
    assert Trace(outer(10**9, []), NoReferee(), Budget(5, 100)).finish().status is Status.STALLED


def test_an_overruled_choice_reaches_the_generator():
    trace = Trace(outer(0, []), NoReferee(), Budget(1), {1: 0.25})
    trace.finish()
    assert trace.rows[1]["x"][0] == 0.75 and trace.overruled == {1: 0.5}


def test_a_method_cannot_declare_itself_converged():
    with pytest.raises(ValueError, match="cannot declare"):
        Halt(Status.CONVERGED, "")


def halving(x):
    while True:
        yield Iterate(x, x @ x)
        alpha = yield from inner(1)
        alpha = yield Move(-x, alpha)
        x = x - alpha * x


@encloses_box
def safeguarded(watcher):
    yield from inner(1)
    x = yield from Watched(halving(np.ones(1)), watcher)
    yield Iterate(x, 0.0)


def test_a_watcher_and_its_enclosure_are_off_the_stack_until_they_act():
    def watcher(step):
        yield step
        if isinstance(step, Move):
            yield from inner(1)
            raise Stop(np.zeros(1))

    stacks = [[frame.routine for frame in r.frames] for r in Trace(safeguarded(watcher), NoReferee(), Budget())]
    inside = ["halving", "inner"]
    assert stacks == [["safeguarded", "inner"], ["halving"], inside, ["halving"], inside, ["safeguarded"]]


def test_a_watcher_or_a_learner_may_change_a_choice():
    def watcher(step):
        yield step
        return 0.75 if isinstance(step, Move) and step.d[0] > -1 else None

    trace = Trace(safeguarded(watcher), NoReferee(), Budget(2), {3: 0.25})
    trace.finish()
    assert [row["x"][0] for row in trace.rows] == [1, 0.75, 0.75 / 4]
