"""Running totals whose count starts again, by every way in."""

import asyncio
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client import AsyncClient, HyetalError, HyetalWarning, read_file
from support import run_hyetal

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
CALL = {"to": "30min", "seed": 1}
HOURS = np.array([0, 3, 6, 9, 12, 18, 24])
START = pd.Timestamp("2026-05-01 03:00")
RAIN, TOTALS = [1, 1, 3, 1, 4, 5], [1, 2, 3, 4, 4, 5.0]  # in buckets of 6 h, which never fall
ZONE = "Europe/Berlin"


def forecast(totals=TOTALS):
    return pd.Series(totals, pd.IntervalIndex.from_breaks(START + pd.to_timedelta(HOURS, "h"), "left"))


def grid(totals=TOTALS, first=0):
    coordinates = {"time": START + pd.to_timedelta(HOURS[1:], "h"), "lat": [50, 50.1], "lon": [7, 7.1]}
    values = np.multiply.outer(totals, np.ones((2, 2)))
    rain = xr.DataArray(values, coordinates, name="precipitation", attrs={"units": "mm"})
    return rain.assign_coords(forecast_reference_time=START)[first:]


def by_step(fine, hours=HOURS):
    return np.add.reduceat(np.asarray(fine), 2 * (hours[:-1] - hours[0])).ravel()


def one_cell(fine):
    return fine.isel(lat=0, lon=0).squeeze()


def since_midnight(rain):
    return rain.groupby(rain.index.date).cumsum().round(2)


def written(path, times, totals, **columns):
    pd.DataFrame({**columns, "time": times, "rain_mm": np.asarray(totals)}).to_csv(path / "rain.csv", index=False)
    return path / "rain.csv"


@pytest.fixture
def sure():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*bucket")
        yield


@pytest.fixture(scope="module")
def year():
    """Hours of rain, with restarts that it hides in each season, also next to the changes of the clocks."""
    rng = np.random.default_rng(5)
    starts = pd.date_range("2021-01-01", periods=8760, freq="h", tz=ZONE)
    rain = pd.Series((0.2 + rng.gamma(0.6, 2, 8760)).round(1) * (rng.random(8760) < 0.06), starts)
    for day in ("02-10", "03-29", "07-10", "11-01"):
        rain[f"2021-{day} 00:00"] = 30
    return rain


def test_a_forecast_keeps_its_rain_in_both_clients(client, server, sure):
    fine = client.disaggregate(forecast(), bucket="6h", **CALL)
    np.testing.assert_allclose(by_step(fine), RAIN)

    async def call():
        async with AsyncClient(server.address) as other:
            return await other.disaggregate(forecast(), bucket=pd.Timedelta(hours=6), **CALL)

    pd.testing.assert_frame_equal(asyncio.run(call()), fine)


def test_a_grid_keeps_its_rain_also_from_a_later_lead_time(client, sure):
    np.testing.assert_allclose(by_step(one_cell(client.disaggregate(grid(), bucket="6h", **CALL))), RAIN, rtol=1e-6)
    later = one_cell(client.disaggregate(grid(first=2), bucket="6h", **CALL))
    np.testing.assert_allclose(by_step(later, HOURS[2:]), RAIN[2:], rtol=1e-6)


def test_a_station_file_keeps_its_rain(tmp_path, sure):
    grid().isel(lat=0, lon=0).to_netcdf(tmp_path / "rain.nc")
    np.testing.assert_allclose(read_file(tmp_path / "rain.nc", bucket="6h").squeeze(), RAIN)


def test_the_command_line_for_a_grid_and_a_table(server, tmp_path):
    grid().to_netcdf(tmp_path / "rain.nc")
    written(tmp_path, START + pd.to_timedelta(HOURS[1:5], "h"), TOTALS[:4], issue_time=START)
    for name in ("rain.nc", "rain.csv"):
        split = ("disaggregate", name, "--to", "30min", "--bucket", "6h", "-o", f"fine_{name}")
        assert "bucket 6h" in run_hyetal(*split, "--server", server.address, cwd=tmp_path).stderr
    with xr.open_dataset(tmp_path / "fine_rain.nc") as fine:
        np.testing.assert_allclose(by_step(one_cell(fine["precipitation"])), RAIN, rtol=1e-6)
    np.testing.assert_allclose(by_step(read_file(tmp_path / "fine_rain.csv"), HOURS[:5]), RAIN[:4])


def test_a_table_counts_from_its_issue_in_any_zone(tmp_path, sure):
    issue = START.tz_localize("UTC")
    path = written(tmp_path, issue + pd.to_timedelta(HOURS[1:5], "h"), TOTALS[:4], issue_time=issue)
    np.testing.assert_allclose(read_file(path, bucket="6h", timezone="+10:00"), RAIN[:4])


