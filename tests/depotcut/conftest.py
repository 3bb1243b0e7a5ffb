"""Pages in a browser, opened from a local file."""

from functools import cache

import pytest

from support.browsers import launch

DESKTOP = {"width": 1280, "height": 720}


@pytest.fixture(scope="module")
def tab_of():
    """One tab in each browser that a module asks for.

    Playwright keeps an event loop running in the thread, so it ends with the module.
    """
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield cache(lambda name: launch(playwright, name).new_page(viewport=DESKTOP))


@pytest.fixture
def browser_name():
    return "chromium"


@pytest.fixture
def show(tab_of, browser_name, tmp_path):
    """Opens a report, or a page's text. The test fails if the page logs or asks for anything."""
    from depotcut.reporting.page import report

    tab, path, messages, requests = tab_of(browser_name), tmp_path / "report.html", [], []
    listeners = {
        "console": lambda message: messages.append(message.text),
        "pageerror": lambda error: messages.append(str(error)),
        "request": lambda request: requests.append(request.url.partition("#")[0]),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_page(found, network=None):
        if isinstance(found, str):
            path.write_text(found, encoding="utf-8")
        else:
            assert report(network or found.network, found, path) == []
        tab.goto(path.as_uri())
        return tab

    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    tab.set_viewport_size(DESKTOP)
    assert messages == []
    if browser_name == "chromium":
        tab.emulate_media(media="screen")
        assert requests  # Firefox does not report those for files
    assert set(requests) <= {path.as_uri()}
