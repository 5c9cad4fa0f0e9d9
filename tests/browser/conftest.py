"""A real Chromium, on the pages as a live server gives them."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import PASSWORD

# The lightest first.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture
def page(live_server, monkeypatch):
    """A page on which any script error, or any request to another host, fails the test."""
    chromium = next(filter(None, map(shutil.which, BROWSERS)), None)
    if chromium is None:
        (pytest.fail if os.environ.get("CLREGISTER_REQUIRE_BROWSER") else pytest.skip)("Chromium is not on PATH.")
    # Playwright runs an event loop on this thread, which Django would take for asynchronous code.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(base_url=live_server.url, viewport={"width": 1400, "height": 900})
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        page.on("dialog", lambda dialog: dialog.accept())
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on(
            "request",
            lambda sent: sent.url.startswith("http") and live_server.url not in sent.url and faults.append(sent.url),
        )
        yield page
        browser.close()
        from django.db import connections

        connections.close_all()
    assert faults == []


@pytest.fixture
def sign_in(page):
    def sign_in(name):
        page.context.clear_cookies()
        page.goto("/")
        page.get_by_label("Username").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()

    return sign_in
