"""Opening a file as a grid."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from hyetal.client.data.short_paths import ascii_path
from hyetal.client.errors import within_file
from hyetal.client.files.detection import is_grib
from hyetal.client.files.grib import open_grib
from hyetal.client.files.zarr_stores import is_zarr, open_zarr
from hyetal.client.meaning.grid_depths import Grid
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput


@contextlib.contextmanager
def open_grid(path: Path, options: ReadOptions, cell_size: float | None = None) -> Iterator[Grid]:
    with contextlib.ExitStack() as exits:
        with within_file(path):
            dataset = exits.enter_context(_open(path, options))
            grid = exits.enter_context(Grid(dataset, options, cell_size))
        yield grid


def _open(path: Path, options: ReadOptions) -> xr.Dataset:
    if is_grib(path):
        return open_grib(path, options.column)
    return open_zarr(path) if is_zarr(path) else _open_netcdf(path)


def _open_netcdf(path: Path) -> xr.Dataset:
    """Times stay numbers, because decoding would lose the offset that their units name."""
    try:
        return xr.open_dataset(
            ascii_path(path), engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        )
    except (OSError, RuntimeError, ValueError) as error:
        raise InvalidInput("", f"the NetCDF file cannot be read: {error}") from None
