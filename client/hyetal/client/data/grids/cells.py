"""Where each cell is, and how large."""

from dataclasses import dataclass

import numpy as np

from hyetal.client.data.grids import coordinates, sizes
from hyetal.client.data.grids.layout import GridLayout
from hyetal.core.errors import InvalidInput, require, require_between, within
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.place import Coordinates

MAX_GRID_CELLS = 50_000_000
_LARGEST_SIZE = 1000  # km
_OPTION = "--cell-size (cell_size= in Python)"


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays of (rows, columns). A cell without a place has NaN."""

    latitudes: Floats
    longitudes: Floats
    sizes: Floats  # km, the root of the area; 0 where it is unknown
    doubt: str = ""  # about the sizes

    @classmethod
    def of(cls, layout: GridLayout, cell_size: float | None) -> "Cells":
        shape = layout.shape[2:]
        count = shape[0] * shape[1]
        require(count <= MAX_GRID_CELLS, "", f"the grid has {count:,} cells, and the limit is {MAX_GRID_CELLS:,}")
        found = coordinates.degrees(layout)
        if found is None:
            advice = "in Python, give the whole Dataset, or open it with decode_coords='all'"
            cause = f"the cells have no place: there is no latitude and longitude, nor a grid mapping ({advice})"
            require(count == 1, "", cause)
            found = np.full(shape, np.nan), np.full(shape, np.nan)
        impossible = (np.abs(found[0]) > 90) | (found[1] < -360) | (found[1] > 720)
        for row, column in np.argwhere(impossible & np.isfinite(found[0]) & np.isfinite(found[1]))[:1]:
            with within(f"the cell at {layout.cell_name(row, column)}"):
                Coordinates(found[0][row, column], found[1][row, column])  # which refuses it
        if cell_size is None:
            return cls(*found, *_checked_sizes(layout, *found))
        require(np.isscalar(cell_size) and not isinstance(cell_size, str), "cell_size", "is one number for a grid")
        require_between("cell_size", cell_size, 0, _LARGEST_SIZE)
        return cls(*found, np.broadcast_to(float(cell_size), shape))

    def describe(self) -> str:
        """Such as "9 x 6 cells of 24 km"."""
        shape = " x ".join(str(size) for size in self.sizes.shape if size > 1)
        ends = dict.fromkeys(f"{size:.3g}" for size in (self.sizes.min(), self.sizes.max()))
        return (f"{shape} cells" if shape else "one cell") + f" of {' to '.join(ends)} km" * bool(self.sizes.any())


def _checked_sizes(layout: GridLayout, latitudes: Floats, longitudes: Floats) -> tuple[Floats, str]:
    placed = np.isfinite(latitudes) & np.isfinite(longitudes)
    found, assumption = sizes.of_cells(layout, latitudes, longitudes) if placed.any() else (None, "")
    if found is None:
        doubt = f"the grid does not show how large a cell is, so each counts as a gauge; give {_OPTION}"
        return np.zeros(placed.shape, np.float32), doubt
    wrong = placed & ~((found > 0) & (found <= _LARGEST_SIZE))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        cause = f"its coordinates make it {found[row, column]:.4g} km wide; check them, or give {_OPTION}"
        raise InvalidInput(f"the cell at {layout.cell_name(row, column)}", cause)
    size = f"{np.median(found[placed]):.3g} km" if assumption else ""
    return np.where(placed, found, 0), assumption and f"{assumption}; if they are not about {size} wide, give {_OPTION}"
