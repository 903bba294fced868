"""From a claim's texts to syntax trees, with its abbreviations written out and its free variables found."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter

from tutor.claims import own_functions, own_sequences
from tutor.claims.claim import Claim, NoClosedForm, Shape
from tutor.errors import InputError, located
from tutor.language import FormulaError, Node, Vocabulary, nodes, parse, show
from tutor.language.nodes import conjuncts
from tutor.language.phrases import split_outside_brackets
from tutor.language.shapes import Context, Formula, settle
from tutor.language.spelling import compares
from tutor.language.vocabulary import (
    CONSTANTS,
    IDENTITY,
    MATRIX_NORMS,
    OF_MATRIX,
    OTHER_LETTERS,
    RUN_INDICES,
    simple_names,
)

LIMITS = ("lim", "order", "rate")
OF_WHOLE_RUN = ("converges", "iterations")
POINTS = ("x", "y", "z", "u", "v", "w", "d", "s")
MAX_NODES = 20_000
_BUILT_IN = (*CONSTANTS, *MATRIX_NORMS)


@dataclass(frozen=True)
class Statement:
    """`hypotheses` ⇒ `conclusion`, at every value of the `indices` and of the `free` variables.

    `measured` holds the parts that speak of a whole run, such as order(…), under the names that stand for them.
    `functions` has the shapes of the values of arbitrary functions, and `calls` the variables that stand for these.
    """

    conclusion: Node
    hypotheses: tuple[Node, ...] = ()
    indices: tuple[str, ...] = ()
    free: Mapping[str, Shape] = field(default_factory=dict)
    measured: Mapping[str, Node] = field(default_factory=dict)
    functions: Mapping[str, Shape] = field(default_factory=dict)
    calls: Mapping[Node, Node] = field(default_factory=dict)

    @property
    def parts(self) -> tuple[Node, ...]:
        return (self.conclusion, *self.hypotheses)


class Reader:
    """Reads the formulas of one claim or proof. `known` has the names of its run or its function, if it has one.

    With no run but `with_sequences`, a name with the index k is one of the text's own `sequences`. With no
    run and no problem, an f or h that is always called is one of its arbitrary `functions`.
    """

    def __init__(
        self,
        claim: Claim,
        known: Vocabulary | None = None,
        more_texts: Mapping[str, str] | None = None,
        with_sequences: bool = False,
    ) -> None:
        self.claim, self.on_run = claim, claim.algorithm is not None
        self.known = known or Vocabulary()
        self._lets: dict[str, tuple[tuple[Node, ...], Node]] = {}
        self._heads = {text: head_of(text) for text in claim.let}
        self.sizes = {head_of(name)[0]: shape for name, shape in claim.sizes.items()}
        self.inferred: dict[str, Shape] = {}
        self.functions: dict[str, Shape] = {}
        if not self.on_run and claim.on is None:
            texts = [claim.text, *claim.assume, *claim.let.values(), *(more_texts or {}).values()]
            taken = {*self.sizes, *(word for name, given in self._heads.values() for word in (name, *given))}
            self.functions = dict.fromkeys(sorted(own_functions.function_names(texts, taken)), ())
            for text in claim.assume if self.functions else ():
                own_functions.refuse_every_point(text)
        self.vocabulary = self._find_names(more_texts or {})
        self.indices: tuple[str, ...] = ()
        self.sequences, self._at_iterates = own_sequences.OwnSequences(), dict[str, str]()
        self._read_lets()
        if with_sequences and not self.on_run:
            self._find_sequences(more_texts or {})
        self.indices = RUN_INDICES if self.on_run else self.sequences.indices
        self.assumed = tuple(part for text in claim.assume for part in self.assumption(text))

    def _find_sequences(self, by_place: Mapping[str, str]) -> None:
        """Where no hypothesis speaks of a sequence, x[k] or f[k] is more likely to be of a method that was left out."""
        known, claim = self.known, self.claim

        def read() -> tuple[list[Node], list[Node]]:
            given = [part for text in claim.assume for part in self.assumption(text)]
            return given, [*given, *map(self.formula, filter(None, (claim.text, *by_place.values())))]

        def read_with(shapes: Mapping[str, Shape]) -> tuple[list[Node], list[Node]]:
            self.known = replace(known, sequences=frozenset(names), shapes=known.shapes | set(shapes.items()))
            self.vocabulary, self._lets = self._find_names(by_place), {}
            self._read_lets()
            return read()

        given, formulas = read()
        counter = own_sequences.counter_of(formulas)
        # A name with a stated size is a vector, unless it has the index 0, as no entry has.
        firsts = {node.args[0].value for part in formulas for node in part.walk() if own_sequences.is_first(node)}
        names = own_sequences.sequence_names(formulas, counter)
        names = [name for name in names if not (known.knows(name) or name in self.sizes.keys() - firsts)]
        is_introduced = any(name.removesuffix(f"_{counter}") in names for part in given for name in part.names())
        if (
            not names
            or known.knows(counter)
            or not (is_introduced or (claim.on is None and not {"x", "f", "g"} & set(names)))
        ):
            return
        names += ["f"] * (claim.on is not None and "f" not in self.sizes)  # or f[k] would be read as the value at k
        stated = {name: self.sizes.pop(name) for name in names if name in self.sizes}
        given, formulas = read_with({})
        if claim.on is not None and "x" in names:
            self._at_iterates = own_sequences.values_at_iterates(given, names)
            formulas = read()[1]
        stand_ins = {name: name + "_k" * (name in _BUILT_IN) for name in names if name not in self._at_iterates}
        plain = [own_sequences.without_indices(formula, stand_ins) for formula in formulas]
        self.known = known
        sizes = self._sizes_in(plain) | {stand_ins.get(name, name): shape for name, shape in stated.items()}
        shapes = {**settle(list(map(Formula, plain)), self._context(sizes)).shapes, **sizes}
        shapes = {name: shapes.get(own, ()) for name, own in stand_ins.items()}
        indices = [name for name in own_sequences.index_names(read_with(shapes)[1], shapes) if not known.knows(name)]
        self.sequences = own_sequences.OwnSequences(shapes, tuple(indices), counter)

    def _sizes_in(self, parts: Iterable[Node]) -> dict[str, Shape]:
        """Those that are stated, and on a problem with no run, those of the usual names of points."""
        written = {name for part in parts for name in part.free_names()}
        points = [name for name in POINTS if self.claim.on and not self.on_run and not self.known.knows(name)]
        return {**{name: ("n",) for name in points if name in written or name + "1" in written}, **self.sizes}

    def _read_lets(self) -> None:
        """An abbreviation may use one that is given after it."""
        written = {}
        for text, (name, parameters) in self._heads.items():
            with located(f"let {text}"):
                inside = replace(self.vocabulary, names=self.vocabulary.names | set(parameters))
                written[name] = parameters, parse(self.claim.let[text], inside)
        uses = {
            name: sorted(({*body.names(), *body.calls()} - {name, *parameters}) & written.keys())
            for name, (parameters, body) in written.items()
        }
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            raise InputError(f"let: {' and '.join(error.args[1][1:])} are defined by each other.") from None
        for name in order:
            parameters, body = written[name]
            with located(f"let {name}"):
                self._lets[name] = (tuple(map(nodes.name, parameters)), self.expand(body))

    def _find_names(self, by_place: Mapping[str, str]) -> Vocabulary:
        claim, known, heads = self.claim, self.known, self._heads.values()
        names = {*known.names, *self.sizes, *(name for name, parameters in heads if not parameters)}
        names |= {*RUN_INDICES, *OF_WHOLE_RUN} if self.on_run else set()
        functions = {*known.functions, *LIMITS, "diff", "sup", "inf", *(name for name, given in heads if given)}
        functions |= self.functions.keys()
        shapes = {**known.shape_of, **{name: shape for name, shape in self.sizes.items() if len(shape) == 2}}
        shapes = {name: shape for name, shape in shapes.items() if name not in self.sizes or len(shape) == 2}
        loose = Vocabulary.of(names, known.sequences, functions, False, shapes)
        loose = loose.with_other_letters(self._own_letters(loose, [claim.text, *by_place.values()]))
        # On a run an unknown name is a typing mistake, unless a hypothesis or a line's f(z) brings it in.
        for place, text in by_place.items():
            with located(place):
                calls = [node for node in parse(text, loose).walk() if node.is_call("f", "grad") and self.on_run]
            points = {arg.value for call in calls for arg in call.args if arg.op == "name"}
            names |= points.intersection(POINTS) - known.sequences
        sources = [*claim.assume, *(() if self.on_run else (claim.text, *by_place.values(), *claim.let.values()))]
        written = [node for text in sources for part in split_list(text) for node in parse(part, loose).walk()]
        matrices = [name for name, shape in shapes.items() if len(shape) == 2]
        if any(node.op == "transpose" or node.value in (*OF_MATRIX, "norm", "⪯") for node in written):
            matrices += "ABCHPQUVX"  # in linear algebra, AB and Ax are products
        simple = simple_names({node.value for node in written if node.op == "name"}, matrices)
        return replace(
            loose, names=frozenset(names | simple - known.sequences), closed=self.on_run or claim.on is not None
        )

    def _own_letters(self, vocabulary: Vocabulary, texts: Iterable[str]) -> set[str]:
        """L and mu are M and m, unless a hypothesis such as L ≥ M or mu = 2 gives them values of their own.

        mu > 0 brings in a variable too, except beside an L that nothing brings in: there the two are the constants.
        """
        if self.claim.on is None and not self.on_run:
            return set(OTHER_LETTERS)
        parts = (
            part
            for text in self.claim.assume
            for item in split_list(text)
            for part in conjuncts(parse(item, vocabulary))
        )
        own: set[str] = set()
        signed: set[str] = set()
        for part in parts:
            names, has_value = set(part.names()), any(node.op == "number" and node.value for node in part.walk())
            if len(letters := names - {"m", "M"}) == 1:
                (own if has_value or names != letters else signed).update(letters)
        if not signed & OTHER_LETTERS.keys():
            return own
        used: set[str] = set()
        for text in texts:
            with suppress(InputError):  # it is reported with its place when the text is read
                used |= {name for item in split_list(text) for name in parse(item, vocabulary).names()}
        return own | signed if used & OTHER_LETTERS.keys() <= own | signed else own

    def assumption(self, text: str) -> list[Node]:
        with located("assume"):
            parts = [part for item in split_list(text) for part in conjuncts(self.truth_valued(item))]
        return self.sequences.with_ranges(parts) if self.sequences else parts

    def shown(self, text: str) -> str:
        """As it was understood, with its abbreviations left as they are."""
        node = parse(text, self.vocabulary)
        context = self._context({**self.sizes, **self.inferred})
        opaque = replace(context.known, names=context.known.names | self._lets.keys())
        with suppress(InputError):
            node = settle([Formula(node)], replace(context, known=opaque)).formulas[0]
        return show(node)

    def _context(self, sizes: Mapping[str, Shape], opaque: Iterable[str] = ()) -> Context:
        """What the shape pass is told. Every other name is a free variable."""
        indices = {name: () for name in self.indices if not self.known.knows(name)}
        shapes = {
            **{n: s for n, s in self.known.shape_of.items() if self.known.knows(n) or "(" in n},
            **indices,
            **sizes,
        }
        names = {*self.known.names, *indices, *sizes, *opaque, *(OF_WHOLE_RUN if self.on_run else ())}
        has_identity = self.on_run and IDENTITY not in self.vocabulary.names
        return Context(Vocabulary.of(names, self.known.sequences, self.vocabulary.functions, has_identity, shapes))

    def settled(self, node: Node) -> Node:
        """A further formula in the names of the claim."""
        return settle([Formula(node)], self._context({**self.sizes, **self.inferred})).formulas[0]

    def shown_list(self, text: str) -> str:
        return ", ".join(map(self.shown, split_list(text)))

    def formula(self, text: str, more_names: Iterable[str] = ()) -> Node:
        node = self.expand(parse(text, replace(self.vocabulary, names=self.vocabulary.names | set(more_names))))
        return self._index_bare_sequences(node) if self.on_run else own_sequences.at_iterates(node, self._at_iterates)

    def truth_valued(self, text: str) -> Node:
        node = self.formula(text)
        if not (node.is_statement or node.value in ("converges", "finite") or (self.on_run and _is_lookup(node))):
            raise FormulaError("a claim compares two formulas, with <=, <, =, >= or >.", text, len(text.rstrip()))
        return node

    def statement(self, text: str | None = None) -> Statement:
        conclusion, hypotheses = self.truth_valued(self.claim.text if text is None else text), list(self.assumed)
        while conclusion.op == "implies":
            hypotheses += conjuncts(conclusion.args[0])
            conclusion = conclusion.args[1]
        whole = self.bind([conclusion, *hypotheses])
        # x ∈ Rⁿ has done its work once the shapes are settled, and A ⪰ 0 has become two hypotheses.
        parts = (part for hypothesis in whole.hypotheses for part in conjuncts(hypothesis) if part.op != "space")
        return replace(whole, hypotheses=tuple(parts))

    def bind(self, parts: list[Node], given: int = 1) -> Statement:
        """The statement with this conclusion and these hypotheses. Of a proof's parts, they start at `given`."""
        measured: dict[str, Node] = {}

        def set_aside(node: Node) -> Node:
            if self.on_run and node.value in (LIMITS if node.op == "call" else OF_WHOLE_RUN):
                measured[show(node)] = node
                return nodes.name(show(node))
            return node

        if any(node.value == "exists" for part in parts for node in part.walk()):
            raise NoClosedForm("That a point lies in a set with a parameter can be assumed, but not yet tested")
        parts = parts if self.on_run else self._as_plain(parts)
        sizes = self._sizes_in(parts)
        if self.functions:
            shaped, functions = own_functions.settle_calls(parts, self._context(sizes), self.functions)
            self.functions |= functions
        else:
            shaped, functions = settle([Formula(part) for part in parts], self._context(sizes)), {}
        parts = [part.rewrite(set_aside) for part in shaped.formulas]
        names = dict.fromkeys(name for part in parts for name in part.free_names())
        unbound = [name for name in names if not (self.known.knows(name) or name in measured)]
        indices = [name for name in self.indices if name in names and (name in unbound or name == "k")]
        free = [name for name in unbound if name not in indices and (name not in _BUILT_IN or name in self.sizes)]
        shapes = {name: sizes.get(name, shaped.shapes.get(name, ())) for name in free}
        self.inferred |= shapes
        if any(part.calls() & {"diff", *LIMITS} for part in parts):
            from tutor.claims.calculus import Calculus

            known = {name: self.known.shape_of.get(name, ()) for name in self.known.names - shapes.keys()}
            known |= dict.fromkeys(self.known.sequences, ("n",))
            parts = list(map(Calculus(shapes, known, parts[given:]).work_out, parts))
            left = {name for part in parts for name in part.free_names()}
            shapes = {name: shape for name, shape in shapes.items() if name in left}
        return Statement(parts[0], tuple(parts[1:]), tuple(indices), shapes, measured, functions)

    def _as_plain(self, parts: list[Node]) -> list[Node]:
        """With no run: g is ∇f(x), κ is M/m, and an f[k] that a hypothesis introduces is a variable of its own."""
        meaning: dict[Node, Node] = {}
        names = {name for part in parts for name in part.names()}
        if self.claim.on is not None and "g" not in self.known.sequences:
            meaning |= {} if "g" in self.sizes else {nodes.name("g"): nodes.call("grad", nodes.name("x"))}
        for M, m in (("L", "mu"), ("M", "m")) if self.claim.on is None else ():
            if {"kappa", m, M} <= names and not any({"kappa", m} <= set(part.names()) for part in parts[1:]):
                meaning[nodes.name("kappa")] = nodes.name(M) / nodes.name(m)
        for whole, node in ((part, node) for part in parts for node in part.walk() if node.op == "index"):
            base, free = node.args[0], set(whole.free_names())
            counts = {name for place in node.args[1:] for name in place.names()}
            if not (counts & free) - {"n"} and not (counts and "k" in free):
                continue  # an entry of a vector
            if base.op == "name" and base.value not in self.sizes and not self.known.knows(base.value):
                if self.claim.on is not None and base.value in POINTS and "k" not in node.names():
                    continue
                if not any(base.value in part.names() for part in self.assumed):
                    raise InputError(f"{show(node)} speaks of a run. Name the method with --algorithm.")
                meaning[node] = nodes.name(show(node))
        # A vector has no entry 0, so a[0] beside a[k] is one more variable.
        firsts = [Node("index", (node.args[0], nodes.number(0))) for node in meaning if node.op == "index"]
        meaning |= {node: nodes.name(show(node)) for node in firsts}
        return [part.substitute(meaning) for part in parts]

    def expand(self, formula: Node) -> Node:
        sizes: dict[int, tuple[Node, int]] = {}

        def size(node: Node) -> int:
            if id(node) not in sizes:
                sizes[id(node)] = node, 1 + sum(map(size, node.args))
            return sizes[id(node)][1]

        def write_out(node: Node) -> Node:
            if node.op in ("name", "call") and node.value in self._lets:
                parameters, body = self._lets[node.value]
                if len(parameters) != len(node.args):
                    raise InputError(f"{node.value} takes {len(parameters)} arguments, not {len(node.args)}.")
                _refuse_merged_variables(node, parameters, body)
                node = body.substitute(dict(zip(parameters, node.args)))
            if size(node) > MAX_NODES:
                raise InputError(f"written out, the claim has more than {MAX_NODES} operations.")
            return node

        return formula.rewrite(write_out) if self._lets else formula

    def _index_bare_sequences(self, node: Node, bound: str | None = None) -> Node:
        if node.op == "name" and node.value in self.known.sequences - self.known.names - {*self.sizes, bound}:
            return Node("index", (node, nodes.name("k")), column=node.column)
        if node.op == "index" and bound is not None and node.args[0].value == bound and "k" in node.names():
            raise InputError(
                f"{bound} is both a variable here and the run's {show(node)}. Give the variable another name."
            )
        kept = int(node.op == "index" and node.args[0].op == "name")
        inner = [
            node.bound_name if i < 2 and node.bound_name in self.known.sequences else bound
            for i in range(len(node.args))
        ]
        return replace(node, args=(*node.args[:kept], *map(self._index_bare_sequences, node.args[kept:], inner[kept:])))


