"""NetCDF files: the made-up cases, and variations of each kind that stations and grids must read alike."""

from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalError, HyetalWarning, read_file, write_file
from hyetal.client.files.grids import open_grid
from hyetal.client.files.readers import read_table
from hyetal.client.files.writers import write_tables
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput
from hyetal.core.series.timeaxis import HOUR
from support import run_hyetal

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
CASES = Path(__file__).parent / "cases"
GAP = np.nan
RAIN = np.array([0.5, 0, 0, 2, 1, 0, 0, 0.25, 3, 0, 1, 0, 0, 2, 0, 0])
END = {"stamp": "end"}
START = {"stamp": "start"}


@pytest.mark.parametrize(
    ("name", "options", "start", "step", "depths"),
    [
        ("noon_stamps.nc", START, "2041-01-01", "D", [1, 0, 2, 3]),
        ("tiny_negatives.nc", START, "2001-01-01", "D", [1.728, 0, 0, 4.32, 0, 0.864]),
        ("ngen_forcing.nc", START, "2021-03-01", "h", [0, 0.5, 1.25, 0]),
        ("monthly_rate_nobnds.nc", START, "2041-01-01", "MS", [62, 56, 62, 60]),
        ("mm_per_month.nc", START, "2041-01-01", "MS", [60, 50, 40]),
        ("nc_conv.nc", END, "2026-05-01", "6h", [0, 1, 2, 0]),
        ("nc_cumul.nc", {}, "2026-05-01", "6h", [1, 2, 0, 4]),
    ],
)
def test_cases(name, options, start, step, depths):
    rain = read_file(CASES / name, **options).squeeze()
    assert list(rain.index) == list(pd.date_range(start, periods=len(depths), freq=step, tz="UTC"))
    np.testing.assert_allclose(rain, depths, rtol=1e-9)


def test_a_forecast_since_its_start():
    with pytest.warns(HyetalWarning, match="--no-cumulative"):
        rain = read_file(CASES / "forecast_since_start.nc", **END)
    assert list(rain.index) == list(pd.date_range("2022-05-01", periods=8, freq="6h", tz="UTC"))
    assert rain["member_1"].tolist() == [0.5, 1.5, 0, 0.5, 3.5, 0, 0.5, 0.5]
    assert rain["member_2"].sum() == 5


def test_a_reanalysis_that_starts_again_each_day():
    days = read_file(CASES / "era5land_daily_reset.nc", **END).resample("1D").sum(min_count=24)
    assert {str(day.date()): depth for day, depth in days.items()} == {"2022-05-01": 3, "2022-05-02": 1.5}


def test_a_year_without_29_february_keeps_its_calendar(tmp_path):
    run_hyetal("convert", CASES / "noleap.nc", tmp_path / "days.csv", "--stamp", "start")
    days = pd.read_csv(tmp_path / "days.csv")
    assert days["time"].tolist() == [f"2040-{day}T00:00+00:00" for day in ("02-27", "02-28", "03-01", "03-02", "03-03")]
    assert days["precip_mm"].tolist() == [1, 0, 2, 3, 0]
    np.testing.assert_array_equal(read_file(tmp_path / "days.csv"), [1, 0, GAP, 2, 3, 0])


def test_a_water_level_is_refused():
    with pytest.raises(HyetalError, match=r"water_surface_height.* so it is not rain"):
        read_file(CASES / "nc_level.nc", **END)


def test_fill_values_are_no_coordinates(tmp_path):
    table = read_table(CASES / "nc_fews_nocoords.nc", ReadOptions(**END)).table
    write_tables(tmp_path / "out.xml", [table])
    write_tables(tmp_path / "out.nc", [table])
    assert "<lat>" not in (tmp_path / "out.xml").read_text()
    with netCDF4.Dataset(tmp_path / "out.nc") as written:
        assert written["lat"][:].mask.all()
        assert "lat" not in written["precipitation"].coordinates


def test_packing_leaves_dry_steps_dry():
    rain = read_file(CASES / "nc_packed_offset.nc", **END)["A"].to_numpy()
    assert rain[0] == rain[3] == 0
    np.testing.assert_allclose(rain[1:3], [0.3, 37.3], atol=0.00057)  # one step of the packing


