"""The stepper's keys. Every terminal, and tmux, delivers all of them."""

from typing import NamedTuple


class Key(NamedTuple):
    shown: str
    actions: dict[str, str]
    help: str


GROUPS = {
    "Move": (
        Key("→ ←", {"right,n": "move('over')", "left,b": "move('back')"}, "next step and back, over inner loops"),
        Key("↓ ↑", {"down": "move('step')", "up": "move('out')"}, "into an inner loop, and out of it"),
        Key(". ,", {"full_stop": "move('step')", "comma": "move('step_back')"}, "one step on or back, at any depth"),
        Key("PgDn PgUp", {"pagedown": "leap(10)", "pageup": "leap(-10)"}, "ten iterations on or back"),
        Key(
            "Home End",
            {"home,less_than_sign": "move('first')", "end,greater_than_sign,G": "move('last')"},
            "first and last step; also < and >",
        ),
        Key("g", {"g": "ask('go')"}, "go to an iteration"),
        Key("Space", {"space": "play"}, "play and pause"),
        Key("e", {"e": "move('next_event')"}, "next event: a rejected step, a constraint added or dropped"),
        Key("u", {"u": "ask('until')"}, "run until a condition comes true or a claim breaks"),
    ),
    "Ask what if": (
        Key("s", {"s": "ask('set')"}, "change a parameter, start, tol or max-iter; the old run stays in view"),
        Key("click", {}, "start from that point of the plot"),
        Key("p", {"p": "ask('problem')"}, "change the problem"),
        Key("t", {"t": "ask('wheel')"}, "take the wheel: choose the next step length, or the constraint to drop"),
        Key("c v", {"c": "ask('compare')", "v": "act('rotate')"}, "compare with another method; step that one instead"),
        Key("w", {"w": "ask('watch')"}, "watch a formula or a claim"),
        Key("x", {"x": "act('clear')"}, "clear the other runs; then the watches"),
    ),
    "Look": (
        Key(
            "Tab 1-9",
            {"tab": "act('turn', 1)", "shift+tab": "act('turn', -1)"}
            | {str(i + 1): f"act('open_tab', {i})" for i in range(9)},
            "choose the pane",
        ),
        Key("W", {"W": "act('show', 'Working')"}, "the working: this step's formulas with the run's numbers"),
        Key("T P", {"T": "act('show', 'Theorems')", "P": "act('show', 'Problem')"}, "the theorems; the problem"),
        Key("z", {"z": "enlarge"}, "enlarge the chosen pane to the whole screen, and back"),
        Key(
            "[ ]", {"left_square_bracket": "act('scroll', -5)", "right_square_bracket": "act('scroll', 5)"}, "scroll it"
        ),
        Key("i", {"i": "ask('inspect')"}, "inspect a vector, a matrix or any formula"),
        Key(
            "+ - 0",
            {"plus,equals_sign": "act('zoom', 1.6)", "minus": "act('zoom', 0.625)", "0": "act('reset_view')"},
            "zoom in, zoom out, reset the view",
        ),
        Key(
            "h j k l",
            {
                "h": "act('pan', (-1, 0))",
                "j": "act('pan', (0, -1))",
                "k": "act('pan', (0, 1))",
                "l": "act('pan', (1, 0))",
            },
            "pan left, down, up, right",
        ),
        Key("f", {"f": "act('follow')"}, "follow the iterates as they converge"),
        Key("a", {"a": "ask('axes')"}, "choose the two variables of the plane"),
        Key("d", {"d": "app.toggle_dark"}, "dark or light"),
    ),
    "Keep": (
        Key("S", {"S": "ask('save')"}, "save the trace, a figure, a table or a report"),
        Key("o", {"o": "ask('open')"}, "open a saved trace, or a generator of your own"),
        Key("Enter", {"enter": "ask('predict')"}, "in an experiment: answer its question"),
        Key("? q", {"question_mark": "help", "q": "leave"}, "this help; quit, or back to the book"),
    ),
}
HINTS = (
    *(("→", "step"), ("←", "back"), ("Tab", "pane"), ("Space", "play"), ("g", "go to"), ("s", "set"), ("w", "watch")),
    *(("u", "until"), ("e", "event"), ("t", "wheel"), ("c", "compare"), ("i", "inspect"), ("?", "help"), ("q", "quit")),
)
