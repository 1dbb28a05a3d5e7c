"""How large each cell is. Wherever it can, a size follows from the cell's own place and the widths along the axes,
so that it is the same in any part of the grid.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from hyetal.client.data.cf import bounds_name
from hyetal.client.data.grids import coordinates, spacing
from hyetal.client.data.grids.layout import GridLayout
from hyetal.client.data.places import positions
from hyetal.client.data.stored_values import without_fill
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.place import EARTH_RADIUS

_CELLS_AT_ONCE = 2**16
_AGREEMENT = 1.25  # the factor by which distances on the ground may differ from those along the axes

Areas = Callable[[slice], Floats]  # in km², of some rows
Found = tuple[Areas, str] | None  # with what had to be assumed


def of_cells(layout: GridLayout, latitudes: Floats, longitudes: Floats) -> tuple[Floats | None, str]:
    """The root of each area in km (rows, columns), or None if nothing shows it; and what had to be assumed."""
    for way in (_by_bounds, _by_own_axes, _by_degrees, _by_stated_km, _by_neighbours):
        if found := way(layout, latitudes, longitudes):
            areas, assumption = found
            sizes: Floats = np.zeros(latitudes.shape, np.float32)
            rows_at_once = max(1, _CELLS_AT_ONCE // sizes.shape[1])
            for first in range(0, len(sizes), rows_at_once):
                rows = slice(first, first + rows_at_once)
                sizes[rows] = np.sqrt(areas(rows))
            return sizes, assumption
    return None, ""


def _by_bounds(layout: GridLayout, *_: Floats) -> Found:
    """Those of latitude and of longitude: two for each, or the corners of a polygon."""
    names = [bounds_name(each) for each in coordinates.geographic(layout) or ()]
    if not names or not all(name in layout.dataset.variables for name in names):
        return None
    north, east = (coordinates.on_cells(layout, layout.dataset[name]) for name in names)
    if north.ndim != 3 or north.shape != east.shape:
        return None
    return lambda rows: _areas_by_bounds(north[rows], east[rows]), ""


def _by_own_axes(layout: GridLayout, latitudes: Floats, longitudes: Floats) -> Found:
    """For a projected or rotated grid."""
    axes = coordinates.own_axes(layout)
    if axes is None or axes[0].ndim > 1 or axes[1].ndim > 1:
        return None
    y, x = (coordinates.on_cells(layout, each) for each in axes)
    mapping = layout.mapping
    marks = (axes[1].name, *map(axes[1].attrs.get, ("units", "standard_name")), mapping.get("grid_mapping_name"))
    in_degrees = any(word in str(mark).lower() for mark in marks for word in ("deg", "lon"))
    km = None if in_degrees else (coordinates.metres_per_unit(axes[1]) or 1.0) / 1000

    def distances(one: tuple, other: tuple) -> Floats:
        if km is None:
            return np.linalg.norm(positions(y[one], x[one]) - positions(y[other], x[other]), axis=-1)
        return km * np.hypot(y[one] - y[other], x[one] - x[other]) * _ground_per_map(mapping, latitudes[one])

    if not 1 / _AGREEMENT < _ground_over(distances, latitudes, longitudes) < _AGREEMENT:
        return None  # such as axes that only number the cells
    if km is not None and not coordinates.metres_per_unit(axes[1]) and latitudes.size == 1:
        return None
    is_list = bool(axes[0].dims) and axes[0].dims == axes[1].dims
    both = _axis(layout, axes[0], km), _axis(layout, axes[1], km, goes_round=in_degrees)
    widths, assumption = spacing.widths(both, spacing.stated_widths(layout, km), is_list)
    if widths is None:
        return None
    if km is None:
        return lambda rows: _areas_on_sphere(y[rows], widths), assumption
    return lambda rows: widths[0] * widths[1] * _ground_per_map(mapping, latitudes[rows]) ** 2, assumption


def _by_degrees(layout: GridLayout, latitudes: Floats, longitudes: Floats) -> Found:
    """For a grid along parallels and meridians, even if it gives both for every cell."""
    variables = coordinates.geographic(layout)
    if variables is None:
        return None
    north, east = (_without_repeats(each.copy(data=without_fill(each.values))) for each in variables)
    is_list = bool(north.dims) and north.dims == east.dims
    if north.ndim > 1 or east.ndim > 1 or "rotated" in str(layout.rain.attrs.get("GRIB_gridType")):
        return None
    both = _axis(layout, north, None), _axis(layout, east, None, goes_round=True)
    widths, assumption = spacing.widths(both, spacing.stated_widths(layout, None), is_list)
    return None if widths is None else (lambda rows: _areas_on_sphere(latitudes[rows], widths), assumption)


def _by_stated_km(layout: GridLayout, latitudes: Floats, longitudes: Floats) -> Found:
    """For a projected grid that has lost its axes. The projection's own distortion is then not known."""
    height, width = spacing.stated_widths(layout, 1e-3)
    if not height:
        return None
    apart = _ground_over(lambda *_: np.array(min(height, width)), latitudes, longitudes, np.min)
    if apart < 1 / _AGREEMENT:
        return None
    is_sparse = apart > _AGREEMENT * max(height, width) / min(height, width) and len(layout.space) == 2
    return lambda rows: np.full(latitudes[rows].shape, height * width), spacing.A_SELECTION * is_sparse


