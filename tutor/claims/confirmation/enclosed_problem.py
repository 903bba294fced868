"""A problem in ball arithmetic, with m, M, x* and p* that are exact or enclosed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.claims.confirmation.precision import active_rows, precise_problem
from tutor.claims.noise import size_of
from tutor.language.arithmetic import each, is_array
from tutor.language.balls import BALLS
from tutor.numerics.ball import ZERO, Ball, Undecided
from tutor.numerics.ball_matrices import as_balls
from tutor.numerics.ball_roots import simplest_near, solve_enclosed
from tutor.numerics.tolerances import NEGLIGIBLE, PRECISE_HALF_DIGITS, SIX_DIGITS
from tutor.problems import Constraints, Function, Problem
from tutor.problems.max_affine import MaxAffine
from tutor.problems.planted import Planted

# x* is enclosed by Newton's method only up to this many variables.
MOST_SOLVED = 40


class NoBalls(Exception):
    """This case cannot be had in ball arithmetic."""


def problem_in_balls(problem: Problem, needs_solution: bool, needs_curvature: bool) -> tuple[Problem, bool]:
    """With whether its x* and p* are rigorous. If not, they are a solver's, with room for its error."""
    f, rows = problem.objective.converted(BALLS), problem.constraints
    curved: dict[int, Any] = {i: c.converted(BALLS) for i, c in rows.curved.items()}
    if f is None or None in curved.values():
        raise NoBalls
    if rows:
        rows = replace(rows, coefficients=BALLS.convert(rows.matrix), rhs=BALLS.convert(rows.rhs), curved=curved)
    stated = {name: BALLS.convert(value) for name, value in problem.stated.items()}
    stated |= _curvature(problem, f, stated) if needs_curvature else {}
    radius = None if problem.radius is None else BALLS.convert(problem.radius)
    is_rigorous, solution = True, {}
    if needs_solution and (rough := solution_of(problem).xstar) is not None:
        xstar, is_rigorous = _minimiser(problem, f, rows, rough)
        solution = {"xstar": xstar, "pstar": f(xstar) if is_rigorous else _least_value(problem, f, xstar)}
    stated |= {name: value for name, value in solution.items() if name in stated}  # a method may ask what is stated
    start = f.into_domain(BALLS.convert(problem.x0)) if isinstance(f, Planted) else BALLS.convert(problem.x0)
    enclosed = replace(problem, objective=f, constraints=rows, start=start, stated=stated, radius=radius, original=None)
    vars(enclosed)["x0"], vars(enclosed.facts)["nonconvexity"] = start, None
    vars(solution_of(enclosed)).update({"xstar": None, "pstar": None} | solution)
    if "M0" in vars(solution_of(problem)):  # an estimate, so its value is whatever the floats made it
        vars(solution_of(enclosed))["M0"] = Ball.of(solution_of(problem).M0)
    return enclosed, is_rigorous


def _curvature(problem: Problem, f: Function, stated: Mapping[str, Any]) -> dict[str, Any]:
    if f.quadratic is None:
        computed = {name: getattr(problem.facts, name) for name in ("m", "M") if name not in stated}
        return {name: _blurred(value) for name, value in computed.items() if value is not None}
    if not stated.keys() & {"m", "M"} or _encloses_spectrum(f.quadratic.curvature, stated):
        return {}
    # Rounding in P may have moved an eigenvalue past them.
    ends = dict(zip("mM", f.quadratic.curvature_bounds()))
    found = {
        name: BALLS.extreme("min" if name == "m" else "max", [stated[name], ends[name]])
        for name in stated.keys() & ends
    }
    if "m" in found and stated["m"] >= 0 and found["m"].sign() < stated["m"].sign():
        raise NoBalls
    return found


def _encloses_spectrum(P: Any, stated: Mapping[str, Any]) -> bool:
    """By Gershgorin's discs, which settle the large tridiagonal worst cases."""
    diagonal, (rows, columns, values, _) = np.asarray(P).diagonal(), P.nonzeros
    radii = np.full(len(P), ZERO)
    np.add.at(radii, rows[rows != columns], abs(values[rows != columns]))
    low, high = stated.get("m", -np.inf), stated.get("M", np.inf)
    return all((d - r - low).value >= 0 and (high - d - r).value >= 0 for d, r in zip(diagonal, radii))


def _minimiser(problem: Problem, f: Function, rows: Constraints, rough: Any) -> tuple[Any, bool]:
    if isinstance(f, Planted):
        return f.xstar, True
    if isinstance(f, MaxAffine) and not rows and problem.objective.has_level_floor:  # type: ignore[attr-defined]
        return f.centre, True
    guess = BALLS.convert(rough)
    with suppress(Undecided):
        x = _kkt_point(problem, f, rows, guess) if rows else _stationary_point(problem, f, guess)
        if x is not None:
            return x, True
    sharp = precise_problem(problem, needs_solution=True)
    refined = sharp is not None and solution_of(sharp).is_refined
    x = as_balls(solution_of(sharp).xstar) if sharp and refined else guess
    error = (PRECISE_HALF_DIGITS if refined else SIX_DIGITS) * float(size_of(rough) + size_of(problem.x0))
    return each(lambda entry: entry.widened(error), x), False


