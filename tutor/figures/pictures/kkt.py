"""The four KKT conditions, each as its largest violation."""

import math

import numpy as np

from tutor.certificates.optimality.constrained.multipliers import residuals
from tutor.debugger.moment import Moment
from tutor.figures.duals import point_and_multipliers
from tutor.figures.marks import Table
from tutor.figures.plane import View
from tutor.language import show_number

TITLE = "KKT"
DIGITS = 10
_CONDITIONS = {
    "stationarity": ("stationarity", "∇f + Σyᵢ∇cᵢ = 0"),
    "feasibility": ("primal feasibility", "c ≤ 0, c = 0"),
    "signs": ("dual feasibility", "λ ≥ 0"),
    "complementarity": ("complementarity", "λᵢcᵢ = 0"),
}


def draw(moment: Moment, view: View) -> Table | None:
    if (found := point_and_multipliers(moment)) is None:
        return None
    x, y, own = found
    with np.errstate(all="ignore"):
        sizes = vars(residuals(moment.problem, x, y))
    rows = [(*words, show_number(sizes[name], 2), _gauge(sizes[name])) for name, words in _CONDITIONS.items()]
    unmet = [i for i, name in enumerate(_CONDITIONS) if not sizes[name] <= moment.run.tol]
    caption = f"Marked: above {show_number(moment.run.tol)}."
    caption += "" if own else " The method has no multipliers here, so the best fit is used."
    header = ("condition", "formula", "residual", "zeros")
    return Table(f"KKT residuals at k = {moment.k}", header, rows, unmet, caption, spare=(1, 3))


def _gauge(size: float) -> str:
    """One block for each zero after the decimal point."""
    zeros = DIGITS if size == 0 else int(np.clip(-math.log10(size), 0, DIGITS)) if math.isfinite(size) else 0
    return "■" * zeros + "·" * (DIGITS - zeros)
