from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from monitor.errors import InputError


def table(times):
    return "time;supply\n" + "".join(f"{time};{50 + index % 7}\n" for index, time in enumerate(times))


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-14T14:05:00", "2025-03-14T13:05:00.000Z", "2025-03-14 08:05:00-05:00", "2025-03-14 08:05:00 -0500",
        "2025-03-14T08:05:00-05:00 Chicago", "2025/03/14 14:05", "14.03.2025 14:05", "14.3.2025 14.05.00",
        "3/14/2025 2:05 PM", "3/14/25, 2:05:00\u202fp.m.", "14-Mar-25 2:05:00 PM CET", "March 14, 2025 at 2:05 PM",
        "Fri Mar 14 13:05:00 UTC 2025", "Fr, 14. März 2025 14:05", "14 mars 2025 14h05", "14:05:00 14/03/2025",
        "20250314T140500", "20250314140500", "2025年3月14日 14:05", "2025/3/14 下午 02:05:00", "1741957500",
        "1741957500000", "45730,586806", "2025-03-14 09:05 EDT", "2025-03-14 13:05 Europe/London",
        "Fri Mar 14 2025 14:05:00 GMT+0100 (Central European Standard Time)",
    ],
)  # fmt: skip
def test_ways_to_write_one_instant(summary, text):
    assert summary(table([text]), timezone="Europe/Berlin")["supply"][3] == "2025-03-14 13:05"


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d-%m-%y %H:%M", "%y-%m-%d %H:%M"])
def test_date_order_follows_from_continuity(summary, pattern):
    times = [datetime(2024, 2, 3, tzinfo=UTC) + timedelta(hours=hour) for hour in range(60)]
    assert summary(table(f"{time:{pattern}}" for time in times))["supply"][3] == "2024-02-03 00:00"


@pytest.mark.parametrize("times", [["01/02/2024 10:00", "01/02/2024 11:00"], ["01/02/2024", "01/03/2024"]])
def test_two_readings_of_the_dates_are_refused_by_name(summary, times):
    with pytest.raises(InputError, match=r"line 2.*01 February 2024 \(--date-order dmy\) or 02 January 2024"):
        summary(table(times))
    assert summary(table(times), date_order="mdy")["supply"][3].startswith("2024-01-02")


def test_mixed_date_orders_are_refused(summary):
    with pytest.raises(InputError, match=r"line 4.*one order"):
        summary(table(["13/02/2024 10:00", "14/02/2024 10:00", "02/15/2024 10:00"]))


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_autumn_hour_is_resolved_from_row_order(look, minutes, direction):
    start = datetime(2024, 10, 26, 22, tzinfo=UTC)
    instants = [start + timedelta(minutes=minutes * step) for step in range(20)][::direction]
    rows = [f"{time.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M},{time.hour}\n" for time in instants]
    found = look("time,hour\n" + "".join(rows), timezone="Europe/Berlin")
    assert (found.series[0].count, found.report.remarks()) == (20, [])


def test_the_spring_gap_is_skipped_and_explained(look):
    text = table(["2024-03-31 01:30", "2024-03-31 02:30", "2024-03-31 03:30"])
    found = look(text, timezone="Europe/Berlin")
    assert found.series[0].count == 2
    assert "--timezone UTC+01:00" in found.report.notes[0]
    assert look(text, timezone="UTC+01:00").series[0].count == 3


def test_the_given_zone_explains_an_abbreviation(summary):
    text = table(["2024-01-15 12:00 CST"])
    assert summary(text, timezone="America/Chicago")["supply"][3] == "2024-01-15 18:00"
    assert summary(text, timezone="Asia/Shanghai")["supply"][3] == "2024-01-15 04:00"
    with pytest.raises(InputError, match=r"'CST'.*--timezone"):
        summary(text)


def test_midnight_written_as_24(summary):
    assert summary(table(["2024-01-15 24:00"]))["supply"][3] == "2024-01-16 00:00"


def test_a_mistyped_zone_gets_a_suggestion(summary):
    with pytest.raises(InputError, match="Europe/Amsterdam"):
        summary(table(["2024-01-15 12:00"]), timezone="amsterdam")
