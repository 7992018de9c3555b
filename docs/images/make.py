"""Redraws the demo's pictures: python docs/images/make.py. It needs Chromium and the test extra."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import microdart
from microdart.simulation.demo import DEMO_OPTIONS

HERE = Path(__file__).parent


def main() -> None:
    result = microdart.analyze(microdart.demo_study(), **DEMO_OPTIONS)
    microdart.figures.plot_tree(result).savefig(HERE / "demo-tree.png", dpi=150)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = result.write(Path(folder) / "demo")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 1000}, device_scale_factor=1.25)
        page.goto(report.as_uri())
        bottom = page.evaluate("document.querySelector('#summary').getBoundingClientRect().bottom")
        page.screenshot(
            path=HERE / "demo-report.png", clip={"x": 0, "y": 0, "width": 1200, "height": bottom + 12}
        )


if __name__ == "__main__":
    main()
