"""Why a step happened, in the chapter's words and with the run's numbers."""

from collections.abc import Iterator

from tutor.course.entries import Explanation
from tutor.debugger.letters import gloss
from tutor.debugger.moment import Moment
from tutor.errors import InputError
from tutor.language import show_value
from tutor.language.printing import show_name


def explain(moment: Moment) -> str:
    overruled = moment.trace.overruled.get(moment.position)
    if overruled is not None:
        choice = moment.step.choice
        mine, own = (_choice(moment, choice, value) for value in (getattr(moment.step, choice), overruled))
        return f"You chose {mine}, where the method would have chosen {own}."
    if (text := from_lesson(moment)) is not None:
        return text
    fields = (f"{show_name(name)} = {show_value(v, 4)}" for name, v in vars(moment.step).items() if v is not None)
    return f"{type(moment.step).__name__}: {', '.join(fields)}."


def _choice(moment: Moment, name: str, value: float) -> str:
    return (
        moment.problem.constraints.labels[int(value)] if name == "row" else f"{show_name(name)} = {show_value(value)}"
    )


def from_lesson(moment: Moment) -> str | None:
    return _chosen(moment)[1]


def own_letters(moment: Moment) -> str:
    """How the letters in this step's explanation stand to the user's names, in brackets. Empty if they agree."""
    if moment.position in moment.trace.overruled or not moment.problem.notation:
        return ""
    text = gloss(moment.study, _chosen(moment)[0])
    return text and f"(Here {text}.)"


def _chosen(moment: Moment) -> tuple[str, str | None]:
    """The first entry that applies, as it is written and with the run's numbers."""
    for entry in _entries(moment):
        try:
            if moment.fits(entry):
                return entry.text, " ".join(filter(None, moment.fill(entry.text).replace("\n", " ").split(" ")))
        except InputError:
            continue  # the entry speaks of something that this run does not have
    return "", None


def _entries(moment: Moment) -> Iterator[Explanation]:
    yield from moment.study.explanations
    yield from moment.study.general_explanations
