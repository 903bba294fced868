import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tutor.errors import InputError
from tutor.grading import progress

WRITER = """
import sys
from tutor.grading import progress
for i in range(int(sys.argv[2])):
    with progress.editing() as saved:
        saved["experiments"][f"{sys.argv[1]}{i}"] = True
    print(flush=True)
"""


def test_two_terminals_lose_nothing():
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, name, "25"], stdout=subprocess.DEVNULL) for name in "ab"]
    assert [writer.wait() for writer in writers] == [0, 0]
    assert len(progress.load()["experiments"]) == 50


def test_a_kill_in_mid_write_leaves_a_whole_file():
    with subprocess.Popen([sys.executable, "-c", WRITER, "a", "100000"], stdout=subprocess.PIPE) as writer:
        for _ in range(20):
            writer.stdout.readline()
        writer.kill()
    with progress.editing() as saved:
        assert len(saved["experiments"]) >= 20 and not progress.warnings


@pytest.mark.parametrize(
    "damage", [b"", b'{"version": 1, "exerc', b"[1]", b'{"version": 1, "exercises": {"a": 3}}', b"\0\xff"]
)
def test_a_damaged_file_is_set_aside(tutor, damage):
    path = progress.progress_file()
    path.parent.mkdir()
    path.write_bytes(damage)
    status, _, errors = tutor("exercise", "answer", "where-convex", "[-4, 4]")
    assert status == 0 and "damaged" in errors
    assert path.with_name("progress.damaged-1.json").read_bytes() == damage
    assert progress.load()["exercises"]["where-convex"]["score"] == 1


def test_a_newer_version_is_left_alone_and_unknown_keys_are_kept():
    with progress.editing() as saved:
        saved["later"] = [1]
    with progress.editing() as saved:
        assert saved["later"] == [1]
    progress.progress_file().write_text(text := json.dumps({"version": 2}))
    with pytest.raises(InputError, match="needs a newer"), progress.editing():
        pass
    assert progress.progress_file().read_text() == text


def test_a_data_folder_that_cannot_be_written_costs_only_a_warning(tutor, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TUTOR_HOME", str(tmp_path / "file" / "home"))
    status, output, errors = tutor("exercise", "answer", "where-convex", "[-4, 4]")
    assert (status, output[:6]) == (0, "Passed") and "Not saved" in errors


def test_start_and_reset_never_destroy_work(tutor, tmp_path):
    tutor("exercise", "start", "2.7", "--in", ".")
    file = tmp_path / "write-gradient-descent.py"
    assert tutor("exercise", "check", "2.7")[1].startswith("Not started")
    for text in ("mine = 1\n", "mine = 2\n"):
        file.write_text(text)
        tutor("exercise", "start", "2.7")
        assert file.read_text() == text
        tutor("exercise", "reset", "2.7")
    assert [path.read_text() for path in sorted(tmp_path.glob("*.kept-*"))] == ["mine = 1\n", "mine = 2\n"]
    assert tutor("exercise", "check", "2.7")[1].startswith("Not started")


def test_watch_sees_a_save_by_renaming(tutor):
    tutor("exercise", "start", "where-convex", "--in", ".")
    command = [sys.executable, "-m", "tutor", "exercise", "watch", "where-convex"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as watcher:
        try:
            for answer, seen in (("[0, 4]", "Not started"), ("[-4, 4]", "Not yet right")):
                assert any(seen in line for line in watcher.stdout)
                Path("saved").write_text(answer)
                os.replace("saved", "where-convex.txt")
            assert watcher.wait(60) == 0
        finally:
            watcher.kill()
