"""Opening a file as a grid."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from hyetal.client.data.short_paths import ascii_path
from hyetal.client.errors import within_file
from hyetal.client.files.detection import is_grib
from hyetal.client.files.grib import NO_TOTALS, open_grib
from hyetal.client.files.inputs import Files, GivenPaths
from hyetal.client.files.zarr_stores import is_zarr, open_zarr
from hyetal.client.meaning.grid_depths import Grid
from hyetal.client.meaning.joining.grids import Joined, Part
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.plausibility import Understood
from hyetal.core.errors import InvalidInput, require


@contextlib.contextmanager
def open_grid(paths: GivenPaths, options: ReadOptions, cell_size: float | None = None) -> Iterator[Grid]:
    files = Files.of(paths)
    with contextlib.ExitStack() as exits:
        if len(files) == 1:
            with within_file(files[0]):
                grid = exits.enter_context(Grid(exits.enter_context(_open(files[0], options)), options, cell_size))
        else:
            parts = _parts(files, options, exits)
            joined = Joined(parts, options)
            with within_file(str(files)):
                grid = exits.enter_context(Grid(joined.dataset, joined.options, cell_size))
            mean, summary, warnings = grid.understood
            summary += f"; {len(files) - len(parts):,} of the files hold no total" * (len(parts) < len(files))
            grid.understood = Understood(mean, summary, warnings + joined.warnings(grid))
        yield grid


def _parts(files: Files, options: ReadOptions, exits: contextlib.ExitStack) -> list[Part]:
    """The file of a forecast's start has no total, and is passed over."""
    parts: list[Part] = []
    for path in files:
        with within_file(path):
            try:
                dataset = _open(path, options)
            except InvalidInput as error:
                if error.cause == NO_TOTALS:
                    continue
                raise
            close = dataset._close or (lambda: None)  # `close` itself works only once, and reading opens the file again
            exits.callback(close)
            parts.append(Part(str(path), dataset, options, close, parts[0] if parts else None))
            close()
    require(parts, str(files), NO_TOTALS)
    return parts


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