class File:
    """The same series at two stations, or in four cells."""

    def __init__(self, path, is_grid):
        self.path, self.is_grid = path, is_grid

    def write(self, hours, variables, bounds=None, issued=None, since="2026-05-01"):
        space = ("lat", "lon") if self.is_grid else ("station",)
        with netCDF4.Dataset(self.path, "w") as dataset:
            for name, size in {"time": len(hours), "ends": 2, **dict.fromkeys(space, 2)}.items():
                dataset.createDimension(name, size)
            for name in space:
                dataset.createVariable(name, "f8", (name,))[:] = [10, 11]
            time = dataset.createVariable("time", "f8", ("time",))
            time.units, time[:] = f"hours since {since}", hours
            if bounds is not None:
                time.bounds = "bounds"
                dataset.createVariable("bounds", "f8", ("time", "ends"))[:] = bounds
            if issued is not None:
                start = dataset.createVariable("issued", "f8", ())
                start.units, start.standard_name, start[...] = time.units, "forecast_reference_time", issued
            for name, (values, attributes) in variables.items():
                variable = dataset.createVariable(name, np.asarray(values).dtype, (*space, "time"))
                variable.set_auto_maskandscale(False)
                variable.setncatts({"units": "mm"} | attributes)
                variable[:] = np.broadcast_to(values, variable.shape)
        return self

    def read(self, **options):
        if not self.is_grid:
            return read_table(self.path, ReadOptions.of(options))
        with open_grid(self.path, ReadOptions.taken_for_grid(options)) as grid:
            return grid.understood

    def check(self, edges, depths, warning=None, **options):
        """`edges` are hours since 2026-05-01."""
        table, _, warnings = self.read(**options)
        assert ((table.edges - pd.Timestamp("2026-05-01").value // 1000) / HOUR).tolist() == list(edges)
        np.testing.assert_allclose(table.depths[0], depths, rtol=1e-6)
        said = " ".join(each for each in warnings if "rare on Earth" not in each)
        assert warning in said if warning else not said

    def refuses(self, cause, **options):
        with pytest.raises(InvalidInput, match=cause):
            self.read(**options)


@pytest.fixture(params=["stations", "grid"])
def file(request, tmp_path):
    return File(tmp_path / "rain.nc", request.param == "grid")


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("e", {"long_name": "Evaporation", "units": "m"}),
        ("pr", {"standard_name": "water_evapotranspiration_flux", "units": "kg m-2 s-1"}),
        ("pwat", {"long_name": "Precipitable water", "units": "kg m-2"}),
        ("swe", {}),
        ("h", {"units": "m"}),
        ("v", {"standard_name": "sea_ice_thickness"}),
    ],
)
def test_other_quantities_are_refused_unless_the_unit_is_given(file, name, attributes):
    file.write([1, 2], {name: ([1.0, 0], attributes)}).refuses("give --units", **END)
    file.check([0, 1, 2], [1, 0], units="mm", **END)


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("cp", {}),
        ("prc", {"standard_name": "convective_precipitation_amount"}),
        ("precip_ls", {"long_name": "Large-scale precipitation"}),
        ("prsn", {"standard_name": "snowfall_amount"}),
    ],
)
def test_the_whole_is_taken_and_a_part_only_when_it_is_named(file, name, attributes):
    part = {name: ([1.0, 0], attributes)}
    file.write([1, 2], part | {"P_total": ([3.0, 1], {})}).check([0, 1, 2], [3, 1], **END)
    file.check([0, 1, 2], [1, 0], column=name, **END)
    file.write([1, 2], part).refuses(f"only a part of the rain; give --column {name}", **END)
    file.write([1, 2], part | {"lsp": ([2.0, 1], {})}).refuses("add up its parts", **END)


def test_packing_fill_values_and_noise(file):
    packed = np.array([-32000, -31000, -32000], "i2"), {"scale_factor": 0.001, "add_offset": 32.0004}
    file.write([1, 2, 3], {"rain": packed}).check(range(4), [0, 1.0004, 0], **END)
    tenths = np.array([1, 0, 3], "i2"), {"scale_factor": np.float32(0.1)}
    file.write([1, 2, 3], {"rain": tenths}).check(range(4), [0.1, 0, 0.3], **END)
    file.write([1, 2, 3], {"rain": ([-1e-4, 9.96921e36, -1e20], {})}).refuses("--missing", **END)
    file.check(range(4), [0, GAP, GAP], missing="-1e20", **END)
    file.refuses("must be a number", missing="none", **END)


def test_a_cell_whose_place_is_a_fill_value_is_masked_or_named(tmp_path):
    file = File(tmp_path / "rain.nc", True).write([1, 2], {"rain": ([1.0, 0], {})})
    with netCDF4.Dataset(file.path, "a") as dataset:
        dataset["lat"][1] = netCDF4.default_fillvals["f8"]
    file.refuses("has rain, but no latitude", **END)


