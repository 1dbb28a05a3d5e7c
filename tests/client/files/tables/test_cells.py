"""Finding the table in forms that no agency's layout knows."""

import gzip
import io
import json
import tracemalloc
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalError
from hyetal.client.files import decoding
from plain_tables import DAYS, RAIN, scaled, short, table


@pytest.mark.parametrize(
    "content",
    [
        table("date,precip_in", values=scaled(1 / 25.4)),
        table("date,rain", values=["０", "２．５", 11, 0.4]),
        table("date,rainin", values=scaled(1 / 25.4)),
        table("date,wind,TotalPrecipInches", "{t:%F},3,{v}", scaled(1 / 25.4)),
        table('date,Rain (")', values=scaled(1 / 25.4)),
        table("date,rain_01mm", values=scaled(10)),
        table("date,pr_kg_m2_s", values=[depth / 86400 for depth in RAIN]),
        table("年月日,降水量(mm),品質\n,,情報", "{t:%F},{v},良"),
        table("STAID,SOUID,DATE,RR,Q_RR", "1,7,{t:%Y%m%d},{v},0", scaled(10)),
        table("STATION,DATE,PRCP,FRSHTT", "1,{t:%F},{v},0", scaled(1 / 25.4)),
        table("date,tp_m", values=scaled(0.001)),
        table("date,Rain [µm]", values=scaled(1000)),
        table("date,rain (um)", values=scaled(1000)),
        table("date,rain (mm/min)", values=[f"{depth / 1440:.12f}" for depth in RAIN]),
        table("date,rain (mm/6h)", values=scaled(0.25)),
        table("date,pr (kg m⁻² s⁻¹)", values=[depth / 86400 for depth in RAIN]),
        table("date,Осадки (см)", values=scaled(0.1)),
        table("日付,気温,降水量(mm)", "{t:%Y/%m/%d},5,{v}"),
        table("fecha;lluvia (décimas de mm)", "{t:%d/%m/%Y};{v}", scaled(10)),
        table("Einheit: 1/10 mm\nDatum;Wert", "{t:%d.%m.%Y};{v}", scaled(10)),
        table("Unidad;pulgadas\nFecha;Valor", "{t:%F};{v}", scaled(1 / 25.4)),
        table("# All values are in inches\ndate,value", values=scaled(1 / 25.4)),
        table("# Precipitation in m\ndate,value", values=scaled(0.001)),
        table("# Rain gauge elevation (m): 200\n# Rain resolution 0.1 mm\ndate,rain"),
        table("# TG : temperature in 0.1 C\n# NS : total\n#      in 0.1 mm\ndate,NS", values=scaled(10)),
        table("date,value,unit", "{t:%F},{v},cm", scaled(0.1)),
        table("Date,Temp,Rain\nyyyy-mm-dd,°C,in\n,Avg,Tot", "{t:%F},5,{v}", scaled(1 / 25.4)),
        table("Datum;Regen\n[TT.MM.JJJJ];[0,1 mm]", "{t:%d.%m.%Y};{v}", scaled(10)),
        table("Station,Upper Weir\ndate,cm", values=scaled(0.1)),
        table(",Air,Rain\nDate,Mean,Amount", "{t:%F},5,{v}"),
        table("Station,Hill\nLat,50.1\nLon,8.2"),
        table("From,2021-03-13\nTo,2021-03-16\nMade,2022-01-01\ndate,temp,rain", "{t:%F},5,{v}"),
        table(
            "date        temp  rain  wind",
            "{t:%F}  {v}   3.0",
            ["5.0    0.0", "5.0    2.5", "      11.0", "5.0    0.4"],
        ),
        table("time rain_in", "{t:%F} 00:00 {v}", scaled(1 / 25.4)),
        table("year day rain", "{t:%Y} {t.day_of_year} {v}"),
        table("", "{t:%Y} {t.day_of_year} {v}"),
        table("Vuosi,Kk,Pv,Sademäärä (mm),Lumi", "{t.year},{t.month},{t.day},{v},3"),
        table("年,月,日,降水量", "{t.year},{t.month},{t.day},{v}"),
        table("updated,date,rain", "2022-01-1{n} 05:00,{t:%F},{v}"),
        table("date,rain,time of max gust", "{t:%F},{v},1{n}:2{n}"),
        table("date,parameter,value", "{t:%F},temperature,4\n{t:%F},precipitation,{v}"),
        table("date,rain", values=["-3e-10", 2.5, 11, 0.4]),
        table("date,rain", values=["Spur", "2.5*", 11, 0.4]),
        table("date,rain,quality", "{t:%F},{v},good"),
        table("", "USC00999999,{t:%Y%m%d},TMAX,50,,,7,\nUSC00999999,{t:%Y%m%d},PRCP,{v:.0f},,,7,", scaled(10)),
        json.dumps([{"date": f"{t:%F}", "rain": {"value": v}} for t, v in zip(DAYS, RAIN, strict=True)]),
        json.dumps({"unit": "cm", "data": [[f"{t:%F}", v] for t, v in zip(DAYS, scaled(0.1), strict=True)]}),
        json.dumps({"p": {name: dict(zip(DAYS.strftime("%Y%m%d"), RAIN, strict=True)) for name in ("T2M", "PRECTOT")}}),
        table("", '{{"date": "{t:%F}", "rain": {v}}}'),
        pd.DataFrame({"rain": RAIN}, DAYS).to_json(orient="split", date_format="iso"),
    ],
    ids=short,
)
def test_what_is_unambiguous_needs_no_option(check, content):
    check(content)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("a,b\nnote,1\nwhen,x", "{t:%d%b%Y},{v}"), {"header_line": 3, "date_format": "%d%b%Y"}),
        (table("when,x", "{t:%Y_%j},{v}"), {"time_column": "when", "date_format": "%Y_%j"}),
        (table("a,b,c\n2020-01-01,1,2", "{t:%F},1,{v}"), {"header_line": 0, "first_line": 3, "column": 3}),
        (table("a,b\nsome,words\nmore,words"), {"header_line": 1, "first_line": 4, "column": "b"}),
        (table("a,b,c,d", "{v},{t.day},{t.month},{t.year}"), {"time_column": [2, 3, 4], "date_format": "%d %m %Y"}),
        (table("a,b,c,d", "{t.day},{t.month},{t:%y},{v}"), {"time_column": ["a", "b", "c"], "date_format": "%d/%m/%y"}),
        (table("", "7,{t.year},{t.day_of_year},{v}"), {"time_column": [2, 3], "date_format": "%Y%j", "column": 4}),
        (table("date,rain_cm\n2021-03-12,9", values=scaled(0.1)), {"first_line": 3}),
        (table("d,rain", "{t:%Y-%d-%m},{v}"), {"date_format": "%Y-%d-%m"}),
        (table("d,rain", "{t:%d%m%Y},{v}"), {"date_format": "%d%m%Y"}),
        (table("a,b,rain", "2020-01-1{n},{t:%F},{v}"), {"time_column": "b"}),
        (table("date,kind,x", "{t:%F},1.0,{v}\n{t:%F},2,7"), {"where": "kind=1"}),
        (table("date,kind,x", "{t:%F},Rain,{v}\n{t:%F},snow,7"), {"where": {"kind": "rain"}}),
        (table("date,kind,x", "{t:%F},a,{v}\n{t:%F},b,7"), {"where": "2!=b"}),
        (table("", "{v}"), {"first_time": "2021-03-13", "step": "1d"}),
        (table("Niederschlag", "{v}").replace(".", ","), {"first_time": "13.03.2021", "step": "1d", "decimal": ","}),
        (table("n;temp;rain", "{n};5;{v}"), {"first_time": DAYS[1], "step": "1d", "stamp": "end"}),
        (table("time,rain", "{t:%F} 12:00,{v}"), {"stamp": "middle"}),
        (table("date,tips", values=[0, 25, 110, 4]), {"tip_size": "0.1", "step": "1d"}),
        (table("date,rain (0.2 mm)", values=scaled(5)), {"units": "0.2mm"}),
    ],
    ids=short,
)
def test_any_table_can_be_read_by_options(check, content, options):
    check(content, options)


