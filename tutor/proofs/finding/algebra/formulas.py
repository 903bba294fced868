"""Vectors and forms, written for a reader."""

from collections.abc import Sequence

from tutor.language import Node, nodes, show
from tutor.proofs.finding.algebra.forms import CONSTANT, Form, Vector
from tutor.proofs.finding.algebra.ratios import ONE, ZERO, OutOfReach, Point, added, times
from tutor.proofs.finding.algebra.reading import MAPS, XSTAR, Reading
from tutor.proofs.finding.algebra.squares import squares_of

_ZERO, _TWO = nodes.number(0), nodes.number(2)


def in_short(reading: Reading, node: Node) -> Node:
    """f[k] for f(x[k]), p* for f(x*), and nothing for x − x, or for ∇f(x*) where that is 0."""
    is_smooth = reading.constants.is_stationary
    if node.is_call("f", *["grad"] * is_smooth):
        if (point := node.args[0]) == XSTAR:
            return nodes.name("pstar") if node.value == "f" else _ZERO
        if point.op == "index" and point.args[0] == nodes.name("x"):
            return Node("index", (nodes.name(node.value[0]), point.args[1]))
    if (node.is_call("dot") or node.op == "neg") and _ZERO in node.args:
        return _ZERO
    if node.op == "div" and node.args[0] == _ZERO:
        return _ZERO
    if node.op == "div" and node.args[1].op == "div" and node.args[1].args[0] == nodes.number(1):
        return node.args[1].args[1] * node.args[0]
    if node.op == "add":
        flat = [term if sign > 0 else -term for sign, term in nodes.signed_terms(node)]
        cancelled = {term for term in flat if flat.count(term) == flat.count(-term)}
        gone = {_ZERO, *cancelled, *(-term for term in cancelled)}
        terms = [term for term in (flat if cancelled else node.args) if term not in gone]
        return Node("add", tuple(terms)) if len(terms) > 1 else terms[0] if terms else _ZERO
    if node.is_call("norm") and all(sign < 0 for sign, _ in nodes.signed_terms(node.args[0])):
        return nodes.call("norm", added([term for _, term in nodes.signed_terms(node.args[0])]), *node.args[1:])
    return node


def by_name(reading: Reading, node: Node) -> Node:
    """x[k+1] for the proximal step that ends there."""
    if node.is_call(*MAPS) and list((vector := reading.read(node).value).values()) == [ONE]:
        return reading.names_of_steps.get(min(vector), node)
    return node


def atom(reading: Reading, place: int) -> Node:
    return reading.atoms[place].rewrite(lambda node: in_short(reading, by_name(reading, node)))


def formula_of(reading: Reading, vector: Vector) -> Node:
    """Points are measured from x*, if it is among them."""
    written, terms = reading.constants.written, []
    origin = next((i for i in vector if reading.atoms[i] == XSTAR), None)
    for i in sorted(vector.keys() - {origin}, key=lambda i: (not is_point(reading, i), show(reading.atoms[i]))):
        if origin is not None and is_point(reading, i):
            terms.append(times(written(vector[i]), atom(reading, i) - XSTAR))
            vector += Vector({origin: vector[i]})
        else:
            terms.append(times(written(vector[i]), atom(reading, i)))
    terms += [times(written(vector[origin]), XSTAR)] if origin in vector else []
    return added([part for term in terms for part in (term.args if term.op == "add" else [term])])


def is_point(reading: Reading, place: int) -> bool:
    """Whether the unknown vector moves with the origin, as an iterate does and a gradient or a momentum does not."""
    node = reading.atoms[place]
    if node.op == "index" and node.args[0].value != "x":
        first = reading.read(Node("index", (node.args[0], _ZERO))).value
        is_known = place not in first and all(reading.atoms[i].args[:1] != node.args[:1] for i in first)
        return not is_known or bool(sum((w for i, w in first.items() if is_point(reading, i)), ZERO))
    return place not in reading.gradients


def squared_norm(reading: Reading, vector: Vector) -> Node:
    choices = (formula_of(reading, vector.scaled(sign)) for sign in (ONE, -ONE))
    return nodes.call("norm", min(choices, key=_signs_of)) ** _TWO


def _signs_of(formula: Node) -> tuple[bool, bool]:
    """The better way round begins with an iterate, and with no minus sign."""
    first = formula.args[0] if formula.op == "add" else formula
    return first.op == "neg", not {"x", "y"} & set(first.names())


def formula_of_form(reading: Reading, form: Form, values: Sequence[Node], tests: Sequence[Point]) -> Node:
    """Multiples of the `values`, such as f[k] − p*, and then squares if the inner products make a sum of them."""
    written, terms = reading.constants.written, []
    for value in values:
        whole = reading.read(value).value
        key = next(key for key, weight in whole.items() if weight.top.coefficient(0) > 0)
        if key in form:
            terms.append(times(written(form[key]), value))
            form -= whole.scaled(form[key])
    terms += [written(form[CONSTANT])] if CONSTANT in form else []
    form = Form({key: weight for key, weight in form.items() if key != CONSTANT})
    if any(len(key) == 1 for key in form):
        raise OutOfReach
    origin = {i for i in form.vectors if reading.atoms[i] == XSTAR}
    squares = squares_of(form, tests, origin)
    if squares is not None and all(weight.bottom(*point) for weight, _ in squares for point in tests):
        return added([*terms, *(times(written(weight), squared_norm(reading, vector)) for weight, vector in squares)])
    sides = {i: atom(reading, i) - XSTAR if origin and is_point(reading, i) else atom(reading, i) for i in form.vectors}
    for (i, j), weight in sorted(form.items()):
        product = nodes.call("norm", sides[i]) ** _TWO if i == j else nodes.call("dot", sides[i], sides[j])
        terms += [] if origin & {i, j} else [times(written(weight), product)]
    return added(terms)
