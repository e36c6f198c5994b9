"""The size of TRANS-1's live page, and how long it takes to answer a click. Needs Chromium."""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from measure import CORPUS, ETBRIDGE, succeeded
from playwright.sync_api import sync_playwright

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
# The time from a click until the frame that shows its results has been painted.
TIMED_CLICK = """async (selector) => {
  const begun = performance.now();
  document.querySelector(selector).dispatchEvent(new MouseEvent("click", { bubbles: true }));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - begun;
}"""
CLICKS = {
    "open a fault tree": ".heading[data-event=AFW-FT]",
    "force it to fail": "[data-force=failure]",
    "choose a sequence": "[data-sequence=S52]",
    "observe it": "[data-observe=true]",
    "choose a cause": "#causes button",
    "force that": "[data-force=true]",
    "reset": "#reset",
}


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("Chromium is not installed")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "page.html")
        made = succeeded(ETBRIDGE, "explore", CORPUS / "pwr/saphsolve/TRANS-1.JSInp", "-o", path)
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready")
        loaded, nodes = page.evaluate("[performance.now(), program[0].length]")
        print(f"written in {made}: {path.stat().st_size / 1e6:.1f} MB, {nodes:,} nodes")
        print(f"opens in {loaded / 1000:.1f} s")
        rounds = [[page.evaluate(TIMED_CLICK, each) for each in CLICKS.values()] for _ in range(9)]
        for name, times in zip(CLICKS, zip(*rounds, strict=True), strict=True):
            print(f"{name}: median {statistics.median(times):.0f} ms, at most {max(times):.0f} ms")


if __name__ == "__main__":
    main()
