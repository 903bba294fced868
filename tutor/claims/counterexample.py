"""A confirmed violation, in a form that can be read, saved and replayed."""

import hashlib
import re
import shlex
import tempfile
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from tutor.claims.finding import Finding
from tutor.claims.subject import Subject
from tutor.errors import InputError
from tutor.files import data_folder, write_atomically
from tutor.language import Node, nodes, parse, show, show_number, show_value
from tutor.language.numbers import exact_text, listed
from tutor.language.printing import RELATION_SIGNS, show_name
from tutor.numerics.tolerances import TINY
from tutor.problems import gallery
from tutor.problems.io.writer import to_document
from tutor.problems.problem import BOUNDS

# The most entries or constraints, and the longest command, that are printed in full.
LISTED, LONGEST_COMMAND = 12, 1000
_TYPED_KEYS = {"version", "minimize", "subject_to", "start", "variables", "m", "M", "xstar", "pstar"}


def as_floats(value: Any) -> Any:
    return value if value is None or isinstance(value, bool | np.bool_) else np.asarray(value, dtype=float)[()]


def typed(value: Any) -> str:
    return f"[{', '.join(map(typed, value))}]" if np.ndim(value) else exact_text(value)


def _plain(formula: Node) -> str:
    """A value's formula as it is typed on any keyboard."""
    if formula.op == "array":
        return f"[{', '.join(map(_plain, formula.args))}]"
    if formula.is_call("sqrt"):
        return f"sqrt({_plain(formula.args[0])})"
    if formula.op == "neg" and (formula.args[0].op == "number" or formula.args[0].is_call("sqrt")):
        return f"-{_plain(formula.args[0])}"
    return show(formula).replace("−", "-")


def _in_short(value: Any) -> str | None:
    """A long vector of equal entries, or a large multiple of I, as a formula."""
    if np.size(value) <= LISTED:
        return None
    first, n = value.flat[0], len(value)
    patterns = {f"ones({n})": np.ones(n), f"eye({n})": np.eye(n if value.ndim == 2 else 1)}
    factor = "" if first == 1 else f"{exact_text(first)} "
    return next((factor + text for text, unit in patterns.items() if np.array_equal(value, first * unit)), None)


def _saved(text: str, suffix: str) -> str | None:
    name = f"counterexample-{hashlib.sha256(text.encode()).hexdigest()[:8]}.{suffix}"
    for folder in (data_folder() / "counterexamples", Path(tempfile.gettempdir())):
        with suppress(InputError):
            write_atomically(folder / name, text)
            return str(folder / name)
    return None


def _is_out_of_range(side: Any) -> bool:
    """Whether it is a ball that a float would show as 0 or ∞."""
    return (
        not np.ndim(side)
        and side.is_finite
        and (side.value > 0 or side.value < 0)
        and not TINY < abs(float(side)) < np.inf
    )


def quoted(word: str) -> str:
    """Double quotes serve every shell, Windows' included, where nothing in the word is special inside them."""
    if re.fullmatch(r"[\w@%+=:,./-]+", word, re.ASCII):
        return word
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'


