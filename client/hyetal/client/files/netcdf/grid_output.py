"""The shape of a result: the input's coordinates, with new times and members."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hyetal.client.data.cf import REFERENCE_TIME
from hyetal.client.data.grids.coordinates import geographic, mapping_name
from hyetal.client.data.grids.tiles import Tile
from hyetal.client.data.grids.times import bounds_name, time_variables
from hyetal.client.data.tables import Table
from hyetal.client.meaning.grid_depths import Grid
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Floats

MEMBER = "member"
COARSE_INTERVAL = "coarse_interval"


class Block(NamedTuple):
    """A stretch of time of one tile."""

    tile: Tile
    first: int  # the number of its first step
    depths: Floats  # (rows, columns, members, steps)


@dataclass(frozen=True, eq=False)
class Output:
    grid: Grid
    times: Table  # for its edges, zone and calendar
    realisations: range | None  # of each input member; None where nothing is split
    tile: tuple[int, int]

    @property
    def name(self) -> str:
        return str(self.grid.layout.rain.name)

    @property
    def shape(self) -> tuple[int, ...]:
        """Members, steps, rows and columns."""
        members = len(self.grid.members) * len(self.realisations or [1])
        return (members, self.times.edges.size - 1, *self.grid.layout.shape[2:])

    @property
    def dimensions(self) -> list[str]:
        """In the input's order. If that has no members, they come first."""
        layout = self.grid.layout
        renamed = dict(zip(layout.dimensions, self._axes, strict=True))
        own = [str(renamed[str(name)]) for name in layout.rain.dims]
        return [MEMBER] * (self._axes[0] is not None and layout.member is None) + own

    @property
    def _axes(self) -> tuple[str | None, ...]:
        """The names of the axes in `shape`."""
        layout = self.grid.layout
        time = str(layout.time.name) if layout.time.name in layout.time.dims else "time"
        return (MEMBER if self.realisations or layout.member else None, time, *layout.dimensions[2:])

    def in_order(self, by_axis: Any) -> tuple[Any, ...]:
        """Four things that go with the axes in `shape`, in the order of `dimensions`."""
        return tuple(by_axis[self._axes.index(name)] for name in self.dimensions)

    def placed(self, block: Block) -> tuple[Tile, Floats]:
        """Where a block belongs in an array of `dimensions`, and its depths in that order."""
        depths = block.depths.transpose(2, 3, 0, 1)
        spans = (slice(None), slice(block.first, block.first + depths.shape[1]), *block.tile)
        absent = [axis for axis, name in enumerate(self._axes) if name is None]
        depths = depths.transpose(*absent, *self.in_order(range(4)))[(0,) * len(absent)]
        return self.in_order(spans), depths

    def attributes(self) -> dict[str, Any]:
        """Those of the rain. The input's own may no longer be true."""
        found = {"standard_name": "lwe_thickness_of_precipitation_amount", "units": "mm"}
        found["cell_methods"] = f"{self._axes[1]}: sum"
        mapping = mapping_name(self.grid.layout)
        return found | ({"grid_mapping": mapping} if mapping else {})

    def surroundings(self, decoded: bool) -> xr.Dataset:
        """Every variable of the result but the rain."""
        time = str(self._axes[1])
        times = time_variables(time, self.times, decoded)
        coordinates, others = self._kept()
        if time in coordinates and not coordinates[time].ndim:  # cfgrib's name for the start of a forecast
            coordinates[REFERENCE_TIME] = coordinates.pop(time)
        require(time not in coordinates, time, "is needed as the name of the result's times; rename it")
        coordinates |= {time: times.pop(time), **self._members()}
        if self.realisations:
            numbers = np.searchsorted(self.grid.edges, self.times.edges[:-1], "right").astype(np.int32) - 1
            about = {"long_name": "number of the coarse total that the step is a part of"}
            coordinates[COARSE_INTERVAL] = xr.Variable(time, numbers, about)
        return xr.Dataset(others | times, coordinates)

    def _kept(self) -> tuple[dict[str, xr.Variable], dict[str, xr.Variable]]:
        """The coordinates that do not change, and beside them their bounds and the grid mapping."""
        layout = self.grid.layout
        variables = layout.dataset.variables
        names = [*layout.rain.coords, *(each.name for each in geographic(layout) or ())]
        names = [name for name in names if set(variables[name].dims) <= set(layout.space) and name != MEMBER]
        beside = [bounds_name(layout.dataset[name]) for name in names] + [mapping_name(layout)]
        coordinates = {str(name): variables[name].copy(deep=False) for name in names}
        others = {name: variables[name].copy(deep=False) for name in beside if name and name in variables}
        return coordinates, {name: each for name, each in others.items() if name not in coordinates}

    def _members(self) -> dict[str, xr.Variable]:
        """Named as in a table: with several realisations, the input's member 12 becomes 12.1, 12.2 and so on."""
        layout, about = self.grid.layout, {"standard_name": "realization"}
        if layout.member is None:
            return {MEMBER: xr.Variable(MEMBER, np.array(self.realisations), about)} if self.realisations else {}
        own = layout.dataset[layout.member].values
        if self.realisations is None or self.realisations == range(1, 2):
            return {MEMBER: xr.Variable(MEMBER, own, about)}
        names = [f"{name}.{number}" for name in self.grid.members for number in self.realisations]
        return {
            MEMBER: xr.Variable(MEMBER, np.array(names), about),
            "input_member": xr.Variable(MEMBER, np.repeat(own, len(self.realisations))),
        }
