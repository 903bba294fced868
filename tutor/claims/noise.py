"""How far the values of a run may be off, through rounding and inexact inner solves."""

from collections.abc import Callable, Collection, Iterator, Mapping
from copy import copy
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.claims.run_names import NoSuchIndex, RunNames
from tutor.claims.truth.rounded import FLOAT_ERROR, Uncertainty
from tutor.language import Scope
from tutor.language.arithmetic import FLOATS, Arithmetic, is_array
from tutor.numerics.linalg import is_symmetric
from tutor.numerics.matrices import stored_values
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, PRECISE_NEGLIGIBLE, ROUGH, SIX_DIGITS
from tutor.problems import Problem
from tutor.problems.planted import Planted

PERTURBATIONS = 5
PRECISE_ERROR = 100 * PRECISE_NEGLIGIBLE
_COUNTS = {"k", "i", "j", "l", "N", "n", "iterations", "active[]"}
_POWERS_OF_X = {"f()": 2, "smooth()": 2, "grad()": 1, "smoothgrad()": 1}
# Which of a planted function's sizes each name has.
_PLANTED = {
    **dict.fromkeys(("x[]", "proximal()", "project()"), 0),
    **dict.fromkeys(("g[]", "grad()", "smoothgrad()"), 1),
    **dict.fromkeys(("f[]", "f()", "smooth()", "nonsmooth()"), 2),
}
_PERTURBATIONS = np.random.default_rng(0).uniform(0.5, 1, 4099) * np.random.default_rng(1).choice([-1, 1], 4099)


def size_of(value: Any) -> Any:
    size = abs(value).max(initial=0) if is_array(value) else abs(value)
    return size if size < np.inf else 0.0


def _is_inexact(value: Any) -> bool:
    if is_array(value):
        return value.dtype.kind in "fO"
    return isinstance(value, float) or hasattr(value, "_mpf_")


class RangeWatch:
    """Inside it, `is_exceeded` is set when a float overflows or underflows."""

    is_exceeded = False

    def __enter__(self) -> None:
        self._state = np.errstate(all="ignore", over="call", under="call", call=self._note)
        self._state.__enter__()

    def __exit__(self, *error: Any) -> None:
        self._state.__exit__(*error)

    def _note(self, kind: str, flag: int) -> None:
        self.is_exceeded = True


