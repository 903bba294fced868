"""One instance of a claim judged in ball arithmetic, with the precision raised until it decides."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from tutor.algorithms.core.scope import OwnNames
from tutor.claims.confirmation.enclosed_problem import NoBalls, problem_in_balls, scope_in_balls
from tutor.claims.confirmation.exact_argument import ExactArgument
from tutor.claims.confirmation.exact_values import ExactValues, exact_values, from_formulas
from tutor.claims.confirmation.precision import has_floats, needs_solution
from tutor.claims.finding import Finding
from tutor.claims.monitor import Instance
from tutor.claims.run_names import NoSuchIndex, RunNames
from tutor.claims.scanning import free_part, scope_of, words_of
from tutor.claims.subject import Subject
from tutor.claims.truth.certainty import AGREEING_DIGITS, fails, judge_certainly, working_digits
from tutor.claims.truth.rounded import Reading, Truth, Undefined
from tutor.errors import InputError
from tutor.language import Node, Scope, Unavailable
from tutor.language.balls import BALLS
from tutor.numerics.ball import Ball, Undecided, short_fractions
from tutor.numerics.tolerances import CLEAR
from tutor.trace import Outcome, Status, Trace


class Enclosure:
    """The case of `suspect`, or with `formulas` the one at those values of the free variables.

    Sides that share `enough` digits are not pursued further. Only if it `argues` can a tie of irrationals be settled.
    """

    def __init__(
        self,
        subject: Subject,
        suspect: Finding,
        indices: Mapping[str, int],
        enough: float,
        argues: bool = False,
        formulas: Mapping[str, Node] | None = None,
    ) -> None:
        self.subject, self.suspect, self.indices = subject, suspect, dict(indices)
        self.enough, self.argues, self.formulas = enough, argues, formulas
        self.is_long = False
        self._is_rigorous = True
        self._values = ExactValues({}, ())

    def judge(self, precisions: Sequence[int]) -> Finding:
        """Raises NoBalls if some part of the case exists only in floats."""
        found = replace(self._blank(), unresolved=1)
        for bits in precisions:
            finding, is_last = self._blank(), bits == precisions[-1]
            with BALLS.working(bits), short_fractions() if self.is_long else nullcontext():
                try:
                    reading = self._read(finding, is_last)
                except Undecided:
                    continue
                except (Undefined, ZeroDivisionError):
                    return replace(finding, undefined=1)
                except NoSuchIndex:
                    return finding
                except Unavailable as error:
                    return replace(finding, obstacle=f"{error} for these problems")
                except InputError:
                    if self.suspect.names is None and not self.argues:
                        raise
                    break  # floats could evaluate it, so the claim is not at fault
                if reading.is_certain or (reading.digits >= AGREEING_DIGITS and not found.broken):
                    found = self._filled(finding, reading)
                is_wanted = _is_blurred(reading) if found.broken else not (reading.holds or reading.assumed)
                if reading.digits >= self.enough and not (self.argues and is_wanted):
                    break
        return found

    def _blank(self) -> Finding:
        return Finding(self.suspect.parameters, self.suspect.problem, is_enclosed=True)

    def _filled(self, finding: Finding, reading: Reading) -> Finding:
        finding.add(Instance(self.indices, reading))
        finding.written = self._values.written() if finding.broken and self.argues else {}
        finding.evidence = self._evidence(reading) if self.argues else ""
        return finding

    def _read(self, finding: Finding, is_last: bool) -> Reading:
        subject, statement = self.subject, self.subject.statement
        if self.suspect.problem is None:
            return self._read_in({}, finding, is_last)
        words, has_run = words_of(statement), subject.algorithm is not None
        try:
            problem, self._is_rigorous = problem_in_balls(
                self.suspect.problem, needs_solution(subject), has_run or bool(words & {"m", "M", "kappa"})
            )
            if has_run and not self._is_rigorous:
                raise NoBalls
            names = subject.names(problem, max([subject.horizon, *(2 * at + 5 for at in self.indices.values())]), BALLS)
            if isinstance(names, RunNames):
                names.trace.referee = _AtMinimiser()
            is_data = names.is_own if isinstance(names, RunNames | OwnNames) else lambda name: False
            reading = self._read_in(scope_in_balls(scope_of(statement, names), is_data), finding, is_last)
        except NoSuchIndex:
            # An undecided comparison inside the method ends its generator, and so the run.
            if (outcome := names.trace.outcome) and outcome.status is not Status.CONVERGED:  # type: ignore[attr-defined]
                raise Undecided from None
            raise
        except (TypeError, AttributeError, ValueError, InputError) as error:
            raise NoBalls from error
        if isinstance(names, RunNames) and has_floats(names.trace):
            raise NoBalls
        return reading

    def _read_in(self, scope: Scope, finding: Finding, is_last: bool) -> Reading:
        subject, statement = self.subject, self.subject.statement
        if self.formulas is None:
            exact = exact_values(statement, subject.free, free_part(self.suspect), self.suspect.values, scope)
        else:
            exact = from_formulas(statement, subject.free, self.formulas, scope)
        self._values = exact
        finding.values = {name: np.asarray(value, dtype=float)[()] for name, value in exact.values.items()}
        known = {**scope, **exact.values, **{name: Ball.of(at) for name, at in self.indices.items()}}
        reading = judge_certainly(exact.open, statement.conclusion, known)
        if self.argues and is_last and not reading.is_certain:
            argument = ExactArgument(known, exact.written(), subject.problem)
            if reading.digits < AGREEING_DIGITS and (subject.has_one_case or self.suspect.broken):
                *hypotheses, conclusion = map(argument.simplified, (*exact.open, statement.conclusion))
                reading = judge_certainly(hypotheses, conclusion, known, argument.are_equal)
            elif not reading.holds:
                reading = judge_certainly(exact.open, statement.conclusion, known, argument.are_equal)
        if fails(reading) and not reading.assumed and not exact.solved:
            raise Undecided
        return reading

    def _evidence(self, reading: Reading) -> str:
        is_exact = reading.balls is None or all(
            entry.is_exact for side in reading.balls[:2] for entry in np.ravel(side)
        )
        how = "exact fractions" if is_exact else f"ball arithmetic with {working_digits()} digits"
        if not reading.is_certain:
            return f"The sides agree to {int(min(reading.digits, working_digits()))} digits in ball arithmetic."
        if reading.holds:
            return f"Decided in {how}."
        if self.subject.algorithm:
            text = f"Confirmed by repeating the run in {how}."
        else:
            is_argued = not is_exact and reading.truth is Truth.TIED and np.all(np.isfinite(reading.left))
            text = "Confirmed by exact algebra." if is_argued else f"Confirmed in {how}."
        text += " The two sides are exactly equal." * (reading.truth is Truth.TIED)
        return text + " x* and p* come from a solver, and its error was allowed for." * (not self._is_rigorous)


def _is_blurred(reading: Reading) -> bool:
    """Whether the violation is certain, but the digits that would be printed of it are not."""
    sides = [Ball.of(entry) for side in (reading.balls or ())[:2] for entry in np.ravel(side)]
    largest = max((ball.magnitude for ball in sides if ball.is_finite), default=0)
    return any(ball.radius > largest * CLEAR for ball in sides)


class _AtMinimiser:
    """The floats have shown that the run lasts long enough. In exact arithmetic it may still reach ∇f = 0 sooner."""

    def inspect(self, trace: Trace) -> Outcome | None:
        g: Any = trace.iterate(-1).g
        slopes = [Ball.of(1)] if g is None else [*map(Ball.of, g)]
        if any(slope.value > 0 or slope.value < 0 for slope in slopes):
            return None
        return None if any(slopes) else Outcome(Status.CONVERGED, "The gradient is 0.")

    def last_word(self, trace: Trace, proposed: Outcome) -> Outcome:
        return proposed
