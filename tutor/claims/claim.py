"""A claim as its author wrote it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tutor.errors import InputError
from tutor.language.vocabulary import Shape

if TYPE_CHECKING:
    from tutor.problems import Problem

__all__ = ["Claim", "NoClosedForm", "Shape", "read_shape"]


class NoClosedForm(Exception):
    """The claim is well formed, but a limit or a derivative in it could not be found."""


@dataclass(frozen=True)
class Claim:
    """`on` is a family's name or a problem. With no algorithm and no `on`, the claim is plain mathematics."""

    text: str
    algorithm: str | None = None
    on: str | Problem | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
    assume: tuple[str, ...] = ()
    let: Mapping[str, str] = field(default_factory=dict)
    sizes: Mapping[str, Shape] = field(default_factory=dict)
    accuracy: float | None = None
    tol: float | None = None
    max_iter: int | None = None


def read_shape(size: Any) -> Shape:
    """From 2, "n", [3, 2] or "3x2"."""
    written = size.lower().replace("×", "x").split("x") if isinstance(size, str) else size
    parts = [str(part).strip() for part in (written if isinstance(written, list | tuple) else [written])]
    if not 0 < len(parts) <= 2 or not all(part == "n" or (part.isdecimal() and 0 < int(part) <= 20) for part in parts):
        raise InputError(f"a size is a length up to 20, n, or rows and columns such as 3x2, not '{size}'.")
    return () if parts == ["1"] else tuple(part if part == "n" else int(part) for part in parts)