def _by_neighbours(layout: GridLayout, latitudes: Floats, longitudes: Floats) -> Found:
    """The last resort, because a cell's neighbours in a part need not be those in the whole."""
    if len(layout.space) < 2 or latitudes.size == 1:  # a list of places has no spacing
        return None

    def areas(rows: slice) -> Floats:
        low = max(rows.start - 1, 0)
        around = slice(low, rows.stop + 1)
        centres = positions(latitudes[around], longitudes[around])
        sides = [_spacing(centres, axis) for axis in range(2) if centres.shape[axis] > 1]
        # A single row or column has square cells. At a pole, where a row shrinks to a point, they keep some width.
        found = np.fmax(sides[0] * sides[-1], np.fmax(sides[0], sides[-1]) ** 2 / 100)
        return found[rows.start - low : rows.stop - low]

    gaps = [_ground(one, other, latitudes, longitudes) for one, other in _pairs(latitudes.shape)]
    jumps = any((np.fmax(each[1:], each[:-1]) > _AGREEMENT * np.fmin(each[1:], each[:-1])).any() for each in gaps)
    return areas, spacing.LEAST_SPACING * (jumps or 1 in latitudes.shape)


def _without_repeats(variable: xr.DataArray) -> xr.DataArray:
    """A coordinate without the dimensions along which it does not change."""
    for name in variable.dims:
        if variable.sizes[name] > 1 and variable.ndim > 1:
            lowest = variable.reduce(np.fmin.reduce, [name], keep_attrs=True)
            if lowest.variable.equals(variable.variable.reduce(np.fmax.reduce, [name])):
                variable = lowest
    return variable.squeeze()


def _axis(
    layout: GridLayout, variable: xr.DataArray, km_per_unit: float | None, goes_round: bool = False
) -> spacing.Axis:
    scale, bounds = km_per_unit or 1.0, layout.dataset.variables.get(bounds_name(variable))
    places = scale * np.ravel(variable.values).astype(float)
    return spacing.Axis.of(places, None if bounds is None else scale * bounds.values.astype(float), goes_round)


def _ground_per_map(mapping: dict, latitudes: Floats) -> Floats:
    """Km on the ground for each km on the map. Other projections than these are true within a few per cent."""
    name, north = mapping.get("grid_mapping_name"), np.radians(np.abs(latitudes))
    true_at = np.radians(np.abs(np.ravel(mapping.get("standard_parallel", 90 * (name == "polar_stereographic")))[0]))
    scale = float(mapping.get("scale_factor_at_projection_origin", 1))
    if name == "polar_stereographic":
        return (1 + np.sin(north)) / (1 + np.sin(true_at)) / scale
    if name == "mercator" or "Pseudo-Mercator" in str(mapping.get("crs_wkt")):
        return np.cos(north) / np.cos(true_at) / scale
    return np.ones(latitudes.shape)


def _pairs(shape: tuple[int, ...]) -> list[tuple[tuple, tuple]]:
    """The indices of the cells of the middle row, and of the middle column, each with those of the next cells."""
    row, column, one, other = shape[0] // 2, shape[1] // 2, slice(None, -1), slice(1, None)
    return [((row, one), (row, other)), ((one, column), (other, column))]


def _ground(one: tuple, other: tuple, latitudes: Floats, longitudes: Floats) -> Floats:
    ends = [positions(latitudes[cells], longitudes[cells]) for cells in (one, other)]
    return np.linalg.norm(ends[0] - ends[1], axis=-1)


def _ground_over(
    distances: Callable[[tuple, tuple], Floats], latitudes: Floats, longitudes: Floats, usual: Callable = np.median
) -> float:
    """The usual ratio of the km between cells to their `distances`, or 1 if there are no two cells."""
    with np.errstate(divide="ignore", invalid="ignore"):
        pairs = _pairs(latitudes.shape)
        ratios = np.concatenate([_ground(*pair, latitudes, longitudes) / distances(*pair) for pair in pairs])
    ratios = ratios[ratios > 0]
    return float(usual(ratios)) if ratios.size else 1.0


def _areas_on_sphere(latitudes: Floats, widths: spacing.Pair) -> Floats:
    """Of cells that span `widths` degrees, and end at a pole."""
    south, north = (np.radians(np.clip(latitudes + side * widths[0] / 2, -90, 90)) for side in (-1, 1))
    return EARTH_RADIUS**2 * (np.sin(north) - np.sin(south)) * np.radians(widths[1])


def _spacing(centres: Floats, axis: int) -> Floats:
    """To the nearer neighbour, because a region that is cut from a global grid may jump at Greenwich."""
    gaps = np.linalg.norm(np.diff(centres, axis=axis), axis=-1)
    beyond = np.full_like(gaps.take([0], axis), np.nan)
    return np.fmin(np.concatenate([beyond, gaps], axis), np.concatenate([gaps, beyond], axis))


def _areas_by_bounds(latitudes: Floats, longitudes: Floats) -> Floats:
    if latitudes.shape[-1] == 2:
        heights = np.abs(np.diff(np.sin(np.radians(latitudes))))
        widths = np.abs((np.diff(longitudes) + 180) % 360 - 180)
        return (EARTH_RADIUS**2 * heights * np.radians(widths))[..., 0]
    corners = positions(latitudes, longitudes)
    corners = corners - corners[..., :1, :]
    return np.linalg.norm(np.cross(corners, np.roll(corners, -1, axis=-2)).sum(axis=-2), axis=-1) / 2
