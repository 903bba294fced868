"""rᵢᵀrⱼ, which conjugate gradients keeps diagonal until rounding sets in."""

from tutor.debugger.moment import Moment
from tutor.figures.marks import Heatmap
from tutor.figures.pictures._products import products
from tutor.figures.plane import View

TITLE = "rᵢᵀrⱼ"


def draw(moment: Moment, view: View) -> Heatmap | None:
    return products(moment, "r", moment.k + 1, "Residuals: |rᵢᵀrⱼ|, scaled to a unit diagonal")
