"""Made-up design tables in the layouts that users bring, and the real downloads."""

import io
import math

import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalError, read_design_table

DEPTHS = np.array([[10.0, 15], [20, 30], [48, 72]])
PLAIN = "duration,2 years,10 years\n15min,10,15\n1h,20,30\n1d,48,72\n"
IN_INCHES = "duration,2,10\n15min,0.4,0.6\n1h,0.8,1.2\n1d,1.9,2.8\n"
OF_MAXIMA = [1 / math.log(2), 1 / math.log(10 / 9)]
NOAA = """Point precipitation frequency estimates (millimeters)
Time series type: {series}
Latitude: 40.5°
Longitude: -80.25°

PRECIPITATION FREQUENCY ESTIMATES AT UPPER BOUND OF 90% CONFIDENCE INTERVAL
by duration for {head}
15-min:, 11,16
60-min:, 21,31
24-hr:, 49,73

PRECIPITATION FREQUENCY ESTIMATES
by duration for {head}
15-min:, 10,15
60-min:, 20,30
24-hr:, 48,72

pyRunTime:  0.03
"""
BOM = """IFD Design Rainfall Intensity (mm/h)
Nearest grid cell:,Latitude,30.25 (S),Longitude,150.5 (E)

,,Annual Exceedance Probability (AEP)
Duration,Duration in min,0.5EY,10%
15 min,15,40,60
1 hour,60,20,30
24 hour,1440,2,3
"""
HIRDS = """Longitude: 172.5
Latitude: -43.5
Rainfall depths (mm) :: Historical Data
ARI,AEP,15m,1h,24h
2,0.500,10,20,48
10,0.100,15,30,72
Depth standard error (mm) :: Historical Data
ARI,AEP,15m,1h,24h
2,0.500,1,2,4
10,0.100,2,3,7
Rainfall depths (mm) :: RCP8.5 for the period 2081-2100
ARI,AEP,15m,1h,24h
2,0.500,12,22,50
10,0.100,17,33,77
"""


@pytest.fixture
def table(tmp_path):
    def from_content(content, **options):
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_design_table(tmp_path / "table", **options)

    return from_content


def workbook():
    pd.read_csv(io.StringIO(PLAIN)).to_excel(content := io.BytesIO(), index=False, startrow=2, startcol=1)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "years", "place"),
    [
        (PLAIN, [2, 10], None),
        (PLAIN.encode("utf-16"), [2, 10], None),
        (PLAIN.replace(",", "  "), [2, 10], None),
        ('D,2,10\n[min],[a],[a]\n15,10,15\n60,20,30\n"1,440",48,72\n', [2, 10], None),
        (workbook(), [2, 10], None),
        ("Dauer [h];T = 10 a;T = 2 a\n24;72,0;48,0\n0,25;15,0;10,0\n1;30,0;20,0\n", [2, 10], None),
        ("Return period \\ duration (min),15,60,1440\n2,10,20,48\n10,15,30,72\n", [2, 10], None),
        ("D,,2-yr,10-yr,10-yr upper\n15,min,10,15,16\n1,h,20,30,33\n1,d,48,72,80\n", [2, 10], None),
        ("AEP,15 mins,1 hr,1 day\n0.5,10,20,48\n0.1,15,30,72\n", OF_MAXIMA, None),
        ("Annual maxima\n" + PLAIN, OF_MAXIMA, None),
        (NOAA.format(series="Partial duration", head="ARI (years):, 2,10"), [2, 10], (40.5, -80.25)),
        (NOAA.format(series="Annual maximum", head="AEP:, '1/2,'1/10").encode("cp1252"), OF_MAXIMA, (40.5, -80.25)),
        (BOM, [2, OF_MAXIMA[1]], (-30.25, 150.5)),
        (HIRDS, OF_MAXIMA, (-43.5, 172.5)),
    ],
    ids=range(14),
)
def test_layouts_give_the_same_depths(table, content, years, place):
    found = table(content)
    assert (list(found.index), found.attrs["coordinates"]) == (["15min", "1h", "1d"], place)
    np.testing.assert_allclose(found, DEPTHS)
    np.testing.assert_allclose(found.columns, years)


@pytest.mark.parametrize(
    ("content", "cause", "options", "hour"),
    [
        (IN_INCHES, "could be inches; give units=mm, in", {"units": "in"}, 20.32),
        ("duration,2,10\n15min,40,60\n1h,20,30\n", "line 3, column '2'.*units=mm/h", {"units": "mm/h"}, 20),
        ("Intensity\nduration,2,10\n15min,4,6\n1h,2,3\n", "not their unit", {"units": "in/h"}, 50.8),
        ("Rain (mm/h)\n" + PLAIN, "would fall with the duration", {"units": "mm"}, 20),
        ("duration,2,10\n15,10,15\n60,20,30\n", "duration_units=min", {"duration_units": "min"}, 20),
        (PLAIN + "Another site\n" + PLAIN.replace("20", "21"), "line 1, 6.*header_line", {"header_line": 6}, 21),
        ("Upper bound\n" + PLAIN, "only bounds", {"header_line": 2}, 20),
        ("Annual maxima\n" + PLAIN.replace("2 years", "1 year"), "series=partial", {"series": "partial"}, 20),
        (PLAIN.replace("72", "x"), "missing='x' with --design-option", {"missing": "x"}, 20),
    ],
    ids=range(9),
)
def test_what_is_unclear_is_refused_with_advice_that_works(table, content, cause, options, hour):
    with pytest.raises(HyetalError, match=cause):
        table(content)
    assert table(content, **options).loc["1h"].iloc[0] == pytest.approx(hour)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN.replace("48,72", "28,29"), "line 4, column '10 years': the depth of 29 mm for 1d .* shorter duration"),
        (PLAIN.replace("1h", "1 huor"), "line 3: '1 huor' is no duration"),
        (PLAIN.replace("1h", "#REF!"), "line 3: '#REF!' is no duration"),
        (PLAIN.replace("2 years", "2 yaers"), "column 2: '2 yaers' is no duration"),
        (PLAIN.replace("15min", "60min"), "there twice"),
        (",2,10\n15,10,15\n60,20,30\n", "cannot tell the durations"),
        ("date,rain\n2001-01-01,3\n2001-01-02,0\n", "holds no table"),
    ],
    ids=range(7),
)
def test_a_wrong_table_is_refused_by_its_place(table, content, cause):
    with pytest.raises(HyetalError, match=cause):
        table(content)


def test_a_rounded_intensity_is_no_falling_depth(table):
    found = table("duration (mm/h),2\n1h,20\n144h,1.24\n168h,1.06\n")
    np.testing.assert_allclose(found[2], [20, 178.56, 178.56])


@pytest.mark.parametrize(
    ("name", "years", "hour", "latitude"),
    [
        ("bom_sydney_depths.csv", 99.5, 62.0, -33.8702),
        ("bom_sydney_intensities.csv", 99.5, 61.5, -33.8774),
        ("hirds_kaiapoi.txt", 99.5, 27.3, -43.3849),
        ("noaa_ann_arbor.csv", 100, 2.69 * 25.4, 42.2919),
        ("noaa_pulaski.csv", 100, 2.58 * 25.4, 37.0556),
        ("kostra_goerlitz.csv", 100, 51.5, None),
    ],
)
def test_real_downloads(shared, name, years, hour, latitude):
    found = read_design_table(shared / "design_tables" / name)
    assert found.rename(columns=lambda each: round(each, 1)).loc["1h", years] == pytest.approx(hour)
    assert (found.attrs["coordinates"] or [None])[0] == latitude
