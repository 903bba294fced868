"""The claim's own generator, run on a function of which only the class is known."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from tutor.algorithms.core.driver import Options, Run
from tutor.claims.run_names import RunNames, pick
from tutor.claims.subject import Subject
from tutor.claims.worst_case.forms import MOST_AXES, PSTAR, REFUSALS, Form, NotLinear, is_number, refuse
from tutor.claims.worst_case.oracle import FunctionClass, Oracle
from tutor.claims.worst_case.stand_ins import stand_ins
from tutor.claims.worst_case.vectors import as_vector, coefficients_of
from tutor.errors import InputError
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Function, Problem
from tutor.problems.functions import Composite
from tutor.problems.problem import BOUNDS
from tutor.trace import Budget, Matrix, Trace, Vector
from tutor.trace.recorder import NoReferee
from tutor.trace.watching import Watched

LONGEST_RUN, REPLAY_DIMENSION = 130, 101
# Puts the question of this name, with a vector and perhaps a step, to a function's oracle.
Ask = Callable[..., Any]


class _Asked(Function):
    """A function that passes each question on."""

    def __init__(self, ask: Ask, kind: FunctionClass, value: str) -> None:
        self.ask, self.kind, self._value = ask, kind, value
        self.is_split = bool(kind.second) and value == "value"
        self.smooth = not (kind.is_lipschitz or self.is_split)

    def __call__(self, x: Vector) -> float:
        return self.ask(self._value, x)

    def gradient(self, x: Vector) -> Vector:
        return self.ask("gradient", x)

    def hessian(self, x: Vector) -> Matrix:
        raise NotLinear

    def minimise_along(self, x: Vector, d: Vector) -> Any:
        return self.ask("search", x, d)

    def curvature_bounds(self) -> tuple[float | None, float | None]:
        return (0.0, None) if self.kind.is_lipschitz else (self.kind.m, self.kind.M)

    @property
    def composite(self) -> Composite | None:
        if not self.is_split:
            return super().composite
        return _Parts(_Asked(self.ask, self.kind, "first_value"), _Penalty(self.ask, self.kind.second == "set"))  # type: ignore[arg-type]


class _Parts(Composite):
    def nonsmooth(self, x: Vector) -> float:
        return self.penalty(x)


class _Penalty:
    name, is_zero = "an unknown term", False

    def __init__(self, ask: Ask, is_set: bool) -> None:
        self.ask, self.is_set = ask, is_set

    def __call__(self, x: Vector) -> float:
        return self.ask("second_value", x)

    def prox(self, v: Vector, t: float) -> Vector:
        return self.ask("prox", v, 0.0 if self.is_set else t)


def _launched(subject: Subject, kind: FunctionClass, ask: Ask, start: Vector, xstar: Vector, pstar: Any) -> Run:
    """Without the safeguards around a box, which look at the data and do not act on a member of a class."""
    assert subject.algorithm is not None
    stated = {"xstar": xstar, "pstar": pstar} | ({BOUNDS["D"]: kind.diameter} if kind.diameter else {})
    stated |= {BOUNDS["G"]: kind.M} if kind.is_lipschitz else {"m": kind.m, "M": kind.M}
    problem = Problem.of(_Asked(ask, kind, "value"), len(start), stated=stated)
    vars(problem).update(x0=start, vertex=partial(ask, "vertex") if kind.diameter else None)
    vars(problem.facts)["nonconvexity"] = None
    run = Run(subject.algorithm, problem, Options(subject.settings))
    steps = run.launch.steps
    run.trace = Trace(steps.box if isinstance(steps, Watched) else steps, NoReferee(), Budget(LONGEST_RUN))
    return run


class UnknownRun:
    """`scope` has the names that the claim uses. They are to be read inside `reading`."""

    def __init__(self, subject: Subject, kind: FunctionClass, step: float | None = None) -> None:
        self.subject, self.kind, self.oracle = subject, kind, Oracle(kind, step)
        self._answered: list[tuple[str, Vector, tuple[Any, ...], Vector]] = []
        self._searches, self._replayed = False, 0
        start, xstar = as_vector(self.oracle.start), as_vector(self.oracle.xstar)
        self._run = _launched(subject, kind, self._ask, start, xstar, Form((), {PSTAR: 1.0}))
        names = RunNames(self._run)
        self.scope = pick(names, *subject.statement.parts)
        if "n" in self.scope and "n" not in self._run.chosen.values:
            raise NotLinear
        if isinstance(self._run.launch.steps, Watched):
            self.scope |= {key: partial(self._unwatched, names, key) for key in self.scope if key.endswith("[]")}

    def _ask(self, name: str, vector: Vector, *rest: Any) -> Any:
        question = coefficients_of(vector)
        if name == "search":
            self._searches = True
            return self.oracle.search(question, coefficients_of(rest[0]))
        answer = getattr(self.oracle, name)(question, *rest) if all(map(is_number, rest)) else refuse()
        if isinstance(answer, Form):
            return answer
        self._answered.append((name, question, rest, answer))
        return as_vector(answer)

    def _unwatched(self, names: RunNames, key: str, k: int) -> Any:
        """A field that only the watcher fills in is worked out here, or else refused."""
        if key == "g[]":
            return self._ask("gradient", names["x[]"](k))
        if key in ("total[]", "squares[]"):
            return sum(names["alpha[]"](i) ** (1 if key == "total[]" else 2) for i in range(k))
        value = names[key](k)
        return value if key in ("alpha[]", "beta[]") or np.asarray(value).dtype == object else refuse()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """The run goes on as far as it is read. It is then repeated in floats."""
        steps = self._run.launch.steps
        frame = getattr(steps.box if isinstance(steps, Watched) else steps, "gi_frame", None)
        token = REFUSALS.set(refusals := list[Exception]())
        try:
            with stand_ins(frame.f_globals if frame else {}):
                yield
        except InputError:
            if not refusals:
                raise
        finally:
            REFUSALS.reset(token)
        if refusals:
            raise NotLinear
        if len(self._run.trace.rows) > self._replayed and not self._searches:
            self._replay()
            self._replayed = len(self._run.trace.rows)

    def _replay(self) -> None:
        """An unknown vector shows no data, but it has one entry. So a method that treats entries differently, asks for
        the dimension or draws random numbers is found out by its taking other steps among many variables."""
        basis, count = _random_basis()[: self.oracle.axes], self.oracle.axes
        asked = [(name, rest) for name, _, rest, _ in self._answered]
        vectors = np.array([(q[:count], a[:count]) for _, q, _, a in self._answered]).reshape(-1, 2, count)
        questions, answers = vectors[:, 0] @ basis, vectors[:, 1] @ basis

        def ask(name: str, vector: Vector, *rest: Any) -> Any:
            if name.endswith("value"):
                return 1.0
            close = np.flatnonzero(_agree(questions, vector)) if np.size(vector) == REPLAY_DIMENSION else ()
            place = next((i for i in close if asked[i] == (name, rest)), None)
            return refuse() if place is None else answers[place].copy()

        def is_same(unknown: Any, value: Any) -> bool:
            if isinstance(unknown, np.ndarray):
                return bool(_agree(coefficients_of(unknown)[:count] @ basis, value))
            return not isinstance(unknown, float) or unknown == value

        start, xstar = self.oracle.start[:count] @ basis, self.oracle.xstar[:count] @ basis
        trace, again = self._run.trace, _launched(self.subject, self.kind, ask, start, xstar, 0.0).trace
        if not again.reach(len(trace.records) - 1) or len(again.rows) != len(trace.rows):
            raise NotLinear
        rows: Iterator[tuple[Mapping[str, Any], ...]] = zip(trace.rows, again.rows)
        if not all(is_same(value, other.get(name)) for row, other in rows for name, value in row.items()):
            raise NotLinear


def _agree(expected: Matrix, found: Vector) -> Any:
    return abs(expected - found).max(axis=-1) <= AGREEMENT * abs(found).max()


@cache
def _random_basis() -> Matrix:
    return np.random.default_rng(0).standard_normal((MOST_AXES, REPLAY_DIMENSION))
