"""From the lines of a chapter's [[work]] entry to the lines that a student reads. docs/working.md has their forms."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from tutor.course.entries import Work
from tutor.course.typeset import unicode
from tutor.debugger import phrases
from tutor.debugger.working.calculation import Calculation, Value, largest
from tutor.debugger.working.exact_numbers import of_data
from tutor.debugger.working.numerals import WithNumbers, is_large, is_rounded, numeral
from tutor.language import Node, Unavailable, nodes
from tutor.language.evaluate import truth
from tutor.language.latex import SIGNS, SUM, Latex, matrix, subscripted
from tutor.language.nodes import RELATIONS

MOST_REPEATS = 12
_NAME = r"[A-Za-z]\w*"
_NAMES = re.compile(rf"{_NAME}(?:, *{_NAME})*")
_DEFINITION = re.compile(rf"({_NAME}\+?(?:, *{_NAME}\+?)*) *=(?![=>]) *(.+)")
_LOOP = re.compile(rf"for ({_NAME}) in (.+?): +(.+)")
_CONDITION = re.compile(r"if (.+?): +(.+)")
_SYMBOLS = {"res": "r", "jac": "J", "con": "c", "conjac": r"\nabla c(#1)^T"}
_NEGATED = {"f": "(-f)", "grad": r"\nabla (-f)", "hess": r"\nabla^2 (-f)", "pstar": "(-p^*)"}


@dataclass(frozen=True)
class Line:
    """Words, or a formula in pieces of LaTeX between which it may be broken, or a formula and a remark on it.

    One that `differs` stands in for a formula that does not give the run's value.
    """

    pieces: tuple[str, ...] = ()
    words: str = ""
    differs: bool = False


class Writer:
    def __init__(self, calculation: Calculation, entry: Work) -> None:
        self.calculation, self.entry, self.moment = calculation, entry, calculation.moment
        self.symbols = _SYMBOLS | (_NEGATED if self.moment.problem.maximize else {}) | dict(entry.symbols)
        self.latex = Latex(self.symbols)
        self._index: dict[Node, Node] = {}

    def lines(self) -> list[Line]:
        return [line for text in self.entry.lines or () for line in self._lines(" ".join(text.split()))]

    def _lines(self, text: str) -> list[Line]:
        if loop := _LOOP.fullmatch(text):
            return list(self._repeated(*loop.groups()))
        if condition := _CONDITION.fullmatch(text):
            return self._lines(condition[2]) if truth(self._value(condition[1]).rounded) else []
        formula, _, remark = (part.strip() for part in text.partition("#"))
        found = self._formula(formula) if formula else [Line()]
        words = phrases.fill(phrases.in_sense(remark, False, self.moment.problem.maximize), self._in_words)
        return [*found[:-1], replace(found[-1], words=found[-1].words or words)]

    def _in_words(self, formula: str) -> Any:
        value = self._value(formula)
        is_text = isinstance(value.rounded, str)
        return value.rounded if is_text else unicode.inline(numeral(value, flat=True)[0])

    def _value(self, formula: str) -> Value:
        return self.calculation.value(self.calculation.read(formula))

    def _repeated(self, index: str, places: str, text: str) -> Iterator[Line]:
        chosen = np.atleast_1d(self._value(places).rounded)
        for place in (round(float(place)) for place in chosen[:MOST_REPEATS]):
            self.calculation.define(index, Value(place, of_data(place), place))
            self._index = {nodes.name(index): nodes.number(place)}
            yield from self._lines(text)
        self._index = {}
        if len(chosen) > MOST_REPEATS:
            yield Line(words=f"The other {len(chosen) - MOST_REPEATS} go in the same way.")

    def _formula(self, text: str) -> list[Line]:
        if _NAMES.fullmatch(text):
            return [self._listed({name: self._value(name) for name in re.split(", *", text)})]
        if definition := _DEFINITION.fullmatch(text):
            targets, node = re.split(", *", definition[1]), self.calculation.read(definition[2])
            return self._system(targets, node) if node.is_call("solve") else self._definition(targets[0], node)
        node = self.calculation.read(text)
        if node.op in RELATIONS:
            return [self._comparison(node)]
        first, *rest = self._steps(node, self.calculation.value(node))
        return [Line((first.removeprefix("= "), *rest))]

    def _symbol(self, target: str) -> str:
        if target in self.symbols or not target.endswith("+"):
            symbol = self.latex(nodes.name(target))
        else:
            symbol = self.latex(nodes.name(target[:-1]))
            symbol = f"{symbol}^+" if "_" in symbol and "^" not in symbol else subscripted(symbol, "+")
        return next((subscripted(symbol, str(place.value)) for place in self._index.values()), symbol)

    def _listed(self, values: dict[str, Value]) -> Line:
        shown = [f"{self._symbol(name)} {_equals(value)}" for name, value in values.items() if np.size(value.rounded)]
        return Line((*(rf"{piece}," for piece in shown[:-1]), *shown[-1:]))

    def _steps(self, node: Node, value: Value, digits: int = 6) -> list[str]:
        """The formula, the same with its numbers, and its value, each after an equals sign."""
        numbers = WithNumbers(self.calculation, node, self.symbols)
        sign = r"\approx" if any(map(is_rounded, numbers.operands)) else "="
        steps = [f"= {self.latex(node.substitute(self._index), SUM)}"]
        steps += [f"{sign} {numbers(node, SUM)}"] if numbers.is_telling else []
        steps.append(_equals(value, digits))
        formulas = [step.partition(" ")[2] for step in steps]
        return [step for i, step in enumerate(steps) if formulas[i] not in formulas[i + 1 :]]

    def _definition(self, target: str, node: Node) -> list[Line]:
        value, recorded = self.calculation.value(node), None if self._index else self.calculation.recorded(target)
        if recorded is not None and not value.agrees(recorded):
            return [self._differing({target: recorded})]
        value = value if recorded is None else replace(value, rounded=recorded)
        line = Line((self._symbol(target), *self._steps(node, value)))
        self._keep(target, value)
        return [line]

    def _keep(self, target: str, value: Value) -> None:
        if self.calculation.is_exact and np.asarray(value.rounded).dtype.kind == "f":
            self.calculation.numbers.learn(value.rounded, value.exact)
        if not self._index:
            self.calculation.define(target.replace("+", "_next"), value)
        if target.endswith("+"):
            self.latex.symbols.setdefault(target.replace("+", "_next"), self._symbol(target))

    def _differing(self, recorded: dict[str, Any]) -> Line:
        values = {target: Value(value, None, largest(value)) for target, value in recorded.items()}
        if self.moment.position in self.moment.trace.overruled and self.calculation.is_exact:
            values = {target: replace(value, exact=of_data(value.rounded)) for target, value in values.items()}
        for target, value in values.items():
            self._keep(target, value)
        if self.moment.position in self.moment.trace.overruled:
            return replace(self._listed(values), words="This is your choice.")
        return replace(self._listed(values), words="Here the run departs from the usual formula.", differs=True)

    def _system(self, targets: Sequence[str], node: Node) -> list[Line]:
        recorded = {name: found for name in targets if (found := self.calculation.recorded(name)) is not None}
        K, r = self.calculation.system(*node.args)
        lengths = K.blocks if len(targets) > 1 else (np.size(r.rounded),)
        if len(lengths) != len(targets):
            raise Unavailable("solve needs a row of blocks for each unknown")
        is_whole = [np.size(recorded.get(name, ())) for name in targets] == list(lengths)
        whole = np.concatenate([np.ravel(recorded.get(name, ())) for name in targets]) if is_whole else None
        z = self.calculation.solution(*node.args, whole)  # type: ignore[call-arg]
        spans = [slice(end - length, end) for end, length in zip(accumulate(lengths), lengths)]
        values = {
            name: Value(z.rounded[span], None if z.exact is None else z.exact[span], z.size)
            for name, span in zip(targets, spans)
        }
        if not all(values[name].agrees(value) for name, value in recorded.items()):
            for name in values.keys() - recorded.keys():
                self._keep(name, values[name])
            return [self._differing(recorded)]
        names = [self._symbol(name) for name, length in zip(targets, lengths) if length]
        kept = [i for i, length in enumerate(lengths) if length]
        unknown = matrix([[name] for name in names]) if len(names) > 1 else names[0]
        left, right = (self._blocks(side, kept) for side in node.args)
        lines = [Line((f"{left} {unknown}", f"= {right}"))]
        if not is_large(K):
            sign = r"\approx" if is_rounded(K) or is_rounded(r) else "="
            tex, binding = numeral(K)
            factor = tex if binding > SUM else f"({tex})"
            lines.append(Line((f"{factor} {unknown}", f"{sign} {numeral(r, column=True)[0]}")))
        for name, value in values.items():
            self._keep(name, replace(value, rounded=recorded.get(name, value.rounded)))
        return [*lines, self._listed(values)]

    def _blocks(self, node: Node, kept: list[int]) -> str:
        """A side of a system, without the blocks that are empty."""
        if node.op != "array":
            return self.latex(node, SUM + (node.op == "add"))
        rows = [[row.args[j] for j in kept] if row.op == "array" else [row] for row in (node.args[i] for i in kept)]
        if len(kept) == 1:
            return self._blocks(rows[0][0], kept)
        return matrix([[self.latex.flat(cell) for cell in row] for row in rows])

    def _comparison(self, node: Node) -> Line:
        """It states what the run found, so it is left out if it is false by more than rounding."""
        left, right = values = [self.calculation.value(side) for side in node.args]
        outcome = self.calculation.value(node)
        holds = bool(outcome.rounded if outcome.exact is None else outcome.exact)
        is_tie = not holds and Value(left.rounded, None, max(left.size, right.size)).agrees(
            np.broadcast_to(right.rounded, np.shape(left.rounded)) if not np.ndim(right.rounded) else right.rounded
        )
        is_undefined = any(np.isnan(np.ravel(value.rounded).astype(float)).any() for value in values)
        if not (holds or is_tie or is_undefined):
            return Line(words="Here the run departs from the usual test.", differs=True)
        entries = np.append(left.rounded, right.rounded)
        digits = len(entries) == 2 and node.op != "=" and phrases.digits_between(entries[0], entries[1]) or 6
        first, second = (self._steps(side, value, digits) for side, value in zip(node.args, values))
        if is_undefined:
            return Line((first[0].removeprefix("= "), *first[1:]))
        sign = r"\approx" if is_tie else SIGNS[node.op]
        # The values stand on either side of the sign, as in f(x + αd) = 3 ≤ 4 = f + c₁αgᵀd.
        signs, formulas = zip(*(step.split(" ", 1) for step in second))
        backwards = [f"{own} {formula}" for own, formula in zip([sign, *signs[:0:-1]], formulas[::-1])]
        remark = "The two sides differ only by rounding." * (is_tie and node.op != "=")
        return Line((first[0].partition(" ")[2], *first[1:], *backwards), remark)


def _equals(value: Value, digits: int = 6) -> str:
    is_number = np.asarray(value.rounded).dtype.kind in "fiu"
    return (r"\approx " if is_number and is_rounded(value, digits) else "= ") + numeral(value, digits)[0]
