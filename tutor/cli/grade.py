"""tutor grade"""

import secrets
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tutor.cli import _options as options
from tutor.errors import InputError


def command(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The submissions: .json files, or .zip files of them.")],
    output: Annotated[Path, Option("-o", "--output", help="The folder for the results.")] = Path("grades"),
    chapter: Annotated[list[int] | None, Option(help="Grade this chapter's exercises; repeat it for more.")] = None,
    exercise: Annotated[list[str] | None, Option(help="Grade this exercise; repeat it for more.")] = None,
    seed: Annotated[int | None, Option(min=0, help="The seed of the test problems; fresh if left out.")] = None,
) -> int:
    """Grade a class's submissions again, from their answers and code."""
    from tutor.course.exercises import exercises, find_exercise
    from tutor.grading.gradebook import grade_class, write_results
    from tutor.grading.submissions import read_submissions

    named = [find_exercise(word) for word in exercise or ()]
    assigned = [one for one in exercises() if one in named or one.chapter in (chapter or ()) or not (named or chapter)]
    if not assigned:
        raise InputError(f"--chapter {chapter and chapter[0]}: that chapter has no exercises.")
    submissions = list(read_submissions(folder))
    if not submissions:
        raise InputError(
            f"{folder}: there is no .json or .zip file in it. Students make one with tutor exercise export."
        )
    seed = secrets.randbelow(10**4) if seed is None else seed
    results = grade_class(submissions, assigned, seed, partial(options.progress, description="Grading"))
    write_results(results, output)
    for result in results:
        for note in result.notes:
            print(f"{result.submission.source}: {note}")
    known = {one.name for one in exercises()}
    if strange := sorted({name for submission in submissions for name in submission.answers} - known):
        print(f"Not graded, as this course lacks them: {', '.join(strange[:10])}. Add your folder with tutor --course.")
    graded = sum(not submission.fault for submission in submissions)
    print(f"Graded {graded} of {len(submissions)} submissions with --seed {seed}. See {output / 'gradebook.csv'}")
    return 0 if graded == len(submissions) else 1
