"""Text to tokens. Every spelling (ASCII, Unicode, LaTeX) becomes the same few tokens, each with its column."""

import re
import unicodedata
from typing import NamedTuple, NoReturn

from tutor.errors import did_you_mean
from tutor.language.nodes import FormulaError
from tutor.language.spelling import (
    LATEX_SILENT,
    LATEX_SYMBOLS,
    LOOKALIKES,
    SUBSCRIPTS,
    SUPERSCRIPTS,
    SYMBOLS,
    WORDS,
    plain_characters,
)
from tutor.language.vocabulary import CONSTANTS, FUNCTIONS, GREEK, SYNONYMS, Vocabulary, split_word

MAX_NESTING = 50

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LETTER = rf"[^\W\d_{''.join(GREEK)}{''.join(SUPERSCRIPTS)}{''.join(SUBSCRIPTS)}ᵀ¼-¾⅐-⅞]"
_WORD = re.compile(rf"[{''.join(GREEK)}][0-9]*|{_LETTER}(?:{_LETTER}|[0-9])*")
_COMMAND = re.compile(r"\\([A-Za-z]+|.)")
_SYMBOL = re.compile("|".join(map(re.escape, sorted(SYMBOLS, key=len, reverse=True))))
_SUPERSCRIPT = re.compile(f"[{''.join(SUPERSCRIPTS)}]+")
_SUBSCRIPT = re.compile(rf"[{''.join(SUBSCRIPTS)}]+|_\{{([^{{}}]*)\}}|_(\\?[^\W_]+(?:_[^\W_]+)*|∞)")
_TRANSPOSE = re.compile(r"ᵀ|'|\^(?:T(?![A-Za-z]{3})|⊤|\\top|\{(?:T|\\top)\})")
_STAR = re.compile(r"⋆|\^(?:\*|⋆|\\star|\\ast|\{(?:\*|\\star|\\ast)\})")
_NABLA = re.compile(r"(?:∇|\\nabla)\s*(²|\^2|\^\{2\})?\s*f")
_OPENS = re.compile(r"\s*(?:\\left\s*)?[({\[]")
_TEXT_COMMAND = re.compile(r"\\(?:operatorname|mathrm|text|mathbf|mathit|boldsymbol)\s*\{\s*(\\?\w+)\s*\}")
_CLOSERS = {"(": ")", "[": "]", "{": "}", "⟨": "⟩", "|": "|", "‖": "‖"}
_ENDS_OPERAND = {"NUMBER", "NAME", "_RPAR", "_RSQB", "_BAR_CLOSE", "_NORM_CLOSE", "_RANGLE", "_TRANSPOSE"}
_STARTS_OPERAND = {"NUMBER", "NAME", "FUNC", "BARE", "_LPAR", "_LSQB", "_BAR_OPEN", "_NORM_OPEN", "_LANGLE"}


class Lexeme(NamedTuple):
    kind: str
    text: str
    column: int


def tokenize(text: str, vocabulary: Vocabulary) -> list[Lexeme]:
    lexer = _Lexer(text, vocabulary)
    lexer.scan(plain_characters(text), 0)
    return lexer.tokens


