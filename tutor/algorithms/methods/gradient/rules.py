"""The update rules of the gradient methods, for proofs to cite."""

from collections.abc import Iterator, Mapping

from tutor.language.axiom import Axiom


def of_gradient_descent(settings: Mapping[str, str]) -> Iterator[Axiom]:
    step = settings["step"].lower()
    length = "alpha[k]" if step in ("armijo", "exact") else f"({settings['step']})"
    yield Axiom("update", f"x[k+1] = x[k] - {length} g[k]", "the gradient step")
    if step == "exact":
        best = "no step is better than the exact one"
        yield Axiom("exact-search", "f[k+1] <= f(x[k] - t g[k])", best, numbers=("t",), assume=("t >= 0",))
        yield Axiom("orthogonal-gradients", "dot(g[k+1], g[k]) = 0", "an exact search ends where the slope is 0")
        yield Axiom("orthogonal-move", "dot(g[k+1], x[k+1] - x[k]) = 0", "the new gradient is orthogonal to the move")
    elif step != "armijo":
        yield Axiom("step-length", f"alpha[k] = {length}", "the step length")
