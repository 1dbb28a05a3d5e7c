"""What is written reads back the same, with our readers and with others'."""

import csv
import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray

from hyetal.client import HyetalError, read_file, write_file
from support import run_hyetal

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
SITES = ("=1+1", "Köln <&>")


def ensemble(members=("0", "1", "2"), zone="+01:00", freq="3h"):
    columns = [f"{site}/member_{member}" for site in SITES for member in members]
    depths = np.random.default_rng(1).gamma(0.4, 3, (16, len(columns))).round(1)
    depths[3, 1] = np.nan
    return pd.DataFrame(depths, pd.date_range("2026-03-01", periods=16, freq=freq, tz=zone, unit="us"), columns)


def same(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("extension", ["csv", "csv.gz", "tsv", "parquet", "nc", "xml", "json"])
@pytest.mark.parametrize("case", [{}, {"members": ("control", "7.2"), "zone": "-03:30", "freq": "MS"}])
def test_round_trips(tmp_path, extension, case):
    write_file(path := tmp_path / f"rain.{extension}", rain := ensemble(**case))
    same(found := read_file(path), rain)
    assert (list(found), found.index[0].utcoffset()) == (list(rain), rain.index[0].utcoffset())


@pytest.mark.parametrize("extension", ["csv", "parquet", "nc", "dat", "txt"])
@pytest.mark.parametrize("freq", ["1h", "1D"])
def test_round_trips_of_one_series_without_a_zone(tmp_path, hourly, extension, freq):
    write_file(path := tmp_path / f"rain.{extension}", rain := hourly[:"2001-02"].resample(freq).sum().round(2))
    same(read_file(path).squeeze(), rain)


def test_a_name_like_a_formula_stays_text(tmp_path):
    write_file(tmp_path / "rain.csv", ensemble())
    assert next(csv.reader((tmp_path / "rain.csv").open(encoding="utf-8")))[1] == "'=1+1/member_0"


def test_xarray_reads_ours(tmp_path):
    write_file(tmp_path / "rain.nc", rain := ensemble())
    dataset = xarray.load_dataset(tmp_path / "rain.nc")
    assert (list(dataset["site"].values), list(dataset["realization"].values)) == (list(SITES), [0, 1, 2])
    np.testing.assert_array_equal(dataset["precipitation"].values.reshape(16, 6), rain)
    np.testing.assert_array_equal(dataset["time_bounds"][:, 0], rain.index.tz_convert(None))
    np.testing.assert_array_equal(dataset["time"], dataset["time_bounds"][:, 1])


def test_we_read_xarrays_rates_with_bounds(tmp_path):
    edges = pd.date_range("2026-01-01", periods=4, freq="6h")
    variables = {
        "pr": (("number", "time"), np.full((2, 3), 1e-4), {"units": "kg m-2 s-1"}),
        "tas": ("time", [1.0, 2, 3]),
    }
    dataset = xarray.Dataset(
        variables | {"b": (("time", "n"), np.transpose([edges[:-1], edges[1:]]))}, {"time": edges[1:], "number": [4, 5]}
    )
    dataset["time"].attrs["bounds"] = "b"
    dataset.to_netcdf(tmp_path / "rain.nc", encoding={"time": {"units": "days since 1900-01-01", "dtype": "f8"}})
    found = read_file(tmp_path / "rain.nc")
    assert (list(found), list(found.index)) == (["member_4", "member_5"], list(edges[:-1].tz_localize("UTC")))
    np.testing.assert_allclose(found, 2.16)


def test_a_forecast_goes_through_and_rtc_tools_reads_the_result(server, tmp_path):
    from rtctools.data import pi, rtc

    write_file(tmp_path / "forecast.xml", rain := ensemble())
    text = (tmp_path / "forecast.xml").read_text("utf-8").replace(">P<", ">P.nwp<").replace(">hyetal<", ">EPS<")
    text = text.replace("<missVal>", '<forecastDate date="2026-03-01" time="03:00:00"/><missVal>')
    (tmp_path / "forecast.xml").write_text(text, "utf-8")
    options = (
        "--site-model",
        "=1+1=temperate",
        "--model",
        "temperate",
        "--initial-rate",
        "1",
        "--server",
        server.address,
    )
    said = run_hyetal("disaggregate", "forecast.xml", "--to", "1h", "-o", "result.xml", *options, cwd=tmp_path).stderr
    assert "PI-XML, parameter 'P.nwp', 6 series; mm; step 3h; stamps at end" in said
    assert (tmp_path / "result.xml").read_text("utf-8").count("<ensembleId>EPS</ensembleId>") == 6

    (tmp_path / "rtcDataConfig.xml").write_text(
        '<rtcDataConfig xmlns="http://www.wldelft.nl/fews"><importSeries><timeSeries id="rain"><PITimeSeries>'
        "<locationId>=1+1</locationId><parameterId>P.nwp</parameterId>"
        "</PITimeSeries></timeSeries></importSeries></rtcDataConfig>"
    )
    theirs = pi.Timeseries(rtc.DataConfig(tmp_path), tmp_path, "result", binary=False)
    assert (theirs.ensemble_size, theirs.timezone, theirs.times[0]) == (3, 1.0, datetime(2026, 3, 1, 1))
    assert theirs.forecast_datetime == datetime(2026, 3, 1, 3)
    np.testing.assert_allclose(theirs.get("rain", 1).reshape(16, 3).sum(axis=1), rain["=1+1/member_1"], atol=1e-9)


@pytest.mark.parametrize(("site", "station"), [("Upper Weir", "Upper_Weir"), ("COOP:050843", "COOP_050843")])
def test_swmm_runs_on_ours_and_gets_the_same_rain_at_the_same_time(tmp_path, hourly, site, station):
    from swmm.toolkit import solver

    rain = hourly[:"2001-01"].round(2)
    write_file(tmp_path / "rain.dat", rain.to_frame(site))
    peak = rain.idxmax()

    def total_until(end):
        (tmp_path / "model.inp").write_text(
            f"[OPTIONS]\nFLOW_UNITS CMS\nSTART_DATE 01/01/2001\n"
            f"END_DATE {end:%m/%d/%Y}\nEND_TIME {end:%H:%M}\nIGNORE_ROUTING YES\n"
            f'[RAINGAGES]\nG VOLUME 1:00 1.0 FILE "{tmp_path / "rain.dat"}" {station} MM\n'
            "[SUBCATCHMENTS]\nS G O 1 100 100 1 0\n[SUBAREAS]\nS 0.01 0.1 0 0 100 OUTLET\n"
            "[INFILTRATION]\nS 3 0.5 4 7 0\n[OUTFALLS]\nO 0 FREE\n"
        )
        solver.swmm_run(*(str(tmp_path / f"model.{kind}") for kind in ("inp", "rpt", "out")))
        return float(re.search(r"Total Precipitation \.+ +\S+ +(\S+)", (tmp_path / "model.rpt").read_text())[1])

    for end in (peak, peak + pd.Timedelta("1h"), pd.Timestamp("2001-02-01")):
        assert total_until(end) == pytest.approx(rain[rain.index < end].sum(), abs=0.002)


def test_formats_that_cannot_hold_a_result_say_so(tmp_path):
    for name, rain, cause in (
        ("rain.dat", ensemble(), "is missing at 2026-03-01T09:00, which SWMM would take as dry"),
        ("rain.txt", ensemble(), "holds one series"),
        ("rain.txt", ensemble().iloc[3:11, 0], "from midnight"),
        ("rain.xls", ensemble(), "the extension must be one of"),
    ):
        with pytest.raises(HyetalError, match=cause):
            write_file(tmp_path / name, rain)
    assert not list(tmp_path.iterdir())
    write_file(tmp_path / "rain.dat", ensemble(), gaps_as_dry=True)
    assert read_file(tmp_path / "rain.dat").shape == (16, 6)


@pytest.mark.parametrize("entity", ['"rain"', 'SYSTEM "secret.txt"'])
def test_xml_entities_are_never_expanded(tmp_path, entity):
    write_file(path := tmp_path / "rain.xml", ensemble())
    text = path.read_text("utf-8").replace("<TimeSeries", f"<!DOCTYPE t [<!ENTITY e {entity}>]><TimeSeries")
    path.write_text(text.replace("=1+1", "&e;"), "utf-8")
    with pytest.raises(HyetalError, match="declares entities"):
        read_file(path)
