import gzip
import io
import zipfile

import pytest

from monitor.errors import InputError


def test_spellings_of_one_name_are_one_series(look):
    found = look("Time,Name,Value\n2025-03-14 10:00,DHW Supply,50\n2025-03-14 11:00,dhw  supply,52\n")
    assert [(series.name, series.count, series.mean) for series in found.series] == [("DHW Supply", 2, 51)]
    assert "read as one series" in found.report.notes[0]


def test_like_names_logged_together_stay_apart(summary):
    found = summary("Time,Name,Value\n2025-03-14 10:00,T1,50\n2025-03-14 10:00,t1,7\n")
    assert {name: entry[2] for name, entry in found.items()} == {"T1": 50, "t1": 7}


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp949"])
@pytest.mark.parametrize("unit", ["°C", "℃"])
def test_degree_signs_in_asian_code_pages(summary, encoding, unit):
    assert summary(f"Time,Value,Unit\n2025-03-14 10:00,50,{unit}\n".encode(encoding))["Value"][0] == "degC"


def test_unit_in_full_width_brackets(look):
    assert look("Time,Power\uff08W\uff09\n2025-03-14 10:00,50\n").series[0].unit == "W"


def test_tightly_packed_blank_lines_are_refused(look):
    with pytest.raises(InputError, match="times its size"):
        look(gzip.compress(b"Time,Supply\n2025-03-14 10:00,50\n" + b"\n" * 60_000_000))


def open_document(repeats):
    def cell(kind, attribute, value, more=""):
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}" {more}/>'

    heading = cell("string", "string-value", "Time") + cell("string", "string-value", "Supply")
    reading = cell("date", "date-value", "2025-03-14T10:00:00")
    reading += cell("float", "value", 51.125, f'table:number-columns-repeated="{repeats}"')
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="Log"><table:table-row>{heading}</table:table-row>'
            f'<table:table-row table:number-rows-repeated="{repeats}">{reading}</table:table-row>'
            "</table:table></office:spreadsheet>",
        )
    return packed.getvalue()


def test_open_document_workbook(summary):
    assert summary(open_document(1)) == {"Supply": (None, 1, 51.125, "2025-03-14 10:00")}


def test_open_document_repeats_count_towards_the_limit(look):
    with pytest.raises(InputError, match="10,000,000 cells"):
        look(open_document(4000))


def test_degree_sign_settles_the_code_page_of_a_few_letters(summary):
    found = summary("Time,Name,Value,Unit\n2025-03-14 10:00,供水温度,50,°C\n".encode("gbk"))
    assert found["供水温度"][0] == "degC"
