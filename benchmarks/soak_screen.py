"""One more viewer of the soak: the real page, in Chromium."""

import shutil
import time

from playwright.sync_api import sync_playwright

from tests.browser import OFF_THE_NETWORK

# A task queued from an animation frame runs once that frame is painted.
NOTE_COUNTS = """(counter) => {
  window.shown = [];
  new MutationObserver(() => requestAnimationFrame(() => {
    const cycles = Number(counter.textContent.replaceAll(",", ""));
    setTimeout(() => shown.push([Date.now() / 1000, cycles]));
  })).observe(counter, { childList: true, characterData: true, subtree: true });
}"""


def watch(url: str, rig: str, end_s: float) -> list[tuple[float, int]]:
    """When each count of that rig was painted, from the time that its charts are drawn."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFF_THE_NETWORK)
        page = browser.new_page()
        page.goto(f"{url}/#/rig/{rig}")
        page.locator(".plot .trace").first.wait_for(state="attached", timeout=60_000)
        page.locator(".cycles").evaluate(NOTE_COUNTS)
        page.wait_for_timeout(1000 * (end_s - time.monotonic()))
        shown, ahead_s = page.evaluate("shown"), time.time() - time.monotonic()
        browser.close()
    return [(at_s - ahead_s, cycles) for at_s, cycles in shown]