class Counterexample:
    """`problem` is None for plain mathematics. `values` has the free variables, and `indices` the iteration."""

    def __init__(self, subject: Subject, finding: Finding) -> None:
        assert finding.broken is not None
        self._subject, self._reading = subject, finding.broken.reading
        self.problem, self.indices = finding.problem, dict(finding.broken.indices)
        self.values = {name: as_floats(value) for name, value in finding.values.items()}
        self._written, self._roots = finding.written, finding.roots
        self.left, self.right = as_floats(self._reading.left), as_floats(self._reading.right)
        self.algorithm, self.settings = subject.claim.algorithm, subject.settings
        # The run must be allowed to get past the violation.
        reach = int(max([0, *self.indices.values(), self.values.get("iterations", 0), subject.last_named]))
        self.max_iter = 2 * reach if subject.algorithm and reach >= subject.algorithm.max_iter else None
        outcome = finding.names.trace.outcome if "converges" in self.values else None
        self._ending = f"The run ends as {outcome.status}. {outcome.reason}" if outcome else ""

    @property
    def comparison(self) -> str:
        if self.left is None:
            return self._ending or f"{show(self._reading.relation)} is not as claimed."
        sign, sides = RELATION_SIGNS[self._reading.relation.op], (self.left, self.right)
        digits = next((d for d in (6, 9, 12, 16) if show_value(self.left, d) != show_value(self.right, d)), 0)
        shown, balls = [show_value(side, digits or 6) for side in sides], self._reading.balls
        if balls:
            shown = [ball.text(digits or 6) if _is_out_of_range(ball) else text for ball, text in zip(balls, shown)]
        shown = [f"({bound} {text})" if bound else text for bound, text in zip(self._reading.bounds, shown)]
        text = f"it says {f' {sign} '.join(shown)}, which is false"
        if shown[0] == shown[1] and not self._reading.truth:
            text += f": the sides differ by {self._gap()}"
        return text + "."

    def _gap(self) -> str:
        if balls := self._reading.balls:
            return max(map(abs, np.ravel(balls[2])), key=lambda ball: ball.magnitude).text(3)
        return show_number(np.max(abs(self._reading.left * 1 - self._reading.right * 1)), 3)

    def _formula(self, name: str) -> Node:
        """The value of a free variable. A ? in it stands for a number that only the claim's equations fix."""
        return self._written.get(name) or parse(typed(self.values[name]))

    def _shown(self, name: str, value: Any) -> str:
        """In full where ten digits would name another point, at which the claim might hold."""
        if name in self._written and np.size(value) <= 9:
            entries = [node for node in self._written[name].walk() if node.op not in ("array", "neg")]
            is_long = any(node.op != "number" for node in entries) and len(show(self._written[name])) > 60
            if is_long or "?" in self._written[name].names():
                return f"≈ {show_value(value, 10, 9)}"
            if not all(node.op == "number" and Fraction(f"{float(node.value):.10g}") == node.value for node in entries):
                return f"= {_plain(self._written[name])}"
        return f"= {show_value(value, 10, 9)}"

    def lines(self) -> list[str]:
        lines = []
        if problem := self.problem:
            labels, facts = problem.constraints.labels, problem.facts
            rows = ", ".join(labels) if len(labels) <= LISTED else listed(labels, 4)
            lines.append(f"  {problem.describe()}" + (f" subject to {rows}" if labels else ""))
            known = {"start": problem.x0 if self.algorithm else None}
            known |= {} if labels else {"m": facts.m, "M": facts.M}  # type: ignore[dict-item]
            known |= {name: problem.stated.get(key) for name, key in BOUNDS.items()}
            lines.append("  " + ", ".join(f"{name} = {show_value(v)}" for name, v in known.items() if v is not None))
        place = {**self.indices, **{name: v for name, v in self.values.items() if name != "converges"}}
        where = ", ".join(f"{show_name(name)} {self._shown(name, value)}" for name, value in place.items())
        text = f"At {where}, {self.comparison}" if where else self.comparison
        replay = self.command
        if len(replay) > LONGEST_COMMAND and (path := _saved(replay + "\n", "txt")):
            replay = f"the command is long, so it is saved in {path}"
        return [*filter(str.strip, lines), f"  {text[0].upper()}{text[1:]}", f"  Replay: {replay}"]

    @cached_property
    def document(self) -> dict[str, Any] | None:
        return to_document(self.problem) if self.problem else None

    @cached_property
    def file(self) -> str | None:
        """The problem's name or path. One that the search made up is saved first."""
        if self._subject.problem is not None:
            name = self._subject.problem.name
            if name in gallery.names() and self._subject.claim.on is self._subject.problem and not self._subject.pins:
                from tutor.problems.io import load

                if np.array_equal(load(name).x0, self._subject.problem.x0):
                    return name
        if self.document is None:
            return None
        import tomli_w

        return _saved(tomli_w.dumps(self.document), "toml")

    @property
    def watch(self) -> str:
        """The whole claim as one formula, at this counterexample's values."""
        statement = self._subject.statement
        node = statement.conclusion
        if statement.hypotheses:
            premise = statement.hypotheses[0] if len(statement.hypotheses) == 1 else Node("and", statement.hypotheses)
            node = Node("implies", (premise, node))
        fixed = {nodes.name(name): self._formula(name) for name in statement.free if self.algorithm}
        fixed |= {name: parse(typed(self.values[name.value])) for name, node in fixed.items() if "?" in node.names()}
        return show(node.substitute(fixed))

    @cached_property
    def arguments(self) -> list[str]:
        statement = self._subject.statement
        if self.algorithm is None:
            given = [part for text in self._assumptions() for part in ("--assume", text)]
            claim = self._subject.claim
            lets = [part for name, text in claim.let.items() for part in ("--let", f"{name} = {text}")]
            return ["check", claim.text, *lets, *(["--on", self.file] if self.file else []), *given]
        settings = [part for name, text in self.settings.items() for part in ("--set", f"{name}={text}")]
        settings += ["--max-iter", str(self.max_iter)] if self.max_iter else []
        watched = [] if statement.measured else ["--check", self.watch]
        return ["step", self.algorithm, *self._problem_arguments(), *settings, *watched]

    def _assumptions(self) -> list[str]:
        """They fix the free variables. A number with no formula is left to the equations, within a narrow range."""
        statement, fixed, ranges = self._subject.statement, list[str](), list[str]()
        defined = {name for name, _ in self._subject.free.definitions}
        fresh = (f"t{i}" for i in count(1) if not self._subject.reader.vocabulary.knows(f"t{i}"))

        def filled(variable: str, node: Node, value: Any, name: str = "") -> Node:
            if node.op == "array":
                return Node("array", tuple(filled(variable, *entry) for entry in zip(node.args, value)))
            if "?" not in node.names():
                return node
            name, ends = name or next(fresh), sorted([0.99 * value, 1.01 * value])
            if root := self._roots.get((variable, float(value))):
                ranges.extend(map(_plain, root.conditions(nodes.name(name))))
            else:
                ranges.append(f"{ends[0]:.4g} <= {name} <= {ends[1]:.4g}")
            return nodes.name(name)

        for name in statement.free:
            if not (name in defined and "?" in self._formula(name).names()):
                node = filled(name, self._formula(name), self.values[name], name)
                fixed += [f"{name} = {_in_short(self.values[name]) or _plain(node)}"] * (node != nodes.name(name))
        return [*fixed, *ranges, *(self._subject.claim.assume if ranges else ())]

    def _problem_arguments(self) -> list[str]:
        document = self.document or {}
        short = document.keys() <= _TYPED_KEYS and "start" in document and len(str(document)) < 400
        short = short and document.get("m", 0) >= 0  # without a file, x* would be a solver's local minimiser
        if self._subject.family and short and self._names_every_variable(document):
            words = ["--minimize", document["minimize"], "--start", ", ".join(map(exact_text, document["start"]))]
            words += [part for row in document.get("subject_to", ()) for part in ("--subject-to", row)]
            stated = (name for name in ("m", "M") if name in document)
            return words + [part for name in stated for part in ("--set", f"{name}={exact_text(document[name])}")]
        return [self.file] if self.file else []

    @staticmethod
    def _names_every_variable(document: dict[str, Any]) -> bool:
        used = {
            name for text in (document["minimize"], *document.get("subject_to", ())) for name in parse(text).names()
        }
        return used == set(document["variables"])

    @property
    def command(self) -> str:
        return " ".join(["tutor", *map(quoted, self.arguments)])

    def as_json(self) -> dict[str, Any]:
        found = {**self.indices, "values": self.values, "left": self.left, "right": self.right}
        if self.problem:
            found |= {"problem": self.document, "file": self.file, "algorithm": self.algorithm, "set": self.settings}
        return found | {"says": self.comparison, "replay": self.command}
