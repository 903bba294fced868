"""Planted problems in other units and with another origin, run on every method that fits."""

import re
import shlex

import numpy as np

import tutor
from tutor import algorithms
from tutor.algorithms.core.driver import applicable
from tutor.errors import InputError

from .planted import KINDS, NAMES
from .trial import Trial

COUNT = len(KINDS) // 2
UNKNOWNS = ("x", "y", "z")
STATUS_OF = {"optimal": "converged", "infeasible": "infeasible", "unbounded": "unbounded"}


class Units:
    """Each unknown is origin + unit × the planted one. f, and each constraint, has a factor of its own."""

    def __init__(self, rng, n):
        self.rng = rng
        powers = np.clip(self.power() + rng.integers(-6, 7, n) * (rng.random() < 0.3), -12, 12)
        shifts = np.minimum(powers + rng.integers(0, 13), 12) if rng.random() < 0.4 else None
        self.unit = np.array([float(f"1e{power}") for power in powers])
        self.origin = np.zeros(n) if shifts is None else np.array([float(f"{rng.choice([-1, 1])}e{p}") for p in shifts])

    def power(self):
        return self.rng.integers(-12, 13) if self.rng.random() < 0.7 else 0

    def rewritten(self, formula, power=None):
        for name, unknown, origin, unit in zip(NAMES, UNKNOWNS, self.origin, self.unit):
            moved = f"({unknown} {'-' if origin > 0 else '+'} {abs(origin):g})" if origin else unknown
            formula = re.sub(rf"\b{name}\b", f"({moved}/{unit:g})" if unit != 1 else f"({moved})", formula)
        return f"1e{self.power() if power is None else power} * ({formula})"


def document(planted, units, rng):
    n, power = len(planted.start), units.power()
    keys = {"variables": list(UNKNOWNS[:n])}
    if planted.minimize:
        constant = f" + {rng.choice([-1, 1])}e{min(power + rng.integers(13), 12)}" if rng.random() < 0.3 else ""
        keys["minimize"] = units.rewritten(planted.minimize, power) + constant
        keys["subject_to"] = [f"{units.rewritten(c)} <= 0" for c in planted.inequalities]
        keys["subject_to"] += [f"{units.rewritten(c)} = 0" for c in planted.equalities]
    elif planted.residuals:
        keys["residuals"] = [units.rewritten(r, power) for r in planted.residuals]
    else:
        keys["equations"] = [f"{units.rewritten(r)} = 0" for r in planted.equations]
    # From the default start, a nonconvex function may have local minima that were not planted.
    is_convex_in_form = not any(word in str(keys) for word in ("ln", "exp", "cosh", "(1/", "equations"))
    if not (is_convex_in_form and planted.inequalities and rng.random() < 0.3):
        keys["start"] = (units.origin + units.unit * planted.start).tolist()
    return {key: value for key, value in keys.items() if value}


def command(method, keys, most):
    flags = {"minimize": "--minimize", "subject_to": "--subject-to", "equations": "--solve", "start": "--start"}
    if "residuals" in keys:
        return f"tutor.run({method!r}, tutor.problem(**{keys}), max_iter={most})"
    words = ["tutor", "run", method, "--max-iter", str(most)]
    for key, flag in flags.items():
        if value := keys.get(key):
            words += [flag, value if key == "minimize" else (", " if key == "start" else "; ").join(map(str, value))]
    return shlex.join(words)


def fault(planted, units, run):
    if run.status in STATUS_OF.values() and run.status != STATUS_OF.get(planted.truth):
        return f"the truth is: {planted.truth}"
    if run.status == "diverged" and all(np.array_equal(step.x, next(iter(run)).x) for step in run):
        return "the run never moved"
    if run.status != "converged":
        return ""
    point = (run.x[: len(units.unit)] - units.origin) / units.unit
    distance = min(abs(point - solution).max() for solution in planted.solutions)
    # Floats near a far origin are so widely spaced that they cannot come closer.
    spacing = 100 * np.finfo(float).eps * abs(units.origin / units.unit).max()
    return "" if distance <= planted.accuracy + spacing else f"it is {distance:.2g} units from the solution"


def trial(seed, only=""):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    planted = kind(rng)
    units = Units(rng, len(planted.start))
    keys, trials = document(planted, units, rng), []
    problem = tutor.problem(**keys)
    for method in applicable(problem):
        name = f"{planted.truth} {kind.__name__} {method}"
        if only not in name:
            continue
        try:
            run = tutor.run(method, problem, max_iter=min(planted.most_iterations, algorithms.find(method).max_iter))
        except InputError:  # the method needs a setting, such as M, or a start of another kind
            continue
        is_settled = run.status == STATUS_OF.get(planted.truth, run.status)
        trials.append(
            Trial(
                name, command(method, keys, planted.most_iterations), run.status, is_settled, fault(planted, units, run)
            )
        )
    return trials