def test_stamps_in_the_middle(file):
    flux = {"pr": (np.array([1, 0, 2]) / 3600, {"units": "kg m-2 s-1"})}
    file.write([1.5, 4.5, 7.5], flux).check([0, 3, 6, 9], [3, 0, 6], "taken as middles")
    file.check([0, 3, 6, 9], [3, 0, 6], stamp="middle")
    file.check([1.5, 4.5, 7.5, 10.5], [3, 0, 6], "give --stamp middle", **START)
    file.write([12, 36, 60], flux).check([0, 24, 48, 72], [24, 0, 48], "stamped at noon", **START)
    file.check([12, 36, 60, 84], [24, 0, 48], gauge_day="12:00", **START)
    file.write([12, 36], {"rain": ([1.0, 0], {})}).check([-12, 12, 36], [1, 0], **END)


@pytest.mark.parametrize(("units", "depths"), [("mm d-1", [62, 60, GAP, 62]), ("mm month-1", [2, 2, GAP, 2])])
@pytest.mark.parametrize("stamp", [None, "start", "middle", "end"])
def test_monthly_rates(file, units, depths, stamp):
    file.write(24 * np.array([15.5, 46, 107.5]), {"pr": ([2.0, 2, 2], {"units": units})})
    warning = "middles of months" if stamp in ("start", "end") else None
    file.check(24 * np.array([0, 31, 61, 92, 123]), depths, warning, stamp=stamp)


def test_running_totals_that_the_file_declares(file):
    running, hours = RAIN.cumsum(), np.arange(1, 17)
    file.write(hours, {"p": (running, {"GRIB_stepType": "accum"})}, issued=0).check(range(17), RAIN)
    file.check(range(17), running, cumulative=False, **END)
    file.refuses("read at their stamps", **START)
    file.check(range(1, 18), RAIN, cumulative=True, **START)
    from_lead_0 = {"p": (np.append(GAP, running), {"long_name": "Accumulated precipitation"})}
    file.write(range(17), from_lead_0, issued=0).check(range(17), RAIN)
    counter = {"p": (500 + running, {"long_name": "Cumulative rainfall"})}
    file.write(hours, counter, since="2026-05-01").check(range(1, 17), RAIN[1:], "only starts the count")


def test_a_forecasts_own_depths_are_not_subtracted_for_their_title(file):
    file.write(range(1, 17), {"p": (RAIN, {"long_name": "Accumulated precipitation"})}, issued=0)
    file.check(range(17), RAIN, **END)
    file.write([1, 2, 3], {"p": ([1.0, 2, 3], {"long_name": "1-hour accumulated precipitation"})}, issued=0)
    file.check(range(4), [1, 2, 3], **END)
    file.write([1, 2, 3], {"p": ([1.0, 2, 0], {"GRIB_stepType": "accum"})}).refuses("leave open", **END)


@pytest.mark.parametrize("steps", [32, 8], ids=["never falling", "reset each day"])
def test_running_totals_that_the_file_does_not_declare(file, steps):
    rain, edges = np.tile(RAIN, 2), 3 * np.arange(33)
    running = rain.reshape(-1, steps).cumsum(axis=1).ravel()
    file.write(edges[1:], {"rain": (running, {})}, issued=0).refuses("give --cumulative", **END)
    file.check(edges, rain, cumulative=True)
    file.check(edges, running, cumulative=False, **END)
    file.write(edges[1:], {"rain": (running, {})}, np.transpose([edges[:-1], edges[1:]])).refuses("give --cumulative")
    file.check(edges, rain, cumulative=True)


def test_a_short_series_that_never_falls_gets_a_warning(file):
    values = [0.4, 1, 1, 2.6, 3, 3, 3]
    file.write(range(1, 8), {"rain": (values, {})}).check(range(8), values, "give --cumulative", **END)


def test_a_models_total_that_never_falls_gets_a_warning_however_short(file):
    file.write([6, 12, 18], {"tp": ([0, 1.0, 3], {})}).check([0, 6, 12, 18], [0, 1, 3], "give --cumulative", **END)


def test_a_reanalysis_starts_again_at_midnight_also_when_rain_hides_most_falls(file):
    rain = np.zeros(72)
    rain[[3, 4, 23, 24, 25, 48, 60]] = [1, 2, 0.5, 4, 1, 6, 1]
    running = np.append(2, rain.reshape(3, 24).cumsum(axis=1))
    file.write(range(73), {"tp": (running, {})}).check(range(73), rain, "taken as running totals", **END)


