"""The rules of grammar.lark as nodes. What has two readings is refused, with both."""

from dataclasses import replace
from fractions import Fraction
from typing import Any, NoReturn

from lark import Token
from lark.visitors import Transformer_NonRecursive

from tutor.language import indices, nodes, sets
from tutor.language.limits import check_limits
from tutor.language.nodes import FormulaError, Node
from tutor.language.printing import show
from tutor.language.vocabulary import FUNCTIONS, ONES, Vocabulary

_OPERATORS = {"/": "div", "./": "ediv", ".*": "emul"}
_SEMIDEFINITE = {"⪯": "<=", "⪰": ">=", "≺": "<", "≻": ">"}
_MATRIX_NORMS = {
    **dict.fromkeys(("F", "fro", "frob", "frobenius", "Frobenius"), "fro"),
    **dict.fromkeys(("nuc", "nuclear"), "nuclear"),
}


class Builder(Transformer_NonRecursive):
    """One method for each rule of grammar.lark."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        super().__init__(visit_tokens=False)
        self.text, self.vocabulary = text, vocabulary
        # Nodes written without brackets of their own, by id; the nodes are kept so that ids stay unique.
        self.unbracketed: dict[int, Node] = {}
        self.open_ended: dict[int, Node] = {}
        self.bracketed: dict[int, tuple[Node, str]] = {}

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
        name, column = children[0].value, children[0].start_pos
        stem = name.rstrip("0123456789")
        return Node(
            "name", (), name, column, "[" * (stem != name and self.text.startswith((stem + "[", stem + "("), column))
        )

    def items(self, children: list[Node]) -> list[Node]:
        return children

    def limits(self, children: list[list[Node]]) -> tuple[str, list[Node]]:
        return "limits", children[0]

    def lengths(self, children: list[list[Node]]) -> tuple[str, list[Node]]:
        return "lengths", children[0]

    def below(self, children: list[list[Node]]) -> tuple[str, list[Node]]:
        return "below", children[0]

    def above(self, children: list[Node]) -> tuple[str, Node]:
        return "above", children[0]

    def arguments(self, children: list[Any]) -> list[Node]:
        return children[-1]

    def group(self, children: list[Any]) -> Node:
        items, sign = children[-1], str(children[0]) if children[1:] else "["
        self.unbracketed.pop(id(items[0]), None)
        self.open_ended.pop(id(items[0]), None)
        node = items[0] if len(items) == 1 else self.make("array", *items)
        self.bracketed[id(node)] = node, sign + self.signs_around(node)
        return node

    def signs_around(self, node: Node) -> str:
        return self.bracketed.get(id(node), (node, ""))[1]

    def rows(self, children: list[list[Node]]) -> Node:
        return replace(self.make("array", *(self.group([row]) for row in children)), spelling=";")

    def call(self, children: list[Any]) -> Node:
        token, args = children
        function, column = token.value, token.start_pos
        if function not in self.vocabulary.functions:
            self.check_arguments(function, args, column)
            if function in ("min", "max") and indices.runs_over_index(args):
                function += "over"
            elif function == "norm":
                args = [args[0], *map(self.order_of_norm, args[1:])]
            elif function == "proj":
                args = [self.projected_on(args[0], args[1]), *args[1:]]
        elif function in ("sup", "inf") and (len(args) not in (2, 4) or args[1].op != "name"):
            self.fail(f"write {token}(formula, x), or {token}(formula, x, low, high).", column)
        elif function in ("f", "grad", "hess") and args[0].op == "pow" and args[0].args[1].op == "number":
            self.refuse_numbered_iterate(args[0])
        return Node("call", tuple(args), function, column)

    def check_arguments(self, function: str, args: list[Node], column: int) -> None:
        if function == "expect":
            self.fail("an expectation is taken over a method's random choices. Name one with --algorithm.", column)
        if function not in FUNCTIONS:
            self.fail("a gradient or a Hessian has no meaning here.", column)
        least, most = FUNCTIONS[function]
        if not least <= len(args) <= most:
            wanted = f"{least}" if least == most else f"{least} to {most}"
            self.fail(f"{function} takes {wanted} argument{'s' * (most > 1)}, not {len(args)}.", column)
        if function in ("sum", "prod", "mean") and len(args) > 1 and (len(args) != 4 or args[1].op != "name"):
            self.fail(f"write {function}(v) for a vector, or {function}(term, i, first, last).", column)
        if function in ("prox", "proj") and args[1].op != "name":
            first = "formula" if function == "prox" else "set"
            self.fail(f"write {function}({first}, x, v), where x is the {first}'s variable.", column)
        if function == "cases" and any(arg.is_statement != (i % 2 == 1) for i, arg in enumerate(args)):
            self.fail("write cases(value if condition, …, value otherwise).", column)

    def refuse_numbered_iterate(self, power: Node) -> None:
        base, exponent = power.args
        if base.op == "name" and base.value in self.vocabulary.sequences - self.vocabulary.names:
            readings = show(Node("index", power.args)), show(Node("index", (base, nodes.name("k"))) ** exponent)
            self.fail("this can be read as {} or as the power {}. Write one of them.".format(*readings), base.column)

    def order_of_norm(self, order: Node) -> Node:
        if order.op == "name" and order.value in _MATRIX_NORMS and not self.vocabulary.knows(order.value):
            return replace(order, value=_MATRIX_NORMS[order.value])
        return order

    def projected_on(self, written: Node, member: Node) -> Node:
        if written.op == "array" and len(written.args) == 2 and self.signs_around(written) == "[":
            return sets.in_interval(member, "[]", *written.args)
        return written if written.is_statement else self.in_set([member, written])

    def big_operator(self, children: list[Any]) -> Node:
        token, *scripts, term = children
        given = dict(scripts)
        node = indices.with_limits(token.value, given.get("below", []), given.get("above"), term, self.fail)
        self.open_ended[id(node)] = node
        return node

    def set_builder(self, children: list[Any]) -> Node:
        opener, forms, _, conditions = children
        if opener != "{" or len(forms) > 1 or not all(condition.is_statement for condition in conditions):
            self.fail("write a set as {formula : conditions}, such as {x : x >= 0}.", opener.start_pos)
        return Node("call", (*forms, *conditions), "set", opener.start_pos)

    def in_set(self, children: list[Node]) -> Node:
        member, written = children
        listed = written.args[0] if written.op == "pow" and not self.signs_around(written) else written
        if self.signs_around(listed)[:1] == "{":
            items = listed.args if listed.op == "array" and self.signs_around(listed) == "{" else (listed,)
            return sets.in_list(member, items, None if listed is written else written.args[1], self.fail)
        if not written.is_call("set"):
            self.fail("a set is needed here, such as [0, 1], {0, 1}, R^3 or {x : x >= 0}.", written.column)
        return sets.in_described(member, written.args[0], written.args[1:])

    def in_named_set(self, children: list[Any]) -> Node:
        member, token, *scripts = children
        given = dict(scripts)
        if "limits" not in given:
            return sets.all_of(sets.in_space(member, token.value, given.get("lengths", ())))
        sized = sets.in_space(member, "R", given["lengths"]) if "lengths" in given else []
        return sets.all_of([*sized, sets.in_interval(member, token.value, *given["limits"])])

    def for_all(self, children: list[Any]) -> Node:
        statement, token, *limits = children
        if not statement.is_statement:
            statement = self.make("=", statement, nodes.number(0))
        return self.make("forall", statement, self.name([token]), *dict(limits).get("limits", ()))

    def iff(self, children: list[Node]) -> Node:
        return self.make("and", self.implies(children), self.implies(children[::-1]), value="iff")

    def part(self, children: list[Any]) -> Node:
        inside, sign = children
        return self.make("call", inside if sign == "+" else -inside, nodes.number(0), value="max")

    def span(self, children: list[Any]) -> Node:
        return Node("range", (children[0], children[2]) if children[1:] else ())

    def each_power(self, children: list[Node]) -> Node:
        return self.make("epow", *children)

    def bare_call(self, children: list[Any]) -> Node:
        node = self.call([children[0], [children[1]]])
        self.unbracketed[id(node)] = node
        return node

    def powered_call(self, children: list[Any]) -> Node:
        token, exponent, _, args = children
        return self.make("pow", self.call([token, args]), exponent)

    def bars(self, children: list[Node]) -> Node:
        inside, order = children[0], [*map(self.order_of_norm, children[1:])]
        if inside.op == "call" and inside.value == "abs":  # ||v|| is the ASCII norm
            return self.make("call", *inside.args, *order, value="norm")
        return self.make("call", inside, *order, value="norm" if order else "abs")

    def norm(self, children: list[Any]) -> Node:
        return self.make("call", self.group(children[:1]), *map(self.order_of_norm, children[1:]), value="norm")

    def inner(self, children: list[list[Node]]) -> Node:
        if len(children[0]) != 2:
            self.fail("an inner product ⟨u, v⟩ has two parts.", children[0][0].column)
        return self.make("call", *children[0], value="dot")

    def power(self, children: list[Node]) -> Node:
        in_brackets = self.signs_around(children[1]) == "{("
        if not self.signs_around(children[0]) and (
            lookup := indices.iterate(children[0], children[1], in_brackets, self.vocabulary, self.fail)
        ):
            return lookup
        node = replace(self.make("pow", *children), spelling="(k)" if in_brackets else "")
        if children[0] == Node("name", value="e") and self.text[children[1].column - 1] in "^*-":
            self.unbracketed[id(node)] = node
        return node

    def index(self, children: list[Any]) -> Node:
        base, opener, *places = children
        if len(places) > 2:
            self.fail("a matrix has two indices, and a vector one.", places[2].column)
        return replace(self.make("index", base, *places), spelling=opener.value)

    def transpose(self, children: list[Node]) -> Node:
        [inside] = children
        is_ones = inside == nodes.number(1) or (inside == nodes.name("e") and not self.vocabulary.knows("e"))
        return self.make("transpose", Node("name", (), ONES, inside.column) if is_ones else inside)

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
            if right == nodes.number(1) and children[i - 1].op == "transpose" and operator.type != "OVER":
                right = Node("name", (), ONES, right.column)
            node = replace(self.make(_OPERATORS.get(operator, "mul"), node, right), spelling=operator.strip())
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
        terms = [children[0], *rest]
        for at in reversed(range(len(terms) - 1)) if self.open_ended else ():
            terms[at:] = self.extended(terms[at], terms[at + 1 :])
        return self.make("add", *terms) if terms[1:] else terms[0]

    def extended(self, first: Node, later: list[Node]) -> list[Node]:
        """Σ ends at the next + or −, unless what follows still has its index: maxᵢ aᵢᵀx + bᵢ."""
        for operator in (part for part in first.walk() if id(part) in self.open_ended and part.bound_name):
            if inside := [i for i, term in enumerate(later, 1) if indices.mentions(term, operator.args[1].value)]:
                if operator is not first:
                    self.fail("it is not clear where this sum ends. Put its terms in brackets.", operator.column)
                term = self.make("add", first.args[0], *later[: inside[-1]])
                return [replace(first, args=(term, *first.args[1:])), *later[inside[-1] :]]
        return [first, *later]

    def comparison(self, children: list[Any]) -> Node:
        links = [
            self.make(_SEMIDEFINITE.get(sign, str(sign)), left, right, value="⪯" if sign in _SEMIDEFINITE else None)
            for left, sign, right in zip(children[::2], children[1::2], children[2::2])
        ]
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
