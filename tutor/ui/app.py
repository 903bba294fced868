"""The application that holds the screens."""

import os
import sys
from contextlib import suppress
from typing import Any

from textual.app import App
from textual.binding import Binding
from textual.screen import Screen

from tutor.errors import InputError
from tutor.grading import progress
from tutor.ui.theme import DARK, LIGHT


class TutorApp(App[int]):
    CSS_PATH = "tutor.tcss"
    TITLE = "opt-tutor"
    BINDINGS = [Binding("ctrl+c", "interrupt", priority=True, show=False)]

    def __init__(self, first: Screen[Any]) -> None:
        super().__init__()
        self._first, self.animation_level = first, "none"
        self.register_theme(DARK)
        self.register_theme(LIGHT)
        wanted = os.environ.get("TUTOR_THEME")
        with suppress(InputError):
            wanted = wanted or progress.load().get("theme")
        self.theme = LIGHT.name if wanted == "light" else DARK.name

    def get_default_screen(self) -> Screen[Any]:
        return self._first

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return dict(DARK.variables)

    def leave(self, result: Any = None) -> None:
        """Back to the screen below, or out of the program."""
        if len(self.screen_stack) > 1:
            self.screen.dismiss(result)
        else:
            self.exit(0)

    def action_look_up(self, what: str) -> None:
        from tutor.ui.book import lookup

        self.push_screen({"search": lookup.Search, "glossary": lookup.Glossary, "notation": lookup.Notation}[what]())

    def action_interrupt(self) -> None:
        self.exit(130)

    def action_toggle_dark(self) -> None:
        self.theme = LIGHT.name if self.current_theme.dark else DARK.name
        with progress.editing_if_possible() as saved:
            saved["theme"] = "dark" if self.current_theme.dark else "light"

    def tell_warnings(self) -> None:
        for warning in dict.fromkeys(progress.warnings):
            self.notify(warning, severity="warning", timeout=12, markup=False)
        progress.warnings.clear()


def show(screen: Screen[Any]) -> int:
    sys.setswitchinterval(5e-4)  # so that a key does not wait 5 ms, several times over, for the engine's thread
    app = TutorApp(screen)
    return app.run() or app.return_code or 0
