"""The `by` of a proof's line: what it cites, and how. It may be a formula in the lines, a sentence, or both."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from tutor.errors import InputError, did_you_mean
from tutor.language.spelling import compares
from tutor.language.vocabulary import FUNCTIONS, GREEK, SYNONYMS
from tutor.proofs.words import BETWEEN_PARABOLAS, OTHER_TITLES, PHRASES, SMALL_WORDS, Topic, phrases_in, plain_words

_CITATION = re.compile(r"\(\s*([Hh]?)\s*(\d{1,4})\s*\)")
_CALLED = "|".join(name for name in [*FUNCTIONS, *SYNONYMS, "f", "grad"] if name != "sum")
_NOT_CITING = re.compile(rf"(\^|\*\*|/|√|\b(?:{_CALLED}))\s*$")
_SPAN_OF_LINES = re.compile(r"\((H?)(\d+)\)\s*(?:[–—…]|--|\.\.+|, (?:\.\.\.|…),|to|through)\s*\(\1(\d+)\)")
_LETTER = "[A-Za-zÀ-ÖØ-öø-ɏ]"
_WORD = re.compile(
    rf"(?<![\\\w])(?:[^\W\d_][A-Za-z0-9_]*(?:[-‐-―]+{_LETTER}\w*)+|[a-z]{{4,}}-\d+|{_LETTER}{{2,}})(?:['’]s)?(?![\w\[])"
)
_END = r"[\w\s+−-]+?(?=\s*(?:$|[,;.)]|\s[a-z]{2}))"
_LIMITS = re.compile(
    rf"\b(?:(?:for|over)\s+\w\s*(?:=|from\b|in\b)|from(?:\s+\w\s*=)?)\s*(\w(?:\s*[-+]\s*\d)?)(?:,\s*\d)*"
    rf"\s*(?:\b(?:up )?to\b|,?\s*(?:\.\.+|…|\\l?dots)\s*,?)\s*(?:\w\s*=)?({_END})"
)
_ASSIGNMENT = re.compile(r"(\w+)\s*:?=(?![=>])([^<>=≤≥]+)")
# A reason with no other words than these says all that it uses.
_FORMAL = re.compile(
    r"algebra|arithmetic|theorem|lemma|lines?|from|using|by|on|the|and|at|with|induction|hypothes[ie]s|assumptions?|given"
)
_BEFORE_NUMBER = re.compile(r"lines?|steps?|equations?|eqs?|inequalit(y|ies)")
_PROPERTY = re.compile(r"\w+(ity|ing|ion|ness|ly|[ae]nc[ey])")
_COUNTS = {"two": 2, "three": 3, "four": 4}


@dataclass(frozen=True)
class Lexicon:
    """What a proof knows: whether a word is a name in its formulas, and the titles of its axioms and theorems."""

    is_name: Callable[[str], bool] = lambda word: False
    axioms: Mapping[str, str] = field(default_factory=dict)
    titles: Callable[[], Mapping[str, str]] = dict


@dataclass(frozen=True)
class Citation:
    """`source` is "3", "H1", or the name of an axiom or a theorem. `at` puts formulas in the place of its variables."""

    source: str
    at: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"({self.source})" if re.fullmatch(r"H?\d+", self.source) else self.source


@dataclass(frozen=True)
class Reason:
    """In a `combination`, the citation i stands as the name `mark(i)`. The first `weighted` citations are in it.

    A reason `in_words` may leave out what is evident. Its `names` and `further` are those of its phrases, and
    its `formulas` may be points at which something is taken. `limits` are those of a sum.
    """

    citations: tuple[Citation, ...] = ()
    combination: str = ""
    weighted: int = 0
    in_words: bool = False
    topics: frozenset[Topic] = frozenset()
    names: tuple[str, ...] = ()
    further: tuple[str, ...] = ()
    formulas: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()

    @property
    def has_multipliers(self) -> bool:
        return bool(re.sub(r"cited[a-z]{2}|[-−+*·×()\s]", "", self.combination))


def mark(i: int) -> str:
    return f"cited{'abcdefghijklmnopqrstuvwxyz'[i // 26]}{'abcdefghijklmnopqrstuvwxyz'[i % 26]}"


def read_reason(text: str, lexicon: Lexicon = Lexicon(), number: int = 0) -> Reason:  # noqa: B008
    """`number` is that of the reason's own line."""
    text = "".join(unicodedata.normalize("NFKC", c) if "\uff00" < c < "\uff60" else c for c in text).strip().rstrip(".")
    text = _SPAN_OF_LINES.sub(lambda span: _listed(span[1], int(span[2]), int(span[3])) or span[0], text)
    if last := re.search(r"\b(?:last|previous|preceding) (two|three|four)\b", text):
        text += f"; {_listed('', max(number - _COUNTS[last[1]], 1), number - 1)}"
    limits = _LIMITS.search(text) if any(Topic.SUMMING in phrase.topics for phrase, _ in phrases_in(text)) else None
    if limits:
        text = f"{text[: limits.start()]} {text[limits.end() :]}"
    reading = _Reading(lexicon)
    for clause in text.split(";"):
        reading.add(list(_pieces(clause, lexicon)))
    return replace(reading.reason(text), limits=limits.groups() if limits else ())