def _refuse_merged_variables(use: Node, parameters: tuple[Node, ...], body: Node) -> None:
    """With G(x) = diff(x y, x), G(y) is not diff(y y, y)."""
    values = dict(zip(parameters, use.args))
    for call in (part for part in body.walk() if part.is_call("diff") and part.args[1:] and part.args[1] in values):
        others = (nodes.name(name) for name in call.args[0].free_names() if name != call.args[1].value)
        if any(values[call.args[1]] in values.get(other, other).walk() for other in others):
            raise InputError(f"in {show(use)}, the variable of diff would stand for two things. Give it another name.")


def _is_lookup(node: Node) -> bool:
    return node.op in ("name", "index")


def head_of(text: str) -> tuple[str, tuple[str, ...]]:
    """The name and parameters of "rho" or "h(x, u)"."""
    name, _, rest = text.strip().removesuffix(")").partition("(")
    parts = [parse(part) for part in (name, *(rest.split(",") if rest else ()))]
    if any(part.op != "name" for part in parts):
        raise InputError(f"'{text}' is not a name, nor a function such as h(x, u).")
    return parts[0].value, tuple(part.value for part in parts[1:])


def split_list(text: str) -> list[str]:
    """Split "x > 0, y > 0" at its outer commas. "x, y > 0" says the same."""
    parts = split_outside_brackets(text, ",;，")
    for i in reversed(range(len(parts) - 1)):
        if parts[i].strip().isidentifier() and (bound := re.fullmatch(r"\s*\w+\s*([<>=≤≥≠!].*)", parts[i + 1])):
            parts[i] += f" {bound[1]}"
    return parts if all(map(compares, parts)) else [text]
