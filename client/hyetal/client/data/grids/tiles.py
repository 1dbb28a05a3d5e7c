"""Cutting a grid into rectangles."""

import itertools
import math
from collections.abc import Iterator, Sequence

from hyetal.core.errors import InvalidInput, require

Tile = tuple[slice, ...]
MAX_TILE_TOTALS = 2**23  # 64 MiB: half of what a server takes in one request by default
MAX_TILE_SERIES = 100_000  # what a server makes in one call by default
_USUAL_VALUES = 2**21  # of a tile's result, which then mostly arrives in one stretch
_USUAL_TOTALS = 2**20
_USUAL_SERIES = 4096
_FEWEST_CELLS = 16  # fewer would cut a file into very small chunks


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