def test_years_stamped_in_their_middles(file):
    file.write(24 * np.array([182.5, 548]), {"pr": ([2.0, 1], {"units": "mm/d"})}, since="2027-01-01")
    file.check(24 * np.array([245, 610, 976]), [730, 366], "middles of years", **END)


def test_dips_falls_gaps_and_wider_steps(file):
    file.write([3, 6, 12, 18], {"rain": ([4, 3.8, 4, 5], {})}, issued=0)
    file.check([0, 3, 6, 12, 18], [4, 0, 0, 1], "leave open", cumulative=True)
    file.check([0, 3, 6, 12, 18], [4, 0, 0, 1], bucket="never")
    file.check(range(0, 19, 3), [4, 0, GAP, 0, GAP, GAP], cumulative=True, step="3h")
    file.write([3, 6, 9], {"rain": ([4, 9.0, 7], {})}, issued=0)
    file.refuses(r"from 2026-05-01T06:00.*falls by 2 mm", cumulative=True)
    file.write([3, 6], {"rain": ([1.0, 2], {"units": "mm/h"})}).refuses("cannot be a rate", cumulative=True)


def test_overlapping_buckets_of_depths_and_of_mean_rates(file):
    bounds = [(0, 3), (0, 6), (6, 9), (6, 12)]
    file.write([3, 6, 9, 12], {"rain": ([3, 9, 6, 6.0], {})}, bounds).check(range(0, 13, 3), [3, 6, 6, 0])
    file.refuses("contradicts the file's time bounds", cumulative=False)
    file.check(range(0, 13, 3), [3, 6, 6, 0], "--stamp start contradicts", **START)
    file.write([3, 6, 9, 12], {"rain": ([1, 1.5, 2, 1], {"units": "mm/h"})}, bounds).check(
        range(0, 13, 3), [3, 6, 6, 0]
    )


def test_a_real_ensemble_in_running_totals_is_read_or_refused_without_its_attributes(shared, tmp_path):
    source = shared / "grids/geps_running_totals.nc"
    assert read_file(source)["member_1"].sum() == pytest.approx(23.6, abs=0.01)
    (bare := tmp_path / "bare.nc").write_bytes(source.read_bytes())
    with netCDF4.Dataset(bare, "a") as dataset:
        dataset["pr"].delncattr("GRIB_stepType")
    with pytest.raises(HyetalError, match="give --cumulative"):
        read_file(bare, **END)
    pd.testing.assert_frame_equal(read_file(bare, cumulative=True), read_file(source), atol=1e-5)


def two_sites(members, zone):
    columns = [f"{site}/member_{member}" if member else site for site in ("Upper", "B") for member in members]
    depths = np.random.default_rng(1).gamma(0.4, 3, (5, len(columns))).round(1)
    depths[3, 1] = GAP
    return pd.DataFrame(depths, pd.date_range("2026-03-01", periods=5, freq="3h", tz=zone), columns)


@pytest.mark.parametrize("members", [[""], ["1"], ["0", "1", "2"]])
def test_rtc_tools_reads_ours(tmp_path, members):
    from rtctools.data.netcdf import ImportDataset

    write_file(tmp_path / "rain.nc", rain := two_sites(members, "+01:00"))
    theirs = ImportDataset(tmp_path, "rain")
    assert list(theirs.read_station_data().station_ids) == ["Upper", "B"]
    assert str(theirs.read_import_times()[0]) == "2026-03-01 02:00:00"
    np.testing.assert_array_equal(theirs.read_timeseries_values(1, "precipitation", len(members) - 1), rain.iloc[:, -1])


@pytest.mark.parametrize("members", [[""], ["1"]])
def test_fewspy_reads_ours(tmp_path, members):
    from fewspy.io.read_netcdf import read_netcdf

    write_file(tmp_path / "rain.nc", rain := two_sites(members, "+01:00"))
    theirs = read_netcdf(tmp_path / "rain.nc", "accumulative").time_series
    assert [each.header.location_id for each in theirs] == ["Upper", "B"]
    assert theirs[0].events.index[0] == pd.Timestamp("2026-03-01 02:00")
    np.testing.assert_allclose(theirs[0].events["value"], rain.iloc[:, 0], rtol=1e-6)
    assert list(read_file(tmp_path / "rain.nc")) == list(rain)

    write_tables(tmp_path / "named.nc", [read_table(CASES / "pi_qual1.xml", ReadOptions()).table])
    header = read_netcdf(tmp_path / "named.nc", "accumulative").time_series[0].header
    assert (header.station_name, header.lat, header.lon, header.z) == ("Station A", 52.1, 5.2, None)
