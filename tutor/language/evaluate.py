"""A syntax tree to a Python closure, and so to a value."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language.arithmetic import FLOATS, Arithmetic, describe_shape, is_array
from tutor.language.extrema import supremum
from tutor.language.nodes import RELATIONS, Node
from tutor.language.printing import show
from tutor.language.vocabulary import CONSTANTS, FUNCTIONS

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
    return _compile(node, arithmetic)


def _compile(node: Node, arithmetic: Arithmetic) -> Compiled:
    op = node.op
    if op == "number":
        value = arithmetic.number(node.value)
        return lambda scope: value
    if op == "name":
        return _name(node.value, arithmetic)
    parts = [_compile(arg, arithmetic) for arg in node.args]
    first, last = parts[0], parts[-1]
    if op == "index":
        return _index(node, first, last, arithmetic)
    if op == "call":
        return _call(node, parts, arithmetic)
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
        return lambda scope: arithmetic.transpose(first(scope))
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
        if (sequence := scope.get(name + "[]")) is not None and "k" in scope:
            return sequence(int(scope["k"]))
        raise Unavailable(f"{show(Node('name', value=name))} is not known")

    return look_up


def _index(node: Node, base: Compiled, position: Compiled, arithmetic: Arithmetic) -> Compiled:
    key = node.args[0].value + "[]" if node.args[0].op == "name" else ""

    def look_up(scope: Scope) -> Any:
        i = arithmetic.whole(position(scope))
        if (sequence := scope.get(key)) is not None:
            return sequence(i)
        vector = base(scope)
        if not is_array(vector):
            if i == 1 and node.args[0].op in ("call", "index"):
                return vector  # hess(x)[1][1] of a function of one variable
            raise InputError(f"{show(node.args[0])} is a number, so it takes no index. For a product, use ( ).")
        if not 1 <= i <= len(vector):
            raise Unavailable(f"{show(node.args[0])} has entries 1 to {len(vector)}, and no entry {i}")
        return vector[i - 1]

    return look_up


def _call(node: Node, parts: list[Compiled], arithmetic: Arithmetic) -> Compiled:
    function, key = node.value, node.value + "()"

    def apply(scope: Scope) -> Any:
        values = [part(scope) for part in parts]
        if (own := scope.get(key)) is not None:
            return own(*values)
        if function not in FUNCTIONS:
            raise Unavailable(f"{function}(…) is not known")
        return arithmetic.call(function, values)

    def add_up(scope: Scope) -> Any:
        low, high = arithmetic.whole(parts[2](scope)), arithmetic.whole(parts[3](scope))
        if high - low > MAX_TERMS:
            raise InputError(f"a sum may have at most {MAX_TERMS} terms.")
        scopes = (bind(scope, {node.args[1].value: arithmetic.number(i)}) for i in range(low, high + 1))  # type: ignore[arg-type]
        return reduce(arithmetic.add, map(parts[0], scopes), arithmetic.number(0))  # type: ignore[arg-type]

    def optimise(scope: Scope) -> Any:
        sign, ends = 1 if function == "sup" else -1, [part(scope) for part in parts[2:]]
        return sign * supremum(lambda t: sign * parts[0](bind(scope, {node.args[1].value: t})), arithmetic, *ends)

    if function in ("sup", "inf"):
        return optimise
    return add_up if function == "sum" and len(parts) == 4 else apply


def bind(scope: Scope, values: dict[str, Any]) -> Scope:
    """The scope with some names added or overridden."""
    return {**scope, **values} if isinstance(scope, dict) else ChainMap(values, scope)  # type: ignore[arg-type]
