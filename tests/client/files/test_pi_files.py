"""Delft-FEWS PI files: the made-up cases, and variations of each kind."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalError, HyetalWarning, read_file, write_file
from hyetal.client.files.readers import read_table
from hyetal.client.files.writers import write_tables
from hyetal.client.meaning.options import ReadOptions
from support import run_hyetal

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
CASES = Path(__file__).parent / "cases"
GAP = np.nan
UNEVEN = '<timeStep unit="nonequidistant"/>'


def check(path, start, hours, depths, **options):
    """`hours` is the length of every interval, or of each."""
    table = read_table(Path(path), ReadOptions.of(options)).table
    lengths = np.broadcast_to(hours, np.shape(depths)[-1])
    edges = pd.Timestamp(start) + pd.to_timedelta(np.append(0, np.cumsum(lengths)), "h")
    assert list(pd.to_datetime(table.edges, unit="us", utc=True)) == list(edges)
    np.testing.assert_array_equal(table.depths, np.atleast_2d(depths))


def series(events, step=UNEVEN, location="A", parameter="P", more="", start="2026-05-01"):
    """`events` are values by the hours after `start`."""
    times = {pd.Timestamp(start) + pd.Timedelta(hours=hour): value for hour, value in events.items()}
    lines = "".join(f'<event date="{time:%F}" time="{time:%T}" value="{value}"/>' for time, value in times.items())
    names = f"<locationId>{location}</locationId><parameterId>{parameter}</parameterId>"
    return f"<series><header><type>accumulative</type>{names}{step}{more}<units>mm</units></header>{lines}</series>"


def every(hours):
    return f'<timeStep unit="minute" multiplier="{int(60 * hours)}"/>'


def issued(time):
    return f'<forecastDate date="2026-05-01" time="{time}:00"/>'


@pytest.fixture
def pi(tmp_path):
    def written(*parts, zone=None):
        top = f"<daylightSavingObservingTimeZone>{zone}</daylightSavingObservingTimeZone>" if zone else ""
        (path := tmp_path / "in.xml").write_text(f"<TimeSeries>{top}{''.join(parts)}</TimeSeries>")
        return path

    return written


def headers(path):
    """Each series' header, as lists of texts or attributes by name."""
    found = []
    for header in ElementTree.parse(path).iterfind(".//{*}header"):
        found.append({})
        for child in header:
            found[-1].setdefault(child.tag.rpartition("}")[2], []).append(child.attrib or child.text)
    return found


def converted(source, path, **options):
    write_tables(path, [read_table(source, ReadOptions.of(options)).table])
    return path


@pytest.mark.parametrize(
    ("name", "start", "hours", "depths"),
    [
        ("pi_neq_widen1.xml", "2026-05-01 00:00+01:00", [3, 3, 3, 3, 6], [3, 3, 3, 3, 12]),
        ("pi_event_range.xml", "2026-05-01 00:00Z", [3, 3, 3, 6], [3, 3, 3, 12]),
        ("pi_qual2.xml", "2026-05-01 00:00+01:00", 6, [[1, 0, 12, 3], [2, 0, 9, 3]]),
        ("pi_qual_mixed.xml", "2026-05-01 00:00+01:00", 6, [[1, GAP, 12, GAP], [GAP, 40, GAP, 50]]),
        ("pi_dst_MST.xml", "2026-07-01 00:00-06:00", 6, [1, 0, 12, 3]),
        ("pi_dst_AET.xml", "2026-07-01 00:00+10:00", 6, [1, 0, 12, 3]),
        ("pi_dst_fall.xml", "2026-10-24 23:00+02:00", 1, [1, 2, 3, 4, 5]),
        ("pi_bin.xml", "2026-05-01 00:00+01:00", 6, [1, 0, 12, 3]),
    ],
)
def test_cases(name, start, hours, depths):
    check(CASES / name, start, hours, depths)


def test_qualifiers_tell_series_apart_and_are_written_back(tmp_path):
    out = tmp_path / "out.xml"
    assert headers(converted(CASES / "pi_qual1.xml", out))[0]["qualifierId"] == ["radar"]
    assert list(read_file(CASES / "pi_qual2.xml")) == ["A/radar", "A/gauge"]
    both = headers(converted(CASES / "pi_qual2.xml", out))
    assert [each["locationId"] + each["qualifierId"] for each in both] == [["A", "radar"], ["A", "gauge"]]
    for column in ("gauge", "A/gauge", ["A", "gauge"]):
        assert read_file(CASES / "pi_qual2.xml", column=column)["A"].tolist() == [2, 0, 9, 3]
    assert [each["qualifierId"] for each in headers(converted(CASES / "pi_qual2.xml", out, column="gauge"))] == [
        ["gauge"]
    ]
    with pytest.raises(HyetalError, match=r"'satellite' is none of .*'radar', 'gauge'"):
        read_file(CASES / "pi_qual2.xml", column="satellite")


