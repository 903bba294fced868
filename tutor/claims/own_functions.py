"""The f or h of a claim with no problem, of which nothing is known but that equal arguments give equal values."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from tutor.claims.claim import NoClosedForm, Shape
from tutor.errors import InputError
from tutor.language import Node, Vocabulary, nodes, show
from tutor.language.lexer import tokenize
from tutor.language.shapes import Context, Formula, Shaped, settle

LETTERS = ("f", "g", "h", "F", "G", "phi", "psi", "grad")
_MAY_CALL = re.compile(r"(?:[fghFGφϕψ]|phi|psi|grad)\s*(?:\(|\\left)")
# What follows the function in h(x), but not in the product h (x + y). In g(2) and g(i), it may pick an entry.
_CALLED = re.compile(r"(?:(?:∇|\\nabla)\s*f\s*|\\?\w+(?:\{\w+\})?)(?:\(|\s*\\left\()")
_ENTRY = re.compile(r"\\?\w+\((?:\s*(?:\d+|[ij](?:\s*[-+]\s*\d+)?)\s*,?)+\)")
_EVERY_POINT = re.compile(r"(?:\bfor\s+(?:all|every|each|any)\s|∀|\\forall\b)\s*([p-z])(?=\s*(?:$|[,:.]))")


def function_names(texts: Sequence[str], taken: Collection[str]) -> set[str]:
    """The usual letters for functions that are always followed directly by a bracket."""
    if not any(map(_MAY_CALL.search, texts)):
        return set()
    letters = set(LETTERS) - {*taken, *["grad"] * ("f" in taken)}
    called, alone = set[str](), set[str]()
    for text in texts:
        with suppress(InputError):  # it is reported with its place when the text is read
            for kind, word, column in tokenize(text, Vocabulary.of(taken, (), letters, False)):
                if kind == "FUNC" and word in letters:
                    if not _CALLED.match(text, column):
                        alone.add(word)
                    elif word == "grad" or not _ENTRY.match(text, column):
                        called.add(word)
                elif kind == "NAME":
                    alone.add(re.sub(r"(\d+|_[ijkn])$", "", word))
                    alone.update(word if len(word) == 2 else ())  # the product hx
    return called - alone


def with_variables(node: Node, functions: Collection[str], calls: dict[Node, Node], mark: str = "") -> Node:
    """With a variable for each distinct call. `calls` gets the call for each of them, the inner ones first."""

    def named(part: Node) -> Node:
        if not part.is_call(*functions):
            return part
        name = nodes.name(mark * part.value.isupper() + show(part))
        calls.setdefault(name, part)
        return name

    return node.rewrite(named)


def with_calls(node: Node, calls: Mapping[Node, Node]) -> Node:
    return node.rewrite(lambda part: with_calls(calls[part], calls) if part.op == "name" and part in calls else part)


def settle_calls(
    parts: Sequence[Node], context: Context, functions: Mapping[str, Shape]
) -> tuple[Shaped, dict[str, Shape]]:
    """The shape pass, and the shapes of the functions' values. One that `functions` gives as a vector stays so."""
    for node in (node for part in parts for node in part.walk()):
        _refuse_moving_calls(node, functions)
    calls: dict[Node, Node] = {}
    # The space keeps F(x)ᵀ from being read as a matrix, as a capital would be.
    plain = [with_variables(part, functions, calls, " ") for part in parts]
    firsts = {call.value: name for name, call in reversed(calls.items())}
    arguments, values = list[Node](), list[Node]()
    for name, call in calls.items():
        first = calls[firsts[call.value]]
        if len(call.args) != (count := 1 if call.value == "grad" else len(first.args)):
            raise InputError(f"{call.value} takes {count} argument{'s' * (count > 1)}, but not in {show(call)}.")
        arguments += [Node("=", pair) for pair in zip(call.args, first.args)]
        values.append(Node("=", (name, firsts[call.value])))
        if call.value == "grad":
            values.append(Node("=", (name, call.args[0])))
        if functions[call.value] or (call.value == "grad" and call.args[0].free_names()):
            values.append(Node(">=", (nodes.call("norm", name), nodes.number(0))))
    shaped = settle([Formula(part) for part in (*plain, *arguments, *values)], context)
    settled = iter(shaped.formulas[len(plain) :])
    for name, call in calls.items():
        equations = [next(settled) for _ in call.args]
        if any(equation.op != "=" for equation in equations):
            raise NoClosedForm(f"A value of an arbitrary function at every index, as in {show(call)}, is not covered")
        calls[name] = replace(call, args=tuple(equation.args[0] for equation in equations))
    formulas = tuple(with_calls(part, calls) for part in shaped.formulas[: len(plain)])
    return replace(shaped, formulas=formulas), {f: shaped.shapes.get(name.value, ()) for f, name in firsts.items()}


def _refuse_moving_calls(node: Node, functions: Collection[str]) -> None:
    """Such a call has no one value for which a variable could stand."""
    is_calculus = node.is_call("diff", "lim", "order", "rate")
    if not (node.bound_name or is_calculus):
        return
    for call in (part for part in node.args[0].walk() if part.is_call(*functions)):
        if is_calculus or node.bound_name in call.free_names():
            where = "in a derivative or a limit" if is_calculus else f"where {node.bound_name} runs over a range"
            raise NoClosedForm(
                f"{show(call)} is the value of an arbitrary function, and cannot stand {where}. Give the function "
                "with let, or its class with on"
            )


def refuse_every_point(hypothesis: str) -> None:
    found = _EVERY_POINT.search(hypothesis)
    if found and not re.search(rf"[_\[]\{{?{found[1]}\b", hypothesis):  # the t of x[t] is an index
        raise InputError(
            f"a hypothesis about an arbitrary function speaks only of the points that it names, not of every "
            f"{found[1]}. State it for each point that you need, or name the function's class with on."
        )


def refuse_guarded_calls(parts: Iterable[Node], functions: Collection[str]) -> None:
    """The search compares all arguments, so it would miss the cases in which a condition spares an undefined one."""
    choices = (n for part in parts for n in part.walk() if n.op in ("or", "implies", "not") or n.is_call("cases"))
    for call in (node for choice in choices for node in choice.walk() if node.is_call(*functions)):
        if may_be_undefined(call, functions):
            raise NoClosedForm(f"The argument of {show(call)} may be undefined, which is not covered under a condition")


def may_be_undefined(formula: Node, functions: Collection[str]) -> bool:
    def is_total(node: Node) -> bool:
        if node.op in ("div", "ediv", "pow", "epow"):
            last = node.args[1]
            return last.op == "number" and last.value > 0 and (node.op.endswith("div") or last.value % 1 == 0)
        return node.op != "call" or node.is_call("dot", "norm", "abs", "exp", "sin", "cos", "min", "max", *functions)

    return not all(map(is_total, formula.walk()))
