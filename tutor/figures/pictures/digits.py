"""How many digits of each iterate are correct."""

from functools import lru_cache

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.figures.marks import Table
from tutor.figures.plane import View
from tutor.language.printing import show_name
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.trace import Status, Vector

TITLE = "Digits"
LOOK_AHEAD = 30
MOST_ROWS = 12
MOST_DIGITS = 15


def draw(moment: Moment, view: View) -> Table | None:
    if moment.k < 0:
        return None
    moment.trace.reach_iteration(moment.k + LOOK_AHEAD)
    outcome = moment.trace.outcome
    converged = outcome is not None and outcome.status is Status.CONVERGED
    limit = _limit(moment.study) if converged else solution_of(moment.problem).xstar
    axis, rows = view.axes[0] % moment.problem.n, []
    for k in range(max(0, moment.k + 1 - MOST_ROWS), moment.k + 1):
        x = moment.trace.rows[k]["x"]
        digits = correct_digits(x, _previous(moment, k) if limit is None else limit)
        rows.append([k, f"{x[axis]:#.15g}", f"{digits:.1f}", "■" * round(digits)])
    header = ["k", show_name(moment.problem.variables[axis]), "digits", ""]
    if limit is None:
        caption = "No solution is known: these digits agree with the iterate before, and may be wrong."
        return Table("Unchanged digits", header, rows, [len(rows) - 1], caption)
    return Table("Correct digits", header, rows, [len(rows) - 1], "digits = −log₁₀ of the worst relative error")


def _previous(moment: Moment, k: int) -> Vector:
    return moment.trace.rows[k - 1]["x"] if k else np.full(moment.problem.n, np.nan)


def correct_digits(x: Vector, limit: Vector) -> float:
    """An entry whose limit is zero is judged by its decimal places."""
    error = (abs(x - limit) / np.where(abs(limit) > NEGLIGIBLE, abs(limit), 1)).max()
    return float(np.clip(-np.log10(error), 0, MOST_DIGITS)) + 0.0 if np.isfinite(error) else 0.0


@lru_cache(maxsize=8)
def _limit(study: Study) -> Vector:
    """The solution that this run approaches, of several that there may be, with the digits that the run leaves open."""
    problem, x = study.run.problem, study.run.trace.rows[-1]["x"]
    f, known = problem.objective, problem.stated.get("xstar")
    if known is not None and np.allclose(x, known, rtol=1e-2, atol=1e-2):
        return known
    stride = np.inf
    for _ in range(0 if problem.constraints else 60):
        A, b = f.hessian(x), f.gradient(x)
        if (system := f.stated_residuals) and system.needs_root:
            A, b = system.jacobian(x), system.residuals(x)
        if not (np.isfinite(A).all() and np.isfinite(b).all()):
            break
        d = np.linalg.lstsq(A, -b)[0]
        if not 0 < abs(d).max() < stride:
            break
        x, stride = x + d, abs(d).max()
    return x
