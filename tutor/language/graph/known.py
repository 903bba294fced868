"""What the rules of convexity know of a term."""

from typing import Any, NamedTuple

import numpy as np


class Known(NamedTuple):
    """What holds for every entry of a term."""

    convex: bool = False
    concave: bool = False
    nonnegative: bool = False
    nonpositive: bool = False

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def __neg__(self) -> "Known":
        return Known(self.concave, self.convex, self.nonpositive, self.nonnegative)

    def times(self, constant: Any) -> "Known":
        if np.all(constant >= 0) or np.all(constant <= 0):
            return self if np.all(constant >= 0) else -self
        return Known(self.affine, self.affine)

    def also(self, other: "Known") -> "Known":
        return Known(*(one or another for one, another in zip(self, other)))
