"""The update rules that hold for a claim's method, with its settings, on all of its problems."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from tutor.algorithms import Parameter
from tutor.algorithms.core.driver import Run
from tutor.algorithms.rule_setup import Setup
from tutor.claims.run_names import RunNames
from tutor.claims.subject import Subject
from tutor.language import Node, nodes
from tutor.language.axiom import Axiom
from tutor.language.vocabulary import CONSTANTS

# A setting's formula, from its name and its text.
ReadSetting = Callable[[str, str], Node]
# On all members of one of these, a default that needs 0 < m ≤ M is used, or on all of them its fallback.
_ALIKE = ("quadratic", "strongly-convex", "convex", "smooth-nonconvex")


def rules_of(subject: Subject, runs: Sequence[Run], read: ReadSetting) -> list[Axiom]:
    """`runs` are on the problem, or on a few members of the family."""
    algorithm, family, problem = runs[0].algorithm, subject.family, runs[0].problem
    settings = {parameter.name: _setting(subject, parameter, runs[0], read) for parameter in algorithm.parameters}
    if family is None:
        f, has_M = problem.objective, problem.facts.of_smooth_part[1] is not None
        is_smooth = f.smooth and f.curvature_bounds()[1] is not None
        setup = Setup(settings, "", f.is_convex, is_smooth, is_smooth, has_M)
    else:
        given = {axiom.name for axiom in family.axioms}
        has_M, is_finite = "upper-bound" in given, "minimum" in given and family.name != "composite"
        is_smooth = has_M and family.is_stationary
        setup = Setup(settings, family.name, "f" in family.convex, is_finite, is_smooth, has_M, family.is_endless)
    return list(algorithm.axioms(replace(setup, horizon=subject.last_named)))


def _setting(subject: Subject, parameter: Parameter, run: Run, read: ReadSetting) -> str | Node:
    """Where no one formula gives it on every problem, it goes by its own name."""
    name, text = parameter.name, run.chosen.texts[parameter.name]
    if isinstance(value := run.chosen.values[name], str):
        return value
    family = subject.family
    is_alike = not family or (family.name in _ALIKE and not (family.name == "convex" and subject.pins.keys() - {"M"}))
    if not parameter.vector and (is_alike or name in subject.settings or not parameter.fallback):
        formula = read(name, text)
        if set(formula.names()) <= {*RunNames(run), *CONSTANTS, "k"}:  # else the method hides a name of the problem
            return formula
    return Node("index", (nodes.name(name), nodes.name("k"))) if parameter.schedule else nodes.name(name)
