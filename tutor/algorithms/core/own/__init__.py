"""A student's own generator, from a Python file, as an algorithm. Its parameters are filled in by their names."""

import ast
import inspect
import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path

from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.core.own.arguments import SPLITTING, Arguments
from tutor.algorithms.core.own.loading import generator_in
from tutor.algorithms.core.own.supervised import MOST_PASSES, InClaim, Passes, Supervised
from tutor.algorithms.core.own.variables import Recording, Variables, speaker_of
from tutor.algorithms.rule_setup import Setup
from tutor.errors import InputError
from tutor.files import read_text
from tutor.language import parse
from tutor.language.axiom import Axiom
from tutor.language.vocabulary import OTHER_LETTERS
from tutor.problems import Problem

__all__ = ["OwnMethod", "own_algorithm", "own_method"]


class OwnMethod:
    """One generator of a file. `in_claim`, a failure of it is an error and not the end of a run."""

    def __init__(self, source: str, path: Path, name: str, in_claim: bool) -> None:
        self.path, self._passes = path, Passes(50 * MOST_PASSES if in_claim else math.inf)
        self.generator = generator_in(source, path, name, self._passes)
        self.arguments = arguments = Arguments(self.generator, in_claim)
        self._in_claim, self._tree = in_claim, ast.parse(source)
        self._speaker = speaker_of(self.generator, self._tree)
        self._variables = Variables(self._speaker)
        self.algorithm = Algorithm(
            path.name,
            self._launch,
            arguments.misfit,
            tuple(arguments.parameters),
            max_iter=10_000,
            first_order=True,
            may_rest=True,
            axioms=lambda setup: self._derived(setup)[0],
            missing_rules=lambda setup: self._derived(setup)[1],
            oracles=tuple(name for name in (*SPLITTING, "D") if name in arguments.given),
        )

    def settings(self, typed: Mapping[str, str]) -> dict[str, str]:
        """Those of a claim. A number for L or mu speaks of the problems, as it does for any other method."""
        implied = self.arguments.implied()
        letters = (name for name in typed if name in implied and name in OTHER_LETTERS)
        stated = {implied[name]: typed[name] for name in letters if not parse(typed[name]).names()}
        return implied | stated | {name: text for name, text in typed.items() if implied.get(name) not in stated}

    def counts(self, settings: Mapping[str, str], texts: Iterable[str]) -> dict[str, str]:
        """The settings that name an iteration, as in f[steps], with their values. A proof needs the number itself."""
        chosen = {parameter.name: parameter.default for parameter in self.arguments.parameters} | dict(settings)
        places = " ".join(
            place for text in texts for place in re.findall(r"\[[^\]]*\]|_\{[^}]*\}|_\w+|,[^,()]*\)", text)
        )
        named = set(re.findall(r"[A-Za-z]\w*", places)) - {*self._variables.of_locals.values(), "m", "M"}
        return {name: text for name, text in chosen.items() if name in named and text.isdecimal()}

    def _launch(self, problem: Problem, settings: Settings) -> Launch:
        given = self.arguments.values(problem, settings)
        if not inspect.isgeneratorfunction(self.generator):
            raise InputError(f"{self.path}: {self.generator.__name__} has no `yield`, so it is not a generator.")
        kind, recording = InClaim if self._in_claim else Supervised, Recording(self._variables)
        steps = kind(self.generator(**given), problem, self.path, passes=self._passes, recording=recording)
        return Launch(steps, sequences=recording.sequences())

    def _derived(self, setup: Setup) -> tuple[list[Axiom], str]:
        from tutor.algorithms.core.own.symbolic.program import Program
        from tutor.algorithms.core.own.symbolic.rules import derive

        if self._speaker is None:
            return [], f"No update rule was derived: the generator is not a plain function of {self.path.name}."
        return derive(Program(self._tree, self.generator, self._speaker, self._variables, self.arguments, setup))


def _split(word: str) -> tuple[Path, str]:
    file, _, name = word.rpartition(":") if not word.lower().endswith(".py") else (word, "", "")
    return Path(file), name


def own_algorithm(word: str) -> Algorithm:
    """From "mine.py" or "mine.py:name", for a run."""
    path, name = _split(word)
    return OwnMethod(read_text(path), path, name, in_claim=False).algorithm


def own_method(word: str) -> OwnMethod:
    """The same for a claim. A file is run once, however many claims and lines are about it."""
    path, name = _split(word)
    return _loaded(read_text(path), path, name, True)


_loaded = lru_cache(maxsize=8)(OwnMethod)
