"""Who owns each name in a proof. The author, the method and the problem may all use one letter, each for their own."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from tutor import algorithms
from tutor.algorithms.core.scope import ProblemScope
from tutor.algorithms.core.settings import formula_of
from tutor.algorithms.rule_setup import Setup
from tutor.claims.claim import Claim, Shape
from tutor.claims.exact.translation import Shapes
from tutor.claims.run_names import RunNames, vocabulary_of
from tutor.claims.scanning import words_of
from tutor.claims.statement import Reader
from tutor.claims.subject import Subject
from tutor.errors import InputError
from tutor.language import Node, nodes, parse
from tutor.language.axiom import Axiom
from tutor.language.nodes import conjuncts
from tutor.language.vocabulary import CONSTANTS
from tutor.proofs.method_rules import setup_of

SAMPLES = 6
# No formula can spell a name that ends so.
_AUTHORS, _PROBLEMS = " (your own)", " (the problem's)"


@dataclass(frozen=True)
class Source:
    """A statement that holds at all values of its `variables` that meet its `conditions`."""

    statement: Node
    conditions: tuple[Node, ...]
    variables: Mapping[str, Shape]
    title: str = ""


class ProofScope:
    """The run's names stay as they are. Each formula comes in through its owner, who gives way to them.

    So the M of `sizes` or of a typed problem's data is not the M of a theorem, and the barrier method's m is not
    the m of the family. A `let` only rewrites the author's text: settings and theorems are read without it.
    """

    def __init__(self, subject: Subject, variables: Mapping[str, Any]) -> None:
        self.subject, self.variables = subject, variables
        self.family = subject.family.name if subject.family else ""
        self.sequences = sequences = subject.reader.sequences
        # What a hypothesis about every k speaks of keeps its value: no line is cited at another, nor is it counted up.
        self.fixed = {
            n for p in subject.reader.assumed if (ks := sequences.running(p)) for n in p.free_names() if n not in ks
        }
        self._sample = cache(self._draw)
        self.axes = cache(self._axes)
        self.fixed |= set(map(self.authors, self.fixed))

    def _draw(self, seed: int) -> Any:
        subject = self.subject
        try:
            problem = subject.family.sample(seed, 3) if subject.family else subject.problem
            return subject.names(problem), ProblemScope(problem)  # type: ignore[arg-type]
        except InputError:
            return None

    def _samples(self) -> Iterator[tuple[Any, ProblemScope]]:
        """The names of a claim, and those of the problem alone."""
        count = SAMPLES if self.subject.family else int(self.subject.problem is not None)
        return filter(None, map(self._sample, range(count)))

    def _axes(self, key: str) -> int | None:
        """Of a name, the members of the sequence "x[]", or the results of the function "f()". None if there is none."""
        if key.endswith("[]") and key[:-2] in self.sequences.shapes:
            return len(self.sequences.shapes[key[:-2]])
        if key.endswith("()") and key[:-2] in self.subject.reader.functions:
            return len(self.subject.reader.functions[key[:-2]])
        for names, problem in self._samples():
            owner, name = (problem if key.endswith(_PROBLEMS) else names), key.removesuffix(_PROBLEMS)
            name = name.removesuffix(_AUTHORS)
            for k in range(3 if key.endswith("[]") else 1):  # a sequence may begin later than the run
                with suppress(InputError):
                    if name in owner and (value := owner[name]) is not None:
                        if key.endswith("()"):
                            return _axes_of_result(name, names, problem)
                        return np.ndim(value(k) if key.endswith("[]") else value)
        return None

    def authors(self, name: str) -> str:
        """What one of the author's names is called here."""
        if name in CONSTANTS and (name in self.variables or self.axes(name) is not None):
            return name + _AUTHORS
        for names, problem in islice(self._samples(), 1):
            is_data = hasattr(names, "is_own") and names.is_own(name) and name in names
            if is_data or (name in self.variables and (name in names or name in problem)):
                return name + _AUTHORS
        return name

    def of_author(self, formula: Node) -> Node:
        return _renamed(formula, {name: self.authors(name) for name in formula.free_names()})

    def of_problem(self, formula: Node, variables: Mapping[str, Any] | None = None) -> Node:
        """A formula that knows no method, and has these variables."""
        hidden = (name for name in formula.free_names() if name not in (variables or {}) and self._is_hidden(name))
        return _renamed(formula, {name: name + _PROBLEMS for name in hidden})

    def _is_hidden(self, name: str) -> bool:
        """Whether the method has a constant of this name, other than by passing on the problem's."""
        for names, problem in self._samples() if self.subject.algorithm else ():
            if name not in problem or name not in {*names.run.launch.constants, *names.run.chosen.values}:
                return False
            if name in names and not names.is_own(name) and not np.array_equal(names[name], problem[name]):
                return True
        return False

    def shapes(self, free: Mapping[str, Shape], indices: Sequence[str]) -> Shapes:
        """What the exact prover may know of the names."""
        family = self.subject.family
        has_minimum = any(axiom.name == "minimum" for axiom in family.axioms) if family else False
        shapes = Shapes(free, False, self.axes, indices, bool(family and family.is_stationary), has_minimum=has_minimum)
        hessians = ("P", "A") if self.subject.algorithm is algorithms.find("cg") else ("P",)
        hidden = [name for name in ("n", "P", "xstar", "pstar", "fstar") if self._is_hidden(name)]
        hidden += [f"{name}[]" for name in self.sequences.shapes]
        hidden += [f"{name}()" for name in self.subject.reader.functions]
        is_quadratic = self.family == "quadratic" and not any(map(self._is_hidden, ("m", "M", "P", "q")))
        return replace(shapes, hessians=hessians, quadratic=is_quadratic, hidden=hidden)

    @property
    def is_endless(self) -> bool:
        """Whether a run may be continued for ever."""
        if self.sequences:
            return True
        if self._setup is not None:
            return self._setup.is_endless
        return self.subject.family is not None and self.subject.family.is_endless

    def has_problems_of(self, theorem: Subject) -> bool:
        """Whether the theorem speaks of every problem that the proof does."""
        if theorem.claim.on is None:
            return True
        ours, theirs = self.subject.family, theorem.family
        return ours.inherits(theirs, words_of(theorem.statement)) if ours and theirs else ours is theirs

    @cached_property
    def run_indices(self) -> list[str]:
        """A method's own constant, such as the matrix N of sca, hides the index of that name."""
        names = self.subject.reader.indices
        return [name for name in names if self.axes(name) is None and name not in self.variables]

    def is_late(self, sequence: str) -> bool:
        """Whether it belongs to the move from an iterate, so that the last iterate has none."""
        return any(sequence in names.known_late for names, _ in islice(self._samples(), 1))

    def setting(self, name: str, text: str) -> Node:
        """As the run reads it."""
        assert self.subject.algorithm is not None
        parameters = {parameter.name: parameter for parameter in self.subject.algorithm.parameters}
        earlier = list(parameters)[: list(parameters).index(name)]
        return self.of_problem(formula_of(parameters[name], text, earlier), dict.fromkeys(earlier))

    @cached_property
    def axioms(self) -> dict[str, Source]:
        """The inequalities of the family and the rules of the method, by name."""
        of_family = self.subject.family.axioms if self.subject.family else ()
        found = {axiom.name: self._source(axiom, False) for axiom in of_family}
        return found | {axiom.name: self._source(axiom, True) for axiom in self.rules}

    @cached_property
    def _setup(self) -> Setup | None:
        runs = (names.run for names, _ in self._samples() if self.subject.algorithm)
        return None if (run := next(runs, None)) is None else setup_of(self.subject, run, self.setting)

    @cached_property
    def rules(self) -> list[Axiom]:
        """Those of the method, as it is set up here."""
        algorithm = self.subject.algorithm
        return list(algorithm.axioms(self._setup)) if algorithm and self._setup else []

    @property
    def missing_rules(self) -> str:
        """A sentence on why the user's own method has no rules for every k. Empty if it has."""
        algorithm = self.subject.algorithm
        return algorithm.missing_rules(self._setup) if algorithm and self._setup else ""

    def _source(self, axiom: Axiom, of_method: bool) -> Source:
        """Read in the book's names, without the author's abbreviations."""
        names, problem = next(self._samples())
        own: dict[str, Shape] = dict.fromkeys(axiom.points, ("n",)) | dict.fromkeys(axiom.numbers, ())
        owner = RunNames(names.run) if of_method else problem
        known = vocabulary_of({*owner, *["k"] * of_method} - own.keys(), owner.shapes)
        about = self.subject.claim
        claim = Claim(axiom.statement, about.algorithm if of_method else None, about.on, {}, axiom.assume, sizes=own)
        said = Reader(claim, known).statement()
        variables = {**own, **dict.fromkeys(said.indices, ())}
        first, *conditions = (part if of_method else self.of_problem(part, variables) for part in said.parts)
        return Source(first, tuple(conditions), variables, axiom.title)

    def facts(self) -> Iterator[Node]:
        """What the family says of its constants, and the method of those of its settings that are numbers."""
        yield from (self.of_problem(parse(text)) for text in (self.subject.family.facts if self.subject.family else ()))
        run: Any = next((names.run for names, _ in self._samples() if self.subject.algorithm), None)
        for parameter in run.algorithm.parameters if run else ():
            name, value = parameter.name, run.chosen.values[parameter.name]
            if parameter.condition and isinstance(value, Real) and name not in run.launch.constants:
                yield from conjuncts(parse(parameter.condition))
                if (text := self.subject.settings.get(name)) and not (name == "step" and self.subject.has_any_step):
                    yield Node("=", (nodes.name(name), self.setting(name, text)))


def _axes_of_result(key: str, names: Any, problem: ProblemScope) -> int:
    """−1 if no call shows it. A function takes a point or a residual, and perhaps a number."""
    if key in problem.shapes:
        return len(problem.shapes[key])
    vectors = [problem.problem.x0, *([names["b"]] if "b" in names else [])]
    for args in (
        ([vector, *more] for vector in vectors for more in ([], [1])) if key not in ("expect()", "label()") else ()
    ):
        with suppress(InputError, TypeError, ValueError):
            return np.ndim(names[key](*args))
    return -1


def _renamed(formula: Node, names: Mapping[str, str]) -> Node:
    return formula.substitute({nodes.name(old): nodes.name(new) for old, new in names.items() if old != new})
