"""Rates, Zarr, and the rules of CF 1.8 that compliance-checker once found broken."""

import importlib.util

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client import HyetalError, read_file, write_file
from hyetal.client.files.grids import open_grid
from hyetal.client.meaning.options import ReadOptions
from plain_grids import daily_grid, summed

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
STATIONS = pd.DataFrame(
    {"Köln/member_1.1": [1.0, np.nan, 0, 7], "Köln/member_x": [0, 2.0, 0.3, 0]},
    pd.date_range("2021-01-01", periods=4, freq="6h", tz="+01:00"),
)


def ensemble():
    grid = daily_grid().assign_coords(forecast_reference_time=pd.Timestamp("2021-07-01"))
    return grid.assign(
        pr=grid["pr"].expand_dims(number=[7, 0]), crs=((), 0, {"grid_mapping_name": "latitude_longitude"})
    )


@pytest.mark.parametrize("name", ["rain.nc", "rain.zarr"])
@pytest.mark.parametrize(("rate", "units", "factor"), [("mm/h", "mm h-1", 1 / 6), ("mm/day", "mm day-1", 4)])
def test_stations_as_rates_read_back_as_depths(tmp_path, name, rate, units, factor):
    write_file(tmp_path / name, STATIONS * 2)
    write_file(tmp_path / name, STATIONS, rate=rate)
    rain = xr.load_dataset(tmp_path / name)["precipitation"]
    np.testing.assert_allclose(rain[:, 0], STATIONS * factor)
    assert (rain.standard_name, rain.units, rain.cell_methods) == ("lwe_precipitation_rate", units, "time: mean")
    again = read_file(tmp_path / name)
    np.testing.assert_allclose(again, STATIONS)
    assert (list(again), list(again.index)) == (list(STATIONS), list(STATIONS.index))
    assert [each.name for each in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["rain.nc", "rain.zarr"])
def test_a_rounded_grid_of_rates_keeps_its_totals_and_its_members(client, tmp_path, name):
    fine = client.disaggregate(ensemble(), to="30min", seed=1, members=2, rate="mm/day")
    totals = daily_grid()["pr"]
    np.testing.assert_allclose(summed(fine["pr"][3], 48) / 48, totals)
    write_file(tmp_path / name, fine, rate="mm/h", decimals=1)
    np.testing.assert_allclose(summed(xr.load_dataset(tmp_path / name)["pr"][3], 48) / 2, totals.round(1), atol=1e-9)
    with open_grid(tmp_path / name, ReadOptions()) as grid:
        assert grid.members == ["7.1", "7.2", "0.1", "0.2"]
        np.testing.assert_allclose(grid.depths((slice(4), slice(5))).sum(axis=3)[..., 0], totals.round(1).sum("time"))


@pytest.mark.parametrize("rain", [STATIONS, ensemble(), ensemble().assign_coords(number=["a", "b"])])
def test_output_keeps_to_cf_1_8(tmp_path, rain):
    write_file(tmp_path / "rain.nc", rain)
    with netCDF4.Dataset(tmp_path / "rain.nc") as file:
        assert (file.Conventions, bool(file.title and file.history)) == ("CF-1.8", True)
        for name, variable in file.variables.items():
            assert variable.dtype in ("S1", "i1", "i2", "i4", "f4", "f8"), name
            assert not any(np.asarray(value).dtype == np.int64 for value in variable.__dict__.values()), name
            assert name == "time_bounds" or {"standard_name", "long_name", "grid_mapping_name"} & {*variable.ncattrs()}
            if variable.dimensions == (name,):
                assert len(set(np.sign(np.diff(variable[:])))) == 1, name
                assert "_FillValue" not in variable.ncattrs(), name


def test_what_cannot_be_written_is_refused(tmp_path, monkeypatch):
    (tmp_path / "mine.zarr").mkdir()
    for name, rate, cause in [
        ("a.csv", "mm/h", "holds depths"),
        ("a.nc", "mm", "mm/day"),
        ("mine.zarr", None, "no Zarr"),
    ]:
        with pytest.raises(HyetalError, match=cause):
            write_file(tmp_path / name, STATIONS, rate=rate)
    write_file(tmp_path / "a.zarr", STATIONS)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    for call in (lambda: read_file(tmp_path / "a.zarr"), lambda: write_file(tmp_path / "b.zarr", STATIONS)):
        with pytest.raises(HyetalError, match=r"extra \[zarr\]"):
            call()
