"""`disaggregate` and `evaluate` for xarray's objects, in both clients."""

import contextlib
import math
from typing import Any

import numpy as np
import xarray as xr

from hyetal.client.calls.connection import Connection
from hyetal.client.calls.grids.areal import ArealSample
from hyetal.client.calls.grids.splitting import Splitting
from hyetal.client.calls.guides import Guides, describe_counts
from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.errors import translated_errors, warn
from hyetal.client.meaning.grid_depths import Grid
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import require

Gridded = xr.DataArray | xr.Dataset


async def disaggregate(client: Connection, coarse: Gridded, to: str, arguments: dict[str, Any]) -> Gridded:
    with translated_errors(), contextlib.ExitStack() as exits:
        grid = await client._aside(lambda: exits.enter_context(_grid(coarse, arguments)))
        warn(grid.understood.warnings)  # here, because the thread aside has no line of the user's
        guides = await client._aside(lambda: exits.enter_context(Guides(grid.mean, arguments)))
        splitting = Splitting(grid, to, arguments, guides)
        await splitting.prepare(client)
        output, values = splitting.output, math.prod(splitting.output.shape)
        cause = f"the result has {values:,} values, and the limit in memory is {MAX_CELLS:,}"
        require(values <= MAX_CELLS, "", f"{cause}; `hyetal disaggregate` writes any size to disk")
        surroundings, depths = output.surroundings(decoded=True), np.full(output.in_order(output.shape), np.nan)
        await client._split(splitting, lambda block: output.put(block, depths))
        warn((summary := splitting.summaries.summary()).warnings)
        attributes = output.attributes() | splitting.attributes() | {"understood": grid.understood.summary}
        if guides:  # in words, since NetCDF could not store a dict
            attributes["guidance"] = describe_counts(summary.guidance)
        result = surroundings.assign({output.name: (output.dimensions, depths, attributes)})
    rain = result[output.name]
    if isinstance(coarse, xr.Dataset):
        for axis in rain.dims:  # or xarray would choose other units for the times than for their bounds
            if result[axis].attrs.get("axis") == "T":
                result[axis].encoding |= {"units": "seconds since 1970-01-01", "dtype": "f8"}
        return result
    for coordinate in rain.coords.values():  # a DataArray has no room for bounds
        coordinate.attrs.pop("bounds", None)
        coordinate.encoding.pop("bounds", None)
    return rain


def summarised(data: Any, arguments: dict[str, Any]) -> ArealSample:
    with _grid(data, arguments) as grid:
        warn(grid.understood.warnings)
        return ArealSample.of(grid)


def _grid(data: Gridded, arguments: dict[str, Any]) -> Grid:
    """Takes the options of reading out of `arguments`."""
    return Grid(data, ReadOptions.taken_for_grid(arguments), arguments.pop("cell_size", None))
