"""A real Chromium."""

import contextlib
import shutil
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

from tests.homes import need

PATIENCE_MS = 300_000


@contextlib.contextmanager
def browser_page():
    """No other host can be reached, and asking for one fails the test."""
    chromium, hosts = need(shutil.which("chromium"), "Chromium"), set()
    only_loopback = [
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=only_loopback)
        page = browser.new_page(viewport={"width": 1500, "height": 1000})
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield page
        browser.close()
    assert hosts <= {None, "127.0.0.1"}
