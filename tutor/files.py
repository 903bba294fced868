"""Files as people save them: any common encoding or compression, curly quotes, keys in any letter case."""

import codecs
import csv
import io
import os
import re
import tempfile
import tomllib
import unicodedata
import zlib
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from tutor.errors import InputError, located, unknown

MAX_FILE_BYTES = 50_000_000
# Of a table, an array or a model, both on disk and unpacked.
MAX_DATA_BYTES = 400_000_000
MAX_TOML_CHARACTERS = 5_000_000
FORMAT_VERSION = 1

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What the non-ASCII characters of a text look like when it has been decoded with the right code page.
_PLAUSIBLE = {
    "cp1252": r"[²³¹½¼¾·×÷±°µ€–—‘’“”«»…\xa0]|(?<=[A-Za-z])[À-ÿ]{1,2}|[À-ÿ](?=[A-Za-z])|\b[àé]\b",
    "cp1251": r"[·±°µ€–—‘’“”«»…№\xa0]|(?<![A-Za-zА-я])(?:[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+)(?![A-Za-zА-яЁё])",
    "gb18030": r"[\u4e00-\u9fff\u3000-\u303f\uff01-\uff5e\u2010-\u22ffΑ-ω·×÷±°²³]",
}
_PACKED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ"}


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = _read_at_most(file, limit) if os.fstat(file.fileno()).st_size <= limit else None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if data is None:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 10**6} MB.")
    return data


def _read_at_most(file: IO[bytes], limit: int) -> bytes | None:
    """None if there is more. It goes piece by piece, since a read claims all the memory that it asks for."""
    pieces, size = [], 0
    while size <= limit and (piece := file.read(2**20)):
        pieces.append(piece)
        size += len(piece)
    return b"".join(pieces) if size <= limit else None


def read_unpacked(path: Path, limit: int = MAX_DATA_BYTES) -> bytes:
    """The content, out of gzip, bzip2 or xz. The name is no guide: a browser may unpack a file and keep its name."""
    packed = read_bytes(path, limit)
    library = next((import_module(name) for name, mark in _PACKED.items() if re.match(mark, packed)), None)
    if library is None:
        return packed
    try:
        with library.open(io.BytesIO(packed)) as file:
            data = _read_at_most(file, limit)
    except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)):
        raise InputError(f"{path}: the compressed file is cut off or damaged.") from None
    if data is None:
        raise InputError(f"{path}: unpacked, the file is larger than the limit of {limit // 10**6} MB.")
    return data


def read_unpacked_text(path: Path, limit: int = MAX_DATA_BYTES) -> str:
    data = read_unpacked(path, limit)
    with located(path):
        return decode(data)


def as_saved(path: Path) -> Path:
    """A problem file from Windows may name its data in another letter case."""
    with suppress(OSError, ValueError):
        if not path.exists():
            alike = [other for other in path.parent.iterdir() if other.name.casefold() == path.name.casefold()]
            return alike[0] if len(alike) == 1 else path
    return path


def unpacked_name(path: Path) -> Path:
    """The file's name in lower case, without the ending of its compression."""
    return Path(re.sub(r"(?<=.)\.(gz|bz2|xz)$", "", path.name.lower()))


def read_text(path: Path) -> str:
    data = read_bytes(path)
    with located(path):
        return decode(data)


