"""A verdict's evidence in words and in figures."""

import math
from typing import Any

from tutor.claims.counterexample import as_floats
from tutor.claims.search import Search
from tutor.claims.search.climbing import Trend
from tutor.claims.search.coverage import Coverage
from tutor.claims.subject import Subject
from tutor.language import show_number, show_value
from tutor.language.nodes import low_and_high
from tutor.language.numbers import listed
from tutor.language.printing import show_name, show_shapes

TOO_LARGE = "The claim is too large to test within the checker's budget of work."
# Rounding can make a method that ends in one step take this many.
DIRECT = 3
_PHASES = {
    "corner": "corner case{s}",
    "random": "random case{s}",
    "thin": "case{s} at special values",
    "climbing": "step{s} of local search",
    "scale": "rescaled case{s}",
    "horizon": "long run{s}",
    "size": "large case{s}",
}
_WHOLE = ("dimension", "constraints", "iterations", "whole_numbers")
_RANGES = {
    "kappa": "κ",
    "m": "m",
    "M": "M",
    "start": "starts of size",
    "f": "first values of f of size",
    "numbers": "numbers of size",
}


def why_untested(search: Search) -> str:
    if search.obstacles:
        return search.obstacles.most_common(1)[0][0].rstrip(".")
    if search.undefined:
        return "it is undefined in every case that was tried"
    if search.subject.statement.hypotheses:
        return "no case was found that meets its hypotheses"
    return "no run has the iterations or the values that it names"


def of_trend(trend: Trend) -> tuple[str, dict[str, Any]]:
    ladder, (first, *_, last) = trend.ladder, trend.points

    def place(t: float) -> str:
        if ladder.axis != "scale":
            return show_number(float(f"{t:.2g}") if t == trend.crossing else t)
        return f"10^{show_number(ladder.sign * t, 3)}"

    has_ratios = all(point.ratio for point in trend.points)
    values = [point.ratio if has_ratios else -point.gap for point in trend.points]
    what = "ratio of the smaller side to the larger" if has_ratios else "difference between the sides"
    digits = next(digits for digits in range(3, 17) if show_number(values[-1], digits) != "1" or digits == 16)
    where = f"where {ladder.name} is about {place(trend.crossing)}" if math.isfinite(trend.crossing) else "in the end"
    text = (
        f"No violation was found, but as {ladder.name} goes from {place(first.t)} to {place(last.t)}, the {what} goes "
        f"from {show_number(values[0], 3)} to {show_number(values[-1], digits)}. If that trend keeps on, the claim "
        f"fails {where}, which is out of the search's reach."
    )
    figures = {"axis": ladder.axis, "of": ladder.name, "at": [ladder.sign * point.t for point in trend.points]}
    figures["ratios" if has_ratios else "differences"] = values
    return text, {"trend": figures | {"crossing": ladder.sign * trend.crossing if "about" in where else None}}


def of_fixed_count(search: Search) -> str:
    """A count of iterations grows too slowly and unevenly to show a trend. Only a direct method has a fixed one."""
    statement, coverage = search.subject.statement, search.coverage
    claim, tightest = statement.conclusion, coverage.tightest
    if not (search.subject.family and tightest) or statement.hypotheses or claim.op not in ("<", "<=", ">", ">="):
        return ""
    count, bound = low_and_high(claim)
    if count.value != "iterations" or bound.names() or min(tightest.left, tightest.right) <= DIRECT:
        return ""
    longest = coverage.most("iterations")
    return (
        f"No violation was found: the longest run took {longest} iterations. But that number depends on the problem, "
        "and no search can show that a fixed bound covers every size and scale."
    )


def of_holding(search: Search) -> tuple[str, dict[str, Any]]:
    subject, coverage = search.subject, search.coverage
    counts = ((coverage.cases[phase], words) for phase, words in _PHASES.items() if coverage.cases[phase])
    tried = ", ".join(f"{count} {words.format(s='s' * (count > 1))}" for count, words in counts)
    if subject.family:
        text = f"No violation on {subject.family.name} ({subject.family.description}) in {tried}"
    elif subject.has_one_case:
        text = f"No violation on {subject.problem.name}" if subject.problem else search.exact_evidence.rstrip(".")
    else:
        text = f"No violation in {tried}"
    text += f"; {coverage.instances} instances." if subject.algorithm else "."
    if reach := _reach(coverage):
        text += f" That covers {listed(reach, len(reach))}."
    figures: dict[str, Any] = {"cases": coverage.cases.total(), "instances": coverage.instances}
    ranges = {name: [*map(int if name in _WHOLE else float, ends)] for name, ends in coverage.ranges.items()}
    figures["covered"] = ranges | {"cases": dict(coverage.cases)}
    tightest = coverage.tightest
    if tightest and tightest.left is not None and tightest.relation.op not in ("=", "!="):
        left, right = as_floats(tightest.left), as_floats(tightest.right)
        text += f" At its tightest the sides were {show_value(left)} and {show_value(right)}."
        figures["tightest"] = {"left": left, "right": right}
    if unmeasured := sum(count for obstacle, count in search.obstacles.items() if "too short" in obstacle):
        text += f" Another {unmeasured} runs ended too soon to tell."
    if search.too_large:
        text += f" Another {search.too_large} cases were too large for the budget."
    if search.undefined and not subject.algorithm:
        where = ", ".join(f"{show_name(name)} = {show_value(value)}" for name, value in search.undefined.values.items())
        text += f" It is undefined at some points, such as {where}; those were left out."
    return text + of_sizes(subject), figures


def _reach(coverage: Coverage) -> list[str]:
    def span(name: str, digits: int) -> str:
        low, high = (show_number(end, digits) for end in coverage.ranges[name])
        return low if low == high else f"from {low} to {high}"

    templates = {
        "constraints": "up to {} constraints",
        "iterations": "runs of up to {} iterations",
        "whole_numbers": "whole numbers up to {}",
    }
    parts = [f"dimension {span('dimension', 6)}"] if "dimension" in coverage.ranges else []
    parts += [words.format(coverage.most(name)) for name, words in templates.items() if coverage.most(name)]
    return parts + [f"{words} {span(name, 2)}" for name, words in _RANGES.items() if name in coverage.ranges]


def of_sizes(subject: Subject) -> str:
    """The shapes that the free variables were given, unless all are plainly numbers."""
    free, is_plain = subject.statement.free, subject.claim.on is None
    vectors = [show_name(name) for name, shape in free.items() if shape == ("n",) and is_plain]
    others = {name: shape for name, shape in free.items() if shape != ("n",)}
    text = f" Read as vectors of any one length: {', '.join(vectors)}." if vectors else ""
    if counts := [show_name(name) for name in subject.free.positive]:
        text += f" Read as positive whole numbers: {', '.join(counts)}."
    if functions := ["∇f" if name == "grad" else show_name(name) for name in subject.statement.functions]:
        text += (
            f" Read as arbitrary functions, known only at the points that are named: {', '.join(sorted(functions))}."
        )
    may_surprise = vectors or any(others.values()) or any(name in ("A", "B", "X", "P", "Q", "H") for name in others)
    return text + (f" Read with {show_shapes(others)}." if others and may_surprise else "")
