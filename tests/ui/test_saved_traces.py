"""The stepper on traces that the first release wrote."""

from pathlib import Path

import pytest

from tutor.debugger.position import Debugger
from tutor.debugger.variations import open_saved
from tutor.ui.stepper.screen import Stepper

RELEASED = Path(__file__).parents[1] / "traces" / "released"


@pytest.mark.parametrize("name", ["primal-dual.pentagon", "barrier.outside", "active-set.overruled"])
async def test_a_released_trace_steps_through_its_own_source(using, name):
    study = open_saved(str(RELEASED / f"{name}.trace.gz"))
    async with using(Stepper(Debugger(study)), (140, 40)) as user:
        await user.press("down", "down", "right", "right")
        assert f"def {user.screen.session.debugger.record.frames[-1].routine}(" in user.sees("code")
        await user.press("end")
        assert study.run.trace.outcome.status in user.sees("header")
