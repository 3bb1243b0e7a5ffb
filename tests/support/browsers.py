"""The system's own browsers, as Playwright drives them."""

import os
import shutil

import pytest

#: Runs a test of the fixture ``show`` in Firefox too. There, go back by ``history.back()``.
in_both_browsers = pytest.mark.parametrize("browser_name", ["chromium", "firefox"])

PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox-esr", "firefox")}


def launch(playwright, name):
    """The browser, which must be installed where the benchmark data are required."""
    program = next(filter(None, map(shutil.which, PROGRAMS[name])), None)
    if program is None:
        reason = f"{PROGRAMS[name][0]} is not on PATH"
        if os.environ.get("DEPOTCUT_REQUIRE_DATA"):
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
    if name == "firefox":  # the channel speaks WebDriver BiDi, and so needs no patched build
        return playwright.firefox.launch(channel="moz-firefox", executable_path=program)
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    return playwright.chromium.launch(executable_path=program, args=flags)
