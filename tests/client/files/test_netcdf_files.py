"""NetCDF files: the made-up cases, and variations of each kind that stations and grids must read alike."""

import gzip
import re
import shlex
from pathlib import Path

import cftime
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client import HyetalError, HyetalWarning, read_file, write_file
from hyetal.client.data.calendars import TimeUnits, from_cftimes
from hyetal.client.files.grids import open_grid
from hyetal.client.files.readers import read_table
from hyetal.client.files.writers import write_tables
from hyetal.client.meaning.grid_depths import Grid
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput
from hyetal.core.series.timeaxis import HOUR
from plain_grids import daily_grid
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


@pytest.mark.parametrize(
    ("name", "options", "start", "step", "depths"),
    [
        ("wgrib2_time_units.nc", END, "2021-03-13", "h", [0, 1.5, 2, 0]),
        ("months_since.nc", {}, "2021-01-01", "MS", [100, 80, 50]),
        ("julian_day.nc", {"stamp": "middle"}, "2021-03-13", "D", [1.5, 0, 8.2]),
        ("mapping_as_coordinate.nc", START, "2021-03-13", "h", [0.4, 1.2, 0]),
        ("wrf_two_parts.nc", {"cumulative": True, "column": "RAINNC+RAINC"}, "2021-03-13", "h", [1, 3, 2]),
        ("unit_attribute.nc", END, "2021-03-13", "D", [1.5, 0, 8.2]),
        ("valid_range.nc", START, "2001-07-01", "D", [1, 0, GAP, 2]),
        ("ecmwf_grib1_tp.grib", {}, "2021-03-13", "6h", [1.5, 0, 4]),
        ("ecmwf_grib1_tp.grib", {"cumulative": True}, "2021-03-13", "6h", [1.5, 0, 4]),
        ("probability_first.grib2", {}, "2026-05-01", "6h", [2.136, 1.906, 1.394, 0]),
    ],
)
def test_cases_of_grids(name, options, start, step, depths):
    with open_grid(CASES / name, ReadOptions.of(options)) as grid:
        cells = grid.depths(*grid.tiles())
    assert list(pd.to_datetime(grid.edges, unit="us")) == list(pd.date_range(start, periods=len(depths) + 1, freq=step))
    np.testing.assert_allclose(cells.mean(axis=(0, 1, 2)), depths, atol=5e-4)


def test_era5s_months_are_means_of_days_and_its_totals_end_at_their_stamps():
    with open_grid(CASES / "era5_monthly.nc", ReadOptions()) as grid:
        assert grid.edges[:2].view("M8[us]").astype("M8[D]").astype(str).tolist() == ["2020-01-01", "2020-02-01"]
        assert grid.mean.depths[0, 0] == pytest.approx(421, abs=0.5)
    with open_grid(CASES / "era5land_00utc.nc", ReadOptions()) as grid:
        assert grid.edges.view("M8[us]")[0] == np.datetime64("2020-01-01")
    summed_up = xr.load_dataset(CASES / "era5land_00utc.nc").drop_encoding()
    with pytest.raises(InvalidInput, match="give --stamp"), Grid(summed_up, ReadOptions()):
        pass


def advised(refusal, option):
    """The value that a refusal first gives to an option."""
    return shlex.split(re.search(rf"--{option}[ =]([^;,]+)", str(refusal.value))[1])[0]


def test_rain_beside_snow_is_refused_with_the_sum_to_ask_for():
    with pytest.raises(HyetalError, match="are parts") as refusal:
        read_file(CASES / "rain_beside_snow.nc", **START)
    rain = read_file(CASES / "rain_beside_snow.nc", column=advised(refusal, "column"), **START)
    np.testing.assert_allclose(rain, [1, 4, 2, 5], rtol=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"ZDSS" + bytes(range(256)), "HEC-DSS"),
        (b"DHI_DFS_ MIKE Zero" + bytes(300), "MIKE"),
        (b"II*\0" + bytes(300), "GeoTIFF"),
        (gzip.compress(b"MM\0*" + bytes(300)), "GeoTIFF"),
        ((CASES / "netcdf_in.zip").read_bytes(), "holds NetCDF.*unpack it"),
        (gzip.compress((CASES / "ecmwf_grib1_tp.grib").read_bytes()), "holds GRIB.*unpack it"),
    ],
    ids=range(6),
)
def test_other_formats_are_refused_by_their_names(tmp_path, content, cause):
    (tmp_path / "rain").write_bytes(content)
    with pytest.raises(HyetalError, match=cause):
        read_file(tmp_path / "rain")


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
        ("w", {"long_name": "Wasserstand", "units": "cm"}),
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
    file.write([1, 2], part | {"lsp": ([2.0, 1], {})}).refuses("are parts", **END)


