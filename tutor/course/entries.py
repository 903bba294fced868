"""The tables of a chapter's TOML files. docs/chapters.md describes each key."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from itertools import product
from typing import Any, TypeVar

from tutor.claims.claim import Claim, Shape, read_shape
from tutor.errors import InputError, located
from tutor.files import known_keys, table_of, text_of, texts_of

Texts = tuple[str, ...]
TextTable = Mapping[str, str]
Choices = Mapping[str, Texts]
Sizes = Mapping[str, Shape]
Columns = tuple[tuple[str | None, str], ...]


@dataclass(frozen=True, kw_only=True)
class Entry:
    chapter: int = 0


@dataclass(frozen=True)
class Lesson(Entry):
    name: str
    title: str
    summary: str
    example: str
    failure: str = ""
    pictures: Texts = ("plane", "convergence")
    columns: Columns = ()
    letters: TextTable = field(default_factory=dict)
    flags: TextTable = field(default_factory=dict)


@dataclass(frozen=True)
class Explanation(Entry):
    step: Texts
    text: str
    algorithm: Texts = ()
    inside: Texts = ()
    when: str = ""


@dataclass(frozen=True)
class Work(Entry):
    """The formulas of one kind of step, which the working shows with a run's numbers.

    One with no `lines` lends its `let` and `symbols` to the entries after it.
    """

    step: Texts
    lines: Texts | None = None
    algorithm: Texts = ()
    inside: Texts = ()
    when: str = ""
    let: TextTable = field(default_factory=dict)
    symbols: TextTable = field(default_factory=dict)


@dataclass(frozen=True)
class Statement(Entry):
    """A definition, or a theorem that the claim language cannot express."""

    name: str
    title: str
    statement: str


@dataclass(frozen=True)
class Theorem(Entry):
    """A theorem, or a plausible statement that `is_false`."""

    name: str
    title: str
    claim: str
    algorithm: Texts = ()
    on: str = ""
    on_with: TextTable = field(default_factory=dict)
    set: Choices = field(default_factory=dict)
    try_: Choices = field(default_factory=dict)
    assume: Texts = ()
    let: TextTable = field(default_factory=dict)
    sizes: Sizes = field(default_factory=dict)
    per: str = ""
    plot: bool = False
    monitor: bool = True
    accuracy: float = 0.0
    why: str = ""
    is_false: bool = False
    statement: str = ""
    symbols: TextTable = field(default_factory=dict)
    checked: str = ""

    def __post_init__(self) -> None:
        if self.checked not in ("", "proved", "tested", "assumed"):
            raise InputError(f"checked is proved, tested or assumed, and not '{self.checked}'.")

    def scope(self, choices: Iterable[str]) -> str:
        """The family or the problem that it speaks of, with these values of its settings."""
        return next((self.on_with[choice] for choice in choices if choice in self.on_with), self.on)

    def as_claim(self, algorithm: str | None, settings: TextTable) -> Claim:
        on, accuracy = self.scope(settings.values()) or None, self.accuracy or None
        return Claim(self.claim, algorithm, on, settings, self.assume, self.let, self.sizes, accuracy)

    def claims(self) -> Iterator[Claim]:
        """One for each algorithm and choice of settings that it covers."""
        choices = {**self.set, **self.try_}
        for algorithm in self.algorithm or (None,):
            for values in product(*choices.values()):
                yield self.as_claim(algorithm, dict(zip(choices, values)))


@dataclass(frozen=True, kw_only=True)
class Staged(Entry):
    """An entry that names a run. Its `pictures` come before those of the method's lesson."""

    algorithm: str = ""
    problem: str = ""
    set: TextTable = field(default_factory=dict)
    start: str = ""
    tol: float = 0.0
    max_iter: int = 0
    pictures: Texts = ()


@dataclass(frozen=True)
class Experiment(Staged):
    name: str
    title: str
    question: str
    answer: str
    reveal: str
    at: str = "k = 0"
    step: str = ""
    caption: str = ""
    conceal: bool = False


@dataclass(frozen=True)
class Figure(Staged):
    """A whole run, drawn. A slider changes a setting, or with `along` moves through the iterations."""

    name: str
    title: str
    caption: str
    against: Texts = ()
    sliders: Choices = field(default_factory=dict)
    along: str = ""


@dataclass(frozen=True)
class Quoted(Staged):
    figures: TextTable


@dataclass(frozen=True)
class Curves(Entry):
    name: str
    title: str
    curves: TextTable
    log: bool = False
    against: str = "k"
    x_label: str = ""
    y_label: str = ""
    stairs: bool = False
    beside: str = ""


@dataclass(frozen=True)
class Term(Entry):
    name: str
    meaning: str
    chinese: str = ""
    russian: str = ""


def _typed(*kinds: type, wanted: str) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if type(value) not in kinds:
            raise InputError(f"{wanted} is needed here.")
        return value

    return read


def _columns(value: Any) -> Columns:
    items = value if isinstance(value, list) else [value]
    tables: list[Any] = [
        table_of(text_of)(item) if isinstance(item, Mapping) else {None: text_of(item)} for item in items
    ]
    return tuple(pair for table in tables for pair in table.items())


def _flat_text(value: Any) -> str:
    return f"[{', '.join(map(_flat_text, value))}]" if isinstance(value, list) else text_of(value)


READERS: dict[str, Callable[[Any], Any]] = {
    "str": _flat_text,
    "bool": _typed(bool, wanted="true or false"),
    "int": _typed(int, wanted="a whole number"),
    "float": _typed(int, float, wanted="a number"),
    "Texts": lambda value: tuple(texts_of(value)),
    "Texts | None": lambda value: tuple(texts_of(value)),
    "TextTable": table_of(_flat_text),
    "Choices": table_of(lambda value: tuple(texts_of(value))),
    "Sizes": table_of(read_shape),
    "Columns": _columns,
    "Any": lambda value: value,
}
_Kind = TypeVar("_Kind")


def read_entry(kind: type[_Kind], table: Any, **given: Any) -> _Kind:
    """A dataclass from a TOML table. Each field's annotation names its reader."""
    wanted = {item.name.rstrip("_"): item for item in fields(kind) if item.name not in given}  # type: ignore[arg-type]
    table = known_keys(table, wanted)
    for key, item in wanted.items():
        if key in table:
            with located(key):
                given[item.name] = READERS[str(item.type)](table[key])
        elif item.default is MISSING and item.default_factory is MISSING:
            raise InputError(f"the key '{key}' is missing.")
    return kind(**given)


def tables_of(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