def _listed(letter: str, first: int, last: int) -> str:
    return ", ".join(f"({letter}{i})" for i in range(first, min(last, first + 200) + 1))


def _is_word(word: str, rest: str, lexicon: Lexicon) -> bool:
    """As against a name in a formula, or a product or a difference of such."""
    if word.casefold() in SMALL_WORDS or word in lexicon.axioms or ("-" in word and word in lexicon.titles()):
        return True
    if word in FUNCTIONS and phrases_in(word) and not rest.startswith("("):  # the prox, or the sum of two lines
        return word == "sum" or not rest.lstrip().startswith("(")
    if re.fullmatch(r"[^\W\d_]+-[^\W\d_]+", word) and word.isupper():  # AM-GM
        return bool(phrases_in(word))
    parts = re.split("[-‐-―]+", word)
    known = (p in FUNCTIONS or p in SYNONYMS or p in GREEK.values() or lexicon.is_name(p) for p in parts)
    return any(len(part) > 1 and not is_known for part, is_known in zip(parts, known))


def _pieces(clause: str, lexicon: Lexicon) -> Iterator[tuple[bool, str]]:
    """Each word, and each formula between words and outer commas. The flag marks the words."""
    begin = 0
    words = [word for word in _WORD.finditer(clause) if _is_word(word[0], clause[word.end() :], lexicon)]
    for word in [*words, None]:
        depth, between = 0, clause[begin : word.start() if word else None]
        for i, char in enumerate(between):
            depth += (char in "([{⟨") - (char in ")]}⟩")
            if char == "," and depth <= 0:
                between = f"{between[:i]}\0{between[i + 1 :]}"
        yield from ((False, part) for text in between.split("\0") if (part := _balanced(text)))
        if word:
            yield True, word[0]
            begin = word.end()


def _balanced(text: str) -> str:
    """Without the half of a bracket that encloses words."""
    text, more = text.strip(" .:\t\n"), text.count("(") - text.count(")")
    return (text.removesuffix("(") if more > 0 else text.removeprefix(")").removesuffix(")") if more else text).strip()


def _citations_in(formula: str) -> list[re.Match[str]]:
    return [match for match in _CITATION.finditer(formula) if not _NOT_CITING.search(formula[: match.start()])]


def _source(match: re.Match[str]) -> str:
    return match[1].upper() + str(int(match[2]))


