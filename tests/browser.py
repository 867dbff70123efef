"""A person's visit to the page, in Chromium."""

import asyncio
import re
from contextlib import suppress

import pytest
from playwright.async_api import Error, expect

OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 30_000
ANSWER = "/answer"

expect.set_options(timeout=PATIENCE_MS)


class Visit:
    def __init__(self, page):
        self.page, self.errors, self.requests, self.expected_error = page, [], [], "(?!)"
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(error.stack or error.message))
        page.on("request", lambda request: self.requests.append(request.url))

    async def open(self, service, view=""):
        self.origin = service.url
        await self.page.goto(f"{service.url}/#/{view}")

    def button(self, name):
        return self.page.get_by_role("button", name=name)

    def field(self, label):
        return self.page.get_by_role("main").get_by_label(re.compile(f"^{re.escape(label)}"))

    def card(self, title):
        return self.page.locator("section").filter(has=self.page.get_by_role("heading", name=title))

    async def sees(self, text):
        await expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    async def fill(self, texts):
        for label, text in texts.items():
            await self.field(label).fill(text)

    async def start(self, label="Start rb1 now"):
        # On a busy machine the page can lose contact at any moment, which clears the tick.
        # A click can also time out and still land, so only the request tells that it did.
        tick, button = self.field("The load is as shown"), self.button(label)
        await expect(button).to_be_visible()
        before = self._answers()
        for _ in range(10):
            with suppress(Error):
                await tick.check(timeout=3000)
                if self._answers() == before:
                    await button.click(timeout=3000)
            with suppress(Error):
                if self._answers() == before:
                    await self.page.wait_for_event(
                        "request", lambda sent: sent.url.endswith(ANSWER), timeout=3000
                    )
            if self._answers() > before:
                return
        pytest.fail(f"{label} cannot be pressed")

    def _answers(self):
        return sum(url.endswith(ANSWER) for url in self.requests)

    async def plotted(self, title, name):
        """The chart's trace of that name, once it is there."""
        await expect(self.card(title).locator(".legendtext", has_text=name)).to_be_attached()
        find = "(plot, name) => plot.data.find((trace) => trace.name === name)"
        return await self.card(title).locator(".plot").evaluate(find, name)

    async def count_passes(self, cycles):
        shown = "Number(document.querySelector('.cycles').textContent.replaceAll(',', ''))"
        for _ in range(600):
            if (now := await self.page.evaluate(shown)) > cycles:
                return now
            await asyncio.sleep(0.05)
        pytest.fail(f"the count stays at {now}")

    async def fits_its_screen(self):
        return await self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    async def leave(self):
        """Before the service stops, which the browser would report."""
        await self.page.close()
