"""What a method tells the rest of the program about itself."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tutor.algorithms.rule_setup import Setup
from tutor.language.axiom import Axiom
from tutor.numerics.tolerances import FACTOR_ERROR, HALF_DIGITS
from tutor.problems import Problem
from tutor.problems.limits import too_large_for_dense, too_large_for_jacobian
from tutor.trace import Iterate, Move, Step, Steps

# Each parameter's value, and `tol`.
Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Parameter:
    """Something that --set can change.

    `default` is one of `words` or a formula; `fallback` stands in when the default needs an m or M that is unknown.
    `condition` is a statement that a number must satisfy; with none, only `words` are allowed. A `schedule` may use
    k, and reaches the method as a function of k. A `vector` is a number or a list of numbers. A set of
    `whole_numbers` reaches the method as a text such as "3,5", and is no name in claims.
    """

    name: str
    default: str
    condition: str | None = None
    words: tuple[str, ...] = ()
    fallback: str | None = None
    schedule: bool = False
    aliases: tuple[str, ...] = ()
    vector: bool = False
    whole_numbers: bool = False


class Recorded(NamedTuple):
    """A sequence that no step holds. `at(k, reach)` gives its value or None, once `reach` has run the method so far.

    One that `is_late` belongs to the move from an iterate.
    """

    at: Callable[[int, Callable[[int], bool]], Any]
    is_late: bool = False


@dataclass(frozen=True)
class Launch:
    """A method, set up on one problem.

    `constants` and `sequences` are further names for claims. `notes` tell the user what the set-up did. `ready` is
    the method's own stopping rule: the optimality test is not tried on an iterate that fails it. `details` gives
    titled texts that are shown on request, such as the standard form.
    """

    steps: Steps[Any]
    constants: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    ready: Callable[[Iterate], bool] | None = None
    details: Callable[[], Mapping[str, str]] = dict
    sequences: Mapping[str, Recorded] = field(default_factory=dict)


@dataclass(frozen=True)
class Algorithm:
    """A method's entry in the catalogue.

    `misfit` says why a problem cannot be given to it. The fields of the outer `step_types` are the sequences that
    claims may index, and `derived` adds some that are computed from an iteration's row. `noise` is the relative
    accuracy of what it yields. `precise` means that it also runs on long numbers and on balls; `first_order`
    that it may be tried on unknown vectors, which gives its worst case if it is linear. At a `steerable` step
    it goes on with the value that its `yield` is answered with. A `matrix_free` method forms no dense n × n matrix, so
    it takes problems of any size. One that `may_rest` has state that its steps do not show, such as the coordinate
    whose turn it is, so that equal iterations in a row do not prove it stuck. `axioms` gives the update rules
    that proofs take as given, and `missing_rules` says why some are missing. `oracles` are
    those that it asks for among prox, project, vertex and D. One that `divides` by something that vanishes at a
    minimiser has further rules in a proof that does not let the run go on there.
    """

    name: str
    launch: Callable[[Problem, Settings], Launch]
    misfit: Callable[[Problem], str | None]
    parameters: tuple[Parameter, ...] = ()
    step_types: tuple[type[Step], ...] = (Iterate, Move)
    derived: Mapping[str, Callable[[Mapping[str, Any], Problem], Any]] = field(default_factory=dict)
    tol: float = HALF_DIGITS
    max_iter: int = 200
    noise: float = FACTOR_ERROR
    precise: bool = False
    first_order: bool = False
    steerable: tuple[type[Step], ...] = ()
    matrix_free: bool = False
    may_rest: bool = False
    axioms: Callable[[Setup], Iterable[Axiom]] = lambda setup: ()
    missing_rules: Callable[[Setup], str] = lambda setup: ""
    divides: bool = False
    oracles: tuple[str, ...] = ()

    def refusal(self, problem: Problem) -> str | None:
        """Why the problem cannot be given to this method. The cheap reasons come first."""
        if problem.integer:
            return f"it would ignore that {problem.variables[problem.integer[0]]} must be a whole number"
        if problem.objective.is_split and not set(self.oracles) - {"D"}:
            return "it would ignore the nonsmooth part or the set, which a method meets through prox, project or vertex"
        system = problem.objective.stated_residuals
        too_large = too_large_for_dense(problem.n, len(problem.constraints))
        too_large = too_large or too_large_for_jacobian(system.size if system else 0, problem.n)
        return too_large if too_large and not self.matrix_free else self.misfit(problem)


def needs_no_constraints(problem: Problem) -> str | None:
    return f"it would ignore the constraint {problem.constraints.labels[0]}" if problem.constraints else None
