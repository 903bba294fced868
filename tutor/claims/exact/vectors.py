"""What equations between vectors say of their inner products and of the functions at them, and what norms obey."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import sympy

from tutor.claims.exact.ratios import in_lowest_terms, leaves, partial_parts
from tutor.claims.exact.translation import Atom, Fact, Linear, Translator, by_name

MOST_NORMS, LONGEST_POLYGON = 7, 5
# A vector that is zero, and the name that the equation defines if it has one alone on a side.
Equation = tuple[Linear, str | None]


def solved_numbers(facts: Iterable[Fact], products: Mapping[Any, Any]) -> dict[Any, Any]:
    """For each equation between numbers that has a symbol alone in a term, its value in the symbols that remain."""
    solved: dict[Any, Any] = {}
    for value in (value for value, sign in facts if sign == "=" and not value.free_symbols & products.keys()):
        value = value.xreplace(solved)
        terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(value)]
        for weight, x in sorted([term for term in terms if term[1].is_Symbol], key=lambda term: by_name(term[1])):
            if not (rest := x - value / weight).has(x, sympy.nan, sympy.zoo):
                solved = {old: formula.xreplace({x: rest}) for old, formula in solved.items()} | {x: rest}
                break
    return solved


class Vectors:
    """Each equation is solved for one of its vectors where that can be done. Functions of equal arguments are equal."""

    def __init__(
        self,
        translate: Translator,
        equations: Sequence[Equation] = (),
        facts: Sequence[Fact] = (),
        is_nonzero: Callable[[Any], bool] = lambda weight: False,
    ) -> None:
        self.translate, self.products, self.product = translate, translate.products, translate.product
        self._is_nonzero = is_nonzero
        self._solved: dict[str, Linear] = {}
        self._unsolved: list[Linear] = []
        self._merged: dict[Any, Any] = {}
        self._definitions: dict[Any, Any] = {}
        self._symbols: dict[Any, frozenset[Any]] = {}
        numbers = solved_numbers(facts, self.products)
        for zero, name in equations:
            self._solve(zero, name)
        while (equations or numbers) and self._merge_equal_values(numbers):
            pass

    def reduced(self, vector: Linear) -> Linear:
        """In the vectors that no equation was solved for."""
        total = Linear("vector", {atom: w for atom, w in vector.terms.items() if atom[1] not in self._solved})
        for (word, name), weight in vector.terms.items():
            if (formula := self._solved.get(name)) is not None:
                formula = (
                    self.translate.multiply(Linear("matrix", {(word, ""): sympy.S.One}), formula) if word else formula
                )
                total = total.plus(formula.scaled(weight))
        return total

    def _solve(self, zero: Linear, preferred: str | None) -> bool:
        """Whether that gave the value of another vector."""
        terms = self.reduced(zero).terms
        names = [name for _, name in terms]
        # x = ‖x‖ u does not give x.
        in_weights = self._inside_weights(terms.values())
        alone = [name for word, name in terms if not word and names.count(name) == 1 and name not in in_weights]
        for name in sorted(alone, key=lambda name: (not terms[(), name].is_Rational, name != preferred, name == "x*")):
            if (weight := terms[(), name]) != 0 and (weight.is_Rational or self._is_nonzero(weight)):
                formula = {atom: in_lowest_terms(-w / weight) for atom, w in terms.items() if atom[1] != name}
                self._solved[name] = Linear("vector", formula)
                self._solved = {name: self.reduced(formula) for name, formula in self._solved.items()}
                waiting, self._unsolved = self._unsolved, []
                for other in waiting:
                    self._solve(other, None)
                return True
        if terms and terms not in [other.terms for other in self._unsolved]:
            self._unsolved.append(Linear("vector", terms))
        return False

    def _inside_weights(self, weights: Iterable[Any]) -> set[str]:
        """The vectors of their inner products, once the solved ones are put in."""
        pairs = (self.products.get(symbol, ()) for weight in weights for symbol in weight.free_symbols)
        names = {name for pair in pairs for _, name in pair}
        for formula in [self._solved[name] for name in names if name in self._solved]:
            names |= {name for _, name in formula.terms} | self._inside_weights(formula.terms.values())
        return names

    def _merge_equal_values(self, numbers: Mapping[Any, Any]) -> bool:
        """Whether any were found that were not known to be equal."""
        first: dict[Any, Any] = {}
        changed = False
        for function, arguments, result in self.translate.applications:
            key = (function, *[self._key(argument, numbers) for argument in arguments])
            if None in key or (other := first.setdefault(key, result)) == result:
                continue
            if isinstance(result, Linear):
                if result.kind == "vector":
                    changed |= self._solve(result.plus(other.scaled(-1)), None)
            elif (
                (ours := self._chosen(result)) != (theirs := self._chosen(other))
                and ours.is_Symbol
                and theirs.is_Symbol
            ):
                self._merged[ours], changed = theirs, True
        return changed

    def _chosen(self, symbol: Any) -> Any:
        return self._chosen(self._merged[symbol]) if symbol in self._merged else symbol

    def _key(self, argument: Any, numbers: Mapping[Any, Any]) -> Any:
        """The same for arguments that are plainly equal, or None."""
        if isinstance(argument, Linear):
            terms = (argument if argument.kind == "matrix" else self.reduced(argument)).terms
        elif isinstance(argument, sympy.Expr):
            terms = {((), ""): argument}
        else:
            return None
        merged = {symbol: self._chosen(symbol) for symbol in self._merged}
        weights = {atom: in_lowest_terms(w.xreplace(numbers).xreplace(merged)) for atom, w in terms.items()}
        if any(w.has(sympy.nan, sympy.zoo) for w in weights.values()):
            return None
        return getattr(argument, "kind", ""), frozenset((atom, w) for atom, w in weights.items() if w != 0)

    def definition(self, symbol: Any) -> Any:
        """What the equations put in the place of an inner product or of a function's value, or None."""
        if symbol not in self._definitions:
            pair, found = self.products.get(symbol, ()), self._merged.get(symbol)
            if any(name in self._solved for _, name in pair):
                found = self.translate.dot(*[self.reduced(_vector(atom)) for atom in pair])
            self._definitions[symbol] = found
        return self._definitions[symbol]

    def symbols(self, value: Any) -> frozenset[Any]:
        """Those that are left once the definitions are put in."""
        if value not in self._symbols:
            if value.is_Symbol:
                found = {value} if (formula := self.definition(value)) is None else self.symbols(formula)
            else:
                parts = set(leaves(value))
                found = frozenset().union(*map(self.symbols, value.args if parts == {value} else parts))
            self._symbols[value] = frozenset(found)
        return self._symbols[value]

    def orthogonality(self) -> list[Fact]:
        """A vector that is zero, but could not be put in, is orthogonal to all others."""
        if not self._unsolved:
            return []
        atoms = {atom for pair in self.products.values() for atom in pair}
        # A matrix may stand on either side of the comma.
        atoms = {(word[n:], name) for word, name in atoms for n in range(len(word) + 1) if name not in self._solved}
        others = [*map(_vector, sorted(atoms))]
        return [Fact(self.translate.dot(zero, other), "=") for zero in self._unsolved for other in (zero, *others)]

    def norm_facts(self, values: Sequence[Any]) -> list[Fact]:
        """Cauchy–Schwarz and the triangle inequality, for the norms that bear on the values."""
        lengths, dot = self.translate.lengths, self.translate.dot
        radicands = {radicand for value in values for radicand in _radicands(value)}
        if not lengths or not (radicands or any(self._degree(value) > 1 for value in values)):
            return []
        # Only the values are known to be defined. A fact about ‖u/t‖ would tell that t ≠ 0.
        defined = set().union(*map(partial_parts, values))
        lengths = {n: v for n, v in lengths.items() if all(partial_parts(w) <= defined for w in v.terms.values())}
        roots = [length for length in lengths if (own := set(_radicands(length))) and own <= radicands][:MOST_NORMS]
        if not roots and not any(self._degree(value) > 1 for value in values):
            return []
        present = frozenset().union(*map(self.symbols, values))
        squares = [length for length in lengths if length not in roots and self.symbols(length) <= present]
        squares = squares[: MOST_NORMS - len(roots)]
        facts = [Fact(length**2, ">=") for length in squares]
        for one, other in combinations([*roots, *squares], 2):
            if self.symbols(inner := dot(lengths[one], lengths[other])) <= present:
                if other in roots:
                    facts += [Fact(one * other + side * inner, ">=") for side in (1, -1)]
                else:
                    facts.append(Fact(one**2 * other**2 - inner**2, ">="))
        return facts + list(self._triangles(roots))

    def _degree(self, value: Any) -> int:
        """In the inner products, before anything cancels. A denominator counts as a factor."""
        if value.is_Pow and value.exp.is_Integer:
            return abs(value.exp.p) * self._degree(value.base)
        if value.is_Add or value.is_Mul:
            return (max if value.is_Add else sum)([self._degree(part) for part in value.args])
        return int(value in self.products)

    def _triangles(self, lengths: Sequence[Any]) -> Iterator[Fact]:
        """Where Σ cᵢ vᵢ = 0, no |cᵢ| ‖vᵢ‖ exceeds the sum of the others."""
        vectors = [self.reduced(self.translate.lengths[length]) for length in lengths]
        closed: list[set[int]] = []
        for size in range(2, LONGEST_POLYGON + 1):
            for chosen in combinations(range(len(lengths)), size):
                is_least = not any(smaller <= set(chosen) for smaller in closed)
                if is_least and (weights := _dependence([vectors[i] for i in chosen])):
                    closed.append(set(chosen))
                    sides = [sympy.Abs(weight) * lengths[i] for weight, i in zip(weights, chosen)]
                    yield from (Fact(sympy.Add(*sides) - 2 * side, ">=") for side in sides)


def _vector(atom: Atom) -> Linear:
    return Linear("vector", {atom: sympy.S.One})


def _radicands(value: Any) -> Iterator[Any]:
    for part in leaves(value):
        yield from [part.base] if part.is_Pow else []
        for inner in part.args:
            yield from _radicands(inner)


def _dependence(vectors: Sequence[Linear]) -> list[Any]:
    """Weights with which the vectors add up to zero. The elimination never divides, as a pivot might vanish."""
    atoms = [atom for vector in vectors for atom in vector.terms]
    if any(atoms.count(atom) < 2 for atom in atoms):
        return []
    tags: list[Atom] = [((), f"weight {i}") for i in range(len(vectors))]
    rows = [vector.plus(_vector(tag)) for vector, tag in zip(vectors, tags)]
    while rows:
        row = rows.pop()
        if not (pivots := sorted(set(row.terms) - set(tags), key=lambda a: (not row.terms[a].is_Rational, a))):
            return [row.terms.get(tag, sympy.S.Zero) for tag in tags]
        weight = row.terms[pivot := pivots[0]]
        rows = [r.scaled(weight).plus(row.scaled(-r.terms[pivot])) if pivot in r.terms else r for r in rows]
    return []
