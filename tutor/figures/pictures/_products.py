"""The table of inner products of a sequence of vectors, filling in as the run goes."""

import numpy as np

from tutor.debugger.moment import Moment
from tutor.figures.marks import Heatmap
from tutor.numerics.matrices import Operator
from tutor.numerics.tolerances import FACTOR_ERROR

MOST = 48


def products(moment: Moment, name: str, known: int, title: str, A: Operator | None = None) -> Heatmap | None:
    """|cos| of the angles between the first `known` vectors of the sequence; of a long run, the latest of them."""
    if known < 1 or name not in moment.trace.rows[0]:
        return None
    first = max(known - MOST, 0)
    V = np.array([row[name] for row in moment.trace.rows[first:known]], dtype=float)
    inner = V @ (V if A is None else V @ A).T
    lengths = np.sqrt(abs(np.diag(inner)))
    # What is left after the last real step is rounding, and its direction means nothing.
    start = np.asarray(moment.trace.rows[0][name], dtype=float)
    lengths[np.linalg.norm(V, axis=1) <= FACTOR_ERROR * np.linalg.norm(start)] = np.inf
    values = np.full((max(min(moment.problem.n, MOST), len(V)),) * 2, np.nan)
    values[: len(V), : len(V)] = np.minimum(abs(inner) / lengths / lengths[:, None], 1)
    offset = f" − {first}" if first else ""
    return Heatmap(title, values, f"j{offset}", f"i{offset}")
