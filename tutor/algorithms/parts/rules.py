"""The update rules that several methods share: the move, and what each line search guarantees."""

from collections.abc import Iterator

from tutor.algorithms.rule_setup import Setup
from tutor.language import show
from tutor.language.axiom import Axiom

UPDATE = Axiom("update", "x[k+1] = x[k] + alpha[k] d[k]", "the move along the direction")


def only_the_move(setup: Setup) -> Iterator[Axiom]:
    yield UPDATE


def values(setup: Setup, *names: str) -> Axiom:
    statement = " and ".join(f"{name} = {show(setup.settings[name])}" for name in names)  # type: ignore[arg-type]
    return Axiom("settings", statement, "the values of the settings")


def of_line_search(setup: Setup, along: str = "+ {} d[k]", slope: str = "+ {} dot(g[k], d[k])") -> Iterator[Axiom]:
    """`along` and `slope` are what a step of some length adds to x, and to the tangent of f."""
    if setup.word("step") == "armijo":
        longest = "alpha_max" if "alpha_max" in setup.settings else "1"
        failed = f"f(x[k] {along.format('(alpha[k]/beta)')}) > f[k] {slope.format('c1 (alpha[k]/beta)')}"
        yield Axiom("sufficient-decrease", f"f[k+1] <= f[k] {slope.format('c1 alpha[k]')}", "Armijo's condition")
        may_fail = setup.is_endless and not setup.is_smooth  # at a kink, no step may pass the test
        yield Axiom(
            "step-length",
            f"0 {'<=' if may_fail else '<'} alpha[k] <= {longest}",
            "backtracking only shortens the first step",
        )
        yield Axiom(
            "rejected-step",
            f"{'0 < ' * may_fail}alpha[k] < {longest} => {failed}",
            "the trial before the accepted one failed Armijo's condition",
        )
        yield values(setup, *(name for name in ("c1", "beta", "alpha_max") if name in setup.settings))
    elif setup.word("step") == "exact":
        yield Axiom("step-length", "alpha[k] >= 0", "the step length is nonnegative")
        yield Axiom("no-rise", "f[k+1] <= f[k]", "an exact search does not increase f")
        if setup.is_convex:  # on any other f it may stop at a local minimiser
            best = "no step is better than the exact one"
            statement = f"f[k+1] <= f(x[k] {along.format('t')})"
            yield Axiom("exact-search", statement, best, numbers=("t",), assume=("t >= 0",))
    else:
        yield Axiom("step-length", f"alpha[k] = {setup.formula('step')}", "the step length")
