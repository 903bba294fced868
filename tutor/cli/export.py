"""tutor export"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tutor.cli import _options as options


def command(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="Where the pages go.")] = Path("book"),
    chapter: Annotated[list[str] | None, Option(help="Only this chapter; repeat it for more.")] = None,
) -> int:
    """Write the whole book as static HTML that works offline."""
    from tutor.course.catalogue import course
    from tutor.web.book import write_book

    chapters = [course().chapter(word) for word in chapter or ()] or course().chapters
    write_book(folder, chapters, partial(options.progress, description="Setting"))
    print(f"Wrote {len(chapters)} chapter{'s' * (len(chapters) > 1)}. Open {folder / 'index.html'}")
    return 0
