"""Runs the statements of a generator on formulas, and reports each yield."""

import ast
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from tutor.algorithms.core.own.symbolic.expressions import Expressions, Frame, Function
from tutor.algorithms.core.own.symbolic.library import items
from tutor.algorithms.core.own.symbolic.values import Algebra, Data, Number, Point, Unreadable
from tutor.algorithms.core.own.variables import Definition, assigned_in, own_nodes, yields_in

MOST_DEPTH = 20


class _Jump(Exception):
    """A return with its value, a break or a continue."""

    def __init__(self, kind: type, value: Any = None) -> None:
        self.kind, self.value = kind, value


@dataclass
class Loop:
    """One that is under way in the generator itself. `iterator` is None for a while loop."""

    node: ast.For | ast.While
    iterator: Iterator[Any] | None
    passes: int = 0


class Interpreter(Expressions):
    """`on_yield` hears the frame, the value and the statement of each yield, and `on_pass` the frame at each pass.

    A test that can only end the run is passed over, since what follows holds of the iterates that exist.
    """

    def __init__(self, tree: ast.Module, module: Mapping[str, Any], algebra: Algebra, speaker: Definition) -> None:
        super().__init__(tree, module, algebra)
        self.speaker, self.loops = speaker, list[Loop]()
        self.on_yield: Callable[[Frame, Any, ast.stmt], None] = lambda frame, value, line: None
        self.on_pass: Callable[[Frame], None] = lambda frame: None
        self._speaking: Frame | None = None
        self._depth = 0

    def run(self, generator: Any, arguments: dict[str, Any]) -> None:
        try:
            self._run(self.taken_over(generator), [], arguments, may_yield=True)
        except Unreadable as error:
            error.line = error.line or self.algebra.line
            raise

    def call(self, function: Function, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        return self._run(function, arguments, keywords, may_yield=False)

    def _run(self, function: Function, arguments: list[Any], keywords: dict[str, Any], may_yield: bool) -> Any:
        definition, signature = function.definition, function.definition.args
        names = [argument.arg for argument in (*signature.args, *signature.kwonlyargs)]
        frame = Frame({**function.defaults, **dict(zip(names, arguments)), **keywords}, function.outer)
        is_plain = not (signature.vararg or signature.posonlyargs) and frame.variables.keys() == set(names)
        if not is_plain or bool(yields_in(definition)) != may_yield or self._depth > MOST_DEPTH:
            raise Unreadable("has a call that is not known")
        has_loop = any(isinstance(node, ast.For | ast.While) and yields_in(node) for node in own_nodes(definition))
        if may_yield and has_loop and definition is not self.speaker:
            raise Unreadable("starts another generator again and again")
        if isinstance(definition, ast.Lambda):
            return self.value(definition.body, frame)
        self._depth += 1
        self._speaking = frame if definition is self.speaker else self._speaking
        try:
            self._block(definition.body, frame)
        except _Jump as jump:
            return jump.value
        finally:
            self._depth -= 1
        return None

    def _block(self, lines: list[ast.stmt], frame: Frame) -> None:
        for line in lines:
            self.algebra.line = line.lineno
            self._statement(line, frame)

    def _statement(self, line: ast.stmt, frame: Frame) -> None:
        match line:
            case ast.Expr(ast.Yield(value)) if value and frame is self._speaking:
                self.on_yield(frame, self.value(value, frame), line)
            case ast.Expr(ast.YieldFrom(ast.Call(callee, arguments, keywords))) if self._speaking is None:
                if not isinstance(function := self.value(callee, frame), Function):
                    raise Unreadable("has a call that is not known")
                values = [self.value(argument, frame) for argument in arguments]
                self._run(function, values, self.keywords(keywords, frame), may_yield=True)
            case ast.Expr(value):
                self.value(value, frame)
            case ast.Assign(targets, value):
                found = self.value(value, frame)
                for target in targets:
                    self.assign(target, found, frame)
            case ast.AnnAssign(target, _, value) if value:
                self.assign(target, self.value(value, frame), frame)
            case ast.AugAssign(ast.Name() as target, op, value):
                self._update(target, op, value, frame)
            case ast.If(test, body, orelse):
                truth = self.truth(test, frame)
                if not (isinstance(truth, Data) and not orelse and self._only_ends(body, frame)):
                    self._block(body if self.decided(truth) else orelse, frame)
            case ast.For(orelse=[]) | ast.While(orelse=[]):
                self._loop(line, frame)
            case ast.Return(value):
                raise _Jump(ast.Return, value and self.value(value, frame))
            case ast.Break() | ast.Continue():
                raise _Jump(type(line))
            case ast.FunctionDef(name):
                frame.variables[name] = self.defined(line, frame)
            case ast.Import(names) if all("." not in each.name for each in names):
                frame.variables |= {e.asname or e.name: self._attribute_of_module(e.name) for e in names}
            case ast.ImportFrom(str(module), names, 0):
                frame.variables |= {e.asname or e.name: self._attribute_of_module(module, e.name) for e in names}
            case ast.Assert(test):
                self.value(test, frame)
            case ast.Pass():
                pass
            case _:
                raise Unreadable("has a statement that is not known")

    def _attribute_of_module(self, module: str, name: str = "") -> Any:
        if module not in ("math", "itertools", "numpy", "numpy.linalg"):
            raise Unreadable(f"uses {module}, which is not known")
        return self._attribute(sys.modules[module], name) if name else sys.modules[module]

    def _update(self, target: ast.Name, op: ast.operator, value: ast.expr, frame: Frame) -> None:
        """A vector changes in place, and so under each of its names."""
        old = self.value(target, frame)
        if not isinstance(old, Point | Number | Data):
            raise Unreadable("changes a list in place")
        new = self.operation(op, old, self.value(value, frame))
        if not isinstance(old, Point):
            frame.variables[target.id] = new
        elif not isinstance(new, Point):
            raise without_formula(new)
        elif old.is_old:
            raise Unreadable("changes a vector in place that may have another name")
        else:
            old.node, old.was_changed = new.node, True

    def _loop(self, node: ast.For | ast.While, frame: Frame) -> None:
        loop = Loop(node, items(self.iterable(node.iter, frame)) if isinstance(node, ast.For) else None)
        is_own = frame is self._speaking
        self.loops += [loop] * is_own
        try:
            while self._goes_on(loop, frame):
                loop.passes += 1
                if is_own:
                    self.on_pass(frame)
                try:
                    self._block(node.body, frame)
                except _Jump as jump:
                    if jump.kind is ast.Break:
                        break
                    if jump.kind is ast.Return:
                        raise
        finally:
            del self.loops[len(self.loops) - is_own :]

    def _goes_on(self, loop: Loop, frame: Frame) -> bool:
        if isinstance(loop.node, ast.While):
            truth = self.truth(loop.node.test, frame)
            return True if isinstance(truth, Data) and self.may_run_on(frame) else self.decided(truth)
        self.value(ast.copy_location(ast.Constant(None), loop.node), frame)  # an empty loop must count as work too
        if (item := next(loop.iterator, self)) is not self:  # type: ignore[arg-type]
            self.assign(loop.node.target, item, frame)
        return item is not self

    def _after_the_loop(self, frame: Frame) -> list[ast.stmt] | None:
        """What follows the one loop that is under way, if that has the yields and stands directly in the generator."""
        body: Any = self.speaker.body
        if frame is not self._speaking or len(self.loops) != 1 or self.loops[0].node not in body:
            return None
        return body[body.index(self.loops[0].node) + 1 :] if yields_in(self.loops[0].node) else None

    def _only_ends(self, lines: list[ast.stmt], frame: Frame) -> bool:
        if frame is not self._speaking or _has_yield(lines) or not all(isinstance(e, ast.Expr) for e in lines[:-1]):
            return False
        if isinstance(lines[-1], ast.Break):
            return (after := self._after_the_loop(frame)) is not None and not _has_yield(after)
        return isinstance(lines[-1], ast.Return | ast.Raise)

    def may_run_on(self, frame: Frame) -> bool:
        """Whether the iterates of the loop that is under way are the first of those that it would give without an end.

        They are if no yield follows it, or only the one with which another pass would begin.
        """
        if (after := self._after_the_loop(frame)) is None:
            return False
        if not _has_yield(after):
            return True
        loop = self.loops[0].node
        counters = {name.id for name in assigned_in(ast.Expr(loop.target))} if isinstance(loop, ast.For) else set()
        return (
            isinstance(after[0], ast.Expr)
            and ast.dump(after[0]) == ast.dump(loop.body[0])
            and not _has_yield(after[1:])
            and not any(isinstance(node, ast.Name) and node.id in counters for node in ast.walk(after[0]))
            and not any(isinstance(node, ast.Break) for node in own_nodes(loop))
        )


def _has_yield(lines: list[ast.stmt]) -> bool:
    return bool(yields_in(ast.Module(lines, [])))


def without_formula(value: Any) -> Unreadable:
    """For an iterate that is no vector with a formula."""
    if not isinstance(value, Data):
        return Unreadable("yields something that is not a point")
    error = Unreadable("computes something that is not followed, such as a norm, and an iterate depends on it")
    error.line = value.line or None
    return error
