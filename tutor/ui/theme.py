"""The light and dark themes, and the style that each name in a row of text has in them."""

from functools import cache

from rich.style import Style
from textual.theme import Theme

DARK = Theme(
    "tutor-dark",
    primary="#5fafff",
    accent="#ffb454",
    foreground="#d9dee7",
    background="#11151c",
    surface="#171c26",
    panel="#222a38",
    success="#6fd69a",
    error="#ff7b72",
    variables={"frame": "#39445a", "muted": "#8b96a8"},
)
LIGHT = Theme(
    "tutor-light",
    primary="#0b62b8",
    accent="#a85a00",
    foreground="#1d2430",
    background="#fbfaf7",
    surface="#f2f0ea",
    panel="#e3e6ec",
    success="#0d7a43",
    error="#c22e24",
    dark=False,
    variables={"frame": "#b6bdc9", "muted": "#5a6475"},
)

# Each style in the dark theme and in the light one.
_STYLES = {
    "": ("", ""),
    "strong": ("bold", "bold"),
    "italic": ("italic", "italic"),
    "dim": ("#8b96a8", "#5a6475"),
    "axis": ("#6f7b90", "#6b7585"),
    "title": ("bold #5fafff", "bold #0b62b8"),
    "key": ("bold #ffb454", "bold #a85a00"),
    "figure": ("bold #ffffff", "bold #000000"),
    "math": ("#a9d3ff", "#0a4c8f"),
    "changed": ("bold #ffb454", "bold #a85a00"),
    "lit": ("bold #ffffff on #2b4a73", "bold #000000 on #cfe3fb"),
    "caller": ("on #222a38", "on #e3e6ec"),
    "tab": ("bold reverse #5fafff", "bold reverse #0b62b8"),
    "keyword": ("#d2a8ff", "#7a3db8"),
    "good": ("bold #6fd69a", "bold #0d7a43"),
    "bad": ("bold #ff7b72", "bold #c22e24"),
    "path": ("#5fafff", "#0b62b8"),
    "current": ("bold #ffffff", "bold #000000"),
    "direction": ("bold #ffb454", "bold #c26a00"),
    "accepted": ("bold #6fd69a", "bold #0d7a43"),
    "rejected": ("bold #ff7b72", "bold #c22e24"),
    "optimum": ("#ffe066", "#a0208a"),
    "bound": ("#ff9b85", "#c22e24"),
    "model": ("#d2a8ff", "#7a3db8"),
    "level": ("#46536b", "#b0b8c6"),
    "constraint": ("#8b96a8", "#6b7585"),
    "active": ("bold #ffb454", "bold #c26a00"),
    "second": ("#ff9ecb", "#b8327a"),
    "third": ("#6fd69a", "#0d7a43"),
    "fourth": ("#d2a8ff", "#7a3db8"),
    "fifth": ("#6fe0e0", "#00797f"),
}
_SHADE = ("on #15282b", "on #e2f2e8")


@cache
def style_of(name: str, dark: bool) -> Style:
    shade = _SHADE[not dark] if name.endswith("+") else ""
    return Style.parse(f"{_STYLES[name.rstrip('+')][not dark]} {shade}".strip())
