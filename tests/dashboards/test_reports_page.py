import threading
from zoneinfo import ZoneInfo

import pytest

from dashboards.web import report_download
from dashboards.web.addresses import report_address
from dashboards.web.report_download import period_of
from monitor.readings import HOUR
from monitor.reports import actions, background, progress
from tests.alerts.receivers import wait_until


def test_the_page_offers_every_report_in_every_format(plant):
    plant.add()
    shown = plant.client().open("/reports?first=2024-03-01")
    assert len({link for link in shown.links if link.startswith("/reports/download")}) == 15
    assert report_address("maple", "trend", "pdf", first="2024-03-01") in shown.links
    assert "Draft" in shown.text


def test_a_bad_day_is_named_and_offers_no_report_of_another_period(plant):
    plant.add()
    shown = plant.client().open("/reports?first=March")
    assert "“March” is not a date" in shown.text
    assert not any("kind=trend" in link for link in shown.links)


def test_the_design_page_links_to_its_pdf(plant):
    plant.add(id="Été/1")
    client = plant.client()
    (link,) = [link for link in client.open("/design").links if link.startswith("/reports/download")]
    answer = client.http.get(link)
    assert (answer.mimetype, answer.data[:4]) == ("application/pdf", b"%PDF")
    assert answer.headers["Content-Disposition"] == "attachment; filename=Ete-1-design-2024-03-20.pdf"


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ("site=elm&kind=design", 404, "no site"),
        ("kind=<b>", 400, "&lt;b&gt;"),
        ("kind=design&format=exe", 400, "not a format"),
        ("kind=commissioning&run=x", 400, "not the number of a run"),
        (f"kind=commissioning&run={10**30}", 400, "no commissioning run"),
        ("kind=trend&first=2024-03-02&last=2024-03-01", 400, "after the last"),
        ("kind=trend&last=9999-12-31", 400, "Check the date"),
        ("kind=trend", 400, "No readings"),
    ],
)
def test_a_bad_request_says_why(plant, query, status, message):
    plant.add()
    answer = plant.client().http.get(f"/reports/download?{query}")
    assert answer.status_code == status
    assert message in answer.text


def test_a_viewer_downloads_from_their_own_sites_alone(plant):
    plant.add()
    plant.add(id="oak", name="Oak House")
    plant.add_account("vera", "viewer", ("maple",))
    client = plant.client()
    client.log_in("vera")
    assert "Maple Court" in client.http.get(report_address("maple", "design", "csv")).text
    assert client.http.get(report_address("oak", "design", "csv")).status_code == 404


def test_the_last_day_is_included_whatever_its_length():
    start, end = period_of({"first": "2024-03-10", "last": "2024-03-10"}, ZoneInfo("America/Toronto"))
    assert end - start == 23 * HOUR


BROWSER, ASYNC = {"Accept": "text/html,*/*;q=0.8"}, {"Prefer": "respond-async"}


@pytest.fixture
def slow(monkeypatch):
    """Reports stop half way until it is set."""
    make, released = actions.make_report, threading.Event()

    def held_up(*arguments):
        progress.note("Reading <sensor> 3 of 4", 0.5)
        released.wait()
        return make(*arguments)

    monkeypatch.setattr(report_download, "WAIT_SECONDS", 0)
    monkeypatch.setattr(actions, "make_report", held_up)
    yield released
    released.set()


def finished(client, address, headers):
    return wait_until(lambda: (answer := client.http.get(address, headers=headers)).status_code != 202 and answer)


def test_a_browser_is_shown_a_slow_reports_progress_and_then_gets_the_file(plant, slow):
    plant.add()
    client = plant.client()
    first = client.http.get(report_address("maple", "design", "csv"), headers=BROWSER)
    again = first.headers["Refresh"].partition("url=")[2]
    assert first.status_code == 202
    wait_until(lambda: "Reading &lt;sensor&gt; 3 of 4" in client.http.get(again, headers=BROWSER).text)
    slow.set()
    ready = finished(client, again, BROWSER)
    assert "The report is ready" in ready.text
    file = client.http.get(ready.headers["Refresh"].partition("url=")[2], headers=BROWSER)
    assert (file.mimetype, "Maple Court" in file.text) == ("text/csv", True)


def test_a_program_waits_for_the_file_unless_it_asks_for_progress(plant, slow):
    plant.add()
    client, address = plant.client(), report_address("maple", "design", "csv")
    asked = client.http.get(address, headers=ASYNC)
    assert (asked.status_code, asked.json["location"]) == (202, asked.headers["Location"])
    wait_until(lambda: client.http.get(asked.json["location"]).json["percent"] == 50)
    threading.Timer(0.2, slow.set).start()
    assert "Maple Court" in client.http.get(address).text
    assert "Maple Court" in finished(client, asked.json["location"], {}).text
    assert "Maple Court" in finished(plant.client(), asked.json["location"], {}).text


def test_a_slow_report_that_fails_says_why_and_too_many_are_refused(plant, slow, monkeypatch):
    monkeypatch.setattr(background, "MOST_UNFINISHED", 1)
    plant.add()
    client, address = plant.client(), report_address("maple", "trend", "csv")
    own = client.http.get(address, headers=ASYNC).json["location"]
    assert client.http.get(address, headers=ASYNC).status_code == 503
    slow.set()
    assert "No readings are stored" in finished(client, own, BROWSER).text


def test_a_jobs_address_gives_nobody_else_the_report(plant, slow):
    plant.add()
    plant.add(id="oak", name="Oak House")
    plant.add_account("olga")
    plant.add_account("vera", "viewer", ("maple",))
    client = plant.client()
    client.log_in("olga")
    own = client.http.get(report_address("oak", "design", "csv"), headers=ASYNC).json["location"]
    slow.set()
    assert "Oak House" in finished(client, own, {}).text
    client.log_in("vera")
    assert client.http.get(own).status_code == 404
