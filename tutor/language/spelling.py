"""The many ways in which people write the same symbol."""

import unicodedata

SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿᵏⁱˣʸ", "0123456789+-()nkixy"))
SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋ₖᵢⱼₙ", "0123456789+-kijn"))
# Letters typed on a Russian keyboard that cannot be told from Latin ones.
LOOKALIKES = dict(zip("хуасрМАВСК", "xyacpMABCK"))
WORDS = {"and": "_AND", "or": "_OR", "not": "_NOT", "implies": "_IMPLIES", "if": "_IF"}

_SAME = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·⋅×∗∙•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u2061\u2062", " "),
    **dict(zip("∥∣⩽≦⩾≧⟹′’、【】〈〉∆ˆ", "‖|≤≤≥≥⇒'',[]⟨⟩Δ^")),
}

SYMBOLS: dict[str, tuple[str, str]] = {
    "+": ("PLUS", "+"),
    "-": ("MINUS", "-"),
    "*": ("TIMES", "*"),
    "/": ("OVER", "/"),
    **dict.fromkeys(("^", "**"), ("_POWER", "^")),
    **dict.fromkeys(("<=", "=<", "≤"), ("RELATION", "<=")),
    **dict.fromkeys((">=", "≥"), ("RELATION", ">=")),
    **dict.fromkeys(("=", "=="), ("RELATION", "=")),
    **dict.fromkeys(("!=", "≠"), ("RELATION", "!=")),
    **dict.fromkeys(("=>", "==>", "⇒"), ("_IMPLIES", "=>")),
    **{relation: ("RELATION", relation) for relation in "<>"},
    **{bracket: ("_LPAR", bracket) for bracket in "({"},
    **{bracket: ("_RPAR", bracket) for bracket in ")}"},
    **{bar: ("BAR", bar) for bar in "|‖"},
    "[": ("_LSQB", "["),
    "]": ("_RSQB", "]"),
    "⟨": ("_LANGLE", "⟨"),
    "⟩": ("_RANGLE", "⟩"),
    ",": ("_COMMA", ","),
    ";": ("_SEMICOLON", ";"),
    "∧": ("_AND", "and"),
    "∨": ("_OR", "or"),
    "√": ("FUNC", "sqrt"),
    "∞": ("NAME", "infinity"),
}

LATEX_SYMBOLS = {
    **dict.fromkeys(("le", "leq", "leqslant"), "≤"),
    **dict.fromkeys(("ge", "geq", "geqslant"), "≥"),
    **dict.fromkeys(("ne", "neq"), "≠"),
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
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
LATEX_SILENT = {"left", "right", "displaystyle", "quad", "qquad", ",", ";", ":", "!", " "} | {
    size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")
}


def plain_characters(text: str) -> str:
    """Fold full-width, italic and look-alike characters, one for one, so that columns stay put."""
    return text if text.isascii() else "".join(map(_plain, text))


def _plain(char: str) -> str:
    if char in _SAME or char in SUPERSCRIPTS or char in SUBSCRIPTS:
        return _SAME.get(char, char)
    if unicodedata.decomposition(char).startswith(("<super>", "<sub>")):
        return char
    folded = unicodedata.normalize("NFKC", char)
    return _SAME.get(folded, folded) if len(folded) == 1 else char
