"""Steps with a planted counterexample: at one point the premises are true, and the goal is false or undefined."""

import math
import random
from contextlib import suppress
from typing import Any

import numpy as np

from tutor.claims.exact.inference import Reasoner
from tutor.claims.exact.translation import Inexact, Shapes
from tutor.errors import InputError
from tutor.language import evaluate, parse
from tutor.work_limit import OutOfWork, work_limit

from .trial import Trial

COUNT = 12
WORK = 1_000_000
SHAPES = Shapes({**dict.fromkeys("uvw", ("n",)), **dict.fromkeys("stab", ())})
WEIGHTS = ("1", "1", "2", "(-1)", "(1/2)", "t", "s", "(1 - t)", "(t - s)", "(1/t)", "t^2", "(s/(s - t))", "sqrt(s)")
VECTORS = ("u", "v", "w", "u - v", "u + v", "u - t v", "v - w", "t u", "s u + t w", "u/t", "u + v + w")
LINEAR = ("dot({0}, {1})", "dot({0}, {1})", "norm({0})^2", "norm({0})^2", "a", "b", "0", "1")
OTHERS = ("norm({0})", "norm({0})", "norm({0}) norm({1})", "abs(dot({0}, {1}))", "max(a, s)", "a^2", "a b", "abs(t)")


def _value(text: str, point: dict[str, Any]) -> Any:
    with np.errstate(all="ignore"), suppress(InputError, ZeroDivisionError):
        return evaluate(parse(text), point)
    return math.nan


def drawn(seed: int) -> tuple[str, list[str], list[str], bool, dict[str, Any]]:
    """The goal, the premises, the bounds, whether the step must be small, and the point. Small values make ties."""
    rng = random.Random(seed)
    point: dict[str, Any] = {name: np.float64(rng.choice([-1, 0, 0, 0.5, 1, 1, 2])) for name in "stab"}
    point |= {name: np.array([rng.choice([-1.0, 0, 0, 1, 2]) for _ in range(2)]) for name in "uvw"}
    vectors, kinds = rng.sample(VECTORS, 3), LINEAR + OTHERS * (seed % 3 == 0)
    premises = []
    if seed % 4 == 1:
        weight = rng.choice(["1", "t", "s"])
        point["w"] = point["u"] - _value(weight, point) * point["v"]
        premises.append(rng.choice(["w = u - {} v", "t (w - u) = -t {} v"]).format(weight))

    def term() -> str:
        return f"{rng.choice(WEIGHTS)} * ({rng.choice(kinds).format(*rng.choices(vectors, k=2))})"

    def true_relation(text: str) -> str:
        """One that is undefined says nothing, as a theorem does not where it divides by zero."""
        if not np.isfinite(value := _value(text, point)):
            return f"{text} >= 0"
        signs = [">=", "<=", "="] if abs(value) < 1e-9 else [">", ">=", "!="] if value > 0 else ["<", "<="]
        return f"{text} {rng.choice(signs)} 0"

    sides = [f"{term()} - {term()}" for _ in range(rng.randint(1, 3))]
    premises += map(true_relation, sides)
    if seed % 5 == 2:
        premises[-1] = rng.choice(["{} or {} > 0", "{1} > 1000 => not ({0})"]).format(premises[-1], term())
    bounds = [true_relation(text) for text in rng.sample(["t", "s", "1 - t", "s - t"], 3)]
    goal = " + ".join([*(f"{rng.choice(WEIGHTS)} * ({side})" for side in sides), term()][: len(sides) + seed % 2])
    value = _value(goal, point)
    signs = [">", "<", "!="] if abs(value) < 1e-9 else ["<=", "="] if value > 0 else [">=", "="]
    return f"{goal} {rng.choice(signs)} 0", premises, bounds, seed % 7 == 3, point


def trial(seed: int) -> list[Trial]:
    goal, premises, bounds, plain, point = drawn(seed)
    follows = False
    with suppress(Inexact, OutOfWork), work_limit(WORK):
        follows = Reasoner(SHAPES, list(map(parse, bounds)), plain=plain).follows(parse(goal), [*map(parse, premises)])
    step = f"{goal} from {'; '.join([*premises, *bounds])}"
    fault = f"it fails at {point}" * follows
    return [Trial("small step" if plain else "step", step, "proved" if follows else "not proved", True, fault)]
