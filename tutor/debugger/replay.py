"""A counterexample as a run to step through."""

from contextlib import suppress

from tutor.algorithms.core.driver import Options, Run
from tutor.claims.counterexample import Counterexample
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.debugger.variations import find_method
from tutor.debugger.watches import Watch
from tutor.errors import InputError


def replay(example: Counterexample) -> Debugger:
    """The counterexample's run, with the broken claim as its watch where single steps show it."""
    assert example.algorithm and example.problem
    options = Options(example.settings, max_iter=example.max_iter)
    debugger = Debugger(Study(Run(find_method(example.algorithm), example.problem, options)))
    with suppress(InputError):
        debugger.watches.append(Watch(debugger.study, example.watch))
    return debugger
