"""A student's Python file, run so that its generator can be called, and its failures in words."""

import ast
import inspect
import linecache
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from tutor.errors import InputError, unknown

FORGOT_YIELD_FROM = "an inner generator was called without `yield from`. Write `alpha = yield from backtrack(…)`."
ON_PASS = "__on_pass__"


def generator_in(
    source: str, path: Path, name: str = "", on_pass: Callable[[], None] | None = None
) -> Callable[..., Any]:
    """The generator of that name; with none, the one that no other function of the file calls.

    `on_pass` is called in each pass of each loop of the file, so that it can end one that would never end.
    """
    module = ModuleType(f"own_{path.stem}")
    module.__file__ = str(path)
    linecache.cache[str(path)] = (len(source), None, source.splitlines(True), str(path))
    sys.modules[module.__name__] = module  # dataclasses look for it there
    vars(module)[ON_PASS] = on_pass
    try:
        program = _with_counted_loops(ast.parse(source, str(path))) if on_pass else source
        with redirect_stdout(sys.stderr):
            exec(compile(program, str(path), "exec"), vars(module))  # noqa: S102  the user asked to run this program
    except (Exception, SystemExit) as error:
        raise InputError(describe_failure(error, path)) from None
    own = {key: f for key, f in vars(module).items() if inspect.isfunction(f) and f.__module__ == module.__name__}
    if name:
        if not callable(getattr(module, name, None)):
            raise unknown(f"function in {path.name} called", name, own)
        return getattr(module, name)
    called = {word for key, f in own.items() for word in f.__code__.co_names if word != key}
    found = [key for key, f in own.items() if inspect.isgeneratorfunction(f) and key not in called]
    if len(found) != 1:
        advice = f"Name one, as in {path.name}:{found[-1]}." if found else "A generator is a function with `yield`."
        raise InputError(f"{path}: the file has {len(found) or 'no'} outer generators. {advice}")
    return own[found[0]]


def _with_counted_loops(tree: ast.Module) -> ast.Module:
    """A decorated function is left alone, as the decorator may compile it."""
    spared = {part for node in ast.walk(tree) if getattr(node, "decorator_list", None) for part in ast.walk(node)}
    for loop in ast.walk(tree):
        if isinstance(loop, ast.While | ast.For) and loop not in spared:
            call = ast.Expr(ast.Call(ast.Name(ON_PASS, ast.Load()), [], []))
            loop.body.insert(0, ast.copy_location(call, loop))
    return ast.fix_missing_locations(tree)


def describe_failure(error: BaseException, path: Path) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    line = error.lineno if isinstance(error, SyntaxError) else next(reversed(lines), None)
    text = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else str(error)[:300]}"
    if isinstance(error, InputError):
        text = str(error)
    elif isinstance(error, TypeError) and "generator" in str(error):
        text = FORGOT_YIELD_FROM
    elif isinstance(error, EOFError):
        text = "input() has nobody to ask. Everything that is needed comes in the arguments."
    elif isinstance(error, SystemExit):
        text = "it called exit(). To stop, just `return`."
    elif isinstance(error, MemoryError):
        text = "it ran out of memory."
    return f"{path.name}{f', line {line}' if line else ''}: {text}"
