"""Steps for each digit of the gap against √ν: measured on polygons and on this run, beside the theorem's line."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.methods.path_following.steps import NearPath
from tutor.debugger.moment import Moment
from tutor.figures.marks import Line, Mark, Plot, Points
from tutor.figures.plane import View
from tutor.problems.gallery._polygon import polygon

TITLE = "√ν law"
SIDES = (4, 9, 16, 36, 64)
STEPS = 12


def draw(moment: Moment, view: View) -> Plot | None:
    point = moment.iterate
    if not isinstance(point, NearPath):
        return None
    gamma, first = float(moment.run.chosen.values["gamma"]), moment.trace.iterate(0)
    roots = np.array([0, 1.1 * max(SIDES[-1], point.nu) ** 0.5])
    marks: list[Mark] = [
        Line(roots, np.log(10) * (1 + roots / gamma), "bound", "(1 + √ν/γ) ln 10"),
        Points(np.sqrt(SIDES), [_measured(sides, gamma) for sides in SIDES], "second", "polygons"),
    ]
    if first.gap and point.gap and point.gap < first.gap:
        marks.append(Points([point.nu**0.5], [moment.k / np.log10(first.gap / point.gap)], "current", "this run"))
    return Plot("Steps grow like √ν", marks, "√ν", "steps per digit")


@lru_cache(maxsize=64)
def _measured(sides: int, gamma: float) -> float:
    """From the true error f − p* over a short stretch, far enough along the path for the rate to be steady."""
    problem, t = polygon(sides), 1e6
    problem = replace(problem, start=problem.stated["xstar"] - [2 / t, 0])  # on the path: two sides meet at the corner
    run = Run(algorithms.find("short-step"), problem, Options({"gamma": gamma, "t0": t}, max_iter=STEPS))
    run.trace.finish()
    errors = [row["f"] - problem.stated["pstar"] for row in run.trace.rows[2:]]
    return (len(errors) - 1) / np.log10(errors[0] / errors[-1]) if len(errors) > 1 else np.nan
