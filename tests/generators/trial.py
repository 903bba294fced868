"""What a generator reports of one question whose answer it planted."""

from typing import NamedTuple


class Trial(NamedTuple):
    """`command` asks the question again. `fault` says why the answer is false, and is empty if it is not.

    An answer that gives up, such as `stalled` or `undecided`, is not false. `is_settled` says that it did not give up.
    """

    kind: str
    command: str
    answer: str
    is_settled: bool
    fault: str = ""
