"""The built-in problems: NAME.toml with `title` and `chapter`, or a module with TITLE, CHAPTER and build()."""

from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from tutor.files import read_toml

_FOLDER = Path(__file__).parent


@cache
def names() -> list[str]:
    files = (path for path in _FOLDER.iterdir() if path.suffix in (".toml", ".py") and path.name[0] != "_")
    return sorted(path.stem.replace("_", "-") for path in files)


def entry(name: str) -> Path | ModuleType:
    path = _FOLDER / f"{name}.toml"
    return path if path.exists() else import_module(f"{__name__}.{name.replace('-', '_')}")


def summary(name: str) -> dict[str, Any]:
    found = entry(name)
    if isinstance(found, Path):
        document = read_toml(found)
        return {"name": name, "chapter": document["chapter"], "title": document["title"]}
    return {"name": name, "chapter": found.CHAPTER, "title": found.TITLE}
