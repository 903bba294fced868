"""A syntax tree as LaTeX, the way a textbook would set it."""

import re
from collections.abc import Mapping
from fractions import Fraction

from tutor.language.nodes import RELATIONS, Node
from tutor.language.printing import show
from tutor.language.vocabulary import GREEK, INDEX_LETTERS, ONES

SIGNS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "<": "<", ">": ">", "=": "="}
_SEMIDEFINITE_SIGNS = {"<=": r"\preceq", ">=": r"\succeq", "<": r"\prec", ">": r"\succ"}
_NAMES = {word: f"\\{word}" for word in GREEK.values()} | {"epsilon": r"\varepsilon", "lam": r"\lambda"}
_NAMES |= {"infinity": r"\infty", ONES: r"\mathbf{1}", "fro": "F", "nuclear": "*"}
_FUNCTIONS = {name: f"\\{name}" for name in ("exp", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh", "det")}
_FUNCTIONS |= {"min": r"\min", "max": r"\max", "grad": r"\nabla f", "hess": r"\nabla^2 f"}
_FUNCTIONS |= {"eigmin": r"\lambda_{\min}", "eigmax": r"\lambda_{\max}", "trace": r"\operatorname{tr}"}
_FENCES = {"abs": ("|", "|"), "ceil": (r"\lceil", r"\rceil"), "floor": (r"\lfloor", r"\rfloor")}
_OVER_INDEX = {"sum": r"\sum", "prod": r"\prod", "minover": r"\min", "maxover": r"\max"}
_ESCAPES = {c: f"\\{c}" for c in "#$%&_{}"} | {"\\": "/", "^": " ", "~": " "}
# How tightly a formula holds together: a statement, a sum, a product, a power, a single symbol.
STATEMENT, SUM, PRODUCT, POWER, ATOM = range(5)
Set = tuple[str, int]


def text(words: str) -> str:
    return rf"\text{{{''.join(_ESCAPES.get(c, c) for c in words)}}}"


def letter(name: str) -> str | None:
    """alpha, x1, pstar, x_hat or alpha_max as a symbol. None for a word."""
    match = re.fullmatch(r"([^\W\d_]+?)([0-9]*)(star)?(?:_(\w+))?", name)
    if not match or (len(match[1]) > 1 and match[1] not in _NAMES):
        return _NAMES.get(name)
    base, low = _NAMES.get(match[1], match[1]), match[4] or ""
    if low in ("hat", "bar", "tilde"):
        base, low = f"\\{low}{{{base}}}", ""
    low = f"\\{low}" if low in ("min", "max") else _NAMES.get(low, text(low) if len(low) > 1 else low)
    below = ",".join(filter(None, [match[2], low]))
    return base + f"_{{{below}}}" * bool(below) + "^*" * bool(match[3])


def subscripted(symbol: str, index: str) -> str:
    if match := re.fullmatch(r"([^_^ ]+)_(?:\{([^_^]*)\}|([^\\{]))", symbol):
        return f"{match[1]}_{{{match[2] or match[3]},{index}}}"
    return f"({symbol})_{{{index}}}" if "_" in symbol else f"{symbol}_{{{index}}}"


def fenced(inside: str, left: str = "(", right: str = ")") -> str:
    """The brackets grow only round something tall, as growing adds space."""
    if re.search(r"\\(frac|begin|sum|prod)", inside):
        return rf"\left{left} {inside} \right{right}"
    return f"{left}{' ' * left[-1].isalpha()}{inside}{right}"


def matrix(rows: list[list[str]]) -> str:
    return r"\begin{pmatrix} " + r" \\ ".join(" & ".join(row) for row in rows) + r" \end{pmatrix}"


def binding_of(symbol: str) -> int:
    """Of LaTeX that an author wrote."""
    bare = re.sub(r"\\\|.*?\\\|", "x", symbol)
    while (shorter := re.sub(r"\{[^{}]*\}|\([^()]*\)", "", bare)) != bare:
        bare = shorter
    bare = re.sub(r"[_^][-+]", lambda match: match[0][0], bare)
    return SUM if re.search("[-+]", bare) else PRODUCT if re.search(r"/|(?<!\\nabla) ", bare) else ATOM - ("^" in bare)


class Latex:
    """`symbols` has the LaTeX for a name, or for one term such as "x[k+1]". In it, # stands for the index, and #1, #2
    for a function's arguments. `words` collects the names that had to be spelt out.
    """

    def __init__(self, symbols: Mapping[str, str] | None = None) -> None:
        self.symbols = {key.replace(" ", ""): symbol for key, symbol in (symbols or {}).items()}
        self.words: set[str] = set()
        self._flat = False

    def __call__(self, node: Node, binding: int = STATEMENT) -> str:
        tex, own = self.set(node)
        return tex if own >= binding else fenced(tex)

    def flat(self, node: Node) -> str:
        """For an exponent, an index or a part of a fraction, where a stacked fraction would be too small."""
        before, self._flat = self._flat, True
        try:
            return self(node)
        finally:
            self._flat = before

    def symbol(self, name: str) -> str:
        found = self.symbols.get(name) or letter(name)
        if found is None:
            self.words.add(name)
        return found or text(name.replace("_", " "))

    def set(self, node: Node) -> Set:
        op, args = node.op, node.args
        if op == "number":
            return self._number(node.value)
        if op == "name":
            return (symbol := re.sub(r"_\{?#\}?", "", self.symbol(node.value))), binding_of(symbol)
        if op == "index":
            return self._entry(node)
        if op == "call":
            return self._call(node)
        if op == "array":
            if all(row.op == "array" for row in args):
                return matrix([[self.flat(cell) for cell in row.args] for row in args]), ATOM
            return fenced(", ".join(map(self, args))), ATOM
        if op == "transpose":
            return self._raised(args[0], "T"), POWER
        if op == "add":
            terms = (self.term(a.args[0], "-") if a.op == "neg" else self.term(a, "+") for a in args[1:])
            return " ".join([self(args[0], SUM), *terms]), SUM
        if op == "neg":
            return "-" + self(args[0], PRODUCT), SUM
        if op == "mul":
            return self.product(*args)
        if op == "div":
            if self._flat or self.is_tall(node):
                top, own = self.set(args[0])
                top = fenced(top) if own < PRODUCT or re.search(r"/[^()]*$", top) else top
                return f"{top}/{self(args[1], POWER)}", PRODUCT
            above, sign = (args[0].args[0], "-") if args[0].op == "neg" else (args[0], "")
            return rf"{sign}\frac{{{self.flat(above)}}}{{{self.flat(args[1])}}}", SUM if sign else POWER
        if op in ("pow", "epow"):
            return self._raised(args[0], self.flat(args[1])), POWER
        if op in ("emul", "ediv"):
            sign = r"\circ" if op == "emul" else "/"
            return f"{self(args[0], PRODUCT)} {sign} {self(args[1], POWER)}", PRODUCT
        return self._statement(node), STATEMENT

    def term(self, node: Node, sign: str) -> str:
        return f"{sign} {self(node, PRODUCT)}"

    def product(self, left: Node, right: Node) -> Set:
        first, own = self.set(left)
        is_negative = own == SUM and left.op in ("neg", "mul", "div")
        is_loose = (own < PRODUCT and not is_negative) or (left.op == "div" and own == PRODUCT)
        first, second = fenced(first) if is_loose else first, self(right, POWER if right.op == "div" else PRODUCT)
        return first + self.joint(second) + second, SUM if is_negative else PRODUCT

    def is_tall(self, node: Node) -> bool:
        """Whether it holds a matrix, which has no place above a fraction's stroke."""
        return any(part.op == "array" and part.args[0].op == "array" for part in node.walk())

    def joint(self, second: str) -> str:
        """What stands between two factors."""
        return r" \cdot " if re.match(r"\d|\\frac", second) else " "

    def inner_product(self, left: Node, right: Node) -> Set:
        return f"{self._raised(left, 'T')} {self(right, PRODUCT)}", PRODUCT

    def _raised(self, base: Node, exponent: str) -> str:
        tex = self(base, ATOM)
        return (f"{{{tex}}}" if tex.endswith("matrix}") else tex) + f"^{{{exponent}}}"

    def _number(self, value: Fraction) -> Set:
        mantissa, _, exponent = show(Node("number", value=value)).partition("e")
        if exponent:
            factor = "" if mantissa == "1" else rf"{mantissa} \cdot "
            return f"{factor}10^{{{exponent}}}", PRODUCT
        return mantissa, PRODUCT if "/" in mantissa else ATOM

    def _entry(self, node: Node) -> Set:
        base, index = node.args[0], ",".join(map(self.flat, node.args[1:]))
        if base.op != "name":
            return subscripted(self(base, ATOM), index), ATOM
        written = f"{base.value}[{','.join(map(show, node.args[1:]))}]".replace(" ", "").replace("−", "-")
        symbol = self.symbols.get(written)
        if symbol is None:
            symbol = self.symbol(base.value)
            if "#" not in symbol and binding_of(symbol) < POWER:
                symbol = f"({symbol})"
            symbol = symbol.replace("#", f"{{{index}}}") if "#" in symbol else subscripted(symbol, index)
        return symbol, binding_of(symbol)

    def _call(self, node: Node) -> Set:
        name, args = node.value, node.args
        if "#" in (symbol := self.symbols.get(name, "")):
            if re.search(r"#\d", symbol):
                return re.sub(r"#([1-9])", lambda m: self._argument(node, m), symbol), binding_of(symbol)
            self.words.add(name)
        elif symbol:
            return symbol + fenced(", ".join(map(self, args))), ATOM
        if name in _FENCES:
            return fenced(self(args[0]), *_FENCES[name]), ATOM
        if name == "norm":
            return fenced(self(args[0]), r"\|", r"\|") + "".join(f"_{{{self.flat(order)}}}" for order in args[1:]), ATOM
        if name == "dot":
            return self.inner_product(*args)
        if name == "sqrt":
            return rf"\sqrt{{{self.flat(args[0])}}}", POWER
        if name in ("min", "max") and len(args) == 4 and args[1].value in {*INDEX_LETTERS} & {*args[0].names()}:
            name += "over"
        if name in _OVER_INDEX and len(args) == 4:
            index, first, last = map(self.flat, args[1:])
            limits = rf"_{{{first} \le {index} \le {last}}}" if "over" in name else f"_{{{index}={first}}}^{{{last}}}"
            return f"{_OVER_INDEX[name]}{limits} {self(args[0], PRODUCT)}", SUM
        if name in ("sup", "inf") and len(args) in (2, 4):
            where = r" \le ".join(map(self.flat, [args[2], args[1], args[3]] if args[2:] else args[1:]))
            return f"\\{name}_{{{where}}} {self(args[0], PRODUCT)}", SUM
        if name == "diff":
            order = int(args[2].value) if args[2:] and args[2].op == "number" else 1
            if args[0].op == "name" and order <= 3:
                return self(args[0], ATOM) + "'" * order + f"({self(args[1])})", ATOM
            power = f"^{{{self.flat(args[2])}}}" if args[2:] else ""
            return rf"\frac{{d{power}}}{{d {self(args[1])}{power}}} {self(args[0], POWER)}", SUM
        if name == "eye":
            return "I", ATOM
        head = _FUNCTIONS.get(name) or letter(name) or rf"\operatorname{{{name.replace('_', '')}}}"
        return head + fenced(", ".join(map(self, args))), POWER if head[
            1:
        ] == name != "" and name in _FUNCTIONS else ATOM

    def _argument(self, call: Node, place: re.Match[str]) -> str:
        if int(place[1]) > len(call.args):
            return place[0]
        before, after = place.string[: place.start()].rstrip(), place.string[place.end() :].lstrip()
        is_fenced = re.search(r"([({,|]|ceil|floor)$", before) and re.match(r"[)},|]|\\(\||r)", after)
        return self(call.args[int(place[1]) - 1], STATEMENT if is_fenced else ATOM)

    def _statement(self, node: Node) -> str:
        op, args = node.op, node.args
        if op in RELATIONS:
            return f"{self(args[0], SUM)} {_sign(node)} {self(args[1], SUM)}"
        if node.value == "chain":
            return " ".join([self(args[0]), *(f"{_sign(link)} {self(link.args[1], SUM)}" for link in args[1:])])
        if op in ("and", "or", "implies") and node.value is None:
            joint = r" \quad \Rightarrow \quad " if op == "implies" else rf" \quad \text{{{op}}} \quad "
            nested = ("implies", "or", "and") if op != "implies" else ("implies",)
            return joint.join(fenced(self(a)) if a.op in nested and a.value != "chain" else self(a) for a in args)
        if op == "not":
            return rf"\text{{not }} {self(args[0], SUM)}"
        return text(show(node))


def _sign(relation: Node) -> str:
    return (_SEMIDEFINITE_SIGNS if relation.value == "⪯" else SIGNS)[relation.op]
