"""Each file is made up, in a layout that some logger or controller writes."""

from datetime import datetime, timedelta

import pytest

from monitor.errors import InputError

TIMES = [datetime.fromisoformat("2025-03-14 22:00") + timedelta(hours=hours) for hours in range(6)]
ISO = "{t:%Y-%m-%d %H:%M}"


def rows(pattern):
    return "".join(
        pattern.format(t=t, end=t + timedelta(hours=1), n=n + 1, v=50.5 + n, seconds=n * 3600, days=t.hour / 24) + "\n"
        for n, t in enumerate(TIMES)
    )


SHAPES = {
    "hour number": "Date,Hour,Supply\n" + rows("{t:%Y-%m-%d},{t.hour},{v}"),
    "hour and minute": "Date,Hour,Minute,Supply\n" + rows("{t:%Y-%m-%d},{t.hour},0,{v}"),
    "date in parts": "Year,Month,Day,Time,Supply\n" + rows("{t:%Y,%m,%d,%H:%M},{v}"),
    "summary over the rows": "Name,Supply,Return\nMin,50.5,45\nMax,55.5,45\nTime,,\n" + rows(ISO + ",{v},45"),
    "hhmm": "Date,Time,Supply\n" + rows("{t:%Y%m%d},{t.hour}00,{v}"),
    "fraction of a day": "Date,Time,Supply\n" + rows("{t:%Y-%m-%d},{days},{v}"),
    "day of year": "Year,DOY,HHMM,Supply\n" + rows("{t:%Y,%j,%H%M},{v}"),
    "AM and PM apart": "Date,Time,AM/PM,Supply\n" + rows("{t:%m/%d/%Y,%I:%M,%p},{v}"),
    "period": "Date,Interval,Supply\n" + rows("{t:%Y-%m-%d,%H:%M}-{end:%H:%M},{v}"),
    "dated period": "Period,Supply\n" + rows("{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M},{v}"),
    "letters in the clock": "Time,Supply\n" + rows("{t:%m/%d/%y %Hh%Mmin%Ss},{v}"),
    "points in the clock": "TS,Supply\n" + rows("{t:%d-%b-%y %I.%M.%S}.000000 {t:%p},{v}"),
    "date in the titles": "Exported:,2025-04-01\nDate:,2025-03-14\nTime,Supply\n" + rows("{t:%H:%M},{v}"),
    "elapsed seconds": "Start time: 2025-03-14 22:00:00\nTime (s),Supply\n" + rows("{seconds},{v}"),
    "rows in quotes": '"Time,Supply"\n' + rows(f'"{ISO},{{v}}"'),
    "lined up": "Date        Time   Supply   Cold feed\n" + rows("{t:%Y-%m-%d  %H:%M}  {v}     10.0"),
    "times across": f"Point,{','.join(map(str, TIMES))}\nSupply,50.5,51.5,52.5,53.5,54.5,55.5\n",
    "divisors": "Divisors\t\t10\nDate\tTime\tSupply\n" + rows("{t:%Y-%m-%d\t%H:%M}\t{v}").replace(".", ""),
    "remark like a title": "<TIME: 22:00>\nNo,Time,Supply\n" + rows(f"{{n}},{ISO},{{v}}\n<TIME: {{t:%H:%M}}>"),
    "validity": "VarName,Time,VarValue,Validity\n" + rows(f"Supply,{ISO},{{v}},1") + "Supply,2025-03-15 04:00,0,0\n",
    "titles only": "".join(
        f"Point Name:,{name}\nEvery:,1 h\n" + rows("{t:%m/%d/%Y,%H:%M},{v},-N-,NONE") for name in ("Supply", "Return")
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_odd_shapes_give_the_same_readings(look, shape):
    found = {series.name: series for series in look(SHAPES[shape]).series}["Supply"]
    assert (found.count, found.mean) == (6, pytest.approx(53))
    assert [found.first_time.replace(tzinfo=None), found.last_time.replace(tzinfo=None)] == [TIMES[0], TIMES[-1]]


def test_date_written_once_a_day(summary):
    text = "Date,Time,Supply\n2025-03-14,22:00,1\n,23:00,2\n2025-03-15,00:00,3\n,22:00,4\n,23:00,5\n"
    assert summary(text) == {"Supply": (None, 5, 3, "2025-03-14 22:00")}


def test_a_row_a_day(summary):
    text = "Date,00:00,06:00,12:00,18:00\n2025-03-14,1,2,3,4\n2025-03-15,5,6,7,8\n"
    assert summary(text) == {"Value": (None, 8, 4.5, "2025-03-14 00:00")}


def test_hours_beside_one_date_a_row_are_readings(summary):
    assert summary("Date,Hour\n2025-03-14,5\n2025-03-15,7\n") == {"Hour": (None, 2, 6, "2025-03-14 00:00")}


def test_elapsed_time_runs_through_a_clock_change(look):
    found = look("Start: 2025-03-30 01:00\nTime (h),Supply\n0,50\n1,51\n2,52\n", timezone="Europe/Berlin").series[0]
    assert (found.count, f"{found.last_time:%H:%M}") == (3, "04:00")


def test_decimal_commas_after_a_unit_column(summary):
    text = "Date/Time,Unit,Value\n14.03.25 22:00,C,50,5\n14.03.25 23:00,C,51\n15.03.25 00:00,C,51,5\n"
    assert summary(text) == {"Value": ("degC", 3, 51, "2025-03-14 22:00")}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time,Supply\n" + "".join(f"2025-03-14 {h % 12 + 1}:00,50\n" for h in range(8, 16)), "no AM or PM"),
        ("Date:,01/02/2025\nTime,Supply\n10:00,50\n11:00,51\n", "--date-order"),
        ("Date:,2025-03-14\nTime,Supply\n10:00,50\n15:00,51\n09:00,52\n", "goes back"),
        ("Date:,2025-03-15\nTime,Supply\n00:02,1\n00:01,2\n00:00,3\n23:59,4\n", "no readings found"),
        ("Exported:,2025-03-14\nTime,Supply\n10:00,50\n11:00,51\n", "no readings found"),
    ],
)
def test_times_that_cannot_be_told_are_refused(look, text, cause):
    with pytest.raises(InputError, match=cause):
        look(text)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("T (S-1), *C, Plant", "degC"), ("Humidity%", "%"), ("Power/kW", "kW"), ("T1(oC)", "degC"), ("AHU/SA", None)],
)
def test_units_in_headings(summary, heading, unit):
    assert summary(f"Time;{heading}\n" + rows(ISO + ";{v}"))[heading][0] == unit