def decode(data: bytes) -> str:
    """UTF-8, UTF-16, UTF-32, GBK, Windows-1251 or Windows-1252, with line ends as \\n."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 5:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"the file is cut off or damaged at byte {error.start}.") from None
        text = _decode_legacy(data)
    if any(chr(control) in text for control in range(9)):
        raise InputError("this is not a text file.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def _decode_legacy(data: bytes) -> str:
    # Our files have a handful of non-ASCII characters, too few for a statistical detector; it only breaks ties.
    if set(data.decode("cp1252", "replace")) <= {*map(chr, range(128)), *"²³½¼¾·×÷±°µ"}:
        return data.decode("cp1252")  # or the ²· of x²·y passes for a Chinese character
    scores = {}
    for encoding, plausible in _PLAUSIBLE.items():
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        foreign = len(re.findall(r"[^\x00-\x7f]", text))
        scores[encoding] = sum(map(len, re.findall(plausible, text))) / foreign
    if "gb18030" in scores:  # lower-case Russian also decodes as Chinese, but as rare characters
        pairs = re.findall(rb"[\x81-\xfe].", data)
        scores["gb18030"] *= sum(0xA1 <= lead <= 0xD7 and trail > 0xA0 for lead, trail in pairs) / len(pairs)
    best = [encoding for encoding, score in scores.items() if score == max(scores.values())]
    if len({data.decode(encoding) for encoding in best}) > 1:
        from charset_normalizer import from_bytes

        guess = from_bytes(data, cp_isolation=best).best()
        best = [guess.encoding] if guess else best
    if not best:
        raise InputError("the file's encoding is not recognised. Save it as UTF-8.")
    return data.decode(best[0])


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    with located(path):
        return parse_toml(text)


def parse_toml(text: str) -> dict[str, Any]:
    if len(text) > MAX_TOML_CHARACTERS:
        raise InputError(
            f"a TOML file may hold at most {MAX_TOML_CHARACTERS // 10**6} MB. "
            'Keep a large array in a file of its own, as in A = { file = "A.npy" }.'
        )
    text = without_fence(text)
    if re.search(r"""(?m)^[ \t\[]*+(?:[\w \t"'-]++\.){200}""", text):  # tomllib's time grows with the square of this
        raise InputError("not valid TOML: a key has too many parts.")
    try:
        try:
            return tomllib.loads(_keep_backslashes(text))
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_keep_backslashes(text.translate(_PASTED)))
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        if not line:
            raise InputError(f"not valid TOML: {error}. Is the file cut off?") from None
        shown = text.split("\n")[int(line[1]) - 1][:100]
        hint = next((hint for sign, hint in _HINTS.items() if re.search(sign, f"{error}\n{shown}")), _IN_QUOTES)
        raise InputError(f"not valid TOML: {error}. {hint}\n    {shown}") from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: brackets are nested too deeply, or a number is too long.") from None


def without_fence(text: str) -> str:
    """Blank out the ``` lines around what was copied from a chat or a manual."""
    if text.lstrip().startswith("```") and text.rstrip().endswith("\n```"):
        return re.sub("```.*", "", text.rstrip().removesuffix("```"), count=1)
    return text


_IN_QUOTES = "Formulas and other text go in quotes."
_HINTS = {
    "^Cannot (overwrite|declare)|^Duplicate": "A key is given twice.",
    "^Expected '='|key part": "A line reads key = value, and a key is one word, such as subject_to.",
    "^Unclosed array": "A list has commas between its items, as in [[2, 0], [0, 2]], and formulas go in quotes.",
    "^Illegal character '.n'": "A closing quote is missing.",
    r"^Invalid hex": "Write a path with / between its folders.",
    r"\n[^\"']*= *-?\d+,\d+ *$|\n[^\"']*([^\w.]\.\d|\d\.(\W|$))": "Write numbers as 0.5 and 2.0.",
    r"\n[^\"']*= *\([-\d., ]*\)": "A list goes in square brackets.",
}
_PASTED = str.maketrans("“”„«»‘’−–，＝［］\xa0\u3000\u202f\u2009", '"""""\'\'--,=[]    ', "\u200b")
_PASTED |= str.maketrans("—‐‑‒－＋．｛｝＂０１２３４５６７８９", '-----+.{}"0123456789')
# A string that is never closed matches too, or the search would start again at each quote inside it.
_STRING = re.compile(r"""#.*|'''[\s\S]*?'''|'[^'\n]*'|(\"\"\"[\s\S]*?\"\"\"|"(?:\\.|[^"\\\n])*+"?)""")
_WINDOWS_PATH = re.compile(r'"[\w :./\\()-]*\.(csv|tsv|txt|dat|xlsx|np[yz]|mat|mtx|(lib)?svm|gz|bz2|xz)"', re.I)
_BACKSLASH = re.compile(
    r'\\[\\"]|\\u[0-9a-fA-F]{4}|\\(?=[ \t]*\n)|'
    r"(\\(?:frac|forall|tfrac|beta|begin|boldsymbol|b[fm]\b|big|right|rho|rangle|r[Vv]ert|rm\b|t[ai][unm]|theta|top|text|"
    r"tr(?:ace)?\b|nabla|nu\b|neq?\b|[^btnfrU]))"
)


def _keep_backslashes(text: str) -> str:
    """Let LaTeX stand in double quotes, where TOML would read the start of \\frac as a form feed. So may a path."""

    def in_string(string: re.Match[str]) -> str:
        if string[1] and _WINDOWS_PATH.fullmatch(string[0]):
            return re.sub(r"\\+", "/", string[0])
        return _BACKSLASH.sub(lambda m: "\\" + m[0] if m[1] else m[0], string[0]) if string[1] else string[0]

    return _STRING.sub(in_string, text) if "\\" in text else text


def known_keys(table: Any, keys: Collection[str]) -> dict[str, Any]:
    """The table under the given keys, whatever their letter case, spaces or hyphens. Any other key is refused."""
    if not isinstance(table, Mapping):
        raise InputError(f"a table with the keys {', '.join(keys)} is needed here.")
    result: dict[str, Any] = {}
    for written, value in table.items():
        folded = re.sub("[- ]", "_", written.strip()).casefold()
        matches = [written] if written in keys else [key for key in keys if key.casefold() == folded]
        if len(matches) != 1:
            raise unknown("key", written, keys)
        if matches[0] in result:
            raise InputError(f"the key '{matches[0]}' is given twice.")
        result[matches[0]] = value
    if "version" in result:
        check_version(result["version"])
    return result


def check_version(version: Any, newest: int = FORMAT_VERSION) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"version must be a whole number, such as {FORMAT_VERSION}.")
    if version > newest:
        raise InputError(f"this file has format version {version}, and needs a newer opt-tutor.")


