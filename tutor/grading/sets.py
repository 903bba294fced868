"""A set as people write it, as a statement about its member."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tutor.errors import InputError
from tutor.language import Vocabulary, evaluate, parse
from tutor.language.phrases import split_outside_brackets
from tutor.language.precise import PRECISE

_INFINITY = re.compile(r"[-−+]?\s*(inf|infinity|infty|\\infty|∞|oo)")


def as_statement(text: str, coordinates: Sequence[str]) -> str:
    """From a condition, {g : condition}, [a, b), {a, b}, conv{…}, their products (×) and unions (∪), ∅ or R."""
    text = text.strip().replace("\\{", "{").replace("\\}", "}")
    text = re.sub(r"\\in\b", "∈", text)
    if turned := re.fullmatch(r"(.*[∈=]\s*|\S+\s+in\s+|)([\[\]])([^\[\]]*,[^\[\]]*)([\[\]])", text):  # ]a, b[
        text = turned[1] + turned[2].replace("]", "(") + turned[3] + turned[4].replace("[", ")")
    if builder := re.fullmatch(r"\{[^:|{}<>=≤≥]*[:|](.*[<>=≤≥].*)\}", text):
        text = builder[1]
    elif named := re.fullmatch(r"[^<>=≤≥∈]*=\s*((?:[\[{∅ℝ]|conv).*)|[^<>=≤≥∈]*?(?:∈|\sin\s)\s*(.*)", text):
        text = named[1] or named[2]
    if re.search("[<>=≤≥≠]", text):
        return " and ".join(f"({part})" for part in split_outside_brackets(text, ",;"))
    pieces = re.split(r"(?<=[\])}])\s*(?:∪|U|u|\\cup|or)\s*(?=[\[({])", text)
    return " or ".join(f"({_product(piece, coordinates)})" for piece in pieces)


def _product(text: str, coordinates: Sequence[str]) -> str:
    factors = re.split(r"(?<=[\])}Rℝ])\s*(?:×|x|\\times|\*)\s*(?=[\[({Rℝ])", text.strip())
    if len(factors) == 1:
        return _piece(factors[0], coordinates)
    if len(factors) != len(coordinates):
        raise InputError(f"the set's members have {len(coordinates)} entries, and this product has {len(factors)}.")
    return " and ".join(f"({_piece(factor, [name])})" for factor, name in zip(factors, coordinates))


def _piece(text: str, coordinates: Sequence[str]) -> str:
    if text.casefold() in ("∅", "{}", "empty", "none", "\\emptyset"):
        return "0 = 1"
    if re.fullmatch(r"(R|ℝ|\\mathbb\{R\})(\^?[\d²³])?|all", text):
        return "0 = 0"
    if hull := re.fullmatch(r"conv?\s*(?:\(\s*\{(.*)\}\s*\)|[{(](.*)[})])", text):
        return _hull(split_outside_brackets(hull[1] or hull[2], ","), coordinates)
    items = split_outside_brackets(text[1:-1], ",;")
    if text[:1] == "{" and text[-1:] == "}":
        return " or ".join(f"({_point(item, coordinates)})" for item in items)
    if len(items) == 2 and text[0] in "[(" and text[-1] in ")]":
        if len(coordinates) > 1:
            return _hull(items, coordinates) if "," in items[0] else _point(text, coordinates)
        low, high = items[0].strip(), items[1].strip()
        ends = [(low, f"{low} {'<=' if text[0] == '[' else '<'} {coordinates[0]}")]
        ends.append((high, f"{coordinates[0]} {'<=' if text[-1] == ']' else '<'} {high}"))
        return " and ".join(bound for end, bound in ends if not _INFINITY.fullmatch(end)) or "0 = 0"
    return _point(text, coordinates)


def _point(text: str, coordinates: Sequence[str]) -> str:
    entries = split_outside_brackets(text.strip()[1:-1], ",") if len(coordinates) > 1 else [text]
    if len(entries) != len(coordinates):
        raise InputError(f"the set's members have {len(coordinates)} entries, and {text.strip()} has not.")
    return " and ".join(f"{name} = {entry}" for name, entry in zip(coordinates, entries))


def _hull(texts: Sequence[str], coordinates: Sequence[str]) -> str:
    """Every edge's normal is among the directions, so their bounds are the hull."""
    points = [np.ravel(evaluate(parse(text, Vocabulary.of()), {}, PRECISE)) for text in texts[:12]]
    if len(coordinates) > 2 or len(texts) > 12 or any(len(point) != len(coordinates) for point in points):
        raise InputError(f"conv takes up to 12 points with {len(coordinates)} entries, on a line or in the plane.")
    exact = [point.astype(float).round(12) for point in points]
    edges = [b - a for a, b in combinations(exact, 2)] if len(coordinates) == 2 else []
    bounds = []
    for direction in {
        *map(tuple, np.eye(len(coordinates))),
        *((round(-y, 12), round(x, 12)) for x, y in edges if x or y),
    }:
        form = " + ".join(f"({weight}) {name}" for weight, name in zip(direction, coordinates))
        low, high = (round(float(end(point @ direction for point in exact)), 12) for end in (min, max))
        bounds.append(f"{form} = {low}" if low == high else f"{low} <= {form} <= {high}")
    return " and ".join(sorted(bounds))
