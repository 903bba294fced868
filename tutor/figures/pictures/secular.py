"""φ(λ) = 1/Δ − 1/‖d(λ)‖, with the tangents of Newton's method."""

from functools import lru_cache

import numpy as np

from tutor.algorithms.methods.trust_regions.local_model import LocalModel
from tutor.algorithms.methods.trust_regions.quadratic_model import Model
from tutor.algorithms.methods.trust_regions.secular import Candidate, Shifted, Tangent
from tutor.algorithms.methods.trust_regions.steps import Centre
from tutor.debugger.moment import Moment
from tutor.figures.marks import Graph, Line, Mark, Plot, Points, Window
from tutor.figures.plane import View
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE
from tutor.problems import Problem
from tutor.problems.ball import ball_of
from tutor.trace import Halt, Vector

TITLE = "Secular"
OF_ONE_STEP = True


def draw(moment: Moment, view: View) -> Plot | None:
    centre = moment.iterate if isinstance(moment.iterate, Centre) else None
    if (found := _subproblem(moment.problem, centre)) is None:
        return None
    model, Delta = found
    values, vectors = model.spectrum
    slopes = vectors.T @ model.g

    def phi(lam: Vector) -> Vector:
        parts = np.where(slopes == 0, 0, slopes / (values + lam[:, None]))
        return np.where(lam >= model.pole, 1 / Delta - 1 / np.linalg.norm(parts, axis=1), np.nan)

    steps = [record.step for record in (moment.recent if centre else moment.trace.records[: moment.position + 1])]
    tried = np.array([step.lam for step in steps if isinstance(step, Candidate)], dtype=float)
    # ‖d(λ)‖ ≤ ‖g‖/(λ₁ + λ), so the root is not beyond `furthest`.
    furthest = max(np.linalg.norm(slopes) / Delta - values[0], model.pole)
    grid = model.pole + (furthest - model.pole) * np.logspace(-12, 0, 60)
    root = min(grid[phi(grid) <= 0], default=furthest) if phi(grid[:1])[0] > 0 else model.pole
    span = 1.4 * (max([root, *tried]) - model.pole) or model.pole or max(values[0], 0) or 1.0
    left, right = model.pole - span / 10, model.pole + span
    heights = np.append(phi(np.linspace(model.pole + AGREEMENT * span, right, 20)), 0)
    low, high = heights[np.isfinite(heights)].min(), heights[np.isfinite(heights)].max()
    pad = (high - low) / 8 or 1 / Delta
    label = "H + λI singular" if not model.is_definite else "λ = 0"
    marks: list[Mark] = [Line([left, right], [0, 0], "level"), Graph(phi, "path", "φ")]
    marks.append(Line([model.pole] * 2, [low - pad, high + pad], "constraint", label))
    pairs = [(a, b) for a, b in zip(steps, steps[1:]) if isinstance(a, Shifted) and isinstance(b, Tangent)]
    for i, (point, tangent) in enumerate(pairs):
        touch = 1 / Delta - 1 / (point.reach or np.nan)
        marks.append(Line([point.lam, tangent.newton], [touch, 0], "model", "" if i else "tangent"))
    if len(tried):
        at = phi(np.maximum(tried, model.pole + NEGLIGIBLE * span))
        marks += [Points(tried[:-1], at[:-1], "second"), Points(tried[-1:], at[-1:], "current", "λ")]
    rootless = "φ has no root: the hard case" if model.pole else "φ has no root: the interior case"
    title = "The secular equation" if high > 0 else rootless
    return Plot(title, marks, "λ", "φ = 1/Δ − 1/‖d‖", window=Window(left, right, low - pad, high + pad))


@lru_cache(maxsize=16)
def _subproblem(problem: Problem, centre: Centre | None) -> tuple[Model, float] | None:
    f, origin = problem.objective, np.zeros(problem.n)
    if centre is None:
        ball = ball_of(problem)
        return (Model(f.hessian(origin), f.gradient(origin)), ball.radius) if ball else None
    try:
        return LocalModel(f, centre.x, centre.D), centre.Delta
    except Halt:
        return None
