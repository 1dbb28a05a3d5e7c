"""One week of rain, saved in many ways, reads the same; what is ambiguous is refused."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hyetal.client import HyetalError, HyetalWarning, read_file

DAYS = pd.Series([0, 1.5, np.nan, 12.25, 0, 0.3, 7], pd.date_range("1999-12-28", periods=7))


@pytest.fixture
def read(tmp_path):
    def from_content(content, name="rain.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(tmp_path / name, **options)

    return from_content


def same(found, expected=DAYS):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found.squeeze(), expected, rtol=1e-9)


@given(
    separator=st.sampled_from([",", ";", "\t", "|", ", ", "   "]),
    spelling=st.sampled_from(
        ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%Y", "%d-%b-%y", "%Y/%m/%d", "%Y-%m-%dT%H:%M:%S"]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    missing=st.sampled_from(["NA", "-999", "-9999.0", "NaN"]),
    above=st.sampled_from([[], ["Niederschlag Köln", ""], ["# exported 2020-01-05", "#"], ["Station 662"]]),
    below=st.sampled_from([[], ["", "Source: the gauge"], ["Total 21.05"]]),
    comma=st.booleans(),
    header=st.booleans(),
    newest_first=st.booleans(),
)
def test_spellings(read, separator, spelling, encoding, ending, missing, above, below, comma, header, newest_first):
    def number(depth):
        return missing if np.isnan(depth) else f"{depth:g}".replace(".", "," if comma and "," not in separator else ".")

    rows = [f"{time:{spelling}}{separator}{number(depth)}" for time, depth in DAYS.items()][
        :: -1 if newest_first else 1
    ]
    content = ending.join([*above, *[f"Date{separator}Rain"] * header, *rows, *below]).encode(encoding)
    same(read(content, date_format="%d-%b-%y" if spelling == "%d-%b-%y" else None))


def lines(header, pattern, scale=1):
    return "\n".join(
        [header, *(pattern.format(t=t, v="" if np.isnan(v) else f"{v * scale:.12g}") for t, v in DAYS.items())]
    )


@pytest.mark.parametrize(
    "content",
    [
        lines("  Year ; Month ;Day; P ", "{t.year};{t.month};{t.day};{v}"),
        lines("yy,mon,dd,rain", "{t:%y},{t:%B},{t.day},{v}"),
        lines("year,doy,precip", "{t.year},{t.day_of_year},{v}"),
        lines("date,temperature,Rainfall (inches),rain_flag", '"{t:%b %d, %Y}",-3.5,{v},1', 1 / 25.4),
        lines("date,RR [0.1 mm]", "{t:%d %B %Y},{v}", 10),
        lines("date,intensity (mm/h)", "{t:%F},{v}", 1 / 24),
        lines("Units: inches\ndate,value", "{t:%F},{v}", 1 / 25.4),
        lines("day,value\n,in", "{t:%F},{v}", 1 / 25.4),
        lines("", "{t.day}\t{t.month}\t{t.year}\t{v}\t"),
        lines("date,remark,rain", '{t:%Y%m%d}.0,"two\nlines",{v}'),
        lines(",date,value,", "{t.day},{t:%F},{v},"),
        lines("start,end,rain", "{t:%F},2030-01-01,{v}"),
        lines("date,rain", "{t:%F},{v}") + "\n\ndate,rain\n1999-12-29,1.5\n",
        gzip.compress(lines("date,rain", "{t:%F},{v}").encode(), mtime=0),
    ],
    ids=lambda content: str(content[:24]),
)
def test_layouts(read, content):
    same(read(content))


def test_workbooks_and_archives(read, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["a note"]}).to_excel(book, sheet_name="notes")
        DAYS.rename("Rain (mm)").rename_axis("Date").to_excel(book, sheet_name="gauge", startrow=3, startcol=1)
    same(read_file(tmp_path / "book.xlsx"))
    with pd.ExcelWriter(tmp_path / "book.xlsx", mode="a") as book:
        (2 * DAYS).rename("rain").to_excel(book, sheet_name="other")
    with pytest.raises(HyetalError, match="choose one with --sheet"):
        read_file(tmp_path / "book.xlsx")
    same(read_file(tmp_path / "book.xlsx", sheet="other"), 2 * DAYS)
    with zipfile.ZipFile(tmp_path / "rain.zip", "w") as archive:
        archive.writestr("rain.txt", lines("date,rain", "{t:%F},{v}"))
    same(read_file(tmp_path / "rain.zip"))


@pytest.mark.parametrize(
    "content",
    [
        "date,hour,rain\n" + "\n".join(f"2001-03-13,{h + 1},{h}" for h in range(24)),
        "time,rain\n" + "\n".join(f"13.03.2001 {h + 1:02d}:00,{h}" for h in range(24)),
        "date,time,rain\n" + "\n".join(f"3/13/2001,{(h + 11) % 12 + 1}:00 {'AP'[h // 12]}M,{h}" for h in range(24)),
        "\n".join(f"2001-03-13 {h:02d}:00 {h}" for h in range(24)),
        "\n".join(f"2001 3 13 {h} {h}.0" for h in range(24)),
        "time,rain\n" + "\n".join(f"20010313{h:02d}00,{h}" for h in range(24)),
    ],
    ids=lambda content: content[:24],
)
def test_hours(read, content):
    same(read(content), pd.Series(range(24), pd.date_range("2001-03-13", periods=24, freq="h")))


def test_months_and_years(read):
    months = pd.Series(np.arange(24.0), pd.date_range("2001-01-01", periods=24, freq="MS"))
    names = "Jahr;Jan;Feb;Mär;Apr;Mai;Jun;Jul;Aug;Sep;Okt;Nov;Dez;Summe"
    same(
        read("\n".join([names, *(";".join(map(str, [2001 + y, *range(12 * y, 12 * y + 12), 500])) for y in (0, 1))])),
        months,
    )
    for spelling in ("%Y-%m", "%b %Y", "%m/%Y", "%Y%m"):
        same(read("month,rain\n" + "\n".join(f"{t:{spelling}},{v}" for t, v in months.items())), months)
    years = pd.Series([1234.5, 999.9], pd.to_datetime(["2001", "2002"]))
    same(read('year,rain\n2001,"1,234.5"\n2002,999.9'), years)


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize("order", [1, -1])
def test_daylight_saving(read, start, order):
    hours = pd.Series(
        np.arange(72) % 5 * (start < "2021-04"), pd.date_range(start, periods=72, freq="h", tz="Europe/Berlin")
    )
    naive, zoned = (
        "time,rain\n" + "\n".join(f"{t:{f}},{v}" for t, v in hours[::order].items()) for f in ("%F %R", "%FT%R%z")
    )
    same(read(naive, timezone="Europe/Berlin"), hours)
    same(read(zoned), hours)
    # A skipped hour could be a gap. A repeated one could not.
    with (
        pytest.warns(HyetalWarning, match="--timezone")
        if start < "2021-04"
        else pytest.raises(HyetalError, match="--timezone")
    ):
        read(naive)


def test_midnights_with_changing_offsets(read):
    days = pd.date_range("2021-03-26", periods=5, tz="Europe/Berlin")
    found = read("time,rain\n" + "\n".join(f"{day.isoformat()},1" for day in days))
    assert list(found.index.left) == list(days)


def test_absent_rows_and_sites_in_long_form(read):
    content = "station,date,rain\nA,2001-01-13,1\nB,2001-01-13,2\nA,2001-01-14,3\nA,2001-01-16,4\nB,2001-01-16,"
    np.testing.assert_array_equal(read(content).T, [[1, 3, np.nan, 4], [2, np.nan, np.nan, np.nan]])
    np.testing.assert_array_equal(read(content, absent="dry").T, [[1, 3, 0, 4], [2, 0, 0, np.nan]])
    assert list(read(content, column="B")) == ["B"]


@pytest.mark.parametrize(
    ("content", "cause", "settled_by"),
    [
        (
            "date,rain\n01/02/2001,1\n01/03/2001,2",
            "line 2: 01/02/2001 could be day first or month first",
            {"date_format": "%m/%d/%Y"},
        ),
        ("date,a,b\n2001-01-02,1,5\n2001-01-03,2,6", "several columns could be the rain: 'a', 'b'", {"column": "a"}),
        ("date;rain\n2001-01-02;1,000\n2001-01-03;2,000", "line 2, column 'rain': the comma", {"decimal": ","}),
        ("date,rain rate\n2001-01-02,1\n2001-01-03,2", "is a rate without a unit", {"units": "mm/d"}),
        ("date,rain\n2001-01-02,1\n2001-01-03,2\n2001-01-04,-1", "line 4: -1 is no depth", {"missing": -1}),
        (
            "date,rain\n2001-01-02,1\n2001-01-03,2\n2001-01-04,999.9",
            "line 4: 999.9 may mean missing",
            {"missing": 999.9},
        ),
        ("date,rain\n2001-01-02,1\n2001-01-03,2\n2001-01-04,err", "line 4, column 'rain': 'err'", {"missing": "err"}),
        ("date,rain\n36893,1\n36894,2", "give --date-format", {"date_format": "excel"}),
        ("date,rain\n2001-01-02,1\n2001-01-03,2\n2001-01-02,3", "line 4: 2001-01-02T00:00 stands in line 2 too", None),
        ("date,rain\n2001-01-02,1\n2001-02-30,2", "line 3: year 2001, month 2, day 30 is not a date", None),
        ("date,rain\n2001-01-02,1\n2001-01-03,2\n2001-O1-04,2", "line 4: '2001-O1-04' is not a date", None),
        ("date,rain\n2001-01-02,1\n2001-01-03,2,5\n2001-01-04,2", "line 3: has 3 fields", None),
        ("date,temperature\n2001-01-02,1\n2001-01-03,2", "no column looks like rain", None),
        ("date,rain\nNA,1\n2001-01-03,2\n2001-01-04,2", "line 2: stands under the header", None),
        ("13 1 2001 2.5 20 11\n14 1 2001 0 22 9", "line 1: the steps do not add up", None),
        ("date,P,RH\n2001-01-02,1013,1\n2001-01-03,1009,2", "could be the rain: 'P', 'RH'", {"column": "rh"}),
        ("", "is empty", None),
        ("date,rain\n", "no table", None),
        (b"\xd0\xcf\x11\xe0\x00\x01\x02" + bytes(range(256)), "neither text nor", None),
        (gzip.compress(b"date,rain\n" * 99, mtime=0)[:30], "cut short", None),
    ],
    ids=lambda each: str(each)[:20],
)
def test_refusals_name_the_cause_and_the_way_out(read, content, cause, settled_by):
    with pytest.raises(HyetalError, match=cause):
        read(content)
    if settled_by:
        same(read(content, **settled_by)[:2], pd.Series([1, 2], pd.to_datetime(["2001-01-02", "2001-01-03"])))


def test_it_says_what_it_understood_and_doubts_inches(read):
    content = "date,rain\n" + "\n".join(f"{day:%F},0.1" for day in pd.date_range("2001-01-01", periods=365))
    with pytest.warns(HyetalWarning, match="37 mm a year is rare"):
        assert read(content).attrs["understood"] == (
            "column 'rain'; mm (assumed); step 1d; stamps at start (assumed); "
            "2001-01-01T00:00 to 2002-01-01T00:00; 0 missing (0.0%); 37 mm a year"
        )


@given(st.data())
@pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, data):
    content = bytearray(
        data.draw(
            st.sampled_from([lines("date,rain", "{t:%F %R},{v}"), lines("Year;Month;Day;P", "{t:%Y;%m;%d};{v}")])
        ).encode()
    )
    for at in data.draw(st.lists(st.integers(0, len(content) - 1), max_size=6)):
        content[at] = data.draw(st.sampled_from(b'09,;"\n -:.x\xff'))
    try:
        assert not (read(bytes(content)) < 0).any(axis=None)
    except HyetalError as error:
        assert "rain.csv" in str(error)  # noqa: PT017 (either outcome is right)
