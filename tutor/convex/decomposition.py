"""A typed convex function as a sum of weighted atoms and affine terms, with the weights in the user's own names."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tutor.convex.adjoints import Affine, Names
from tutor.convex.algebra import ONE, number, over, times, total
from tutor.convex.atoms import Atom, Kind, recognise
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.graph import terms
from tutor.language.graph.kernels import Groups
from tutor.language.graph.structure import Summand, degree, exponent, quadratic, sum_of, summands
from tutor.language.graph.terms import Term
from tutor.numerics.matrices import Operator, dense, nonzeros
from tutor.numerics.spectrum import eigenvalues
from tutor.numerics.tolerances import ROUNDING
from tutor.problems.notation import Notation

# Beyond this, the inverse of a matrix has too few correct digits to be used.
_CONDITION = 1e7
MOST_TERMS = 200


class Piece(NamedTuple):
    """weight · atom(z). With `each`, the weight is a vector. A FORM has the `matrix` of its conjugate."""

    atom: Atom
    z: Affine
    weight: Node
    each: bool = False
    matrix: Node | None = None


@dataclass
class Decomposition:
    """`linear` has affine numbers, each with a factor."""

    notation: Notation
    names: Names
    pieces: list[Piece] = field(default_factory=list)
    linear: list[tuple[Node, Affine]] = field(default_factory=list)

    def add(self, node: Node, place: str) -> None:
        value, second_degree = self.notation.lowering(), []
        for factor, core in self._terms(node, ONE):
            term = value(core).term
            if self._number(factor) == 0:
                continue
            if degree(term) <= 1:
                self.linear.append((factor, Affine(term, core, show(core), self.notation)))
            elif degree(term) == 2:
                second_degree.append((factor, core))
            else:
                self._add_summands(factor, core)
        if not second_degree:
            return
        together = value(total(times(*pair) for pair in second_degree)).term
        # In numbers alone, (x − 1)² is multiplied out, so that its x² joins those of the other formulas.
        is_separable = self.notation.is_plain and _is_diagonal(quadratic(together, self.notation.n)[0])
        if not is_separable and all(self._form(*pair) or self._is_squares(*pair) for pair in second_degree):
            for factor, core in second_degree:
                if form := self._form(factor, core):
                    self._add_form(factor, *form, show(core))
                else:
                    self._add_summands(factor, core)
        else:
            self._add_quadratic(together, place)

    def _number(self, node: Node) -> float:
        return float(self.notation.lowering()(node).term.data)

    def _is_factor(self, node: Node) -> bool:
        return not self.notation.shapes.keys() & node.free_names() and self.notation.lowering()(node).is_number

    def _terms(self, node: Node, factor: Node) -> Iterator[tuple[Node, Node]]:
        """The terms of a sum, each as a known number times the rest."""
        if node.op in ("add", "neg"):
            for arg in node.args:
                yield from self._terms(arg, total([-factor]) if node.op == "neg" else factor)
        elif node.op in ("mul", "div") and self._is_factor(node.args[1]):
            yield from self._terms(node.args[0], (times if node.op == "mul" else over)(factor, node.args[1]))
        elif node.op == "mul" and self._is_factor(node.args[0]):
            yield from self._terms(node.args[1], times(factor, node.args[0]))
        elif node.op == "mul" and (front := self._front(node)):
            yield from self._terms(front[1], times(factor, front[0]))
        else:
            yield factor, node

    def _front(self, node: Node) -> tuple[Node, Node] | None:
        """½ xᵀPx is read as ((½ xᵀ) P) x. This gives ½ and the rest."""
        if node.op == "neg":
            return -ONE, node.args[0]
        if node.op != "mul":
            return None
        if self._is_factor(node.args[0]):
            return node.args[0], node.args[1]
        front = self._front(node.args[0])
        return front and (front[0], front[1] * node.args[1])

    def _is_squares(self, factor: Node, core: Node) -> bool:
        curved = (part for part in summands(self.notation.lowering()(core).term) if part.term.args)
        return all(exponent(part.term) == 2 and np.all(part.weights * self._number(factor) > 0) for part in curved)

    def _add_summands(self, factor: Node, core: Node) -> None:
        whole = self.notation.lowering()(core).term
        parts = summands(whole)
        flat = [part for part in parts if degree(part.term) <= 1]
        curved = [one for part in parts if degree(part.term) > 1 for one in _by_group(part)]
        for i, part in enumerate(curved, 1):
            source = part.term.source
            is_part = len(parts) > 1 and source and not set(source.free_names()) - self.names.taken
            place = show(source if source and is_part and core.op != "index" else core)
            place = f"term {i} of {place}" if len(curved) > 1 and not is_part else place
            if (atom := recognise(part.term, self.notation.n)) is None:
                raise InputError(
                    f"no conjugate is known for {show(source or core)}, so the dual cannot be written. Each term must "
                    "be a norm, a convex power, a maximum, exp, −ln, z ln z, ln(1 + exp z) or log-sum-exp of an "
                    "affine z."
                )
            if not np.all(atom.scale * part.weights * self._number(factor) > 0):
                raise InputError(
                    f"the problem is not known to be convex, as {place} has the wrong sign, so no dual is written."
                )
            if atom.rest:
                flat.append(Summand(part.weight, atom.rest))
            weight, each = self._weight(atom.scale * part.weights, core)
            weight = over(times(factor, weight), nodes.call("ln", number(atom.base)) if atom.base else ONE)
            self.pieces.append(
                Piece(atom, Affine(atom.z, atom.z.source, place, self.notation, atom.text), weight, each)
            )
        if flat:
            self.linear.append((factor, Affine(sum_of(flat, whole), None, show(core), self.notation)))

    def _weight(self, weights: np.ndarray, core: Node | str) -> tuple[Node, bool]:
        for name in core.names() if isinstance(core, Node) and len(weights) > 1 else ():
            given = self.notation.data.get(name, np.zeros(0))
            for sign in (1, -1):
                if given.shape == weights.shape and np.allclose(given, sign * weights, ROUNDING, 0):
                    return times(number(sign), nodes.name(name)), True
        if not np.ptp(weights):
            return number(weights[0]), False
        meaning = f"the weights of the terms of {core if isinstance(core, str) else show(core)}"
        return times(number(np.sign(weights[0])), self.names.define("w omega gamma", abs(weights), meaning)), True

    def _form(self, factor: Node, core: Node) -> tuple[Node, Node | None] | None:
        """z and P of a convex zᵀPz with a symmetric P. Of zᵀz, P is None."""
        if core.op != "mul" or self._number(factor) < 0:
            return None
        (left, z), value = core.args, self.notation.lowering()
        if len(value(z).shape) != 1 or value(z).is_number:
            return None
        if left == Node("transpose", (z,)):
            return z, None
        if left.op != "mul" or left.args[0] != Node("transpose", (z,)) or len(value(left.args[1]).shape) != 2:
            return None
        P = dense(value(left.args[1]).as_matrix(*value(left.args[1]).shape))
        return (z, left.args[1]) if np.array_equal(P, P.T) and eigenvalues(P)[0] >= 0 else None

    def _add_form(self, factor: Node, z: Node, P: Node | None, place: str) -> None:
        value = self.notation.lowering()
        if P and _is_invertible(dense(value(P).as_matrix(*value(P).shape))):
            P = P ** number(-1)
        elif P:
            z = P * z
        atom = Atom(Kind.FORM if P else Kind.POWER, value(z).term, 2)
        self.pieces.append(Piece(atom, Affine(atom.z, z, place, self.notation), factor, matrix=P))

    def _add_quadratic(self, term: Term, place: str) -> None:
        """Any other quadratic, by its coefficients."""
        curvature, q, r = quadratic(term, self.notation.n)
        P, x = dense(curvature + curvature.T) / 2, self.notation.lowering().point
        if eigenvalues(P)[0] < 0:
            raise InputError(f"the quadratic part of {place} is not convex, so no dual is written.")
        self.linear.append((ONE, Affine(terms.total(x * q) + float(r), None, place, self.notation)))
        used = np.flatnonzero(P.diagonal())
        if _is_diagonal(P):
            for at in (at for places in self.notation.places.values() if len(at := np.intersect1d(places, used))):
                atom = Atom(Kind.POWER, terms.gather(x, at), 2)
                weight, each = self._weight(P.diagonal()[at] / 2, place)
                squares = f"the square of {self.notation.variables[at[0]]}" if len(at) == 1 else "the squares"
                self.pieces.append(
                    Piece(atom, Affine(atom.z, None, f"{squares} in {place}", self.notation), weight, each)
                )
            return
        H, listed = P[np.ix_(used, used)], [self.notation.variables[i] for i in used]
        order = ", ".join(listed if len(listed) <= 6 else [*listed[:3], "…", listed[-1]])
        name = self.names.define("P H Q W", H, f"the Hessian of the quadratic terms of {place} in ({order})")
        z, matrix = (
            (terms.gather(x, used), name ** number(-1)) if _is_invertible(H) else (terms.linear(P[used], x), name)
        )
        argument = Affine(z, None, f"the vector {f'{show(name)} ' * (matrix == name)}({order})", self.notation)
        self.pieces.append(Piece(Atom(Kind.FORM, z, 2), argument, number(0.5), matrix=matrix))


def _is_diagonal(P: Operator) -> bool:
    return nonzeros(P) == np.count_nonzero(P.diagonal())


def _is_invertible(P: np.ndarray) -> bool:
    values = eigenvalues(P)
    return bool(values[0] > values[-1] / _CONDITION)


def _by_group(part: Summand) -> list[Summand]:
    """Several norms or maxima that the graph takes at once, one by one."""
    if not isinstance(part.term.data, Groups):
        return [part]
    if len(part.weights) > MOST_TERMS:
        raise InputError(f"a dual is written for at most {MOST_TERMS} norms or maxima.")
    return [Summand(part.weight.like(w), terms.restricted(part.term, i)) for i, w in enumerate(part.weights)]