def text_of(value: Any) -> str:
    """A value that should be text, such as a formula. A bare number counts."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("text in quotes is needed here.")
    return str(value)


def texts_of(value: Any) -> list[str]:
    """One text or a list of them."""
    return [text_of(item) for item in value] if isinstance(value, list | tuple) else [text_of(value)]


def table_of(read: Callable[[Any], Any]) -> Callable[[Any], dict[str, Any]]:
    """A reader of a table, each of whose values `read` takes."""

    def read_table(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError('a table such as { name = "value" } is needed here.')
        return {key: read(item) for key, item in value.items()}

    return read_table


def csv_bytes(rows: Iterable[Iterable[Any]]) -> bytes:
    """For a spreadsheet: with a byte-order mark, and with no text that it would take for a formula."""

    def cell(value: Any) -> Any:
        is_formula = isinstance(value, str) and unicodedata.normalize("NFKC", value).lstrip().startswith(tuple("=+-@"))
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    csv.writer(text).writerows(map(cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def write_atomically(path: Path, content: str | bytes, durably: bool = True) -> None:
    """Write so that a kill at any moment leaves the old file or the new one."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, scratch = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(content.encode("utf-8") if isinstance(content, str) else content)
                file.flush()
                if durably:
                    os.fsync(file.fileno())
            os.chmod(scratch, 0o644)
            os.replace(scratch, path)
        finally:
            Path(scratch).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def data_folder() -> Path:
    """Where progress and counterexamples are kept."""
    if home := os.environ.get("TUTOR_HOME"):
        return Path(home).expanduser()
    from platformdirs import user_data_path

    return user_data_path("opt-tutor", appauthor=False)