def _stationary_point(problem: Problem, f: Function, guess: Any) -> Any:
    """At a kink, a convex function's gradient is a subgradient, so 0 proves a minimum there too."""
    size, n = max(map(abs, guess)), len(guess)
    for x in (guess, each(lambda entry: simplest_near(entry, size * SIX_DIGITS), guess)) if not f.smooth else [guess]:
        if all(Ball.of(slope).value == 0 for slope in f.gradient(x)) and (f.smooth or problem.objective.is_convex):
            return x
    if f.quadratic and (x := _solved_by_rows(f.quadratic, guess)) is not None:
        return x
    if not f.smooth or n > MOST_SOLVED:
        return None
    x, is_zero = solve_enclosed(lambda x: as_balls(f.gradient(x)), f.hessian, guess, range(n), n)
    return x if is_zero and float(f(x) - f(guess)) <= 0 else None


def _kkt_point(problem: Problem, f: Function, rows: Constraints, guess: Any) -> Any:
    """The solver's active constraints are taken as equations. The signs of the others and of the multipliers decide."""
    on, multipliers = active_rows(problem)
    active, n = rows.select(on), len(guess)
    if not len(on):
        x = _stationary_point(problem, f, guess)
        return x if x is not None and all(rows.values(x) <= 0) else None
    if not problem.smooth or n + len(on) > MOST_SOLVED:
        return None

    def residual(z: Any) -> Any:
        return as_balls(np.concatenate([f.gradient(z[:n]) + active.jacobian(z[:n]).T @ z[n:], active.values(z[:n])]))

    def jacobian(z: Any) -> Any:
        H, J = f.hessian(z[:n]) + active.hessian(z[:n], z[n:]), active.jacobian(z[:n])
        return as_balls(np.block([[H, J.T], [J, np.zeros((len(on), len(on)))]]))

    start = np.concatenate([guess, BALLS.convert(multipliers)])
    z, is_zero = solve_enclosed(residual, jacobian, start, range(len(start)), 0)
    is_met = is_zero and all(np.delete(rows.values(z[:n]), on) <= 0) and all(z[n:][~active.is_equality] >= 0)
    return z[:n] if is_met and abs(float(f(z[:n]) - f(guess))) <= SIX_DIGITS * _size_of_f(problem) else None


def _size_of_f(problem: Problem) -> float:
    return abs(solution_of(problem).pstar or 0) + abs(problem.objective(problem.x0))


def _solved_by_rows(f: Any, guess: Any) -> Any:
    """Px = −q for a diagonal or a tridiagonal P of any size, by exact elimination. None for any other."""
    rows, columns = f.curvature.nonzeros[:2]
    if abs(rows - columns).max(initial=0) > 1:
        return None
    P, rhs = np.asarray(f.curvature), list(-f.q)
    pivots, above, x = list(P.diagonal()), [*P.diagonal(1), ZERO], [*guess, ZERO]
    for i in range(1, len(pivots)):
        if pivots[i - 1]:
            ratio = above[i - 1] / pivots[i - 1]
            pivots[i], rhs[i] = pivots[i] - ratio * above[i - 1], rhs[i] - ratio * rhs[i - 1]
    for i in reversed(range(len(pivots))):
        x[i] = (rhs[i] - above[i] * x[i + 1]) / pivots[i] if pivots[i] else x[i]
    found = np.array(x[:-1], dtype=object)
    return found if all(pivots) or not any(f.gradient(found)) else None


def _least_value(problem: Problem, f: Function, xstar: Any) -> Ball:
    try:
        return Ball.of(f(xstar))
    except Undecided:  # at a kink
        return BALLS.convert(solution_of(problem).pstar).widened(SIX_DIGITS * _size_of_f(problem))


def _blurred(value: Any) -> Any:
    """A value that was computed in floats, as a ball with room for their rounding. Short binary fractions have none."""
    if isinstance(value, float) or (is_array(value) and value.dtype.kind == "f"):
        error = NEGLIGIBLE * size_of(value) * bool(np.any(value * 1024 % 1) or size_of(value) > 2**40)
        return each(lambda entry: Ball.of(entry).widened(error), value)
    return value


def scope_in_balls(scope: Mapping[str, Any], is_data: Callable[[str], bool]) -> dict[str, Any]:
    """The user's data are decimals. A function gives one ball at one point, so that f(x) < f(x) fails."""
    found: dict[str, Any] = {}
    for key, value in scope.items():
        if key.endswith("[]"):
            found[key] = lru_cache(64)(partial(_result, value))
        elif key.endswith("()") and value is not None:
            found[key] = partial(_remembered, value, {})
        else:
            found[key] = (
                BALLS.convert(value) if value is not None and (is_data(key) or key == "tol") else _blurred(value)
            )
    return found


def _result(function: Callable[..., Any], *arguments: Any) -> Any:
    return _blurred(function(*arguments))


def _remembered(function: Callable[..., Any], known: dict[Any, Any], *arguments: Any) -> Any:
    key = tuple(repr(entry) for argument in arguments for entry in np.ravel(argument))
    if key not in known:
        known[key] = _result(function, *arguments), arguments  # kept, as an inexact ball is known by its address
    return known[key][0]
