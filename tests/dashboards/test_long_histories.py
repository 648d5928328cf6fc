"""What is kept between requests is never stale, and what is cut short says so."""

from dataclasses import replace

import numpy as np
import pytest

from dashboards.pages import sources as sources_page
from dashboards.ui import paging
from monitor.alerts.queries import ACTIVE, Alert, AlertStore
from monitor.alerts.search import AlertFinder
from monitor.context import MOST_CACHED, Context, results_version
from monitor.ingest.queries import FileState, Sources
from monitor.judging.figures import SiteSums
from monitor.judging.queries import Piece, Results
from monitor.readings import DAY, HOUR
from monitor.results import SLOT, Finding, Judgement, Trace, Verdict
from monitor.store import open_store
from monitor.trends import actions as trends
from monitor.worker.site_files import SiteFiles
from monitor.worker.worker import Worker
from tests.dashboards.conftest import SITE


def save(plant, losses, findings=(), summarise=None):
    """A loss for each day up to now."""
    site, values = plant.sites[0], np.repeat(np.array(losses, dtype=float), DAY // SLOT)
    times = np.arange(plant.now - len(losses) * DAY, plant.now, SLOT)
    full = np.full(len(times), 100.0)
    trace = Trace(times, {"loss_pct": values, "usable_pct": full, "below_minimum_pct": full * (values > 20)})
    verdict = Verdict("north", "loop", "ok", {}, findings=findings, last_reading=plant.now - 1)
    others = {asset.id: Trace(times[:0], {}) for asset in site.assets}
    judgement = Judgement(int(times[0]), plant.now, (verdict,), others | {"north": trace})
    piece = Piece(judgement, results_version(site), None, None, summarise=summarise)
    assert Results(plant.store).save(site.id, Results(plant.store).progress([site.id])[site.id], piece)


@pytest.fixture
def maple(plant):
    plant.add(Verdict("north", "loop", "ok", {}, last_reading=plant.now))
    return plant


@pytest.mark.parametrize("kept", ["own", "none", "foreign"])
def test_a_long_period_follows_a_change_in_a_settled_block(maple, kept):
    worker, period = maple.worker(), (maple.now - 100 * DAY, maple.now)
    own = SiteSums(maple.sites[0], worker.context.design("maple")).pack
    summarise = {"own": own, "none": None, "foreign": lambda *block: bytes(32) + own(*block)[:31:-1]}[kept]
    for losses, mean, hours in (([10] * 102, 10, 0), ([10] * 12 + [30] * 25 + [10] * 65, 15, 25 * 24)):
        save(maple, losses, summarise=summarise)
        figures = trends.period_summary(worker.context, "maple", *period, ["north"])[0].figures
        assert (figures.loss_pct, figures.coverage_pct, figures.judged_hours) == pytest.approx((mean, 100, 2400))
        assert trends.hours_below_minimum(worker.context, "maple", ["north"], *period) == pytest.approx(
            {"north": hours}
        )


@pytest.mark.parametrize("address", ["/trends?id=north", "/asset?id=north"])
def test_a_chart_follows_new_results_and_a_replaced_site(maple, address):
    worker = maple.worker()
    maple.worker = lambda: worker
    client = maple.client()
    for loss in (10, 30):
        save(maple, [loss] * 10)
        assert client.open(address).traces("Loss")[0]["y"][0] == loss
    site = worker.context.sites["maple"]
    worker.context.sites = {
        "maple": site.model_copy(update={"limits": site.limits.model_copy(update={"loop_loss": 0.33})})
    }
    assert client.open(address).traces("Limit")[0]["y"][0] == pytest.approx(33)


def test_the_cache_makes_a_value_once_and_drops_the_oldest(maple):
    worker, made = maple.worker(), []
    for key in (0, 0, *range(1, MOST_CACHED + 1), 1, 0):
        worker.context.cached("maple", key, "stamp", lambda key=key: made.append(key))
    assert made == [*range(MOST_CACHED + 1), 0]


def test_many_ended_findings_are_counted_and_all_shaded_but_few_listed(maple):
    first = Finding("north", "excess_loss", "", "warning", 0, 0, 0, "")
    starts = [maple.now - 4 * HOUR * count for count in range(1, 31)]
    findings = [replace(first, start=at, end=at + HOUR, message=f"Case {n}.") for n, at in enumerate(starts)]
    save(maple, [10] * 10, tuple(findings))
    shown = maple.client().open("/asset?id=north")
    assert "30 findings" in shown.text
    assert [n for n in range(30) if f"Case {n}." in shown.text] == list(range(20))
    assert len(shown.figure["layout"]["shapes"]) == 30


def test_the_overview_says_that_a_site_runs_on_its_last_good_file(maple):
    maple.add(id="oak", name="Oak House")
    worker = maple.worker()
    worker.context.site_errors["maple"] = "site.yaml, line 4: <b>unknown</b> key"
    maple.worker = lambda: worker
    text = maple.client().open("/").text
    assert "Maple Court: the site file has a mistake, so its last good version is in use site.yaml, line 4" in text
    assert "last good" not in maple.client().open("/?site=oak").text


def test_a_file_that_was_never_good_shows_only_to_those_who_have_every_site(maple, tmp_path):
    folder = tmp_path / "sites"
    folder.mkdir()
    (folder / "maple.yaml").write_text(SITE.format(id="maple", name="Maple Court", units="si"))
    (folder / "oak.yaml").write_text("format: 1\nid: oak\ntimezone: Mars/Olympus\n")
    worker = maple.worker()
    worker.follow(SiteFiles([folder]))
    maple.worker = lambda: worker
    shown = {}
    for name, sites in (("lead", None), ("caretaker", ("maple",))):
        maple.add_account(name, sites=sites)
        client = maple.client()
        client.log_in(name)
        shown[name] = client.open("/").text
    assert "oak.yaml has a mistake, so its building is not watched" in shown["lead"]
    assert "Mars/Olympus" in shown["lead"]
    assert "Maple Court" in shown["caretaker"]
    assert "oak" not in shown["caretaker"]


def test_alerts_are_found_by_any_of_their_words_on_both_databases(maple, database_url):
    site = maple.sites[0]
    site = site.model_copy(update={"loops": (site.loops[0].model_copy(update={"name": "Großer Flügel"}),)})
    cold = Alert("maple", "north", "low_temperature", "", "critical", "It is 48 °C", [], "", 1, None, 1)
    lossy = replace(cold, asset="store", code="excess_loss", message="40 % more", acknowledged_by="Émile")
    with open_store(database_url) as store:
        with AlertStore(store).change("maple") as stored:
            stored.save(cold)
            stored.save(lossy)
        worker = Worker(Context([site], store))
        expected = {"ÉMILE": [2], "émile court": [2], "grosser °c": [1], "%": [2], "_": [], "cool\0": [1], "": [2, 1]}
        for text, keys in expected.items():
            found = AlertFinder(worker.context, ["maple"], (), (), text)
            assert ([each.key for each in found.page(ACTIVE, 0, 9)], found.count(ACTIVE)) == (keys, len(keys)), text


def test_the_sources_page_lists_a_page_of_sources_and_few_of_their_files(plant, monkeypatch):
    monkeypatch.setattr(paging, "ROWS_A_PAGE", 2)
    monkeypatch.setattr(sources_page, "ROWS_A_PAGE", 2)
    for name in ("ash", "elm", "oak"):
        plant.add(id=name, name=f"{name} house")
    for number in range(45):
        state = "unreadable" if number < 22 else "read"
        file = FileState(f"{number}.csv", "", plant.now - number, state, outdated="Changed" if number == 40 else None)
        Sources(plant.store).save_file("oak", "drop", file)
    client = plant.client()
    first, second = (client.open(f"/sources?page={number}").text for number in (1, 2))
    assert first.index("oak house") < first.index("22 files cannot be read") < first.index("ash house")
    assert ("elm house" in first, "elm house" in second, "3 to 3 of 3" in second) == (False, True, True)
    monkeypatch.undo()
    own = client.open("/sources?site=oak").text
    assert (own.count(".csv"), "And 25 more files" in own, "1 old file differently" in own) == (20, True, True)
    assert "2 more files of drop cannot be read" in client.open("/?site=oak").text
