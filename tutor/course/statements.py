"""A theorem as a book states it. Its formulas are made from the claim that the checker tests."""

import re
from dataclasses import dataclass
from functools import lru_cache, partial

from tutor.course.entries import Statement, Theorem
from tutor.course.numbering import with_references
from tutor.course.typeset import unicode
from tutor.errors import InputError, located
from tutor.language import Node, Vocabulary, parse, show
from tutor.language.latex import Latex
from tutor.language.vocabulary import GREEK

LONGEST_ROW = 64
_MACRO = re.compile(r"\\(?:(claim|conclusion|premise)(?![A-Za-z])|(part|assume|let)\{([^{}]*)\})([.,]?)")
STANDINGS = {
    "proved": "The checker proves this statement.",
    "tested": "The checker has searched for a counterexample and found none. That is evidence, and not a proof.",
    "assumed": "The checker takes this as given for its class of functions or its method, and tests it on examples.",
    "refuted": "The checker finds a counterexample.",
    "": "The checker can test this statement.",
}


def read(text: str, theorem: Theorem) -> Node:
    """A theorem's formula. Its functions are told by their spelling, which spares setting up a run."""
    called = re.findall(r"([A-Za-z]\w*)\(", " ".join([text, *theorem.let]))
    own = {head.partition("(")[0].strip() for head in theorem.let if "(" in head}
    functions = {word for word in called if word == "f" or (len(word) > 2 and word not in GREEK.values())} | own
    words = {word for word in re.findall(r"[A-Za-z]\w*", text) if word not in functions and len(word) > 1}
    words -= {"and", "or", "not", "if", "inf", "pi"}
    return parse(text, Vocabulary.of(words, re.findall(r"(\w+)\[", text), functions, closed=False))


def as_shown(text: str, theorem: Theorem) -> str:
    """In the checker's own notation."""
    try:
        return show(read(text, theorem))
    except InputError:
        return text


def _described(on: str) -> str:
    from tutor import families

    return families.find(on).description if on in families.names() else on


def _setting_of(theorem: Theorem) -> list[str]:
    settings = [f"{name} = {' or '.join(choices)}" for name, choices in theorem.set.items()]
    method = f"for {' and '.join(theorem.algorithm)}" + f" with {', '.join(settings)}" * bool(settings)
    narrower = "".join(f" (with {choice}, on {_described(on)})" for choice, on in theorem.on_with.items())
    return [method] * bool(theorem.algorithm) + ([f"on {_described(theorem.on)}{narrower}"] if theorem.on else [])


def _sentence(parts: list[str]) -> str:
    text = "; ".join(parts)
    return text and f"{text[0].upper()}{text[1:]}."


def conditions_of(theorem: Theorem) -> str:
    """Everything that limits the checker's test, in its own notation."""
    parts = _setting_of(theorem)
    if theorem.assume:
        parts.append(f"if {', '.join(as_shown(text, theorem) for text in theorem.assume)}")
    if theorem.let:
        parts.append(f"where {', '.join(as_shown(f'{head} = {body}', theorem) for head, body in theorem.let.items())}")
    return _sentence(parts)


def standing_of(theorem: Theorem) -> str:
    """One of STANDINGS. `tutor check --all` holds each theorem to it."""
    return "refuted" if theorem.is_false else theorem.checked


@dataclass(frozen=True)
class Stated:
    """`unshown` counts the parts of the conclusion that the text leaves out, and `words` are names with no symbol."""

    markdown: str
    unshown: int = 0
    words: frozenset[str] = frozenset()


def stated(entry: Theorem | Statement) -> Stated:
    with located(f"the statement of {entry.name}"):
        if isinstance(entry, Statement):
            return Stated(with_references(entry.statement))
        if entry.statement:
            return _expanded(entry.statement, entry)
        try:
            return _expanded(_plain_statement(entry), entry)
        except InputError:  # the checker, which knows the claim's names, may still read it
            return Stated(f"```\n{entry.claim}\n{conditions_of(entry)}\n```")


def on_one_line(theorem: Theorem) -> str:
    """The claim in Unicode. Empty if some name in it has no symbol."""
    return _on_one_line(theorem.claim, tuple(theorem.let), tuple(theorem.symbols.items()))


@lru_cache(maxsize=256)
def _on_one_line(claim: str, let: tuple[str, ...], symbols: tuple[tuple[str, str], ...]) -> str:
    latex = Latex(dict(symbols))
    try:
        text = unicode.inline(latex.flat(read(claim, Theorem("", "", claim, let=dict.fromkeys(let, "")))))
    except InputError:
        return ""
    return "" if latex.words else " ".join(text.split())


def _plain_statement(theorem: Theorem) -> str:
    """For a theorem whose author gave none."""
    parts = [re.sub(r"([\\`*_\[\]$<>])", r"\\\1", part) for part in _setting_of(theorem)]
    if theorem.assume:
        parts.append("if " + ", ".join(rf"$\assume{{{i + 1}}}$" for i in range(len(theorem.assume))))
    if theorem.let:
        parts.append("where " + ", ".join(rf"$\let{{{head.partition('(')[0]}}}$" for head in theorem.let))
    return _sentence(parts).removesuffix(".") + ":" * bool(parts) + "\n\n$$\\claim$$"


def _parts(statement: Node) -> tuple[Node, ...]:
    return statement.args if statement.op == "and" and statement.value is None else (statement,)


def _expanded(template: str, theorem: Theorem) -> Stated:
    latex, claim = Latex(theorem.symbols), read(theorem.claim, theorem)
    *premise, conclusion = claim.args if claim.op == "implies" else (claim,)
    parts, shown = _parts(conclusion), set[Node]()

    def formula(name: str, argument: str) -> Node:
        if name in ("claim", "conclusion"):
            return claim if name == "claim" else conclusion
        if name == "premise" and premise:
            return premise[0]
        definitions = {head.partition("(")[0].strip(): f"{head} = {body}" for head, body in theorem.let.items()}
        if name == "let" and argument.strip() in definitions:
            return read(definitions[argument.strip()], theorem)
        count = {"part": len(parts), "assume": len(theorem.assume)}.get(name, 0)
        if not (argument.isdecimal() and 1 <= int(argument) <= count):
            raise InputError(f"the claim has no \\{name}{f'{{{argument}}}' * bool(argument)}.")
        return parts[int(argument) - 1] if name == "part" else read(theorem.assume[int(argument) - 1], theorem)

    def expand(is_display: bool, match: re.Match[str]) -> str:
        node = formula(match[1] or match[2], match[3] or "")
        shown.update(node.walk())
        if not is_display:
            return latex.flat(node) + match[4]
        if len(_parts(node)) > 1 and len(show(node)) > LONGEST_ROW:
            rows = r", \\ ".join(f"& {latex(part)}" for part in _parts(node))
            return rf"\begin{{aligned}} {rows}{match[4]} \end{{aligned}}"
        return latex(node) + match[4]

    pieces = [_MACRO.sub(partial(expand, i % 2 == 1), piece) for i, piece in enumerate(template.split("$$"))]
    return Stated(with_references("$$".join(pieces)), sum(part not in shown for part in parts), frozenset(latex.words))
