"""Which programs a stored file may name. A user has run each of them in person, with exactly this text."""

import hashlib
from contextlib import suppress
from pathlib import Path

from tutor.errors import InputError
from tutor.files import data_folder, read_bytes, write_atomically


def trust(source: str) -> None:
    """From "mine.py" or "mine.py:name". If that cannot be noted, the user is asked for the file again later."""
    with suppress(InputError, OSError):
        (mark := _mark(source)).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(mark, "", durably=False)


def is_trusted(source: str) -> bool:
    with suppress(InputError, OSError):
        return _mark(source).is_file()
    return False


def _mark(source: str) -> Path:
    file = source if source.lower().endswith(".py") else source.rpartition(":")[0]
    return data_folder() / "own-methods" / hashlib.sha256(read_bytes(Path(file))).hexdigest()
