"""A problem with kinks as a smooth one: each |u|, max and norm gives way to a new variable that bounds it.

That changes no optimum wherever the objective and the constraints can only grow with the term. So ‖Ax − b‖₁ becomes a
linear program, and a sum of norms a second-order cone program.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tutor.language import show
from tutor.language.graph import structure, terms
from tutor.language.graph.convexity import Rules
from tutor.language.graph.derivatives import spread
from tutor.language.graph.program import Program
from tutor.language.graph.terms import Term, gather, in_order
from tutor.language.printing import show_name
from tutor.numerics.matrices import stack_columns, stored_values, zeros
from tutor.problems.conic import SecondOrderCone
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function
from tutor.problems.graph_functions import GraphFunction
from tutor.problems.limits import too_large_for_dense
from tutor.problems.problem import Problem

_RISING = ("gather", "scatter", "expand", "total", "exp", "softplus", "logsumexp", "max", "largest")


def epigraph_form(problem: Problem) -> Problem | None:
    """None if the problem has no kinks, or has some that cannot be removed in this way. It is kept on the problem."""
    if "_epigraph" not in vars(problem):
        vars(problem)["_epigraph"] = _lifted(problem)
    return vars(problem)["_epigraph"]


def _lifted(problem: Problem) -> Problem | None:
    rows = problem.constraints
    kinked = {i: f for i, f in {-1: problem.objective, **rows.curved}.items() if not (f.smooth or f.matrix_inequality)}
    graphs = [f.graph for f in kinked.values() if f.graph is not None]
    if (
        not kinked
        or len(graphs) < len(kinked)
        or problem.integer
        or any(i >= 0 and rows.is_equality[i] for i in kinked)
    ):
        return None
    kinks = list(dict.fromkeys(term for graph in graphs for term in structure.kinks(graph)))
    trend = _trends(graphs, problem.n)
    if not kinks or not all(term.op in ("abs", "max", "largest", "length") and trend[term] == 1 for term in kinks):
        return None
    # The entries of ‖u‖∞ need no variables of their own.
    inner = {term.args[0] for term in kinks if term.op == "largest" and term.args[0].op == "abs"}
    shared = {arg for term in in_order(graphs) if term.op != "largest" for arg in term.args}
    lifting = _Lifting(problem, [term for term in kinks if term not in inner - shared])
    return None if too_large_for_dense(lifting.n) else lifting.problem()


def _trends(graphs: list[Term], n: int) -> dict[Term, int]:
    """1 for a term that the outputs can only grow with, −1 for one that they can only fall with, and else 0."""
    known, trend = Rules(graphs, n).known, dict.fromkeys(graphs, 1)
    for term in reversed(in_order(graphs)):
        for i, arg in enumerate(term.args):
            if term.op in ("add", "neg"):
                sign = (term.data or [-1])[i]
            elif term.op == "linear" or (term.op in ("mul", "div") and structure.is_linear_step(term)):
                factor = stored_values(term.data.matrix) if term.op == "linear" else term.args[1 - i].data
                sign = 0 if arg.is_constant else 1 if np.all(factor >= 0) else -1 if np.all(factor <= 0) else 0
            else:
                grows = term.op in ("abs", "length") or (structure.exponent(term) or 0) >= 1
                sign = int(term.op in _RISING or (grows and known[arg].nonnegative))
            trend[arg] = sign * trend[term] if trend.get(arg, sign * trend[term]) == sign * trend[term] else 0
    return trend


class _Lifting:
    def __init__(self, original: Problem, kinks: list[Term]) -> None:
        self.original, self.kinks = original, kinks
        self.extra = sum(term.size or 1 for term in kinks)
        self.n = original.n + self.extra
        self.point = terms.variable(self.n, kinks[0].arithmetic)
        stems = {name.rstrip("0123456789[,]") for name in original.variables} | set(original.names)
        self.letter = next(name for name in ("t", "s", "u", "z", "bound", "upper") if name not in stems)
        self.new: dict[Term, Term] = {}
        end = original.n
        for term in kinks:
            self.new[term] = gather(self.point, np.arange(end, end + term.size) if term.size else end)
            end += term.size or 1
        self.names = (self.letter,) if self.extra == 1 else tuple(f"{self.letter}{i + 1}" for i in range(self.extra))

    def moved(self, graph: Term) -> Term:
        """The same term in the longer list of variables, with its kinks replaced."""
        for term in (term for term in in_order([graph]) if term not in self.new):
            if term.op == "variable":
                self.new[term] = gather(self.point, np.arange(self.original.n))
            else:
                args = [self.new[arg] for arg in term.args]
                self.new[term] = terms.make(term.op, args, term.size, term.data) if args else term
                self.new[term].source = term.source
        return self.new[graph]

    def function(self, f: Function) -> Function | None:
        if f.graph is None:
            return f.padded(self.extra)
        moved = GraphFunction(self.moved(f.graph), self.n)
        return moved.quadratic or moved

    def problem(self) -> Problem | None:
        original, rows = self.original, self.original.constraints
        objective, curved = self.function(original.objective), {i: self.function(c) for i, c in rows.curved.items()}
        bounds = [self.bounds(term) for term in self.kinks]
        if objective is None or None in (*curved.values(), *bounds):
            return None
        wide = replace(rows, coefficients=stack_columns([rows.coefficients, zeros(len(rows), self.extra)]), curved={})
        kept = [Constraints.of(self.n, [(curved[i], rows.is_equality[i], rows.labels[i])]) for i in curved]  # type: ignore[list-item]
        order = np.arange(len(rows))
        order[list(curved)] = len(rows) + np.arange(len(curved))
        constraints = Constraints.stack(self.n, [Constraints.stack(self.n, [wide, *kept]).select(order), *bounds])  # type: ignore[list-item]
        with np.errstate(all="ignore"):
            start = None if original.start is None else np.hstack([original.x0, *Program(self.kinks)(original.x0)])
        if start is not None:  # a margin of 1 would make the way from the start long beside a problem in tiny units
            start[original.n :] += min(abs(start[original.n :]).max(), 1) or 1
        listed = ", ".join(dict.fromkeys(self.described(term) for term in self.kinks[:4])) + ", …" * (
            len(self.kinks) > 4
        )
        new = f"variable {self.letter} bounds" if self.extra == 1 else f"variables {self.letter}ᵢ bound"
        note = f"The method needs smooth functions, so the new {new} {listed}. That leaves the optimum as it is."
        return Problem(
            objective,
            original.variables + self.names,
            constraints,
            start,
            original.name,
            original.maximize,
            stated={key: value for key, value in original.stated.items() if key == "pstar"},
            notes=(*original.notes, note),
            notation=original.notation,
            original=original,
        )

    @staticmethod
    def described(term: Term) -> str:
        if term.source is not None:
            return show(term.source)
        inside = next((arg.source for arg in reversed(in_order(term.args)) if arg.source is not None), None)
        return ("a term" if inside is None else show(inside)).join(
            ("|", "|") if term.op == "abs" else (f"the {term.op} of ", "")
        )

    def bounds(self, kink: Term) -> Constraints | None:
        """The constraints that keep the new variables above the term."""
        bound, first = self.new[kink], kink.args[0]
        places = np.atleast_1d(bound.data.indices)
        labels = [f"{show_name(self.names[j - self.original.n])} ≥ {self.described(kink)}" for j in places]
        if kink.op == "length":
            if structure.degree(inside := self.moved(first)) > 1:
                return None
            F, g = structure.affine(inside, self.n)
            ends = np.append(kink.data.starts if kink.data else 0, len(g))
            cones = (
                SecondOrderCone(F[a:b], g[a:b], np.eye(1, self.n, j)[0], 0.0) for a, b, j in zip(ends, ends[1:], places)
            )
            return Constraints.of(self.n, [(cone, False, label) for cone, label in zip(cones, labels)])
        signed = kink if kink.op == "abs" else first if kink.op == "largest" and first.op == "abs" else None
        pieces = [self.moved(arg) for arg in (signed or kink).args]
        pieces += [-pieces[0]] if signed else []
        if kink.op == "largest":
            labels = [labels[i] for i in (kink.data.owners if kink.data else np.zeros(first.size or 1, dtype=int))]
            bound = spread(bound, kink.data)
        blocks = []
        for number, piece in enumerate(pieces, 1):
            named = [
                f"{label} (piece {number + i * len(pieces) * (kink.op == 'largest')})" for i, label in enumerate(labels)
            ]
            blocks.append(self.rows(piece - bound, named))
        return Constraints.stack(self.n, blocks)

    def rows(self, term: Term, labels: list[str]) -> Constraints:
        if structure.degree(term) <= 1:
            F, g = structure.affine(term, self.n)
            return Constraints(F, -g + 0.0, np.zeros(len(g), dtype=bool), tuple(labels))
        functions = [GraphFunction(terms.restricted(term, i), self.n) for i in range(len(labels))]
        return Constraints.of(self.n, [(f.quadratic or f, False, label) for f, label in zip(functions, labels)])
