"""An LP's standard form in other units, for one whose columns differ too much in size for a single σ."""

from dataclasses import dataclass, replace

import numpy as np

from tutor.algorithms.parts.scales import scales_at
from tutor.problems.standard_form import StandardForm
from tutor.trace import Vector

NOTE = (
    "The unknowns and the constraints are too far from the size of the costs, or from each other, for one σ. So each "
    "column and each row of the standard form is multiplied by a power of 2, and A, b, c, y and z are in these units."
)


@dataclass(frozen=True, eq=False)
class ScaledForm(StandardForm):
    """The `plain` form's z is `columns` times this one's, and its y is `factors` times this one's."""

    plain: StandardForm
    columns: Vector
    factors: Vector

    def direction(self, dz: Vector) -> Vector:
        return self.plain.direction(self.columns * dz)

    def lift(self, x: Vector) -> Vector:
        return self.plain.lift(x) / self.columns

    def multipliers(self, y: Vector, s: Vector | None = None) -> Vector:
        return self.plain.multipliers(self.factors * y, s if s is None else s / self.columns)

    def text(self) -> str:
        return self.plain.text()


def well_scaled(form: StandardForm) -> StandardForm:
    """The form itself, unless it needs other units. In those, z and c are of one size, so that σ = 1 suits it."""
    scales, parts = scales_at(form.problem.objective, form.problem.constraints, form.shift), len(form.origin)
    root = scales.objective**0.5
    columns = np.append(scales.lengths[form.origin], scales.constraints[form.owner[parts:]]) / root
    if columns.max() <= 1e4 * columns.min() and 1e-3 <= columns.min() <= columns.max() <= 1e6:
        return form
    columns, factors = (2 ** np.round(np.log2(v)) for v in (columns, root / scales.constraints[form.rows]))
    scaled = replace(form, A=factors[:, None] * form.A * columns, b=factors * form.b, c=form.c * columns)
    return ScaledForm(**vars(scaled), plain=form, columns=columns, factors=factors)
