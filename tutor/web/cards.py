"""A chapter's theorems, experiments, figures and exercises as HTML."""

from html import escape

from tutor.claims.counterexample import quoted
from tutor.course import book, statements
from tutor.course.entries import Experiment, Figure, Staged, Statement, Theorem
from tutor.course.exercises import Exercise, number_of
from tutor.course.numbering import Numbered, place_of
from tutor.debugger.experiments import Setup
from tutor.debugger.results import data_lines, statement_lines
from tutor.debugger.unknowns import point_text
from tutor.errors import located
from tutor.figures.of_a_run import usual_pictures
from tutor.grading.kinds import task_of
from tutor.web.page import folded, preformatted
from tutor.web.player import run_player
from tutor.web.prose import Prose, anchor
from tutor.web.sliders import figure_html

MOST_STEPS = 64  # of one player, since a chapter has several
_KINDS = {
    "predict": "work out a step",
    "derive": "derive a formula",
    "prove": "write a proof",
    "flaw": "find the flaw",
    "break": "find a counterexample",
    "implement": "write a program",
}


def anchor_of(entry: Numbered | Exercise) -> str:
    return f"exercise-{entry.name}" if isinstance(entry, Exercise) else place_of(entry).anchor


def card(entry: Numbered | Exercise, prose: Prose) -> str:
    name = anchor_of(entry)
    heading = f"<strong>{escape(book.heading_of(entry))}{'.' * (entry.title[-1:] not in '.?!')}</strong>"
    with located(entry.name):
        if isinstance(entry, Figure):
            caption = f"<figcaption>{heading} {prose(entry.caption)}{anchor(name)}</figcaption>"
            return f'<figure id="{escape(name)}">{figure_html(entry)}{caption}</figure>'
        if isinstance(entry, Exercise):
            heading += f" <small>({_KINDS[entry.kind]}; {entry.level})</small>"
            body = _exercise(entry, prose)
        else:
            body = _experiment(entry, prose) if isinstance(entry, Experiment) else _theorem(entry, prose)
    return f'<aside class="{name.partition("-")[0]}" id="{escape(name)}"><p>{heading}{anchor(name)}</p>{body}</aside>'


def _command(*words: str) -> str:
    return f"<code>{escape(' '.join(['tutor', *map(quoted, words)]))}</code>"


def _theorem(theorem: Theorem | Statement, prose: Prose) -> str:
    stated = prose(statements.stated(theorem).markdown)
    if isinstance(theorem, Statement):
        return stated
    standing = statements.standing_of(theorem)
    badge = f'<span class="standing {standing}">{standing}</span> ' * bool(standing)
    checked = preformatted(
        filter(None, [statements.as_shown(theorem.claim, theorem), statements.conditions_of(theorem)])
    )
    meaning = f"<p>{statements.STANDINGS[standing]} To see for yourself, run {_command('check', theorem.name)}.</p>"
    why = f"<p>{escape(theorem.why)}</p>" * bool(theorem.why)
    return f"{stated}{why}<details><summary>{badge}What the checker is asked</summary>{checked}{meaning}</details>"


def _step_command(entry: Staged, problem: str, k: int) -> str:
    words = [part for name, value in entry.set.items() for part in ("--set", f"{name}={value}")]
    words += ["--start", entry.start] * bool(entry.start)
    return _command("step", entry.algorithm, problem, *words, "--at", str(max(k, 0)))


def _experiment(experiment: Experiment, prose: Prose) -> str:
    setup = Setup(experiment)
    study, problem = setup.study, setup.study.run.problem
    names = experiment.pictures or usual_pictures(study)[:1]
    hidden = ("working", "explanation", "ahead") if experiment.conceal else ("working",)
    stated = [*statement_lines(problem), *data_lines(problem), f"from {point_text(problem, problem.x0)}"]
    command = f"<p>In the terminal: {_step_command(experiment, problem.name, setup.moment.k)}</p>"
    return "".join(
        [
            f"<p>{escape(setup.question)}</p>",
            run_player(study, names, position=setup.moment.position, most=MOST_STEPS, hidden=hidden),
            f'<div class="caption">{prose(experiment.caption)}</div>',
            folded(f"The problem {problem.name}", preformatted(stated) + command),
            folded("Predict first, then open the answer", f"<p>{escape(setup.reveal)}</p>"),
        ]
    )


def _exercise(exercise: Exercise, prose: Prose) -> str:
    """All that the program shows of it. The solution stays there, since a teacher's may not be meant for the class."""
    task, number = task_of(exercise), number_of(exercise)
    parts = [prose(task.fill(exercise.statement)), *(preformatted(given) for given in [task.given()] if given)]
    if task.starter and task.starter.splitlines() != task.given():
        parts += ["<p>You may begin from this outline.</p>", preformatted(task.starter.splitlines())]
    own_numbers = " There you get numbers of your own." * (exercise.kind == "predict")
    handing_in = _command("exercise", "start" if task.is_long else "show", number)
    parts.append(f'<p class="caption">{escape(task.how)} To have it graded, begin with {handing_in}.{own_numbers}</p>')
    return "".join([*parts, *(folded(f"Hint {i}", prose(task.fill(text))) for i, text in enumerate(exercise.hints, 1))])
