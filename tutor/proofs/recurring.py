"""How a hypothesis is cited. One about the author's own sequences holds at every index at which its terms exist."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from tutor.claims.exact.translation import Fact, Inexact, Shapes, Translator
from tutor.claims.statement import split_list
from tutor.language import Node, nodes
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.language.phrases import EVERY_K
from tutor.proofs.chains import continuation
from tutor.proofs.indices import affine, lookups
from tutor.proofs.proof_file import Proof
from tutor.proofs.scope import ProofScope, Source
from tutor.proofs.situation import conditions_of


def with_starts_as_conditions(proof: Proof) -> Proof:
    """With "k ≥ 1 ⇒ …" for "… for k ≥ 1". A plain "for all k" goes without saying."""

    def rewritten(text: str) -> str:
        if not (ending := EVERY_K.search(text)):
            return text
        said, first = text[: ending.start()].strip(), int(ending[1] or ending[2] or 0)
        if not first:
            return said
        return text if continuation(said) else ", ".join(f"k >= {first} => {part}" for part in split_list(said))

    setting = replace(proof.setting, assume=tuple(map(rewritten, proof.setting.assume)))
    lines = tuple(replace(line, claim=rewritten(line.claim)) for line in proof.lines)
    hypotheses = tuple(map(rewritten, proof.hypotheses))
    return replace(proof, setting=setting, hypotheses=hypotheses, lines=lines, goal=rewritten(proof.goal))


def source_of(hypothesis: Node, scope: ProofScope) -> Source:
    """Any other is given only for the values at hand, so it has no variables, and is its own condition."""
    parts, running = conjuncts(hypothesis), scope.sequences.running
    recurring = [part for part in parts if running(part)]
    conditions = [part for part in parts if part not in recurring]
    if len({tuple(conditions_of(part)[0]) for part in recurring}) == 1:
        said = [conditions_of(part)[1] if part in recurring else part for part in parts]
        conditions += conditions_of(recurring[0])[0]
        hypothesis = Node("and", tuple(said)) if said[1:] else said[0]
    variables = {name: () for part in recurring for name in running(part)}
    return Source(hypothesis, tuple(dict.fromkeys(conditions)), variables)


def standing(hypotheses: Sequence[Node], unnumbered: Sequence[Node], scope: ProofScope) -> list[Source]:
    """Those about every k that need no citing: what is under `assume`, and simple bounds such as α[k] ≤ 1/L."""

    def is_bound(part: Node) -> bool:
        relation = conditions_of(part)[1]
        terms = [side for side in relation.args if scope.sequences.is_term(side)]
        others = [node.op for side in relation.args if side not in terms for node in side.walk()]
        return relation.op not in ("=", "or") and len(terms) == 1 and not {"add", "call", "index"} & set(others)

    parts = (part for part in hypotheses if scope.sequences.running(part))
    # The title keeps it apart from a citation of the same hypothesis, which is matched to fewer terms.
    return [replace(source_of(part, scope), title="uncited") for part in parts if part in unnumbered or is_bound(part)]


def at_every_k(hypotheses: Sequence[Node], scope: ProofScope, shapes: Shapes) -> tuple[Node, ...]:
    """Those about every k that never look back, nor have a part such as 1/k, and so say something at any."""

    def looks_ahead(part: Node) -> bool:
        forms = (affine(term.args[1]) for term, _ in lookups(part, scope.sequences.shapes.__contains__))
        return all(form is not None and all(w >= 0 and w % 1 == 0 for w in form.values()) for form in forms)

    def is_defined_at_any(part: Node) -> bool:
        translate = Translator(shapes)
        k = translate(nodes.name(scope.sequences.counter))
        try:
            for relation in (node for node in part.walk() if node.op in RELATIONS):
                translate.facts(relation)
        except Inexact:
            return False
        factors = ((factor, sign) for value, sign in translate.needs for factor in sympy.Mul.make_args(value))
        return all(Fact(factor, sign).is_evident for factor, sign in factors if factor.has(k))

    running = (part for part in hypotheses if scope.sequences.running(part) == [scope.sequences.counter])
    return tuple(part for part in running if looks_ahead(part) and (part.op == "implies" or is_defined_at_any(part)))
