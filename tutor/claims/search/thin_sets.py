"""Cases that chance would not hit: at the numbers that a claim names, and where a part of it is zero."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, islice, product, zip_longest
from typing import Any

import numpy as np

from tutor.claims.finding import Finding
from tutor.claims.run_names import pick
from tutor.claims.search import patterns
from tutor.claims.statement import Statement
from tutor.claims.subject import FREE, Subject, with_constants
from tutor.errors import InputError
from tutor.families import Parameters
from tutor.language import Node, evaluate, nodes
from tutor.language.nodes import RELATIONS
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, SIX_DIGITS

# How far beside a point the next cases lie, relative to its size.
OFFSETS = (0, SIX_DIGITS, -SIX_DIGITS, 1e-3, -1e-3, NEGLIGIBLE, -NEGLIGIBLE, AGREEMENT, -AGREEMENT)
MOST_CONSTANTS, MOST_PARTS, MOST_CASES, LARGEST_DIMENSION = 10, 10, 3000, 1000


def cases(subject: Subject, leaders: Sequence[Finding], rng: np.random.Generator) -> Iterator[Parameters | None]:
    """The kinds take turns, since any of them may be the one that matters."""
    bases = [finding.parameters for finding in leaders[:3]]
    if not bases:
        return
    named = constants(subject.statement)
    kinds = (
        _at_zeros(subject, bases, rng),
        _at_numbers(subject, bases[0], named),
        _at_curvatures(subject, bases, named, rng),
        _at_dimensions(subject, bases[0], named, rng),
        _in_a_row(subject, bases[0]),
        patterns.spectra(subject, bases[0]),
    )
    yield from islice(filter(None, chain.from_iterable(zip_longest(*kinds))), MOST_CASES)


def constants(statement: Statement) -> list[float]:
    """The sizes of its parts that have no variable, the most unusual first. Corner cases have the small whole ones."""
    found: dict[float, None] = {}

    def collect(node: Node) -> None:
        if node.is_statement or set(node.names()) - {"pi", "e"} or node.op in ("array", "range"):
            for arg in node.args:
                collect(arg)
        elif np.ndim(value := _value(node, {})) == 0 and 0 < abs(value) < np.inf:
            found[abs(float(value))] = None

    for part in statement.parts:
        collect(part)
    return sorted(found.keys() - {1, 2}, key=lambda value: (-len(repr(value)), value))[:MOST_CONSTANTS]


def _value(node: Node, scope: Any) -> Any:
    try:
        return evaluate(node, scope)
    except (InputError, ArithmeticError):
        return np.nan


def parts_that_may_vanish(statement: Statement) -> list[Node]:
    """The two sides of a relation or of a maximum meet, or a sum inside a function, a power or a quotient is zero."""
    found: list[Node] = []
    for node in (node for part in statement.parts for node in part.walk()):
        if node.op in RELATIONS or (node.is_call("max", "min") and len(node.args) == 2):
            found.append(node.args[0] - node.args[1])
        if node.is_call("tan"):
            found.append(nodes.call("cos", *node.args))
        if node.op in ("call", "pow", "div", "mul"):
            found += [arg for arg in node.args if arg.op == "add"]
    free = set(statement.free)
    usable = (
        part
        for part in dict.fromkeys(found)
        if free & set(part.names()) and not set(statement.indices) & set(part.names())
    )
    return sorted(usable, key=lambda part: sum(1 for _ in part.walk()))[:MOST_PARTS]


def _zero_of(subject: Subject, base: Parameters, parts: Sequence[Node]) -> Parameters | None:
    """The case nearby at which these parts vanish, in as few digits as that takes."""
    given = {name: base[FREE + name][()] for name in subject.free.shapes}
    try:
        scope = pick(subject.names(subject.build(base)), *parts, *(how for _, how in subject.free.definitions))
        solved = subject.free.solve(parts, given, scope)
    except (InputError, ArithmeticError, np.linalg.LinAlgError):
        return None
    rounded = {FREE + name: np.vectorize(lambda x: float(f"{x:.14g}"))(value) for name, value in solved.items()}
    return base | rounded if all(np.isfinite(value).all() for value in rounded.values()) else None


def roots(subject: Subject, base: Parameters) -> Iterator[tuple[str, float]]:
    """A free number and a value of it at which some part vanishes."""
    for part in parts_that_may_vanish(subject.statement):
        if zero := _zero_of(subject, base, [part]):
            written = set(part.names()) & set(subject.free.shapes)
            moved = [name for name in written if not np.allclose(zero[FREE + name], base[FREE + name], atol=0)]
            moved = list(written) if len(written) == 1 else moved  # the case may lie at the zero already
            if len(moved) == 1 and not subject.free.shapes[moved[0]]:
                yield moved[0], float(zero[FREE + moved[0]])


def _at_zeros(subject: Subject, bases: Sequence[Parameters], rng: np.random.Generator) -> Iterator[Parameters]:
    parts = parts_that_may_vanish(subject.statement) if subject.free.shapes else []
    most = min(sum(bases[0][FREE + name].size for name in subject.free.shapes), 3)
    sets = [chosen for size in range(1, most + 1) for chosen in islice(combinations(parts, size), 15)]
    zeros = []
    for base in bases:
        for chosen in sets:
            if zero := _zero_of(subject, base, chosen):
                zeros.append(zero)
                yield zero
                yield from (_shifted(subject, zero, offset, rng) for offset in OFFSETS[1:3])
    for offset, zero in product(OFFSETS[3:], zeros):
        yield _shifted(subject, zero, offset, rng)


def _shifted(subject: Subject, parameters: Parameters, offset: float, rng: np.random.Generator) -> Parameters:
    keys = [FREE + name for name in subject.free.shapes]
    key = keys[rng.integers(len(keys))]
    return parameters | {key: np.asarray(parameters[key] + offset * (abs(parameters[key]).max() or 1))}


def _between(named: Sequence[float]) -> list[float]:
    """The middle of each narrow window."""
    return [(low + high) / 2 for low, high in combinations(sorted(named), 2) if high < 1.5 * low]


def _at_numbers(subject: Subject, base: Parameters, named: Sequence[float]) -> Iterator[Parameters]:
    keys = [FREE + name for name in subject.free.shapes]
    plain = [*named, *_between(named)]

    def filled(choice: Iterable[tuple[str, float]]) -> Parameters:
        return base | {key: np.full_like(base[key], value) for key, value in choice}

    yield from (filled([(key, sign * value)]) for sign in (1, -1) for value in plain for key in keys)
    if len(keys) > 1:
        yield from (filled(zip(keys, choice)) for choice in islice(product(plain, repeat=len(keys)), 100))
    beside = (value * (1 + offset) for offset in OFFSETS[1:] for value in plain)
    others = (other for value in named for other in (value + 1, value - 1, 1 / value, value * value, value**0.5))
    yield from (filled([(key, sign * value)]) for value in chain(others, beside) for sign in (1, -1) for key in keys)


def _at_curvatures(
    subject: Subject, bases: Sequence[Parameters], named: Sequence[float], rng: np.random.Generator
) -> Iterator[Parameters]:
    written = {name for part in subject.statement.parts for name in part.names()}
    names: list[str] = [name for name in ("kappa", "m", "M") if name in written]
    if not (subject.family and names and named and "M" in bases[0]):
        return
    names += ["kappa"] * (names == ["m", "M"])
    values = [*_between(named), *(value * (1 + offset) for value in named for offset in OFFSETS[:3])]
    choices = [{name: value} for value in values for name in names]
    choices += [dict(zip(two, pair)) for two in combinations(names, 2) for pair in product(values[:6], repeat=2)]
    for base in (*islice(subject.extremes(rng), 2), *bases):
        yield from (with_constants(base, choice) for choice in choices)


def _at_dimensions(
    subject: Subject, base: Parameters, named: Sequence[float], rng: np.random.Generator
) -> Iterator[Parameters | None]:
    if not any("n" in part.names() or "size" in part.calls() for part in subject.statement.parts):
        return
    for n in (int(value) + more for value in named for more in (0, 1, -1) if 2 < value < LARGEST_DIMENSION):
        if subject.family:
            members = (series.member(n) for series in subject.family.series if series.axis == "size")
            yield from (subject.with_free(member, rng) for member in islice(members, 4))
        elif subject.problem is None:
            yield from (case(n) for case, _ in islice(patterns.of_any_length(subject, base, 0), 4))


def _in_a_row(subject: Subject, base: Parameters) -> Iterator[Parameters]:
    """A claim about whole numbers may fail at any one of them."""
    for value in range(1, MOST_CASES if subject.free.whole else 0):
        yield base | {FREE + name: np.full_like(base[FREE + name], value) for name in subject.free.whole}
