from functools import partial

from tutor.problems.gallery._polygon import polygon

TITLE = "A linear cost over a regular polygon with 4 sides"
CHAPTER = 11
build = partial(polygon, 4)
