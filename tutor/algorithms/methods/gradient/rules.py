"""The update rules of the gradient methods, for proofs to cite."""

from collections.abc import Iterator

from tutor.algorithms.parts.rules import of_line_search, values
from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom


def of_gradient_descent(setup: Setup) -> Iterator[Axiom]:
    length = "alpha[k]" if setup.word("step") else setup.formula("step")
    yield Axiom("update", f"x[k+1] = x[k] - {length} g[k]", "the gradient step")
    yield from of_line_search(setup, "- {} g[k]", "- {} norm(g[k])^2")
    if setup.word("step") == "exact" and setup.is_smooth:
        yield Axiom("orthogonal-gradients", "dot(g[k+1], g[k]) = 0", "an exact search ends where the slope is 0")
        yield Axiom("orthogonal-move", "dot(g[k+1], x[k+1] - x[k]) = 0", "the new gradient is orthogonal to the move")
    yield Axiom("direction", "d[k] = -g[k]", "the direction of steepest descent")


def of_heavy_ball(setup: Setup) -> Iterator[Axiom]:
    step, beta = setup.formula("step"), setup.formula("beta")
    yield Axiom("first-update", f"x[1] = x[0] - {step} g[0]", "the first step has no momentum")
    yield Axiom("update", f"x[k+2] = x[k+1] - {step} g[k+1] + {beta} (x[k+1] - x[k])", "the heavy-ball step")
    yield Axiom("first-momentum", "momentum[0] = 0 x[0]", "the ball starts at rest")
    yield Axiom("momentum", f"momentum[k+1] = {beta} (x[k+1] - x[k])", "a fraction of the last move")
    yield Axiom("update-with-momentum", f"x[k+1] = x[k] - {step} g[k] + momentum[k]", "the step, from any iterate")
    yield from _of_move(step)
    yield values(setup, "step", "beta")


def of_nesterov(setup: Setup) -> Iterator[Axiom]:
    step, beta = setup.formula("step"), setup.formula("beta", ahead=1)
    yield Axiom("update", f"x[k+1] = y[k] - {step} grad(y[k])", "the gradient step from the look-ahead point")
    yield Axiom("first-look-ahead", "y[0] = x[0]", "the first step has no momentum")
    yield Axiom("look-ahead", f"y[k+1] = x[k+1] + {beta} (x[k+1] - x[k])", "the look-ahead point")
    yield Axiom("look-ahead-gradient", "gy[k] = grad(y[k])", "the gradient at the look-ahead point")
    yield Axiom("momentum", f"beta[k] = {setup.formula('beta')}", "the fraction of the last move")
    yield from _of_move(step)
    yield values(setup, "step")


def _of_move(step: str) -> Iterator[Axiom]:
    yield Axiom("step-length", f"alpha[k] = {step}", "the step length")
    yield Axiom("direction", f"d[k] = (x[k+1] - x[k])/{step}", "the move, over the step length")