class _Reading:
    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self.citations: list[Citation] = []
        self.combinations: list[str] = []
        self.formulas: list[str] = []
        self.words: list[str] = []

    def add(self, pieces: list[tuple[bool, str]]) -> None:
        """Values go to the citation before them, or in "setting y = x in (1)" to the one after."""
        first, counts, waiting = len(self.citations), True, dict[str, str]()
        for is_word, text in pieces:
            if is_word and self._is_source(name := text.casefold()):
                self.citations.append(Citation(name))
            elif is_word:
                self.words.append(text)
                is_formal = all(_FORMAL.fullmatch(word.casefold()) for word in self.words)
                counts = is_formal or bool(_BEFORE_NUMBER.fullmatch(name)) or (counts and name == "and")
            elif re.fullmatch(r"[Hh]\d+", text) or (counts and text.isdecimal()):
                self.citations.append(Citation(text.upper()))
            elif (found := _citations_in(text)) and not compares(text):
                if _CITATION.sub("", text).strip():
                    self.combinations.append(text)
                    if span := re.fullmatch(r"\((\d+)\)-\((\d+)\)", text):  # a difference, or else a range of lines
                        self.citations += [Citation(str(i)) for i in range(int(span[1]) + 1, int(span[2]))[:200]]
                else:
                    self.citations += [Citation(_source(match)) for match in found]
            elif value := _ASSIGNMENT.fullmatch(text):
                (self.citations[-1].at if self.citations[first:] else waiting)[value[1]] = value[2].strip()
            else:
                self.formulas.append(text)
            if waiting and self.citations[first:]:
                self.citations[-1].at.update(waiting)
                waiting = {}
        self.formulas += [f"{name} = {value}" for name, value in waiting.items()]

    def _is_source(self, name: str) -> bool:
        is_ordinary = name in SMALL_WORDS or _FORMAL.fullmatch(name) or ("-" not in name and phrases_in(name))
        if name in self.lexicon.axioms:
            self.words += [name] * bool(is_ordinary)  # "convexity" is a word too
            return True
        return not is_ordinary and name in self.lexicon.titles()

    def reason(self, text: str) -> Reason:
        unusual = [word for word in self.words if not _FORMAL.fullmatch(word.casefold())]
        prose = _WORD.sub(lambda word: " " if "-" in word[0] and word[0] not in self.words else word[0], text)
        phrases = phrases_in(prose)
        names = [name for phrase, _ in phrases for name in phrase.names]
        names += self._titled(text, [match[0] for phrase, match in phrases if phrase.names]) if unusual else []
        states = any(map(compares, self.formulas))
        unknown = [word for word in unusual if word.casefold() not in SMALL_WORDS and not phrases_in(word)]
        is_understood = bool(phrases or names or states or self.citations or self.combinations)
        self._refuse_misspelt(unusual, unknown, is_understood)
        topics = {topic for phrase, _ in phrases for topic in phrase.topics} | ({Topic.ABOVE} if states else set())
        if not names and (not is_understood or any(word.istitle() for word in unknown)):
            topics.add(Topic.UNKNOWN)
        if not (unusual or self.citations) and self.formulas and re.match(r"at\b", text):
            raise InputError(f"say which line or theorem is taken at {self.formulas[0]}.")
        formulas = [*self.formulas, *(value for citation in self.citations for value in citation.at.values())]
        in_words = bool(unusual or (self.formulas and Topic.INDUCTION not in topics))
        reason = Reason(tuple(self.citations), "", 0, in_words, frozenset(topics), tuple(dict.fromkeys(names)))
        both = BETWEEN_PARABOLAS if {"lower-bound", "upper-bound"} <= set(names) else ()
        further = dict.fromkeys(both or (name for phrase, _ in phrases for name in phrase.further if name not in names))
        return self._combined(replace(reason, further=tuple(further), formulas=tuple(formulas)))

    def _titled(self, text: str, taken: list[str]) -> list[str]:
        """The theorems whose titles or names stand in the text. A usual phrase keeps its usual meaning."""

        def bare(words: str) -> str:
            return " {} ".format(" ".join(re.sub(r"\bthe\b|[,.;:'\"‘’“”]", " ", plain_words(words)).split()))

        said, usual = bare(text), set(map(bare, taken))
        others = [(name, title) for name, title in OTHER_TITLES if name in self.lexicon.axioms]
        titles = [*self.lexicon.axioms.items(), *others, *self.lexicon.titles().items()]
        spellings = ((name, bare(words)) for name, title in titles for words in (name, title))
        return [name for name, words in spellings if len(words.split()) > 1 and words in said and words not in usual]

    def _refuse_misspelt(self, words: list[str], unknown: list[str], is_understood: bool) -> None:
        for word in (word for word in words if "-" in word and word.islower()):
            near = get_close_matches(word, [*self.lexicon.axioms, *self.lexicon.titles()], 1, 0.85)
            if near and not any(match[0] == plain_words(word) for _, match in phrases_in(word)):
                raise InputError(f"There is no theorem '{word}'. Did you mean '{near[0]}'?")
        if len(words) == len(unknown) == 1:
            [word] = words
            # One word alone is the name of a theorem, unless it is that of a person or of a property.
            is_name = word.islower() and ("-" in word or not (is_understood or _PROPERTY.fullmatch(word)))
            if is_name or self._is_near(word):
                advice = " Cite a line such as (2), a theorem, or a property such as convexity, or write algebra."
                raise InputError(f"There is no theorem '{word}'.{did_you_mean(word, self._choices()) or advice}")

    def _choices(self) -> list[str]:
        return [*self.lexicon.axioms, *self.lexicon.titles(), *(phrase.example for phrase in PHRASES)]

    def _is_near(self, word: str) -> bool:
        alike = [choice.casefold() for choice in self._choices() if abs(len(choice) - len(word)) <= 2]
        return bool(get_close_matches(word.casefold(), alike, 1, 0.8))

    def _combined(self, reason: Reason) -> Reason:
        """Only a sum of lines fixes their multipliers. Several multiples in a sentence are mere citations."""
        found = [(text, _citations_in(text)) for text in self.combinations]
        distinct = list(dict.fromkeys(_source(match) for _, matches in found for match in matches))
        if len(distinct) > 26**2:
            raise InputError(f"a combination may cite {26**2} lines, and this one cites {len(distinct)}.")
        others = [citation for citation in reason.citations if citation.at or citation.source not in distinct]
        reason = replace(reason, citations=(*map(Citation, distinct), *others))
        if len(found) != 1 or reason.topics & {Topic.INDUCTION, Topic.SUMMING, Topic.UNROLLING}:
            return reason
        [(text, matches)] = found
        for match in reversed(matches):
            text = f"{text[: match.start()]} ({mark(distinct.index(_source(match)))}) {text[match.end() :]}"
        # In "(1) + 2 (2) + convexity", the last sign joins a word.
        return replace(reason, combination=text.strip(" +"), weighted=len(distinct))
