"""A unit is its column's own, what a file says is checked, nothing is dropped unsaid, and advice works."""

import json
import re

import pandas as pd
import pytest

from hyetal.client import HyetalError
from plain_tables import DAYS, GAP, RAIN, scaled, short, table

SECOND = "{t:%F},1,{v}"  # the rain, after another column
PLUS_ONE = [depth + 1 for depth in RAIN]


def pi(zone="0.0", **parameters):
    def series(name, values):
        header = {"type": "accumulative", "locationId": "A", "parameterId": name, "units": "mm"}
        ends = DAYS + pd.Timedelta(days=1)
        events = [{"date": f"{t:%F}", "time": "00:00:00", "value": v} for t, v in zip(ends, values, strict=True)]
        return {"header": header | {"timeStep": {"unit": "day"}}, "events": events}

    return json.dumps({"timeZone": zone, "timeSeries": [series(*each) for each in parameters.items()]})


@pytest.mark.parametrize(
    ("content", "factor"),
    [
        (table("Unit,cm,in\ndate,snow depth,rain", SECOND), 25.4),
        (table(",cm,\ndate,Schneehöhe,Regen", SECOND), 1),
        (table("Units,in,\ndate,temp,rain", SECOND), 25.4),
        (table("Units: depth of snow in cm, rain in inches\ndate,temp,rain", SECOND), 25.4),
        (table("Units: cm (snow), in (rain)\ndate,temp,rain", SECOND), 25.4),
        (table("Einheit: Schneehöhe cm; Niederschlag mm\ndate,temp,rain", SECOND), 1),
        (table("date,level,unit,rain,unit", "{t:%F},1,cm,{v},in"), 25.4),
        (table("date,level,unit,rain", "{t:%F},1,cm,{v}"), 1),
        (table("date,Lämpötila (°C),Hillside", SECOND), 1),
        (table("date,rain (%),rain (mm)", SECOND), 1),
    ],
    ids=short,
)
def test_the_unit_is_the_columns_own(check, content, factor):
    check(content, depths=scaled(factor))


@pytest.mark.parametrize(
    "content",
    [
        *(
            table(f"date,{name}")
            for name in ("Virtaama (m³/s)", "Q_m3s", "Vlhkost [%]", "Tuuli (m/s)", "Hladina (m)", "Sol (h)")
        ),
        *(table(f"date,{name}") for name in ("気温(℃)", "T (K)", "P (hPa)", "Q (l/s)", "Globalstrahlung W/m²")),
        table("date,x\n,°C"),
        table("Unit: m3/s\ndate,value"),
        table("date,value,unit", "{t:%F},{v},degC"),
        table("date,element,value", "{t:%F},TMAX,{v}"),
    ],
    ids=short,
)
def test_another_quantity_is_no_rain_unless_the_user_says_so(read, check, content):
    with pytest.raises(HyetalError, match=r"rain.*give --units"):
        read(content)
    check(content, {"units": "mm"})


@pytest.mark.parametrize("names", ["M2,M3", "Gauge (B),Gauge (C)", "Erie (PA),Troy (NY)", "rain GFS,rain CFS"])
def test_a_name_that_resembles_a_unit_is_not_passed_over(read, names):
    with pytest.raises(HyetalError, match="several columns could be the rain"):
        read(table(f"date,{names}", SECOND))


def test_a_column_does_not_borrow_its_neighbours_unit(read):
    with pytest.raises(HyetalError, match="'B' names no unit, and another column in"):
        read(table("date,A (in),B", SECOND), column="all")


@pytest.mark.parametrize("name", ["precip_3h", "Rain past 3 hours", "RR 03h", "pluie 180 min", "rainLast3Hours"])
def test_a_heading_that_names_a_longer_time_than_the_step(read, name):
    content = f"time,{name}\n" + "".join(
        f"2021-03-13 {hour:02d}:00,{v}\n" for hour, v in enumerate([0, 3, 3, 3, 0, 0, 0])
    )
    with pytest.raises(HyetalError, match=r"--step 3h.*--units mm/3h.*--step 1h"):
        read(content)
    assert read(content, step="3h")[0].to_numpy().sum() == read(content, units="mm/3h")[0].to_numpy().sum() == 3
    assert "several times" in read(content, step="1h")[1]


def test_a_heading_that_names_a_shorter_time_is_doubted(check):
    check(table("date,rain_1h"), warning="--step 1h if rows are absent")
    check(table("date,rain_1h"), {"units": "mm/1h"}, scaled(24))
    check(table("date,rain 24h"))


@pytest.mark.parametrize(
    "content",
    [
        table("date,snowfall,rain", SECOND),
        table("date,showers (mm),rain (mm)", SECOND),
        table("date,element,value", "{t:%F},SNOW,1\n{t:%F},RAIN,{v}"),
    ],
    ids=short,
)
def test_a_part_that_is_left_out_is_named_with_options_that_work(read, check, content):
    both, alone = re.findall("--column '(.*?)'", read(content)[1])
    check(content, {"column": both}, PLUS_ONE)
    check(content, {"column": alone}, RAIN)


