"""Each kind of trouble in tables, in forms that no agency's layout knows."""

import gzip
import io
import json
import re
import tracemalloc
import warnings
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalError, read_file, write_file
from hyetal.client.files import decoding

GAP = np.nan
RAIN = [0, 2.5, 11, 0.4]
DAYS = pd.date_range("2021-03-13", periods=4)
HOURS = pd.date_range("2021-03-13 10:00", periods=4, freq="h")


def table(head, row="{t:%F},{v}", values=RAIN, times=DAYS, foot=""):
    """In a row, t is the time, v the value, and n the row's number from 0."""
    rows = [row.format(t=t, v=v, n=n) for n, (t, v) in enumerate(zip(times, values, strict=True))]
    return "\n".join(filter(None, [head, *rows, foot])) + "\n"


def hourly(head, values=RAIN, row="{t:%F %R},{v}", start=HOURS[0]):
    return table(head, row, values, pd.date_range(start, periods=len(values), freq="h"))


def scaled(factor):
    return [round(depth * factor, 9) for depth in RAIN]


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "rain").write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rain = read_file(tmp_path / "rain", **options)
        return rain, " | ".join(str(each.message) for each in caught)

    return from_content


@pytest.fixture
def check(read):
    def reads_as(content, options=None, depths=RAIN, start=DAYS[0], step="24h", warning=""):
        rain, said = read(content, **options or {})
        np.testing.assert_allclose(rain.to_numpy().T.squeeze(), depths, atol=1e-6)
        assert list(map(str, rain.index)) == list(map(str, pd.date_range(start, periods=len(rain), freq=step)))
        assert re.search(warning, said) if warning else not said, said

    return reads_as


def short(each):
    return re.sub(r"\W+", " ", str(each))[:30]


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


def test_parts_of_a_time_with_short_and_late_hours(check):
    content = "101,2021,72,2200,0\n101,2021,72,2300,2.5\n101,2021,72,2400,11\n101,2021,73,100,0.4"
    options = {"time_column": [2, 3, 4], "date_format": "%Y %j %H%M", "column": 5}
    check(content, options, start="2021-03-13 21:00", step="h")
    check(hourly("a,b,x", row="{t:%F},{t.hour},{v}"), {"time_column": ["a", "b"]}, start=HOURS[0], step="h")


def test_sites_and_members_by_option(read):
    content = table("date,where,run,x", "{t:%F},A,1,{v}\n{t:%F},A,2,1\n{t:%F},B,1,2\n{t:%F},B,2,3")
    rain, _ = read(content, site_column="where", member_column=3)
    assert rain.sum().to_dict() == {"A/member_1": 13.9, "A/member_2": 4, "B/member_1": 8, "B/member_2": 12}


def test_a_blank_line_keeps_its_step_where_lines_are_the_only_clock(check):
    options = {"first_time": "2021-03-13", "step": "1d"}
    check("rain\nNA\n1\n\n2\n-\n3\nNA\n", options, [GAP, 1, GAP, 2, GAP, 3, GAP], warning="1 blank lines")


@pytest.mark.parametrize(
    ("content", "options", "start", "warning"),
    [
        (hourly("time (UTC+2),rain"), {}, "2021-03-13 10:00+02:00", ""),
        (hourly("# Time zone: UTC\ntime,rain"), {}, "2021-03-13 10:00Z", ""),
        (hourly("time,tz,rain", row="{t:%F %R},MDT,{v}"), {}, "2021-03-13 10:00-06:00", ""),
        (hourly("time,tz,rain", row="{t:%F %R},IST,{v}"), {}, "2021-03-13 10:00", "'IST' is not applied"),
        (hourly("# Timestamp: end of interval\ntime,rain"), {}, "2021-03-13 09:00", ""),
        (hourly("time,rain in preceding hour"), {}, "2021-03-13 09:00", ""),
        (hourly("time,rain", row="{t:%F %H}:59:59,{v}"), {}, "2021-03-13 10:00", ""),
        (hourly("time,rain", row="{t:%F %H}:0{n}:00,{v}"), {}, "2021-03-13 10:00", ""),
        (hourly("time,rain", row="{t:%F %H}:30,{v}"), {}, "2021-03-13 10:30", "middle"),
        (hourly("time,rain", row="{t:%F %H}:30,{v}"), {"stamp": "middle"}, "2021-03-13 10:00", ""),
        (hourly("run,lead (h),rain", row="2021-03-13 10:00,{n},{v}"), {}, "2021-03-13 10:00", ""),
        (hourly("a,b,rain", row="{t:%F %R},{t:%F} 0{n}:00,{v}"), {}, "2021-03-13 10:00", "--time-column"),
    ],
    ids=short,
)
def test_what_a_stamp_means(check, content, options, start, warning):
    check(content, options, start=start, step="h", warning=warning)


