"""Writing a grid to CF NetCDF, block by block."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from hyetal.client.files.atomic import replacing
from hyetal.client.files.netcdf.grid_output import Block, Output
from hyetal.core.version import VERSION

_CHUNK_VALUES = 2**15
_OPEN_VALUES = 2**20  # in the chunks that one tile has begun and not finished
_CACHE_BYTES = 2**25


def write_grid(path: Path, output: Output, blocks: Iterable[Block], attributes: dict[str, Any]) -> None:
    """A tile that no block covers is missing."""
    surroundings = output.surroundings(decoded=False)
    auxiliary = [str(name) for name in surroundings.coords if name not in surroundings.dims]
    surroundings = surroundings.reset_coords().assign_attrs(Conventions="CF-1.8", source=f"Hyetal {VERSION}")
    for variable in surroundings.variables.values():
        variable.encoding = {"_FillValue": None, "coordinates": None}
    with replacing(path) as draft:
        surroundings.to_netcdf(draft, engine="netcdf4")
        with netCDF4.Dataset(draft, "a") as file:
            rain = _declare(file, output)
            # The mark tells a grid of one row, or of one cell, from stations.
            rain.setncatts(output.attributes() | attributes | {"hyetal_grid": 1})
            if auxiliary:
                rain.coordinates = " ".join(auxiliary)
            for block in blocks:
                place, depths = output.placed(block)
                rain[place] = depths


def _declare(file: Any, output: Output) -> Any:
    """A chunk lies within one tile, so that it is compressed once."""
    for name, size in zip(output.dimensions, output.in_order(output.shape), strict=True):
        if name not in file.dimensions:
            file.createDimension(name, size)
    members, steps = output.shape[:2]
    cells = math.prod(output.tile)
    chunk_steps = max(1, min(steps, _CHUNK_VALUES // cells, _OPEN_VALUES // (cells * members)))
    rain = file.createVariable(
        output.name,
        "f8",
        output.dimensions,
        fill_value=np.nan,
        chunksizes=output.in_order((1, chunk_steps, *output.tile)),
        zlib=True,
        complevel=1,
        shuffle=False,  # it would break up the runs of dry steps
    )
    rain.set_auto_maskandscale(False)
    rain.set_var_chunk_cache(size=_CACHE_BYTES, preemption=1.0)
    return rain
