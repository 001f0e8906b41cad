"""One browser for all the tests, each of which fails on any script error."""

import os
from collections.abc import Callable, Iterator

import pytest
from chromium import PROGRAM, Browser, Page


@pytest.fixture(scope="session")
def browser(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Browser]:
    if not PROGRAM and os.environ.get("CI") != "true":
        pytest.skip("Chromium is not on the PATH")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def visit(browser: Browser) -> Iterator[Callable[..., Page]]:
    pages = []

    def open_page(url: str, **size: int) -> Page:
        pages.append(Page(browser, url, **size))
        return pages[-1]

    browser.errors.clear()
    yield open_page
    for page in pages:
        page.close()
    assert browser.errors == []
