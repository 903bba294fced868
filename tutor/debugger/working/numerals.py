"""Numbers, vectors and matrices as LaTeX: small fractions as they are, and anything else to six digits."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.debugger.working.calculation import Calculation, Value
from tutor.debugger.working.exact_numbers import fractions_of
from tutor.language import Node, show_number
from tutor.language.latex import ATOM, POWER, PRODUCT, SUM, Latex, Set, fenced, matrix, text
from tutor.language.vocabulary import FUNCTIONS

# Of a fraction's numerator and denominator together.
MOST_DIGITS = 16
MOST_ENTRIES = 8


def is_small(fraction: Fraction | None) -> bool:
    return fraction is not None and abs(fraction.numerator) * fraction.denominator < 10 ** (MOST_DIGITS - 1)


def _entries(value: Value) -> list[Any]:
    """Fractions if every entry is a small one, so that the entries of a vector can be compared."""
    floats = np.ravel(value.rounded if value.exact is None else value.exact).astype(float).tolist()
    exact = [] if value.exact is None else fractions_of(value.exact)
    if exact and all(is_small(one) or not np.isfinite(entry) for one, entry in zip(exact, floats)):
        return [entry if one is None else one for one, entry in zip(exact, floats)]
    return floats


def is_rounded(value: Value, digits: int = 6) -> bool:
    """Whether what is shown of it is not the number itself."""
    floats = (entry for entry in _entries(value) if isinstance(entry, float) and np.isfinite(entry))
    return any(float(f"{entry:.{digits}g}") != entry for entry in floats)


def number(entry: Any, digits: int = 6, flat: bool = False) -> Set:
    sign = "-" * bool(entry < 0)
    if isinstance(entry, Fraction):
        top, bottom = abs(entry.numerator), entry.denominator
        if bottom == 1:
            return f"{sign}{top}", SUM if sign else ATOM
        if top > 99 or bottom < 10_000 or 10**20 % bottom:  # 0.0001 is easier to read than 1/10000
            tex = f"{top}/{bottom}" if flat else rf"\frac{{{top}}}{{{bottom}}}"
            return sign + tex, SUM if sign else PRODUCT if flat else POWER
        digits = MOST_DIGITS - 1
    mantissa, _, exponent = show_number(abs(entry), digits).replace("\u00a0", "").partition("e")
    if not np.isfinite(float(entry)):
        return (text("undefined") if np.isnan(entry) else sign + r"\infty"), SUM if sign else ATOM
    tex = (rf"{mantissa} \cdot " * (mantissa != "1") + f"10^{{{exponent}}}") if exponent else mantissa
    return sign + tex, SUM if sign else PRODUCT if exponent else ATOM


def is_large(value: Value) -> bool:
    return max(np.shape(value.rounded), default=0) > MOST_ENTRIES


def numeral(value: Value, digits: int = 6, flat: bool = False, column: bool = False) -> Set:
    if isinstance(value.rounded, str | bool | np.bool_):
        return text(str(value.rounded).lower() if not isinstance(value.rounded, str) else value.rounded), ATOM
    shape = np.shape(value.rounded)
    if len(shape) == 2 and is_large(value):
        return rf"\text{{a }} {shape[0]} \times {shape[1]} \text{{ matrix}}", PRODUCT
    if is_large(value):
        first = [number(entry, digits)[0] for entry in _entries(value)[:4]]
        return fenced(", ".join([*first, rf"\dots, {shape[0]} \text{{ entries}}"])), ATOM
    entries = _entries(value)
    if len(entries) == 1:
        return number(entries[0], digits, flat)
    if not entries:
        return r"(\,)", ATOM
    if len(shape) == 2 or column:
        cells = [number(entry, digits, True)[0] for entry in entries]
        width = len(cells) // shape[0]
        return matrix([cells[i : i + width] for i in range(0, len(cells), width)]), ATOM
    return fenced(", ".join(number(entry, digits, flat)[0] for entry in entries)), ATOM


class WithNumbers(Latex):
    """Sets a formula with each name replaced by its value."""

    def __init__(self, calculation: Calculation, root: Node, symbols: Mapping[str, str]) -> None:
        super().__init__(symbols)
        self.calculation, self.root = calculation, root
        self.operands = [calculation.value(node) for node in self._operands(root)]
        self._in_columns = any(np.ndim(value.rounded) == 2 and np.size(value.rounded) > 1 for value in self.operands)

    def _is_operand(self, node: Node) -> bool:
        if node.is_call("norm") and node.args[1:] and node is not self.root:
            return True
        is_function = node.op == "call" and node.value not in FUNCTIONS and node is not self.root
        is_array = node.op in ("index", "array", "transpose") or node.is_call("eye", "ones", "zeros", "size", "diag")
        return self.calculation.is_given(node) or is_function or is_array

    def _operands(self, node: Node) -> list[Node]:
        if self._is_operand(node):
            return [node]
        return [part for arg in node.args[: 1 if node.is_call("norm") else None] for part in self._operands(arg)]

    @property
    def is_telling(self) -> bool:
        """Whether the formula with its numbers is worth a line of its own."""
        sizes = [np.size(value.rounded) for value in self.operands]
        is_plain = self._is_operand(self.root.args[0] if self.root.op == "neg" else self.root)
        return bool(sizes) and not is_plain and min(sizes) > 0 and not any(map(is_large, self.operands))

    def set(self, node: Node) -> Set:
        if self._is_operand(node) and not (node.op == "name" and node.value in ("infinity", "fro", "nuclear")):
            return numeral(self.calculation.value(node), flat=self._flat, column=self._in_columns)
        if node.op == "call" and len(node.args) == 1:
            tex, binding = super().set(node)  # f(1, 2), not f((1, 2))
            inside = self(node.args[0])
            is_tuple = self._is_operand(node.args[0]) and np.size(self.calculation.value(node.args[0]).rounded) > 1
            return (tex.replace(fenced(inside), inside) if is_tuple else tex), binding
        return super().set(node)

    def is_tall(self, node: Node) -> bool:
        return self._in_columns and any(
            np.size(self.calculation.value(part).rounded) > 1 for part in self._operands(node)
        )

    def joint(self, second: str) -> str:
        return " " if second.startswith((r"\begin", r"\|", r"\left\|", r"\sqrt")) else r" \cdot "

    def inner_product(self, left: Node, right: Node) -> Set:
        if self._in_columns and self._is_operand(left):
            row = [number(entry, flat=True)[0] for entry in _entries(self.calculation.value(left))]
            return f"{matrix([row])} {self(right, PRODUCT)}", PRODUCT
        return rf"{self(left, POWER)} \cdot {self(right, POWER)}", PRODUCT
