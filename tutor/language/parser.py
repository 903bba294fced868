"""Tokens to a syntax tree, refusing what has two readings."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NoReturn

from lark import Lark, Token, UnexpectedToken
from lark.lexer import Lexer
from lark.visitors import Transformer_NonRecursive, VisitError
from platformdirs import user_cache_path

from tutor.errors import did_you_mean
from tutor.language.lexer import Lexeme, tokenize
from tutor.language.limits import MAX_LENGTH, check_limits
from tutor.language.nodes import FormulaError, Node
from tutor.language.printing import show
from tutor.language.vocabulary import CONSTANTS, FUNCTIONS, Vocabulary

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
        node = _Builder(text, vocabulary).transform(_grammar().parse(tokens))
    except UnexpectedToken as error:
        raise _syntax_error(error.token, tokens, text) from None
    except VisitError as error:
        raise error.orig_exc from None
    check_limits(node, text)
    if vocabulary.closed:
        _check_names(node, text, vocabulary)
    return node


def split_outside_brackets(text: str, separators: str) -> list[str]:
    parts, depth, begin = [], 0, 0
    for i, char in enumerate(text):
        depth += (char in "([{（⟨") - (char in ")]}）⟩")
        if char in separators and depth == 0 and text[i - 1 : i] != "\\":
            parts.append(text[begin:i])
            begin = i + 1
    return [*parts, text[begin:]]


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
    elif any(lexeme.kind == "FUNC" for lexeme in before[-2:]) and before[-1].kind != "_LPAR":
        reason = "write the argument in brackets and any power after it, as in sin(x)^2. The inverse sine is asin(x)."
    elif before:
        reason = f"'{token}' cannot follow '{before[-1].text}'. A number, a name or a bracket should come here."
    else:
        reason = f"a formula cannot begin with '{token}'."
    return FormulaError(reason, text, column)


def _check_names(root: Node, text: str, vocabulary: Vocabulary) -> None:
    bound = {node.bound_name for node in root.walk()}
    for node in root.walk():
        if node.op == "name" and not (vocabulary.knows(node.value) or node.value in CONSTANTS or node.value in bound):
            known = sorted(vocabulary.names | vocabulary.sequences)
            listed = f" Names here: {', '.join(known[:40])}." if known else " Only numbers can be used here."
            reason = f"'{node.value}' is not a known name.{did_you_mean(node.value, known) or listed}"
            raise FormulaError(reason, text, node.column)


class _Builder(Transformer_NonRecursive):
    """One method for each rule of grammar.lark."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        super().__init__(visit_tokens=False)
        self.text, self.vocabulary = text, vocabulary
        # Nodes written without brackets of their own, by id; the nodes are kept so that ids stay unique.
        self.unbracketed: dict[int, Node] = {}

    def fail(self, reason: str, column: int) -> NoReturn:
        raise FormulaError(reason, self.text, column)

    def make(self, op: str, *args: Node, value: Any = None) -> Node:
        return Node(op, args, value, args[0].column)

    def number(self, children: list[Any]) -> Node:
        [token] = children
        if "/" in token:
            return self.make("div", *(Node("number", (), Fraction(part), token.start_pos) for part in token.split("/")))
        exponent = token.lower().partition("e")[2]
        if len(token) > 400 or abs(int(exponent or 0)) > 400:
            self.fail("this number is outside the range 1e-308 to 1e308.", token.start_pos)
        return Node("number", (), Fraction(token.value), token.start_pos)

    def name(self, children: list[Any]) -> Node:
        return Node("name", (), children[0].value, children[0].start_pos)

    def items(self, children: list[Node]) -> list[Node]:
        return children

    def group(self, children: list[list[Node]]) -> Node:
        [items] = children
        self.unbracketed.pop(id(items[0]), None)
        return items[0] if len(items) == 1 else self.make("array", *items)

    def rows(self, children: list[list[Node]]) -> Node:
        return self.make("array", *(self.group([row]) for row in children))

    def call(self, children: list[Any]) -> Node:
        token, args = children
        if token.value not in self.vocabulary.functions:
            if token.value not in FUNCTIONS:
                self.fail("a gradient or a Hessian has no meaning here.", token.start_pos)
            least, most = FUNCTIONS[token.value]
            if not least <= len(args) <= most:
                wanted = f"{least}" if least == most else f"{least} to {most}"
                self.fail(f"{token} takes {wanted} argument{'s' * (most > 1)}, not {len(args)}.", token.start_pos)
            if token == "sum" and len(args) > 1 and (len(args) != 4 or args[1].op != "name"):
                self.fail("write sum(v) for a vector, or sum(term, i, first, last).", token.start_pos)
        elif token in ("sup", "inf") and (len(args) not in (2, 4) or args[1].op != "name"):
            self.fail(f"write {token}(formula, x), or {token}(formula, x, low, high).", token.start_pos)
        return Node("call", tuple(args), token.value, token.start_pos)

    def bare_call(self, children: list[Any]) -> Node:
        node = self.call([children[0], [children[1]]])
        self.unbracketed[id(node)] = node
        return node

    def powered_call(self, children: list[Any]) -> Node:
        token, exponent, _, args = children
        return self.make("pow", self.call([token, args]), exponent)

    def bars(self, children: list[Node]) -> Node:
        inside, *order = children
        if inside.op == "call" and inside.value == "abs":  # ||v|| is the ASCII norm
            return self.make("call", *inside.args, *order, value="norm")
        return self.make("call", inside, *order, value="norm" if order else "abs")

    def norm(self, children: list[Any]) -> Node:
        return self.make("call", self.group(children[:1]), *children[1:], value="norm")

    def inner(self, children: list[list[Node]]) -> Node:
        if len(children[0]) != 2:
            self.fail("an inner product ⟨u, v⟩ has two parts.", children[0][0].column)
        return self.make("call", *children[0], value="dot")

    def power(self, children: list[Node]) -> Node:
        node = self.make("pow", *children)
        if children[0] == Node("name", value="e") and self.text[children[1].column - 1] in "^*-":
            self.unbracketed[id(node)] = node
        return node

    def index(self, children: list[Node]) -> Node:
        return self.make("index", *children)

    def transpose(self, children: list[Node]) -> Node:
        return self.make("transpose", *children)

    def sign(self, children: list[Any]) -> Node:
        if children[0] == "+":
            return children[1]
        node = Node("neg", (children[1],), None, children[0].start_pos)
        if id(children[1]) in self.unbracketed:
            self.unbracketed[id(node)] = children[1]
        return node

    def term(self, children: list[Any]) -> Node:
        if len(children) > 200:
            self.fail("a product may have at most 100 factors.", children[0].column)
        node = children[0]
        for i in range(1, len(children), 2):
            operator, right = children[i], children[i + 1]
            if operator.type == "BESIDE":
                self.refuse_two_readings(node, children[i - 1], operator, right, i > 1 and children[i - 2] == "/")
            node = self.make("div" if operator == "/" else "mul", node, right)
        return node

    def refuse_two_readings(self, left: Node, last: Node, beside: Token, right: Node, divides: bool) -> None:
        tight, loose_end = beside == "", self.unbracketed.get(id(last))
        if divides and tight:
            readings = left * right, left.args[0] / (last * right)
        elif loose_end is None or (right.op == "call" and right.value not in ("abs", "norm")):
            return
        elif tight or loose_end.value not in ("sqrt", None):
            wider = Node(loose_end.op, (*loose_end.args[:-1], loose_end.args[-1] * right), loose_end.value)
            readings = loose_end * right, wider
        else:
            return
        check_limits(readings[0], self.text)
        self.fail(f"this can be read as {show(readings[0])} or as {show(readings[1])}. Add brackets.", right.column)

    def sum(self, children: list[Any]) -> Node:
        rest = (term if sign == "+" else self.make("neg", term) for sign, term in zip(children[1::2], children[2::2]))
        return self.make("add", children[0], *rest)

    def comparison(self, children: list[Any]) -> Node:
        links = [self.make(children[i].value, children[i - 1], children[i + 1]) for i in range(1, len(children), 2)]
        return links[0] if len(links) == 1 else self.make("and", *links, value="chain")

    def denial(self, children: list[Node]) -> Node:
        return self.make("not", *children)

    def conjunction(self, children: list[Node]) -> Node:
        return self.make("and", *children)

    def disjunction(self, children: list[Node]) -> Node:
        return self.make("or", *children)

    def implies(self, children: list[Node]) -> Node:
        for side in children:
            if side.op in ("number", "add", "neg", "mul", "div", "pow"):
                self.fail("=> means 'implies' and joins two statements. For 'at least', write >=.", side.column)
        return self.make("implies", *children)

    def provided(self, children: list[Node]) -> Node:
        return self.implies(children[::-1])
