"""tutor read"""

from typing import Annotated

from typer import Argument

from tutor.cli import _options as options


def command(chapter: Annotated[str | None, Argument(metavar="[CHAPTER]", help="Its number or name.")] = None) -> int:
    """Open the book: chapters, experiments, exercises, progress. Without a terminal, print the chapter."""
    from tutor.course.catalogue import course
    from tutor.course.exercises import exercises
    from tutor.grading import progress

    opening = None if chapter is None else course().chapter(chapter)
    if opening and not options.has_terminal():
        from tutor.course.book import as_text

        print(as_text(opening))
        return 0
    options.need_terminal("tutor read CHAPTER, which then prints it, or tutor export")
    exercises(), progress.load()  # a fault in either gets its message before the screen opens
    from tutor.ui.app import show
    from tutor.ui.book.home import Home

    return show(Home(opening))
