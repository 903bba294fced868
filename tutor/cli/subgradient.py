"""tutor subgradient"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from tutor.cli import _formula, _options
from tutor.errors import located
from tutor.numerics.tolerances import SIX_DIGITS

if TYPE_CHECKING:
    from tutor.convex.typed_subdifferential import Answer
    from tutor.problems import FormulaFunction

CONTEXT = _formula.CONTEXT


def command(
    formula: _formula.Formula,
    at: Annotated[str, Option("--at", metavar="POINT", help='The point x, such as "1, 0".')],
    vector: Annotated[str | None, Option("--vector", metavar="G", help="Test this one vector.")] = None,
    variables: _formula.Variables = None,
    let: _options.Let = None,
    size: _options.Size = None,
    data: _options.Data = None,
    json: _options.Json = False,
) -> int:
    """Find the subdifferential, or test one subgradient."""
    keys = _options.data_keys(let, size, data)
    f = _formula.read_function(formula, variables, start=at, **keys)
    with located("--at"):
        x = _formula.read_entries(at, f)
    if vector is None:
        from tutor.convex.typed_subdifferential import subdifferential

        return _print_set(f, subdifferential(f, x, at, keys), json)
    with located("--vector"):
        g = _formula.read_entries(vector, f)
    return _test_vector(f, x, g, json)


def _print_set(f: FormulaFunction, answer: Answer, json: bool) -> int:
    from tutor.convex.sets import show_point

    x, found, by_matrix, is_near_kink = answer
    text = found.text() if found else "∅"
    if json:
        parts = found.document() if found else {"lower": None, "upper": None, "terms": []}
        document = {"variables": f.variables, "set": text, "by_matrix": by_matrix, "empty": found is None}
        _options.print_json({**document, **parts, "near_kink": is_near_kink})
        return 0
    left = f"∂f{show_point(x)}" if len(x) > 1 else f"∂f({show_point(x)})"
    print(_formula.heading(f))
    print(f"{left} = " + f"\n{' ' * len(left)} = ".join(filter(None, [by_matrix, text])))
    if found is None:
        print("The point is on the edge of the domain, and f decreases from it with infinite slope.")
    if is_near_kink:
        print("A kink is very near. If the point or the data are rounded decimals, give them exactly, as in 1/sqrt(2).")
    return 0


def _test_vector(f: FormulaFunction, x: Any, g: Any, json: bool) -> int:
    from tutor.convex.subgradients import failing_point
    from tutor.language import show_number, show_value

    failure = failing_point(f, x, g)
    if json:
        found = failure and {"y": failure.y, "f": failure.value, "promised": failure.promised}
        _options.print_json({"verdict": "refuted" if failure else "holds", "counterexample": found})
        return int(failure is not None)
    print(_formula.heading(f))
    question = f"g = {show_value(g, 12, 12)} is {'not ' if failure else ''}a subgradient at {show_value(x, 12, 12)}"
    if failure is None:
        print(f"holds: {question}, as far as a search can tell.")
        print("No point near or far was found at which f lies below the plane of slope g. This is evidence, not proof.")
        return 0
    digits = next((d for d in range(6, 17) if failure.shortfall > 10.0 ** (2 - d) * abs(failure.promised)), 17)
    promised, value = (show_number(number, digits) for number in (failure.promised, failure.value))
    print(f"refuted: {question}.")
    value = value if value != promised else f"lower by {show_number(failure.shortfall, 2)}"
    print(f"At {show_value(failure.y, 15, 12)} it promises f ≥ {promised}, and f is {value}.")
    if failure.shortfall < 10 * SIX_DIGITS * (abs(g) @ abs(failure.y - x)) or digits > 8:
        print("The miss is small. If g or the point is a rounded decimal, give it exactly, as in 1/sqrt(2).")
    return 1