def test_several_qualifiers_go_through_json(pi, tmp_path):
    two = "<qualifierId>radar</qualifierId><qualifierId>raw</qualifierId>"
    path = converted(pi(series({1: 1, 2: 0}, more=two), series({1: 2, 2: 0})), tmp_path / "out.json")
    assert [each["header"].get("qualifierId") for each in json.loads(path.read_text())["timeSeries"]] == [
        ["radar", "raw"],
        None,
    ]
    assert list(read_file(path)) == ["A/radar+raw", "A"]


def test_each_series_keeps_its_forecast_time(tmp_path):
    found = headers(converted(CASES / "pi_twofc.xml", tmp_path / "out.xml"))
    assert [tuple(each["forecastDate"][0].values()) for each in found] == [
        ("2026-05-01", "00:00:00"),
        ("2026-04-30", "12:00:00"),
    ]


def test_lagged_members_keep_their_forecast_times_and_qualifier_when_split(pi, server, tmp_path):
    marks = "<qualifierId>nwp</qualifierId><ensembleMemberIndex>{}</ensembleMemberIndex>"
    pi(*(series({12: 4, 18: 1}, every(6), more=marks.format(n) + issued(f"0{n}:00")) for n in (0, 6)))
    call = ("--to", "1h", "--members", 2, "--model", "temperate", "--server", server.address)
    run_hyetal("disaggregate", "in.xml", "-o", "out.xml", *call, cwd=tmp_path)
    found = [
        (*each["ensembleMemberId"], *each["qualifierId"], each["forecastDate"][0]["time"])
        for each in headers(tmp_path / "out.xml")
    ]
    assert found == [(f"{n}.{member}", "nwp", f"0{n}:00:00") for n in (0, 6) for member in (1, 2)]


def test_two_forecasts_for_one_location_are_two_series(pi):
    path = pi(
        series({6: 1, 12: 2}, every(6), more=issued("00:00")), series({12: 5, 18: 3}, every(6), more=issued("06:00"))
    )
    assert list(read_file(path)) == ["A/2026-05-01T00:00", "A/2026-05-01T06:00"]
    check(path, "2026-05-01 06:00Z", 6, [5, 3], column="2026-05-01T06:00")


@pytest.mark.parametrize(
    ("zone", "january", "july"),
    [
        ("AET", 11, 10),
        ("AWT", 8, 8),
        ("CET", 1, 2),
        ("CNT", -3.5, -2.5),
        ("CST", -6, -5),
        ("NST", 13, 12),
        ("PST", -8, -7),
    ],
)
def test_names_of_zones(pi, zone, january, july):
    for day, offset in (("2026-01-10", january), ("2026-07-10", july)):
        start = pd.Timestamp(day, tz="UTC") - pd.Timedelta(hours=offset)
        check(pi(series({1: 1, 2: 0}, every(1), start=day), zone=zone), start, 1, [1, 0])


def test_an_unknown_zone_is_settled_by_the_option(pi):
    path = pi(series({1: 1, 2: 0}, every(1)), zone="IST")
    with pytest.raises(HyetalError, match="give --timezone"):
        read_file(path)
    check(path, "2026-05-01 00:00+03:00", 1, [1, 0], timezone="Asia/Jerusalem")


@pytest.mark.parametrize(
    ("first", "hours", "count"), [("00:00", 0.25, 12), ("01:00", 1, 3), ("01:00", 3, 3), ("00:00", 3, 3)]
)
@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/Amsterdam"}])
def test_the_hour_that_the_clocks_repeat(pi, first, hours, count, options):
    ends = pd.date_range(f"2026-10-25 {first}Z", periods=count, freq=pd.Timedelta(hours=hours))
    depths = [number % 3 for number in range(count)]
    clocks = zip(ends.tz_convert("Europe/Amsterdam"), depths, strict=True)
    events = "".join(f'<event date="{time:%F}" time="{time:%T}" value="{depth}"/>' for time, depth in clocks)
    path = pi(series({}, every(hours)).replace("</series>", f"{events}</series>"), zone="CET")
    check(path, ends[0] - pd.Timedelta(hours=hours), hours, depths, **options)


