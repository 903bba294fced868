"""tutor subgradient"""

from typing import Annotated

from typer import Option

from tutor.cli import _formula, _options
from tutor.errors import located

CONTEXT = _formula.CONTEXT


def command(
    formula: _formula.Formula,
    at: Annotated[str, Option("--at", metavar="POINT", help='The point x, such as "1, 0".')],
    vector: Annotated[str, Option("--vector", metavar="G", help="The vector to test.")],
    variables: _formula.Variables = None,
    json: _options.Json = False,
) -> int:
    """Test whether a vector is a subgradient."""
    from tutor.claims.subgradients import failing_point
    from tutor.language import show_number, show_value
    from tutor.problems.io.values import read_point

    f = _formula.read_function(formula, variables)
    with located("--at"):
        x = read_point(at, f.variables)
    with located("--vector"):
        g = read_point(vector, f.variables)
    failure = failing_point(f, x, g)
    if json:
        found = failure and {"y": failure.y, "f": failure.value, "promised": failure.promised}
        _options.print_json({"verdict": "refuted" if failure else "holds", "counterexample": found})
        return int(failure is not None)
    print(f"f({', '.join(f.variables)}) = {f.describe(f.variables)}")
    question = f"g = {show_value(g, 12, 12)} is {'not ' if failure else ''}a subgradient at {show_value(x, 12, 12)}"
    if failure is None:
        print(f"holds: {question}, as far as a search can tell.")
        print("No point near or far was found at which f lies below the plane of slope g. This is evidence, not proof.")
        return 0
    digits = next((d for d in range(6, 17) if failure.shortfall > 10.0 ** (2 - d) * abs(failure.promised)), 17)
    promised, value = (show_number(number, digits) for number in (failure.promised, failure.value))
    print(f"refuted: {question}.")
    print(f"At {show_value(failure.y, 15, 12)} it promises f ≥ {promised}, and f is {value}.")
    if failure.shortfall < 1e-5 * (abs(g) @ abs(failure.y - x)) or digits > 8:
        print("The miss is small. If g or the point is a rounded decimal, give it exactly, as in 1/sqrt(2).")
    return 1
