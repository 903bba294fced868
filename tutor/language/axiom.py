"""A statement that proofs take as given."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Axiom:
    """An inequality that defines a class of functions, or an update rule of a method.

    It holds at every k, and for all vectors `points` and all `numbers` that meet `assume`. A proof cites it by `name`.
    """

    name: str
    statement: str
    title: str
    points: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    assume: tuple[str, ...] = ()
