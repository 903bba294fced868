"""The book as static HTML: no scripts, no fonts and no pictures from elsewhere."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from tutor.claims.counterexample import quoted
from tutor.course import book, statements
from tutor.course.catalogue import Chapter
from tutor.course.entries import Experiment, Theorem
from tutor.course.exercises import Exercise, exercises, number_of
from tutor.course.typeset import link_of, new_parser
from tutor.course.typeset.mathml import as_html
from tutor.debugger.experiments import Setup
from tutor.errors import located
from tutor.figures import pictures
from tutor.figures.page import document, image, preformatted
from tutor.figures.report import image_bytes
from tutor.files import write_atomically
from tutor.grading.kinds import task_of
from tutor.parallel import in_parallel

_NAVIGATION = (
    '<a href="index.html">Contents</a><a href="glossary.html">Glossary</a><a href="notation.html">Notation</a>'
)


@cache
def _parser() -> Any:
    parser = new_parser()
    for rule, display in (("math_inline", False), ("math_inline_double", True), ("math_block", True)):
        parser.add_render_rule(rule, lambda _, tokens, i, *rest, display=display: as_html(tokens[i].content, display))
    return parser


def _prose(markdown: str) -> str:
    return _parser().render(markdown)


def _aside(kind: str, name: str, label: str, title: str, *parts: str) -> str:
    heading = f"<p><strong>{escape(label)}. {escape(title)}</strong></p>"
    return f'<aside class="{kind}" id="{kind}-{escape(name)}">{heading}{"".join(parts)}</aside>'


def _command(*words: str) -> str:
    return f"<p><small><code>{escape(' '.join(['tutor', *map(quoted, words)]))}</code></small></p>"


def _theorem(theorem: Theorem, label: str) -> str:
    texts = [f"<p>{escape(text)}</p>" for text in (statements.conditions_of(theorem), theorem.why) if text]
    claim = preformatted([statements.as_shown(theorem.claim, theorem)])
    kind = "false" if theorem.is_false else "theorem"
    return _aside(kind, theorem.name, label, theorem.title, claim, *texts, _command("check", theorem.name))


def _experiment(experiment: Experiment) -> str:
    setup = Setup(experiment)
    drawn = (pictures.find(name).draw(setup.moment) for name in pictures.names_for(setup.study))
    figure = [
        image(picture.title, image_bytes([picture], "svg")) for picture in [next(filter(None, drawn), None)] if picture
    ]
    reveal = f"<details><summary>Predict, then look</summary><p>{escape(setup.reveal)}</p></details>"
    words = [part for name, value in experiment.set.items() for part in ("--set", f"{name}={value}")]
    words += ["--start", experiment.start] * bool(experiment.start)
    command = _command(
        "step", experiment.algorithm, setup.study.run.problem.name, *words, "--at", str(max(setup.moment.k, 0))
    )
    return _aside(
        "experiment",
        experiment.name,
        "Experiment",
        experiment.title,
        *figure,
        f"<p>{escape(setup.question)}</p>",
        reveal,
        command,
    )


def _exercise(exercise: Exercise) -> str:
    task = task_of(exercise)
    parts = [_prose(task.fill(exercise.statement)), *[preformatted(given) for given in [task.given()] if given]]
    parts += [
        f"<details><summary>Hint {i}</summary>{_prose(task.fill(text))}</details>"
        for i, text in enumerate(exercise.hints, 1)
    ]
    parts += ["<p><small>In the program you get numbers of your own.</small></p>"] * (exercise.kind == "predict")
    title = f"{exercise.title} ({exercise.kind}, {exercise.level})"
    return _aside(
        "exercise", exercise.name, number_of(exercise), title, *parts, _command("exercise", "show", exercise.name)
    )


def _chapter(chapter: Chapter) -> str:
    return "".join(_chapter_parts(chapter))


def _chapter_parts(chapter: Chapter) -> Iterator[str]:
    with located(chapter.folder / "chapter.md"):
        parser, pending, section = _parser(), list(map(_exercise, exercises(chapter.number))), ""
        tokens, first = parser.parse(chapter.text), 0
        labels = {part.entry.name: "Theorem" for part in book.parts_of(chapter) if isinstance(part.entry, Theorem)}
        for i, token in enumerate(tokens):
            target = link_of(token) if token.type == "inline" else None
            ends_exercises = token.type == "heading_open" and token.tag == "h2" and section == "exercises"
            if target or ends_exercises:
                yield parser.renderer.render(tokens[first : i - bool(target)], parser.options, {})
                first = i + 2 * bool(target)
            if target and isinstance(entry := book.entry_called(target), Theorem | Experiment):
                yield _theorem(entry, labels[target]) if isinstance(entry, Theorem) else _experiment(entry)
            if ends_exercises:
                yield "".join(pending)
                pending = []
            section = (
                tokens[i + 1].content.casefold() if token.type == "heading_open" and token.tag == "h2" else section
            )
        yield parser.renderer.render(tokens[first:], parser.options, {}) + "".join(pending)


def _link(chapter: Chapter) -> str:
    return f'<a href="{escape(chapter.name)}.html">{chapter.number}. {escape(chapter.title)}</a>'


def _glossary() -> Iterator[str]:
    yield "<h1>Glossary</h1>"
    for term in book.terms():
        names = f'<span lang="zh">{escape(term.chinese)}</span> · <span lang="ru">{escape(term.russian)}</span>'
        yield f"<p><strong>{escape(term.name)}</strong> <small>{names} · chapter {term.chapter}</small><br>"
        yield f"{_parser().renderInline(term.meaning)}</p>"


def write_book(
    folder: Path, chapters: Sequence[Chapter], progress: Callable[[Iterable[str], int], Iterable[str]]
) -> None:
    def write(name: str, title: str, body: Iterable[str], beside: Sequence[Chapter] = ()) -> None:
        bar = f"<nav>{_NAVIGATION}{''.join(map(_link, beside))}</nav>"
        write_atomically(folder / f"{name}.html", document(title, [bar, *body, *[bar] * bool(beside)]))

    write(
        "index",
        "opt-tutor",
        ["<h1>Numerical optimization, step by step</h1>", *(f"<p>{_link(c)}</p>" for c in chapters)],
    )
    write("glossary", "Glossary", _glossary())
    write("notation", "Notation", [_prose(book.notation())])
    for i, body in enumerate(progress(in_parallel(_chapter, chapters, least=3), len(chapters))):
        write(chapters[i].name, chapters[i].title, [body], [*chapters[max(i - 1, 0) : i], *chapters[i + 1 : i + 2]])
