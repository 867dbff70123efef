"""Any console error, or any request to another origin, fails a test of the page."""

import re

import pytest_asyncio
from playwright.async_api import async_playwright

from tests.browser import OFF_THE_NETWORK, Visit


@pytest_asyncio.fixture
async def visit(program):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program("chromium"), args=OFF_THE_NETWORK)
        visit = Visit(await browser.new_page())
        yield visit
        await browser.close()
    assert [error for error in visit.errors if not re.search(visit.expected_error, error)] == []
    assert [
        url for url in visit.requests if not url.removeprefix("blob:").startswith(f"{visit.origin}/")
    ] == []
