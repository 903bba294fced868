"""Text to tokens. Every spelling (ASCII, Unicode, LaTeX) becomes the same few tokens, each with its column."""

import re
import unicodedata

from tutor.errors import did_you_mean
from tutor.language import phrases
from tutor.language.names import read_name
from tutor.language.phrases import LETTER, Piece, braced, subscript, superscript
from tutor.language.spelling import (
    DOTS,
    LATEX_SILENT,
    LATEX_SYMBOLS,
    LOOKALIKES,
    SUPERSCRIPTS,
    SYMBOLS,
    WORDS,
    plain_characters,
)
from tutor.language.tokens import CLOSERS, Lexeme, Tokens
from tutor.language.vocabulary import FUNCTIONS, GREEK, ONES, ONLY_CALLED, SYNONYMS, Vocabulary

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WORD = re.compile(rf"[{''.join(GREEK)}][0-9]*|{LETTER}(?:{LETTER}|[0-9])*")
_COMMAND = re.compile(r"\\([A-Za-z]+|.)")
_SYMBOL = re.compile("|".join(map(re.escape, sorted(SYMBOLS, key=len, reverse=True))))
_T = r"(?:⊤|\\top|\\intercal|\\(?:math[a-z]{2}|text)\s*(?:\{T\}|T)|\\(?:rm|sf)\s*T)"
_TRANSPOSE = re.compile(rf"ᵀ|⊤|'|\.T\b|\^(?:T(?![A-Za-z]{{3}})|{_T}|\{{\s*(?:T|{_T})\s*\}})")
_INVERSE_TRANSPOSE = re.compile(rf"\^\{{-(?:T|{_T})\}}|⁻ᵀ")
_PART = re.compile(r"_(?:([-+])|\{([-+])\})|\^\{(\+)\}|\^(\+)(?![\w(.])|(₊)(?![₀-₉])")
_NABLA = re.compile(r"(?:∇|\\nabla)\s*(²|\^2|\^\{2\})?\s*f")
_OPENS = re.compile(r"\s*(?:\\(?:left|[Bb]igg?l?)\s*)?[({\[]")
_BOLD_ONE = re.compile(r"\\(?:mathb[fb]|mathds|boldsymbol|bm|vec)\s*(?:\{\s*1\s*\}|1)|\{\\bf\s*1\}|\\ones\b")
_TEXT_COMMAND = re.compile(
    r"\\(?:operatorname\*?|mathrm|text(?:rm|bf)?|mathbf|mathit|boldsymbol|bm|vec)\s*\{\s*(\\?\w+)\s*\}"
)
_ACCENT = re.compile(r"\\(bar|hat|tilde)\s*(?:\{\s*\\?([A-Za-z]+)\s*\}|\\([a-z]+)|([A-Za-z]))")
_EXPECTATION = re.compile(r"\\mathbb\s*\{?E\}?")
_SPACE = re.compile(r"(?:\\math(?:bb|bf)\s*)?\{?([RZN])\}?(?![A-Za-z])")
_CONDITION = re.compile(
    r"[\s,]*(?:\\q?quad\s*)?(?:\\(?:text|mbox|mathrm)\s*\{\s*(\w*)[\s.,]*\}|(if|for|when|otherwise|else)\b)?"
)
# What is left of the order or the power of a norm when it is copied from a PDF file.
_LOST_SCRIPT = re.compile(r"\d+|∞|F\b")
_COUNTS = re.compile(r"(?:\d+|[ij](?:[-+]\d+)?(?:, ?[ij])?)\]")
_LIMITS = re.compile(r"[ijkl](,\s*[ijkl])?$|.*([=≤<]|\\le|\\in)")
_COUNTED = re.compile(r"_\{?i\b|ᵢ|\[i\]")
_OVER_INDEX = {"sum": "sum", "Sigma": "sum", "prod": "prod", "mean": "mean", "min": "minover", "max": "maxover"}


def tokenize(text: str, vocabulary: Vocabulary) -> list[Lexeme]:
    lexer = _Lexer(text, vocabulary)
    lexer.scan(plain_characters(text), 0)
    return lexer.found


