"""A method with momentum, x[k+2] = x[k+1] − α g[k+1] + β (x[k+1] − x[k]), on a quadratic.

The errors then obey e[k+2] = 2T e[k+1] − β e[k] with a symmetric T, and so ‖e[k+1]‖² − 2⟨e[k+1], T e[k]⟩ + β ‖e[k]‖²
shrinks by exactly β at each step. Where ‖T‖ ≤ √β, it is at least (‖e[k+1]‖ − √β ‖e[k]‖)².
"""

from __future__ import annotations

from tutor.language import Node, nodes, show
from tutor.language.nodes import conjuncts, signed_terms
from tutor.proofs.finding.algebra.constants import K_NAME, LARGE_M, SMALL_M
from tutor.proofs.finding.algebra.products import DISTANCE, ONE, TWO, ZERO, ahead, at, at_most, factors, has_k
from tutor.proofs.finding.draft import Draft, Goal
from tutor.proofs.finding.linear.display import square_of
from tutor.proofs.finding.linear.setting import listed
from tutor.proofs.finding.reductions.geometric import is_geometric, measure_and_bound
from tutor.proofs.finding.trying import add_checked

_LENGTH = DISTANCE.args[0]
_ERROR = _LENGTH.args[0]
_X, _G = _ERROR.args[0], Node("index", (nodes.name("g"), K_NAME))


def by_two_term_recurrence(draft: Draft, goal: Goal) -> str | None:
    sides = measure_and_bound(draft, goal)
    if not sides or sides[0] not in (_LENGTH, DISTANCE) or "quadratic-gradient" not in draft.scope.axioms:
        return None
    if not any(has_k(node) and not is_geometric(node) for node, _ in factors(sides[1])):
        return None
    if not (found := _recurrence(draft)) or not (bound := _bound(draft, *found)):
        return None
    return add_checked(draft, goal.statement, [bound])


def _recurrence(draft: Draft) -> tuple[Node, Node, str, str] | None:
    """α and β, by their letters if they have any, and the reasons for the first step and for the later ones."""
    rules = {name: source.statement for name, source in draft.scope.axioms.items() if not source.conditions}
    values = [(name, part) for name, rule in rules.items() for part in conjuncts(rule) if part.op == "="]
    values = [(name, part) for name, part in values if part.args[0].op == "name"]
    for name, rule in rules.items():
        terms = list(signed_terms(rule.args[1])) if rule.op == "=" and rule.args[0] == ahead(_X, 2) else []
        if [sign for sign, _ in terms] != [1, -1, 1] or terms[0][1] != ahead(_X):
            continue
        (_, step), (_, momentum) = terms[1:]
        if step.op == momentum.op == "mul" and (step.args[1], momentum.args[1]) == (ahead(_G), ahead(_X) - _X):
            start = Node("=", (at(_X, ONE), at(_X - step.args[0] * _G, ZERO)))
            first = next((name for name, rule in rules.items() if rule == start), None)
            letters = {part.args[1]: part.args[0] for _, part in values}
            alpha, beta = (letters.get(node.args[0], node.args[0]) for node in (step, momentum))
            settings = [name for name, _ in values]
            return (alpha, beta, listed([first, *settings]), listed([name, *settings])) if first else None
    return None


def _bound(draft: Draft, alpha: Node, beta: Node, by_first: str, by_later: str) -> str | None:
    root, slope, start = nodes.call("sqrt", beta), nodes.call("dot", _G, _ERROR), at(_LENGTH, ZERO)
    edges = at_most((ONE - root) ** TWO, alpha * SMALL_M), at_most(alpha * LARGE_M, (ONE + root) ** TWO)
    settings = listed(by_later.split("; ")[1:])
    if not (fit := add_checked(draft, Node("and", edges), [settings], "the settings suit the extreme eigenvalues")):
        return None
    between = at_most(square_of(_G) + SMALL_M * LARGE_M * DISTANCE, (SMALL_M + LARGE_M) * slope)
    lemmas = (at_most(SMALL_M * DISTANCE, slope), at_most(slope, LARGE_M * DISTANCE), between)
    if len(curvature := [label for lemma in lemmas if (label := draft.derive(Goal(lemma)))]) < len(lemmas):
        return None
    image = (ONE + beta) * _ERROR - alpha * _G
    cross = nodes.call("dot", ahead(_ERROR), image)
    formula = at(ahead(DISTANCE) - cross + beta * DISTANCE, nodes.name("j"))
    V, add = nodes.call(draft.abbreviate("VWE", "j", show(formula)), K_NAME), draft.add

    note = "this is 2T applied to the error, for a matrix T whose eigenvalues lie between −√β and √β"
    short = add(at_most(square_of(image), nodes.number(4) * beta * DISTANCE), listed([fit, *curvature]), note)
    short = add(at_most(nodes.call("norm", image), TWO * root * _LENGTH), short, "take square roots")
    short = add(at_most(cross, TWO * root * ahead(_LENGTH) * _LENGTH), f"Cauchy–Schwarz, {short}")
    below = add(at_most((ahead(_LENGTH) - root * _LENGTH) ** TWO, V), short, "complete the square")

    step = add(_equal(ahead(_X, 2), ahead(_X - alpha * _G) + beta * (ahead(_X) - _X)), by_later, "the later steps")
    swapped = _equal(nodes.call("dot", ahead(_G), _ERROR), nodes.call("dot", _G, ahead(_ERROR)))
    gradients = listed(f"quadratic-gradient at x = {show(x)}" for x in (_X, ahead(_X)))
    symmetry = add(swapped, gradients, "P is symmetric")
    shrinks = add(_equal(ahead(V), beta * V), listed([step, symmetry]), "put the step in, and multiply out")
    first = add(_equal(at(_X, ONE), at(_X - alpha * _G, ZERO)), by_first, "the first step")
    first = add(_equal(at(V, ZERO), beta * alpha * at(slope, ZERO)), first, "put it in, and multiply out")
    first = add(
        at_most(at(V, ZERO), beta * (ONE + root) ** TWO * start**TWO),
        f"{curvature[1]} at k = 0; {listed([fit, first])}",
        "the curvature is at most M",
    )

    following = K_NAME + ONE
    above = at_most(V, beta**following * (ONE + root) ** TWO * start**TWO)
    cited = [below, add(above, f"induction from {listed([shrinks, first])}", "each step multiplies V by β")]
    cited.append(add(_equal((root**following) ** TWO, beta**following), "algebra"))
    recursion = at_most(ahead(_LENGTH), root * _LENGTH + (ONE + root) * root**following * start)
    by = f"induction from {add(recursion, listed(cited), 'take square roots')}"
    bound = (ONE + K_NAME + K_NAME * root) * root**K_NAME * start
    return add(at_most(_LENGTH, bound), by, "each step adds 1 + √β to the first factor")


def _equal(left: Node, right: Node) -> Node:
    return Node("=", (left, right))
