"""What the reference solvers say of a problem. Each fact is worked out when first asked for, and None if unknown."""

from functools import cached_property, partial

import numpy as np

from tutor.numerics.spectrum import largest_eigenvalue
from tutor.problems import Problem
from tutor.trace import Vector


def solution_of(problem: Problem) -> "Solution":
    """It is kept on the problem, so that it is solved once and forgotten with it."""
    return vars(problem).setdefault("_solution", Solution(problem))


class Solution:
    # Whether x* and p* have been made true to the digits of a problem in long numbers.
    is_refined = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def xstar(self) -> Vector | None:
        """A minimiser from a reference solver; a local one if the problem is not convex."""
        if "xstar" in self.problem.stated:
            return self.problem.stated["xstar"]
        from tutor.certificates.reference import solve

        with np.errstate(all="ignore"):
            return solve(self.problem)

    @cached_property
    def pstar(self) -> float | None:
        if "pstar" in self.problem.stated:
            return self.problem.stated["pstar"]
        return None if self.xstar is None else self.problem.objective(self.xstar)

    @cached_property
    def M0(self) -> float:
        """A stand-in for an unknown M: the largest curvature between the start and the solution."""
        x0 = self.problem.x0.astype(float)
        end = x0 if self.xstar is None else self.xstar
        with np.errstate(all="ignore"):
            # A norm's curvature is unbounded beside its kink, where the solution often lies.
            f = self.problem.objective
            if len(x0) > 500:
                return max(largest_eigenvalue(partial(f.hessian_product, x), len(x)) for x in (x0, end)) or 1.0
            hessians = [f.hessian(x) for x in np.linspace(x0, end, 9, endpoint=f.smooth)]
        return max((float(np.linalg.norm(H, 2)) for H in hessians if np.isfinite(H).all()), default=0.0) or 1.0
