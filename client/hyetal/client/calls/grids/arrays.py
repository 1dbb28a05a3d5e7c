"""`disaggregate` and `evaluate` for xarray's objects, in both clients."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from hyetal.client.calls.connection import Connection
from hyetal.client.calls.grids.areal import ArealSample
from hyetal.client.calls.grids.splitting import Splitting
from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.errors import translated_errors, warn
from hyetal.client.files.netcdf.grid_output import Block
from hyetal.client.meaning.grid_depths import Grid
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import require

Gridded = xr.DataArray | xr.Dataset


async def disaggregate(client: Connection, coarse: Gridded, to: str, arguments: dict[str, Any]) -> Gridded:
    with translated_errors(), contextlib.ExitStack() as exits:
        grid = await client._aside(lambda: exits.enter_context(opened(coarse, arguments)))
        splitting = Splitting(grid, to, arguments)
        await splitting.prepare(client)
        result = _Result(splitting)
        await client._split(splitting, result.add)
        return result.like(coarse)


@contextlib.contextmanager
def opened(data: Gridded, arguments: dict[str, Any]) -> Iterator[Grid]:
    """Takes the options of reading out of `arguments`, and warns of what was assumed."""
    with Grid(data, ReadOptions.taken_for_grid(arguments), arguments.pop("cell_size", None)) as grid:
        warn(grid.understood.warnings)
        yield grid


def summarised(data: Any, arguments: dict[str, Any]) -> ArealSample:
    with opened(data, arguments) as grid:
        return ArealSample.of(grid)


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
        warn(self._splitting.summaries.summary().warnings)
        attributes = output.attributes() | self._splitting.attributes() | {"understood": output.grid.understood.summary}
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
