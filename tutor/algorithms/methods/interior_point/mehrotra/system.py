"""The Newton system of the perturbed KKT conditions: factored once, solved for several right-hand sides.

    P dx + Aᵀdv + Gᵀdλ = −r_dual        A dx = −r_eq        G dx + ds = −r_ineq        λ∘ds + s∘dλ = change

ds is eliminated, and so are the dλ of the bounds, which only add to the diagonal. What is left is factored with a tiny
shift, which keeps it regular under free variables and degenerate rows. Refinement takes the shift's error out again.
"""

from collections.abc import Callable

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.program import Point, Program
from tutor.numerics.factorisation import SHIFT, factoriser
from tutor.numerics.matrices import entries
from tutor.numerics.tolerances import EPS
from tutor.trace import Vector

REFINEMENTS = 4


class NewtonSystem:
    def __init__(self, qp: Program) -> None:
        self.qp = qp
        self.bounds, self.general = np.flatnonzero(qp.is_bound), np.flatnonzero(~qp.is_bound)
        _, self.bounded, self.signs = entries(qp.J[self.bounds])
        self._factorise = factoriser(qp.P, qp.J[self.general], qp.p)
        self._curvatures, self._columns = abs(qp.P), qp.sizes.T

    def at(self, z: Point) -> Callable[[Vector], Point]:
        """The direction that removes the residuals and changes each product sᵢλᵢ by a given amount, to first order."""
        qp, p = self.qp, self.qp.p
        dual, primal = qp.residuals(z)
        # Near a degenerate solution, chasing the rounding in the residuals would throw the multipliers about.
        if z.mu < 1e-4:
            size = abs(z.x)
            dual = dual * (abs(dual) > EPS * (self._curvatures @ size + abs(qp.q) + self._columns @ abs(z.y)))
            primal = primal * (abs(primal) > EPS * (qp.sizes @ size + abs(qp.rhs)))
        solve = self.factor(np.concatenate([np.zeros(p), z.s / z.lam]))

        def direction(change: Vector) -> Point:
            bottom = -primal
            bottom[p:] -= change / z.lam
            dx, dy = solve(-dual, bottom)
            return Point(dx, dy[:p], (change - z.s * dy[p:]) / z.lam, dy[p:])

        return direction

    def factor(self, softness: Vector, ridge: float = 0.0) -> Callable[[Vector, Vector], tuple[Vector, Vector]]:
        """Solves (P + ridge I) dx + Jᵀdy = top and J dx − softness∘dy = bottom."""
        qp, n = self.qp, self.qp.n
        weights = 1 / (softness[self.bounds] + SHIFT**2)
        signed = weights * self.signs
        diagonal = np.bincount(self.bounded, signed * self.signs, n) + (ridge + SHIFT)
        reduced, is_stable = self._factorise(diagonal, softness[self.general] + SHIFT)
        spread = diagonal.max()  # the scaled data are near 1, so this bounds the digits that a solve can lose

        def once(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
            of_bounds, dy = bottom[self.bounds], np.empty(len(bottom))
            dx, dy[self.general] = reduced(top + np.bincount(self.bounded, signed * of_bounds, n), bottom[self.general])
            dy[self.bounds] = signed * dx[self.bounded] - weights * of_bounds
            return dx, dy

        def refined(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
            dx, dy = best = once(top, bottom)
            if is_stable and spread < 1e4:
                return best
            size = max(abs(dx).max(), abs(dy).max(initial=0))
            error, enough = np.inf, 1e-11 * size + 1e-14 if is_stable else 1e-14 * size
            for _ in range(REFINEMENTS):
                left = top - qp.P @ dx - ridge * dx - qp.Jt @ dy, bottom - qp.J @ dx + softness * dy
                before, error = error, max(abs(left[0]).max(), abs(left[1] / (1 + softness)).max(initial=0))
                if error < before:
                    best = dx, dy
                if not error < before / 2 or (error <= enough and (is_stable or before < np.inf)):
                    break
                more = once(*left)
                dx, dy = dx + more[0], dy + more[1]
            return best

        return refined
