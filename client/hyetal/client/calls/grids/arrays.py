"""`disaggregate` and `evaluate` for xarray's objects, in both clients."""

import asyncio
import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from hyetal.client.asynchronous import AsyncClient, AsyncStream
from hyetal.client.calls import operations
from hyetal.client.calls.grids.areal import Summary
from hyetal.client.calls.grids.pipeline import stretches
from hyetal.client.calls.grids.splitting import Splitting
from hyetal.client.client import Client
from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.errors import translated_errors, warn
from hyetal.client.files.netcdf.grid_output import Block
from hyetal.client.meaning.grid_depths import Grid
from hyetal.client.meaning.grid_options import GridOptions
from hyetal.core.errors import require

Gridded = xr.DataArray | xr.Dataset


def disaggregate(client: Client, coarse: Gridded, to: str, arguments: dict[str, Any]) -> Gridded:
    with translated_errors(), opened(coarse, arguments) as grid:
        splitting = Splitting(grid, to, arguments)
        operations.finish(splitting.prepare(client))
        result = _Result(splitting)
        for call, table in stretches(client, splitting):
            result.add(call.block(table))
        return result.like(coarse)


async def disaggregate_async(client: AsyncClient, coarse: Gridded, to: str, arguments: dict[str, Any]) -> Gridded:
    with translated_errors(), contextlib.ExitStack() as exits:
        grid = await asyncio.to_thread(exits.enter_context, opened(coarse, arguments))
        splitting = Splitting(grid, to, arguments)
        await splitting.prepare(client)
        result = _Result(splitting)
        for call in splitting.calls():
            stream = AsyncStream(client, call.request)
            async for table in stream._tables():
                result.add(call.block(table))
            assert stream.summary is not None
            splitting.remarks.add(stream.summary)
        return result.like(coarse)


@contextlib.contextmanager
def opened(data: Gridded, arguments: dict[str, Any]) -> Iterator[Grid]:
    """Takes the options of reading out of `arguments`, and warns of what was assumed."""
    with Grid(data, GridOptions.taken_from(arguments)) as grid:
        warn(grid.understood()[1])
        yield grid


def summarised(data: Any, arguments: dict[str, Any]) -> Summary:
    with opened(data, arguments) as grid:
        return Summary.of(grid)


class _Result:
    def __init__(self, splitting: Splitting) -> None:
        self._splitting, self._output = splitting, splitting.output
        values = math.prod(self._output.shape)
        advice = "`hyetal disaggregate` writes any size to disk"
        require(
            values <= MAX_CELLS,
            "",
            f"the result has {values:,} values, and the limit in memory is {MAX_CELLS:,}; {advice}",
        )
        self._surroundings = self._output.surroundings(decoded=True)
        self._depths = np.full(self._output.in_order(self._output.shape), np.nan)

    def add(self, block: Block) -> None:
        place, depths = self._output.placed(block)
        self._depths[place] = depths

    def like(self, coarse: Gridded) -> Gridded:
        """A Dataset for a Dataset. A DataArray has no room for bounds."""
        output = self._output
        warn(self._splitting.remarks.summary().warnings)
        attributes = output.attributes() | self._splitting.attributes() | {"understood": output.grid.understood()[0]}
        result = self._surroundings.assign({output.name: (output.dimensions, self._depths, attributes)})
        if isinstance(coarse, xr.Dataset):
            for name in output.dimensions:  # or xarray would choose other units for the times than for their bounds
                if result[name].attrs.get("axis") == "T":
                    result[name].encoding |= {"units": "seconds since 1970-01-01", "dtype": "f8"}
            return result
        rain = result[output.name]
        for coordinate in rain.coords.values():
            coordinate.attrs.pop("bounds", None)
            coordinate.encoding.pop("bounds", None)
        return rain
