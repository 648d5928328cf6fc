from datetime import UTC, datetime

import plotly.graph_objects as go
import pytest

from dashboards.ui import paging
from dashboards.web.addresses import asset_address
from monitor.ingest.queries import FileState, Sources
from monitor.readings import DAY, HOUR, to_millis
from monitor.results import Finding, Verdict

NOW = to_millis(datetime(2024, 3, 20, 12, tzinfo=UTC))
LOSS = {"loss_pct": 48.2, "loss_pct_uncertainty": 6.4}
NORTH = asset_address("maple", "north")


def verdict(asset, kind, status, last_reading=NOW, **details):
    return Verdict(asset, kind, status, {}, last_reading=last_reading, **details)


def finding(code="excess_loss", severity="warning", end=None, **details):
    return Finding("north", code, "", severity, NOW - 2 * DAY, NOW - DAY, end, "Far over design.", **details)


def asset_links(shown):
    return [link for link in shown.links if link.startswith("/asset")]


def test_the_overview_lists_the_worst_first_with_loss_limit_and_age(plant):
    plant.add(
        verdict("north", "loop", "ok"),
        verdict("plates", "exchanger", "inconclusive", NOW - HOUR, latest={"loss_pct": 14, "loss_pct_uncertainty": 5}),
    )
    plant.add(verdict("north", "loop", "fault", latest=LOSS, findings=(finding(),)), id="oak", name="Oak House")
    shown = plant.client().open("/")
    links = asset_links(shown)
    assets = list(dict.fromkeys(links))
    oak = [asset_address("oak", "north"), asset_address("oak", "riser")]
    assert (len(assets), assets[:3]) == (8, [*oak, asset_address("maple", "plates")])
    for words in ("Losing too much heat", "+48 ± 6 %", "limit 20 %", "limit 12.5 %", "60 min ago", "Too close to"):
        assert words in shown.text


def test_the_overview_filters_and_pages_by_its_address(plant, monkeypatch):
    monkeypatch.setattr(paging, "ROWS_A_PAGE", 3)
    plant.add(verdict("north", "loop", "fault", findings=(finding(),)))
    plant.add(id="oak", name="Oak House")
    client = plant.client()
    assert asset_links(client.open("/?status=fault")) == [NORTH]
    assert asset_links(client.open("/?q=OAK%20tank")) == [asset_address("oak", "store")]
    assert all("site=oak" in link for link in asset_links(client.open("/?site=oak")))
    assert len({link for page in (1, 2, 3) for link in asset_links(client.open(f"/?page={page}"))}) == 8
    assert "7 to 8 of 8 assets" in client.open("/?page=99").text
    assert "1 to 3 of 8 assets" in client.open("/?page=²").text
    assert "No asset matches" in client.open("/?q=boiler").text


def test_the_overview_says_where_to_put_readings_and_why_a_file_cannot_be_read(plant):
    plant.add()
    Sources(plant.store).save_file("maple", "drop", FileState("week.csv", "1", NOW, "unreadable", "No time column."))
    text = plant.client().open("/").text
    assert "week.csv cannot be read No time column." in text
    assert str(plant.folder / "inbox") in text


def test_a_finding_says_since_when_what_to_check_and_what_it_costs(plant):
    advice = {"causes": ("Wet insulation",), "check_first": "Feel the pipes."}
    open_one = finding(excess_kwh_year=4321, excess_cost_year=432.1, **advice)
    ended = finding("no_flow", "critical", end=NOW - DAY)
    details = {"notes": ("Accuracy assumed.",), "left_out_pct": {"pump_off": 25}, "findings": (open_one, ended)}
    plant.add(verdict("north", "loop", "fault", **details), columns={"north": {"usable_pct": 75, **LOSS}})
    text = plant.client().open(f"{NORTH}&until=2024-03-19").text
    for words in ("Since 18 Mar 2024, 08:00", "Wet insulation", "Feel the pipes.", "4,300 kWh a year", "430 CAD"):
        assert words in text
    for words in ("Circulation stopped Ended", "Accuracy assumed.", "75 % of the period", "Pump off 25 %", "riser"):
        assert words in text


def test_a_sound_loop_names_its_faulty_circuit(plant):
    plant.add(verdict("north", "loop", "ok"), verdict("riser", "circuit", "fault", latest={"flow_share_pct": 41}))
    text = plant.client().open(NORTH).text
    assert "Fault on 1 circuit riser" in text
    assert "41 %" in text


def test_a_us_site_is_shown_in_us_units(plant):
    figures = {"supply_c": 60, "flow_l_h": 227.1247}
    plant.add(verdict("north", "loop", "ok", latest=figures | {"drop_k": 5}), units="us", columns={"north": figures})
    shown = plant.client().open(NORTH)
    for words in ("Supply 140.0 °F", "Drop with no draw-off 9.0 °F", "Estimated flow 1.00 gpm"):
        assert words in shown.text
    firsts = [shown.traces(name)[0]["y"][0] for name in ("Supply", "Minimum", "Estimated flow")]
    assert firsts == pytest.approx([140, 131, 1])


def test_the_period_ends_at_the_latest_data_however_old(plant):
    last = to_millis(datetime(2023, 7, 10, 16, tzinfo=UTC))
    plant.add(verdict("north", "loop", "ok", last), columns={"north": LOSS}, last=last)
    shown = plant.client().open(NORTH)
    assert shown.traces("period")[0]["x"] == ["2023-07-03T12:30:00", "2023-07-10T12:30:00"]
    assert "Readings have stopped" in shown.text
    assert f"{NORTH}&until=2023-07-03" in shown.links


@pytest.mark.parametrize(
    ("asset", "kind", "columns", "panels"),
    [
        ("north", "loop", ["supply_c", "return_c", "flow_l_h", *LOSS], 3),
        ("north", "loop", ["return_c"], 1),
        ("riser", "circuit", ["return_c", "expected_c", "flow_l_h", "flow_share_pct"], 3),
        ("plates", "exchanger", ["hot_in_c", "cold_flow_l_h", "duty_w", "heat_imbalance_pct", *LOSS], 5),
        ("store", "tank", ["water_c", "loss_pct"], 2),
    ],
)
def test_each_kind_plots_what_was_measured(plant, asset, kind, columns, panels):
    figures = dict.fromkeys(columns, 50)
    plant.add(verdict(asset, kind, "ok", latest=figures | {"ua_w_k": None}), columns={asset: figures})
    figure = go.Figure(plant.client().open(asset_address("maple", asset)).figure)
    assert len({trace.yaxis for trace in figure.data}) == panels


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("/nowhere", "no page at this address"),
        ("/asset?site=elm&id=north", "no site “elm”"),
        ("/asset?site=maple&id=south", "no asset “south”"),
        ("/asset", "names no asset"),
        (f"{NORTH}&days=forever", "Use one of 1, 7, 30, 90"),
        (f"{NORTH}&until=31/3", "is not a date"),
        (f"{NORTH}&until=9999-12-31", "Check the year"),
        (f"{NORTH}&until=2001-01-01", "No figures in this period"),
        ("/asset?site=maple&id=store", "No readings yet"),
    ],
)
def test_an_address_with_nothing_behind_it_says_why(plant, address, words):
    plant.add(verdict("north", "loop", "ok"), columns={"north": LOSS})
    assert words in plant.client().open(address).text
