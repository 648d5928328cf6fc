"""The same readings however the file was saved, or a message that names the cause."""

import gzip
import io
import json
import zipfile
from datetime import datetime

import openpyxl
import pytest
from typer.testing import CliRunner

from monitor.cli.main import build_app
from monitor.errors import InputError

TEXT = "time,Départ (°C)\n2025-03-14 10:00,60.25\n2025-03-14 10:05,61.25\n"
EXPECTED = {"Départ (°C)": ("degC", 2, 60.75, "2025-03-14 10:00")}


def zipped(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("export.csv", text)
    return packed.getvalue()


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for place, value in cells.items():
            sheet[place] = value
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac-roman"])
def test_encodings(summary, encoding):
    assert summary(TEXT.encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT.encode(), mtime=0),
        zipped(TEXT),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", "\r\r\n"),
        TEXT.replace(",", "\t").replace(".", ","),
        TEXT.replace(",", " | "),
        TEXT + "\0\0\0\x1a",
    ],
    ids=range(7),
)
def test_packing_line_ends_and_separators(summary, content):
    assert summary(content) == EXPECTED


@pytest.mark.parametrize(
    ("separator", "cells", "mean"),
    [
        (";", ["1,234", "1,236"], 1.235),
        (";", ["1.234", "1.236"], 1.235),
        (";", ["1.234", "1.236,0"], 1235),
        (";", ["1 234,0", "1'236"], 1235),
        (",", ['"1,234"', '"1,236.0"'], 1235),
        (",", ['"1,234"', '"1,2"'], 1.217),
        (",", ["888.8", "891.2"], 890),
        (",", ["−1e1", "inf", "-9999"], -10),
    ],
)
def test_numbers(summary, separator, cells, mean):
    rows = [f"2025-03-14 10:0{minute}{separator}{cell}\n" for minute, cell in enumerate(cells)]
    assert summary(f"time{separator}flow\n" + "".join(rows))["flow"][2] == mean


def test_a_comma_that_could_be_either_is_refused(summary):
    text = 'time,flow\n2025-03-14 10:00,"1,234"\n'
    with pytest.raises(InputError, match=r"line 2.*1\.234 or 1234.*--decimal"):
        summary(text)
    assert summary(text, decimal="point")["flow"][2] == 1234


def test_a_workbook_is_read_from_the_sheet_with_readings(summary):
    first, second = (datetime.fromisoformat(f"2025-03-14 10:0{minute}") for minute in (0, 5))
    cells = {"B2": "time", "C2": "Départ (°C)", "B3": first, "C3": 60.125, "B4": second, "C4": 61.375}
    content = workbook(About={"A1": "Plant"}, Data=cells)
    assert summary(content) == EXPECTED
    with pytest.raises(InputError, match="About, Data"):
        summary(content, sheet="Log")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (gzip.compress(TEXT.encode())[:-12], "damaged or incomplete"),
        (bytes(range(256)) * 4, "not text"),
        ("<html><table></table></html>", "HTML"),
        ("time,supply\n10:00,60\n", "full date and time"),
        ("time," + "a," * 6000 + "\n", "limit is 5,000"),
        (gzip.compress(b"0" * 2**24), "longer than the limit"),
        (workbook(Data={"A1": 1, "XFD1000000": 1}), "Save this one as CSV"),
    ],
    ids=range(8),
)
def test_unreadable_files_name_the_file_and_the_cause(look, content, cause):
    with pytest.raises(InputError, match=f"export.csv: .*{cause}"):
        look(content)


def test_inspect_prints_json_or_a_table(write):
    path = str(write(TEXT.replace("Départ", "[bold]")))
    output = CliRunner().invoke(build_app(), ["inspect", path, "--timezone", "Europe/Paris", "--json"]).stdout
    assert json.loads(output)["series"] == [
        {
            "name": "[bold] (°C)",
            "unit": "degC",
            "count": 2,
            "mean": 60.75,
            "first_time": "2025-03-14T10:00:00+01:00",
            "last_time": "2025-03-14T10:05:00+01:00",
        }
    ]
    table = CliRunner().invoke(build_app(), ["inspect", path]).stdout
    assert "[bold]" in table
    assert "taken as UTC" in table
