"""A limit on the work of code that never looks at a budget, such as sympy's. It is the same on a slow machine."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class OutOfWork(Exception):
    """Raised by `work_limit` from a block that needed more."""


class _Spent(BaseException):
    """Not an Exception, so that a library's `except Exception` cannot swallow it."""


@contextmanager
def work_limit(calls: int) -> Iterator[None]:
    """Ends the block once it has called so many Python functions. An outer limit goes on counting."""
    outer, own, left = sys.gettrace(), _Spent(), calls

    def count(frame: Any, event: Any, argument: Any) -> Any:
        nonlocal left
        left -= 1
        if left < 0:
            raise own
        return outer(frame, event, argument) if outer else None

    sys.settrace(count)
    try:
        yield
    except _Spent as spent:
        if spent is not own:
            raise
        raise OutOfWork from None
    finally:
        sys.settrace(outer)
