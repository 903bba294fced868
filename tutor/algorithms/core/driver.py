"""Sets a method up on a problem, and records it under a budget and a referee."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tutor import algorithms
from tutor.algorithms.algorithm import Algorithm
from tutor.algorithms.core.referee import Referee
from tutor.algorithms.core.settings import STATED, as_schedule, canonical, choose
from tutor.errors import InputError, located
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.problems import Problem
from tutor.problems.epigraph import epigraph_form
from tutor.problems.io.values import read_number, with_stated
from tutor.trace import Budget, Iterate, Status, Trace

MAXIMIZE_NOTE = "The methods minimise, so the code, the theorems and the working use the negative of your objective."


@dataclass(frozen=True)
class Options:
    """What a user can change about a run. `overrides` maps a step's position to the user's own choice there."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    tol: float | None = None
    max_iter: int | None = None
    overrides: Mapping[int, Any] = field(default_factory=dict)


class Reported(NamedTuple):
    """Whose x, f and multipliers are a run's result: the "last", "last finite" or "best" iterate k, or the "start"."""

    which: str
    k: int | None
    last: int

    @property
    def name(self) -> str:
        return {"last": "last point", "start": "start"}.get(self.which, f"{self.which} iterate (k = {self.k})")

    def after(self, reason: str) -> str:
        """The reason for the run's ending, which speaks of where it ended, and then where the result is from."""
        if self.which == "last":
            return reason
        ending = "before its first iterate" if self.last < 0 else f"at k = {self.last}"
        return f"{reason} That is how the run ended, {ending}. The x and f reported are those of the {self.name}."


class Run:
    """One method on one problem. Nothing is computed until `trace` is asked for it."""

    # Whether the steps come from a saved trace, and some are not as the method yields them today.
    is_outdated = False

    def __init__(
        self, algorithm: Algorithm, problem: Problem, options: Options | None = None, arithmetic: Arithmetic = FLOATS
    ) -> None:
        self.algorithm, self.options, self.arithmetic = algorithm, options or Options(), arithmetic
        self.tol = algorithm.tol if self.options.tol is None else self.options.tol
        max_iter = algorithm.max_iter if self.options.max_iter is None else self.options.max_iter
        if not (math.isfinite(self.tol) and self.tol >= 0) or max_iter < 0:
            raise InputError("--tol and --max-iter must be finite and at least 0.")
        given, own = canonical(algorithm, self.options.settings), {p.name: p for p in algorithm.parameters}
        stated = {}
        for name in STATED:
            if name in given and name not in own:
                with located(f"--set {name}"):
                    stated[name] = read_number(given[name])
        self.problem = prepared(algorithm, with_stated(problem.as_stated, stated))
        self.chosen = choose(algorithm, self.problem, given, arithmetic)
        settings = {name: as_schedule(v) if own[name].schedule else v for name, v in self.chosen.values.items()}
        self.launch = algorithm.launch(self.problem, {"tol": self.tol, **settings})
        sense = (MAXIMIZE_NOTE,) * problem.maximize
        self.notes = (*self.problem.notes, *self.problem.start_notes, *self.chosen.notes, *self.launch.notes, *sense)
        referee = Referee(self.problem, self.tol, self.launch.ready, algorithm.may_rest)
        self.trace = Trace(self.launch.steps, referee, Budget(max_iter), self.options.overrides)

    @property
    def reported(self) -> Reported:
        """The last finite iterate; among kinks, where f need not fall, the best."""
        trace, last = self.trace, len(self.trace.rows) - 1
        finite = (k for k in range(last, -1, -1) if math.isfinite(trace.iterate(k).f + trace.iterate(k).x.sum()))
        converged = trace.outcome is not None and trace.outcome.status is Status.CONVERGED
        kinked = not self.problem.objective.smooth or (trace.rows and "best" in trace.rows[-1])
        if kinked and not converged and not self.problem.constraints:
            k, which = min(finite, key=lambda k: trace.iterate(k).f, default=None), "best"
        else:
            k, which = next(finite, None), "last finite"
        return Reported("start" if k is None else "last" if k == last else which, k, last)

    @property
    def reason(self) -> str:
        """Why the run ended, with what the method remarks on a solution, and where the result is from."""
        outcome = self.trace.finish()
        remark = getattr(self.answer, "remark", "") if outcome.status is Status.CONVERGED else ""
        return self.reported.after(f"{outcome.reason} {remark}".strip())

    @property
    def answer(self) -> Iterate | None:
        """The reported iterate. None if there is none, and the start is reported."""
        return None if (k := self.reported.k) is None else self.trace.iterate(k)


def form_for(algorithm: Algorithm, problem: Problem) -> Problem | None:
    """The problem as the method can take it: as it is, or with its kinks turned into constraints."""
    if not algorithm.refusal(problem):
        return problem
    lifted = epigraph_form(problem)
    return lifted if lifted and not algorithm.refusal(lifted) else None


def applicable(problem: Problem) -> list[str]:
    return [name for name in algorithms.names() if form_for(algorithms.find(name), problem)]


def prepared(algorithm: Algorithm, problem: Problem) -> Problem:
    if (form := form_for(algorithm, problem)) is None:
        names = applicable(problem)
        advice = f"These fit: {', '.join(names)}." if names else "No method of the course fits it."
        raise InputError(f"{algorithm.name} does not fit this problem: {algorithm.refusal(problem)}. {advice}")
    return form
