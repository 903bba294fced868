"""A syntax tree back to text, in Unicode. What is printed parses back to the same formula."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

from tutor.language.nodes import RELATIONS, Node
from tutor.language.spelling import SUBSCRIPTS, SUPERSCRIPTS
from tutor.language.vocabulary import GREEK, INDEX_LETTERS, Shape

_LETTERS = {word: letter for letter, word in GREEK.items()} | {"infinity": "∞"}
_RAISE = {plain: raised for raised, plain in SUPERSCRIPTS.items() if plain in "0123456789-k"}
_LOWER = {plain: lowered for lowered, plain in SUBSCRIPTS.items()}
RELATION_SIGNS = {"<=": "≤", ">=": "≥", "!=": "≠", "<": "<", ">": ">", "=": "="}
_SEMIDEFINITE_SIGNS = {"<=": "⪯", ">=": "⪰", "<": "≺", ">": "≻"}
_BINDING = {"forall": -2, "implies": 0, "or": 1, "and": 2, "not": 3, "add": 5, "pow": 8, "epow": 8}
_BINDING |= dict.fromkeys((*RELATIONS, "space"), 4) | dict.fromkeys(("neg", "mul", "div", "emul", "ediv"), 6)
_ATOM = 9


def show_name(name: str) -> str:
    """alpha as α, x1 as x₁, pstar as p*."""
    match = re.fullmatch(r"([A-Za-z]+?)([0-9]*)(star|_\w+)?", name)
    if not match or (len(match[1]) > 1 and match[1] not in _LETTERS):
        return name
    suffix = "*" if match[3] == "star" else match[3] or ""
    digits = match[2] if match[3] else "".join(_LOWER[digit] for digit in match[2])
    return _LETTERS.get(match[1], match[1]) + digits + suffix


def show(node: Node) -> str:
    op, args = node.op, node.args
    if op == "number":
        return _number(node.value)
    if op == "name":
        return show_name(node.value)
    if op == "call":
        return _call(node)
    if op == "array":
        return f"[{', '.join(map(show, args))}]"
    if op == "index":
        return _entry(args[0], ", ".join(map(_tight, args[1:])))
    if op == "range":
        return ":".join(map(show, args)) or ":"
    if op in ("emul", "ediv"):
        return f"{_factor(args[0], 6)} {'⊙' if op == 'emul' else './'} {_wrap(args[1], 7)}"
    if op == "epow":
        base = f"({show(args[0])})" if args[0].op == "number" else _factor(args[0], _ATOM)
        return f"{base}.^{_wrap(args[1], _ATOM)}"
    if op == "space":
        return f"{_wrap(args[0], 5)} ∈ {show_space(node.value, [show(length) for length in args[1:]])}"
    if op == "forall":
        limits = "all {}" if node.spelling == "all" else "{} = {}, …, {}"
        return f"{show(args[0])} for " + limits.format(*map(_tight, args[1:]))
    if op == "transpose":
        return _wrap(args[0], _ATOM) + "ᵀ"
    if op == "add":
        rest = (f" − {_wrap(arg.args[0], 6)}" if arg.op == "neg" else f" + {_wrap(arg, 6)}" for arg in args[1:])
        return _wrap(args[0], 5) + "".join(rest)
    if op == "neg":
        return "−" + _wrap(args[0], 7 if args[0].op == "neg" else 6)
    if op == "mul":
        return _product(*args)
    if op == "div":
        if (args[0].value, args[1].value) == (1, 2):
            return "½"
        return f"{_factor(args[0], 6)}/{_wrap(args[1], 7)}"
    if op == "pow":
        return _power(*args)
    if op in RELATIONS:
        return f"{_wrap(args[0], 5)} {_sign(node)} {_wrap(args[1], 5)}"
    if op == "not":
        return "not " + _wrap(args[0], 3)
    if node.value == "chain":
        return show(args[0]) + "".join(f" {_sign(link)} {_wrap(link.args[1], 5)}" for link in args[1:])
    if node.value == "iff":
        return " ⇔ ".join(_wrap(side, 1) for side in args[0].args)
    if node.value == "exists":
        return f"{_wrap(args[0].args[0], 5)} ∈ {{{show(args[0].args[1])} : {', '.join(map(show, args[1:]))}}}"
    return (" ⇒ " if op == "implies" else f" {op} ").join(_wrap(arg, _BINDING[op] + 1) for arg in args)


def show_space(letter: str, lengths: Sequence[object]) -> str:
    """R, R³ or R^(3×2)."""
    raised = "×".join(map(str, lengths))
    if re.fullmatch("[0-9]*|n", raised):
        return letter + "".join(_RAISE.get(c, "ⁿ") for c in raised)
    return f"{letter}^({raised})"


def show_shapes(shapes: Mapping[str, Shape]) -> str:
    """As in "x, y ∈ R³; t ∈ R"."""
    alike = ((shape, [show_name(name) for name in shapes if shapes[name] == shape]) for shape in shapes.values())
    return "; ".join(f"{', '.join(names)} ∈ {show_space('R', shape)}" for shape, names in dict(alike).items())


def _sign(relation: Node) -> str:
    return (_SEMIDEFINITE_SIGNS if relation.value == "⪯" else RELATION_SIGNS)[relation.op]


def _entry(base: Node, places: str) -> str:
    text = show(base)
    if base.op in ("index", "array") or (base.op == "name" and not text.endswith("*")):
        return f"{text}[{places}]"
    text = text if base.op == "call" and re.fullmatch(r"\w+\(.*\)|∇.*\)", text) else f"({text})"
    return f"{text}[{places}]" if re.fullmatch(r"\d+|[ij]", places) else f"{text}_{{{places}}}"


def _tight(node: Node) -> str:
    return show(node).replace(" + ", "+").replace(" − ", "−")


def _wrap(node: Node, binding: int) -> str:
    text = show(node)
    own = 6 if node.op == "number" and "/" in text else -1 if node.value == "iff" else _BINDING.get(node.op, _ATOM)
    return text if own >= binding or text == "½" else f"({text})"


def _factor(node: Node, binding: int) -> str:
    text = _wrap(node, binding)
    return f"({text})" if text.endswith("*") or (node.op == "call" and re.fullmatch(r"√[^(]+", text)) else text


def _number(value: Fraction) -> str:
    if value == Fraction(1, 2):
        return "0.5"
    with localcontext(prec=420):
        decimal = (Decimal(value.numerator) / value.denominator).normalize()
    if Fraction(decimal) != value:
        return f"{value.numerator}/{value.denominator}"
    return f"{decimal:f}" if -5 < decimal.adjusted() < 9 else f"{decimal:e}".replace("e+", "e")


def _product(left: Node, right: Node) -> str:
    first, second = _factor(left, 7 if left.op == "div" else 6), _wrap(right, 7)
    if second[0] in "0123456789½[":
        return f"{first}{' * ' if second[0] == '[' else '·'}{second}"
    close = (left.op == "number" and "e" not in first) or first in ("½", "−½") or first.endswith("ᵀ")
    return first + second if close and not re.match(r"[eE]|[a-z]{2}", second) else f"{first} {second}"


def _power(base: Node, exponent: Node) -> str:
    raised = show(exponent).replace("−", "-")
    if re.fullmatch(r"-?([0-9]+|k)", raised):
        return _factor(base, _ATOM) + "".join(_RAISE[c] for c in raised)
    simple = exponent.op in ("name", "number") and raised != "T" and "*" not in raised and "/" not in raised
    return f"{_factor(base, _ATOM)}^{show(exponent) if simple else f'({show(exponent)})'}"


def _call(node: Node) -> str:
    function, inside = node.value, ", ".join(map(show, node.args))
    if function in ("eye", "ones") and node.spelling:
        return node.spelling
    if function == "cases":
        pairs = zip(node.args[::2], [*(f"if {show(condition)}" for condition in node.args[1::2]), "otherwise"])
        return f"cases({', '.join(f'{show(value)} {words}' for value, words in pairs)})"
    if function in ("minover", "maxover"):
        term, index, first, last = node.args
        if index.value not in INDEX_LETTERS or index.value not in term.free_names():
            return f"({function[:3]}_{{{show(index)}={show(first)}}}^{{{show(last)}}} ({show(term)}))"
        return f"{function[:3]}({inside})"
    if function == "abs" and "|" not in inside:
        return f"|{inside}|"
    if function == "norm" and "‖" not in inside:
        order = show(node.args[1]) if node.args[1:] else ""
        order = {"fro": "F", "nuclear": "*"}.get(order, order)
        suffix = _LOWER[order] if order in ("1", "2") else f"_{{{order}}}" if len(order) > 1 else order and f"_{order}"
        return f"‖{show(node.args[0])}‖{suffix}"
    if function == "dot":
        return f"⟨{inside}⟩"
    if function == "sqrt":
        return f"√{inside}" if node.args[0].op in ("name", "number") and inside.isalnum() else f"√({inside})"
    return f"{ {'grad': '∇f', 'hess': '∇²f'}.get(function, function) }({inside})"
