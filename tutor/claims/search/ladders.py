"""Ladders: cases that differ in one number, which is a size, a horizon or a power of ten."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from tutor.claims.finding import Finding
from tutor.claims.search import patterns
from tutor.claims.search.coverage import Coverage
from tutor.claims.search.thin_sets import roots
from tutor.claims.subject import FREE, LONGEST, Subject
from tutor.families import Parameters, scaled
from tutor.language.printing import show_name

HORIZONS = (8, 32, 128, 512, 2048)
DIMENSIONS = (4, 8, 16, 32, 64, 128, 256, 512)
LENGTHS = (4, 16, 64, 256, 1024)
# Powers of ten. The far rung comes first, in case there is no work left for the others.
POWERS, POWERS_OF_NUMBERS = (12, 6, 3, 1.5), (12, 6, 3, 24, 48, 96, 192)
# A run that is measured as a whole needs many iterations for each unit of κ.
WHOLE_RUNS, ITERATIONS_PER_KAPPA = (2, 8, 32, 128), 40


@dataclass(frozen=True)
class Ladder:
    """`case(t)` is the case at the rung t ≤ `top`, and `name` says what grows with t. A power of ten has a `sign`.

    Only a ladder that `is_regular`, with nothing random in it and a hard case at each rung, can show a trend.
    """

    axis: str
    name: str
    case: Callable[[float], Parameters | None]
    rungs: Sequence[float]
    top: float
    is_regular: bool = True
    horizon: Callable[[float], int | None] = lambda t: None
    sign: int = 1

    @property
    def base(self) -> float:
        first, second = sorted(self.rungs)[:2]
        return second / first


# The family's series along an axis, as ladders with these rungs and this top.
OfFamily = Callable[[str, Sequence[float], float], Iterator[Ladder]]


def groups(
    subject: Subject, leaders: Sequence[Finding], coverage: Coverage, rng: np.random.Generator
) -> Iterator[tuple[float, list[Ladder]]]:
    """The ladders that compete for one share of the work, with that share."""
    bases, seed = [finding.parameters for finding in leaders[:2]], int(rng.integers(2**32))
    # The leader's numbers are kept along a family's series, since they meet the hypotheses.
    keys = [FREE + name for name, shape in subject.free.shapes.items() if not shape and bases]
    series = partial(_of_family, subject, seed, {key: bases[0][key] for key in keys})
    yield 0.2, [*_of_problem_scales(subject, bases, seed, series), *_of_number_scales(subject, bases, seed)]
    if subject.algorithm:
        if named := subject.last_named:  # the worst cases for the very iteration that the claim names
            ladders = [replace(ladder, is_regular=False) for ladder in series("horizon", (named,), named)]
            yield min(0.05 + named / 1000, 2.5), ladders
            if subject.algorithm.matrix_free and HORIZONS[0] < named < DIMENSIONS[-1] and "n" not in subject.pins:
                ladders = [replace(ladder, is_regular=False) for ladder in series("size", (2 * named + 1,), 0)]
                yield 0.05 + named / 400, ladders  # k steps of a first-order method see at most half of this space
        yield 0.5, list(_of_horizons(subject, series))
        if len(subject.statement.indices) == 1 and coverage.most("iterations") >= subject.horizon:
            yield 0.06 if subject.family else 0.6, list(_of_long_runs(subject, leaders))
    if subject.family:
        sizes = list(_of_problem_sizes(subject, seed, series))
        yield 0.25 if subject.algorithm else 0.6, [ladder for ladder in sizes if ladder.name == "n"]
        yield 0.15, [ladder for ladder in sizes if ladder.name != "n"]
    elif bases and subject.problem is None:
        yield 0.5, list(_of_lengths(subject, bases[0], seed))
    if bases:
        yield 0.6, list(_of_counts(subject, bases))


def _of_family(
    subject: Subject, seed: int, numbers: Parameters, axis: str, rungs: Sequence[float], top: float
) -> Iterator[Ladder]:
    def case(member: Callable[[float], Parameters], t: float) -> Parameters | None:
        drawn = subject.with_free(member(t if axis == "scale" else int(t)), np.random.default_rng(seed))
        return drawn and drawn | numbers

    for series in subject.family.series if subject.family else ():
        if series.axis == axis:
            is_regular = not any(subject.free.shapes.values()) and not subject.pins
            yield Ladder(axis, series.name, partial(case, series.member), rungs, top, is_regular)


def _of_horizons(subject: Subject, series: OfFamily) -> Iterator[Ladder]:
    ladders = list(series("horizon", HORIZONS, LONGEST))
    if subject.statement.indices:
        ladders = [replace(ladder, horizon=lambda t: int(t) + 1) for ladder in ladders]
    elif subject.statement.measured:

        def horizon(t: float) -> int:
            return min(ITERATIONS_PER_KAPPA * int(t) + subject.horizon, LONGEST)

        name = "the difficulty of the problem"
        ladders = [replace(ladder, name=name, rungs=WHOLE_RUNS, horizon=horizon) for ladder in ladders]
    if subject.statement.indices or subject.statement.measured:
        yield from ladders


def _of_long_runs(subject: Subject, leaders: Sequence[Finding]) -> Iterator[Ladder]:
    """One problem has its own time scale, before which a ratio may well grow. So these show no trend."""
    for finding in sorted(leaders, key=lambda finding: (-finding.tested, -finding.score))[:3]:
        rungs = [rung for rung in (100, 400, 1600, 6400) if rung > subject.horizon]
        yield Ladder("horizon", "k", partial(lambda same, t: same, finding.parameters), rungs, LONGEST, False, int)


def _of_problem_sizes(subject: Subject, seed: int, series: OfFamily) -> Iterator[Ladder]:
    if "n" not in subject.pins:
        for ladder in series("size", DIMENSIONS, 2048):
            is_short = subject.algorithm is None or subject.algorithm.matrix_free
            yield replace(ladder, horizon=lambda t, per=1 if is_short else 3: max(per * int(t), subject.horizon))  # type: ignore[misc]
        for other in range(2):
            rng = np.random.default_rng([seed, other])
            yield Ladder("size", "n", lambda n, rng=rng: subject.draw(rng, int(n)), DIMENSIONS, 0, False)  # type: ignore[misc]


def _both_ways(name: str, base: Parameters, powers: Mapping[str, Any], rungs: Sequence[float]) -> Iterator[Ladder]:
    for sign in (1, -1):
        case = partial(lambda sign, t: scaled(base, powers, 10.0 ** (sign * t)), sign)
        yield Ladder("scale", f"the factor on {name}", case, rungs, 300, sign=sign)


def _of_problem_scales(subject: Subject, bases: Sequence[Parameters], seed: int, series: OfFamily) -> Iterator[Ladder]:
    if subject.family is None:
        return
    typical = subject.draw(np.random.default_rng(seed), 2)
    for i, base in enumerate(filter(None, [*bases[:1], typical, *bases[1:]])):
        for name, powers in subject.family.scales.items():
            yield from (replace(ladder, top=48) for ladder in _both_ways(name, base, powers, POWERS))
        if i == 0:
            yield from series("scale", POWERS, 48)


def _of_number_scales(subject: Subject, bases: Sequence[Parameters], seed: int) -> Iterator[Ladder]:
    names = [name for name in subject.free.shapes if name not in subject.free.counts]
    if not (names and bases):
        return
    plain = [bases[0] | {FREE + name: np.full_like(bases[0][FREE + name], one) for name in names} for one in (1, -1)]
    sets = {"every variable": names} if len(names) > 1 else {}
    sets |= {show_name(name): [name] for name in names[:8]}
    for base in (*bases, *plain):
        for words, chosen in sets.items():
            yield from _both_ways(words, base, {FREE + name: 1 for name in chosen}, POWERS_OF_NUMBERS)
    typical = subject.draw(np.random.default_rng(seed), 2) or {}
    for name in (name for name in names[:8] if np.size(typical.get(FREE + name, 0)) > 1):
        shape = typical[FREE + name].shape
        level = typical | {FREE + name: np.eye(*shape) if len(shape) == 2 else np.ones(shape)}
        first = np.eye(1, int(np.prod(shape))).reshape(shape)
        for base in (level, typical):
            yield from _both_ways(f"one entry of {show_name(name)}", base, {FREE + name: first}, POWERS_OF_NUMBERS)
    for name, root in islice(roots(subject, bases[0]), 6):
        for side in (1, -1) if root else ():
            case = partial(_beside, bases[0], FREE + name, root, side)
            words = f"the relative distance of {show_name(name)} from {root:.6g}"
            yield Ladder("scale", words, case, (8, 4, 2, 1), 15, sign=-1)


def _beside(base: Parameters, key: str, root: float, side: int, t: float) -> Parameters:
    return base | {key: np.array(root * (1 + side * 10.0**-t))}


def _of_lengths(subject: Subject, base: Parameters, seed: int) -> Iterator[Ladder]:
    rungs, top = (DIMENSIONS[:-1], 1024) if subject.has_matrices else (LENGTHS, 20_000)
    for case, is_regular in patterns.of_any_length(subject, base, seed):
        yield Ladder("size", "the length n", lambda t, case=case: case(int(t)), rungs, top, is_regular)  # type: ignore[misc]


def _of_counts(subject: Subject, bases: Sequence[Parameters]) -> Iterator[Ladder]:
    counts = subject.free.counts
    for names in [[name] for name in counts] + [counts] * (len(counts) > 1):
        for base in bases:
            case = partial(
                lambda base, names, t: base | {FREE + name: np.array(1.0 * t) for name in names}, base, names
            )
            yield Ladder("size", " and ".join(map(show_name, names)), case, (*LENGTHS, 4096), 100_000)


def scattered(subject: Subject, rng: np.random.Generator) -> Iterator[Parameters | None]:
    """Random cases in which each quantity has a scale of its own."""
    scales = list(subject.family.scales.values()) if subject.family else []
    scales += [{FREE + name: 1} for name in subject.free.shapes if name not in subject.free.counts]
    for _ in range(1000 if scales else 0):
        parameters = subject.draw(rng, 2)
        for powers in scales:
            if parameters is not None and rng.random() < 0.7:
                parameters = scaled(parameters, powers, 10.0 ** rng.integers(-12, 13))
        yield parameters
