"""The conjugate of a known function of a vector, plus a linear term, as a formula in the user's own names."""

from tutor.convex.adjoints import OFFSET, Names
from tutor.convex.algebra import ZERO, number, over, times, total
from tutor.convex.conjugate_rules import rule_for
from tutor.convex.decomposition import Decomposition
from tutor.errors import InputError
from tutor.language import nodes, show
from tutor.problems import FormulaFunction


def named_conjugate(f: FormulaFunction) -> str | None:
    """w h(ax + g) + cᵀx + r has the conjugate (w h)*(u) − gᵀu − r, with u = (s − c)/a."""
    names = Names(f.notation)
    parts = Decomposition(f.notation, names)
    try:
        parts.add(f.node, "f")
    except InputError:
        return None
    if len(parts.pieces) != 1 or [*f.notation.shapes.values()] != [(f.n,)] or "s" in names.taken:
        return None
    [piece] = parts.pieces
    if piece.z.selection is None or piece.z.size != f.n:
        return None
    unknown, _, factor = piece.z.selection
    linear = [z.adjoint(weight, names) for weight, z in parts.linear]
    u = over(total([nodes.name("s"), *(-term.get(unknown, ZERO) for term in linear)]), number(factor))
    offsets = [term.get(OFFSET, ZERO) for term in (piece.z.adjoint(u, names, offset_only=True), *linear)]
    rule = rule_for(piece, times(number(piece.atom.sign), u))
    if names.definitions:
        return None
    text = f"f*(s) = {show(total([rule.value, *(-offset for offset in offsets)]))}"
    return text + f" if {' and '.join(map(show, rule.conditions))}, and +∞ otherwise" * bool(rule.conditions)