def test_packing_fill_values_and_noise(file):
    packed = np.array([-32000, -31000, -32000], "i2"), {"scale_factor": 0.001, "add_offset": 32.0004}
    file.write([1, 2, 3], {"rain": packed}).check(range(4), [0, 1.0004, 0], **END)
    from_lowest = np.array([-32767, -31767], "i2"), {"scale_factor": 0.001, "add_offset": 32.767}
    file.write([1, 2], {"rain": from_lowest}).check(range(3), [0, 1], **END)
    file.write([1, 2], {"rain": (np.array([-32767, 2], "i2"), {})}).check(range(3), [GAP, 2], **END)
    scaled = np.float32([-9999, 20]), {"scale_factor": np.float32(0.1), "missing_value": np.float32(-9999)}
    file.write([1, 2], {"rain": scaled}).check(range(3), [GAP, 2], **END)
    tenths = np.array([1, 0, 3], "i2"), {"scale_factor": np.float32(0.1)}
    file.write([1, 2, 3], {"rain": tenths}).check(range(4), [0.1, 0, 0.3], **END)
    file.write([1, 2, 3], {"rain": ([-1e-4, 9.96921e36, -1e20], {})}).refuses("--missing", **END)
    file.check(range(4), [0, GAP, GAP], missing="-1e20", **END)
    file.refuses("must be a number", missing="none", **END)


@pytest.mark.parametrize(
    ("parts", "whole"),
    [
        (["cp", "lsp", "sf"], "cp+lsp"),
        (["RAINC", "RAINNC", "SNOWNC"], "RAINC+RAINNC"),
        (["rain_con", "rain_gsp", "snow_con", "snow_gsp"], "rain_con+rain_gsp+snow_con+snow_gsp"),
        (["snowfall", "rain", "showers"], "rain+snowfall+showers"),
    ],
)
def test_the_advised_sum_holds_each_part_once(file, parts, whole):
    file.write([1, 2], {name: ([2.0**number, 0], {}) for number, name in enumerate(parts)})
    with pytest.raises(InvalidInput) as refusal:
        file.read(**END)
    assert advised(refusal, "column") == whole
    file.check(range(3), [2 ** len(whole.split("+")) - 1, 0], column=whole, **END)


def test_each_part_of_a_sum_has_its_own_unit_and_gaps(file):
    parts = {"cp": ([0.001, 0.002, 0.002], {"units": "m"}), "lsp": ([2.0, -1, 0], {})}
    others = {"prc": ([1.0, 0, 0], {"units": "mm/h"}), "snowfall": ([1.0, 0, 0], {"units": "cm"})}
    file.write([1, 2, 3], parts | others).refuses("--missing=-1", column="cp+lsp", **END)
    file.check(range(4), [3, GAP, 2], column="cp+lsp", missing=-1, **END)
    file.refuses("each part once", column="cp+cp", **END)
    file.refuses("each part once", column="cp+hail", **END)
    file.refuses("a depth and a rate", column="cp+prc", **END)
    file.refuses("not its water", column="cp+snowfall", **END)
    file.refuses(r"--column cp\+lsp", column=["cp", "lsp"], **END)
    file.write([1, 2, 3], parts | {"cp+lsp": ([5.0, 0, 1], {})}).check(range(4), [5, 0, 1], column="cp+lsp", **END)


@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        (np.array([10, 9999, 600], "i2"), {"scale_factor": 0.1, "valid_max": np.int16(600)}),
        (np.array([10, 9999, 600], "i2"), {"scale_factor": 0.1, "valid_range": np.float32([0, 500])}),
        (np.array([-90, -110, 500], "i2"), {"scale_factor": 0.1, "add_offset": 10, "valid_min": np.int16(-100)}),
        (np.float32([1, -3, 60]), {"valid_range": np.float32([0, 60])}),
    ],
)
def test_values_outside_the_valid_range_are_missing(file, values, attributes):
    file.write([24, 48, 72], {"rain": (values, attributes)})
    file.check([0, 24, 48, 72], [1, GAP, 60], "outside the valid range", **END)


