import time

from playwright.sync_api import expect

SITE = """\
id: elm
timezone: UTC
units: us
sources:
  - {{id: drop, type: folder, path: inbox, every: 1 s}}
  - {{id: broker, type: mqtt, host: 127.0.0.1, port: {port}}}
points:
  supply: {{unit: degC}}
  "<b>return</b>": {{source: broker, topic: plant/return, unit: degC}}
"""


def test_the_page_shows_sources_files_and_points(serving, open_page, tmp_path, free_port):
    (tmp_path / "site.yaml").write_text(SITE.format(port=free_port))
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox" / "log.csv").write_text(f"time,supply\n{int(time.time()) - 3 * 3600},60\n")
    (tmp_path / "inbox" / "notes.txt").write_text("Call the plumber\n")
    with serving(tmp_path, "serve", "site.yaml") as server:
        page = open_page(viewport={"width": 390, "height": 800})
        page.goto(f"{server.url}/sources")
        expect(page.get_by_role("region", name="broker")).to_contain_text("Cannot connect to 127.0.0.1")
        expect(page.locator("tr", has_text="notes.txt")).to_contain_text("Unreadable")
        points = page.get_by_role("region", name="Points")
        for text in ("140.0 °F", "3 h ago", "Silent"):
            expect(points.locator("tr", has_text="supply")).to_contain_text(text)
        expect(points.locator("tr", has_text="<b>return</b>")).to_contain_text("No data")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.close()
