"""The inequalities that define the classes of functions. The plainest come first."""

from tutor.language.axiom import Axiom

_POINT, _PAIR = ("x",), ("x", "y")
_TANGENT = "f(x) + dot(grad(x), y - x)"


def _jensen(f: str, name: str = "jensen") -> Axiom:
    statement = f"{f}(t x + (1 - t) y) <= t {f}(x) + (1 - t) {f}(y)"
    return Axiom(name, statement, f"{f} lies below its chords", _PAIR, ("t",), ("0 <= t", "t <= 1"))


def _lipschitz_gradient(grad: str) -> Axiom:
    statement = f"norm({grad}(y) - {grad}(x))^2 <= M^2 norm(y - x)^2"
    return Axiom("lipschitz-gradient", statement, "the gradient is M-Lipschitz", _PAIR)


def _between_parabolas(f: str, grad: str) -> tuple[Axiom, ...]:
    """Of a function whose curvature lies between m ≥ 0 and M."""
    tangent, change = f"{f}(x) + dot({grad}(x), y - x)", f"{grad}(y) - {grad}(x)"
    lower = f"{f}(y) >= {tangent} + (m/2) norm(y - x)^2"
    return (
        Axiom("convexity", f"{f}(y) >= {tangent}", f"{f} lies above its tangent", _PAIR),
        Axiom("lower-bound", lower, "the quadratic lower bound", _PAIR),
        Axiom("upper-bound", f"{f}(y) <= {tangent} + (M/2) norm(y - x)^2", "the quadratic upper bound", _PAIR),
        Axiom("cocoercivity", f"{f}(y) >= {tangent} + norm({change})^2/(2M)", "co-coercivity", _PAIR),
        Axiom(
            "interpolation",
            f"{lower} + norm({change} - m (y - x))^2/(2(M - m))",
            "the interpolation inequality",
            _PAIR,
            assume=("m < M",),
        ),
    )


_MINIMUM = Axiom("minimum", "f(x) >= pstar", "p* is the least value", _POINT)
_OPTIMAL_VALUE = Axiom("optimal-value", "f(xstar) = pstar", "x* is a minimiser")
_SUBGRADIENT = Axiom("convexity", f"f(y) >= {_TANGENT}", "the subgradient inequality", _PAIR)

# Of the objective of a convex problem, whatever its constraints are.
CONVEX_OBJECTIVE = (Axiom("convexity", f"f(y) >= {_TANGENT}", "f lies above its tangent", _PAIR), _jensen("f"))

SMOOTH_CONVEX = (
    _MINIMUM,
    *_between_parabolas("f", "grad"),
    Axiom(
        "equal-curvatures",
        "grad(x) = M (x - xstar) and f(x) = pstar + (M/2) norm(x - xstar)^2",
        "with m = M, f is a quadratic with the Hessian M I",
        _POINT,
        assume=("m = M",),
    ),
    _lipschitz_gradient("grad"),
    _jensen("f"),
    Axiom(
        "hessian-bounds",
        "m norm(u)^2 <= dot(u, hess(x) u) and dot(u, hess(x) u) <= M norm(u)^2",
        "the eigenvalues of the Hessian lie between m and M",
        ("x", "u"),
    ),
)

QUADRATIC = (
    *SMOOTH_CONVEX,
    Axiom("quadratic-gradient", "grad(x) = P (x - xstar)", "the gradient of a quadratic", _POINT),
    Axiom("quadratic-value", "f(x) = pstar + dot(x - xstar, P (x - xstar))/2", "a quadratic about x*", _POINT),
    Axiom(
        "eigenvalues",
        "m norm(x)^2 <= dot(x, P x) and dot(x, P x) <= M norm(x)^2",
        "the eigenvalues of P lie between m and M",
        _POINT,
    ),
    Axiom("symmetry", "dot(x, P y) = dot(y, P x)", "P is symmetric", _PAIR),
)

SMOOTH_NONCONVEX = (
    _MINIMUM,
    Axiom("upper-bound", f"f(y) <= {_TANGENT} + (M/2) norm(y - x)^2", "the quadratic upper bound", _PAIR),
    Axiom("lower-bound", f"f(y) >= {_TANGENT} - (M/2) norm(y - x)^2", "the quadratic lower bound", _PAIR),
    Axiom("room-below", "f(x) - norm(grad(x))^2/(2M) >= pstar", "a step of 1/M cannot lead below p*", _POINT),
    Axiom(
        "interpolation",
        f"f(y) >= {_TANGENT} - (M/2) norm(y - x)^2 + norm(grad(y) - grad(x) + M (y - x))^2/(4M)",
        "the interpolation inequality",
        _PAIR,
    ),
    _lipschitz_gradient("grad"),
)

NONSMOOTH = (_MINIMUM, _SUBGRADIENT, _OPTIMAL_VALUE, _jensen("f"))

