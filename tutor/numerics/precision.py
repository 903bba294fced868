"""The 100-digit numbers that tell rounding from a real violation."""

import mpmath

DIGITS = 100
# A context of our own: mpmath's global precision belongs to sympy and to the user.
mp = mpmath.mp.clone()
mp.dps = DIGITS