def test_gauge_days_and_mid_months(check):
    content = table("date,Rain to 9am (mm)")
    check(content, warning="--gauge-day 09:00")
    check(content, {"gauge_day": "09:00", "stamp": "end"}, start="2021-03-12 09:00")
    check(content, {"gauge_day": "09:00", "stamp": "start", "timezone": "+10:00"}, start="2021-03-13 09:00+10:00")
    check(content, {"gauge_day": "09:00"}, start="2021-03-13 09:00", warning="--stamp end")
    middles = pd.to_datetime(["2021-01-16", "2021-02-15", "2021-03-16", "2021-04-16"])
    check(table("date,rain (mm/month)", times=middles), start="2021-01-01", step="MS")
    check(table("time,rain", "{t:%F} 07:{n}0,{v}").replace("07:30", "06:55"), start="2021-03-13 07:00")


def test_rows_with_their_own_ends(read, check):
    rows = [(13, 14, 1), (14, 15, 2), (15, 18, 30), (18, 19, 0), (19, 20, 4)]
    content = "from,to,rain\n" + "\n".join(f"2021-03-{a} 06:00,2021-03-{b} 06:00,{v}" for a, b, v in rows)
    check(content, depths=[1, 2, GAP, GAP, GAP, 0, 4], start="2021-03-13 06:00", warning="1 totals cover several")
    assert read(content, step="varying")[0].index.length.days.tolist() == [1, 1, 3, 1, 1]


@pytest.mark.parametrize(("starts", "totals"), [([0, 0, 0, 0], [1, 3, 3, 7]), ([0, 0, 6, 6], [1, 3, 0, 4])])
@pytest.mark.parametrize("members", [1, 2])
def test_intervals_that_overlap_are_subtracted(check, starts, totals, members):
    rows = [
        f"2021-03-13 {start:02d}:00,2021-03-13 {3 * at + 3:02d}:00,{member},{total}"
        for member in range(members)
        for at, (start, total) in enumerate(zip(starts, totals, strict=True))
    ]
    check("\n".join(["start,end,member,apcp", *rows]), depths=np.squeeze([[1, 2, 0, 4]] * members), step="3h")


def test_sites_with_their_own_units_and_sites_that_are_named_once(read):
    rain, _ = read(table("date,A (in),B_mm", "{t:%F},1,{v}"), column="all")
    assert rain.sum().round(6).tolist() == [101.6, 13.9]
    rain, _ = read("name,date,rain\nA,2021-03-13,1\n,2021-03-14,2\nB,2021-03-15,4\n,2021-03-16,8")
    assert rain.sum().to_dict() == {"A": 3, "B": 12}
    rain, _ = read(
        "site,time\nA,2021-03-13 10:01:02\nB,2021-03-13 10:21:02\nA,2021-03-13 12:01:02", tip_size=1, step="1h"
    )
    assert rain.sum().to_dict() == {"A": 2, "B": 1}


def test_dwd_minutes_and_its_stamps_before_2000(check):
    times = pd.date_range("1999-06-01 10:10", periods=4, freq="10min")
    row = "1;{t:%Y%m%d%H%M};{v}"
    check(table("STATIONS_ID;MESS_DATUM;RWS_10", row, times=times), start="1999-06-01 10:00+01:00", step="10min")
    check(
        table("STATIONS_ID;MESS_DATUM;RS_01", row, times=pd.date_range(HOURS[0], periods=4, freq="min")),
        start="2021-03-13 09:59Z",
        step="min",
    )


def test_days_by_months(read):
    days = pd.Series(np.arange(365.0) % 7, pd.date_range("2021-01-01", periods=365))
    wide = days.groupby([days.index.year, days.index.day, days.index.month]).sum().unstack()
    wide.columns = ["Ene", "Feb", "Mar", "Abr", "May", "Jun", "Jul", "Ago", "Sep", "Oct", "Nov", "Dic"]
    assert read(wide.rename_axis(["Año", "Día"]).to_csv())[0].to_dict() == days.to_dict()


