"""A table's times, and what its stamps stand for."""

import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalError, write_file
from plain_tables import GAP, HOURS, hourly, short, table


def test_parts_of_a_time_with_short_and_late_hours(check):
    content = "101,2021,72,2200,0\n101,2021,72,2300,2.5\n101,2021,72,2400,11\n101,2021,73,100,0.4"
    options = {"time_column": [2, 3, 4], "date_format": "%Y %j %H%M", "column": 5}
    check(content, options, start="2021-03-13 21:00", step="h")
    check(hourly("a,b,x", row="{t:%F},{t.hour},{v}"), {"time_column": ["a", "b"]}, start=HOURS[0], step="h")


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


@pytest.mark.parametrize("start", ["2021-07-01", "2021-10-30"])
def test_a_summer_series_keeps_its_instants(tmp_path, start):
    rain = pd.Series(np.arange(72.0) % 5, pd.date_range(start, periods=72, freq="h", tz="Europe/Berlin"))
    write_file(tmp_path / "rain.csv", rain)
    written = pd.read_csv(tmp_path / "rain.csv")
    assert list(pd.to_datetime(written["time"], utc=True)) == list(rain.index)
    assert written["time"][0].endswith("+02:00" if start < "2021-08" else "+01:00")