@pytest.mark.parametrize(("rain", "snow"), [("rain", "snowfall"), ("Regen", "Schnee")])
def test_the_parts_in_a_pi_file_are_added(read, check, rain, snow):
    content, start = pi(**{rain: RAIN, snow: [1] * 4}), DAYS[0].tz_localize("UTC")
    with pytest.raises(HyetalError, match=rf"--column {rain}\+{snow}"):
        read(content)
    check(content, {"column": f"{rain}+{snow}"}, PLUS_ONE, start)
    check(content, {"column": rain}, RAIN, start)


def test_what_is_no_part_of_the_rain_is_not_doubted(check):
    check(table("date,snowfall,precipitation", SECOND))
    check(table("date,snow_depth,rain", SECOND))
    check(table("date,snowfall,rain", "{t:%F},0.0,{v}"))


def test_a_lone_part_is_doubted(check):
    check(table("date,convective_precip"), warning="only a part")
    check(table("date,convective_precip"), {"column": "convective_precip"})


def test_where_keeps_the_rows_under_a_sites_name(check):
    check(table("date,station,rain", values=["A,1", ",2", "B,3", ",4"]), {"where": "station=A"}, [1, 2])


def test_repeated_hours_are_no_tips(check):
    content = "time,rain\n" + "".join(f"2021-03-13 0{hour}:00,2.54\n" for hour in (0, 2, 2))
    check(content, {"step": "1h", "absent": "dry"}, [2.54, 0, 2.54], "2021-03-13", "1h", "1 repeated rows")


def test_a_value_that_ana_doubts_is_missing(read):
    names = [f"Chuva{day:02d}{suffix}" for suffix in ("", "Status") for day in range(1, 32)]
    cells = ["2"] * 31 + ["1", "3"] + ["1"] * 29
    rain, said = read(f"EstacaoCodigo;NivelConsistencia;Data;{';'.join(names)}\n7;1;01/01/2021;{';'.join(cells)}\n")
    assert rain.isna().to_numpy().nonzero()[0].tolist() == [1]
    assert "quality check" in said


def test_sums_of_parts(read, check):
    check(table("date,a,b,a+b", "{t:%F},1,1,{v}"), {"column": "a+b"})
    check(table("date,a,b", values=["1,2", ",1", "0,0", "1,0"]), {"column": "2+3"}, [3, GAP, 0, 1])
    check(table("date,rain (cm),b (mm)", SECOND), {"column": "2+3"}, [v + 10 for v in RAIN])
    with pytest.raises(HyetalError, match="'c' is none of"):
        read(table("date,a,b", SECOND), column="a+c")
    with pytest.raises(HyetalError, match="-1 is no depth"):
        read(table("date,a,b", values=["5,-1"] * 4), column="a+b")


def test_a_dry_row_that_spans_steps_is_dry_and_a_wet_one_missing(check):
    spans = [(0, 1, 1), (1, 2, 2), (2, 4, 0), (4, 5, 1), (5, 7, 3), (7, 8, 0), (8, 9, 1)]
    content = "start,end,rain\n" + "".join(f"2021-03-13 0{a}:00,2021-03-13 0{b}:00,{v}\n" for a, b, v in spans)
    check(content, {"absent": "dry"}, [1, 2, 0, 0, 1, GAP, GAP, 0, 1], "2021-03-13", "1h", "1 totals cover")


def test_each_column_has_its_own_missing_spans(read):
    rows = ["01:00,0.1,0", "02:00,0,999.99", "05:00,0,999.99", "06:00,0,0.1"]
    content = "STATION,DATE,HPCP,OTHER\n" + "".join(f"A,20210301 {row}\n" for row in rows)
    assert read(content, column=["HPCP", "OTHER"])[0].isna().sum().tolist() == [0, 4]


def test_a_counter_is_seen_in_any_column(read):
    minutes = (1, 7, 9, 20, 44)
    content = "time,A,B\n" + "".join(f"2021-03-13 10:{at:02d}:30,0,{n + 1}\n" for n, at in enumerate(minutes))
    assert read(content, column="all", tip_size=0.2, step="1h")[0].sum().tolist() == [0, pytest.approx(0.8)]


def test_a_calendar_is_offered_only_if_the_file_keeps_to_it(read):
    days = [(2021, 2, 28), (2021, 2, 29), (2021, 3, 1), (2022, 2, 28), (2022, 3, 1)]
    lines = ["year,month,day,rain", *(f"{y},{m},{d},1" for y, m, d in days)]
    with pytest.raises(HyetalError, match=r"is not a date$"):
        read("\n".join(lines))
    with pytest.raises(HyetalError, match=r"--calendar all_leap$"):
        read("\n".join(lines[:4]))


@pytest.mark.parametrize(("digits", "year"), [("09", 2009), ("60", 1960)])
def test_two_digit_years_of_a_format_lie_in_the_past(check, digits, year):
    content = f"date,rain\n{digits}001,1\n{digits}002,0"
    check(content, {"date_format": "%y%j"}, [1, 0], f"{year}-01-01")


def test_a_day_number_out_of_order_is_refused(read):
    with pytest.raises(HyetalError, match="'44999' is not a date"):
        read("date,rain\n13/03/2021,1\n44999,0\n15/03/2021,2")


@pytest.mark.parametrize("zone", ["EST", "MST", "AWT"])
def test_a_zone_that_may_lack_summer_time_is_doubted(read, zone):
    assert "standard time" in read(pi(zone, rain=RAIN))[1]
    assert not read(pi(zone, rain=RAIN), timezone="-05:00")[1]
