"""Invented readings in the layouts that loggers and building automation systems export."""

import pytest

from monitor.errors import InputError

START = "2025-03-14 10:00"
CELSIUS, PLAIN, RETURN = ("degC", 2, 60.5, START), (None, 2, 60.5, START), ("degC", 2, 55.5, START)
A, B, C = "2025-03-14 10:00:00", "2025-03-14 10:05:00", "2025-03-14 10:10:00"

LAYOUTS = {
    "title rows and flags": (
        "history:Plant/Supply\n\nTimestamp,Trend Flags,Status,Value (°C)\n"
        "14-Mar-25 10:00:00 AM UTC,{start},{ok},60.0\n14-Mar-25 10:05:00 AM UTC,{ },{alarm},61.0\n"
        '14-Mar-25 10:10:00 AM UTC,{ },"{down,stale}",0.0\n',
        {"Plant/Supply Value (°C)": CELSIUS},
    ),
    "flags and units in cells": (
        f"Timestamp,Supply\n{A},60.0 °C {{ok}}\n{B},61.0 °C {{ok}}\n{C},0.0 °C {{fault}}\n",
        {"Supply": CELSIUS},
    ),
    "serial day beside the date": (
        "Plant / Supply\nDate,Excel Time,Value,Notes\n3/14/2025 10:00:00 AM UTC,45730.416667,60,\n"
        "3/14/2025 10:02:00 AM UTC,45730.418056,,Time sync\n3/14/2025 10:05:00 AM UTC,45730.420139,61,\n",
        {"Plant / Supply Value": PLAIN},
    ),
    "units and processing rows": (
        '"TOA5","Plant","CR300","1","Std","CPU:a.CR3","9","Five"\n"TIMESTAMP","RECORD","Supply","Return"\n'
        f'"TS","RN","Deg C","Deg C"\n"","","Avg","Smp"\n"{A}",0,60,55\n"{B}",1,61,56\n"{C}",2,"NAN",-7999\n',
        {"Supply": CELSIUS, "Return": RETURN},
    ),
    "serial number on the first row": (
        f"Riser 4,Time,Celsius(°C),Serial Number\n1,{A},60.0,0123456\n2,{B},61.0\n",
        {"Celsius(°C)": CELSIUS},
    ),
    "unit column": (
        "Part Number: X1\nMission Start: Fri Mar 14 10:00:00 UTC 2025\n\nDate/Time,Unit,Value\n"
        "14/03/25 10:00:00 AM,C,60\n14/03/25 10:05:00 AM,C,61\n",
        {"Value": CELSIUS},
    ),
    "dates among the titles, and a footer": (
        f"Logger report\nStart time:,{A}\nEnd time:,{B}\nMaximum:,61.0\n\nNo.,Time,Supply°C\n1,{A},60\n2,{B},61\n\n"
        "Average,,60.5\n",
        {"Supply°C": CELSIUS},
    ),
    "padded titles": (
        f"Report,,\n{C},,\nFrom,{A},\n,,\nTime,Supply [°C],Return [°C]\n{A},60,55\n,,\n{B},61,56\n",
        {"Supply [°C]": CELSIUS, "Return [°C]": RETURN},
    ),
    "date and time apart": (
        "sep=;\nid;Datum;Uhrzeit;Vorlauf [°C]\n1;14.03.2025;10:00:00;60,0\n2;14.03.2025;10:05:00;61,0\n",
        {"Vorlauf [°C]": CELSIUS},
    ),
    "dotted time of day": ("Dato;Tid;Frem\n14.03.2025;10.00.00;60\n14.03.2025;10.05.00;61\n", {"Frem": PLAIN}),
    "time in parts": ("Year,Month,Day,Hour,Minute,T\n2025,3,14,10,0,60\n2025,3,14,10,5,61\n", {"T": PLAIN}),
    "the fullest of several dates": (
        f"day,supply,stamp\n2025-03-14,60,{A}\n2025-03-14,61,{B}\n",
        {"supply": PLAIN},
    ),
    "paired columns": (
        f"Time,Supply (°C),Time,Return (°C)\n{A},60,{A},55\n{B},61,{C},55.5\n,,2025-03-14 10:20:00,56\n",
        {"Supply (°C)": CELSIUS, "Return (°C)": ("degC", 3, 55.5, START)},
    ),
    "pairs named above": (
        f"Supply,,Return,\nTime,Value,Time,Value\n{A},60,{A},55\n{B},61,{C},56\n",
        {"Supply Value": PLAIN, "Return Value": (None, 2, 55.5, START)},
    ),
    "merged group names": (
        f",Loop 1,,Loop 2,\nTime,In,Out,In,Out\n,°C,°C,°C,°C\n{A},60,55,60,55\n{B},61,56,61,56\n",
        {"Loop 1 In": CELSIUS, "Loop 1 Out": RETURN, "Loop 2 In": CELSIUS, "Loop 2 Out": RETURN},
    ),
    "key block": (
        '"Key  Name"\n"Point_1:","HW.SUP","","5 minutes"\n"Date Range:","3/14/2025 - 3/15/2025"\n""\n'
        '"<>Date","Time","Point_1"\n"3/14/2025","10:00:00","60"\n"3/14/2025","10:05:00","61"\n'
        '"3/14/2025","10:10:00","No Data"\n"*** End of Report ***"\n',
        {"HW.SUP": PLAIN},
    ),
    "long with quality": (
        f"DateTime;Data Source;Value;Unit;Quality\n{A};Supply;60;°C;Good\n{A};Return;55;°C;Good\n"
        f"{B};Supply;61;°C;Good\n{B};Return;56;°C;Good\n{C};Return;0;°C;Bad\n",
        {"Supply": CELSIUS, "Return": RETURN},
    ),
    "long, sorted by name": (
        f"entity_id,state,last_changed\nsensor.a,60,{A}\nsensor.a,61,{B}\nsensor.a,unavailable,{C}\n"
        f"switch.p,on,{A}\nswitch.p,off,{B}\n",
        {"sensor.a": PLAIN, "switch.p": (None, 2, 0.5, START)},
    ),
    "long with numbered sensors": (
        f"time,sensor_id,value\n{A},7,60\n{A},8,55\n{B},7,61\n{B},8,56\n",
        {"7": PLAIN, "8": (None, 2, 55.5, START)},
    ),
    "annotated tables": (
        "#datatype,string,long,dateTime:RFC3339,double,string\n#default,_result,,,,\n,result,table,_time,_value,_field\n"
        f",,0,{A}Z,60,supply\n,,0,{B}Z,61,supply\n\n"
        "#datatype,string,long,dateTime:RFC3339,string,long\n#default,_result,,,,\n,result,table,_time,_field,_value\n"
        f",,1,{A}Z,pump,1\n,,1,{B}Z,pump,0\n",
        {"supply": PLAIN, "pump": (None, 2, 0.5, START)},
    ),
    "one table under another": (
        f"Point: Supply\nTime,Value\n{A},60\n{B},61\n\nPoint: Return\nTime,Value\n{A},55\n{B},56\n",
        {"Supply Value": PLAIN, "Return Value": (None, 2, 55.5, START)},
    ),
    "sections with no header": (
        '"Point Name:","HW.SUP"\n"Trend Every:","5 minutes"\n"3/14/2025","10:00:00","60","-N-"\n'
        '"3/14/2025","10:05:00","61","-N-"\n"Point Name:","HW.RET"\n"Trend Every:","5 minutes"\n'
        '"3/14/2025","10:00:00","55","-N-"\n"3/14/2025","10:05:00","56","-N-"\n',
        {"HW.SUP": PLAIN, "HW.RET": (None, 2, 55.5, START)},
    ),
    "joined files whose columns swap": (
        f"time,a,b\n{A},60,55\ntime,b,a\n{B},56,61\n",
        {"a": PLAIN, "b": (None, 2, 55.5, START)},
    ),
    "a status for each value": (
        f"Time,Supply,Status,Return,Status\n{A},60,OK,55,OK\n{B},61,OK,0,Fault\n{C},0,Fault,56,OK\n",
        {"Supply": PLAIN, "Return": (None, 2, 55.5, START)},
    ),
    "a plant's status is no flag": (
        f"Time,Supply,Boiler Status,Status\n{A},60,Fault,ON\n{B},61,Normal,OFF\n",
        {"Supply": PLAIN, "Status": (None, 2, 0.5, START)},
    ),
    "zone in the heading": (
        '"#","Date Time, GMT-05:00","Temp, °C (LGR S/N: 1, LBL: Supply)"\n1,03/14/25 05:00:00 AM,60\n'
        "2,03/14/25 05:05:00 AM,61\n",
        {"Temp, °C (LGR S/N: 1, LBL: Supply)": CELSIUS},
    ),
    "zone in a title": ("Time zone:,UTC+01:00\nTime,T1\n2025-03-14 11:00,60\n2025-03-14 11:05,61\n", {"T1": PLAIN}),
    "feed": (f"created_at,entry_id,field1\n{A} UTC,1,60\n{B} UTC,2,61\n", {"field1": PLAIN}),
    "epoch": ('"Time","supply"\n1741946400000,60\n1741946700000,61\n', {"supply": PLAIN}),
    "no header": (f"{A},60\n{B},61\n", {"column 2": PLAIN}),
    "spaces": (f"Date Time  Supply\n{A}   60\n{B}   61\n", {"Supply": PLAIN}),
    "duplicate names": (f"time,T,T\n{A},60,60\n{B},61,61\n", {"T #1": PLAIN, "T #2": PLAIN}),
    "statistics beside the start time": (
        f"Start time;{A};Min;Max\nEnd time;{B};60;61\nid;Date/Time;K1[°C];K2[°C]\n1;{A};60;55\n2;{B};61;56\n",
        {"K1[°C]": CELSIUS, "K2[°C]": RETURN},
    ),
    "row names with no heading": (f'"time","a"\n"1","{A}",60\n"2","{B}",61\n', {"a": PLAIN}),
    "reliability": (
        f"Time,Object Name,Object Value,Reliability\n{A},a,60,Reliable\n{B},a,61,Reliable\n{C},a,0,Open\n",
        {"a": PLAIN},
    ),
    "long, with no telling heading": (
        f"time,where,T\n{A},up,60\n{B},down,55\n{C},up,61\n",
        {"up T": PLAIN, "down T": (None, 1, 55, "2025-03-14 10:05")},
    ),
    "a number that only looks like a time": (
        f"time,Time run\n{A},45000\n{B},45001\n",
        {"Time run": (None, 2, 45000.5, START)},
    ),
    "a stray quote": (f'time,T1,note\n{A},60,"new probe\n{B},61,\n', {"T1": PLAIN}),
    "a note of two lines": (f'time,T1,note\n{A},60,"new\nprobe"\n{B},61,\n', {"T1": PLAIN}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_comes_from_the_content(summary, layout):
    text, expected = LAYOUTS[layout]
    assert summary(text) == expected


def test_what_is_left_out_is_counted_with_its_first_line(look):
    rows = [f"{A},60", f"{A},61", f"{B},oops", "yesterday,5", f"{C},888.8", "2025-03-14 10:15,", "2025-03-14 10:20,6,1"]
    found = look("time,supply\n" + "\n".join(rows) + "\n")
    assert {reason: (entry.count, entry.line) for reason, entry in found.report.skipped.items()} == {
        "repeated instant": (1, 3),
        "not a number": (1, 4),
        "no valid time": (1, 5),
        "sentinel value": (1, 6),
        "more cells than the header": (1, 8),
    }
    assert (found.series[0].count, found.series[0].mean) == (1, 61)


def test_commas_as_both_separator_and_decimal_mark_are_refused(look):
    with pytest.raises(InputError, match="line 2 has 3 cells under 2 headings"):
        look(f"time,supply\n{A},60,5\n{B},61,5\n")


def test_dates_with_no_time_of_day_do_not_overwrite_each_other(look):
    with pytest.raises(InputError, match="no column gives a time of day"):
        look("Date,Slot,T\n2025-03-14,1,60\n2025-03-14,2,61\n")
