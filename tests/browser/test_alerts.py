import socket
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from playwright.sync_api import expect

SITE = """
format: 1
id: elm
name: Elm <b>House</b>
timezone: UTC
limits: {{min_temperature: 55 degC}}
sources: [{{id: drop, type: folder, path: inbox, every: 1 s}}]
points: {{supply: {{unit: degC}}, return: {{unit: degC}}}}
loops:
  - id: main
    design: {{supply: 60 degC, drop: 20 K, ambient: 20 degC, heat_loss: 2 kW}}
    measured: {{supply: supply, return: return}}
alerts:
  channels:
    - {{id: caretaker, url: "json://127.0.0.1:{listening}"}}
    - {{id: office, url: "json://127.0.0.1:{refusing}"}}
"""
NOTE = "<img src=x> Pump ordered"


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()


@pytest.fixture
def server(serving, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Receiver) as receiver, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        site = SITE.format(listening=receiver.server_port, refusing=deaf.getsockname()[1])
        (tmp_path / "site.yaml").write_text(site, encoding="utf-8")
        (tmp_path / "inbox").mkdir()
        with serving(tmp_path, "serve", "site.yaml") as running:
            yield running
        receiver.shutdown()


def drop_cold_return(folder):
    start = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=12)
    rows = [f"{start + timedelta(minutes=10 * row)},{60 + row % 3 / 10},{45 + row % 4 / 10}" for row in range(73)]
    (folder / "inbox" / "log.csv").write_text("\n".join(["time,supply,return", *rows, ""]), encoding="utf-8")


def test_an_operator_logs_in_and_handles_the_alert_of_a_dropped_file(server, page, tmp_path):
    drop_cold_return(tmp_path)
    server.add_account("caretaker")
    server.log_in(page, "caretaker", "/alerts")
    main, count = page.locator("main"), page.locator("#navigation .count")
    expect(count).to_have_text("1")
    page.get_by_role("button", name="Severity").click()
    page.get_by_role("option", name="Warning").click()
    expect(main).to_contain_text("No alert matches")
    expect(page).to_have_url(f"{server.url}/alerts?severity=warning")
    page.get_by_role("link", name="Show current alerts").click()
    page.get_by_role("link", name="Water too cool").click()

    note, timeline = page.get_by_label("Note", exact=True), page.get_by_role("region", name="Timeline")
    note.fill(NOTE)
    with page.expect_response(lambda response: "alerts-buttons" in (response.request.post_data or "")):
        page.evaluate("dash_clientside.set_props('alerts-tick', {n_intervals: 1000})")
    expect(note).to_have_value(NOTE)
    page.get_by_role("button", name="Acknowledge").click()
    expect(timeline).to_contain_text("Acknowledged by caretaker")
    expect(timeline).to_contain_text(NOTE)
    expect(note).to_have_value("")
    expect(count).to_have_count(0)
    expect(page.get_by_role("row", name="To caretaker")).to_contain_text("Sent")
    expect(page.get_by_role("row", name="To office")).to_contain_text("Retrying")

    note.fill("Until the part comes")
    page.get_by_label("Shelve until").fill("2020-01-01T08:00")
    page.get_by_role("button", name="Shelve", exact=True).click()
    expect(main).to_contain_text("Choose an end that is in the future")
    expect(note).to_have_value("Until the part comes")
    page.get_by_label("Shelve until").fill(f"{datetime.now(UTC) + timedelta(days=3):%Y-%m-%d}T09:30")
    page.get_by_role("button", name="Shelve", exact=True).click()
    expect(page.locator(".page-header")).to_contain_text("09:30")
    page.get_by_role("button", name="Unshelve").click()
    expect(page.locator(".page-header")).to_contain_text("Acknowledged")

    page.get_by_role("link", name="Delivery log").click()
    expect(page.get_by_role("row", name="Failing")).to_contain_text("office")
    page.get_by_role("button", name="Send a test to caretaker").click()
    expect(page.get_by_role("row", name="test notice")).to_contain_text("Sent")
    expect(page.get_by_role("row", name="Working")).to_contain_text("caretaker")

    page.get_by_role("link", name="Maintenance").click()
    page.get_by_role("button", name="Start maintenance").click()
    expect(page.get_by_role("row", name="All of Elm <b>House</b>")).to_contain_text("Running")
    page.get_by_role("button", name="End now").click()
    expect(main).to_contain_text("None is running")
