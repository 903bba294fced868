"""The central path, the iterates beside it, and the level sets of the barrier stage that is being solved."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.parts.centring_stage import Centring
from tutor.algorithms.parts.phase_one import Projected, Relaxed, Violation
from tutor.certificates.solution import solution_of
from tutor.debugger.moment import Moment
from tutor.figures.marks import Contours, Graph, Mark, Plot, Region
from tutor.figures.plane import Plane, View
from tutor.problems import Problem
from tutor.trace import Matrix, Vector

TITLE = "Central path"
MOST_VARIABLES, MOST_ROWS = 12, 60  # of a problem whose whole path is worked out
RISES = (0.25, 1, 3, 8)


def draw(moment: Moment, view: View) -> Plot | None:
    problem = moment.problem
    if not problem.constraints.inequalities:
        return None
    plane, stage = Plane(moment, view), moment.latest(Centring)
    in_stage = stage is not None and moment.record.depth > 0 and len(stage.x) == problem.n == 2
    path = central_path(problem)
    plot = plane.landscape("The central path" if len(path) else "Level sets and path", levels=not in_stage)
    marks: list[Mark] = []
    if stage is not None and in_stage:
        marks += _stage_levels(plane, stage)
    if len(path):
        marks.append(plane.line(path, "bound", "central path"))
    searching = [r.step.point for r in moment.recent if isinstance(r.step, Projected | Relaxed | Violation)]
    if stage is not None and len(stage.x) == problem.n + 1 and moment.latest(Relaxed) and moment.record.depth > 1:
        searching.append(stage.x[:-1])
    if searching:
        marks += [plane.line(searching, "third", "phase I"), plane.points(searching[-1], "third")]
    backdrop = sum(isinstance(mark, Region | Contours | Graph) for mark in plot.marks)
    return replace(plot, marks=[*plot.marks[:backdrop], *marks, *plot.marks[backdrop:]])


@lru_cache(maxsize=4)
def central_path(problem: Problem) -> Matrix:
    """Centres from t near 0 to t large, close enough together to draw. None of them where there is no such path."""
    barrier = algorithms.find("barrier")
    if problem.n > MOST_VARIABLES or len(problem.constraints) > MOST_ROWS or barrier.misfit(problem):
        return np.zeros((0, problem.n))
    xstar = solution_of(problem).xstar
    x = problem.x0 if xstar is None else xstar
    slopes = abs(problem.objective.gradient(x)) + abs(problem.objective.gradient(problem.x0))
    spread = float(slopes @ (1 + abs(x) + abs(problem.x0))) or 1.0
    run = Run(barrier, problem, Options({"t0": f"{0.03 / spread:.3e}", "mu": "1.6"}, tol=0, max_iter=28))
    run.trace.finish()
    return np.array([row["x"] for row in run.trace.rows[1:] if not row["tethered"]]).reshape(-1, problem.n)


def _stage_levels(plane: Plane, stage: Centring) -> list[Mark]:
    f, rows = plane.problem.objective, plane.problem.constraints.inequalities

    def values(points: Matrix) -> Vector:
        slacks = rows.rhs - points @ rows.matrix.T
        for i, c in rows.curved.items():
            slacks[:, i] = -c.values(points)
        with np.errstate(all="ignore"):
            return stage.t * f.values(points) - np.log(slacks).sum(axis=1)

    candidates = np.vstack([central_path(plane.problem), stage.x])
    lowest = float(np.nanmin(np.append(values(candidates), stage.f)))
    levels = [round(lowest, 1) + rise for rise in RISES]
    return [plane.level_sets(values, ("barrier", stage.t, levels[0]), levels, "model", "t f + φ")]
