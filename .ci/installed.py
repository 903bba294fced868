"""Runs the book, the stepper, a check and an exercise from an installed package, outside the checkout."""

import asyncio
from pathlib import Path

import tutor
from tutor.cli import _options, execute
from tutor.course.catalogue import course
from tutor.debugger.position import Debugger
from tutor.ui.app import TutorApp
from tutor.ui.book.home import Home
from tutor.ui.stepper.screen import Stepper


async def shows(screen, widget, wanted):
    app = TutorApp(screen)
    async with app.run_test() as pilot, asyncio.timeout(60):
        while not any(wanted in found.text for found in app.screen.query(widget)):
            await pilot.pause(0.1)


assert Path(__file__).parents[1] not in Path(tutor.__file__).parents, "this is the checkout, not an installed package"
asyncio.run(shows(Home(course().chapter(2)), "#page", "Armijo condition"))
typed = _options.ProblemArguments(None, minimize="exp(x) + x^2 + 3(y - x)^2", start="2, -1")
stepper = Stepper(Debugger(_options.open_study("gradient-descent", typed, None, None, None)))
asyncio.run(shows(stepper, "#vitals", "f = 38.3891"))
assert execute(["check", "1 - m/M = (M - m)/M", "--assume", "0 < m <= M"]) == 0
assert execute(["exercise", "verify", "write-gradient-descent"]) == 0
print("The installed package works.")
