"""From a numerical solution to few multipliers with simple coefficients."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

from tutor.numerics.tolerances import ROUGH, SIX_DIGITS
from tutor.proofs.finding.semidefinite.program import Program, Solution

ZERO = Fraction(0)
FEW = 24


def needed(programs: Sequence[Program], costs: Mapping[int, float]) -> set[int] | None:
    """The unknowns among `costs` that must stay if all the programs are to be feasible. The dearest go first."""

    def solutions(gone: set[int], prices: Mapping[int, float] | None = None) -> Iterator[Solution]:
        return (one.solve({c: ZERO for j in gone for c in one.of_unknown[j]}, prices) for one in programs)

    def can_go(gone: set[int]) -> bool:
        return all(solution.is_feasible for solution in solutions(gone))

    if not can_go(set()):
        return None
    gone: set[int] = set()
    if len(costs) > FEW:  # the cheapest solution shows at once that most are not needed
        cheapest = list(zip(programs, solutions(set(), costs)))
        sizes = {j: max(abs(found.values[one.of_unknown[j]]).max() for one, found in cheapest) for j in costs}
        gone = next(filter(can_go, ({j for j in costs if sizes[j] < limit} for limit in (30 * ROUGH, ROUGH))), gone)
    for unknown in sorted(costs.keys() - gone, key=lambda j: (-costs[j], j)):
        gone = gone | {unknown} if can_go(gone | {unknown}) else gone
    return costs.keys() - gone


def rounded(program: Program, is_exact: Callable[[Mapping[int, Fraction]], bool]) -> dict[int, Fraction] | None:
    """Each coefficient in turn gets the simplest value that leaves the program feasible.

    The simplest value often lies on the edge of what is feasible. If that goes wrong, some room is kept instead.
    """
    first = program.solve({})
    if not first.is_feasible:
        return None
    largest = max(program.of_unknown[0], key=lambda column: abs(first.values[column]))
    start = {largest: Fraction(1 if first.values[largest] > 0 else -1)}
    found = program.solve(start)
    if found.is_feasible and (simple := _one_by_one(program, start, found)) and is_exact(simple):
        return simple
    for digits in range(2, 13) if found.shortfall < 0 else ():
        if (values := _all_at_once(program, start, found, digits)) and is_exact(values):
            return values
    return None


def _one_by_one(program: Program, start: Mapping[int, Fraction], found: Solution) -> dict[int, Fraction] | None:
    fixed = dict(start)
    while (implied := program.implied(fixed)) is not None:
        fixed = implied[0]
        if not (left := [column for column in range(len(program.columns)) if column not in fixed]):
            return fixed
        near = {column: Fraction(found.values[column]).limit_denominator(12) for column in left}
        plain = {column: value for column, value in near.items() if abs(value - found.values[column]) < ROUGH}
        # High powers go first, as it is they that should vanish.
        column = max(left, key=lambda column: (sum(program.columns[column][1]), -abs(found.values[column])))
        choices = [plain] * (len(plain) > 1) + [{column: value} for value in _simplest_first(found.values[column])]
        for choice in choices:
            trial = program.solve(fixed | choice)
            is_close = all(abs(value - found.values[column]) < ROUGH for column, value in choice.items())
            if trial.is_feasible if is_close else trial.is_as_good_as(found):
                fixed, found = fixed | choice, trial
                break
        else:
            return None
    return None


def _simplest_first(value: float) -> list[Fraction]:
    exact = Fraction(value)
    near = [exact.limit_denominator(limit) for limit in (1, 2, 4, 12, 40, 150, 1000)]
    near += [round(exact, places) for places in (2, 3, 4, 5)]
    # A long fraction is believable only if it is much closer than chance would bring it.
    likely = [x for x in near if x.denominator <= 12 or abs(x - exact) < max(0.1 / x.denominator, SIX_DIGITS)]
    return sorted({ZERO, *likely}, key=lambda x: (x.denominator, abs(x)))


def _all_at_once(
    program: Program, start: Mapping[int, Fraction], found: Solution, digits: int
) -> dict[int, Fraction] | None:
    """Those that the equations leave free are cut to so many decimals."""
    implied = program.implied(start)
    assert implied is not None
    settled, equations = implied
    bound = {int(row.nonzero()[0][0]) for row in equations}
    free = (column for column in range(len(program.columns)) if column not in settled and column not in bound)
    implied = program.implied(settled | {column: round(Fraction(found.values[column]), digits) for column in free})
    return implied[0] if implied else None
