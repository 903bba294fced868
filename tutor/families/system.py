from itertools import chain

from tutor.families import _pseudo_huber
from tutor.families._family import Family

FAMILY = Family(
    "system",
    "smooth systems of n equations in n unknowns, with or without a root",
    draw=lambda rng, n: _pseudo_huber.draw_residuals(rng, n, n),
    build=lambda parameters: _pseudo_huber.build_residuals(parameters, needs_root=True),
    outside=_pseudo_huber.not_square,
    extremes=lambda: chain(_pseudo_huber.regular_systems(), _pseudo_huber.irregular_systems()),
    series=_pseudo_huber.SYSTEM_SERIES,
    scales=_pseudo_huber.SYSTEM_SCALES,
)
