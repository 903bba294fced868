"""Newton's method: free (chapter 4), along Ax = b, and from a point that misses Ax = b (chapter 6).

The penalty and barrier methods solve their subproblems with these same generators. None of them ends by itself:
whoever runs one watches its steps, and stops it.
"""

from dataclasses import field
from typing import ClassVar, Self

from tutor.algorithms.parts.line_search import LineSearch
from tutor.algorithms.parts.ray import Ray
from tutor.algorithms.parts.residual_search import ResidualSearch, kkt_residual
from tutor.algorithms.parts.tangent_ray import TangentRay
from tutor.numerics.definite import solve
from tutor.numerics.kkt import solve_kkt
from tutor.problems import Function
from tutor.trace import Iterate, Matrix, Move, Step, Steps, Vector


class Direction(Step):
    """The Newton step and the decrement λ. `lowest` is the least eigenvalue of a Hessian that is not definite."""

    choice: ClassVar[str | None] = "d"

    d: Vector
    decrement: float
    modified: bool = False
    lowest: float | None = None

    @classmethod
    def along(cls, d: Vector, g: Vector, modified: bool = False, lowest: float | None = None) -> Self:
        """A step that stands in for the box's own, where the gradient is g."""
        return cls(d, abs(g.dot(d)) ** 0.5, modified, lowest)


class NewtonPoint(Iterate):
    """`multiplier` is that of Ax = b. The Newton step d has the `decrement` √(dᵀ∇²f d) and the length `stride`.

    If the Hessian is `singular` along Ax = b, the model may have no minimum, and d is then only a way down.
    """

    choice: ClassVar[str | None] = "d"

    g: Vector = field()
    multiplier: Vector
    d: Vector
    decrement: float
    stride: float | None = None
    singular: bool = False


class DualStep(Step):
    dv: Vector


class NewtonMove(Move):
    """Along the Newton step of f itself, and not that of a phase I."""


def newton(f: Function, x: Vector, line_search: LineSearch) -> Steps[None]:
    while True:  # until x is close enough
        g = f.gradient(x)
        yield Iterate(x, f(x), g)
        H = f.hessian(x)
        d = solve(H, -g)
        decrement = abs(g.dot(d)) ** 0.5
        d = yield Direction(d, decrement)
        alpha = yield from line_search(Ray(f, x, d, g))
        alpha = yield Move(d, alpha)
        x = x + alpha * d


def newton_feasible(f: Function, A: Matrix, b: Vector, x: Vector, line_search: LineSearch) -> Steps[None]:
    while True:  # until x is close enough
        g, H = f.gradient(x), f.hessian(x)
        d, w = solve_kkt(H, A, -g, b - A @ x)  # b − Ax is 0
        decrement = abs(d.dot(H @ d)) ** 0.5
        d = yield NewtonPoint(x, f(x), g, w, d, decrement)
        ray = TangentRay(f, x, d, g + A.T @ w)  # as Ad = 0
        alpha = yield from line_search(ray)
        alpha = yield NewtonMove(d, alpha)
        x = x + alpha * d


def newton_infeasible(f: Function, A: Matrix, b: Vector, x: Vector, v: Vector, search: ResidualSearch) -> Steps[None]:
    while True:  # until x is close enough
        g, H = f.gradient(x), f.hessian(x)
        r_dual, r_primal = g + A.T @ v, A @ x - b
        d, dv = solve_kkt(H, A, -r_dual, -r_primal)
        decrement = abs(d.dot(H @ d)) ** 0.5
        d = yield NewtonPoint(x, f(x), g, v, d, decrement)
        yield DualStep(dv)
        norm_r = kkt_residual(f, A, b, x, v, d, dv)
        alpha = yield from search(norm_r)
        alpha = yield NewtonMove(d, alpha)
        x, v = x + alpha * d, v + alpha * dv
