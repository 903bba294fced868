"""The equations of a generator as rules that proofs can cite."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import sympy

from tutor.algorithms.core.own.symbolic.induction import Induction, K, has_sign, induct
from tutor.algorithms.core.own.symbolic.program import START, Program
from tutor.algorithms.core.own.symbolic.unrolling import Equation, Unrolling, term
from tutor.algorithms.core.own.symbolic.values import Unreadable, is_zero
from tutor.algorithms.core.own.variables import OWN, is_free_name
from tutor.algorithms.parts.rules import values
from tutor.language import Node, nodes, show
from tutor.language.axiom import Axiom
from tutor.language.symbolic import from_sympy, to_sympy

# The most iterations that are written out one by one.
LONGEST = 40
_K = nodes.name("k")


class Derived(NamedTuple):
    """`remark` says why there are no rules for every k, if there are none."""

    rules: list[Axiom]
    remark: str = ""


def derive(program: Program) -> Derived:
    """Rules with rounded numbers and rules with exact ones would contradict each other, so they are never mixed."""
    setup, last = program.setup, min(program.setup.horizon + 1, LONGEST)
    try:
        induction, obstacle = induct(program), None
    except Unreadable as error:
        induction, obstacle = None, error
    if induction and not (setup.is_fixed and any(map(_has_numeric_root, induction.equations))):
        return Derived([*_for_every_k(induction), *_of_start(program, induction), *_of_settings(program)])
    run = Unrolling(program, last, True, Unrolling(program, last, True).vectors)
    rules = [*map(_axiom, _wanted(run.equations)), *_of_start(program, run), *_of_settings(program)]
    obstacle = run.stop or obstacle
    if obstacle is None:
        return Derived(rules)
    extent = f"Only the rules up to x[{len(run.states) - 1}] were" if len(run.states) > 1 else "No update rule was"
    return Derived(rules, f"{extent} derived: line {obstacle.line or program.speaker.lineno} {obstacle}.")


def _has_numeric_root(equation: Equation) -> bool:
    """One that is an irrational number at a fixed k."""
    parts = equation.formula.walk()
    roots = (node for node in parts if node.is_call("sqrt") or (node.op == "pow" and not _is_whole(node.args[1])))
    return any(not {"m", "M", "kappa"} & set(root.names()) for root in roots)


def _is_whole(exponent: Node) -> bool:
    return all(node.op != "div" and (node.op != "number" or node.value.denominator == 1) for node in exponent.walk())


def _of_start(program: Program, run: Unrolling) -> Iterator[Axiom]:
    has_set = program.arguments.given.keys() & {"project", "vertex"}
    is_inside = run.first_point is not None and (run.first_point == START or run.first_point.is_call("project"))
    if has_set and is_inside and program.setup.family in ("composite", "lipschitz-convex"):
        yield Axiom("feasible-start", "project(x[0]) = x[0]", "the start lies in the set")


def _of_settings(program: Program) -> Iterator[Axiom]:
    setup = program.setup
    names = [name for name in setup.settings if not setup.word(name) and is_free_name(name)]
    yield from [values(setup, *names)] if names else []


def _for_every_k(induction: Induction) -> Iterator[Axiom]:
    fixed = {(one.name, one.index): one for one in induction.equations if isinstance(one.index, int)}
    general = [_from_earliest(one, fixed) for one in induction.equations if not isinstance(one.index, int)]
    firsts = {one.name: one.index - K for one in general}
    before = [one for one in fixed.values() if one.name not in firsts or one.index < firsts[one.name]]
    wanted = _wanted([*general, *before])
    yield from map(_axiom, wanted)
    used = {name for one in wanted for name in _sequences_in(one.formula)}
    for name, sign in induction.signs.items():
        first = induction.invariant.first - (name in induction.variables.late)
        while (name, first - 1) in fixed and has_sign(_value(fixed[name, first - 1].formula, fixed), sign):
            first -= 1
        statement = f"{show(term(name, K + first))} {'>' if sign == 'positive' else '≥'} 0"
        yield from [Axiom(f"{sign}-{_word(name)}", statement, f"{name} stays {sign}")] * (name in used)


def _from_earliest(equation: Equation, fixed: Mapping[tuple[str, int], Equation]) -> Equation:
    """The same for earlier k too, as far as the first iterations are found to obey it."""
    is_unconditional = all("k" not in part.names() for part in equation.conditions)
    while is_unconditional and equation.index != K:
        earlier = equation.formula.substitute({_K: _K - nodes.number(1)})
        instance = earlier.substitute({_K: nodes.number(0)})
        if not is_zero(_value(term(equation.name, equation.index.subs(K, -1)), fixed) - _value(instance, fixed)):
            break
        equation = equation._replace(index=equation.index - 1, formula=earlier)
    return equation


def _value(node: Node, fixed: Mapping[tuple[str, int], Equation]) -> Any:
    """In terms of the start. The formulas are linear in vectors, so a symbol can stand for one. NaN if undefined."""
    if node.op == "index":
        name, index = node.args[0].value, int(to_sympy(node.args[1]))
        if (name, index) in fixed:
            return _value(fixed[name, index].formula, fixed)
        return sympy.Symbol(f"x[{index}]") if name == "x" and index >= 0 else sympy.nan
    if not node.args:
        return to_sympy(node)
    parts = [_value(part, fixed) for part in node.args]
    if any(part.has(sympy.nan, sympy.zoo, sympy.I) for part in parts):
        return sympy.nan
    if node.is_call("grad", "smoothgrad", "proximal", "project", "vertex"):
        return sympy.Function(node.value)(*map(sympy.expand, parts))
    names = [nodes.name(f"part{i}") for i in range(len(parts))]
    found = to_sympy(replace(node, args=tuple(names)), {name.value: part for name, part in zip(names, parts)})
    return sympy.sympify(found, strict=True)


def _sequences_in(formula: Node) -> set[str]:
    return {node.args[0].value for node in formula.walk() if node.op == "index"}


def _wanted(equations: Sequence[Equation]) -> list[Equation]:
    """A variable that had to give up its name is left out, unless another needs it."""
    names = {one.name for one in equations if not one.name.endswith(OWN)}
    for _ in range(len({one.name for one in equations} - names)):
        needed = (part for one in equations if one.name in names for part in (one.formula, *one.conditions))
        names |= reduce(set.union, map(_sequences_in, needed), set[str]())
    return sorted((one for one in equations if one.name in names), key=lambda one: one.name != "x")


def _word(name: str) -> str:
    """A reason is read without regard to case."""
    return name if name.islower() else f"capital-{name.lower()}"


def _axiom(equation: Equation) -> Axiom:
    name, index = equation.name, equation.index
    if index == 0:
        label = f"first-{_word(name)}"
    elif name == "x":
        label = f"update-{index}" if isinstance(index, int) else "update"
    else:
        label = f"{_word(name)}-update{index if isinstance(index, int) else ''}"
    left = show(term(name, index))
    conditions = tuple(show(_tidied(part)) for part in equation.conditions)
    return Axiom(
        label, f"{left} = {show(_tidied(equation.formula))}", f"how your method sets {left}", assume=conditions
    )


def _tidied(node: Node) -> Node:
    """With each formula in k and M worked out, g[k] for the gradient at x[k], and no brackets around a leading sum."""
    if {"k"} <= set(node.names()) <= {"k", "M"} and not node.is_statement:
        found = to_sympy(node, {"k": K})
        return from_sympy(found if found.is_polynomial() and found.free_symbols <= {K} else sympy.factor(found))
    parts = [*map(_tidied, node.args)]
    if node.is_call("grad") and parts[0].op == "index" and parts[0].args[0].value == "x":
        return Node("index", (nodes.name("g"), parts[0].args[1]))
    if node.op == "add" and parts[0].op == "add":
        parts[:1] = parts[0].args
    return replace(node, args=tuple(parts))
