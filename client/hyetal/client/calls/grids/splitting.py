"""The Disaggregate calls that split a grid."""

import math
import queue
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hyetal.client.calls import requests
from hyetal.client.calls.connection import Connection
from hyetal.client.calls.fields import fill, plain
from hyetal.client.calls.gridded_guides import Footprints
from hyetal.client.calls.guides import HOW_FAR, Guides
from hyetal.client.calls.models import Model
from hyetal.client.calls.requests import StreamRequest
from hyetal.client.data.grids.tiles import MAX_TILE_TOTALS, Tile, cells_in_tile, tile_shape
from hyetal.client.data.places import place_messages, positions
from hyetal.client.data.tables import Label, Table
from hyetal.client.errors import HyetalError, warn
from hyetal.client.files.netcdf.grid_output import Block, Output
from hyetal.client.files.netcdf.quantity import Quantity
from hyetal.client.meaning.grid_depths import Grid
from hyetal.core.engine.tally import Tally
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Bools
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.v1.guides_pb2 import Guide
from hyetal.v1.place_pb2 import Place
from hyetal.wire.summaries import read_tally, summary_message

_INDEPENDENT = (
    "the cells are split independently, so neighbours peak at different times and the areal peaks are too low"
)
_AT_SEA = re.compile(r"latitude \S+ longitude \S+ is (over .*?)(?:, as are (\d+) more places)?(, so [^;]*).*")
_OF_GUIDES = re.compile(r"(?:the totals of )?the site(?: '.*?')?(?: \(and ([\d,]+) more\))? (.*\bguide.*)")
_NO_GUIDE = "has no guide that agrees with its totals"
_MAX_GAUGE_VALUES = MAX_TILE_TOTALS * 7 // 8  # of guides in one call: most of what its totals leave of a request
_CALLS_AT_ONCE = 2
_LOOK_SECONDS = 0.1


@dataclass(eq=False)
class Call:
    """The request for one tile. Masked cells are left out of it."""

    tile: Tile
    in_use: Bools  # (rows, columns)
    request: StreamRequest
    _done: int = 0  # steps

    def block(self, table: Table) -> Block:
        """For each stretch of the result in turn."""
        steps = table.depths.shape[1]
        if self.in_use.all():
            depths = table.depths.reshape(*self.in_use.shape, -1, steps)
        else:
            by_cell = table.depths.reshape(np.count_nonzero(self.in_use), -1, steps)
            depths = np.full((*self.in_use.shape, *by_cell.shape[1:]), np.nan)
            depths[self.in_use] = by_cell
        self._done += steps
        return Block(self.tile, self._done - steps, depths)


