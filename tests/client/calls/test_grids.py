import asyncio
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client import AsyncClient, HyetalError, HyetalWarning
from hyetal.client.meaning.grid_depths import Grid
from hyetal.client.meaning.options import ReadOptions
from plain_grids import daily_grid, summed

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
HOURS = {"to": "1h", "seed": 3}


def split(client, grid, **options):
    return client.disaggregate(grid, **HOURS | options)["pr"]


def cells(grid):
    return Grid(grid, ReadOptions()).cells


def test_a_cell_gets_what_a_site_of_its_place_and_size_gets(client):
    grid = daily_grid()
    fine = split(client, grid, members=2, cell_size=12)
    assert fine.dims == ("member", "time", "lat", "lon")
    assert fine.attrs["coupling"] == "distance"
    np.testing.assert_allclose(summed(fine), [grid["pr"]] * 2, rtol=1e-9)
    totals = pd.Series(grid["pr"][:, 1, 3].values, pd.date_range("2021-07-01", periods=6, tz="UTC"))
    site = client.disaggregate(totals, **HOURS, members=2, coordinates=(47.125, 7.375), cell_size=12)
    np.testing.assert_array_equal(fine[:, :, 1, 3].T, site)
    np.testing.assert_array_equal(fine["time"], site.index.tz_localize(None))


def test_tiles_the_order_of_axes_and_the_client_change_no_value(client, server):
    async def by_asyncio():
        async with AsyncClient(server.address) as other:
            return (await other.disaggregate(grid, **HOURS, tile_cells=6))["pr"]

    grid = daily_grid()
    whole = split(client, grid)
    xr.testing.assert_identical(split(client, grid, tile_cells=3, chunk_values=48), whole)
    xr.testing.assert_identical(asyncio.run(by_asyncio()), whole)
    turned = split(client, grid.transpose("lon", "time", "lat", "nv").sortby(["lat", "time"], ascending=False))
    assert turned.dims == ("member", "lon", "time", "lat")
    xr.testing.assert_equal(turned.sortby("lat").transpose(*whole.dims), whole)
    xr.testing.assert_equal(split(client, grid.isel(lat=[1, 2], lon=[2, 3])), whole.isel(lat=[1, 2], lon=[2, 3]))


def test_tiles_share_a_seed_that_was_drawn(client):
    fine = split(client, daily_grid(), seed=None, tile_cells=4)
    xr.testing.assert_equal(split(client, daily_grid(), seed=fine.attrs["seed"]), fine)


@pytest.mark.parametrize("west", [-0.25, 179.75])
def test_longitudes_may_be_counted_either_way(client, west):
    grid = daily_grid(west=west)
    ways = [grid.assign_coords(lon=each) for each in (grid["lon"] % 360, (grid["lon"] + 180) % 360 - 180)]
    np.testing.assert_array_equal(*(split(client, each) for each in ways))
    np.testing.assert_allclose(cells(ways[0].sortby("lon")).sizes, cells(grid).sizes, rtol=1e-6)


def test_an_input_ensemble_and_masked_cells(client):
    grid = daily_grid()
    grid["pr"][:, :2, :3] = np.nan
    grid["pr"][1, 3, 3] = np.nan
    grid["pr"] = (grid["pr"] * xr.DataArray([1, 2], {"number": [0, 7]})).assign_attrs(units="mm")
    fine = split(client, grid, members=2, tile_cells=4)
    assert fine["member"].values.tolist() == ["0.1", "0.2", "7.1", "7.2"]
    np.testing.assert_allclose(summed(fine), grid["pr"].values.repeat(2, axis=-1), rtol=1e-9)
    single = split(client, grid)
    assert single["member"].values.tolist() == [0, 7]
    np.testing.assert_array_equal(single, fine[..., ::2])


@pytest.mark.parametrize(("units", "factor"), [("m", 1e-3), ("kg m-2 s-1", 1 / 86400), ("mm d-1", 1), ("kg m-2", 1)])
def test_units(client, units, factor):
    grid = daily_grid(2, 2)
    fine = split(client, grid.assign(pr=(grid["pr"] * factor).assign_attrs(units=units)))
    np.testing.assert_allclose(summed(fine)[0], grid["pr"], rtol=1e-9)


