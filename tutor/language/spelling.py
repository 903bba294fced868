"""The many ways in which people write the same symbol."""

import re
import unicodedata

from tutor.language.vocabulary import ONES

SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿᵐᴺᵏⁱʲˣʸ", "0123456789+-()nmNkijxy"))
SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋₌ₖᵢⱼₙₜ", "0123456789+-=kijnt"))
# Letters typed on a Russian keyboard that cannot be told from Latin ones.
LOOKALIKES = dict(zip("хуасрМАВСК", "xyacpMABCK"))
WORDS = {"and": "_AND", "or": "_OR", "not": "_NOT", "implies": "_IMPLIES", "iff": "_IFF", "if": "_IF", "in": "_IN"}
DOTS = "·⋅∙•"

_SAME = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys(DOTS + "×∗", "*"),
    **dict.fromkeys("𝟙𝟏𝟭", ONES),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u2061\u2062", " "),
    **dict(zip("∥∣⩽≦⩾≧⟹⟺≼≽∘′’、【】〈〉∆ˆ", "‖|≤≤≥≥⇒⇔⪯⪰⊙'',[]⟨⟩Δ^")),
}

SYMBOLS: dict[str, tuple[str, str]] = {
    "+": ("PLUS", "+"),
    "-": ("MINUS", "-"),
    "*": ("TIMES", "*"),
    **dict.fromkeys(("·", "@"), ("TIMES", "·")),
    **dict.fromkeys((".*", "⊙"), ("TIMES", ".*")),
    "/": ("OVER", "/"),
    **dict.fromkeys(("./", "⊘"), ("OVER", "./")),
    ".^": ("_EACH_POWER", ".^"),
    **dict.fromkeys(("^", "**"), ("_POWER", "^")),
    **dict.fromkeys(("<=", "=<", "≤"), ("RELATION", "<=")),
    **dict.fromkeys((">=", "≥"), ("RELATION", ">=")),
    **dict.fromkeys(("=", "=="), ("RELATION", "=")),
    **dict.fromkeys(("!=", "≠"), ("RELATION", "!=")),
    **dict.fromkeys(("=>", "==>", "⇒"), ("_IMPLIES", "=>")),
    **dict.fromkeys(("<=>", "<==>", "⇔"), ("_IFF", "<=>")),
    **{relation: ("RELATION", relation) for relation in "<>⪯⪰≺≻"},
    **{bracket: ("LPAR", bracket) for bracket in "({"},
    **{bracket: ("_RPAR", bracket) for bracket in ")}"},
    **{bar: ("BAR", bar) for bar in "|‖"},
    "[": ("_LSQB", "["),
    "]": ("_RSQB", "]"),
    "⟨": ("_LANGLE", "⟨"),
    "⟩": ("_RANGLE", "⟩"),
    ",": ("_COMMA", ","),
    ";": ("_SEMICOLON", ";"),
    ":": ("COLON", ":"),
    "∈": ("_IN", "in"),
    "∧": ("_AND", "and"),
    "∨": ("_OR", "or"),
    "√": ("FUNC", "sqrt"),
    "∞": ("NAME", "infinity"),
    ONES: ("NAME", ONES),
    "∑": ("BIG", "sum"),
    "∏": ("BIG", "prod"),
}

