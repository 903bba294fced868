"""The commands and code shown in the manual are run."""

import re
import runpy
import shlex
import textwrap
from pathlib import Path

import pytest

import tutor as package
from tutor.algorithms.core.driver import Run
from tutor.cli import _options
from tutor.problems.io import load

ROOT = Path(__file__).parent.parent
PAGES = [
    pytest.param(page, id=page.relative_to(ROOT).as_posix().removeprefix("docs/"))
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
]


def blocks_of(page):
    found = re.findall(r"```(\w*)\n(.*?)```", page.read_text("utf-8"), flags=re.S)
    return [(language, textwrap.dedent(text)) for language, text in found]


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, tutor, monkeypatch):
    """A block that begins with a file's name in a comment is that file. A screen is built, but not shown."""
    monkeypatch.setattr(_options, "has_terminal", lambda: True)
    monkeypatch.setattr("tutor.ui.app.show", lambda screen: 0)
    for language, text in blocks_of(page):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, "utf-8")
        elif language == "python":
            Path("example.py").write_text(text, "utf-8")
            runpy.run_path("example.py")
        for line in text.splitlines() if language in ("sh", "console") else ():
            if (line := line.removeprefix("$ ")).startswith("tutor"):
                status, _, errors = tutor(*shlex.split(line, comments=True)[1:])
                assert status == 0 or (status == 1 and page.name == "duality.md"), (line, errors)
    if page.name == "architecture.md":
        method = runpy.run_path("barzilai_borwein.py")["ALGORITHM"]
        assert Run(method, load("zigzag")).trace.finish().status == "converged"


@pytest.mark.parametrize("page", PAGES)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), flags=re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]


def test_the_public_api_is_listed():
    listed = set(re.findall(r"^\| `(\w+)", (ROOT / "docs/python.md").read_text("utf-8"), flags=re.M))
    assert listed == set(package.__all__)
