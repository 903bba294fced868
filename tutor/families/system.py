from itertools import chain

from tutor.families import _bent
from tutor.families._family import Family

FAMILY = Family(
    "system",
    "smooth systems of n equations in n unknowns, with or without a root",
    draw=lambda rng, n: _bent.draw_residuals(rng, n, n),
    build=lambda knobs: _bent.build_residuals(knobs, needs_root=True),
    outside=_bent.not_square,
    extremes=lambda: chain(_bent.regular_systems(), _bent.irregular_systems()),
)
