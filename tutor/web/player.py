"""A recorded run as a player. Every step is drawn here, and the script only shows it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from tutor.course.typeset import unicode
from tutor.course.typeset.mathml import as_html
from tutor.debugger.explain import explain, own_letters
from tutor.debugger.listing import listing
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.debugger.working import working_of
from tutor.figures.plane import View
from tutor.web.stage import Stage

# A longer run shows its first steps, then a spread of its iterations, and its end.
MOST_STEPS, MOST_STEPS_IF_LARGE, LARGE = 160, 30, 20
WIDEST_BESIDE_CODE = 44  # in characters
Frame = Mapping[str, Sequence[str]]


def player_html(
    frames: Sequence[Frame], first: int, controls: str, layout: str, kinds: Sequence[str] = (), **more: Any
) -> str:
    """`layout` has a {name} for each part of a frame. The first frame is in the page, for a reader with no script."""
    pool: dict[str, int] = {}
    numbered = [
        {part: [pool.setdefault(piece, len(pool)) for piece in pieces if piece] for part, pieces in frame.items()}
        for frame in frames
    ]
    data = json.dumps({"pieces": list(pool), "frames": numbered, **more}, ensure_ascii=False, separators=(",", ":"))
    data = data.replace("<!--", "\\u003c!--").replace("</", "<\\/")
    shown = layout.format(controls=controls, **{part: "".join(pieces) for part, pieces in frames[first].items()})
    script = f'<script type="application/json">{data}</script>'
    classes = " ".join(["player", *kinds])
    return f'<div class="{classes}" tabindex="0" role="group" aria-label="Player">{shown}{script}</div>'


def slider(name: str, count: int, value: int) -> str:
    return (
        f'<input type="range" aria-label="{escape(name)}" min="0" max="{count - 1}" value="{value}" autocomplete="off">'
    )


def _buttons() -> str:
    buttons = (("back", "Step back", "◀"), ("play", "Play or pause", "Play"), ("next", "Step on", "▶"))
    return "".join(f'<button data-do="{do}" aria-label="{label}">{sign}</button>' for do, label, sign in buttons)


def _positions(study: Study, wanted: int, most: int) -> list[int]:
    trace = study.run.trace
    most = most if study.run.problem.n <= LARGE else MOST_STEPS_IF_LARGE
    if (count := len(trace.records)) <= most:
        return list(range(count))
    first = most // 2
    later = [start for start in trace.starts if start >= first] or [count - 1]
    spread = np.rint(np.geomspace(1, len(later), most - first)).astype(int) - 1 if len(later) > most - first else None
    chosen = later if spread is None else [later[i] for i in spread]
    return sorted({*range(first), *chosen, *range(wanted, min(wanted + 8, count)), count - 1})


def _code(moment: Moment) -> Iterator[str]:
    for frame in moment.record.frames:
        style = "lit" if frame is moment.record.frames[-1] else "calling"
        lines = [(escape(text), is_here) for text, is_here in listing(frame)]
        # Of a generator that only calls another, the calling line is enough.
        shown = lines if style == "lit" else [lines[0], *(line for line in lines[1:] if line[1])]
        yield "".join(
            f'<span class="{style}">{text}</span>' if here else f"<span>{text}</span>" for text, here in shown
        )


def _working(moment: Moment) -> Iterator[str]:
    for line in working_of(moment.study).at(moment.position):
        formula = " ".join(
            as_html(rf"\displaystyle {{}} {tex}" if i else rf"\displaystyle {tex}") for i, tex in enumerate(line.pieces)
        )
        yield f"<p>{formula} <span>{escape(line.words)}</span></p>"


def ending(study: Study) -> str:
    outcome, count = study.run.trace.finish(), max(len(study.run.trace.rows) - 1, 0)
    return f"The run ends as <strong>{outcome.status}</strong> after {count} iteration{'s' * (count != 1)}."


_RUN = (
    '<div class="pictures" data-part="pictures">{pictures}</div>'
    '<div class="controls">{controls}<output data-part="place">{place}</output></div>'
    '<p class="explanation" data-part="explanation" aria-live="polite">{explanation}</p>'
    '<div class="panes"><pre class="code" data-part="code">{code}</pre>'
    '<div class="working" data-part="working">{working}</div></div>'
)


def run_player(
    study: Study,
    names: Sequence[str] = (),
    at: int | None = None,
    view: View | None = None,
    others: Sequence[Study] = (),
    position: int | None = None,
    most: int = MOST_STEPS,
    hidden: Sequence[str] = (),
) -> str:
    """It opens at the step `position`, or at the iteration `at`, or else at the start.

    The `hidden` ones among working, explanation and ahead appear with the reader's first step.
    """
    trace = study.run.trace
    trace.finish()
    if not trace.records:
        return "<p>The run takes no step.</p>"
    wanted = position or (trace.starts[at] if at is not None and at < len(trace.starts) else 0)
    stage, positions, frames = Stage(study, names, view, others), _positions(study, wanted, most), list[Frame]()
    for before, place in zip([-1, *positions], positions):
        moment = Moment(study, place, in_full=True)
        words = escape(f"{explain(moment)} {own_letters(moment)}")
        if moment.is_last:
            is_bare = moment.k > 0 and place == trace.starts[-1]  # what the step's own text promises will not come
            words = f"{ending(study)} {escape(study.run.reason)} {'' if is_bare else words}"
        words = f"<small>(Steps left out: {place - before - 1}.)</small> " * (place > before + 1) + words
        where = f"k = {moment.k}" if moment.k >= 0 else "start"
        frames.append(
            {
                "pictures": list(stage.pieces(moment)),
                "place": [f"{where} · step {place + 1} of {len(trace.records)}"],
                "explanation": [words],
                "code": list(_code(moment)),
                "working": list(_working(moment)),
            }
        )
    first = positions.index(wanted)
    pieces = (tex for place in positions[:20] for line in working_of(study).at(place) for tex in line.pieces)
    kinds = [f"hides-{part}" for part in hidden] + ["stacked"] * any(
        unicode.piece(tex).width > WIDEST_BESIDE_CODE for tex in pieces
    )
    return player_html(frames, first, _buttons() + slider("Step", len(frames), first), _RUN, kinds)
