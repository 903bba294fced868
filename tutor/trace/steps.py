"""What an algorithm yields."""

from collections.abc import Generator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, TypeAlias, TypeVar, dataclass_transform

import numpy as np

from tutor.numerics.linalg import Matrix as Matrix
from tutor.numerics.linalg import Vector as Vector

_MUTABLE = frozenset((np.ndarray, list, set))


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
class _Frozen:
    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)


class Step(_Frozen):
    """One event of a run. A subclass only lists its fields; it is immutable and holds copies of its arrays.

    The recorder answers a `yield` with the field that `choice` names, which the learner may have overruled:
    `alpha = yield Move(d, alpha)`.
    """

    choice: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        values = self.__dict__
        for name, value in values.items():
            if (kind := type(value)) not in _MUTABLE:
                continue
            if kind is np.ndarray:
                values[name] = copy = value.copy()
                copy.setflags(False)  # read-only; the keyword would double this call's time
            else:
                values[name] = tuple(value if kind is list else sorted(value))


class Iterate(Step):
    """Opens an iteration. At the outer level, x is in the user's variables and f is the function being minimised.

    `active` and `multipliers` follow the order of the problem's constraints.
    """

    x: Vector
    f: float
    g: Vector | None = None
    _: KW_ONLY
    gap: float | None = None
    active: tuple[int, ...] | None = None
    multipliers: Vector | None = None


class Move(Step):
    """Leads to the next iterate, x + alpha d."""

    choice: ClassVar[str | None] = "alpha"

    d: Vector
    alpha: float


_Answer = TypeVar("_Answer")
# A generator of steps that returns an answer: Steps[float] for a line search, Steps[None] for a whole method.
Steps: TypeAlias = Generator[Step, Any, _Answer]
