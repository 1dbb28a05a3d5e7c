"""Whether a file or an argument is a grid, or of a format that is not read. This does not load xarray."""

import math
import re
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hyetal.client.data.calendars import counts_time
from hyetal.client.data.cf import is_member
from hyetal.client.data.short_paths import ascii_path
from hyetal.client.errors import within_file
from hyetal.client.files.zarr_stores import is_zarr, open_zarr
from hyetal.client.meaning.variables import Kind, Variable
from hyetal.core.errors import InvalidInput

_PLACE = re.compile("r?lat|r?lon|latitude|longitude|[xy]c?", re.IGNORECASE)
NETCDF_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
CF_EXTENSIONS = (".nc", ".zarr")
_GRIB = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_NOT_READ = {
    (b"ZDSS",): "is a HEC-DSS file, which cannot be read; tabulate the record in HEC-DSSVue, and save it as CSV",
    (b"DHI_DFS_",): "is a MIKE file (dfs), which cannot be read; with mikeio, save a dfs0 as CSV, or a dfs2 as NetCDF",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): (
        "is a TIFF or GeoTIFF, which has no times and cannot be read; with rioxarray, stack the fields along a time "
        "coordinate, and save them as NetCDF"
    ),
    (b"\x0e\x03\x13\x01",): "is an HDF4 file, which cannot be read; convert it to NetCDF",
    tuple(b"BZh%d1AY" % size for size in range(1, 10)): "is packed with bzip2; unpack it first",
}
NO_FIT_TO_A_GRID = (
    "is a grid, which needs no fit: each cell takes its climate from its place. To treat several periods alike, split "
    "each with climate_from_totals=false"
)


def is_xarray(value: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.DataArray | xarray.Dataset)


def _opening(path: Path) -> bytes:
    if not path.is_file():  # a pipe can be read only once
        return b""
    with path.open("rb") as file:
        return file.read(128)


def is_grib(path: Path) -> bool:
    """A bulletin's heading may come before the first message, whose eighth byte is its edition."""
    return bool(_GRIB.search(_opening(path)))


def refuse_other_formats(source: Path | bytes) -> None:
    """Names a format that is not read, of a file or of the content of an archive or a pipe."""
    opening = _opening(source) if isinstance(source, Path) else source[:128]
    for magic, cause in _NOT_READ.items():
        if opening.startswith(magic):
            raise InvalidInput("", cause)
    if isinstance(source, bytes) and (opening.startswith(NETCDF_MAGIC) or _GRIB.search(opening)):
        kind = "NetCDF" if opening.startswith(NETCDF_MAGIC) else "GRIB"
        raise InvalidInput("", f"holds {kind}, which cannot be read from an archive or a pipe; unpack it to a file")


def grid_cells(path: Path) -> float:
    """How many cells a file has, or 0 if it is no grid. GRIB has infinitely many, since counting would read it all.

    NetCDF is a grid if it varies over two dimensions of space. One cell of a GRIB forecast's totals is a grid too.
    """
    if is_grib(path):
        return math.inf
    variables, rain, clocks = _described(path)
    is_forecast = any(attribute(each, "standard_name") == "forecast_reference_time" for each in variables)
    cells = 0
    for variable in rain:
        sizes = [
            size
            for name, size in zip(variable.dimensions, variable.shape, strict=True)
            if size > 1 and name not in clocks and not is_member(name)
        ]
        cut_from_grib = is_forecast and not sizes and attribute(variable, "GRIB_stepType") == "accum"
        if len(sizes) > 1 or cut_from_grib or attribute(variable, "hyetal_grid"):
            cells = max(cells, math.prod(sizes))
    return cells


def is_part_of_grid(path: Path) -> bool:
    """Whether NetCDF that can be read as stations is a row, a column or some cells of a grid.

    An axis of space along which the rain lies shows that, as do the bounds of a place, or having come from GRIB.
    """
    variables, rain, _ = _described(path)
    dimensions = {name for each in rain for name in each.dimensions}
    places = [each for each in variables if _PLACE.fullmatch(each.name)]
    on_grid = any(each.name in dimensions or attribute(each, "bounds") for each in places)
    from_grib = any(attribute(each, "GRIB_gridType") for each in rain)
    return (on_grid or from_grib) and not any(attribute(each, "cf_role") for each in variables)


def _described(path: Path) -> tuple[list[Any], list[Any], set[str]]:
    """A NetCDF file's variables without their values, those that may be the rain, and the dimensions of time."""
    variables = []
    if is_zarr(path):
        with within_file(path), open_zarr(path) as store:
            for name, array in store.variables.items():
                own = {"name": name, "dimensions": array.dims, "shape": array.shape, "ndim": array.ndim}
                variables.append(SimpleNamespace(**array.attrs | own | {"dtype": array.dtype}))
    elif _opening(path).startswith(NETCDF_MAGIC):
        import netCDF4

        # The reader of stations says what is wrong with a file that cannot be opened.
        with suppress(OSError, RuntimeError, UnicodeError), netCDF4.Dataset(ascii_path(path)) as dataset:
            for each in dataset.variables.values():
                own = {key: getattr(each, key) for key in ("name", "dimensions", "shape", "ndim", "dtype")}
                variables.append(SimpleNamespace(**each.__dict__ | own))
    clocks = {each.dimensions[0] for each in variables if each.ndim == 1 and counts_time(attribute(each, "units"))}
    data = [each for each in variables if holds_numbers(each) and not clocks.isdisjoint(each.dimensions)]
    if not clocks and any(not each.ndim and counts_time(attribute(each, "units")) for each in variables):  # one field
        data = [each for each in variables if holds_numbers(each) and each.ndim > 1]
    rain = [each for each in data if Variable(each.name, each.__dict__).kind == Kind.RAIN]
    return variables, rain or data, clocks


def attribute(variable: Any, name: str) -> str:
    return str(getattr(variable, name, ""))


def holds_numbers(variable: Any) -> bool:
    return getattr(variable.dtype, "kind", "") in ("f", "i", "u")


def is_grid(source: Path, output: Path | None = None) -> bool:
    """A grid of one cell is a station's series, unless it is written as NetCDF."""
    cells = grid_cells(source)
    return cells > 1 or (cells == 1 and output is not None and output.suffix.lower() in CF_EXTENSIONS)
