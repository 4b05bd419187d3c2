"""A real Chromium that can reach only loopback. A page that asks for any other host fails its test."""

import re
from contextlib import ExitStack
from functools import cache
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.programs import CHROMIUM_FLAGS, chromium

# Refused by the browser's resolver, addresses included. Intercepting requests instead would turn off
# the cache and lose those sent while a page unloads.
LOOPBACK_ONLY = [
    "--no-proxy-server",
    "--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
LOOPBACK = re.compile(r"127\.0\.0\.1|(.+\.)?localhost")
# Only ends a test that would hang.
PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def launched():
    """Not for the session: Playwright keeps an event loop running, which would break later asyncio tests."""
    expect.set_options(timeout=PATIENCE_MS)
    options = {"args": [*CHROMIUM_FLAGS, *LOOPBACK_ONLY], "ignore_default_args": ["--disable-back-forward-cache"]}
    with sync_playwright() as playwright, ExitStack() as stack:
        yield cache(lambda path: stack.enter_context(playwright.chromium.launch(executable_path=path, **options)))


@pytest.fixture
def browser(request, launched):
    return launched(chromium(whole=request.node.get_closest_marker("back_forward_cache") is not None))


@pytest.fixture
def new_context(browser):
    """Makes a device, with cookies and storage of its own. Takes the options of `browser.new_context`."""
    contexts, elsewhere = [], []

    def note(request):
        url = urlsplit(request.url)
        if url.scheme in ("http", "https") and not LOOPBACK.fullmatch(url.hostname):
            elsewhere.append(request.url)

    def make(**options):
        context = browser.new_context(**options)
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", note)
        contexts.append(context)
        return context

    yield make
    for context in contexts:
        context.close()
    assert not elsewhere, f"A page asked for another host: {elsewhere}"


@pytest.fixture
def page(new_context):
    return new_context().new_page()