@pytest.mark.parametrize(
    ("form", "turned"),
    [("%d/%m/%Y", "%m/%d/%Y"), ("%m/%d/%Y", "%d/%m/%Y"), ("%d.%m.%Y", "%Y-%d-%m"), ("%m/%d/%Y", "%Y-%d-%m")],
)
def test_dates_turned_by_a_spreadsheet(read, form, turned):
    days = pd.Series(np.arange(80.0) % 9, pd.date_range("2011-02-03", periods=80))
    content = "date,rain\n" + "\n".join(f"{t:{form if t.day > 12 else turned}},{v}" for t, v in days.items())
    rain, said = read(content)
    assert rain.to_dict() == days.to_dict()
    assert "swapped back" in said


def test_dates_that_change_their_order_midway_are_refused(read):
    def switching(days):
        times = pd.date_range("2011-03-01", periods=days)
        return "date,rain\n" + "\n".join(f"{t:{'%d/%m/%Y' if t.month == 3 else '%m/%d/%Y'}},1" for t in times)

    with pytest.raises(HyetalError, match="line 14 is day first, and that in line 45 month first"):
        read(switching(60))
    with pytest.raises(HyetalError, match="line 33: the rows run out of order"):
        read(switching(33))
    days = ["30/12/2010", "31/12/2010", "01/01/2011", "02/01/2011", "01/03/2011", "01/04/2011"]
    assert "line 6: the dates jump" in read("date,rain\n" + "\n".join(f"{day},1" for day in days), step="1d")[1]


def test_the_wet_days_of_several_stations_are_not_taken_for_turned_dates(read):
    rng, days = np.random.default_rng(1), pd.date_range("2001-01-01", periods=3000)
    rows = [f"{site},{day:%d/%m/%Y},{rng.integers(1, 20)}" for site in "AB" for day in days[rng.random(3000) < 0.2]]
    assert read("\n".join(["station,date,rain", *rows]), absent="dry")[1] == ""


SHOWERS = np.random.default_rng(1).choice([0, 0, 0, 0, 0.4, 1.2, 3], 96)


@pytest.mark.parametrize("steps", [96, 24, 6])
def test_running_totals_are_refused_until_the_heading_or_the_user_says_so(read, check, steps):
    totals = [0, *SHOWERS.reshape(-1, steps).cumsum(axis=1).ravel().round(1)]
    with pytest.raises(HyetalError, match="give --cumulative if they are, or --no-cumulative"):
        read(content := hourly("time,rain", totals, start=DAYS[0]))
    check(content, {"cumulative": True}, SHOWERS, step="h")
    check(hourly("time;Lluvia acumulada", totals, "{t:%F %R};{v}", DAYS[0]), None, SHOWERS, step="h")
    assert read(content, cumulative=False)[0].tolist() == totals


@pytest.mark.parametrize(
    ("totals", "options", "depths", "warning"),
    [
        ([812, 812.4, 812.3, 812.4, 813], {}, [0.4, 0, 0, 0.6], "first running total, 812 mm"),
        ([0, 9, 0, 2], {}, [9, 0, 2], ""),
        ([0, 1, "", 4, 5], {}, [1, GAP, GAP, 1], "after a gap"),
        ([0, 1, "", 4, 5], {"accumulated": "keep"}, [1, GAP, 3, 1], "leave open"),
        ([0, 1, "", 4, 5], {"accumulated": "keep", "bucket": "never"}, [1, GAP, 3, 1], ""),
        ([0, 0.1, 0.3], {"units": "in"}, [2.54, 5.08], ""),
    ],
)
def test_counters(check, totals, options, depths, warning):
    check(hourly("time,x", totals), {"cumulative": True, **options}, depths, HOURS[0], "h", warning)


def test_a_forecast_counts_from_its_issue_for_each_member(check):
    rows = [f"2021-03-13 00:00,{6 * n + 6},{m},{m * v}" for m in (1, 2) for n, v in enumerate([1, 3, 3, 7])]
    content = "\n".join(["init_time,lead_hours,member,tp", *rows])
    check(content, {"cumulative": True}, [[1, 2, 0, 4], [2, 4, 0, 8]], step="6h")


def test_a_counter_that_is_logged_when_it_changes(check):
    content = "time,x\n2021-03-13 10:00,0\n2021-03-13 10:12,1\n2021-03-13 11:00,1.5\n2021-03-13 13:31,4"
    options = {"cumulative": True, "step": "1h"}
    check(content, {**options, "absent": "dry"}, [1.5, 0, 0, 2.5], HOURS[0], "h")
    check(content, options, [1.5, GAP, GAP, GAP], HOURS[0], "h")