def test_uneven_stamps(pi):
    check(pi(series({3: 1, 9: 2, 21: 0}, more=issued("00:00"))), "2026-05-01 00:00Z", [3, 6, 12], [1, 2, 0])
    path = pi(series({3: 1, 6: 2, 12: 0, 15: 1}))
    with pytest.warns(HyetalWarning, match="give --step 3h if rows are absent"):
        read_file(path)
    check(path, "2026-05-01 00:00Z", [3, 3, 6, 3], [1, 2, 0, 1])
    check(path, "2026-05-01 00:00Z", 3, [1, 2, GAP, 0, 1], step="3h")
    with pytest.warns(HyetalWarning, match="taken as absent rows"):
        assert read_file(pi(series({hour: hour % 2 for hour in range(30) if hour != 9})))["A"].isna().sum() == 1
    with pytest.raises(HyetalError, match="cover different intervals"):
        read_file(pi(series({3: 1, 6: 2, 12: 0}), series({3: 1, 6: 2, 9: 0, 12: 1, 18: 0}, location="B")))


@pytest.mark.parametrize("extension", ["xml", "json"])
def test_a_first_interval_of_its_own_length_reads_back(tmp_path, extension):
    edges = pd.Timestamp("2026-05-01 00:00Z") + pd.to_timedelta([0, 3, 9, 15], "h")
    write_file(
        path := tmp_path / f"rain.{extension}", pd.Series([1.0, 2, 0], pd.IntervalIndex.from_breaks(edges, "left"))
    )
    check(path, edges[0], [3, 6, 6], [1, 2, 0])


@pytest.mark.parametrize(
    ("ranges", "hours", "depths"),
    [([(0, 3), (6, 12)], [3, 3, 6], [1, GAP, 4]), ([(0, 3), (0, 12)], [3, 9], [1, 3])],
    ids=["a gap", "running"],
)
def test_ranges_are_followed_whatever_the_events_time(pi, ranges, hours, depths):
    day = "2026-05-01"
    events = "".join(
        f'<event date="{day}" time="{(start + end) // 2:02}:00:00" startDate="{day}" startTime="{start:02}:00:00" '
        f'endDate="{day}" endTime="{end:02}:00:00" value="{value}"/>'
        for (start, end), value in zip(ranges, (1, 4), strict=True)
    )
    check(pi(series({}).replace("</series>", f"{events}</series>")), f"{day} 00:00Z", hours, depths)


def test_running_totals_and_other_quantities(pi):
    rain = [0.5, 0, 0, 2, 1, 0, 0, 0.25, 3, 0, 1, 0, 0, 2]
    path = pi(series(dict(enumerate(np.cumsum(rain), 1)), every(1), more=issued("00:00")))
    with pytest.raises(HyetalError, match="give --cumulative"):
        read_file(path)
    check(path, "2026-05-01 00:00Z", 1, rain, cumulative=True)
    check(path, "2026-05-01 00:00Z", 1, np.cumsum(rain), cumulative=False)
    with pytest.raises(HyetalError, match="so it is not rain"):
        read_file(pi(series({1: 1, 2: 0}, every(1), parameter="E.ref")))


def test_binary_values_as_rtc_tools_writes_them(tmp_path):
    from rtctools.data import pi, rtc

    names = "<locationId>A</locationId><parameterId>{0}</parameterId>"
    entry = '<timeSeries id="{0}"><PITimeSeries>' + names + "</PITimeSeries></timeSeries>"
    config = f'<rtcDataConfig xmlns="http://www.wldelft.nl/fews">{entry.format("H")}{entry.format("P")}</rtcDataConfig>'
    (tmp_path / "rtcDataConfig.xml").write_text(config)
    period = '<startDate date="2026-05-01" time="01:00:00"/><endDate date="2026-05-01" time="03:00:00"/>'
    step = '<timeStep unit="second" multiplier="3600"/>'
    empty = "".join(series({}, step, parameter=name, more=f"{period}<missVal>NaN</missVal>") for name in "HP")
    (tmp_path / "rain.xml").write_text(f'<TimeSeries xmlns="http://www.wldelft.nl/fews/PI">{empty}</TimeSeries>')
    theirs = pi.Timeseries(rtc.DataConfig(tmp_path), tmp_path, "rain", binary=True)
    theirs.set("H", np.array([7.0, 8, 9]), unit="m")
    theirs.set("P", np.array([0.1, GAP, 2.3]), unit="mm")
    theirs.write()
    check(tmp_path / "rain.xml", "2026-05-01 00:00Z", 1, [0.1, GAP, 2.3], stamp="end")

    (tmp_path / "rain.bin").write_bytes(bytes(20))
    with pytest.raises(HyetalError, match="has 20 bytes, and the headers call for 24"):
        read_file(tmp_path / "rain.xml", stamp="end")
    (tmp_path / "rain.bin").unlink()
    with pytest.raises(HyetalError, match=r"nor a file rain\.bin"):
        read_file(tmp_path / "rain.xml", stamp="end")