_BOUNDED_SLOPES = (
    Axiom("bounded-subgradient", "norm(grad(x))^2 <= G^2", "no subgradient is longer than G", _POINT),
    Axiom("lipschitz", "f(y) <= f(x) + G norm(y - x)", "f is G-Lipschitz", _PAIR),
)
LIPSCHITZ_CONVEX = (*NONSMOOTH, *_BOUNDED_SLOPES)

COMPOSITE = (
    _MINIMUM,
    Axiom("split", "f(x) = smooth(x) + nonsmooth(x)", "f is the sum of its two parts", _POINT),
    _OPTIMAL_VALUE,
    Axiom(
        "prox-inequality",
        "nonsmooth(u) >= nonsmooth(proximal(v, t)) + dot(v - proximal(v, t), u - proximal(v, t))/t",
        "(v − p)/t is a subgradient at the proximal point p",
        ("v", "u"),
        ("t",),
        ("t > 0",),
    ),
    Axiom(
        "optimality",
        "nonsmooth(u) >= nonsmooth(xstar) - dot(smoothgrad(xstar), u - xstar)",
        "at x*, minus the smooth part's gradient is a subgradient of the other part",
        ("u",),
    ),
    *_between_parabolas("smooth", "smoothgrad"),
    Axiom(
        "equal-curvatures",
        "smoothgrad(x) = smoothgrad(xstar) + M (x - xstar) and "
        "smooth(x) = smooth(xstar) + dot(smoothgrad(xstar), x - xstar) + (M/2) norm(x - xstar)^2",
        "with m = M, the smooth part is a quadratic with the Hessian M I",
        _POINT,
        assume=("m = M",),
    ),
    Axiom(
        "fixed-point",
        "proximal(xstar - t smoothgrad(xstar), t) = xstar",
        "x* is a fixed point of the proximal gradient step",
        numbers=("t",),
        assume=("t > 0",),
    ),
    Axiom(
        "nonexpansive",
        "norm(proximal(v, t) - proximal(u, t))^2 <= norm(v - u)^2",
        "a proximal map is nonexpansive",
        ("v", "u"),
        ("t",),
        ("t > 0",),
    ),
    _lipschitz_gradient("smoothgrad"),
    _jensen("f"),
    _jensen("smooth", "jensen-smooth"),
    _jensen("nonsmooth", "jensen-nonsmooth"),
)
# A lasso's m is 0 and its M is not.
LASSO = tuple(axiom for axiom in COMPOSITE if axiom.name != "equal-curvatures")
SMOOTH_GRADIENT = Axiom("smooth-gradient", "grad(x) = smoothgrad(x)", "grad is the smooth part's gradient", _POINT)

# The points of a set are those of the form project(u).
ON_A_SET = (
    Axiom(
        "projection-inequality",
        "dot(v - project(v), project(u) - project(v)) <= 0",
        "the optimality condition of a projection",
        ("v", "u"),
    ),
    Axiom(
        "projection-comes-closer",
        "norm(project(v) - xstar)^2 <= norm(v - xstar)^2",
        "a projection leads no further from x*",
        ("v",),
    ),
    Axiom("feasible-minimiser", "project(xstar) = xstar", "x* lies in the set"),
    Axiom("feasible-projection", "project(project(v)) = project(v)", "a projection lies in the set", ("v",)),
    Axiom(
        "convex-set",
        "project(t x + (1 - t) y) = t x + (1 - t) y",
        "the set is convex",
        _PAIR,
        ("t",),
        ("0 <= t", "t <= 1", "project(x) = x", "project(y) = y"),
    ),
)
ON_A_COMPACT_SET = (
    *ON_A_SET,
    Axiom(
        "vertex-inequality",
        "dot(d, vertex(d)) <= dot(d, project(u))",
        "the vertex minimises the inner product with d",
        ("d", "u"),
    ),
    Axiom(
        "vertex-below-minimiser",
        "dot(d, vertex(d)) <= dot(d, xstar)",
        "the vertex has no larger inner product with d than x*",
        ("d",),
    ),
    Axiom("feasible-vertex", "project(vertex(d)) = vertex(d)", "a vertex lies in the set", ("d",)),
    Axiom("diameter", "norm(project(v) - project(u))^2 <= D^2", "the diameter of the set is at most D", ("v", "u")),
)
INDICATOR = (
    Axiom("indicator", "nonsmooth(project(v)) = 0", "the nonsmooth part is 0 on the set", ("v",)),
    Axiom("projection", "project(v) = proximal(v, t)", "the proximal map projects", ("v",), ("t",), ("t > 0",)),
)
# Outside the set, f may be lower than p*.
LIPSCHITZ_ON_A_SET = (
    Axiom("minimum", "f(project(x)) >= pstar", "p* is the least value on the set", _POINT),
    *NONSMOOTH[1:],
    *_BOUNDED_SLOPES,
    Axiom(
        "nonexpansive",
        "norm(project(v) - project(u))^2 <= norm(v - u)^2",
        "a projection is nonexpansive",
        ("v", "u"),
    ),
)
