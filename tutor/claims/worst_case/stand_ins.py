"""Versions of a few functions of numpy and Python that let unknown vectors and numbers through.

`np.array(x, dtype=float)` and `np.zeros(n)` make arrays that hold only floats, and `min` compares. A method's module
sees these versions while it runs on an unknown function, and its own again afterwards.
"""

import builtins
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from tutor.claims.worst_case.forms import Form, Length, extremum
from tutor.claims.worst_case.vectors import UnknownVector

_FLOATS = (None, float, np.float64, "float", "float64")


def _converting(convert: Callable[..., Any], value: Any, dtype: Any = None, *rest: Any, **named: Any) -> Any:
    if dtype in _FLOATS and np.asarray(value).dtype == object:
        return convert(value, object, *rest, **named).view(UnknownVector)
    return convert(value, dtype, *rest, **named)


def _zeros(shape: Any, dtype: Any = None) -> Any:
    """An axis of length 1 may be that of the variables."""
    if dtype in _FLOATS and 1 in np.atleast_1d(shape):
        return np.full(shape, 0.0, object).view(UnknownVector)
    return np.zeros(shape, dtype)


def _zeros_like(array: Any, dtype: Any = None) -> Any:
    return _zeros(np.shape(array), dtype) if np.asarray(array).dtype == object else np.zeros_like(array, dtype)


def _extreme(sense: int, *values: Any, **named: Any) -> Any:
    if len(values) > 1 and not named and any(isinstance(value, Form | Length) for value in values):
        return extremum(sense, values)
    return (builtins.min if sense > 0 else builtins.max)(*values, **named)


class _Numpy:
    array, asarray, copy = (staticmethod(partial(_converting, convert)) for convert in (np.array, np.asarray, np.array))
    zeros = empty = staticmethod(_zeros)
    zeros_like = empty_like = staticmethod(_zeros_like)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


_STAND_INS = {id(getattr(np, name)): getattr(_Numpy, name) for name in vars(_Numpy) if name[0] != "_"}
_STAND_INS[id(np)] = _Numpy()


@contextmanager
def stand_ins(names: dict[str, Any]) -> Iterator[None]:
    """`names` are the globals of the module."""
    own = {name: value for name, value in names.items() if id(value) in _STAND_INS}
    added = {name: partial(_extreme, sense) for name, sense in (("min", 1), ("max", -1)) if name not in names}
    names.update({name: _STAND_INS[id(value)] for name, value in own.items()} | added)
    try:
        yield
    finally:
        names.update(own)
        for name in added:
            names.pop(name, None)
