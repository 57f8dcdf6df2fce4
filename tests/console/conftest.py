import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.driving import TIMEOUT_MS, Console

_LOOPBACK_ONLY = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    """A module's own, since Playwright's loop must be gone before an async test runs."""
    # The same engine without the browser's own window, at a third of the processor time.
    chromium = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    if chromium is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("there is no `chromium` on PATH; install Debian's package of that name")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        running = playwright.chromium.launch(executable_path=chromium, args=_LOOPBACK_ONLY)
        yield running
        running.close()


@pytest.fixture
def visit(browser):
    """Opens a tab on a server. A fault of the page's, at any time, fails the test."""
    tabs = []

    def open_tab(server):
        tabs.append(Console(browser.new_context(timezone_id="Europe/Paris"), server.url))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.context.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


@pytest.fixture
def console(visit, server, org):
    """Signed in with the admin key, and set to work in `org`."""
    tab = visit(server)
    tab.org_id = org.id
    tab.sign_in(server.key)
    return tab
