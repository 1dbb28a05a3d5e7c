"""What an evaluation needs of a grid: its mean over the area, a sample of its cells, and its wettest hour."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hyetal.client.data.cf import COARSE_INTERVAL
from hyetal.client.data.tables import Table
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.timeaxis import DAY, HOUR, Step, format_time

if TYPE_CHECKING:
    from hyetal.client.meaning.grid_depths import Grid

_CENTRES = 4
_NEIGHBOURS = (0, 1, 5, 20, 80, 320)  # by their rank in distance from a centre, so that pairs lie near and far
_MOST_VALUES = 2**25


@dataclass(frozen=True, eq=False)
class StormMap:
    """Arrays of (rows, columns), with depths in mm."""

    latitudes: Floats
    longitudes: Floats
    fields: list[tuple[str, Floats]]  # each with its title: the coarse total, and then the hour


def storm_map(grid: "Grid") -> StormMap | None:
    """Where the mean over the area is highest, in any member.

    A step of over an hour stands for the hour. The day stands for the coarse total where the grid does not name it.
    """
    if grid.cells.sizes.size == 1:
        return None
    starts = grid.mean.local_edges[:-1]
    stated = grid.layout.dataset.variables.get(COARSE_INTERVAL)
    # For each step, a number that it shares with the rest of its coarse total.
    totals = starts // DAY if stated is None or stated.shape != starts.shape else np.sort(stated.values).astype(int)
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
    when = [format_time(grid.edges[first], grid.mean.utc_offset_minutes, grid.mean.calendar) for first, _ in spans]
    lengths = [Step(int(grid.edges[last] - grid.edges[first])) for first, last in spans]
    titles = [f"{length} from {start.replace('T', ' ')}" for length, start in zip(lengths, when, strict=True)]
    if len(grid.members) > 1:
        titles[-1] += f", member {grid.members[member]}"
    return StormMap(grid.cells.latitudes, grid.cells.longitudes, list(zip(titles, fields, strict=True)))


@dataclass(frozen=True, eq=False)
class ArealSample:
    mean: Table
    cells: Table | None  # each is a site that is named after its place
    coordinates: dict[str, tuple[float, float]]
    storm_map: StormMap | None

    @classmethod
    def of(cls, grid: "Grid", with_map: bool = True) -> "ArealSample":
        coordinates, depths = {}, []
        for number in _sample(grid)[: _MOST_VALUES // grid.mean.depths.size].tolist():
            row, column = divmod(number, grid.layout.shape[3])
            latitude, longitude = grid.cells.latitudes[row, column], grid.cells.longitudes[row, column]
            point = round(float(latitude), 3), round((float(longitude) + 180) % 360 - 180, 3)
            if (name := "{:.3f} {:.3f}".format(*point)) not in coordinates:
                coordinates[name] = point
                depths.append(grid.depths((slice(row, row + 1), slice(column, column + 1)))[0, 0])
        cells = grid.table(list(coordinates), np.concatenate(depths)) if len(coordinates) > 1 else None
        return cls(grid.mean, cells, coordinates, storm_map(grid) if with_map else None)


def _sample(grid: "Grid") -> Ints:
    """Flat numbers of cells, chosen by their places alone, so that two grids of one area give the same."""
    numbers = np.flatnonzero(grid.in_use)
    if numbers.size < 2:
        return numbers[:0]
    north = np.rint(1000 * grid.cells.latitudes[grid.in_use]).astype(np.int64)
    east = np.rint(1000 * grid.cells.longitudes[grid.in_use]).astype(np.int64) % 360_000
    shuffled = np.argsort((north * 73_856_093 ^ east * 19_349_663) % 1_000_003)
    numbers, north, east = numbers[shuffled], north[shuffled], east[shuffled]
    ranks = [rank for rank in _NEIGHBOURS if rank < numbers.size]
    chosen = []
    for centre in range(min(_CENTRES, numbers.size)):
        across = ((east - east[centre] + 180_000) % 360_000 - 180_000) * np.cos(np.radians(north[centre] / 1000))
        chosen += numbers[np.argsort(np.hypot(north - north[centre], across), kind="stable")[ranks]].tolist()
    return np.array(list(dict.fromkeys(chosen)))


def shared_cells(series: ArealSample, observed: ArealSample | None) -> tuple[Table, Table | None] | None:
    """The sampled cells of the series, and the observed ones if two or more lie at the same places."""
    if series.cells is None:
        return None
    sites = series.cells.sites()
    truth = observed.cells if observed else None
    names = [name for name in truth.sites() if name in sites] if truth else []
    if truth is None or len(names) < 2:
        return series.cells, None
    own, others = ([row for name in names for row in table.sites()[name]] for table in (series.cells, truth))
    return series.cells.select(own), truth.select(others)
