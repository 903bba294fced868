"""The one policy for telling a number from zero.

A tolerance is a share of the terms that a quantity was made from: write `abs(a - b) <= NEGLIGIBLE * (abs(a) + abs(b))`,
never `abs(a - b) <= 1e-12`. Choose the name by how the quantity was computed. The user's `--tol` is not among these,
and neither is a method's own parameter, such as a share of the way to the boundary.
"""

import sys
from typing import Any

# The spacing of floats at 1: the error of one operation.
EPS = sys.float_info.epsilon
# The error of a formula with a few operations.
ROUNDING = 8 * EPS
# The error of a long sum, such as an entry of Ax.
SUM_ERROR = 1e-14
# The error left by a stable factorisation, or by a projection that is made twice.
FACTOR_ERROR = 1e-13
# Below this, a slack, a weight or a singular value is zero. It leaves room for several solves in a row.
NEGLIGIBLE = 1e-12
# Above this, a sign can be trusted. It is a hundred times NEGLIGIBLE, so that no number is both zero and clear.
CLEAR = 1e-10
# Two numbers that were reached by different routes, or typed to ten digits, are the same if they agree this well.
AGREEMENT = 1e-9
# About √EPS. Near a minimum, a change of x this small no longer shows in f.
HALF_DIGITS = 1e-8
# The accuracy of an iterative solver's answer, and of data that are printed with six digits.
SIX_DIGITS = 1e-6
# Enough for a guess that is checked afterwards, or for what the eye can tell apart.
ROUGH = 1e-4

# The same ideas for the 100-digit numbers that confirm a counterexample.
PRECISE_EPS = 1e-100
PRECISE_NEGLIGIBLE = 1e-90
PRECISE_CLEAR = 1e-60
PRECISE_HALF_DIGITS = 1e-45

# Not shares: the least number that is safe to divide by, and the least that is still so when squared.
TINY = 1e-300
ROOT_OF_TINY = 1e-140


def epsilon_of(x: Any) -> float:
    """The error of one operation on the numbers of the array x."""
    return PRECISE_EPS if x.dtype == object else EPS
