"""Zarr stores, which hold what a NetCDF file does. They are read through xarray, and written from such a file."""

import importlib.util
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hyetal.client.data.short_paths import ascii_path
from hyetal.core.errors import InvalidInput, require

if TYPE_CHECKING:
    import xarray as xr

_MARKS = ("zarr.json", ".zgroup", ".zmetadata")


def is_zarr(path: Path) -> bool:
    return path.is_dir() and any((path / name).is_file() for name in _MARKS)


def require_zarr() -> None:
    require(importlib.util.find_spec("zarr"), "", "Zarr needs the package zarr: install Hyetal with the extra [zarr]")


def open_zarr(path: Path) -> "xr.Dataset":
    """Times stay numbers, as for NetCDF."""
    require_zarr()
    import xarray as xr

    try:
        return xr.open_dataset(
            path, engine="zarr", consolidated=False, decode_times=False, decode_timedelta=False, cache=False
        )
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InvalidInput("", f"the Zarr store cannot be read: {error}") from None


@contextmanager
def as_netcdf(path: Path) -> Iterator[Path]:
    """A passing copy of a store of stations, so that they have one reader."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as directory, open_zarr(path) as dataset:
        copy = ascii_path(Path(directory)) / "stations.nc"
        owners: list[Any] = [dataset, *dataset.variables.values()]
        for owner in owners:  # JSON has values that NetCDF lacks
            owner.attrs = {key: each if _is_plain(each) else str(each) for key, each in owner.attrs.items()}
        try:
            dataset.to_netcdf(copy, engine="netcdf4")
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise InvalidInput("", f"the Zarr store cannot be read: {error}") from None
        yield copy


def _is_plain(value: Any) -> bool:
    parts = value if isinstance(value, list) else [value]
    return all(isinstance(each, int | float | np.number) and not isinstance(each, bool) for each in parts)


def copy_to_zarr(netcdf: Path, store: Path) -> None:
    """Chunk by chunk, and in Zarr's format 2, which every reader of Zarr knows."""
    import netCDF4
    import zarr

    from hyetal.client.data.grids.tiles import boxes

    with netCDF4.Dataset(netcdf) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        group = zarr.create_group(store, zarr_format=2, attributes=_as_json(file.__dict__))
        variables: dict[str, Any] = file.variables
        for name, variable in variables.items():
            values, dimensions, said = variable, variable.dimensions, _as_json(variable.__dict__)
            if variable.dtype == "S1" and dimensions:
                values, dimensions = (
                    netCDF4.chartostring(variable[...], said.pop("_Encoding", "utf-8")),
                    dimensions[:-1],
                )
            is_chunked = values is variable and variable.ndim > 1 and variable.chunking() != "contiguous"
            chunks = tuple(map(min, variable.chunking(), values.shape)) if is_chunked else values.shape
            array = group.create_array(
                name,
                shape=values.shape,
                dtype=values.dtype,
                chunks=chunks,
                fill_value=said.pop("_FillValue", None),
                attributes=said | {"_ARRAY_DIMENSIONS": list(dimensions)},
                config={"write_empty_chunks": True},  # without a fill value, an absent chunk is undefined
            )
            for box in boxes(values.shape, chunks):
                array[box] = values[box or ...]
    zarr.consolidate_metadata(store, zarr_format=2)


def _as_json(attributes: dict[str, Any]) -> dict[str, Any]:
    return {key: each if isinstance(each, bytes) else np.asarray(each).tolist() for key, each in attributes.items()}
