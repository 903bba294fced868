"""A generator's source as a student reads it: no annotations, no docstring, and half the indentation."""

import ast
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from tutor.algorithms.core.saved import source_of
from tutor.trace import Frame


def _signature(source: Sequence[str]) -> tuple[str, int]:
    """The def without what is there for programmers, and the number of lines that it took."""
    try:
        function: Any = ast.parse("\n".join(source)).body[0]
        for argument in (*function.args.args, *function.args.kwonlyargs):
            argument.annotation = None
        length = function.body[0].end_lineno if ast.get_docstring(function) else function.body[0].lineno - 1
        return f"def {function.name}({ast.unparse(function.args)}):", max(length, 1)
    except (SyntaxError, ValueError, AttributeError, IndexError):
        return source[0], 1


@lru_cache(maxsize=256)
def listing(frame: Frame) -> list[tuple[str, bool]]:
    """Each line, with whether the generator stands there."""
    source = source_of(frame) or [f"def {frame.routine}(…):"]
    margin = len(source[0]) - len(source[0].lstrip())
    lines = [line[margin:] for line in source]
    heading, length = _signature(lines)
    numbered = [(frame.first_line, heading), *enumerate(lines[length:], frame.first_line + length)]
    return [(" " * ((len(t) - len(t.lstrip())) // 2) + t.lstrip(), number == frame.line) for number, t in numbered]
