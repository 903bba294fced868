"""What a claim is about: a method, a family or a problem, and free variables. One set of parameters picks one case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run, prepared
from tutor.algorithms.core.scope import OwnNames, ProblemScope
from tutor.algorithms.core.settings import STATED, canonical
from tutor.claims import costs
from tutor.claims.claim import Claim, Shape
from tutor.claims.free_values import FreeValues
from tutor.claims.monitor import lookups
from tutor.claims.run_names import RunNames, pick, vocabulary_of
from tutor.claims.statement import Reader, Statement
from tutor.errors import InputError, located, unknown
from tutor.families import Family, Parameters
from tutor.language import Node, evaluate
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.language.vocabulary import OTHER_LETTERS
from tutor.problems import Problem, gallery
from tutor.problems.io import load
from tutor.problems.io.values import read_number, with_stated
from tutor.trace.recorder import NoReferee, Referee
from tutor.work_meter import spend

FREE = "free "
HORIZON, LONGEST = 25, 30_000
_MATRICES = ("P", "A", "G", "hess")
_USUAL_FAMILIES = ("strongly-convex", "quadratic", "qp", "equality-qp", "lp")


def find_scope(word: str) -> str | Problem:
    """A family's name as it is, or the problem that the word names."""
    if word in families.names():
        return word
    if word.replace("-", "").isalpha() and word not in gallery.names():
        try:
            return load(word)
        except InputError:
            raise unknown("family or problem", word, [*families.names(), *gallery.names()]) from None
    return load(word)


def with_constants(parameters: Parameters, values: Mapping[str, float]) -> Parameters:
    """With some of m, M and kappa set to these values, if the family has such parameters."""
    if {"m", "M"} <= parameters.keys() and values:
        if "kappa" not in values and 0 in (parameters["m"], values.get("m")):  # there is no ratio to keep
            return parameters | {name: np.array(values[name] * 1.0) for name in values.keys() & {"m", "M"}}
        if "kappa" not in values and not (parameters["m"] and values.get("m", 1)):  # there is no κ to keep
            return parameters | {name: np.array(values[name] * 1.0) for name in "mM" if name in values}
        kappa = values.get("kappa", parameters["M"] / parameters["m"])
        m = values.get("m", values["M"] / kappa if "M" in values else parameters["m"])
        return parameters | {"m": np.array(m * 1.0), "M": np.array(values.get("M", m * kappa) * 1.0)}
    return parameters | {"M": np.array(values["M"] * 1.0)} if "M" in parameters and "M" in values else parameters


def _last_terms(statement: Statement) -> Iterator[float]:
    """The 30 of min(f[i], i, 0, 30)."""
    for node in (node for part in statement.parts for node in part.walk() if node.bound_name and len(node.args) == 4):
        if node.args[3].op == "number" and any(part.op == "index" for part in node.args[0].walk()):
            yield float(node.args[3].value)


class _WithoutLastWord(NoReferee):
    """Ends a run where the referee would. Saying why a run was cut short is costly, and few claims ask."""

    def __init__(self, referee: Referee) -> None:
        self.inspect = referee.inspect  # type: ignore[method-assign, assignment]


