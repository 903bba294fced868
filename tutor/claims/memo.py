"""A cache for what is worked out from a formula, again and again, in the innermost loop of a search."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
MOST_REMEMBERED = 512


def by_identity(function: _Function) -> _Function:
    """Keyed by the arguments' identities, since hashing a syntax tree costs as much as evaluating it."""
    known: dict[tuple[int, ...], tuple[Any, Any]] = {}

    @wraps(function)
    def remembered(*arguments: Any) -> Any:
        if (found := known.get(key := tuple(map(id, arguments)))) is None:
            if len(known) >= MOST_REMEMBERED:
                known.clear()
            found = known[key] = function(*arguments), arguments  # kept alive, so that no id is used again
        return found[0]

    return cast(_Function, remembered)
