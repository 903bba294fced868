"""The one exception that means "the user can mend this"."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the place, and is shown with no traceback."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, with a leading space; empty if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    return f" Did you mean '{by_folded[near[0]]}'?" if near else ""


def unknown(kind: str, word: str, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among the choices."""
    names = list(choices)
    listed = f" Choose from: {', '.join(names)}." if 0 < len(names) <= 30 else ""
    return InputError(f"There is no {kind} '{word}'.{did_you_mean(word, names)}{listed}")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a key, a flag) in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
