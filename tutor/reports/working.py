"""The working of a run as a Markdown or a LaTeX document, in which the user's own text stays text."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from tutor.debugger import results
from tutor.debugger.letters import letter_lines
from tutor.debugger.study import Study
from tutor.debugger.working import sheet
from tutor.figures.of_a_run import title_of
from tutor.language.vocabulary import GREEK

_COMMANDS = "le ge ne approx cdot times infty nabla partial in | langle rangle to Rightarrow preceq succeq prec succ"
_SIGNS = {sign: f"\\{name}" for sign, name in zip("≤≥≠≈·×∞∇∂∈‖⟨⟩→⇒⪯⪰≺≻", _COMMANDS.split())}
_SIGNS |= {"−": "-", "′": "'", "⊙": r"\odot", "±": r"\pm", "∑": r"\sum", "…": r"\dots"}
_SIGNS |= {letter: f"\\{name}" for letter, name in GREEK.items()} | {
    "√": r"\surd",
    "½": r"\tfrac12",
    "𝟙": r"\mathbf{1}",
}
_SIGNS |= {c: c for c in "<>|*"} | {"\\": r"\backslash", "^": r"{}^\wedge", "~": r"\sim", "ℓ": r"\ell"}
_SIGNS |= {"∘": r"\circ", "¼": r"\tfrac14", "¾": r"\tfrac34"}
_TEXTS = {c: f"\\{c}" for c in "#$%&_{}"} | {"\u00a0": r"\,", "–": "--", "’": "'", "[": "{[}"}


class Format(ABC):
    opening: Sequence[str] = ()
    closing: Sequence[str] = ()

    @abstractmethod
    def text(self, words: str) -> str: ...

    @abstractmethod
    def heading(self, words: str, level: int) -> str: ...

    @abstractmethod
    def display(self, tex: str, remark: str) -> str: ...

    def document(self, studies: Sequence[Study], last: int | None, every: bool) -> str:
        paragraphs = [paragraph for study in studies for paragraph in self._paragraphs(study, last, every)]
        return "\n\n".join([*self.opening, *paragraphs, *self.closing]) + "\n"

    def _paragraphs(self, study: Study, last: int | None, every: bool) -> Iterator[str]:
        sections, rest = sheet.sections_of(study, every, last)
        yield self.heading(title_of(study), 1)
        yield from map(self.text, [*results.problem_lines(study.run), sheet.legend(study), *letter_lines(study)])
        for section in sections:
            yield self.heading(section.title, 2)
            for _, line in section.lines:
                words = self.text(line.words)
                yield self.display(sheet.broken(line.pieces), words) if line.pieces else words
        yield from [self.text(rest)] * bool(rest)
        yield self.heading("Result", 2)
        yield from map(self.text, [*results.result_lines(study.run), *sheet.exact_result(study)])


class Markdown(Format):
    def text(self, words: str) -> str:
        return re.sub(r"[\\`*_\[\]<>$#|~&!]|^[-+]", r"\\\g<0>", " ".join(words.split()))

    def heading(self, words: str, level: int) -> str:
        return f"{'#' * level} {self.text(words)}"

    def display(self, tex: str, remark: str) -> str:
        return f"$$\n{tex}\n$$" + f"\n\n*{remark}*" * bool(remark)


class LaTeX(Format):
    """For pdflatex, with no package beyond the standard ones."""

    opening = (
        "\n".join(
            [
                r"\documentclass{article}",
                r"\usepackage[margin=2cm]{geometry}",
                r"\usepackage{amsmath,amssymb,graphicx}",
                r"\setlength{\parindent}{0pt}\setlength{\parskip}{3pt}",
                r"\newsavebox{\formulabox}",
                r"% A formula that is wider than the page is scaled down to fit.",
                r"\newcommand{\formula}[1]{\sbox{\formulabox}{\quad$\displaystyle #1$}%",
                r"  \ifdim\wd\formulabox>\linewidth\resizebox{\linewidth}{!}{\usebox{\formulabox}}%",
                r"  \else\usebox{\formulabox}\fi}",
                r"\begin{document}",
            ]
        ),
    )
    closing = (r"\end{document}",)

    def text(self, words: str) -> str:
        return "".join(map(_character, re.sub(r"[^\S\u00a0]+", " ", words)))

    def heading(self, words: str, level: int) -> str:
        return f"\\{'sub' * (level - 1)}section*{{{self.text(words)}}}"

    def display(self, tex: str, remark: str) -> str:
        return rf"\formula{{{tex}}}" + rf" \qquad \emph{{{remark}}}" * bool(remark)


def _character(c: str) -> str:
    if c in _SIGNS or c in _TEXTS:
        return _TEXTS.get(c) or rf"\({_SIGNS[c]}\)"
    kind, _, code = unicodedata.decomposition(c).partition(" ")
    if kind in ("<sub>", "<super>") and " " not in code:
        plain = chr(int(code, 16))
        return rf"\({{}}{'_' if kind == '<sub>' else '^'}{{{_SIGNS.get(plain, plain)}}}\)"
    # Accented Latin letters are part of LaTeX. Anything else would need a font that it may not have.
    return (
        c if c.isprintable() and (c.isascii() or "\u00c0" <= c <= "\u00ff" and c not in "ÐÞðþ") else f"(U+{ord(c):04X})"
    )
