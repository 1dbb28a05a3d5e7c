"""A gridded guide, read at each site: the mean of its cells within the site's cell, or else the cell that holds it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hyetal.client.data.grids.cells import Cells
from hyetal.client.data.places import positions
from hyetal.client.data.tables import Identifiers, Table
from hyetal.client.meaning.grid_depths import Grid
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.v1.place_pb2 import Place

_HALF = 0.51  # of a side, so that a point on the edge between two cells is in both, and never in neither
_FINER = 1.2  # by this factor, a guide's cells are averaged


class Footprints(NamedTuple):
    """Cells as parallelograms, in km."""

    centres: Floats  # (cells, 3)
    sides: Floats  # (cells, 2, 3)

    @classmethod
    def squares(cls, centres: Floats, sizes: Floats) -> "Footprints":
        east = np.cross([1e-9, 0, 1], centres)  # which has a direction at the poles too
        sides = np.stack([east, np.cross(centres, east)], axis=1)
        return cls(centres, sides * (sizes[:, None] / np.linalg.norm(sides, axis=2))[..., None])

    @classmethod
    def of(cls, cells: Cells, rows: Ints, columns: Ints) -> "Footprints":
        """A cell reaches halfway to its neighbours. It is a square where those do not bear out its size."""

        def at(down: int, across: int) -> Floats:
            row, column = rows + down, columns + across
            inside = (row >= 0) & (row < cells.sizes.shape[0]) & (column >= 0) & (column < cells.sizes.shape[1])
            index = row * inside, column * inside
            return positions(np.where(inside, cells.latitudes[index], np.nan), cells.longitudes[index])

        centres, sizes, nearer = at(0, 0), cells.sizes[rows, columns].astype(float), []
        for down, across in ((1, 0), (0, 1)):
            after, before = at(down, across) - centres, centres - at(-down, -across)
            lengths = [np.nan_to_num(np.linalg.norm(each, axis=1), nan=np.inf) for each in (after, before)]
            nearer.append(np.where((lengths[0] <= lengths[1])[:, None], after, before))
        agree = np.abs(np.linalg.norm(np.cross(nearer[0], nearer[1]), axis=1) - sizes**2) < 0.3 * sizes**2
        return cls(centres, np.where(agree[:, None, None], np.stack(nearer, axis=1), cls.squares(centres, sizes).sides))

    def holds(self, cell: int, points: Floats) -> Bools:
        sides, offsets = self.sides[cell], points - self.centres[cell]
        near = np.linalg.norm(offsets, axis=1) <= self.reach(cell)  # and not on the far side of the Earth
        return near & (np.abs(offsets @ np.linalg.pinv(sides)) <= _HALF).all(axis=1)

    def reach(self, cell: int) -> float:
        return _HALF * float(np.linalg.norm(self.sides[cell], axis=1).sum())


class GridSampler:
    """What a site gets depends on that site alone, and so not on the others of its tile."""

    def __init__(self, grid: Grid) -> None:
        from scipy.spatial import KDTree

        self._grid = grid
        self._cells = np.argwhere(grid.in_use)  # each row and column
        self._tree = KDTree(positions(grid.cells.latitudes[grid.in_use], grid.cells.longitudes[grid.in_use]))

    def at(
        self, places: Sequence[Place], footprints: Footprints | None, steps: slice
    ) -> list[tuple[Place, Floats] | None]:
        """For each site, where its series is from and its depths, or None if the grid has none there."""
        if footprints is None:
            points = np.array([(each.coordinates.latitude, each.coordinates.longitude) for each in places])
            footprints = Footprints.squares(positions(*points.T), np.array([each.cell_size for each in places]))
        chosen = [self._choose(place, footprints, site) for site, place in enumerate(places)]
        means = self._means([cells for _, cells in chosen], steps)
        return [None if np.isnan(row).all() else (place, row) for (place, _), row in zip(chosen, means, strict=True)]

    def _choose(self, site: Place, footprints: Footprints, number: int) -> tuple[Place, Ints]:
        cells, centre, place = self._grid.cells, footprints.centres[number], Place()
        if not (site.HasField("coordinates") and self._cells.size):
            return place, self._cells[:0]
        nearest = self._cells[self._tree.query(centre)[1]]
        row, column = nearest
        if site.cell_size > _FINER * cells.sizes[row, column]:
            near = np.array(self._tree.query_ball_point(centre, footprints.reach(number), return_sorted=True), int)
            if (inside := near[footprints.holds(number, self._tree.data[near])]).size:
                return Place(coordinates=site.coordinates, cell_size=site.cell_size), self._cells[inside]
        place.cell_size = float(f"{cells.sizes[row, column]:.4g}")
        place.coordinates.latitude = cells.latitudes[row, column]
        place.coordinates.longitude = (float(cells.longitudes[row, column]) + 180) % 360 - 180
        return place, nearest[None][Footprints.of(cells, nearest[:1], nearest[1:]).holds(0, centre[None])]

    def _means(self, groups: list[Ints], steps: slice) -> Floats:
        """Missing where most of a group's cells are. Each of the guide's own tiles is read once, in a fixed order."""
        sums, known = np.zeros((2, len(groups), steps.stop - steps.start))
        cells, counts = np.concatenate(groups), np.array([len(group) for group in groups])
        owners = np.repeat(np.arange(len(groups)), counts)
        tiles = cells // self._grid.usual_tile
        for tile in np.unique(tiles, axis=0):
            within = (tiles == tile).all(axis=1)
            first, last = cells[within].min(axis=0), cells[within].max(axis=0)
            depths = self._grid.depths(tuple(map(slice, first.tolist(), (last + 1).tolist())))[:, :, 0, steps]
            for owner, (row, column) in zip(owners[within], cells[within] - first, strict=True):
                has_value = ~np.isnan(depths[row, column])
                np.add(sums[owner], depths[row, column], out=sums[owner], where=has_value)
                known[owner] += has_value
        return np.divide(sums, known, out=np.full_like(sums, np.nan), where=2 * known > counts[:, None])


def as_gauges(grid: Grid) -> Table:
    """For one cell, or a list of places that have no size."""
    cells, names = grid.cells, grid.layout.cell_name
    whole = (slice(None),) * 2
    places = {
        names(*cell) * (cells.sizes.size > 1): {"lat": str(cells.latitudes[cell]), "lon": str(cells.longitudes[cell])}
        for cell in np.ndindex(cells.sizes.shape)
    }
    return replace(grid.table(list(places), grid.depths(whole)), identifiers=Identifiers(sites=places))