def test_sensors_one_after_another_are_not_mixed(summary):
    times = [TIMES[0] + timedelta(minutes=minutes) for minutes in range(400)]
    text = "Place,Time,T,RH\n" + "".join(f"Riser {k},{time},{k},40\n" for k in (1, 2) for time in times)
    assert [summary(text)[f"Riser {k} T"][1:3] for k in (1, 2)] == [(400, 1), (400, 2)]


def test_instants_repeated_in_a_later_table_are_counted(look):
    found = look("Time,Supply\n" + rows(ISO + ",1") + "Time,Supply,Return\n" + rows(ISO + ",{v},45"))
    assert (found.series[0].count, found.series[0].mean) == (6, 53)
    assert found.report.skipped["repeated instant"].count == 6


def test_a_full_time_wins_over_an_hour_number(summary):
    text = "Date,Hour,Stamp,Supply\n" + rows("{t:%Y-%m-%d},{t.hour},{t:%Y-%m-%dT%H:%M}:00+02:00,{v}")
    assert summary(text)["Supply"] == (None, 6, 53, "2025-03-14 20:00")


@pytest.mark.parametrize(("zone", "first"), [("CET", "2025-03-14 21:00"), ("WEST", "2025-03-14 22:00")])
def test_zone_column_is_told_from_a_wing_of_the_building(summary, zone, first):
    [found] = summary("Time,Zone,Supply\n" + rows(f"{ISO},{zone},{{v}}")).values()
    assert found[3] == first
