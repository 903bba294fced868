"""What --details shows for the methods that work on a polyhedron as it was typed."""

from tutor.algorithms.parts.convex_program import Program
from tutor.language import show_value
from tutor.problems import Problem
from tutor.problems.standard_form import needs_linear_program, standard_form
from tutor.trace import Matrix


def solved_form(problem: Problem, split: tuple[Matrix, Matrix] | None = None) -> dict[str, str]:
    """The constraints with the signs that the multipliers refer to, an LP's standard form, and the Hessian's split."""
    details = Program(problem).details()
    if needs_linear_program(problem) is None:
        details["The same LP in standard form, which this method does not need"] = standard_form(problem).text()
    if split and split[1].any():
        details["The Hessian is P − N"] = f"P = {show_value(split[0], 4)}\nN = {show_value(split[1], 4)}"
    return details