class _Lexer:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.text, self.vocabulary = text, vocabulary
        self.tokens: list[Lexeme] = []
        self.open: list[tuple[str, int]] = []
        self.spaced = False

    def fail(self, reason: str, column: int) -> NoReturn:
        raise FormulaError(reason, self.text, column)

    @property
    def last(self) -> str:
        return self.tokens[-1].kind if self.tokens else ""

    def emit(self, kind: str, text: str, column: int) -> None:
        if kind in _STARTS_OPERAND and self.last in _ENDS_OPERAND:
            if kind == "NUMBER" and self.last in ("NUMBER", "NAME"):
                self.fail("an operator is missing before this number. Write * for a product or ^ for a power.", column)
            self.tokens.append(Lexeme("BESIDE", " " if self.spaced else "", column))
        self.tokens.append(Lexeme(kind, text, column))
        self.spaced = False

    def enter(self, bracket: str, column: int) -> None:
        self.open.append((bracket, column))
        if len(self.open) > MAX_NESTING:
            self.fail(f"brackets are nested more than {MAX_NESTING} deep.", column)

    def scan(self, source: str, offset: int) -> None:
        """Read a self-contained piece of text that begins at column `offset`."""
        depth, at = len(self.open), 0
        while at < len(source):
            at = self.scan_one(source, at, offset)
        if len(self.open) > depth:
            bracket, column = self.open[-1]
            self.fail(f"this '{bracket}' is never closed. Add a '{_CLOSERS[bracket]}'.", column)

    def enclose(self, opener: str, source: str, column: int, closer: str = "_RPAR") -> None:
        self.emit(opener, "(", column)
        self.enter("group", column)
        self.scan(source, column)
        self.open.pop()
        self.emit(closer, ")", column + len(source))

    def scan_one(self, source: str, at: int, offset: int) -> int:
        char, column = source[at], offset + at
        if char.isspace() or char == "$":
            self.spaced = True
            return at + 1
        if match := _NUMBER.match(source, at):
            self.emit("NUMBER", match[0], column)
        elif match := _NABLA.match(source, at):
            self.function("hess" if match[1] else "grad", source, match.end(), column)
        elif match := _TRANSPOSE.match(source, at):
            self.emit("_TRANSPOSE", "ᵀ", column)
        elif match := _SUPERSCRIPT.match(source, at):
            self.enclose("_RAISED", "".join(SUPERSCRIPTS[c] for c in match[0]), column)
        elif self.last in ("_NORM_CLOSE", "_BAR_CLOSE") and (match := _SUBSCRIPT.match(source, at)):
            self.enclose("_LOWERED", _subscript(match), column)
        elif match := _TEXT_COMMAND.match(source, at):
            return self.word(match[1].lstrip("\\"), source, match.end(), column)
        elif match := _COMMAND.match(source, at):
            return self.command(match[1], source, match.end(), offset)
        elif match := _WORD.match(source, at):
            return self.word(GREEK.get(char, char) + match[0][1:], source, match.end(), column)
        elif match := _SYMBOL.match(source, at):
            self.symbol(match[0], source, match.end(), column)
        elif "⁄" in (fraction := unicodedata.normalize("NFKC", char)) and fraction[-1].isdigit():
            self.emit("NUMBER", fraction.replace("⁄", "/"), column)
            return at + 1
        else:
            self.fail(f"{char!r} has no meaning in a formula.", column)
        return match.end()

    def symbol(self, symbol: str, source: str, end: int, column: int) -> None:
        kind, text = SYMBOLS[symbol]
        if kind == "FUNC":
            self.function(text, source, end, column)
        elif kind == "BAR":
            closing = self.last in _ENDS_OPERAND and bool(self.open) and self.open[-1][0] == text
            if closing:
                self.open.pop()
            else:
                self.enter(text, column)
            self.emit(("_BAR" if text == "|" else "_NORM") + ("_CLOSE" if closing else "_OPEN"), text, column)
        elif text in _CLOSERS:
            self.enter(text, column)
            self.emit("_INDEX" if text == "[" and self.follows_indexable() else kind, text, column)
        elif text in _CLOSERS.values():
            if not self.open or self.open[-1][0] == "group":
                self.fail(f"this '{text}' closes nothing.", column)
            bracket, opened = self.open.pop()
            if _CLOSERS[bracket] != text:
                self.fail(f"the '{bracket}' in column {opened + 1} needs a '{_CLOSERS[bracket]}' first.", column)
            self.emit(kind, text, column)
        else:
            self.emit(kind, text, column)

    def follows_indexable(self) -> bool:
        if self.last == "NAME" and self.tokens[-1].text in self.vocabulary.sequences:
            return True
        return not self.spaced and self.last in ("NAME", "_RSQB")

    def command(self, command: str, source: str, end: int, offset: int) -> int:
        column = offset + end - len(command) - 1
        if command in LATEX_SILENT:
            self.spaced = self.spaced or not command.isalpha() or "quad" in command
        elif command in LATEX_SYMBOLS:
            self.symbol(LATEX_SYMBOLS[command], source, end, column)
        elif command in ("frac", "tfrac", "dfrac"):
            self.emit("_LPAR", "(", column)
            end = self.latex_argument(source, end, offset)
            self.emit("OVER", "/", column)
            end = self.latex_argument(source, end, offset)
            self.emit("_RPAR", ")", column)
        elif command == "sqrt" and source.startswith("[", end):
            self.fail("write an n-th root as a power, such as x^(1/3).", column)
        elif command in FUNCTIONS or command in SYNONYMS or command in GREEK.values():
            return self.word(command, source, end, column)
        else:
            hint = did_you_mean(command, ["frac", *FUNCTIONS, *GREEK.values(), *LATEX_SYMBOLS])
            self.fail(f"the LaTeX command \\{command} is not part of the formula language.{hint}", column)
        return end

    def latex_argument(self, source: str, at: int, offset: int) -> int:
        at += len(source[at:]) - len(source[at:].lstrip())
        if at >= len(source):
            self.fail("\\frac needs a numerator and a denominator, as in \\frac{m}{M}.", offset + at)
        end = match.end() if (match := _COMMAND.match(source, at)) else at + 1
        depth = int(source[at] == "{")
        while depth and end < len(source):
            depth += {"{": 1, "}": -1}.get(source[end], 0)
            end += 1
        self.enclose("_LPAR", source[at:end], offset + at)
        return end

    def function(self, function: str, source: str, end: int, column: int) -> None:
        if source.startswith("_", end):
            self.fail("a function takes no subscript. For other bases write log2(x), log10(x) or ln(x)/ln(b).", column)
        bracketed = _OPENS.match(source, end) or source[end : end + 1] in ("^", *SUPERSCRIPTS)
        self.emit("FUNC" if bracketed else "BARE", function, column)

    def word(self, word: str, source: str, end: int, column: int) -> int:
        known = self.vocabulary
        called = source.startswith("(", end) or source.startswith("\\left(", end)
        if word in known.functions and (called or not known.knows(word) and _OPENS.match(source, end)):
            self.emit("FUNC", word, column)
            return end
        if not known.knows(word):
            word = LOOKALIKES.get(word, SYNONYMS.get(word, word))
            if called and len(word) > 1 and SYNONYMS.get(word.lower(), word.lower()) in FUNCTIONS:
                word = SYNONYMS.get(word.lower(), word.lower())
        if word in WORDS and not known.knows(word):
            self.emit(WORDS[word], word, column)
            return end
        if word in FUNCTIONS and (called or not known.knows(word)):
            self.function(word, source, end, column)
            return end
        return self.name(word, source, end, column, called)

    def name(self, word: str, source: str, end: int, column: int, called: bool) -> int:
        known, index = self.vocabulary, None
        if match := _SUBSCRIPT.match(source, end):
            lowered, end = _subscript(match).lstrip("\\"), match.end()
            joined = (
                f"{word}_{lowered}" if known.knows(f"{word}_{lowered}") or not lowered.isdigit() else word + lowered
            )
            if known.knows(joined) or (lowered.replace("_", "").isalnum() and word not in known.sequences):
                word = joined
            else:
                index = (lowered, column + len(word))
        elif not known.knows(word) and (match := re.compile(r"\[([0-9]+)\]").match(source, end)):
            word, end = word + match[1], match.end()
        if starred := self.star_end(word, source, end):
            word, end = word + "star", starred
        stem = word.rstrip("0123456789")
        if not known.knows(word) and stem in known.sequences and stem != word:
            word, index = stem, (word[len(stem) :], column + len(stem))
        for part in self.parts(word, column, called):
            self.emit("NAME", part, column)
        if index:
            self.enclose("_INDEX", *index, closer="_RSQB")
        return end

    def star_end(self, word: str, source: str, end: int) -> int | None:
        """Where the star of p* or x^* ends, if this name has one. A * with an operand after it multiplies."""
        if match := _STAR.match(source, end):
            return match.end()
        if not source.startswith("*", end) or source.startswith("**", end):
            return None
        following = source[end + 1 :].lstrip()
        known = self.vocabulary
        if known.knows(word + "star"):
            if not known.knows(word) or re.match(r"[-+|‖ᵀ^]|\\(?:\||r|le|ge|ne)|(?:and|or|if)\b", following):
                return end + 1
        elif known.closed or word not in ("p", "d"):
            return None
        return end + 1 if not following or following[0] in ")]},<>=≤≥≠/⟩" or following[:2] in ("+ ", "- ") else None

    def parts(self, word: str, column: int, called: bool) -> list[str]:
        known = self.vocabulary
        if known.knows(word) or word in CONSTANTS or word in GREEK.values():
            return [word]
        if parts := split_word(word, known.names | known.sequences):
            return parts
        if called and len(word) > 2 and word.isalpha():
            hint = did_you_mean(word, [*FUNCTIONS, *known.functions]) or f" For a product, write {word} * (…)."
            self.fail(f"there is no function '{word}'.{hint}", column)
        for function in ("sqrt", "exp", "ln", "log", "sin", "cos", "tan", "abs"):
            if word.startswith(function) and word[len(function) :] in {"x", "y", "z", *known.names}:
                self.fail(f"write {function}({word[len(function) :]}), with brackets.", column)
        return [word]


def _subscript(match: re.Match[str]) -> str:
    text = match[1] if match[1] is not None else match[2]
    return "".join(SUBSCRIPTS[c] for c in match[0]) if text is None else text
