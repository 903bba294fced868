"""What solving a problem or its dual gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tutor.convex.adjoints import Definition
from tutor.convex.lagrange import Variable
from tutor.trace import Vector


class Optimum(NamedTuple):
    """The status is solved, approached (the optimum seems not to be attained), infeasible, unbounded or failed."""

    status: str
    x: Vector | None = None
    value: float = math.nan
    # How many digits of x are worth showing. The value has four more.
    digits: int = 6


@dataclass(frozen=True)
class Dual:
    """A dual with its solution, or with `point` None if none was found.

    `point` has the multipliers of the equalities and then of the inequalities; with no constraints, all the variables.
    `values` has each variable by name. The statement of one that `is_typed` was read back as a problem and solved.
    """

    statement: str
    variables: tuple[Variable, ...]
    point: Vector | None
    value: float = math.nan
    values: Mapping[str, Vector] = field(default_factory=dict)
    definitions: tuple[Definition, ...] = ()
    status: str = "failed"
    is_typed: bool = False
    digits: int = 6