def test_sites_and_members_by_option(read):
    content = table("date,where,run,x", "{t:%F},A,1,{v}\n{t:%F},A,2,1\n{t:%F},B,1,2\n{t:%F},B,2,3")
    rain, _ = read(content, site_column="where", member_column=3)
    assert rain.sum().to_dict() == {"A/member_1": 13.9, "A/member_2": 4, "B/member_1": 8, "B/member_2": 12}


def test_sites_with_their_own_units_and_sites_that_are_named_once(read):
    rain, _ = read(table("date,A (in),B_mm", "{t:%F},1,{v}"), column="all")
    assert rain.sum().round(6).tolist() == [101.6, 13.9]
    rain, _ = read("name,date,rain\nA,2021-03-13,1\n,2021-03-14,2\nB,2021-03-15,4\n,2021-03-16,8")
    assert rain.sum().to_dict() == {"A": 3, "B": 12}
    rain, _ = read(
        "site,time\nA,2021-03-13 10:01:02\nB,2021-03-13 10:21:02\nA,2021-03-13 12:01:02", tip_size=1, step="1h"
    )
    assert rain.sum().to_dict() == {"A": 2, "B": 1}


def test_old_workbooks(check):
    import xlwt

    sheet = (book := xlwt.Workbook()).add_sheet("gauge")
    for column, name in enumerate(["Date", "Hour", "Rain (cm)"]):
        sheet.write(2, column, name)
    for row, depth in enumerate(scaled(0.1)):
        sheet.write(3 + row, 0, datetime(2021, 3, 13), xlwt.easyxf(num_format_str="DD/MM/YY"))
        sheet.write(3 + row, 1, (21 + row) / 24, xlwt.easyxf(num_format_str="[h]:mm"))
        sheet.write(3 + row, 2, depth)
    book.save(content := io.BytesIO())
    check(content.getvalue(), start="2021-03-13 20:00", step="h")


@pytest.mark.parametrize("separator", [",", " ; ", "  "])
def test_a_long_table_with_a_comment_and_a_second_header_in_one_block(read, monkeypatch, separator):
    monkeypatch.setattr("hyetal.client.files.tables.cells.sheets._BLOCK", 600)
    rain = pd.Series(np.arange(2000) % 7 * 0.5, pd.date_range("2001-01-01", periods=2000))
    lines = [f"date{separator}rain", *(f"{t:%F}{separator}{v}" for t, v in rain.items())]
    lines[700:700], lines[1500:1500] = [f"# moved{separator}1"], lines[:1]
    assert read("\n".join(lines))[0].to_dict() == rain.to_dict()
    lines[1900] = lines[1900][:-3] + "x"
    with pytest.raises(HyetalError, match="line 1901"):
        read("\n".join(lines))


def test_an_archive_past_the_limit_is_refused_without_being_kept(read, check, monkeypatch):
    monkeypatch.setattr(decoding, "_KEPT_UNMEASURED", 20)
    monkeypatch.setattr(decoding, "MAX_BYTES", 2**26)
    check(gzip.compress(table("date,rain").encode()))
    content = gzip.compress(b"0" * 2**20) * 65
    tracemalloc.start()
    try:
        with pytest.raises(HyetalError, match="limit"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()
