"""The list of tokens as it grows, with the brackets that are open."""

from typing import NamedTuple, NoReturn

from tutor.language.nodes import FormulaError

MAX_NESTING = 50
CLOSERS = {"(": ")", "[": "]", "{": "}", "⟨": "⟩", "|": "|", "‖": "‖"}
_ENDS_OPERAND = {"NUMBER", "NAME", "_RPAR", "_RSQB", "_BAR_CLOSE", "_NORM_CLOSE", "_RANGLE", "_TRANSPOSE", "PART"}
_STARTS_OPERAND = {"NUMBER", "NAME", "FUNC", "BARE", "BIG", "LPAR", "_LSQB", "_BAR_OPEN", "_NORM_OPEN", "_LANGLE"}


class Lexeme(NamedTuple):
    kind: str
    text: str
    column: int


class Bracket(NamedTuple):
    """`sign` is "group" for one that the lexer put in. `function` is the one whose arguments it holds."""

    sign: str
    column: int
    function: str = ""


class Tokens:
    def __init__(self, text: str) -> None:
        self.text = text
        self.found: list[Lexeme] = []
        self.open: list[Bracket] = []
        self.spaced = False

    def fail(self, reason: str, column: int) -> NoReturn:
        raise FormulaError(reason, self.text, column)

    @property
    def last(self) -> str:
        return self.found[-1].kind if self.found else ""

    @property
    def after_operand(self) -> bool:
        return self.last in _ENDS_OPERAND

    @property
    def innermost(self) -> Bracket:
        return self.open[-1] if self.open else Bracket("", 0)

    def emit(self, kind: str, text: str, column: int) -> None:
        if kind in _STARTS_OPERAND and self.after_operand:
            if kind == "NUMBER" and self.last in ("NUMBER", "NAME"):
                self.fail("an operator is missing before this number. Write * for a product or ^ for a power.", column)
            self.found.append(Lexeme("BESIDE", " " if self.spaced else "", column))
        self.found.append(Lexeme(kind, text, column))
        self.spaced = False

    def enter(self, sign: str, column: int) -> None:
        self.open.append(Bracket(sign, column, self.found[-1].text if self.last == "FUNC" else ""))
        if len(self.open) > MAX_NESTING:
            self.fail(f"brackets are nested more than {MAX_NESTING} deep.", column)

    def leave(self, sign: str, column: int) -> None:
        if self.innermost.sign in ("", "group"):
            self.fail(f"this '{sign}' closes nothing.", column)
        opener, opened, _ = self.open.pop()
        if CLOSERS[opener] != sign:
            self.fail(f"the '{opener}' in column {opened + 1} needs a '{CLOSERS[opener]}' first.", column)
