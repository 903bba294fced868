import csv
import json
import zipfile
from pathlib import Path

import pytest

from tutor.course.exercises import find_exercise
from tutor.grading import progress, submissions
from tutor.grading.kinds import task_of

OWN = """
version = 1
title = "Halves"
kind = "implement"
statement = "Halve $x$ for ever."
function = "halve"
on = "zigzag"
seconds = 1
starter = "def halve(x):\\n    yield x"
answer = "def halve(x):\\n    while True:\\n        yield x\\n        x = x / 2"
solution = "Divide."
[[wrong]]
answer = "def halve(x):\\n    yield x\\n    while True:\\n        pass"
expect = "ran for more than 1 seconds"
"""


def hand_in(name, student, answers, **more):
    document = {"format": "opt-tutor submission", "version": 1, "student": student, "answers": answers, **more}
    Path("class").mkdir(exist_ok=True)
    Path("class", name).write_text(json.dumps(document))


def gradebook():
    with open("grades/gradebook.csv", encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


def test_an_export_is_graded_again_with_the_students_own_numbers(tutor):
    task = task_of(find_exercise("exact-step"), progress.student_seed())
    assert tutor("exercise", "answer", "exact-step", task.as_answer(task.exercise.answer))[0] == 0
    assert tutor("exercise", "answer", "best-fixed-step", "(M-m)/(M+m)")[0] == 1
    tutor("exercise", "export", "--name", "student 1", "-o", "class/one.zip")
    assert tutor("grade", "class", "--chapter", "2")[0] == 0
    assert gradebook()["student 1"]["total"] == "1.5"
    results = json.loads(Path("grades/results.json").read_text())
    assert results["score"] == 1.5 == sum(test["score"] for test in results["tests"])
    assert "rate for the distance" in Path("grades/feedback/student_1.txt").read_text("utf-8")


def test_one_bad_submission_costs_the_others_nothing(tutor, tmp_path):
    hand_in("a.json", "=1+1", {"where-convex": "[-4, 4]", "condition-number": "(("})
    hand_in("b.json", "../../b", {"where-convex": "[0, 4]"}, scores={"where-convex": 1}, total=99)
    Path("class/cut.json").write_text('{"format": "opt-tu')
    Path("class/cut.zip").write_bytes(b"PK\3\4")
    with zipfile.ZipFile("class/all.zip", "w") as archive:
        archive.writestr("../../escaped.json", Path("class/a.json").read_text().replace("=1+1", "zipped"))
    status, output, _ = tutor("grade", "class", "--chapter", "1")
    rows = gradebook()
    assert status == 1 and "Graded 3 of 5" in output
    assert [rows[name]["total"] for name in ("'=1+1", "../../b", "zipped", "cut")] == ["1.0", "0.0", "1.0", ""]
    assert not list(tmp_path.parent.rglob("escaped.json")) and Path("grades/feedback/b.txt").exists()


def test_a_zip_that_unpacks_to_too_much_is_refused(tutor, monkeypatch):
    monkeypatch.setattr(submissions, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile("big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.json", b" " * (10**6 + 1))
    assert "unpacks to more than the limit" in tutor("grade", "big.zip")[1]


@pytest.fixture
def own_course(tutor):
    Path("mine/exercises/14-halves").mkdir(parents=True)
    Path("mine/chapters/14-halves").mkdir(parents=True)
    Path("mine/chapters/14-halves/chapter.md").write_text("# Halves\n\nLet $x_+ = x/2$.\n")
    return Path("mine/exercises/14-halves/01-halves.toml")


def test_a_teachers_folder_joins_the_course(tutor, own_course):
    own_course.write_bytes(OWN.replace("title", "Title").replace("\n", "\r\n").encode("utf-16"))
    assert tutor("exercise", "verify", "mine")[:2] == (0, "✓ 14  implement halves\n1 of 1 exercises are sound.\n")
    assert "Let x₊ = x/2." in tutor("--course", "mine", "read", "14")[1]


def test_verify_catches_a_wrong_answer_that_passes(tutor, own_course):
    own_course.write_text(OWN.replace("\\n        pass", "\\n        x = x * 0.5\\n        yield x"))
    status, output, _ = tutor("exercise", "verify", "mine")
    assert status == 1 and "wrong answer 1 comes out passed" in output


def test_a_misspelt_key_gets_a_suggestion(tutor, own_course):
    own_course.write_text(OWN.replace("statement", "statment"))
    status, _, errors = tutor("exercise", "verify", "mine")
    assert status == 2 and "01-halves.toml" in errors and "Did you mean 'statement'" in errors
