import asyncio
from contextlib import asynccontextmanager

import pytest

from tutor.ui.app import TutorApp


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    @property
    def screen(self):
        return self.app.screen

    async def settle(self):
        """Wait until no screen has work in hand, and what was done is painted."""
        for _ in range(2):
            await self.pilot.pause()
            async with asyncio.timeout(90):
                while any(self._is_busy(screen) for screen in self.app.screen_stack):
                    await asyncio.sleep(0.01)
        await self.pilot.pause()

    @staticmethod
    def _is_busy(screen):
        return getattr(screen, "working", 0) or (hasattr(screen, "engine") and not screen.engine.is_settled)

    async def press(self, *keys):
        for key in keys:
            await self.pilot.press(key)
            await self.settle()

    async def enter(self, text):
        self.screen.focused.value = text
        await self.press("enter")

    async def ask(self, key, text):
        await self.press(key)
        await self.enter(text)

    def sees(self, pane=None):
        screen = self.screen
        if pane:
            return " ".join(screen.panes[pane].text.split())
        parts = screen.panes.values() if hasattr(screen, "panes") else [screen.page]
        return " ".join(" ".join(part.text for part in parts).split())


@pytest.fixture
def using():
    @asynccontextmanager
    async def use(screen, size=(80, 24)):
        app = TutorApp(screen)
        async with app.run_test(size=size) as pilot:
            user = User(app, pilot)
            await user.settle()
            yield user

    return use
