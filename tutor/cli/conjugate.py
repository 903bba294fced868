"""tutor conjugate"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from tutor.cli import _formula, _options
from tutor.errors import InputError, located
from tutor.numerics.tolerances import NEGLIGIBLE, TINY

if TYPE_CHECKING:
    from tutor.convex.conjugates import Conjugate, Part
    from tutor.convex.suprema import Supremum
    from tutor.problems import FormulaFunction

CONTEXT = _formula.CONTEXT
_SAMPLES = (-2, -1, -0.5, 0, 0.5, 1, 2)


def command(
    formula: _formula.Formula,
    at: Annotated[str | None, Option("--at", metavar="S", help='Also give the value here, such as "0.5, 1".')] = None,
    domain: Annotated[list[str] | None, Option("--domain", metavar="BOUND", help='Such as "x > 0".')] = None,
    variables: _formula.Variables = None,
    let: _options.Let = None,
    size: _options.Size = None,
    data: _options.Data = None,
    json: _options.Json = False,
) -> int:
    """Find the conjugate of a function."""
    from tutor.convex.conjugates import Conjugate
    from tutor.convex.named_conjugates import named_conjugate
    from tutor.problems.io.values import read_point

    # The names in --at are those of s, so only a plain list tells the length of x.
    start = at if at and "=" not in at else None
    f = _formula.read_function(formula, variables, start=start, **_options.data_keys(let, size, data))
    with located("--domain"):
        box = _box(domain or [], f)
    conjugate = Conjugate(f, *box)
    with located("--at"):
        s = None if at is None else read_point(at, conjugate.duals)
    named = None if domain or not f.notation.has_arrays else named_conjugate(f)
    found = None if s is None else conjugate.at(s, at or "")
    if json:
        _options.print_json({**_document(conjugate, found), "formula": named})
    else:
        lines = [line for part in conjugate.parts for line in _part_lines(part, len(conjugate.parts) > 1, s is None)]
        print(_formula.heading(f), *(f"for {text}" for text in domain or []))
        if named:
            print(named, "Entry by entry:", sep="\n")
        print(
            *["f* is the sum of one part for each group of variables."] * (len(conjugate.parts) > 1), *lines, sep="\n"
        )
        if found:
            print(_value_line(s, *found))
    return 0 if found is None or found[0].settled else 1


def _box(texts: list[str], f: FormulaFunction) -> tuple[Any, Any]:
    from tutor.numerics.proximal import bounds_of
    from tutor.problems.io.programs import read_constraints

    rows = read_constraints(texts, f.notation)
    lower, upper, is_bound = bounds_of(rows.coefficients, rows.rhs, rows.is_equality)
    for i, label in enumerate(rows.labels):
        if rows.is_equality[i] or not is_bound[i]:
            raise InputError(f"{label} is not a bound on one variable, such as 0 ≤ x ≤ 1.")
    if (lower > upper).any():
        raise InputError("the bounds contradict each other.")
    return lower, upper


def _cases(part: Part) -> list[dict[str, str]] | None:
    from tutor.language import Node, show

    def where(conditions: tuple[Node, ...]) -> str:
        texts = [show(condition) for condition in conditions]
        if len(part.duals) == 1 and len(texts) == 2:
            return texts[0] + texts[1].removeprefix(show(conditions[0].args[1]))
        return " and ".join(texts)

    form = part.closed_form
    return [{"value": show(case.value), "where": where(case.conditions)} for case in form.cases] if form else None


def _document(conjugate: Conjugate, found: tuple[Supremum, bool] | None) -> dict[str, Any]:
    parts = [{"variables": part.f.variables, "s": part.duals, "cases": _cases(part)} for part in conjugate.parts]
    if found is None:
        return {"parts": parts}
    one, exact = found
    finite = not one.enclosure.is_infinity
    return {
        "parts": parts,
        "value": one.value,
        "finite": finite,
        "x": one.x if finite else None,
        "exact": exact,
        "settled": one.settled,
        "bounds": one.enclosure.floats,
    }


def _part_lines(part: Part, one_of_several: bool, tabulate: bool) -> list[str]:
    from tutor.convex.typed_numbers import as_typed
    from tutor.language.printing import show_name

    name = f"{'part' if one_of_several else 'f*'}({', '.join(map(show_name, part.duals))})"
    if (cases := _cases(part)) is None:
        if not tabulate or len(part.duals) > 1:
            return [f"{name}: no closed form was found." + " --at gives its value at a point." * tabulate]
        rows = [f"  s = {s:<5} {_shown(part.enclose([as_typed(s)]))}" for s in _SAMPLES]
        return [f"{name}: no closed form was found. Some of its values:", *rows]
    if not cases[0]["where"]:
        return [f"{name} = {cases[0]['value']}"]
    width = max(2, *(len(case["value"]) for case in cases))
    rows = [f"  {case['value']:<{width}}   if {case['where']}" for case in cases]
    return [
        f"{name} =",
        *rows,
        *([] if part.closed_form and part.closed_form.is_finite_everywhere else [f"  {'+∞':<{width}}   otherwise"]),
    ]


def _shown(found: Supremum) -> str:
    from tutor.language import show_number
    from tutor.numerics.ball import Ball

    def number(end: Any, rounded: float) -> str:
        """It may be too large or too small for a float."""
        return show_number(rounded) if end == 0 or TINY < abs(rounded) < 1 / TINY else Ball(end).text()

    enclosure, (low, high) = found.enclosure, found.enclosure.floats
    if enclosure.is_infinity:
        return "+∞"
    if found.settled:
        return "0" if enclosure.low <= 0 <= enclosure.high else number(enclosure.low, found.value)
    at_most = f" and at most {number(enclosure.high, high)}" if enclosure.is_bounded else ""
    return f"at least {number(enclosure.low, low)}{at_most}"


def _value_line(s: Any, found: Supremum, exact: bool) -> str:
    import numpy as np

    from tutor.language import show_value

    line = f"At {show_value(s, 15, 12)}, f* is {_shown(found)}"
    if found.enclosure.is_infinity:
        return f"{line}: sᵀx − f(x) grows without bound."
    if not found.settled:
        why = "The bounds do not meet" if found.enclosure.is_bounded else "No bound from above was found"
        return f"{line}. {why}, so the value is not settled."
    line += "" if exact else " by interval arithmetic"
    if not np.isfinite(found.x).all():
        return f"{line}, reached or approached far out."
    x = np.where(abs(found.x) > NEGLIGIBLE**2 * abs(found.x).max(), found.x, 0)
    return f"{line}, reached or approached at x = {show_value(x, most=12)}."
