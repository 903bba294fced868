"""A syntax tree to a Python closure, and so to a value."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache, lru_cache, partial, reduce
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language.arithmetic import FLOATS, Arithmetic, describe_shape, each, is_array
from tutor.language.extrema import extremum
from tutor.language.extrema.expressions import Tracer
from tutor.language.nodes import ENTRYWISE, RELATIONS, Node
from tutor.language.printing import show
from tutor.language.vocabulary import CONSTANTS, FUNCTIONS, MATRIX_NORMS
from tutor.work_meter import spend, spend_on_formula

# Values by name. The key "f[]" holds a sequence (a function of its index) and the key "f()" a function.
Scope = Mapping[str, Any]
Compiled = Callable[[Scope], Any]
MAX_TERMS = 100_000


class Unavailable(InputError):
    """A name has no value here: an index past the end of the run, or a constant that is not known."""


def evaluate(node: Node, scope: Scope, arithmetic: Arithmetic = FLOATS) -> Any:
    with np.errstate(all="ignore"):
        return compile_formula(node, arithmetic)(scope)


@lru_cache(maxsize=4096)
def compile_formula(node: Node, arithmetic: Arithmetic = FLOATS) -> Compiled:
    """Each call counts as work for a budget that is running."""
    compiled, size, in_floats = _compile(node, arithmetic), sum(1 for _ in node.walk()), arithmetic is FLOATS

    def counted(scope: Scope) -> Any:
        spend_on_formula(size, in_floats)
        return compiled(scope)

    return counted


def _compile(node: Node, arithmetic: Arithmetic) -> Compiled:
    op = node.op
    if op == "number":
        value = arithmetic.number(node.value)
        return lambda scope: value
    if op == "name":
        return _name(node.value, arithmetic)
    if op == "range":
        raise InputError("a range such as 1:3 picks entries of a vector or a matrix. It is no number.")
    if op == "space":
        return lambda scope: True
    if node.is_call("cases"):
        return _cases(node, arithmetic)
    if node.is_call("prox", "proj", "diff"):
        return _by_graph(node, arithmetic)
    if op == "index":
        return _index(node, arithmetic)
    # The body of a sum or a supremum is evaluated many times, and counts each time.
    parts = [
        (compile_formula if i == 0 and node.bound_name else _compile)(arg, arithmetic)
        for i, arg in enumerate(node.args)
    ]
    first, last = parts[0], parts[-1]
    if op == "forall":
        return lambda scope: all(truth(first(inner)) for inner in index_scopes(node, scope, arithmetic))
    if op == "call":
        return _call(node, parts, arithmetic)
    if op in ENTRYWISE:
        return lambda scope: arithmetic.each_entry(op, first(scope), last(scope))
    if op == "add":
        return lambda scope: reduce(arithmetic.add, [part(scope) for part in parts])
    if op == "neg":
        return lambda scope: -_numeric(first(scope))
    if op in ("mul", "div", "pow"):
        operation = {"mul": arithmetic.multiply, "div": arithmetic.divide, "pow": arithmetic.power}[op]
        return lambda scope: operation(first(scope), last(scope))
    if op == "array":
        return lambda scope: arithmetic.array([part(scope) for part in parts])
    if op == "transpose":
        has_product = any(part.op == "mul" for part in node.walk())  # one of 1 × 1 matrices comes out as a number
        return lambda scope: (
            arithmetic.transpose(value) if is_array(value := first(scope)) or not has_product else value
        )
    if op in RELATIONS:
        return lambda scope: arithmetic.compare(op, first(scope), last(scope))
    if op == "not":
        return lambda scope: not truth(first(scope))
    if op == "implies":
        return lambda scope: not truth(first(scope)) or truth(last(scope))
    combine = all if op == "and" else any
    return lambda scope: combine(truth(part(scope)) for part in parts)


def truth(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"a statement is needed here (with =, ≤ or the like), not {describe_shape(value)}.")
    return bool(value)


def _numeric(value: Any) -> Any:
    if isinstance(value, bool | np.bool_ | str):
        raise InputError("a number is needed here, not a statement or a word.")
    return value


def _name(name: str, arithmetic: Arithmetic) -> Compiled:
    def look_up(scope: Scope) -> Any:
        value = scope.get(name)
        if value is not None:
            return value
        if name in CONSTANTS:
            return arithmetic.constant(name)
        if name in MATRIX_NORMS:
            return name
        if (sequence := scope.get(name + "[]")) is not None and "k" in scope:
            return sequence(int(scope["k"]))
        raise Unavailable(f"{show(Node('name', value=name))} is not known")

    return look_up


def _index(node: Node, arithmetic: Arithmetic) -> Compiled:
    written, places = node.args[0], node.args[1:]
    key, base = written.value + "[]" if written.op == "name" else "", _compile(written, arithmetic)
    ends = [[_compile(end, arithmetic) for end in (p.args if p.op == "range" else [p])] for p in places]
    is_single = len(places) == 1 and places[0].op != "range"

    def look_up(scope: Scope) -> Any:
        if is_single and (sequence := scope.get(key)) is not None:
            return sequence(arithmetic.whole(ends[0][0](scope)))
        array, spans = (
            arithmetic.entries(base(scope)),
            [[arithmetic.whole(end(scope)) for end in span] for span in ends],
        )
        if not is_array(array) and written.op != "name" and all(span == [1] for span in spans):
            return array  # hess(x)[1][1] of a function of one variable
        if np.ndim(array) < len(places):
            count = "one index" if is_array(array) else "no index. For a product, use ( )"
            raise InputError(f"{show(written)} is {describe_shape(array)}, so it takes {count}.")
        for length, span in zip(array.shape, spans):
            for i in (i for i in span if not 1 <= i <= length):
                raise Unavailable(f"{show(written)} has entries 1 to {length}, and no entry {i}")
        chosen = (
            (slice(span[0] - 1, span[1]) if span else slice(None)) if place.op == "range" else span[0] - 1
            for place, span in zip(places, spans)
        )
        return array[tuple(chosen)]

    return look_up


def index_scopes(node: Node, scope: Scope, arithmetic: Arithmetic) -> Iterator[Scope]:
    """The scope at each value of the index of a sum, or of `for all`."""
    low, high = (arithmetic.whole(compile_formula(end, arithmetic)(scope)) for end in node.args[2:])
    if high - low > MAX_TERMS:
        raise Unavailable(f"a sum may have at most {MAX_TERMS} terms")
    spend(max(high - low, 0) * sum(1 for _ in node.args[0].walk()))
    return (bind(scope, {node.args[1].value: arithmetic.number(Fraction(i))}) for i in range(low, high + 1))


def _cases(node: Node, arithmetic: Arithmetic) -> Compiled:
    """Entry by entry, so that one formula gives the Huber loss of a number or of each residual."""

    def condition(test: Node) -> Compiled:
        if test.op in RELATIONS:
            left, right = (_compile(side, arithmetic) for side in test.args)
            return lambda scope: each(
                partial(arithmetic.holds, test.op), *map(arithmetic.entries, (left(scope), right(scope)))
            )
        if test.op not in ("and", "or", "not"):
            raise InputError(f"a condition of cases is a comparison, or several with and and or, not {show(test)}.")
        parts = [condition(part) for part in test.args]
        return lambda scope: each(lambda *tests: arithmetic.connect(test.op, tests), *(part(scope) for part in parts))

    values, tests = [_compile(arg, arithmetic) for arg in node.args[::2]], [condition(arg) for arg in node.args[1::2]]

    def choose(scope: Scope) -> Any:
        parts = [part(scope) for part in (*tests, *values)]
        if len({np.shape(part) for part in parts} - {(), (1,)}) > 1:
            raise InputError(f"the parts of {show(node)} differ in shape.")
        chosen = each(lambda *entries: arithmetic.choose(entries[: len(tests)], entries[len(tests) :]), *parts)
        return chosen.astype(arithmetic.dtype) if is_array(chosen) else chosen

    return choose


def _by_graph(node: Node, arithmetic: Arithmetic) -> Compiled:
    if isinstance(arithmetic, Tracer):  # the graph needs numbers
        return _by_graph(node, arithmetic.host)

    def apply(scope: Scope) -> Any:
        from tutor.language.graph.calculus import evaluate_operator

        return evaluate_operator(node, arithmetic, lambda part: compile_formula(part, arithmetic)(scope))

    return apply


def _call(node: Node, parts: list[Compiled], arithmetic: Arithmetic) -> Compiled:
    function, key = node.value, node.value + "()"

    def apply(scope: Scope) -> Any:
        values = [part(scope) for part in parts]
        if (own := scope.get(key)) is not None:
            return own(*values)
        if function not in FUNCTIONS:
            raise Unavailable(f"{function}(…) is not known")
        return arithmetic.call(function, values)

    def over_index(scope: Scope) -> Any:
        terms = [parts[0](inner) for inner in index_scopes(node, scope, arithmetic)]
        if function in ("minover", "maxover"):
            return arithmetic.call(function[:3], terms * 2 or [np.empty(0, arithmetic.dtype)])
        if function == "prod":
            return reduce(partial(arithmetic.each_entry, "emul"), terms, arithmetic.number(Fraction(1)))
        total = reduce(arithmetic.add, terms, arithmetic.number(Fraction(0)))
        return arithmetic.divide(total, arithmetic.number(Fraction(len(terms)))) if function == "mean" else total

    def optimise(scope: Scope) -> Any:
        compiled = cache(partial(compile_formula, node.args[0]))

        def body(own: Arithmetic, t: Any) -> Any:
            return compiled(own)(bind(scope, {node.args[1].value: t}))

        return extremum(1 if function == "sup" else -1, body, [part(scope) for part in parts[2:]], arithmetic)

    def enclose(scope: Scope) -> Any:
        from tutor.language.extrema.results import remembered

        keys = [*(name + end for name in node.names() for end in ("", "[]")), *(f"{f}()" for f in node.calls()), "k"]
        return remembered(partial(optimise, scope), (node, arithmetic), map(scope.get, keys))

    if function in ("sup", "inf"):
        return enclose if arithmetic.is_rigorous else optimise
    return over_index if node.bound_name else apply


def bind(scope: Scope, values: dict[str, Any]) -> Scope:
    """The scope with some names added or overridden."""
    return {**scope, **values} if isinstance(scope, dict) else ChainMap(values, scope)  # type: ignore[arg-type]
