"""Is x a minimiser of a function that was built around a known one? Its value tells."""

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.language import show_number
from tutor.numerics.tolerances import epsilon_of
from tutor.problems.planted import Planted
from tutor.trace import Vector


def assess(f: Planted, x: Vector, tolerance: Tolerance) -> Finding:
    """Near a smooth minimum the error in f is the square of the error in x."""
    error, first = f.composite(x) - f.pstar, f.composite(tolerance.start) - f.pstar
    said = f"p* is known for this problem, and f − p* = {show_number(max(error, 0), 3)}"
    rounding = 8 * epsilon_of(x) * abs(f.pstar)
    if error <= tolerance.value ** (1 + f.base.smooth) * first + rounding:
        return Finding(True, f"{said}, so this is a global minimum to within that error.")
    return Finding(False, f"{said}.") if tolerance.exhausted else NOT_YET