class Splitting:
    """Takes the arguments of `disaggregate`, less those that the entered `guides` took.

    Await `prepare`, and then make each of the `calls`.
    """

    output: Output
    header: pb.StreamHeader

    def __init__(self, grid: Grid, to: str, arguments: dict[str, Any], guides: Guides) -> None:
        self.summaries = TileSummaries(guides)
        self._grid, self._to, self._guides = grid, to, guides
        self._options = {name: value for name, value in arguments.items() if value is not None}
        self._options["cumulative"] = False  # reading has settled that
        self._model, self._tile_cells = self._options.pop("model", None), self._options.pop("tile_cells", None)
        method, self._quantity = self._options.pop("method", None), Quantity.of(self._options.pop("rate", None))
        require(isinstance(self._model, Model | str | None), "model", "a grid takes one model for all its cells")
        fits_itself = requests.fits_itself(grid.mean, self._model, method, self._options)
        require(not fits_itself, "model", "is required: for a grid, only the learned method works without one")
        together = str(self._options.get("coupling")).lower() == "together"
        cause = (
            "together would tie each tile's cells, and leave seams between tiles; a grid takes distance or independent"
        )
        require(not together, "coupling", cause)
        self._has_places = bool(np.isfinite(grid.cells.latitudes).any())
        coordinates, temperature = (self._options.pop(name, None) for name in ("coordinates", "temperature"))
        if guides and self._has_places and isinstance(coordinates, Mapping):  # a list of sites, for the guides
            coordinates = None
        require(coordinates is None or not self._has_places, "coordinates", "the grid's cells have their own")
        self._common_place = place_messages(grid.mean, coordinates, temperature).get("", Place())

    async def prepare(self, client: Connection) -> None:
        """A call for one empty cell has the server check the options, draw the seed, and show the result's times."""
        grid = self._grid
        chooses_coupling = "coupling" not in self._options and self._has_places
        if chooses_coupling:
            self._options["coupling"] = "distance"
        try:
            times, self.header = await client._whole(self._probe())
        except HyetalError as error:
            if not (chooses_coupling and error.field == "options.coupling"):
                raise
            self._options["coupling"] = "independent"
            times, self.header = await client._whole(self._probe())
            if grid.cells.sizes.size > 1:
                warn([f"only the learned method couples by distance and allows for a cell's size: {_INDEPENDENT}"])
        self._options["seed"] = self.header.seed
        if grid.cells.doubt:
            warn([grid.cells.doubt])
        realisations = self._request(grid.mean, {"": self._common_place}).members
        series = len(grid.members) * len(realisations)
        totals = grid.mean.depths.size + self._guides.values_per_site
        cells = cells_in_tile(totals, series, series * times.depths.shape[1], self._tile_cells)
        while cells > 1 and not self._gauges_fit(tile_shape(grid.layout.shape[2:], cells)):
            cells //= 2
        self.output = Output(grid, times, realisations, tile_shape(grid.layout.shape[2:], cells), self._quantity)

    @property
    def values(self) -> int:
        """How many the calls will bring."""
        return math.prod(self.output.shape[:2]) * int(self._grid.in_use.sum())

    def calls(self) -> Iterator[Call]:
        for tile in self._grid.tiles(self.output.tile):
            depths = self._grid.depths(tile)
            in_use = np.asarray(~np.isnan(depths).all(axis=(2, 3)))
            cells = (np.argwhere(in_use) + [span.start for span in tile]).tolist()
            if cells:
                places = {self._grid.layout.cell_name(*cell): self._place(*cell) for cell in cells}
                footprints = Footprints.of(self._grid.cells, *np.transpose(cells)) if self._guides else None
                guides = self._guides.messages(places, footprints) if self._guides else []
                table = self._grid.table(list(places), depths[in_use])
                yield Call(tile, in_use, self._request(table, places, guides))

    def stretches(self, start: Callable[[StreamRequest], Any]) -> Iterator[tuple[Call, Table]]:
        """Keeps the server at work on the next tiles while the caller writes.

        Each call's stretches come in time order, from the blocking stream that `start` gives for it.
        Only the caller's thread touches a file, because NetCDF is not safe for several.
        """
        arrivals: queue.Queue[tuple[Call, Any]] = queue.Queue(maxsize=1)
        abandoned = threading.Event()

        def deliver(call: Call, item: Any) -> bool:
            while not abandoned.is_set():
                try:
                    arrivals.put((call, item), timeout=_LOOK_SECONDS)
                except queue.Full:
                    continue
                return True
            return False

        def fetch(call: Call) -> None:
            try:
                stream = start(call.request)
                if all(deliver(call, table) for table in stream._tables()):
                    deliver(call, stream.summary)
            except Exception as error:
                deliver(call, error)

        calls, running = self.calls(), 0
        try:
            while True:
                while running < _CALLS_AT_ONCE and (call := next(calls, None)):
                    threading.Thread(target=fetch, args=(call,), daemon=True).start()
                    running += 1
                if not running:
                    return
                call, item = arrivals.get()
                if isinstance(item, Exception):
                    raise item
                if isinstance(item, pb.StreamSummary):
                    self.summaries.add(item, call)
                    running -= 1
                else:
                    yield call, item
        finally:
            abandoned.set()

    def attributes(self) -> dict[str, Any]:
        """What it takes to make the result again."""
        header = plain(self.header) | {"methods": ", ".join(self.header.methods)}
        return {name: header[name] for name in ("seed", "methods", "coupling", "hyetal_version")}

    def _gauges_fit(self, shape: tuple[int, int]) -> bool:
        """Whether every tile's request has room for the guides that lie near it."""
        grid = self._grid
        points = (
            positions(grid.cells.latitudes[tile], grid.cells.longitudes[tile])[grid.in_use[tile]]
            for tile in grid.tiles(shape)
        )
        fits = self._guides.gauge_values() <= _MAX_GAUGE_VALUES
        return fits or all(self._guides.gauge_values(each) <= _MAX_GAUGE_VALUES for each in points)

    def _probe(self) -> StreamRequest:
        place = self._common_place
        if self._has_places:
            placed = np.isfinite(self._grid.cells.latitudes) & np.isfinite(self._grid.cells.longitudes)
            place = self._place(*np.unravel_index(np.argmax(placed), placed.shape))
        empty = replace(self._grid.mean, labels=[Label()], depths=np.full((1, self._grid.edges.size - 1), np.nan))
        return self._request(empty, {"": place}, members=1)

    def _request(
        self, table: Table, places: dict[str, Place], guides: Sequence[Guide] = (), **options: Any
    ) -> StreamRequest:
        options = self._options | options
        request = requests.disaggregate_request(table, None, self._model, self._to, places, guides, **options)
        return replace(request, quiet=True)

    def _place(self, row: Any, column: Any) -> Place:
        cells, place = self._grid.cells, Place()
        place.CopyFrom(self._common_place)
        # Four digits, so that a cell keeps its size, and so its values, in any grid that it is cut out with.
        place.cell_size = float(f"{cells.sizes[row, column]:.4g}")
        if self._has_places:
            place.unchecked = True
            place.coordinates.latitude = cells.latitudes[row, column]
            place.coordinates.longitude = round((float(cells.longitudes[row, column]) + 180) % 360 - 180, 9)
        return place


