import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from sensornas.api.service.server import running
from sensornas.api.service.settings import Settings
from tests.api.web import acted_search
from tests.api.web.visitor import PATIENCE_MS, Visitor

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="package")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser, quick_reading):
    """Opens a page. The test fails on any console error, and on any request that leaves the page's own service."""
    visitors = []

    def open_page(url, width=1200):
        visitors.append(Visitor(browser, url, width))
        return visitors[-1]

    yield open_page
    for visitor in visitors:
        visitor.page.context.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []


@pytest.fixture(scope="package")
def url(browser, tmp_path_factory):
    """A real service whose searches are acted."""
    with running(Settings(home=tmp_path_factory.mktemp("home"), search=acted_search.search)) as url:
        yield url
