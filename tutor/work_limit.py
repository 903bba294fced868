"""A limit on the work of code that never looks at a budget, such as sympy's. It is the same on a slow machine."""

import ctypes
import importlib
import inspect
import math
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_IMPORT = vars(importlib)["_bootstrap"]._find_and_load.__code__
# An exception is lost in a generator that is being closed, and harmful in __exit__, so the limit waits a little.
_GRACE = 1000


def _price_of_power(names: Mapping[str, Any]) -> int:
    base, exponent = (getattr(names.get(name), "p", None) for name in ("self", "expt"))
    if base is None or exponent is None:
        return 0
    return (max(abs(base), names["self"].q).bit_length() - 1) * abs(exponent) // names["expt"].q // 100


def _price_of_dense(names: Mapping[str, Any]) -> int:
    degree = max((max(key) if isinstance(key, tuple) else key for key in names["f"] if key != ()), default=0)
    return degree**3 // 100_000  # what is done with it next may be done in C, where nothing is counted


# These functions of sympy call no others, and can fill the memory or take hours:
# 1e36 ln(1 + x) is simplified to ln((1 + x)^1e36).
_PRICES: dict[str, Callable[[Mapping[str, Any]], int]] = {
    "binomial_coefficients": lambda names: int(names["n"]) ** 2 // 1000,
    "multinomial_coefficients": lambda names: math.comb(min(int(names["n"]), 10**6) + names["m"], names["m"]) // 1000,
    "dup_zz_factor": lambda names: len(names["f"]) ** 3 // 100,
    "_eval_power": _price_of_power,
    **dict.fromkeys(("dup_from_dict", "dup_from_raw_dict", "dmp_from_dict"), _price_of_dense),
}
_UNAFFORDABLE = 10**12


class OutOfWork(Exception):
    """Raised by `work_limit` from a block that needed more."""


class _Spent(BaseException):
    """Not an Exception, so that a library's `except Exception` cannot swallow it."""

    def __del__(self) -> None:
        # Python stops tracing once a tracer raises. If the exception is swallowed even so, the count must go on.
        if counter := getattr(_thread, "counter", None):
            sys.settrace(counter.trace)


class _Counter:
    """One for all the limits of a thread. `left` belongs to the one that ends first."""

    def __init__(self) -> None:
        self.left, self.spared = math.inf, 0
        # Python does not hold the tracer while it calls it, and a `_Spent` that is collected just then would free it.
        self.trace = self._trace

    def _trace(self, frame: Any, event: str, argument: Any) -> Any:
        code = frame.f_code
        if code is _IMPORT:  # whether a module is still to be loaded depends on what ran before
            sys.settrace(_ignore)
            return self._resume
        self.left -= 1
        if (price := _PRICES.get(code.co_name)) and frame.f_globals.get("__name__", "").startswith("sympy."):
            self.left -= min(price(frame.f_locals), _UNAFFORDABLE)
        if self.left < 0 and frame.f_globals.get("__name__") not in (__name__, "contextlib"):
            is_tidying = code.co_flags & inspect.CO_GENERATOR or code.co_name in ("__del__", "__exit__")
            self.spared += 1
            if self.spared > _GRACE or not is_tidying:
                self.spared = 0
                raise _Spent
        return None

    def _resume(self, frame: Any, event: str, argument: Any) -> Any:
        if event == "return":
            sys.settrace(self.trace)
        return self._resume


_thread = threading.local()


def _ignore(frame: Any, event: str, argument: Any) -> None:
    return None


@contextmanager
def work_limit(calls: int) -> Iterator[None]:
    """Ends the block once it has called so many Python functions, not counting imports. Limits may be nested.

    sympy then makes about a million calls in a second, which is half its usual speed.
    """
    outer, tracer = getattr(_thread, "counter", None), sys.gettrace()
    if outer is None:
        _forget_history()
    counter = _thread.counter = outer or _Counter()
    reserve = max(counter.left - calls, 0)  # what an outer limit has beyond this one
    counter.left = min(counter.left, calls)
    sys.settrace(counter.trace)
    try:
        yield
        if counter.left < 0:
            raise _Spent
    except (_Spent, ctypes.ArgumentError) as error:  # ctypes passes on only the text of an exception
        if counter.left >= 0:
            raise
        counter.left = -1  # work that was refused is not charged to an outer limit
        if not reserve:
            raise _Spent from error
        raise OutOfWork from None
    finally:
        counter.left += reserve
        _thread.counter = outer
        sys.settrace(tracer)


def charge(calls: int) -> None:
    """Counts work that was done outside Python, such as z3's."""
    if counter := getattr(_thread, "counter", None):
        counter.left -= calls


@contextmanager
def uncounted() -> Iterator[None]:
    """For a library whose work is charged, and whose objects must not be left half made."""
    tracer = sys.gettrace()
    if getattr(_thread, "counter", None):
        sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(tracer)


@contextmanager
def unlimited() -> Iterator[None]:
    """For work with a budget of its own, which the limits around it neither count nor end."""
    counter = getattr(_thread, "counter", None)
    with uncounted():
        _thread.counter = None
        try:
            yield
        finally:
            _thread.counter = counter


def _forget_history() -> None:
    """sympy's work depends on its cache, and on the random order in which it tries its assumptions."""
    if "sympy" in sys.modules:
        from sympy.core import cache, random

        cache.clear_cache()
        random.seed(0)