class _Lexer(Tokens):
    """Each method reads one piece of `source`, whose own start is in column `offset`, and returns where it ends."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        super().__init__(text)
        self.vocabulary = vocabulary

    def scan(self, source: str, offset: int) -> None:
        depth, at = len(self.open), 0
        while at < len(source):
            at = self.scan_one(source, at, offset)
        if len(self.open) > depth:
            sign, column, _ = self.innermost
            self.fail(f"this '{sign}' is never closed. Add a '{CLOSERS[sign]}'.", column)

    def enclose(self, opener: str, offset: int, *pieces: Piece, closer: str = "_RPAR") -> None:
        """The pieces as a list in brackets."""
        self.emit(opener, "_" if opener == "INDEX" else "(", offset + pieces[0].start)
        self.enter("group", offset + pieces[0].start)
        for i, piece in enumerate(pieces):
            if i:
                self.emit("_COMMA", ",", offset + piece.start)
            self.scan(piece.text, offset + piece.start)
        self.open.pop()
        self.emit(closer, ")", offset + pieces[-1].start + len(pieces[-1].text))

    def scan_one(self, source: str, at: int, offset: int) -> int:
        char, column = source[at], offset + at
        if char.isspace() or char == "$":
            self.spaced = True
            return at + 1
        if self.last == "_IN" and (end := self.named_set(source, at, offset)):
            return end
        if self.after_operand and (end := self.after(source, at, offset)):
            return end
        if match := _NUMBER.match(source, at):
            is_ones = match[0] == "1" and self.last == "NAME" and self.spaced and source[match.end() :][:1] != "/"
            self.emit(*(("NAME", ONES) if is_ones else ("NUMBER", match[0])), column)
        elif match := _NABLA.match(source, at):
            return self.derivative("hess" if match[1] else "grad", source, match.end(), offset, column)
        elif char == "∇" or source.startswith("\\nabla", at):
            self.fail("∇ goes with f, as in ∇f(x). For the gradient of a formula, write diff(formula, x).", column)
        elif match := _TRANSPOSE.match(source, at):
            self.emit("_TRANSPOSE", "ᵀ", column)
        elif char in SUPERSCRIPTS and (raised := superscript(source, at)):
            self.enclose("_RAISED", offset, raised._replace(text=re.sub(r"^\(.*\)$", r"{\g<0>}", raised.text)))
            return raised.end
        elif match := _BOLD_ONE.match(source, at):
            self.emit("NAME", ONES, column)
        elif match := _EXPECTATION.match(source, at):
            self.function("expect", source, match.end(), column)
        elif match := _TEXT_COMMAND.match(source, at):
            return self.word(match[1].lstrip("\\"), source, match.end(), offset, column)
        elif match := _ACCENT.match(source, at):
            return self.word(f"{match[2] or match[3] or match[4]}_{match[1]}", source, match.end(), offset, column)
        elif match := _COMMAND.match(source, at):
            return self.command(match[1], source, match.end(), offset)
        elif match := _WORD.match(source, at):
            return self.word(GREEK.get(char, char) + match[0][1:], source, match.end(), offset, column)
        elif match := _SYMBOL.match(source, at):
            is_dot = match[0] == "*" and self.text[column : column + 1] in tuple(DOTS)
            return self.symbol("·" if is_dot else match[0], source, match.end(), offset, column)
        elif "⁄" in (fraction := unicodedata.normalize("NFKC", char)) and fraction[-1].isdigit():
            self.emit("NUMBER", fraction.replace("⁄", "/"), column)
            return at + 1
        elif source.startswith("...", at) or char in "…⋯":
            self.fail("dots cannot be filled in. Write the sum with an index, as in sum(x_i^2, i, 1, n).", column)
        else:
            self.fail(f"{char!r} has no meaning in a formula.", column)
        return match.end()

    def after(self, source: str, at: int, offset: int) -> int | None:
        """What can only follow an operand: a range, the order of a norm, a subscript, (t)₊ or A⁻ᵀ."""
        if not self.open and (match := phrases.RANGE.match(source, at)):
            self.check_span(match[0], offset + at)
            for letter in re.findall(r"\w", match[1] or match[4]):
                self.emit("_FOR", "for", offset + at)
                self.emit("NAME", letter, offset + at)
                if match[1]:
                    ends = (Piece(match[i], match.start(i), match.end(i)) for i in (2, 3))
                    self.enclose("_LOWERED", offset, *ends)
            return match.end()
        if self.last in ("_NORM_CLOSE", "_BAR_CLOSE"):
            is_norm = self.last == "_NORM_CLOSE" or self.found[-2].kind == "_BAR_CLOSE"
            if is_norm and not self.spaced and (pasted := _LOST_SCRIPT.match(source, at)):
                if pasted[0] not in "1∞F":
                    readings = f"‖…‖_{pasted[0][0]} or as ‖…‖^{pasted[0][-1]}"
                    self.fail(
                        f"this can be read as {readings}. Write _ before an order, and ^ before a power.", offset + at
                    )
                self.enclose("_LOWERED", offset, Piece(pasted[0], at, pasted.end()))
                return pasted.end()
            raised = superscript(source, at)
            if not (order := subscript(source, raised.end if raised else at)):
                return None
            is_star = order.text.strip("\\ ") in ("*", "ast", "star")
            self.enclose("_LOWERED", offset, order._replace(text="nuclear") if is_star else order)
            if raised:
                self.enclose("_RAISED", offset, raised)
            return order.end
        if match := _PART.match(source, at):
            self.emit("PART", "-" if "-" in match[0] else "+", offset + at)
            return match.end()
        if match := _INVERSE_TRANSPOSE.match(source, at):
            self.enclose("_RAISED", offset, Piece("-1", at, at))
            self.emit("_TRANSPOSE", "ᵀ", offset + at)
            return match.end()
        if self.last in ("_RPAR", "_RSQB") and (lowered := subscript(source, at)):
            pair = re.sub("^([ijkl])([ijkl])$", r"\1,\2", lowered.text)
            self.enclose("INDEX", offset, lowered._replace(text=pair), closer="_RSQB")
            return lowered.end
        return None

    def derivative(self, function: str, source: str, end: int, offset: int, column: int) -> int:
        """∇f(x), or ∇fₖ for ∇f(x[k])."""
        if "x" in self.vocabulary.sequences and (below := subscript(source, end)):
            self.emit("FUNC", function, column)
            self.enclose("LPAR", offset, below._replace(text=f"x[{below.text}]"))
            return below.end
        self.function(function, source, end, column)
        return end

    def check_span(self, text: str, column: int) -> None:
        if not phrases.counts_by_one(text):
            self.fail("an index goes up in steps of 1. For every other entry, write x[2i].", column)

    def named_set(self, source: str, at: int, offset: int) -> int | None:
        """After `in`: an interval, or a space such as R³. Each becomes a call, named by its brackets or its letter."""
        if found := phrases.interval(source, at):
            self.emit("SET", found.brackets, offset + at)
            self.enclose("_LOWERED", offset, found.low, found.high)
            end = found.end
        elif (space := _SPACE.match(source, at)) and source[at] != "{":
            end = space.end()
            signs = subscript(source, raised.end if (raised := superscript(source, end)) else end)
            self.emit("SET", space[1] + ("+" if signs else ""), offset + at)
            if signs and raised:
                self.lengths(raised, offset)
                return signs.end
            end = signs.end if signs else end
        else:
            return None
        if raised := superscript(source, end):
            self.lengths(raised, offset)
        return raised.end if raised else end

    def lengths(self, raised: Piece, offset: int) -> None:
        """The n of Rⁿ, or the m × n of a matrix."""
        listed = re.sub(r"\\times|\*|(?<=\w)\s*x(?=\s*\w)", lambda sign: ",".ljust(len(sign[0])), raised.text)
        self.enclose("_RAISED", offset, raised._replace(text=listed))

    def symbol(self, symbol: str, source: str, end: int, offset: int, column: int) -> int:
        kind, text = SYMBOLS[symbol]
        if kind == "BIG":
            return self.big_operator(text, source, end, offset, column)
        if kind == "FUNC":
            self.function(text, source, end, column)
        elif text == "|" and self.divides_set(source, end):
            self.emit("COLON", ":", column)
        elif kind == "BAR":
            closing = self.after_operand and self.innermost.sign == text
            if closing:
                self.open.pop()
            else:
                self.enter(text, column)
            self.emit(("_BAR" if text == "|" else "_NORM") + ("_CLOSE" if closing else "_OPEN"), text, column)
        elif text in CLOSERS:
            self.enter(text, column)
            self.emit("INDEX" if text == "[" and self.is_index(source, end) else kind, text, column)
        else:
            if text in CLOSERS.values():
                self.leave(text, column)
            self.emit(kind, text, column)
        return end

    def divides_set(self, source: str, end: int) -> bool:
        """Whether this bar is that of {x | x ≥ 0}: it stands directly in the braces, and has no partner."""
        if not (self.after_operand and self.innermost.sign == "{"):
            return False
        rest = braced("{" + source[end:], 0)
        return rest is not None and rest.text.count("|") % 2 == 0

    def is_index(self, source: str, end: int) -> bool:
        """Whether the [ that ends here opens an index. In (1 − t)[x + y] it opens a factor."""
        if self.last == "NAME" and self.found[-1].text in self.vocabulary.sequences:
            return True
        counts = self.last == "_RPAR" and bool(_COUNTS.match(source, end))
        return not self.spaced and (counts or self.last in ("NAME", "_RSQB"))

    def big_operator(self, function: str, source: str, end: int, offset: int, column: int) -> int:
        """Σ with the limits below and above it, in either order."""
        end += len("\\limits") * source.startswith("\\limits", end)
        early = superscript(source, end)
        below = subscript(source, early.end if early else end)
        above = early or (superscript(source, below.end) if below else None)
        self.emit("BIG", function, column)
        if below and (span := phrases.SPAN.fullmatch(below.text)):
            self.check_span(below.text, column)
            self.enclose("_BELOW", offset, below._replace(text=span.expand(r"\2≤\1≤\3")), closer="_LIMIT")
        elif below:
            self.enclose("_BELOW", offset, below, closer="_LIMIT")
        if above:
            self.enclose("_ABOVE", offset, above, closer="_LIMIT")
        return max([end, *(piece.end for piece in (below, above) if piece)])

    def command(self, command: str, source: str, end: int, offset: int) -> int:
        column = offset + end - len(command) - 1
        if command in LATEX_SILENT:
            self.spaced = self.spaced or not command.isalpha() or "quad" in command
        elif command in LATEX_SYMBOLS:
            return self.symbol(LATEX_SYMBOLS[command], source, end, offset, column)
        elif command in ("frac", "tfrac", "dfrac"):
            self.emit("LPAR", "(", column)
            end = self.latex_argument(source, end, offset)
            self.emit("OVER", "/", column)
            end = self.latex_argument(source, end, offset)
            self.emit("_RPAR", ")", column)
        elif command == "begin":
            return self.environment(source, end, offset, column)
        elif command == "sqrt" and source.startswith("[", end):
            self.fail("write an n-th root as a power, such as x^(1/3).", column)
        elif command in FUNCTIONS or command in SYNONYMS or command in ONLY_CALLED or command in GREEK.values():
            return self.word(command, source, end, offset, column)
        elif command.endswith("dots"):
            self.scan("…", column)
        else:
            hint = did_you_mean(command, ["frac", *FUNCTIONS, *GREEK.values(), *LATEX_SYMBOLS])
            self.fail(f"the LaTeX command \\{command} is not part of the formula language.{hint}", column)
        return end

    def latex_argument(self, source: str, at: int, offset: int) -> int:
        at += len(source[at:]) - len(source[at:].lstrip())
        if at >= len(source):
            self.fail("\\frac needs a numerator and a denominator, as in \\frac{m}{M}.", offset + at)
        whole = braced(source, at) or _COMMAND.match(source, at)
        end = whole.end if isinstance(whole, Piece) else whole.end() if whole else at + 1
        self.enclose("LPAR", offset, Piece(source[at:end], at, end))
        return end

    def environment(self, source: str, at: int, offset: int, column: int) -> int:
        found = phrases.environment(source, at)
        if found is None or not found.rows:
            self.fail("this \\begin needs a name, some rows and an \\end, as in \\begin{cases} … \\end{cases}.", column)
        if found.name in ("cases", "dcases"):
            self.emit("FUNC", "cases", column)
            self.enclose("LPAR", offset, *(piece for row in found.rows for piece in self.case(row, offset)))
        elif found.name in ("matrix", "pmatrix", "bmatrix", "smallmatrix", "array"):
            self.emit("LPAR", "(", column)
            for i, row in enumerate(found.rows):
                if i:
                    self.emit("_COMMA", ",", offset + row[0].start)
                self.enclose("LPAR", offset, *row)
            self.emit("_RPAR", ")", column)
        else:
            self.fail(f"the environment {found.name} is not read. Use cases, pmatrix or bmatrix.", column)
        return found.end

    def case(self, row: list[Piece], offset: int) -> list[Piece]:
        """The value and the condition in one row of cases. `otherwise` is no condition."""
        if len(row) != 2:
            self.fail(
                "each row of cases has a value, an &, and a condition, and ends with \\\\.", offset + row[0].start
            )
        value, (text, start, end) = row[0]._replace(text=row[0].text.rstrip(" ,")), row[1]
        words = _CONDITION.match(text)
        assert words is not None
        if (words[1] or words[2]) in ("otherwise", "else"):
            return [value]
        return [value, Piece(text[words.end() :].rstrip(" ,.;"), start + words.end(), end)]

    def function(self, function: str, source: str, end: int, column: int) -> None:
        if longer := re.compile(r"_[A-Za-z]{3,}").match(source, end):
            self.fail(f"there is no function '{function}{longer[0]}'.", column)
        if source.startswith("_", end):
            self.fail("a function takes no subscript. For other bases write log2(x), log10(x) or ln(x)/ln(b).", column)
        bracketed = _OPENS.match(source, end) or source[end : end + 1] in ("^", *SUPERSCRIPTS)
        self.emit("FUNC" if bracketed else "BARE", function, column)

    def ending_function(self, word: str) -> str | None:
        """The f of tf(x), or the phi that was written varphi. In Df(x), no product is meant."""
        known, ending = self.vocabulary, word[1:] if len(word) == 2 and word[0] not in "dD" else word
        return ending if ending in known.functions and not (known.knows(word) or known.knows(ending)) else None

    def word(self, word: str, source: str, end: int, offset: int, column: int) -> int:
        known, below = self.vocabulary, subscript(source, end + len("\\limits") * source.startswith("\\limits", end))
        has_limits = _LIMITS.match(below.text) if below else word == "Sigma" and _COUNTED.search(source, end)
        if word in _OVER_INDEX and has_limits and not known.knows(word):
            return self.big_operator(_OVER_INDEX[word], source, end, offset, column)
        if word == "lambda" and below and (full := "lambda_" + below.text.lstrip("\\")) in ONLY_CALLED:
            word, end = (full, below.end) if _OPENS.match(source, below.end) else (word, end)
        called = source.startswith("(", end) or source.startswith("\\left(", end)
        if word in known.functions and (called or not known.knows(word) and _OPENS.match(source, end)):
            self.emit("FUNC", word, column)
            return end
        if not known.knows(word):
            word = LOOKALIKES.get(word, SYNONYMS.get(word, word))
            if called and len(word) > 1 and SYNONYMS.get(word.lower(), word.lower()) in FUNCTIONS:
                word = SYNONYMS.get(word.lower(), word.lower())
        if self.innermost.function == "cases" and word in ("if", "otherwise"):
            if word == "if":
                self.emit("_COMMA", "if", column)
        elif word == "for" and not known.knows(word):
            self.fail("a range is written as in 'x_i >= 0 for i = 1, ..., n', or 'for all i'.", column)
        elif word in WORDS and not known.knows(word):
            self.emit(WORDS[word], word, column)
        elif word in ONLY_CALLED and (called or self.text[column] == "\\") and not known.knows(word):
            self.function(ONLY_CALLED[word], source, end, column)
        elif word in FUNCTIONS and word not in ONLY_CALLED and (called or not known.knows(word)):
            self.function(word, source, end, column)
        elif called and (ending := self.ending_function(word)):
            for factor in word.removesuffix(ending):
                self.emit("NAME", dict(known.aliases).get(factor, factor), column)
            self.emit("FUNC", ending, column + len(word) - len(ending))
        else:
            name = read_name(word, source, end, known, called, lambda reason: self.fail(reason, column))
            for part in name.parts:
                self.emit("NAME", part, column)
            if name.place:
                self.enclose("INDEX", offset, name.place, closer="_RSQB")
            if name.raised:
                self.scan(name.raised.text, offset + name.raised.start)
            return name.end
        return end
