"""Text to a syntax tree, or to a message that points at the column."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

from lark import Lark, Token, UnexpectedToken
from lark.lexer import Lexer
from lark.visitors import VisitError
from platformdirs import user_cache_path

from tutor.errors import did_you_mean
from tutor.language.builder import Builder
from tutor.language.indices import resolved
from tutor.language.lexer import tokenize
from tutor.language.limits import MAX_LENGTH, check_limits
from tutor.language.nodes import FormulaError, Node
from tutor.language.tokens import Lexeme
from tutor.language.vocabulary import CONSTANTS, IDENTITY, MATRIX_NORMS, ONES, Vocabulary

_OPEN = Vocabulary()


@lru_cache(maxsize=2048)
def parse(text: str, vocabulary: Vocabulary = _OPEN) -> Node:
    """Read a formula or a statement. Raises FormulaError, which points at the column."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula is longer than the limit of {MAX_LENGTH} characters.", text, MAX_LENGTH)
    tokens = tokenize(text, vocabulary)
    if not tokens:
        raise FormulaError("the formula is empty.", text, 0)
    try:
        builder = Builder(text, vocabulary)
        node = builder.transform(_grammar().parse(tokens))
    except UnexpectedToken as error:
        raise _syntax_error(error.token, tokens, text) from None
    except VisitError as error:
        raise error.orig_exc from None
    check_limits(node, text)
    node = resolved(node, vocabulary, builder.fail)
    if stray := next((part for part in node.walk() if part.is_call("set")), None):
        raise FormulaError("a set can stand after `in`, or as the first argument of proj.", text, stray.column)
    if vocabulary.closed:
        _check_names(node, text, vocabulary)
    return node


class _Replay(Lexer):
    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, tokens: list[Lexeme]) -> Iterator[Token]:  # type: ignore[override]
        return (Token(kind, text, start_pos=column) for kind, text, column in tokens)


@cache
def _grammar() -> Lark:
    """Building the tables takes a sixth of the start-up, so lark keeps them. It rebuilds a stale or damaged copy."""
    kept: str | bool = False
    with suppress(OSError, RuntimeError):
        kept = str(user_cache_path("opt-tutor", appauthor=False, ensure_exists=True) / "grammar")
    return Lark(Path(__file__).with_name("grammar.lark").read_text("utf-8"), parser="lalr", lexer=_Replay, cache=kept)


def _syntax_error(token: Token, tokens: list[Lexeme], text: str) -> FormulaError:
    if token.type == "$END":
        reason = f"the formula ends after '{tokens[-1].text}'. Add what should follow, or remove it."
        return FormulaError(reason, text, len(text.rstrip()))
    column = token.start_pos or 0
    before = [lexeme for lexeme in tokens if lexeme.column < column]
    if token.type == "_COMMA":
        reason = "a comma cannot stand here. Write decimals with a point (0.5), and a vector in brackets."
    elif any(lexeme.kind == "FUNC" for lexeme in before[-2:]) and before[-1].kind != "LPAR":
        reason = "write the argument in brackets and any power after it, as in sin(x)^2. The inverse sine is asin(x)."
    elif len(before) > 1 and before[-1].text == "*" and before[-2].text == "F":
        reason = "a * is a product here. The objective is called f, and its least value f* or p*."
    elif before:
        reason = f"'{token}' cannot follow '{before[-1].text}'. A number, a name or a bracket should come here."
    else:
        reason = f"a formula cannot begin with '{token}'."
    return FormulaError(reason, text, column)


def _check_names(root: Node, text: str, vocabulary: Vocabulary) -> None:
    bound = {node.bound_name for node in root.walk()}
    bound |= {name for node in root.walk() if node.value == "exists" for name in node.names()}
    bound |= {*CONSTANTS, *MATRIX_NORMS, IDENTITY, ONES}
    for node in root.walk():
        if node.op == "name" and not (vocabulary.knows(node.value) or node.value in bound):
            known = sorted(vocabulary.names | vocabulary.sequences)
            listed = f" Names here: {', '.join(known[:40])}." if known else " Only numbers can be used here."
            reason = f"'{node.value}' is not a known name.{did_you_mean(node.value, known) or listed}"
            raise FormulaError(reason, text, node.column)