TIPS = pd.to_datetime(["2021-03-13 " + time for time in ("10:05:12", "10:59:59", "10:59:59", "12:00:00", "13:41:03")])


@pytest.mark.parametrize(
    "content",
    [
        table("time", "{t}", [1] * 5, TIPS),
        table("", "{t:%d.%m.%Y %T}", [1] * 5, TIPS),
        table("Datum;Uhrzeit", "{t:%d.%m.%Y;%T}", [1] * 5, TIPS),
        table("time,tips,battery", "{t},{v},12.5", [1] * 5, TIPS),
        table("time,count", "{t},{v}", [1] * 5, TIPS),
        table("time,rain (in)", "{t},{v}", [0.01] * 5, TIPS),
        table("time,event", "{t},{v}", [1, 2, 3, 4, 5], TIPS),
    ],
    ids=short,
)
def test_tips(check, content):
    check(content, {"tip_size": "0.01in", "step": "1h"}, [0.762, 0, 0.254, 0.254], HOURS[0], "h")


def test_counts_at_fixed_times_leave_a_step_with_an_absent_row_missing(check):
    times = pd.date_range("2021-03-13 10:30", periods=6, freq="30min").delete(2)
    content, options = table("time,tips", "{t},{v}", [1, 2, 4, 0, 5], times), {"tip_size": 0.2, "step": "1h"}
    check(content, {**options, "stamp": "end"}, [0.6, GAP, 1], HOURS[0], "h")
    check(content, {**options, "stamp": "end", "absent": "dry"}, [0.6, 0.8, 1], HOURS[0], "h")


@pytest.mark.parametrize(
    ("content", "options", "depths", "warning"),
    [
        (table("# No data value: 88\ndate,rain", values=[0, 88, 1, 2]), {}, [0, GAP, 1, 2], ""),
        (table("date,rain", values=[0, 99.9, 1, 99.9]), {}, [0, 99.9, 1, 99.9], "99.9 may mean missing"),
        (table("date,rain", values=[-1, 8888, 1, 0]), {"missing": -1}, [GAP, 8888, 1, 0], "8888 may mean missing"),
        (table("date,rain", values=[0, "Acum", 31, 2]), {}, [0, GAP, GAP, 2], "cover several steps"),
        (table("date,rain,rain_qc", values=["0,", "7,bad", "1,", "2,"]), {}, [0, GAP, 1, 2], "quality check"),
        (table("date,rain,qc", values=["0,", "7,bad", "1,", "2,"]), {"where": "qc!=none"}, [0, 7, 1, 2], ""),
        (table("date,rain,flag", values=["0,1", "7,4", "1,1", "2,1"]), {}, [0, 7, 1, 2], "--where 'flag!=4'"),
        (table("date,rain,flag", values=["0,1", "7,4", "1,1", "2,1"]), {"where": "flag!=4"}, [0, GAP, 1, 2], ""),
        (table("date,rain,days of accumulation", values=["0,1", ",", "9,2", "2,1"]), {}, [0, GAP, GAP, 2], "several"),
        (table("date,site,rain", values=["Sée,0", "SEE ,1", "Sée,2", "see,0"]), {}, [0, 1, 2, 0], "one site, 'Sée'"),
        (table("date,station,rain", values=["0662,0", "662,1", "662,2", "662,0"]), {}, [0, 1, 2, 0], "one site"),
        (table("date,rain", values=[0, 2100, 0, 1]), {}, [0, 2100, 0, 1], "above the world record of 1,825 mm"),
        (table("date,rain", values=[700, 300, 800, 400]), {}, [700, 300, 800, 400], "rare on Earth"),
        (table("date,rain", values=scaled(0.001)), {}, scaled(0.001), "if they are metres"),
        (
            "date,rain\n2021-03-13,NA\n2021-03-15,NA\n2021-03-16,1",
            {"absent": "dry", "step": "1d"},
            [GAP, 0, GAP, 1],
            "ends of a gap",
        ),
    ],
    ids=short,
)
def test_codes_flags_and_doubts(check, content, options, depths, warning):
    check(content, options, depths, warning=warning)


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.txt"), text)
    return content.getvalue()


TWO_TABLES = {name: {"time": list(DAYS.strftime("%F")), "rain": RAIN} for name in ("a", "b")}