class TileSummaries:
    """What the tiles' summaries say, as one summary."""

    def __init__(self, guides: Guides) -> None:
        self._guides = guides
        self._following: Counter[str] = Counter()
        self._of_guides: Counter[str] = Counter()
        self._tally = Tally()
        self._warnings: set[str] = set()
        self._at_sea: Counter[str] = Counter()

    def add(self, summary: pb.StreamSummary, call: Call) -> None:
        self._following.update({word: getattr(summary.guidance, word) for word in HOW_FAR})
        if self._guides and not call.request.guides:
            self._following["hardly"] += len(call.request.inputs)
            self._of_guides[_NO_GUIDE] += len(call.request.inputs)
        tally = read_tally(summary)
        self._tally.add(tally)
        for warning in set(summary.warnings) - set(tally.warnings()):  # those are worded anew for the whole grid
            if match := _AT_SEA.fullmatch(warning):
                self._at_sea[f"of the cells lie {match[1]}{match[3]}"] += 1 + int(match[2] or 0)
            elif match := _OF_GUIDES.fullmatch(warning):
                self._of_guides[match[2]] += 1 + int((match[1] or "0").replace(",", ""))
            else:
                self._warnings.add(warning)

    def summary(self) -> pb.StreamSummary:
        """The same in whatever order the tiles were finished."""
        at_sea = [f"{count:,} {words}" for words, count in self._at_sea.items()]
        summary = summary_message(self._tally, sorted([*self._warnings, *at_sea, *self._guide_warnings()]))
        if self._guides:
            fill(summary.guidance, self._following)
        return summary

    def _guide_warnings(self) -> list[str]:
        """Of those that differ only in their hours, the most usual speaks for all."""
        alike: dict[str, list[tuple[int, str]]] = {}
        for words, count in self._of_guides.items():
            alike.setdefault(re.split(r"\d", words)[0], []).append((count, words))
        found = self._guides.warnings()
        for each in alike.values():
            count, words = sum(count for count, _ in each), max(each)[1]
            found.append(f"in {count:,} of the series, the {'cell' if words == _NO_GUIDE else 'totals'} {words}")
        return found
