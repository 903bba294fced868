"""How a claim sets its method up, which decides the update rules that hold on all of its problems."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from tutor.algorithms import Parameter
from tutor.algorithms.core.driver import Run
from tutor.algorithms.rule_setup import Setup
from tutor.claims.run_names import RunNames
from tutor.claims.subject import Subject
from tutor.errors import InputError
from tutor.language import Node, nodes
from tutor.language.nodes import OVER_INDEX
from tutor.language.vocabulary import CONSTANTS, RUN_INDICES

# A setting's formula, from its name and its text.
ReadSetting = Callable[[str, str], Node]
# On all members of one of these, a default that needs 0 < m ≤ M is used, or on all of them its fallback.
_ALIKE = ("quadratic", "strongly-convex", "convex", "smooth-nonconvex")


def setup_of(subject: Subject, run: Run, read: ReadSetting) -> Setup:
    """`run` is on the problem, or on a member of the family."""
    algorithm, family, problem = run.algorithm, subject.family, run.problem
    settings = {parameter.name: _setting(subject, parameter, run, read) for parameter in algorithm.parameters}
    if family is None:
        f, has_M = problem.objective, problem.facts.of_smooth_part[1] is not None
        is_smooth = f.smooth and f.curvature_bounds()[1] is not None
        setup = Setup(settings, "", f.is_convex, is_smooth, is_smooth, has_M)
    else:
        given = {axiom.name for axiom in family.axioms}
        has_M, is_finite = "upper-bound" in given, "minimum" in given and family.name != "composite"
        is_smooth = has_M and family.is_stationary
        setup = Setup(
            settings, family.name, "f" in family.convex, is_finite, is_smooth, has_M, family.is_endless, family.facts
        )
    formulas = list(_formulas(subject))
    parts = [node for formula in formulas for node in formula.walk()]
    has_index = any(name in RUN_INDICES for formula in formulas for name in formula.free_names())
    has_root = any(node.is_call("sqrt") and not node.names() for node in parts)
    last_place = _largest(node.args[1] for node in parts if node.op == "index")
    last_term = _largest(node.args[-1] for node in parts if node.is_call(*OVER_INDEX) and len(node.args) == 4)
    is_endless = setup.is_endless and not (algorithm.divides and _divides_unguarded(subject, formulas))
    return replace(setup, horizon=last_place + last_term, is_fixed=not (has_index or has_root), is_endless=is_endless)


def _divides_unguarded(subject: Subject, formulas: Iterable[Node]) -> bool:
    """Whether a line divides by a norm or an inner product of the run, and no condition could keep that from 0.

    Such a line can only be about steps that the method really takes.
    """

    def may_vanish(node: Node) -> bool:
        if node.op == "pow" or node.is_call("sqrt"):
            return may_vanish(node.args[0])
        if node.op == "mul":
            return any(map(may_vanish, node.args))
        return (node.is_call("norm", "dot") or node.op == "transpose") and _has_lookup(node)

    plain = (node for formula in formulas if formula.op != "implies" for node in formula.walk())
    is_guarded = any(map(_may_guard, subject.reader.assumed))
    return not is_guarded and any(node.op == "div" and may_vanish(node.args[1]) for node in plain)


def _may_guard(assumption: Node) -> bool:
    """An equation such as ⟨r[k+1], r[k]⟩ = 0, which still holds once the run stands still, keeps nothing from 0."""
    is_homogeneous = assumption.op == "=" and all(side.value == 0 or _has_lookup(side) for side in assumption.args)
    return _has_lookup(assumption) and not is_homogeneous


def _has_lookup(formula: Node) -> bool:
    return any(node.op == "index" for node in formula.walk())


def _formulas(subject: Subject) -> Iterator[Node]:
    yield from subject.statement.parts
    for text in subject.more_texts.values():
        with suppress(InputError):  # whoever reads the line reports that
            yield subject.reader.formula(text)


def _largest(formulas: Iterable[Node]) -> int:
    return max((int(node.value) for formula in formulas for node in formula.walk() if node.op == "number"), default=0)


def _setting(subject: Subject, parameter: Parameter, run: Run, read: ReadSetting) -> str | Node:
    """Where no one formula gives it on every problem, it goes by its own name."""
    name, text = parameter.name, run.chosen.texts[parameter.name]
    if isinstance(value := run.chosen.values[name], str):
        return value
    if name == "step" and subject.has_any_step:
        return nodes.name(name)
    family = subject.family
    is_alike = not family or (family.name in _ALIKE and not (family.name == "convex" and subject.pins.keys() - {"M"}))
    if not parameter.vector and (is_alike or name in subject.settings or not parameter.fallback):
        formula = read(name, text)
        if set(formula.names()) <= {*RunNames(run), *CONSTANTS, "k"}:  # else the method hides a name of the problem
            return formula
    return Node("index", (nodes.name(name), nodes.name("k"))) if parameter.schedule else nodes.name(name)
