"""Whether a question's goal follows: by multipliers and squares where it is linear, and otherwise by z3."""

from dataclasses import replace
from enum import IntEnum, auto
from itertools import islice

from tutor.claims.exact.certificate import is_in_ideal
from tutor.claims.exact.multipliers import Multipliers
from tutor.claims.exact.question import Question
from tutor.claims.exact.ratios import Ratio
from tutor.claims.exact.small_steps import by_products, in_one_small_step, rests
from tutor.claims.exact.translation import Fact
from tutor.language.real_closed import WORK

# How many denominators of multipliers may be followed to where they vanish, one within another.
MOST_POLES = 2
FEW_PRODUCTS, MOST_PRODUCTS = 10, 21
_BY_Z3 = "a decision procedure for polynomials"


class Effort(IntEnum):
    PLAIN = auto()  # the small steps that an exercise allows
    LINEAR = auto()  # multipliers and squares; z3 only settles their signs
    FULL = auto()


def decide(question: Question, effort: Effort, poles: int = MOST_POLES) -> bool:
    if effort is Effort.PLAIN:
        return in_one_small_step(question)
    question = question.solved(products=False)
    if question.signs.evident(*question.goal):
        return True
    if _by_nearby_facts(question):
        question.context.used.add(_BY_Z3)
        return True
    products = question.products
    # z3 is the quicker with norms, and at a contradiction. Its "no" is final only where there are no vectors.
    if effort is Effort.FULL and (not products or question.lengths or question.goal.value.is_constant):
        answer = _by_z3(question, WORK // (4 if products else 2))
        if answer or (answer is False and not products):
            return answer
    asked = question.goal.value.variables()
    compares_norms = asked & question.lengths.keys() and not asked & products
    forms = [question.squared(), None if compares_norms else question]
    if any(_by_multipliers(form, effort, poles) for form in forms if form):
        return True
    if effort is Effort.LINEAR:
        return False
    return _with_vectors(question) if products else _by_products(question)


def _by_nearby_facts(question: Question) -> bool:
    """As a sign that follows from bounds, perhaps after a multiple of the one cited fact is taken away."""
    signs, products = question.signs, question.products
    goals = [question.goal, *(rests(question, question.cited[0]) if len(question.cited) == 1 else ())]
    return any(signs.evident(*goal) or (not goal.value.variables() & products and signs.holds(*goal)) for goal in goals)


def _by_multipliers(question: Question, effort: Effort, poles: int) -> bool:
    value, sign = question.goal
    if sign == "!=":
        return any(_by_multipliers(replace(question, goal=Fact(v, ">")), effort, poles) for v in (value, -value))
    multipliers = Multipliers(question)
    # The sign of a parameter seldom rests on the vectors.
    is_of_parameters = not value.is_constant and value.variables().isdisjoint(multipliers.linear)
    if effort is Effort.LINEAR and is_of_parameters:
        return False
    if found := multipliers.certificate():
        field, context = question.field, question.context
        vanishing = [Fact(Ratio(pole), "=") for pole in found.poles]
        cases = (decide(question.given(case), effort, poles - 1) for case in vanishing)
        if not found.unmet and (poles or not vanishing) and all(cases):
            context.used.update(["completing squares"] * found.has_squares)
            return True
        if poles == MOST_POLES and len(wanted := [*found.unmet, *((v, "!=") for v, _ in vanishing)]) <= 4:
            context.wanted.append([Fact(field.expression(v), s) for v, s in wanted if v.size < 30])
    # An equation may also follow from inequalities that bound it on both sides.
    has_bounds = sign == "=" and any(fact.sign[0] == ">" for fact in (*question.silent, *question.cited))
    sides = (replace(question, goal=Fact(v, ">=")) for v in (value, -value))
    return has_bounds and all(_by_multipliers(side, effort, min(poles, MOST_POLES - 1)) for side in sides)


def _by_z3(question: Question, work: int) -> bool | None:
    question = question.solved()
    if answer := question.signs.decides(*question.goal, work):
        question.context.used.add(_BY_Z3)
    return answer


def _with_vectors(question: Question) -> bool:
    """Multipliers leave little to find in a question that is linear in many inner products."""
    products, facts = question.products, (*question.silent, *question.cited)
    is_linear = not question.lengths and all(map(question.is_linear, (question.goal, *facts)))
    if not question.lengths and _by_z3(question, WORK // (16 if is_linear else 4)):
        return True
    # No multiplier need exist where a fact such as ‖u − v‖² ≤ 0 can only just be met.
    flat = (question.squared() or question).in_one_dimension() if len(products) <= FEW_PRODUCTS else iter(())
    if any(_by_z3(case, WORK // 16) for case in islice(flat, 3)):
        question.context.used.add("completing squares")
        return True
    minors = list(question.gram_minors()) if len(products) <= (3 if is_linear else MOST_PRODUCTS) else []
    if minors and _by_z3(question.given(*minors), WORK // 4):
        question.context.used.add("Cauchy–Schwarz")
        return True
    return False


def _by_products(question: Question) -> bool:
    """For polynomials of a high degree, on which z3 gives up."""
    question = question.solved()
    p, sign, among = question.signs.constraint(*question.goal)
    if sign == "=":
        found = is_in_ideal(p, [c.polynomial for c in question.signs.connected(among) if c.sign == "="])
    else:
        found = sign != "!=" and by_products(question, p, sign == ">")
    question.context.used.update(["a combination of the hypotheses"] * found)
    return found