def test_stamps_without_bounds(client):
    def first_hour(times, **options):
        rain = daily_grid(2, 2)["pr"].assign_coords(time=pd.date_range(times[0], periods=6, freq=times[1]))
        return str(client.disaggregate(rain, **HOURS, **options)["time"].values[0])[:13]

    with pytest.warns(HyetalWarning, match="taken as a bare date"):
        assert first_hour(("2021-07-01 12:00", "D")) == first_hour(("2021-07-01", "D")) == "2021-07-01T00"
    assert first_hour(("2021-07-01", "D"), timezone="+10:00") == "2021-06-30T14"
    assert first_hour(("2021-07-01", "D"), stamp="end") == "2021-06-30T00"
    assert first_hour(("2021-07-01 03:00", "6h"), stamp="middle") == "2021-07-01T00"
    for times in (("2021-07-01 06:00", "D"), ("2021-07-01", "12h")):
        with pytest.raises(HyetalError, match="give --stamp"):
            first_hour(times)


@pytest.mark.parametrize(("calendar", "day"), [("noleap", "03-01"), ("360_day", "02-29")])
def test_a_model_calendar_is_kept(client, calendar, day):
    days = xr.date_range("2024-02-27 12:00", periods=6, calendar=calendar, use_cftime=True)
    rain = daily_grid(2, 2)["pr"].assign_coords(time=days)
    fine = client.disaggregate(rain, **HOURS)
    assert fine["time"].dt.calendar == calendar
    assert str(fine["time"].values[49]) == f"2024-{day} 01:00:00"
    np.testing.assert_allclose(fine.resample(time="1D").sum()[0], rain, rtol=1e-9)


def test_the_size_of_a_cell():
    """A degree of latitude is 111.2 km, and at 60° one of longitude is half of that."""
    grid = daily_grid(3, 3, south=59, spacing=1)
    assert cells(grid).sizes[1, 1] == pytest.approx(111.2 / 2**0.5, rel=1e-3)
    for name in ("lat", "lon"):
        grid[f"{name}_bnds"] = grid[name] + xr.DataArray([-0.25, 0.25], dims="nv")
        grid[name].attrs["bounds"] = f"{name}_bnds"
    assert cells(grid).sizes[1, 1] == pytest.approx(55.6 / 2**0.5, rel=1e-3)


def test_larger_cells_are_smoother(client):
    grid = daily_grid(2, 2, days=200, spacing=1)
    assert split(client, grid).var() < 0.9 * split(client, grid, cell_size=0).var()


def mapped(mapping, x, y, names, units):
    grid = daily_grid(2, 2).rename(lat="y", lon="x").assign(crs=((), 0, mapping))
    grid["pr"].attrs["grid_mapping"] = "crs"
    axes = zip("xy", (x, y), names, strict=True)
    return grid.assign_coords({axis: (axis, at, {"standard_name": name, "units": units}) for axis, at, name in axes})


def test_a_grid_mapping_places_the_cells():
    """EPSG's worked example for its European projection, and a corner of EURO-CORDEX's rotated grid."""
    europe = {
        "grid_mapping_name": "lambert_azimuthal_equal_area",
        "latitude_of_projection_origin": 52.0,
        "longitude_of_projection_origin": 10.0,
        "false_easting": 4321.0,
        "false_northing": 3210.0,
    }
    names = ("projection_x_coordinate", "projection_y_coordinate")
    found = cells(mapped(europe, [3962.79945, 3967.79945], [2999.71885, 3004.71885], names, "km"))
    assert (found.latitudes[0, 0], found.longitudes[0, 0], found.sizes[0, 0]) == pytest.approx((50, 5, 5), abs=0.01)
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    found = cells(mapped(pole, [-28.375, -28.265], [-23.375, -23.265], ("grid_longitude", "grid_latitude"), "degrees"))
    assert (found.latitudes[0, 0], found.longitudes[0, 0]) == pytest.approx((21.99, -10.06), abs=0.01)


def test_a_model_that_knows_no_distance_says_so_and_depends_on_no_tile(client):
    with pytest.warns(HyetalWarning, match="cells are split independently"):
        whole = split(client, daily_grid(), model="temperate")
    xr.testing.assert_equal(split(client, daily_grid(), model="temperate", tile_cells=2), whole)


