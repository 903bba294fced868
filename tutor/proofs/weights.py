"""Multipliers that would mend a combination. They are only proposed here, and are then checked like any others."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy

from tutor.claims.exact.translation import Inexact, Shapes, Translator, by_name
from tutor.language import Node, nodes, show
from tutor.language.nodes import RELATIONS
from tutor.language.symbolic import from_sympy

MOST_LINES = 8


def corrections(goal: Node, combination: Node, cited: Mapping[str, Node], shapes: Shapes) -> Iterator[dict[str, str]]:
    """New multipliers, as text, for some of the keys: first for one at a time, then for all."""
    translate = Translator(replace(shapes, free={**shapes.free, **dict.fromkeys(cited, ())}))
    if len(cited) > MOST_LINES or any(part.op not in RELATIONS for part in (goal, *cited.values())):
        raise Inexact
    target, *values = (translate.facts(part)[0].value for part in (goal, *cited.values()))
    total = translate(combination)
    weights = [total.diff(translate(nodes.name(key))) for key in cited]
    unknowns = _linear_symbols([target, *values], sympy.Tuple(*weights).free_symbols, translate.products)
    keys, scale, free = list(cited), sympy.Dummy(), sympy.symbols(f"w:{len(cited)}", cls=sympy.Dummy)
    singles = sorted(range(len(keys)), key=lambda i: (weights[i] == 1, -i))
    # The inner products need not cancel, as they may be left over in a square.
    for changed in (*([i] for i in singles), list(range(1, len(keys)))):
        chosen = [free[i] if i in changed else weight for i, weight in enumerate(weights)]
        rest = sympy.Add(*(weight * value for weight, value in zip(chosen, values))) - scale * target
        for symbols in (unknowns, [symbol for symbol in unknowns if symbol not in translate.products]):
            wanted = [*(free[i] for i in changed), scale]
            for *found, times in sympy.linsolve([rest.diff(symbol) for symbol in symbols], wanted) if symbols else ():
                if times != 0 and not sympy.Tuple(*found).has(*wanted):
                    new = {i: sympy.factor(w) for i, w in zip(changed, found) if sympy.cancel(w - weights[i]) != 0}
                    yield {keys[i]: show(from_sympy(weight)) for i, weight in new.items()}


def _linear_symbols(values: list[Any], constants: set[Any], products: Mapping[Any, Any]) -> list[Any]:
    """As many as can be found in which all the values are linear together."""
    found: list[Any] = []
    symbols = sorted(sympy.Tuple(*values).free_symbols - constants, key=by_name)
    for symbol in sorted(symbols, key=lambda symbol: (symbol not in products, symbol.name in ("m", "M", "k"))):
        if not any(value.diff(symbol).has(symbol, *found) for value in values):
            found.append(symbol)
    return found