def test_a_code_that_is_advised_as_missing_works_in_any_unit_and_packing(file):
    packed = np.array([10, -9999], "i2"), {"scale_factor": np.float32(0.1), "units": "mm/h"}
    with pytest.raises(InvalidInput) as refusal:
        file.write([3, 6], {"rain": packed}).read(**END)
    file.check([0, 3, 6], [3, GAP], missing=advised(refusal, "missing"), **END)
    file.write([24, 48], {"rain": ([1, 999.9], {})}).check([0, 24, 48], [1, 999.9], "--missing=999.9", **END)


@pytest.mark.parametrize(
    ("days", "depths", "warning"),
    [
        (400, 9999, "above the world record"),
        (400, 999.9, "--missing=999.9"),
        (400, np.full(400, 20), "7,305 mm a year"),
        (10, np.full(10, 160), "1,600 mm in 240 hours"),
    ],
)
def test_one_cell_gets_the_checks_of_a_station(days, depths, warning):
    dataset = daily_grid(60, 60, days)
    with Grid(dataset, ReadOptions()) as grid:
        assert not grid.understood.warnings
    dataset["pr"][: np.size(depths), 57, 41] = depths
    with Grid(dataset, ReadOptions()) as grid:
        assert warning in grid.understood.warnings[0]
        assert "lat 57, lon 41" in grid.understood.warnings[0]


def test_a_grids_refusal_names_the_local_time(tmp_path):
    file = File(tmp_path / "rain.nc", True).write([1, 2], {"rain": ([1.0, -5], {})}, since="2026-05-01 00:00 +09:00")
    file.refuses("from 2026-05-01T01:00", **END)


def test_an_object_that_is_still_packed_is_unpacked():
    with Grid(xr.load_dataset(CASES / "valid_range.nc", mask_and_scale=False), ReadOptions(**START)) as grid:
        np.testing.assert_allclose(grid.mean.depths[0], [1, 0, GAP, 2], rtol=1e-6)


@pytest.mark.parametrize(
    ("since", "hours"),
    [("2026-05-01 00:00:00.0 0:00", 0), ("2026-5-1 0:0:0 -6:00", 6), ("2026/05/01_03:00:00", 3), ("2026-05", 0)],
)
def test_spellings_of_an_epoch(file, since, hours):
    file.write([1, 2], {"rain": ([1.0, 0], {})}, since=since).check(hours + np.arange(3), [1, 0], **END)


def test_months_since_agree_with_cftime_where_it_knows_them():
    units, counts = "months since 1960-03-01", np.array([-2, 0, 0.5, 732.5])
    theirs = from_cftimes(cftime.num2date(counts, units, "360_day"))[0]
    np.testing.assert_array_equal(TimeUnits.parse(units, "360_day").decode(counts), theirs)


@pytest.mark.parametrize("attributes", [{}, {"GRIB_stepType": "avgas"}])
def test_months_in_metres_that_may_be_means_need_their_unit(file, attributes):
    months = 24 * np.array([0, 31, 61])
    file.write(months[:2], {"tp": ([0.002, 0.001], {"units": "m"} | attributes)})
    with pytest.raises(InvalidInput) as refusal:
        file.read(**START)
    file.check(months, [62, 30], units=advised(refusal, "units"), **START)


def test_a_name_that_gives_another_duration_than_the_step(file):
    rolling = {"rain": ([6.0, 0], {"long_name": "Precipitation in 6 hours"})}
    file.write([1, 2], rolling).check(range(3), [6, 0], "give --units mm/6h", **END)
    file.check(range(3), [1, 0], units="mm/6h", **END)
    file.write([6, 12], rolling).check([0, 6, 12], [6, 0], **END)


@pytest.mark.parametrize("said", [{"GRIB_dataType": "es"}, {"long_name": "90th percentile of precipitation"}])
def test_statistics_of_an_ensemble_are_no_rain(file, said):
    file.write([1, 2], {"tp": ([1.0, 0], said)}).refuses("is not rain", **END)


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
