"""Makes docs/page.png: the example's page, as Chromium shows it."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import singjax

ROOT = Path(__file__).parents[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        result = singjax.transcribe(ROOT / "examples/melody.ogg")
        assert isinstance(result, singjax.Result)
        path = result.save(Path(folder, "melody.html"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 760})
        page.goto(path.as_uri())
        page.locator("#position").fill("2.3")
        page.locator("#position").blur()
        page.wait_for_timeout(300)
        page.screenshot(
            path=ROOT / "docs/page.png", clip={"x": 0, "y": 0, "width": 1100, "height": 570}
        )


if __name__ == "__main__":
    main()