def test_a_table_without_an_issue_needs_a_time_of_day(tmp_path):
    with pytest.raises(HyetalError, match="'2h from 00:00'"):
        read_file(written(tmp_path, START + pd.to_timedelta([30, 45, 60], "min"), [0, 1, 2]), bucket="2h")
    path = written(tmp_path, START + pd.to_timedelta([0, 1, 2, 3, 4], "h"), [0, 1, 2, 3, 4])
    with pytest.warns(HyetalWarning, match="counted from midnight"):
        read_file(path, bucket="2h")
    assert read_file(path, bucket="2h from 03:00").tolist() == [1, 1, 3, 1]


@pytest.mark.parametrize(
    ("bucket", "totals", "cause"),
    [
        ("6h", [4, 1, 3, 4, 4, 5], "T06:00.* falls by 3 mm, but .*bucket '6h'"),
        ("never", [1, 2, 0, 4, 4, 5], "T09:00.* falls by 2 mm"),
        ("3h", TOTALS, "T15:00.* emptied within"),
    ],
)
@pytest.mark.parametrize("kind", [forecast, grid])
def test_totals_that_contradict_the_bucket_are_refused_by_time(client, kind, bucket, totals, cause):
    with pytest.raises(HyetalError, match=cause):
        client.disaggregate(kind(totals), bucket=bucket, **CALL)


@pytest.mark.parametrize("kind", [forecast, grid])
def test_an_open_restart_gets_a_warning_until_the_caller_says(client, kind, sure):
    totals = kind([1, 2, 3, 4, 5, 6.0])
    with pytest.warns(HyetalWarning, match="leave open whether the count starts again"):
        client.disaggregate(totals, cumulative=True, **CALL)
    client.disaggregate(totals, bucket="never", **CALL)
    with pytest.raises(HyetalError, match="is for running totals"):
        client.disaggregate(totals, bucket="6h", cumulative=False, **CALL)


def test_a_gauge_day_that_began_earlier_gets_a_warning(client):
    with pytest.warns(HyetalWarning, match="between two emptyings"):
        assert client.disaggregate(forecast(), bucket="09:00", **CALL).sum().item() == pytest.approx(7)


@pytest.mark.parametrize("said", [{"cumulative": True}, {"bucket": "00:00"}])
def test_rain_since_local_midnight(client, tmp_path, year, said, sure):
    totals, ends = since_midnight(year), year.index + pd.Timedelta(hours=1)
    np.testing.assert_allclose(client.disaggregate(totals, **said, **CALL).resample("h").sum().squeeze(), year)
    for times, options in ((ends, {}), (ends.tz_localize(None), {"timezone": ZONE})):
        np.testing.assert_allclose(read_file(written(tmp_path, times, totals), **said, **options)[-8759:], year[1:])


def test_in_utc_the_falls_show_daylight_saving_or_a_warning_says_that_they_do_not(tmp_path, year, sure):
    ends = year.index.tz_convert("UTC") + pd.Timedelta(hours=1)
    np.testing.assert_allclose(read_file(written(tmp_path, ends, since_midnight(year)), cumulative=True), year[1:])
    rain = year.copy()
    rain["2021-03-27":"2021-03-29"] = 0.0
    rain["2021-03-28 22:00":"2021-03-29 01:00"] = [1, 1, 5, 9]
    path = written(tmp_path, ends, since_midnight(rain))
    with pytest.warns(HyetalWarning, match="starts again at 2021-03-28T2"):
        read_file(path, cumulative=True)
    np.testing.assert_allclose(read_file(path, bucket=f"00:00 {ZONE}"), rain)


@pytest.mark.parametrize("minutes", [0, 7])
def test_a_log_of_wet_hours_or_of_odd_times(tmp_path, minutes):
    times = START + pd.to_timedelta([0, 1, 2, 25, 26, 50], "h") - pd.to_timedelta(minutes * np.arange(1, 7), "min")
    path, options = written(tmp_path, times, [0, 1, 2, 3, 4, 1]), {"step": "1h", "absent": "dry"}
    with pytest.warns(HyetalWarning, match="leave open"):
        read_file(path, cumulative=True, **options)
    assert read_file(path, bucket="00:00", **options).sum() == 7


@pytest.mark.parametrize(("gauge", "zone"), [("de_braunschweig", ZONE), ("us_philadelphia", "America/New_York")])
def test_real_years_since_local_midnight(shared, tmp_path, gauge, zone):
    hours = pd.read_parquet(shared / "gauges" / f"{gauge}.parquet")["precip_mm"].fillna(0).round(2)[-3 * 8760 :]
    rain = pd.Series(hours.to_numpy(float), pd.date_range("2015-01-01", periods=len(hours), freq="h", tz=zone))
    path = written(tmp_path, rain.index + pd.Timedelta(hours=1), since_midnight(rain))
    np.testing.assert_allclose(read_file(path, cumulative=True)[1 - len(rain) :], rain[1:], atol=1e-5)
