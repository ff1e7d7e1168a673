"""Redraw the README's picture from a plan: python bench/picture.py OUT_DIR [FILE.png]"""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

WIDTH, MARGIN = 1230, 10
BROWSERS = ("chromium", "chromium-browser", "google-chrome")


def main() -> None:
    """Photograph the report's first screen, and the map below it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    default = Path(__file__).parent.parent / "docs" / "report.png"
    parser.add_argument("picture", type=Path, nargs="?", default=default)
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        path = next(filter(None, map(shutil.which, BROWSERS)), None)
        page = playwright.chromium.launch(executable_path=path).new_page()
        page.set_viewport_size({"width": WIDTH, "height": 900})
        page.goto((arguments.folder / "report.html").resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        page.add_style_tag(content="#decision { min-height: 0 !important; }")
        bottom = page.locator("#where").evaluate("part => part.getBoundingClientRect().bottom")
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + MARGIN}
        page.screenshot(path=arguments.picture, clip=clip, full_page=True)
    print(arguments.picture)


if __name__ == "__main__":
    main()
