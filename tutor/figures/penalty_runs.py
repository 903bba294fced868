"""The penalty method and the augmented Lagrangian, run on one problem from one σ."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.debugger.moment import Moment

NAMES = {"penalty": "penalty", "augmented-lagrangian": "augmented"}


def penalty_runs(moment: Moment) -> dict[str, Sequence[Mapping[str, Any]]]:
    """The rows of both methods up to this iteration, under short names. Empty for any other method."""
    if moment.run.algorithm.name not in NAMES or moment.k < 0:
        return {}
    runs = {short: _on_same_terms(moment.run, name) for name, short in NAMES.items()}
    for run in runs.values():
        run.trace.reach_iteration(moment.k)
    return {short: run.trace.rows[: moment.k + 1] for short, run in runs.items()}


@lru_cache(maxsize=4)
def _on_same_terms(run: Run, name: str) -> Run:
    if name == run.algorithm.name:
        return run
    return Run(algorithms.find(name), run.problem, Options({"sigma0": repr(float(run.chosen.values["sigma0"]))}))
