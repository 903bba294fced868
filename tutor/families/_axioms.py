"""The inequalities that define the classes of functions."""

from tutor.language.axiom import Axiom

_PAIR = ("x", "y")
_TANGENT = "f(x) + dot(grad(x), y - x)"

SMOOTH_CONVEX = (
    Axiom("minimum", "f(x) >= pstar", "p* is the least value", ("x",)),
    Axiom("convexity", f"f(y) >= {_TANGENT}", "f lies above its tangent", _PAIR),
    Axiom("lower-bound", f"f(y) >= {_TANGENT} + (m/2) norm(y - x)^2", "the lower parabola", _PAIR),
    Axiom("upper-bound", f"f(y) <= {_TANGENT} + (M/2) norm(y - x)^2", "the upper parabola", _PAIR),
    Axiom("cocoercivity", f"f(y) >= {_TANGENT} + norm(grad(y) - grad(x))^2/(2M)", "co-coercivity", _PAIR),
    Axiom(
        "interpolation",
        f"f(y) >= {_TANGENT} + (m/2) norm(y - x)^2 + norm(grad(y) - grad(x) - m (y - x))^2/(2(M - m))",
        "the interpolation inequality",
        _PAIR,
        assume=("m < M",),
    ),
    Axiom(
        "equal-curvatures",
        "grad(x) = M (x - xstar) and f(x) = pstar + (M/2) norm(x - xstar)^2",
        "with m = M, f is a round bowl",
        ("x",),
        assume=("m = M",),
    ),
)
