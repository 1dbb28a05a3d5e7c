"""Doubts and refusals, and the options that settle them."""

import io
import json
import re
import zipfile

import pandas as pd
import pytest

from hyetal.client import HyetalError
from plain_tables import DAYS, GAP, RAIN, hourly, scaled, short, table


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
        (table("date,rain", "{t:%Y%b%d},{v}"), "give --date-format", {"date_format": "%Y%b%d"}),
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
