import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


@pytest.fixture
def browsing():
    """Opens a file in a real browser. On leaving, it insists on no console error and no request beyond the disk."""
    path = os.environ.get("TUTOR_TEST_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium; name one in TUTOR_TEST_BROWSER")

    @contextmanager
    def browse(file):
        faults = []
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=path, args=QUIET)
            page = browser.new_page(viewport={"width": 1280, "height": 900})
            page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
            page.on("pageerror", faults.append)
            page.on("requestfailed", lambda request: faults.append(request.url))
            page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
            page.goto(file.resolve().as_uri())
            yield page
            browser.close()
        assert not faults

    return browse
