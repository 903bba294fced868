"""What kind of point a KKT point is. It is called a minimum only where a sufficient condition was checked."""

from tutor.certificates.optimality.constrained.higher_order import descent, is_strict_minimum
from tutor.certificates.optimality.constrained.kkt_point import KktPoint
from tutor.certificates.optimality.constrained.second_order import CriticalCone, is_definite_on_equalities, way_down
from tutor.certificates.optimality.finding import Finding
from tutor.language import show_value
from tutor.problems.problem import Problem


def classify(
    problem: Problem, cone: CriticalCone, point: KktPoint | None, tol: float, holds: str, is_bounded: bool
) -> Finding:
    """`holds` says that the conditions hold. `is_bounded` says that the method's own lower bound has met f."""
    best, improves = _words(problem)
    if problem.is_qp and problem.objective.is_convex:
        return Finding(True, holds)
    is_convex = problem.facts.convexity.is_certain
    if not is_convex and (saddle := falls_by_curvature(problem, cone, tol)):
        return saddle
    is_strict = is_strict_minimum(problem, point, cone) if point else cone.curves_upwards
    if point and not (is_strict or problem.is_qp) and (found := descent(problem, point, cone, tol)):
        way = f"along a feasible curve that starts in the direction {show_value(found.way, 3)}"
        if found.is_seen:
            return Finding(
                False, f"The KKT residuals are small, but this is no local {best}: f {improves} {way}.", True
            )
        return Finding(False, f"The KKT residuals are small, but f levels off {way}: it may attain no {best}.", True)
    if is_convex:
        return Finding(True, holds)
    if is_bounded:
        return Finding(True, f"{holds} The method's bound has closed the gap, so this is the global {best}.")
    if reason := _why_global(problem, cone):
        return Finding(True, f"{holds} {reason}, so this is the global {best}.")
    doubt = "is not convex as it is written" if problem.facts.convexity.fault else "is not known to be convex"
    if is_strict:
        kind = (
            f"The second-order sufficient condition holds too. The problem {doubt}, so this may be only a local {best}."
        )
    else:
        kind = f"The problem {doubt}, and the curvature does not show that this KKT point is a local {best}."
    return Finding(True, f"{holds} {kind}")


def falls_by_curvature(problem: Problem, cone: CriticalCone, tol: float) -> Finding | None:
    if cone.model.curvature[1] or (d := way_down(cone, tol)) is None:
        return None
    best, improves = _words(problem)
    said = f"The KKT residuals are small, but this is no local {best}: f {improves} along {show_value(d, 3)}"
    return Finding(False, f"{said}, by its curvature.", stationary=True)


def _why_global(problem: Problem, cone: CriticalCone) -> str:
    if problem.is_qp and is_definite_on_equalities(cone.model):
        sign = "negative" if problem.maximize else "positive"
        return f"The Hessian is {sign} definite on the null space of the equalities"
    is_quadratic = all(f.quadratic for f in (problem.objective, *problem.constraints.curved.values()))
    if is_quadratic and cone.model.curvature[1]:
        return f"With these multipliers the Lagrangian is {'concave' if problem.maximize else 'convex'}"
    return ""


def _words(problem: Problem) -> tuple[str, str]:
    return ("maximum", "increases") if problem.maximize else ("minimum", "decreases")