def test_a_warning_is_given_once_and_counts_all_tiles(client):
    grid = daily_grid(south=-40, west=-120)
    grid["pr"][0] = 900.0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        split(client, grid, tile_cells=3)
    said = sorted(str(each.message)[:22] for each in caught if "a year" not in str(each.message))
    assert said == ["20 of the cells lie ov", "in 20 intervals, the t", "no model was given, so"]


def with_place(grid, value):
    latitudes, longitudes = (each.copy() for each in xr.broadcast(grid["lat"], grid["lon"]))
    latitudes[1, 2] = value
    places = {"lat": (("y", "x"), latitudes.values), "lon": (("y", "x"), longitudes.values)}
    return grid.drop_vars(["lat", "lon"]).rename_dims(lat="y", lon="x").assign_coords(places)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda grid: grid.drop_vars("lat"), {}, "cells have no place"),
        (lambda grid: with_place(grid, np.nan), {}, "x 2, y 1: has rain, but no latitude"),
        (lambda grid: with_place(grid, 140), {}, "x 2, y 1.*swapped"),
        (lambda grid: grid.rename(lat="lon", lon="lat"), {}, "swapped"),
        (lambda grid: grid.assign_coords(lon=grid["lon"] * 1e5), {}, "longitude: must be from"),
        (lambda grid: grid.assign(pr=grid["pr"].assign_attrs(units="K")), {}, "is in 'K'"),
        (
            lambda grid: grid.assign(pr=grid["pr"].where(grid["lat"] < 47.3, -9)),
            {},
            "lat 3, lon 0.*-9 is no depth.*--missing=-9",
        ),
        (lambda grid: grid.assign(pr=grid["pr"].expand_dims(level=2)), {}, "varies over level"),
        (lambda grid: grid, {"coupling": "together"}, "seams"),
        (lambda grid: grid, {"method": "bartlett-lewis"}, "model: is required"),
        (lambda grid: grid, {"tile_cells": 0}, "tile_cells"),
        (lambda grid: grid, {"members": 90_000, "to": "1min"}, "limit in memory"),
    ],
)
def test_refusals(client, change, options, cause):
    with pytest.raises(HyetalError, match=cause):
        split(client, change(daily_grid()), **options)


def test_a_masked_cell_needs_no_place(client):
    grid = with_place(daily_grid(), np.nan)
    grid["pr"][:, 1, 2] = np.nan
    np.testing.assert_allclose(summed(split(client, grid))[0], grid["pr"], rtol=1e-9)


def test_a_large_grid_is_read_through_a_temporary_file():
    grid = daily_grid(70, 50, days=320).transpose("lon", "time", "lat", "nv")
    with Grid(grid, ReadOptions()) as opened:
        depths = opened.depths((slice(30, 47), slice(15, 70)))
    np.testing.assert_array_equal(depths[:, :, 0], grid["pr"][30:47, :, 15:].transpose("lon", "lat", "time"))


def test_running_totals_that_start_again_each_day():
    rain = daily_grid(days=16)["pr"] + 0.5
    ends = pd.date_range("2021-07-01", periods=17, freq="6h")
    running = np.concatenate([rain[:1], rain.values.reshape(4, 4, 4, 5).cumsum(axis=1).reshape(rain.shape)])
    totals = xr.DataArray(running, {"time": ends, "lat": rain["lat"], "lon": rain["lon"]}, attrs={"units": "mm"})
    with Grid(totals, ReadOptions(cumulative=True)) as grid:
        np.testing.assert_array_equal(grid.edges.view("M8[us]"), ends)
        np.testing.assert_allclose(grid.depths((slice(0, 4), slice(0, 5)))[:, :, 0], rain.transpose(..., "time"))


def test_warnings_on_reading_point_at_the_callers_line(client, server):
    async def split_aside():
        async with AsyncClient(server.address) as other:
            await other.disaggregate(daily_grid()["pr"], **HOURS)

    with pytest.warns(HyetalWarning) as caught:  # noqa: PT031
        client.disaggregate(daily_grid()["pr"], **HOURS)
        asyncio.run(split_aside())
    assert [each.filename for each in caught if "no bounds" in str(each.message)] == [__file__] * 2
