import pytest

from tutor import cli
from tutor.grading import progress


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("TUTOR_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TUTOR_COURSE", "")
    progress.warnings.clear()


@pytest.fixture
def tutor(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = cli.execute([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
