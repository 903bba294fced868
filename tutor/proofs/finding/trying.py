"""Asks the checker about a line before the finder relies on it."""

from collections.abc import Iterable
from dataclasses import replace

from tutor.errors import InputError
from tutor.language import Node
from tutor.proofs.checker import first_gap
from tutor.proofs.finding.draft import Draft
from tutor.proofs.library import Library
from tutor.work_limit import OutOfWork, work_limit
from tutor.work_meter import spend

# A line that takes more would be too large a step for a reader as well.
BRIEF_WORK, WORK = 1_500_000, 4_000_000
_PER_LINE = 150_000
_NO_THEOREMS = Library(lambda name: ())


def add_checked(draft: Draft, claim: Node, reasons: Iterable[str], note: str = "") -> str | None:
    """Adds the line with the first reason that is accepted, and gives its label."""
    before = list(draft.lines)
    for by in reasons:
        label = draft.add(claim, by, note)
        if len(draft.lines) == len(before) or _is_accepted(draft):
            return label
        draft.lines = list(before)
    return None


def _is_accepted(draft: Draft) -> bool:
    spend(_PER_LINE)
    try:
        with work_limit(work := BRIEF_WORK if draft.brief else WORK):
            return first_gap(replace(draft.proof(), goal=""), _NO_THEOREMS, len(draft.lines) - 1) is None
    except OutOfWork:
        spend(work)
    except InputError:  # the claim's own names can hide those that the line needs
        pass
    return False