LATEX_SYMBOLS = {
    **dict.fromkeys(("le", "leq", "leqslant"), "≤"),
    **dict.fromkeys(("ge", "geq", "geqslant"), "≥"),
    **dict.fromkeys(("ne", "neq"), "≠"),
    **dict.fromkeys(("times", "ast"), "*"),
    **dict.fromkeys(("odot", "circ"), "⊙"),
    **dict.fromkeys(("iff", "Leftrightarrow", "Longleftrightarrow"), "⇔"),
    **dict.fromkeys(("mid", "colon"), ":"),
    **dict(zip(("preceq", "succeq", "prec", "succ", "cdot", "oslash", "in", "sum", "prod"), "⪯⪰≺≻·⊘∈∑∏")),
    **dict.fromkeys(("|", "Vert", "lVert", "rVert"), "‖"),
    **dict.fromkeys(("vert", "lvert", "rvert"), "|"),
    **dict.fromkeys(("Rightarrow", "implies"), "⇒"),
    "lt": "<",
    "gt": ">",
    "div": "/",
    "langle": "⟨",
    "rangle": "⟩",
    "land": "∧",
    "lor": "∨",
    "{": "{",
    "}": "}",
}
LATEX_SILENT = {
    *("left", "right", "middle", "displaystyle", "textstyle", "quad", "qquad", ",", ";", ":", "!", " "),
    *("bf", "rm", "bm", "mathbf", "boldsymbol", "vec"),
    *(size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")),
}
_ROW = r"\[[-+\d\s.,;eE/]*+\]"
_NUMBERS_IN_BRACKETS = re.compile(rf"\[(?:[\s,]*+{_ROW})++\s*\]|{_ROW}")
_PROPERTY = re.compile(
    r"\b([A-Z]\w*) (?:is )?(?:(?:symmetric,? (?:and )?)?"
    r"(?:(positive|negative) (semi[- ]?)?definite|(?i:(psd)|spd))|(symmetric))\b"
)
_COMPARES = re.compile(r"[<>=≤≥≠⪯⪰≺≻∈]|\\(?:[lg]eq?(?:slant)?|[lg]t|neq?|in|(?:prec|succ)(?:eq)?)(?![a-z])|\bin\b")


def plain_characters(text: str) -> str:
    """Fold full-width, italic and look-alike characters, one for one, so that columns stay put."""
    plain = text if text.isascii() else "".join(map(_plain, text))
    plain = _NUMBERS_IN_BRACKETS.sub(_with_commas, plain) if "[" in plain else plain
    plain = _PROPERTY.sub(_in_signs, plain) if " " in plain else plain
    return _angle_brackets(plain) if "<" in plain and "," in plain else plain


def _in_signs(words: re.Match[str]) -> str:
    """ "A is positive definite" as A ≻ 0, which also says that A is symmetric."""
    name, sign, semi, psd, is_only_symmetric = words.groups()
    relation = ("≺⪯" if sign == "negative" else "≻⪰")[bool(semi or psd)]
    return (f"{name}={name}ᵀ" if is_only_symmetric else f"{name}{relation}0").ljust(len(words[0]))


def _with_commas(numbers: re.Match[str]) -> str:
    """MATLAB and numpy put only spaces between the entries: [2 -1; -1 3] and [[2 -1] [-1 3]]."""
    text = re.sub(r"(?<=[\d.])\n(?=\s*[-+]?[\d.])", ";", numbers[0])
    return re.sub(r"(?<=[\d.])\s(?=\s*[-+]?[\d.])|(?<=\])\s(?=\s*\[)", ",", text)


def compares(text: str) -> bool:
    """Whether the text has the sign of a relation in it."""
    return bool(_COMPARES.search(plain_characters(text)))


def _angle_brackets(text: str) -> str:
    """<u, v> as ⟨u, v⟩. After an operand it must be written tightly, or it is two comparisons: x < y, z > 0."""
    chars = list(text)
    for opener in re.finditer("<(?![=>])", text):
        start, depth, commas = opener.start(), 0, []
        for end in range(start + 1, min(start + 400, len(text))):
            depth += (text[end] in "([{") - (text[end] in ")]}")
            commas += [end] * (text[end] == "," and not depth)
            if depth < 0 or (not depth and text[end] in "<>=≤≥;"):
                break
        else:
            continue
        if text[end] != ">" or len(commas) != 1:
            continue
        before = "".join(chars[max(start - 40, 0) : start]).rstrip()
        if re.search(r"[\w)\]}|‖⟩']$", before) and not re.search(r"(?:\\[lg]eq?|\b(?:and|or|if|not))$", before):
            parts = text[start + 1 : commas[0]], text[commas[0] + 1 : end]
            loose = text[start + 1].isspace() or text[end - 1].isspace() or re.match(r"=|\s*[\w(]", text[end + 1 :])
            if loose or not all(re.search(r"[^\W\d]", part) for part in parts):
                continue
        chars[start], chars[end] = "⟨", "⟩"
    return "".join(chars)


def _plain(char: str) -> str:
    if char in _SAME or char in SUPERSCRIPTS or char in SUBSCRIPTS:
        return _SAME.get(char, char)
    if unicodedata.decomposition(char).startswith(("<super>", "<sub>")):
        return char
    folded = unicodedata.normalize("NFKC", char)
    return _SAME.get(folded, folded) if len(folded) == 1 else char
