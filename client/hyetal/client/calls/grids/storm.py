"""The wettest hour of a grid, for a map."""

from dataclasses import dataclass

import numpy as np

from hyetal.client.files.netcdf.grid_output import COARSE_INTERVAL
from hyetal.client.meaning.grid_depths import Grid
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.timeaxis import DAY, HOUR, Step, format_time


@dataclass(frozen=True, eq=False)
class StormMap:
    """Arrays of (rows, columns), with depths in mm."""

    latitudes: Floats
    longitudes: Floats
    fields: list[tuple[str, Floats]]  # each with its title: the coarse total, and then the hour


def storm_map(grid: Grid) -> StormMap | None:
    """Where the mean over the area is highest, in any member.

    A step of over an hour stands for the hour. The day stands for the coarse total where the grid does not name it.
    """
    if grid.cells.sizes.size == 1:
        return None
    starts = grid.mean.local_edges[:-1]
    totals = _coarse_numbers(grid)
    opens = (np.diff(starts // HOUR, prepend=-(2**62)) != 0) | (np.diff(totals, prepend=-(2**62)) != 0)
    firsts = np.flatnonzero(opens)
    hourly = np.nan_to_num(np.add.reduceat(grid.mean.depths, firsts, axis=1), nan=-1.0)
    member, hour = (int(each) for each in np.unravel_index(np.argmax(hourly), hourly.shape))
    around = np.flatnonzero(totals == totals[firsts[hour]])
    spans = [(int(around[0]), int(around[-1]) + 1), (int(firsts[hour]), int(np.append(firsts, starts.size)[hour + 1]))]
    spans = list(dict.fromkeys(spans))
    fields = np.empty((len(spans), *grid.cells.sizes.shape))
    for tile in grid.tiles():
        depths = grid.depths(tile, slice(member, member + 1))[:, :, 0]
        for field, (first, last) in zip(fields, spans, strict=True):
            field[tile] = depths[..., first:last].sum(axis=-1)
    titles = [_title(grid, *span) for span in spans]
    if len(grid.members) > 1:
        titles[-1] += f", member {grid.members[member]}"
    return StormMap(grid.cells.latitudes, grid.cells.longitudes, list(zip(titles, fields, strict=True)))


def _coarse_numbers(grid: Grid) -> Ints:
    """For each step, a number that it shares with the rest of its coarse total."""
    starts = grid.mean.local_edges[:-1]
    stated = grid.layout.dataset.variables.get(COARSE_INTERVAL)
    return starts // DAY if stated is None or stated.shape != starts.shape else np.sort(stated.values).astype(np.int64)


def _title(grid: Grid, first: int, last: int) -> str:
    start = format_time(grid.edges[first], grid.mean.utc_offset_minutes, grid.mean.calendar).replace("T", " ")
    return f"{Step(int(grid.edges[last] - grid.edges[first]))} from {start}"