class Subject:
    """`last_named` is the latest iteration that the statement spells out, and `horizon` the length of a usual run.

    A proof `has_any_step` if it speaks of every constant step length. Its setting is then only the one being tried.
    """

    has_any_step = False

    def __init__(self, claim: Claim, more_texts: Mapping[str, str] | None = None, with_sequences: bool = False) -> None:
        if isinstance(claim.algorithm, algorithms.UserFile):
            from tutor.algorithms.core.own import own_method

            method = own_method(claim.algorithm)
            usual = "composite" if method.arguments.splits else None
            claim = replace(claim, settings=method.settings(claim.settings), on=claim.on or usual)
            counts = method.counts(claim.settings, [claim.text, *(more_texts or {}).values()])
            claim = replace(claim, let={**claim.let, **{n: text for n, text in counts.items() if n not in claim.let}})
            self.algorithm: algorithms.Algorithm | None = method.algorithm
        else:
            self.algorithm = None if claim.algorithm is None else algorithms.find(claim.algorithm)
        on = find_scope(claim.on) if isinstance(claim.on, str) else claim.on
        self.claim = claim = replace(claim, on=self._usual_family() if on is None and self.algorithm else on)
        self.family: Family | None = families.find(claim.on) if isinstance(claim.on, str) else None
        if self.family and self.algorithm:
            self.family = self.family.given(self.algorithm.oracles)
        stated = {OTHER_LETTERS.get(name, name): text for name, text in claim.settings.items()}
        self.settings = canonical(self.algorithm, claim.settings) if self.algorithm else stated
        own = {parameter.name for parameter in self.algorithm.parameters} if self.algorithm else set()
        with located("--set"):
            self.pins = {
                name: read_number(self.settings.pop(name)) for name in STATED if name in self.settings.keys() - own
            }
        if self.settings and not self.algorithm:
            raise InputError("--set needs --algorithm. For a fixed value of a variable, use --assume.")
        self.problem = with_stated(claim.on, self.pins) if isinstance(claim.on, Problem) else None
        self._reads_ending = self._reads_solution = False
        self.more_texts = more_texts or {}
        self.reader = Reader(claim, self._vocabulary(), more_texts, with_sequences)
        self.about(self.reader.statement())

    def about(self, statement: Statement) -> Subject:
        if statement.functions and not statement.calls:
            from tutor.claims.congruence import without_calls

            statement = without_calls(statement)
        self.statement, self.free = statement, FreeValues(statement)
        self._reads_ending = bool(statement.measured)
        for hypothesis in statement.hypotheses:
            if (
                hypothesis.op == "="
                and hypothesis.args[0].value in ("m", "M", "kappa", "n")
                and not hypothesis.args[1].names()
            ):
                self.pins = {**self.pins, hypothesis.args[0].value: float(evaluate(hypothesis.args[1], {}))}
        written = [at for _, index, at in lookups(statement, 0)]
        compared = [
            side
            for part in statement.parts
            for node in part.walk()
            if node.is_statement
            for side in self._beside_index(node)
        ]
        self.last_named = int(max(at for at in (0, *written, *compared, *_last_terms(statement)) if at <= LONGEST))
        self.horizon = self.last_named + HORIZON
        walked = [node for part in statement.parts for node in part.walk()]
        self._reads_solution = any(node.value in ("xstar", "pstar", "fstar") for node in walked)
        self.has_matrices = any(shape == ("n", "n") for shape in statement.free.values()) or any(
            node.value in _MATRICES and node.value not in statement.free for node in walked
        )
        self.has_exponential = any(
            node.is_call("exp") or (node.op == "pow" and node.args[1].names()) for node in walked
        )
        return self

    def _beside_index(self, relation: Node) -> Iterator[float]:
        """The 100 of "k > 100", which a run must reach for the claim to be tested."""
        if any(side.op == "name" and side.value in (*self.statement.indices, "iterations") for side in relation.args):
            yield from (float(node.value) for node in relation.walk() if node.op == "number")

    def _usual_family(self) -> str:
        assert self.algorithm is not None
        for name in (*(name for name in _USUAL_FAMILIES if name in families.names()), *families.names()):
            if not any(self.algorithm.refusal(families.find(name).sample(seed)) for seed in range(6)):
                return name
        raise InputError(f"say with --on which problem {self.algorithm.name} is to run on.")

    def _vocabulary(self) -> Any:
        if self.claim.on is None:
            return None
        samples = (self.family.sample(seed) for seed in range(12)) if self.family else [self.problem]
        keys: set[str] = set()
        shapes: dict[str, Shape] = {}
        errors = []
        for problem in samples:
            try:
                names: Any = self.names(problem)
                keys |= set(names) | ({"k"} if self.algorithm else set())
                shapes |= names.shapes
            except InputError as error:
                errors.append((problem, error))
        if not keys:
            if self.algorithm:
                prepared(self.algorithm, errors[0][0])  # type: ignore[arg-type]
            raise errors[0][1]
        if not self.algorithm:  # a problem's unused letters, such as b or q, are free for the claim to use
            known = self.names(self.family.sample(0) if self.family else self.problem)
            keys -= {name for name in ("P", "q", "A", "b", "G", "h") if known[name] is None}
        return vocabulary_of(keys - self.claim.sizes.keys(), shapes)

    def names(
        self, problem: Problem | None, horizon: int = HORIZON, arithmetic: Arithmetic = FLOATS, tol: float | None = None
    ) -> Mapping[str, Any]:
        if problem is None:
            return {}
        spend(costs.of_solution(problem) if self.family and self._reads_solution else 0)
        if self.algorithm is None:
            return OwnNames(ProblemScope(problem), problem) if problem.notation else ProblemScope(problem)
        if self.family and (reason := self.algorithm.refusal(problem)):
            raise InputError(reason)
        options = Options(self.settings, self.claim.tol if tol is None else tol, self.claim.max_iter or horizon)
        spend(costs.of_launch(problem))
        run = Run(self.algorithm, problem, options, arithmetic)
        if not self._reads_ending:
            run.trace.referee = _WithoutLastWord(run.trace.referee)
        searches = str(run.chosen.values.get("step")) == "exact"
        run.trace.on_step = costs.of_steps(self.algorithm, run.problem, searches)
        return RunNames(run).as_typed

    def build(self, parameters: Parameters) -> Problem | None:
        if self.family is None:
            return self.problem
        own = {name: value for name, value in parameters.items() if not name.startswith(FREE)}
        own = with_constants(own, self.pins)
        try:
            return self.family.build(own) if all(np.isfinite(value).all() for value in own.values()) else None
        except (ValueError, IndexError, ArithmeticError):  # shrinking tries parameters that no draw would give
            return None

    def with_whole_numbers(self, parameters: Parameters) -> Parameters:
        return parameters | {FREE + name: self.free.rounded(name, parameters[FREE + name]) for name in self.free.whole}

    def extremes(self, rng: np.random.Generator) -> Iterator[Parameters]:
        """The family's corner cases with simple values, simplest first."""
        most = 1 if not self.free.shapes else 6 if self.family else 1500
        sized = any("n" in shape for shape in self.free.shapes.values())
        if sized and self.claim.on is None:
            yield from self._level()
        for parameters in self.family.extremes() if self.family else [{}]:
            problem = self.build(parameters)
            for n in (problem.n,) if problem else (1, 2) if sized else () if self.family else (1,):
                for values in self.free.simple(n, most // (1 + (sized and not problem))):
                    yield parameters | {FREE + name: value for name, value in values.items()}
                if self.free.shapes and problem and (drawn := self.with_free(parameters, rng, n)):
                    yield drawn

    def _level(self) -> Iterator[Parameters]:
        """Vectors with equal entries, at which many inequalities between norms are tightest. Random ones are short."""
        for n, value in product((1, 16), (1.0, 0.0)):
            sizes = {
                name: [n if length == "n" else int(length) for length in shape]
                for name, shape in self.free.shapes.items()
            }
            yield {FREE + name: np.full(size, value) for name, size in sizes.items()}

    def draw(self, rng: np.random.Generator, n: int) -> Parameters | None:
        n = int(self.pins.get("n", n))
        spend(n**3 / 1000 if self.family else 0)
        return self.with_free(self.family.draw(rng, n) if self.family else {}, rng, n)

    def with_free(self, parameters: Parameters, rng: np.random.Generator, n: int = 1) -> Parameters | None:
        """With values drawn for the free variables. Vectors have the length n, unless there is a problem."""
        if not self.free.shapes:
            return parameters
        problem = self.build(parameters)
        if self.family and problem is None:
            return None
        centre = problem and (problem.stated.get("xstar", problem.x0) if rng.random() < 0.7 else problem.x0)
        values = self.free.draw(rng, problem.n if problem else n, centre)
        if self.free.limits:
            try:
                scope = pick(self.names(problem), *self.statement.hypotheses)
                values = self.free.repair(values, scope, rng)
            except InputError:
                pass  # examining the case reports it
        return parameters | {FREE + name: value for name, value in values.items()}

    @property
    def has_one_case(self) -> bool:
        return self.family is None and not self.free.shapes
