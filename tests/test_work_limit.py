import ctypes
import sys
from contextlib import suppress
from itertools import count

import pytest
import sympy

from tutor.work_limit import OutOfWork, _Spent, charge, work_limit


def call(times):
    for _ in range(times):
        (lambda: None)()


def test_a_block_may_use_its_calls_and_no_more():
    before = sys.gettrace()
    with work_limit(110):
        call(100)
    with pytest.raises(OutOfWork), work_limit(90):
        call(100)
    with pytest.raises(OutOfWork), work_limit(90):
        charge(100)
    with pytest.raises(OutOfWork), work_limit(90):
        any(i < 0 for i in count())
    assert sys.gettrace() is before


def test_each_limit_ends_its_own_block():
    ended = 0
    with pytest.raises(OutOfWork), work_limit(350):
        while True:
            with suppress(OutOfWork), work_limit(100):
                call(1000)
            ended += 1
    assert ended == 3


def test_a_swallowed_exception_does_not_lift_the_limit():
    finished = False
    with pytest.raises(OutOfWork), work_limit(10):
        try:  # noqa: SIM105
            call(100)
        except BaseException:
            pass
        call(100)
        finished = True
    assert not finished


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("calls", range(10, 13))
def test_closing_a_generator_loses_nothing(calls):
    with pytest.raises(OutOfWork), work_limit(calls):
        for _ in range(100):
            next(i for i in (1, 2))
            call(0)


def test_a_call_of_c_does_not_disguise_the_limit():
    class Slow:
        @classmethod
        def from_param(cls, value):
            call(100)

    function = ctypes.PyDLL(None, handle=ctypes.pythonapi._handle).Py_IsInitialized
    function.argtypes = [Slow]
    with pytest.raises(OutOfWork), work_limit(50):
        function(0)


def test_an_import_is_free(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("values = [(lambda: 1)() for _ in range(1000)]")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(OutOfWork), work_limit(50):
        import slow_to_load

        loaded = len(slow_to_load.values)
        call(100)
    assert loaded == 1000


@pytest.mark.parametrize(
    "work",
    [
        lambda x: sympy.expand((1 + x) ** 10**36),
        lambda x: sympy.expand((1 + x + sympy.exp(x)) ** 10**9),
        lambda x: sympy.Integer(3) ** 10**20,
        lambda x: sympy.Poly(x**10**12 + 1, x),
        lambda x: sympy.factor_list(3 * x**50000 + x**7 - 5),
    ],
)
def test_one_call_that_would_fill_the_memory_is_refused(work):
    with work_limit(10**7):
        with pytest.raises(OutOfWork), work_limit(10**6):
            work(sympy.Symbol("x"))
        assert sympy.expand((1 + sympy.Symbol("x")) ** 3).coeff("x") == 3


def test_a_limit_that_is_collected_late_does_not_replace_the_running_tracer():
    """Python would go on to call the tracer that it had just freed."""
    with work_limit(1000):
        tracer = sys.gettrace()
        _Spent()
        assert sys.gettrace() is tracer
