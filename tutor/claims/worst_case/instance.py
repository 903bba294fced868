"""One instance of a claim, at one m and M, as the worst case over every function of the class."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tutor.algorithms.core.driver import Options, Run
from tutor.claims.run_names import RunNames, pick
from tutor.claims.subject import Subject
from tutor.claims.worst_case.forms import FORMS, SIZE, Form, Length, NotLinear, Oracle, unit
from tutor.claims.worst_case.program import Program, Worst
from tutor.claims.worst_case.quadratics import Quadratics
from tutor.language import Node, evaluate
from tutor.language.arithmetic import COMPARISONS
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, ROUGH, SIX_DIGITS
from tutor.problems import Problem
from tutor.trace import Budget, Trace
from tutor.trace.recorder import NoReferee

# Clarabel's answers are good to about 1e-8, and less on a badly conditioned class.
TOLERANCE = 2 * SIX_DIGITS
# A side that is this small beside ‖x₀ − x*‖² is lost in that error, and so is a violation below the second number.
SMALLEST, PLAIN = 10 * SIX_DIGITS, ROUGH


@dataclass(frozen=True)
class Case:
    """`share` is the largest left side over the right, and `constant` the factor that the right side spells out.

    Where the sides make no ratio, `share` is None. A `relaxed` program allows more than the method can do, so its share
    is only a bound, unless a quadratic has `attained` it. A `certain` violation is beyond the solver's error.
    """

    m: float
    M: float
    indices: Mapping[str, int]
    share: float | None
    constant: float
    violation: Worst | None
    relaxed: bool
    attained: bool = True
    certain: bool = False


class UnknownRun:
    """The claim's own generator, run on a function of which only m and M are known. `work` is that of its programs."""

    def __init__(self, subject: Subject, m: float, M: float, step: float | None = None) -> None:
        assert subject.algorithm is not None
        self.statement, self.m, self.M, self.oracle = subject.statement, m, M, Oracle(M, step)
        self.work = 0.0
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
        """One for each inequality of the conclusion. None if a hypothesis fails here, or the solver's accuracy does."""
        scope, limits = {**self.scope, **indices}, []
        for hypothesis in self.statement.hypotheses:
            for left, right, op, _ in _inequalities(hypothesis, scope):
                if isinstance(left, Form):
                    limit = _centred(left - right)
                    limits += [limit / limit.size] if limit.size else []
                elif not COMPARISONS[op](left, right):
                    return
        found = []
        for part in conjuncts(self.statement.conclusion):
            for left, right, _, larger in _inequalities(part, scope):
                if not isinstance(left, Form):
                    raise NotLinear
                if _centred(left - right).size > NEGLIGIBLE * left.size:
                    found.append(self._solve(left, right, larger, limits, scope, indices))
        yield from (case for case in found if case and (case.violation or all(found)))

    def _solve(self, left: Form, right: Form, larger: Node, limits: list[Form], scope: Any, at: Any) -> Case | None:
        program, relaxed = Program(self.oracle, self.m, self.M, [left, right, *limits]), bool(self.oracle.zero)
        known = Quadratics(self.oracle, self.m / self.M)
        self.work += program.work
        if _is_a_size(left) and _is_centred(right) and right.size:
            tops, bottoms = known(left / left.size), known(right / right.size)
            if tops.max() < SMALLEST:
                return None
            allowed = np.all([bottoms > SMALLEST / 100, *(known(limit) <= NEGLIGIBLE for limit in limits)], axis=0)
            least = float((tops[allowed] / bottoms[allowed]).max(initial=0))
            if worst := program.maximise(left / left.size, right / right.size, limits):
                if worst.value < 0.999 * least and not self.oracle.step:
                    return None  # the solver has stopped short of a case that exists
                is_length = isinstance(evaluate(larger, scope, FORMS), Length)
                share = (max(worst.value, 0) * left.size / right.size) ** (0.5 if is_length else 1)
                error = TOLERANCE / 20 / min(tops.max(), 1)
                violation = worst if share > 1 + max(TOLERANCE, error) else None
                attained, certain = not relaxed or least > (1 - PLAIN) * worst.value, share > 1 + PLAIN + 10 * error
                return Case(
                    self.m, self.M, at, share, _constant_of(larger, scope), violation, relaxed, attained, certain
                )
        excess = left - right
        worst = program.maximise(excess / excess.size, Form.dot(unit(1), unit(1)), limits)
        if worst is None:
            raise NotLinear
        violation = worst if worst.value > TOLERANCE else None
        return Case(self.m, self.M, at, None, 1.0, violation, relaxed, certain=worst.value > PLAIN)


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
    return bool(max(abs(form.products[0]).max(), abs(form.values.sum())) <= AGREEMENT * form.size)


def _centred(form: Form) -> Form:
    if not _is_centred(form):
        raise NotLinear
    return form


def _is_a_size(form: Form) -> bool:
    """Whether it is never negative, as f − p* and ‖g‖² are."""
    used = np.flatnonzero(form.products.any(axis=0))
    lowest = np.linalg.eigvalsh(form.products[np.ix_(used, used)]).min(initial=0)
    return bool(form.size and _is_centred(form) and min(lowest, form.values[1:].min()) >= -NEGLIGIBLE * form.size)


def _constant_of(side: Node, scope: Any) -> float:
    if side.op not in ("mul", "div"):
        value = evaluate(side, scope, FORMS)
        return 1.0 if isinstance(value, Form | Length | np.ndarray) else float(value)
    first, second = (_constant_of(arg, scope) for arg in side.args)
    return first * second if side.op == "mul" else first / second
