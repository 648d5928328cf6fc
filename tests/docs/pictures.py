"""Takes the manual's pictures again: `python -m tests.docs.pictures`. Needs chromium and pdftoppm."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect, sync_playwright

from tests.docs.test_commands import ROOT, Terminal, await_verdicts, code_blocks

IMAGES, WIDTH = ROOT / "docs" / "images", 1200


def take(page, name, down_to):
    """From the top of the page to the foot of the card that holds `down_to`."""
    expect(down_to).to_be_visible()
    page.wait_for_timeout(3000)
    page.evaluate("scrollTo(0, 0)")
    foot = down_to.evaluate("part => (part.closest('.card') ?? part).getBoundingClientRect().bottom")
    page.mouse.move(0, 0)
    page.screenshot(
        path=IMAGES / f"{name}.png", full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": foot + 12}
    )


def of_the_demo(page, address):
    page.goto(address)
    take(page, "overview", page.locator(".card", has_text="Heater").first)
    page.get_by_role("link", name="Balance Annex loop").click()
    page.get_by_role("button", name="Start the run").click()
    card = page.get_by_role("region", name="Next")
    while "Set" not in (step := card.get_by_role("heading").inner_text()):
        card.get_by_role("button").click()
        expect(card.get_by_role("heading")).not_to_have_text(step)
    take(page, "commissioning", page.get_by_role("heading", name="Result"))
    page.goto(f"{address}design?id=tower")
    take(page, "design", page.locator(".js-plotly-plot").first)


def main():
    expect.set_options(timeout=60_000)
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        shutil.copytree(ROOT / "config", Path(folder) / "config")
        terminal = Terminal(Path(sys.executable).with_name("loopwatch"), Path(folder))
        for language, text in code_blocks("docs/start/tutorial.md", "## 2."):
            if language == "sh":
                terminal.type(text)
            elif language == "yaml":
                (terminal.folder / "site.yaml").write_text(text, encoding="utf-8")
        print(terminal.printed["check"])
        first_page = ["-png", "-singlefile", "-r", "70", terminal.folder / "trend.pdf", IMAGES / "trend-report"]
        subprocess.run(["pdftoppm", *first_page], check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        with terminal.serving("demo") as address:
            of_the_demo(page, address)
        with terminal.serving("serve", "site.yaml", "--db", "garden.db") as address:
            await_verdicts(address)
            page.goto(f"{address}asset?id=garden&days=30")
            take(page, "asset", page.locator(".js-plotly-plot").first)


if __name__ == "__main__":
    main()