class Noise(Uncertainty):
    """Perturbs each value by `accuracy` times the largest that its sequence has been, which is what rounding leaves.

    `solved` says that x* and p* come from a reference solver. `ranges` has the ends of what was only estimated.
    """

    solver_error = AGREEMENT

    def __init__(
        self,
        arithmetic: Arithmetic = FLOATS,
        problem: Problem | None = None,
        names: RunNames | None = None,
        accuracy: float = 0.0,
        solved: bool = False,
        exact: Collection[str] = (),
    ) -> None:
        self.arithmetic, self.problem, self.names, self.solved = arithmetic, problem, names, solved
        self.rounding = FLOAT_ERROR if arithmetic is FLOATS else PRECISE_ERROR
        self.accuracy, self.exact = max(accuracy, self.rounding), {*_COUNTS, *exact}
        self.ranges: Mapping[str, tuple[Any, Any]] = {}
        self._peaks: dict[str, Any] = {}
        self._drawn, self._is_sparing = 0, False

    def corners(self, scope: Scope) -> Iterator[Scope]:
        for name, ends in self.ranges.items():
            for end in ends:
                yield {**scope, name: end}

    def perturbed(self, scope: Scope) -> Iterator[Scope]:
        self._drawn = 0  # the same draws each time, so that a reading does not depend on what was asked before
        for _ in range(PERTURBATIONS):
            yield {key: self._perturb_entry(key, value) for key, value in scope.items()}

    def _perturb_entry(self, key: str, value: Any) -> Any:
        if key in self.exact or key in self.ranges:
            return value
        if key.endswith("[]"):
            return partial(self._perturb_term, key, value)
        if key.endswith("()"):
            return partial(self._perturb_call, key, value)
        if not _is_inexact(value):
            return value
        if key in ("xstar", "pstar", "fstar"):
            error = self.solver_error if self.solved else 100 * self.rounding
            size = size_of(value) + self._scale("x[]" if key == "xstar" else "f[]")
            if key != "xstar" and self.solved and self.problem and self.problem.is_qp:
                # Of many minimisers, the solver's may lie far from the run, and p* has the rounding of that one.
                xstar = solution_of(self.problem).xstar
                size += 0 if xstar is None else ROUGH * self._scale("g[]") * size_of(xstar)
            return self._perturb(value, error * size)
        if key in ("m", "kappa") and self.problem and (kappa := self.problem.facts.kappa):
            return self._perturb(value, abs(value) * self.rounding * kappa)  # the least eigenvalue is the least exact
        return self._perturb(value, 4 * self.rounding * size_of(value))

    def _perturb(self, value: Any, error: Any) -> Any:
        if self.arithmetic is not FLOATS and np.asarray(value).dtype.kind == "f":  # a float among long numbers
            error = max(error, 100 * FLOAT_ERROR * size_of(value))
        count, first = value.size if is_array(value) else 1, self._drawn % len(_PERTURBATIONS)
        picks = _PERTURBATIONS[first : first + count]
        picks = picks if len(picks) == count else np.resize(_PERTURBATIONS, count)
        self._drawn += count
        if np.ndim(value) == 2 and len(value) == len(value.T) and is_symmetric(value):
            upper = np.triu(picks.reshape(value.shape))  # a lopsided perturbation could make its eigenvalues complex
            picks = upper + np.triu(upper, 1).T
        return value + (picks.reshape(value.shape) * error if is_array(value) else error * float(picks[0]))

    def _perturb_term(self, key: str, sequence: Callable[[int], Any], k: int) -> Any:
        value = sequence(k)
        if not _is_inexact(value):
            return value
        size = size_of(value)
        error = max(self.accuracy, self.rounding * k) * max(size, self._scale(key))  # each step adds its rounding
        if key not in ("x[]", "f[]") and k > 0 and self.names:
            # Whatever is computed from a step that is tiny beside x has lost that many digits.
            x, before = self.names["x[]"](k), self.names["x[]"](k - 1)
            if stride := size_of(x - before):
                error += size * min(self.rounding * size_of(x) / stride, 0.01)
        return self._perturb(value, error)

    def _perturb_call(self, key: str, function: Callable[..., Any], *arguments: Any) -> Any:
        value = function(*arguments)
        if not _is_inexact(value):
            return value
        reach = max(map(size_of, arguments))
        hidden = self._curvature() * reach ** _POWERS_OF_X[key] if key in _POWERS_OF_X else 0
        hidden += self._planted_size(key) + (100 * size_of(arguments[0]) if key in ("proximal()", "project()") else 0)
        return self._perturb(value, 100 * self.rounding * (size_of(value) + hidden))

    def _planted_size(self, key: str) -> Any:
        """Every value of such a function is computed from its x*, and has the rounding of that."""
        f = self.problem and self.problem.objective
        return f.sizes[_PLANTED[key]] if isinstance(f, Planted) and key in _PLANTED else 0.0

    def _curvature(self) -> Any:
        if self.problem is None:
            return 0.0
        if "curvature" not in self._peaks:
            f, stated = self.problem.objective, self.problem.stated
            found = (
                size_of(stored_values(getattr(f.quadratic, "rounded", f.quadratic).curvature))
                if f.quadratic
                else stated.get("M")
            )
            self._peaks["curvature"] = self._secant() if found is None else found
        return self._peaks["curvature"]

    def _secant(self) -> Any:
        """The curvature that the first steps have met, where no bound is known."""
        if self.names is None or self.problem is None or self.problem.constraints or not self.problem.objective.smooth:
            return 0.0
        points, slopes = list(self._first_values("x[]")), list(self._first_values("g[]"))
        pairs = zip(pairwise(points), pairwise(slopes))
        return min((size_of(h - g) / stride for (x, y), (g, h) in pairs if (stride := size_of(y - x))), default=0.0)

    def _scale(self, key: str) -> Any:
        """The size of the terms in the sequence's values: its first values, and what may cancel in them."""
        if self.names is None:
            return self._planted_size(key)
        if key not in self._peaks:
            peak = max((size_of(value) for value in self._first_values(key)), default=0.0) + self._planted_size(key)
            if key == "f[]":
                peak += self._scale("g[]") * self._scale("x[]")
            elif key == "g[]":
                peak += self._curvature() * self._scale("x[]")
            elif key == "x[]" and self.problem and self.problem.is_qp and (curvature := self._curvature()):
                # Every iterate may be a rounded 0, and a first guess of the multipliers may swamp the gradient.
                peak += self.rounding * size_of(self.problem.objective.gradient(np.zeros(self.problem.n))) / curvature
                if self.problem.constraints and "v[]" in self.names:
                    pull = size_of(stored_values(self.problem.constraints.coefficients)) * size_of(
                        next(self._first_values("v[]"), 0.0)
                    )
                    peak += self.rounding / self.accuracy * pull / curvature
            elif key != "x[]" and self.problem and self.problem.constraints:
                units = [self._scale("x[]"), *([self._scale("g[]") or 1.0, 1.0] if self._is_sparing else [])]
                if peak < SIX_DIGITS * min(units):
                    peak = min(units)  # a residual that is nothing but rounding from the start
            self._peaks[key] = peak
        return self._peaks[key]

    def sparing(self) -> "Noise":
        """For the hypotheses of a counterexample. A sequence may be small only because of its units, as multipliers
        are when f is tiny, so the least of the possible units is taken."""
        other = copy(self)
        other._is_sparing, other._peaks = True, {}
        return other

    def _first_values(self, key: str) -> Iterator[Any]:
        assert self.names is not None
        for k in range(3):
            try:
                value = self.names[key](k)
            except NoSuchIndex:
                continue
            if _is_inexact(value):
                yield value


def run_noise(names: RunNames, accuracy: float | None = None) -> Noise:
    run = names.run
    problem, floats = run.problem, run.arithmetic is FLOATS
    is_known = "xstar" in problem.stated or (problem.is_qp and not problem.constraints)
    exact_optimum = is_known if floats else solution_of(problem).is_refined
    accuracy = max(accuracy or 0, run.algorithm.noise)
    # What rounding explains shrinks with the digits; what an inner solve's tolerance explains does not.
    accuracy = accuracy if floats or accuracy > 2 * NEGLIGIBLE else accuracy * PRECISE_ERROR / FLOAT_ERROR
    return Noise(run.arithmetic, problem, names, accuracy, solved=not exact_optimum)
