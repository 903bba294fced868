import re
import unicodedata
from collections import Counter
from pathlib import Path

import pytest
from rich.cells import cell_len

from tutor.claims.subject import Subject
from tutor.course import book, statements
from tutor.course.catalogue import course
from tutor.course.entries import Experiment, Figure, Statement, Theorem
from tutor.course.exercises import KINDS, exercises
from tutor.course.numbering import place_of
from tutor.course.typeset import blocks_of, new_parser, plain_text, unicode
from tutor.errors import InputError
from tutor.language.vocabulary import GREEK
from tutor.ui.book.prose import block_rows

CHAPTERS = [pytest.param(chapter, id=chapter.name) for chapter in (course().introduction, *course().chapters)]
SYMBOLS = {word: letter for letter, word in GREEK.items()} | {"varepsilon": "ε", "varphi": "φ", "|": "‖", "le": "≤"}
SYMBOLS |= {"ge": "≥", "ne": "≠", "nabla": "∇", "sqrt": "√", "sum": "Σ", "infty": "∞", "succeq": "⪰", "preceq": "⪯"}
SYMBOLS |= {"succ": "≻", "in": "∈", "partial": "∂", "to": "→", "approx": "≈", "pm": "±", "bar": "\u0304"}


def symbols_in(text):
    return Counter(unicodedata.normalize("NFKD", text).replace("−", "-"))


def formulas_of(text):
    tokens = new_parser().parse(text)
    return [t.content for token in tokens for t in (token, *(token.children or ())) if t.type.startswith("math")]


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_no_symbol_is_lost_and_no_latex_is_left(chapter):
    bodies = [book.body_of(part.entry) for part in book.parts_of(chapter) if part.entry]
    for tex in formulas_of("\n\n".join([chapter.text, *bodies])):
        bare = re.sub(r"\\(begin|end)\{\w+\}", "", tex)
        spelt = re.sub(r"\\([A-Za-z]+|.)", lambda match: SYMBOLS.get(match[1], ""), bare, flags=re.S)
        wanted = symbols_in(re.sub(r"[\s{}^_&',]", "", spelt))
        for shown in (unicode.inline(tex), "".join(unicode.display(tex, 72))):
            assert "\\" not in shown
            assert not wanted - symbols_in(shown) - Counter(dict.fromkeys("()[]|‖", 99)), (tex, shown)
        assert unicode.inline(tex).count("‖") == wanted["‖"], tex
    for block in [*(part.block for part in book.parts_of(chapter)), *blocks_of("\n\n".join(bodies))]:
        rows = ["".join(text for text, _ in row).rstrip() for row in block_rows(block, 74)]
        assert max(map(cell_len, rows)) <= 74
        assert block.kind == "code" or not re.search(r"\$|\\[a-zA-Z|]", "".join(rows)), rows


@pytest.mark.parametrize(
    ("tex", "shown"),
    [
        (r"\tfrac12 \|x\|_2^2", "½‖x‖₂²"),
        (r"\frac{a+b}{2m} x", "((a + b)/(2m))x"),
        (r"x_{k+1} = -\frac{\|g\|^2}{M}", "xₖ₊₁ = −‖g‖²/M"),
        (r"\sqrt{1 + x^2}", "√(1 + x²)"),
        (r"1/\frac{a}{b}", "1/(a/b)"),
        (r"e^{\alpha t}", "e^(αt)"),
        (r"\frac{1}{x^2 y}", "1/(x²y)"),
    ],
)
def test_a_formula_on_one_line_keeps_its_meaning(tex, shown):
    assert unicode.inline(tex) == shown


def test_an_unknown_command_is_an_error():
    with pytest.raises(InputError, match=r"unknown command \\norm"):
        plain_text(r"Let $\norm{x} = 1$.")


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_theorem_is_shown_as_the_checker_reads_it(chapter):
    for theorem in chapter.all(Theorem):
        assert statements.as_shown(theorem.claim, theorem) == Subject(next(theorem.claims())).reader.shown(
            theorem.claim
        )


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_theorem_is_stated_in_words_and_with_the_formula_of_its_claim(chapter):
    for theorem in chapter.all(Theorem):
        found = statements.stated(theorem)
        assert theorem.statement and statements.standing_of(theorem), theorem.name
        assert not found.unshown, f"{theorem.name} leaves out a part of its conclusion"
        assert not found.words, f"{theorem.name} needs symbols for {set(found.words)}"


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_every_reference_leads_to_an_entry_and_every_figure_has_a_caption(chapter):
    entries = [entry for kind in (Theorem, Statement, Figure, Experiment) for entry in chapter.all(kind)]
    texts = [book.text_of(chapter), *map(book.body_of, entries)]
    for name in re.findall(r"\]\(#([\w-]+)\)", " ".join(texts)):
        assert book.entry_called(name)
    assert all(entry.caption for entry in entries if isinstance(entry, Figure | Experiment))


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_the_text_uses_the_standard_terms(chapter):
    """Names stay as they were released, so only what a student reads is looked at."""
    texts = [chapter.text, *(one.path.read_text("utf-8") for one in exercises(chapter.number))]
    texts += [path.read_text("utf-8") for path in chapter.folder.glob("*.toml")]
    prose = re.sub(
        r"(?m)^(name|problem|example|failure) = .*|\]\([^)]*\)|`[^`\n]*`|[\w-]*-(falls?|wall)\b", "", "\n".join(texts)
    )
    decrease = "falls?(?! (?:back|short|into|within|outside))|fell|fallen|falling"
    private = rf"\b(?:{decrease}|(?:a|the|its|this|that) share|mixtures?|walls?)\b"
    assert not re.findall(rf".*{private}.*", prose, flags=re.I)


def test_entries_keep_their_numbers():
    for line in Path(__file__).with_name("numbers.txt").read_text("utf-8").splitlines()[1:]:
        chapter, _, *names = line.split()
        numbers = [place_of(book.entry_called(name)).number for name in names]
        assert numbers == [f"{chapter}.{i + 1}" for i in range(len(names))], line


def test_a_theorem_is_checked_by_its_number(tutor):
    assert tutor("check", "2.9", "--effort", "0.05")[1].startswith("proved: f[k+1] ≤ f[k] − α[k]")
    status, _, errors = tutor("check", "6.6")
    assert status == 2 and "Definition 6.6 has no claim" in errors


@pytest.mark.parametrize("query", ["working set", "工作集", "рабочего множества", "РАБОЧЕЕ"])
def test_the_glossary_knows_three_languages(query):
    assert "working set" in [term.name for term in book.terms(query)]


def test_there_are_enough_exercises_and_each_has_its_wrong_answers():
    assert len(exercises()) >= 90 and {exercise.kind for exercise in exercises()} == set(KINDS)
    assert all(len(exercises(chapter.number)) >= 5 for chapter in course().chapters)
    for exercise in exercises():
        assert len(exercise.wrong) >= 2 and exercise.hints, exercise.name
        assert exercise.also or exercise.kind != "implement", exercise.name
