"""The values of a saved trace in JSON. What JSON has no form for is an object whose key "$" says what it is."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.numerics.matrices import dense, is_sparse

# A longer array is stored as the base64 of its bytes, which is half the size and far quicker to read.
MOST_WRITTEN_OUT = 12_000
_TYPES = {"float": float, "int": int, "bool": bool, "text": str}
_TYPE_OF_DTYPE = {"f": "float", "i": "int", "u": "int", "b": "bool", "U": "text"}


def encoded(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else dense(value) if is_sparse(value) else value
    if isinstance(value, float) and not np.isfinite(value):
        return {"$": "number", "text": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in _TYPE_OF_DTYPE:
        return _encoded_array(value)
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = [item.name for item in fields(value)] if is_dataclass(value) else value._fields
        named = {name: encoded(getattr(value, name)) for name in names}
        return {"$": "record", "name": type(value).__name__, "fields": named}
    if isinstance(value, list | tuple):
        return [encoded(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) and key != "$" for key in value):
        return {key: encoded(item) for key, item in value.items()}
    raise InputError(f"a step holds a {type(value).__name__}, which a trace cannot store. Write a .csv instead.")


def _encoded_array(array: Any) -> dict[str, Any]:
    kind, shape = _TYPE_OF_DTYPE[array.dtype.kind], {"shape": list(array.shape)} if array.ndim != 1 else {}
    if kind == "float" and array.size > MOST_WRITTEN_OUT:
        return {"$": "bytes", **shape, "base64": b64encode(array.astype("<f8").tobytes()).decode()}
    items, is_plain = array.ravel().tolist(), kind != "float" or np.isfinite(array).all()
    return {"$": "array", "type": kind, **shape, "items": items if is_plain else encoded(items)}


def decoded(value: Any, record_class: Callable[[str, Sequence[str]], Any], sequence: type = tuple) -> Any:
    """`record_class` gives the class of a record from its name and its fields. JSON's lists become a `sequence`."""

    def inner(item: Any) -> Any:
        return decoded(item, record_class, sequence) if isinstance(item, list | dict) else item

    if not isinstance(value, dict):
        return sequence(map(inner, value)) if isinstance(value, list) else value
    match value.get("$"):
        case None:
            return {key: inner(item) for key, item in value.items()}
        case "number":
            return float(value["text"])
        case "bytes":
            array = np.frombuffer(b64decode(value["base64"], validate=True), "<f8").astype(float)
        case "array":
            array = np.array(inner(value["items"]), _TYPES[value["type"]] if "type" in value else None)
            if "type" not in value and array.dtype.kind not in "fib":
                raise ValueError("not numbers")
        case tag:  # in version 1 the tag is the record's name
            named = inner(value["fields"])
            return record_class(value["name"] if tag == "record" else tag, tuple(named))(**named)
    return array.reshape(value["shape"]) if "shape" in value else array