@pytest.mark.parametrize(
    ("content", "cause", "settled_by"),
    [
        (table("date,rain (km)"), "is not understood; give --units", {"units": "mm"}),
        (table("date,rain (10^-3 m)"), "is not understood", {"units": "mm"}),
        ("ts,rain\n1614556800,1\n1614560400,0", "--date-format unix", None),
        (table("date,rain\nNA,1"), "--header-line 1 --first-line 3", {"header_line": 1, "first_line": 3}),
        (table("date,rain_tenths"), "is not understood", {"units": "mm"}),
        (table("date,rain") + "\nmonth,sum\n2021-03,14", "--header-line 1 or --header-line 7", {"header_line": 1}),
        (table("date,rain (mm*10)"), "is not understood", {"units": "mm"}),
        (table("date,rain (mm/fortnight)"), "is not understood", {"units": "mm"}),
        (table("date,rain\n,0.2 mm"), "is not understood", {"units": "mm"}),
        (table("Units: English\ndate,rain"), "only as 'English'", {"units": "mm"}),
        (table("Scale factor: 0.1\ndate,rain"), "scales the values", {"units": "mm"}),
        (table("date,rain", values=[0, 99.99, 11, 0.4]), "99.99 may mean missing", None),
        (table("date,rain", values=[0, 8888, 11, 0.4]), "8888 may mean missing", None),
        (table("date,rain", values=[0, -0.1, 11, 0.4]), "-0.1 is no depth", None),
        (table("rain", "{v}"), "give --first-time and --step", {"first_time": DAYS[0], "step": "1d"}),
        (table("date,rain", "{t:%d%b%Y},{v}"), "give --date-format", {"date_format": "%d%b%Y"}),
        (table("date,id,rain", "{t:%F},7,{v}\n{t:%F},8,1"), "--where 'id=7'", {"where": "id=7"}),
        (table("date,element,x", "{t:%F},A,{v}\n{t:%F},B,1"), "--where 'element=A'", {"where": "element=A"}),
        (
            zipped(a=table("date,rain"), b="", readme=""),
            "'a.txt', 'b.txt'; choose one with --sheet",
            {"sheet": "a.txt"},
        ),
        (json.dumps(TWO_TABLES), "'a', 'b'; choose one with --sheet", {"sheet": "b"}),
    ],
    ids=short,
)
def test_the_option_that_an_error_offers_works(read, check, content, cause, settled_by):
    with pytest.raises(HyetalError, match=re.escape(cause)):
        read(content)
    if settled_by:
        check(content, settled_by)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("date,rain"), {"sheet": "a"}),
        (table("date,rain"), {"column": "snow"}),
        (table("date,rain"), {"column": 3}),
        (table("date,rain"), {"time_column": "when"}),
        (table("date,rain"), {"site_column": "site"}),
        (table("date,rain"), {"member_column": "member"}),
        (table("date,rain"), {"where": "rain=77"}),
        (table("date,rain"), {"header_line": 9}),
        (table("date,rain"), {"first_time": "2021-01-01"}),
        (table("date,rain"), {"tip_size": 0.2}),
        (table("date,rain (mm/h)"), {"cumulative": True}),
        (hourly("time,rain"), {"gauge_day": "09:00"}),
        (table("year,month,day,rain", "{t:%Y,%m,%d},{v}"), {"date_format": "%Y %d %m"}),
        (json.dumps(TWO_TABLES["a"]), {"header_line": 1}),
        (pd.DataFrame({"time": DAYS, "rain": RAIN}).to_parquet(), {"encoding": "cp1250"}),
        (pd.DataFrame({"time": DAYS, "rain": RAIN}).to_parquet(), {"date_format": "%d/%m/%Y"}),
    ],
    ids=lambda each: short(each) if isinstance(each, dict) else "",
)
def test_an_option_that_cannot_be_followed_is_refused_by_name(read, content, options):
    with pytest.raises(HyetalError, match="--" + next(iter(options)).replace("_", "-")):
        read(content, **options)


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
    monkeypatch.setattr("hyetal.client.files.tables.cells.columns._BLOCK", 600)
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


@pytest.mark.parametrize("start", ["2021-07-01", "2021-10-30"])
def test_a_summer_series_keeps_its_instants(tmp_path, start):
    rain = pd.Series(np.arange(72.0) % 5, pd.date_range(start, periods=72, freq="h", tz="Europe/Berlin"))
    write_file(tmp_path / "rain.csv", rain)
    written = pd.read_csv(tmp_path / "rain.csv")
    assert list(pd.to_datetime(written["time"], utc=True)) == list(rain.index)
    assert written["time"][0].endswith("+02:00" if start < "2021-08" else "+01:00")
