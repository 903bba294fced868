"""A run as a table, as JSON lines, and as a few sentences."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.algorithms.core.driver import Run
from tutor.claims.run_names import pick
from tutor.debugger.study import Study
from tutor.debugger.unknowns import by_name as by_name
from tutor.debugger.unknowns import has_own_names, matrix_lines, point_text
from tutor.errors import InputError
from tutor.files import FORMAT_VERSION
from tutor.language import evaluate, parse, show, show_number, show_value
from tutor.language.printing import show_name
from tutor.numerics.matrices import is_sparse, nonzeros
from tutor.numerics.tolerances import HALF_DIGITS
from tutor.problems import Problem
from tutor.problems.classification import structure_of
from tutor.trace import Vector

HEAD, TAIL = 20, 10
MOST_LISTED = 12


def iteration_lines(run: Run) -> Iterator[dict[str, Any]]:
    trace, k, stated = run.trace, 0, run.problem.original
    while trace.reach_iteration(k):
        moves = trace.reach_iteration(k + 1)
        row = trace.rows[k]
        if stated:  # the variables and constraints that the method added are left out
            x, d, active = row["x"][: stated.n], row.get("d"), row["active"]
            active = active and tuple(i for i in active if i < len(stated.constraints))
            row = row | {"x": x, "f": stated.objective(x), "d": d if d is None else d[: stated.n], "active": active}
        yield {
            "k": k,
            "x": row["x"],
            "f": run.problem.in_users_sense(row["f"]),
            "direction": row.get("d") if moves else None,
            "step": row.get("alpha") if moves else None,
            "gap": row["gap"],
            "active": row["active"],
        }
        k += 1


def final_line(run: Run) -> dict[str, Any]:
    outcome, answer, problem = run.trace.finish(), run.answer, run.problem.as_stated
    x = problem.x0 if answer is None else answer.x[: problem.n]
    line: dict[str, Any] = {
        "status": outcome.status.value,
        "x": x,
        "f": problem.in_users_sense(problem.objective(x) if answer is None or run.problem.original else answer.f),
        "iterations": max(len(run.trace.rows) - 1, 0),
    }
    if answer is not None and answer.multipliers is not None and problem.constraints:
        line |= {
            "multipliers": answer.multipliers[: len(problem.constraints)],
            "constraints": problem.constraints.labels,
        }
    reported = run.reported
    line |= {"variables": problem.variables, "reason": run.reason}
    return line | {"reported": reported.which, "iterate": reported.k, "version": FORMAT_VERSION}


def problem_lines(run: Run) -> list[str]:
    """The problem as it was understood, and the notes on how it was set up."""
    return [*statement_lines(run.problem), *(f"Note: {note}" for note in run.notes)]


def statement_lines(problem: Problem) -> list[str]:
    problem = problem.as_stated
    notation = problem.notation if problem.notation and not problem.notation.is_plain else None
    labels = [show(node) for node in notation.constraints] if notation else problem.constraints.labels
    listed = ", ".join(labels) if len(labels) <= MOST_LISTED else f"{len(labels)} constraints"
    shapes = [notation.describe(), f"This is {structure_of(problem)}."] if notation else []
    return [problem.describe(), *[f"subject to {listed}"] * bool(labels), *shapes]


def data_lines(problem: Problem, width: int = 100) -> list[str]:
    """The user's vectors and matrices; of a large one, its first entries."""
    lines = []
    for name, value in problem.notation.data.items() if problem.notation else ():
        head = f"{show_name(name)} = "
        if value.ndim == 2 and is_sparse(value):
            lines.append(f"{head}a {value.shape[0]} × {value.shape[1]} matrix with {nonzeros(value)} nonzero entries")
        elif value.ndim == 2:
            rows = matrix_lines(value, width - len(head), 6)
            lines += [(" " * len(head) if i else head) + row for i, row in enumerate(rows)]
        elif value.ndim:
            texts = [head + show_value(value, 6, most) for most in (12, 8, 6, 4)]
            lines.append(next((text for text in texts if len(text) <= width), texts[-1]))
    return lines


