"""Many files as one input. What they give is compared with the values that were cut into them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client import HyetalError, HyetalWarning, read_file, write_file
from hyetal.client.files.grids import open_grid
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput
from plain_grids import daily_grid, hourly_grid, summed
from support import run_hyetal

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
RAIN = pd.Series([1.0, 0, 2.5, 4, 0, 0, 3, 0.5, 6], pd.date_range("2021-03-01", periods=9))
GRID = daily_grid()


@pytest.fixture(autouse=True)
def _in_own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def csv(name, series, heading="rain (mm)"):
    series.rename(heading).rename_axis("time").to_csv(name)


def same(found, wanted):
    np.testing.assert_allclose(np.squeeze(found.to_numpy()), wanted, atol=1e-6)
    assert list(found.index.tz_localize(None)) == list(wanted.index)


def grid_of(paths, **options):
    """Depths (members, times, rows, columns), and the grid."""
    with open_grid(paths, ReadOptions.of(options)) as grid:
        return grid.depths(tuple(map(slice, grid.layout.shape[2:]))).transpose(2, 3, 0, 1), grid


def test_tables_join_in_any_order_unit_and_format():
    csv("c.csv", RAIN[:3])
    csv("a.csv", RAIN[2:6] / 25.4, "rain (in)")
    write_file("b.nc", RAIN[6:])
    same(read_file(["a.csv", "b.nc", "c.csv"]), RAIN)
    same(read_file("[abc].*"), RAIN)


def test_a_name_that_exists_is_no_pattern():
    os.mkdir("run[1]")
    csv("run[1]/a[1].csv", RAIN[:4])
    csv("run[1]/a1.csv", RAIN[4:])
    same(read_file("run[1]/a[1].csv"), RAIN[:4])
    same(read_file("run[1]/*.csv"), RAIN)
    with pytest.raises(HyetalError, match="no file matches"):
        read_file("*.tsv")


@pytest.mark.parametrize("step", ["D", "MS"])
def test_a_gap_is_missing_and_named(step):
    rain = RAIN.set_axis(pd.date_range("2021-01-01", periods=9, freq=step))
    csv("a.csv", rain[:3])
    csv("b.csv", rain[6:])
    with pytest.warns(
        HyetalWarning, match=f"{rain.index[3]:%F}T00:00 to {rain.index[6]:%F}T00:00 is missing, between a.csv and b"
    ):
        same(read_file("*.csv", absent="dry"), rain.where(~rain.index.isin(rain.index[3:6])))


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (RAIN[3:] + 1, "b.csv, at 2021-03-04T00:00: has 5, and a.csv has 4"),
        (
            pd.Series(0.0, pd.date_range("2021-03-04", periods=48, freq="h")),
            "2021-03-04T00:00: b.csv covers that time too",
        ),
        (RAIN[5:].tz_localize("UTC"), "whether its times have a zone"),
    ],
)
def test_tables_that_contradict_each_other_are_refused(other, cause):
    csv("a.csv", RAIN[:5])
    csv("b.csv", other)
    with pytest.raises(HyetalError, match=cause):
        read_file("*.csv")


def test_sites_and_members_come_from_their_own_files():
    whole = pd.DataFrame({f"{site}/member_{n}": RAIN * n + len(site) for site in ("A", "Bb") for n in (1, 2)})
    for number, name in enumerate(whole):
        write_file(f"{number}_late.nc", whole[[name]][4:])
        write_file(f"{number}_early.csv", whole[[name]][:4])
    same(read_file("*_*")[whole.columns], whole)


def test_running_totals_of_tables_are_subtracted_after_joining():
    totals = pd.concat([RAIN[:1] * 0, RAIN.cumsum().shift(freq="D")]).shift(freq="6h")
    csv("a.csv", totals[:4], "cumulative rain (mm)")
    csv("b.csv", totals[4:5] / 10, "cumulative rain (cm)")
    csv("c.csv", totals[5:], "cumulative rain (mm)")
    same(read_file("*.csv"), RAIN.shift(freq="6h"))


def forecast(name, values, start, hours, **more):
    """Totals since the `start`, without bounds."""
    dimensions = ("time", "lat", "lon") if np.ndim(values) == 3 else ("time",)
    rain = (dimensions, values, {"units": "mm", "long_name": "accumulated precipitation"})
    times = {"time": pd.Timestamp(start) + pd.to_timedelta(hours, "h"), "forecast_reference_time": pd.Timestamp(start)}
    places = {each: GRID[each] for each in dimensions[1:]}
    xr.Dataset({"tp": rain}, times | places | more).to_netcdf(name)


@pytest.mark.parametrize("runs", [1, 2])
def test_a_forecast_step_in_each_file(runs):
    steps = 6 // runs
    for run, step in np.ndindex(runs, steps):
        start, days = RAIN.index[run * steps], slice(run * steps, run * steps + step + 1)
        forecast(f"grid{run}{9 - step}.nc", GRID["pr"].values[days].sum(axis=0)[None], start, [24 * step + 24])
        for member in (1, 2):
            forecast(f"site{run}{step}{member}.nc", [RAIN[days].sum() * member], start, [24 * step + 24], number=member)
    depths, grid = grid_of("grid*.nc")
    np.testing.assert_allclose(depths[0], GRID["pr"], atol=1e-9)
    assert grid.edges[0] == RAIN.index[0].value // 1000
    same(read_file("site*.nc"), pd.DataFrame({1: RAIN[:6], 2: 2 * RAIN[:6]}))


def test_forecasts_of_the_same_time_are_refused():
    for day in (0, 1):
        forecast(f"{day}.nc", GRID["pr"].values[:3].cumsum(axis=0), RAIN.index[day], [24, 48, 72])
    with pytest.raises(InvalidInput, match=r"1.nc, at 2021-03-02T00:00: 0.nc covers that time too"):
        grid_of("*.nc")


def test_grids_join_in_any_order_unit_packing_and_format():
    GRID.isel(time=[4, 5]).to_zarr("a.zarr", consolidated=False)
    rate = GRID.assign(pr=(GRID["pr"] / 86400).assign_attrs(units="kg m-2 s-1"))
    rate.isel(time=[3, 2, 4]).to_netcdf("b.nc")
    packing = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1}
    GRID.isel(time=[0, 1, 2]).to_netcdf("c.nc", encoding={"pr": packing})
    np.testing.assert_allclose(grid_of("?.*")[0][0], GRID["pr"], atol=0.0051)


def test_members_and_single_fields_with_a_gap():
    for member, day in np.ndindex(2, 6):
        field = GRID.assign(pr=(GRID["pr"] * (member + 1)).assign_attrs(units="mm")).isel(time=day)
        if (member, day) != (1, 2):
            field.assign_coords(realization=10 - member).to_netcdf(f"{member}{day}.nc")
    depths, grid = grid_of("*.nc")
    wanted = np.stack([2 * GRID["pr"], GRID["pr"]])
    wanted[0, 2] = np.nan
    np.testing.assert_allclose(depths, wanted)
    assert grid.members == ["9", "10"]
    assert "2021-07-03T00:00 to 2021-07-04T00:00 is missing, between 11.nc and 13.nc" in grid.understood.warnings[-1]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (daily_grid(seed=2).isel(time=[1]), r"b.nc, at 2021-07-03T00:00, lat 0, lon 0: has .*, and a.nc has"),
        (daily_grid(west=7.01).isel(time=[4]), "b.nc: is on another grid than a.nc: its lon differs"),
        (GRID.isel(time=[4], lat=slice(None, None, -1)), "its lat differs"),
        (daily_grid(rows=3).isel(time=[4]), "it has lat 3, lon 5, and not lat 4, lon 5"),
    ],
)
def test_grids_that_contradict_each_other_are_refused(other, cause):
    GRID.isel(time=[0, 1]).to_netcdf("a.nc")
    other.to_netcdf("b.nc")
    with pytest.raises(InvalidInput, match=cause):
        grid_of("*.nc")


def test_the_commands_take_many_files(server, monkeypatch):
    monkeypatch.setenv("HYETAL_SERVER", server.address)
    for half in (0, 1):
        GRID.isel(time=slice(3 * half, 3 * half + 3)).to_netcdf(f"days{half}.nc")
        hourly_grid()[72 * half : 72 * half + 72].to_netcdf(f"radar{half}.nc")
        csv(f"gauge{half}.csv", RAIN[5 * half : 5 * half + 5])
    guide = ("--guide", "radar*.nc", "--guide-option", "radar*.nc:stamp=start")
    said = run_hyetal(
        "disaggregate",
        "days1.nc",
        "days0.nc",
        *guide,
        "--to",
        "1h",
        "--rate",
        "mm/day",
        "--decimals",
        1,
        "-o",
        "out.zarr",
    )
    assert "read radar*.nc" in said.stderr
    np.testing.assert_allclose(summed(xr.open_zarr("out.zarr")["pr"][0]) / 24, GRID["pr"].round(1), atol=1e-9)
    assert "would be lost" in run_hyetal("convert", "gauge0.csv", "days0.nc", "days0.nc", fails=True).stderr
    csv("gauge2.csv", RAIN)
    assert "named like" in run_hyetal("convert", "gauge0.csv", "gauge1.csv", "gauge2.csv", fails=True).stderr
    run_hyetal("convert", "gauge1.csv", "gauge0.csv", "whole.csv")
    same(read_file("whole.csv"), RAIN)


def test_fit_and_evaluate_take_many_files_as_they_take_one(server, monkeypatch):
    monkeypatch.setenv("HYETAL_SERVER", server.address)
    random = np.random.default_rng(1)
    depths = (random.exponential(1.0, 17520) * (random.random(17520) < 0.1)).round(1)
    record = pd.Series(depths, pd.date_range("2021-01-01", periods=depths.size, freq="h"))
    for name, part in {"whole.csv": record, "part1.csv": record[:9000], "part2.csv": record[9000:]}.items():
        csv(name, part)
    found = []
    for files, pattern in ((["whole.csv"], "whole.csv"), (["part2.csv", "part1.csv"], "part*.csv")):
        run_hyetal("fit", *files, "--method", "cascade", "-o", "model.json")
        judged = run_hyetal("evaluate", *files, "--observed", pattern, "--json").stdout
        found.append((Path("model.json").read_text(), judged))
    assert found[0] == found[1]
