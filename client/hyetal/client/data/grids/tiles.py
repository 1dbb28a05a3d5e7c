"""Cutting a grid into rectangles, and a copy of its values from which they can be read.

Files hold a field after a field, packed, and a tile wants all the times of a few cells. Reading each tile from the
file itself would unpack all of it for every tile.
"""

import itertools
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from hyetal.client.data.grids.layout import GridLayout
from hyetal.client.data.short_paths import ascii_path
from hyetal.core.errors import InvalidInput, require

Tile = tuple[slice, ...]
MAX_TILE_TOTALS = 2**23  # 64 MiB: half of what a server takes in one request by default
MAX_TILE_SERIES = 100_000  # what a server makes in one call by default
_USUAL_VALUES = 2**21  # of a tile's result, which then mostly arrives in one stretch
_USUAL_TOTALS = 2**20
_USUAL_SERIES = 4096
_FEWEST_CELLS = 16  # fewer would cut a file into very small chunks
_VALUES_AT_ONCE = 2**20
_CHUNK_SIDE, _CHUNK_TIMES = 16, 512
_AXES = ("member", "time", "row", "column")


def boxes(shape: Sequence[int], box: Sequence[int]) -> Iterator[Tile]:
    """Boxes of the size `box` that cover `shape`. Those at the far edges are smaller."""
    sides = [
        [slice(first, min(first + step, size)) for first in range(0, size, step)]
        for size, step in zip(shape, box, strict=True)
    ]
    return itertools.product(*sides)


def tile_shape(shape: Sequence[int], cells: int) -> tuple[int, int]:
    """Rows and columns of a tile that is nearly square, and has up to `cells` cells."""
    rows = min(shape[0], max(math.isqrt(cells), cells // shape[1]))
    columns = min(shape[1], cells // rows)
    return _evened(shape[0], rows), _evened(shape[1], columns)


def _evened(size: int, part: int) -> int:
    return math.ceil(size / math.ceil(size / part))


def cells_in_tile(totals: int, series: int, values: int, asked: int | None = None) -> int:
    """For cells that each have so many `totals` going in, and `series` and `values` coming out."""
    require(totals <= MAX_TILE_TOTALS, "", f"each cell has {totals:,} totals, and the limit is {MAX_TILE_TOTALS:,}")
    cause = f"each cell would get {series:,} members, and the limit is {MAX_TILE_SERIES:,}"
    require(series <= MAX_TILE_SERIES, "members", cause)
    if asked is None:
        return max(
            1, min(max(_USUAL_VALUES // values, _FEWEST_CELLS), _USUAL_TOTALS // totals, _USUAL_SERIES // series)
        )
    most = min(MAX_TILE_TOTALS // totals, MAX_TILE_SERIES // series)
    if not (hasattr(asked, "__index__") and 1 <= asked <= most):
        raise InvalidInput("tile_cells", f"must be a whole number from 1 to {most:,} for this grid, not {asked!r}")
    return int(asked)


@contextmanager
def stored(layout: GridLayout, read: Callable[[Tile], np.ndarray]) -> Iterator[Any]:
    """Yields an array (members, times, rows, columns) to take slices of, which is filled from `read`.

    A large one lies in a temporary file.
    """
    box = _reading_box(layout)
    kind = np.result_type(layout.rain.dtype, np.float32)
    if math.prod(layout.shape) <= _VALUES_AT_ONCE:
        yield _filled(np.empty(layout.shape, kind), read, box)
        return
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as directory,  # a virus scanner may hold the file
        netCDF4.Dataset(ascii_path(Path(directory)) / "totals.nc", "w") as file,
    ):
        for axis, size in zip(_AXES, layout.shape, strict=True):
            file.createDimension(axis, size)
        rows, columns = layout.shape[2:]
        height = min(rows, _CHUNK_SIDE)
        chunk = (1, min(box[1], _CHUNK_TIMES), height, min(columns, _CHUNK_SIDE**2 // height))
        values = file.createVariable("values", kind, _AXES, chunksizes=chunk, fill_value=False)
        values.set_auto_maskandscale(False)
        values.set_var_chunk_cache(size=2**22)
        yield _filled(values, read, box)


def _reading_box(layout: GridLayout) -> list[int]:
    """Whole chunks of the source, so that each is unpacked once, and as many as fit."""
    rain = layout.rain
    chunks = {name: sizes[0] for name, sizes in rain.chunksizes.items()} or rain.encoding.get("preferred_chunks", {})
    box = {name: min(chunks.get(name, 1), size) for name, size in rain.sizes.items()}
    for name in reversed(rain.dims):
        box[name] = min(rain.sizes[name], box[name] * max(1, _VALUES_AT_ONCE // math.prod(box.values())))
    return [box.get(name, 1) for name in layout.dimensions]


def _filled(store: Any, read: Callable[[Tile], np.ndarray], box: list[int]) -> Any:
    for part in boxes(store.shape, box):
        store[part] = read(part)
    return store


def values_in(layout: GridLayout, part: Tile) -> np.ndarray:
    """A box of the source, as (members, times, rows, columns)."""
    chosen = {name: span for name, span in zip(layout.dimensions, part, strict=True) if name}
    try:
        values = layout.rain.variable.isel(chosen).compute().transpose(*chosen).values
    except (OSError, RuntimeError) as error:
        raise InvalidInput(str(layout.rain.name), f"the values cannot be read: {error}") from None
    return values.reshape([span.stop - span.start for span in part])