def _unknown_lines(problem: Problem, x: Vector) -> list[str]:
    values = by_name(problem, x)
    if not any(map(np.ndim, values.values())):
        return [_some([f"{show_name(name)} = {show_number(value, 8)}" for name, value in values.items()])]
    lines = []
    for name, value in values.items():
        if np.ndim(value) < 2:
            lines.append(f"{show_name(name)} = {show_value(value, 8, MOST_LISTED)}")
            continue
        rows = [show_value(row, 6, 8) for row in value[:MOST_LISTED]] + [f"… {len(value)} rows"] * (
            len(value) > MOST_LISTED
        )
        lines += [f"{show_name(name)} =", *(f"  {row}" for row in rows)]
    return lines + ["--json has every entry."] * any("…" in line for line in lines)


def result_lines(run: Run) -> list[str]:
    final = final_line(run)
    count = final["iterations"]
    lines = [f"{final['status']} after {count} iteration{'s' * (count != 1)}. {final['reason']}"]
    lines += [f"f = {show_number(final['f'], 10)}", *_unknown_lines(run.problem, final["x"])]
    if "multipliers" in final:
        zero = 10 * HALF_DIGITS * max(map(abs, final["multipliers"]), default=0)
        pairs = sorted(zip(final["constraints"], final["multipliers"]), key=lambda pair: abs(pair[1]) <= zero)
        lines.append("multipliers: " + _some([f"{show_number(value)} for {label}" for label, value in pairs], "; "))
    return lines


def _some(items: list[str], between: str = ", ") -> str:
    more = f"{between}… ({len(items)} in all; --json has them)" if len(items) > MOST_LISTED else ""
    return between.join(items[:MOST_LISTED]) + more


def column_values(study: Study, iterations: list[int], complete: bool = True) -> dict[str, list[Any]]:
    """The lesson's columns that have a value somewhere, by heading. Unless `complete`, the move is still to come."""
    columns = {}
    for heading, formula in study.lesson.columns or ((None, "norm(g)"), (None, "alpha"), (None, "gap")):
        try:
            node = parse(formula, study.names.vocabulary)
        except InputError:
            continue
        if not complete and study.names.known_late.intersection(node.names()):
            continue
        scope, values = pick(study.names, node), list[Any]()
        for k in iterations:
            try:
                values.append(evaluate(node, scope | {"k": k}))
            except InputError:
                values.append(None)
        if any(value is not None for value in values):
            columns[heading or show(node).replace("[k]", "")] = values
    return columns


def table_lines(study: Study, every: bool = False) -> list[str]:
    run = study.run
    run.trace.finish()
    rows = run.trace.rows
    cut = not every and len(rows) > 2 * (HEAD + TAIL)
    shown = [*range(HEAD), *range(len(rows) - TAIL, len(rows))] if cut else list(range(len(rows)))
    columns: dict[str, list[Any]] = {"k": list(map(str, shown))}
    if run.problem.n <= 3:
        columns |= {show_name(name): [rows[k]["x"][i] for k in shown] for i, name in enumerate(run.problem.variables)}
    columns["f" if "f" not in columns else "objective"] = [run.problem.in_users_sense(rows[k]["f"]) for k in shown]
    columns |= {heading + " " * (heading in columns): values for heading, values in column_values(study, shown).items()}
    lines = _aligned(columns)
    if cut:
        lines.insert(HEAD + 1, f"  … {len(rows) - HEAD - TAIL} more rows; --all prints them")
    return lines if rows else []


def comparison_lines(studies: list[Study]) -> list[str]:
    finals = [final_line(study.run) for study in studies]
    columns: dict[str, list[Any]] = {"method": [study.heading() for study in studies]}
    columns |= {key: [final[key] for final in finals] for key in ("status", "iterations", "f", "x")}
    if has_own_names(problem := studies[0].run.problem.as_stated):
        columns["point"] = [point_text(problem, x, 3, 4) for x in columns.pop("x")]
    others = [
        f"For {study.heading()}, f and the point are those of the {study.run.reported.name}."
        for study, final in zip(studies, finals)
        if final["reported"] != "last"
    ]
    return [*problem_lines(studies[0].run), "", *_aligned(columns), *[""] * bool(others), *others]


def _aligned(columns: dict[str, list[Any]]) -> list[str]:
    cells = [[heading, *(_cell(value) for value in values)] for heading, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return ["  ".join(cell.rjust(width) for cell, width in zip(row, widths)) for row in zip(*cells)]


def _cell(value: Any) -> str:
    return show_value(value, 3 if isinstance(value, np.ndarray) else 6, 6)
