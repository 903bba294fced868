"""The file that a student hands in, and a folder of them as a teacher receives it."""

import getpass
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from tutor.course.exercises import exercises
from tutor.errors import InputError
from tutor.files import FORMAT_VERSION, check_version, decode, read_bytes, write_atomically
from tutor.grading import progress
from tutor.grading.assignment import Assignment

FORMAT = "opt-tutor submission"
MAX_SUBMISSION_BYTES = 5_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ENTRIES = 20_000
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError, OSError, ValueError)


@dataclass(frozen=True)
class Submission:
    """`fault` says why the file could not be read."""

    source: str
    student: str
    seed: int = 0
    answers: dict[str, str] = field(default_factory=dict)
    fault: str = ""


def export_to(path: Path, student: str | None = None) -> tuple[str, int]:
    """Returns the name used and the number of answers. The file has no scores, since none would be believed."""
    if path.suffix.lower() not in (".json", ".zip"):
        raise InputError(f"{path}: a submission ends in .json or .zip.")
    with progress.editing_if_possible() as saved:
        saved["student"] = student = student or str(saved.get("student") or getpass.getuser())
    saved = progress.load()
    assignments = [Assignment(exercise) for exercise in exercises() if exercise.name in saved["exercises"]]
    answers = {
        assignment.exercise.name: work
        for assignment in assignments
        if not assignment.task.is_untouched(work := assignment.best_work())
    }
    # Answers to a teacher's exercises go in even when that course is not loaded now.
    known = {exercise.name for exercise in exercises()}
    answers |= {
        name: one["answer"] for name, one in saved["exercises"].items() if name not in known and "answer" in one
    }
    document = {"format": FORMAT, "version": FORMAT_VERSION, "student": student, "seed": saved.get("seed", 0)}
    text, packed = json.dumps(document | {"answers": answers}, indent=1), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("submission.json", text)
    write_atomically(path, packed.getvalue() if path.suffix.lower() == ".zip" else text)
    return student, len(answers)


def _parsed(data: bytes, source: str) -> Submission:
    try:
        if len(data) > MAX_SUBMISSION_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_SUBMISSION_BYTES // 10**6} MB.")
        document = json.loads(decode(data))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError("it is not a file from tutor exercise export.")
        check_version(document.get("version"))
        student, seed, answers = document.get("student"), document.get("seed", 0), document.get("answers")
        if not (isinstance(student, str) and type(seed) is int and isinstance(answers, dict)):
            raise InputError("its student, seed or answers are missing or damaged.")
    except InputError as error:
        return _unread(source, str(error))
    except (ValueError, RecursionError) as error:
        return _unread(source, f"it is cut off or damaged: {str(error)[:100]}.")
    texts = {_printable(name): _whole(str(answer)) for name, answer in answers.items()}
    return Submission(source, _printable(student).strip() or PurePosixPath(source).stem, seed, texts)


def _whole(text: str) -> str:
    """JSON can hold half a surrogate pair, which no file can."""
    return text.encode("utf-8", "replace").decode()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text[:120])


def _unread(source: str, fault: str) -> Submission:
    return Submission(_whole(source), _printable(PurePosixPath(source).stem), fault=fault)


def _is_wanted(name: str) -> bool:
    parts = PurePosixPath(name.replace("\\", "/")).parts
    hidden = any(part == "__MACOSX" or (part[0] == "." and part != "..") for part in parts)
    return name.lower().endswith((".json", ".zip")) and not hidden


def _from_zip(data: bytes, source: str, room: list[int], depth: int = 0) -> list[Submission]:
    """Entries are read in memory and never written, so none can land outside a folder."""
    found = []
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if _is_wanted(entry.filename)]
            room[0] -= sum(entry.file_size for entry in entries)
            if room[0] < 0 or len(entries) > MAX_ENTRIES or depth > 2:
                return [_unread(source, f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB.")]
            for entry in entries:
                name, is_zip = f"{source}/{entry.filename}", entry.filename.lower().endswith(".zip")
                with archive.open(entry) as file:
                    content = file.read(entry.file_size if is_zip else MAX_SUBMISSION_BYTES + 1)
                found += _from_zip(content, name, room, depth + 1) if is_zip else [_parsed(content, _whole(name))]
    except _ZIP_ERRORS as error:
        found.append(_unread(source, f"the zip file cannot be read: {error}."))
    return found or [_unread(source, "the zip file holds no submission.")]


def read_submissions(place: Path) -> Iterator[Submission]:
    """From a folder and those below it, or from one file."""
    if not place.exists():
        raise InputError(f"{place}: there is no such folder.")
    for path in sorted(place.rglob("*")) if place.is_dir() else [place]:
        source = path.relative_to(place).as_posix() if place.is_dir() else path.name
        if path.is_file() and _is_wanted(source) and path.name != "results.json":
            try:
                data = read_bytes(path)
            except InputError as error:
                yield _unread(source, str(error))
                continue
            is_zip = path.suffix.lower() == ".zip"
            yield from _from_zip(data, source, [MAX_UNPACKED_BYTES]) if is_zip else [_parsed(data, _whole(source))]
