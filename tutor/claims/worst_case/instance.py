"""One instance of a claim, at one m and M, as the worst case over every function of the class."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tutor.algorithms.driver import Options, Run
from tutor.claims.run_names import RunNames, pick
from tutor.claims.subject import Subject
from tutor.claims.worst_case.forms import FORMS, SIZE, Form, Length, NotLinear, Oracle, unit
from tutor.claims.worst_case.program import Program, Worst
from tutor.language import Node, evaluate
from tutor.language.arithmetic import COMPARISONS
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.problems import Problem
from tutor.trace import Budget, Trace
from tutor.trace.recorder import NoReferee

# Clarabel's answers are good to about 1e-8, and less on a badly conditioned class.
TOLERANCE = 2e-6


@dataclass(frozen=True)
class Case:
    """`share` is the largest left side over the right, and `constant` the factor that the right side spells out.

    Where the sides make no ratio, `share` is None.
    """

    m: float
    M: float
    indices: Mapping[str, int]
    share: float | None
    constant: float
    violation: Worst | None
    relaxed: bool


class UnknownRun:
    """The claim's own generator, run on a function of which only m and M are known."""

    def __init__(self, subject: Subject, m: float, M: float) -> None:
        assert subject.algorithm is not None
        self.statement, self.m, self.M, self.oracle = subject.statement, m, M, Oracle()
        start = unit(0) + unit(1)
        problem = Problem.of(
            self.oracle, SIZE, stated={"m": m, "M": M, "xstar": unit(0), "pstar": self.oracle(unit(0))}
        )
        vars(problem)["x0"] = start
        self.oracle(start)
        run = Run(subject.algorithm, problem, Options(subject.settings))
        run.trace = Trace(run.launch.steps, NoReferee(), Budget(SIZE))
        self.scope = pick(RunNames(run), *self.statement.parts)
        if "n" in self.scope:
            raise NotLinear

    def cases(self, indices: Mapping[str, int]) -> Iterator[Case]:
        """One for each inequality of the conclusion. None if a hypothesis fails here."""
        scope, limits = {**self.scope, **indices}, []
        for hypothesis in self.statement.hypotheses:
            for left, right, op, _ in _inequalities(hypothesis, scope):
                if isinstance(left, Form):
                    limits.append(_centred(left - right))
                elif not COMPARISONS[op](left, right):
                    return
        for part in conjuncts(self.statement.conclusion):
            for left, right, _, larger in _inequalities(part, scope):
                if not isinstance(left, Form):
                    raise NotLinear
                if _centred(left - right).size > 1e-12 * left.size:
                    yield self._solve(left, right, larger, limits, scope, indices)

    def _solve(self, left: Form, right: Form, larger: Node, limits: list[Form], scope: Any, at: Any) -> Case:
        program, relaxed = Program(self.oracle, self.m, self.M, [left, right, *limits]), bool(self.oracle.zero)
        share, constant = None, 1.0
        if _is_a_size(left) and _is_centred(right) and right.size:
            # Scaled so that the answer is near 1, where the solver's relative accuracy is best.
            if worst := program.maximise(left / right.size, right / right.size, limits):
                is_length = isinstance(evaluate(larger, scope, FORMS), Length)
                share, constant = max(worst.value, 0) ** (0.5 if is_length else 1), _constant_of(larger, scope)
                return Case(self.m, self.M, at, share, constant, worst if share > 1 + TOLERANCE else None, relaxed)
        excess = left - right
        worst = program.maximise(excess / excess.size, Form.dot(unit(1), unit(1)), limits)
        if worst is None:
            raise NotLinear
        return Case(self.m, self.M, at, None, 1.0, worst if worst.value > TOLERANCE else None, relaxed)


def _inequalities(relation: Node, scope: Any) -> Iterator[tuple[Any, Any, str, Node]]:
    """Smaller side, larger side, the relation between them, and the larger side's formula."""
    if relation.op not in RELATIONS or relation.op == "!=":
        raise NotLinear
    orders = {"<": [relation.args], ">": [relation.args[::-1]], "=": [relation.args, relation.args[::-1]]}
    for smaller, larger in orders[relation.op[0]]:
        sides = [evaluate(side, scope, FORMS) for side in (smaller, larger)]
        if all(isinstance(side, Length) for side in sides):
            sides = [side.square for side in sides]
        if not all(isinstance(side, int | float | np.number) for side in sides):
            sides = list(map(Form.of, sides))
        yield sides[0], sides[1], "<" if relation.op in "<>" else "<=", larger


def _is_centred(form: Form) -> bool:
    """Whether it stays the same when f is shifted sideways or upwards."""
    return bool(max(abs(form.products[0]).max(), abs(form.values.sum())) <= 1e-9 * form.size)


def _centred(form: Form) -> Form:
    if not _is_centred(form):
        raise NotLinear
    return form


def _is_a_size(form: Form) -> bool:
    """Whether it is never negative, as f − p* and ‖g‖² are."""
    used = np.flatnonzero(form.products.any(axis=0))
    lowest = np.linalg.eigvalsh(form.products[np.ix_(used, used)]).min(initial=0)
    return bool(form.size and _is_centred(form) and min(lowest, form.values[1:].min()) >= -1e-12 * form.size)


def _constant_of(side: Node, scope: Any) -> float:
    if side.op not in ("mul", "div"):
        value = evaluate(side, scope, FORMS)
        return 1.0 if isinstance(value, Form | Length | np.ndarray) else float(value)
    first, second = (_constant_of(arg, scope) for arg in side.args)
    return first * second if side.op == "mul" else first / second
