"""The latitude and longitude of each cell: as the grid gives them, or else from its grid mapping."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from hyetal.client.data.grids.layout import GridLayout
from hyetal.client.data.stored_values import without_fill
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats


class _Signs(NamedTuple):
    """What shows a coordinate to be of one kind."""

    standard_names: tuple[str, ...]
    units: str
    names: str


_LATITUDE = _Signs(("latitude",), r"degrees?[_ ]?n(orth)?", r"(nav_|x)?lat(itude)?s?(_\d)?")
_LONGITUDE = _Signs(("longitude",), r"degrees?[_ ]?e(ast)?", r"(nav_|x)?lon(g|gitude)?s?(_\d)?")
_X = _Signs(("projection_x_coordinate", "grid_longitude"), "(?!)", r"xc?|rlon|lon(gitude)?|e(asting)?")
_Y = _Signs(("projection_y_coordinate", "grid_latitude"), "(?!)", r"yc?|rlat|lat(itude)?|n(orthing)?")


def geographic(layout: GridLayout) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The variables of true latitude and longitude."""
    latitude, longitude = _find(layout, _LATITUDE), _find(layout, _LONGITUDE)
    if latitude is None or longitude is None:
        return None
    swapped = re.fullmatch(_LONGITUDE.names, str(latitude.name).lower()) or latitude.name == longitude.name
    require(not swapped, str(latitude.name), "is marked as a latitude; are latitude and longitude swapped?")
    rotated = "rotated" in str(layout.mapping.get("grid_mapping_name"))
    if rotated and latitude.dims != longitude.dims:  # the rotated axes under the true ones' names
        return None
    return latitude, longitude


def own_axes(layout: GridLayout) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The variables of y and x, as on a projected or rotated grid."""
    true = tuple(each.name for each in geographic(layout) or ())
    y, x = _find(layout, _Y, "Y", true), _find(layout, _X, "X", true)
    return None if y is None or x is None else (y, x)


def metres_per_unit(axis: xr.DataArray) -> float | None:
    units = str(axis.attrs.get("units", "")).lower()
    return 1000.0 if re.fullmatch("km|kilomet.*", units) else 1.0 if re.fullmatch("m|met(er|re)s?", units) else None


def degrees(layout: GridLayout) -> tuple[Floats, Floats] | None:
    """Latitudes and longitudes (rows, columns), or None if the grid does not say where it is."""
    if found := geographic(layout):
        latitudes, longitudes = (each.copy(data=without_fill(each.values)) for each in found)
        return on_cells(layout, latitudes), on_cells(layout, longitudes)
    axes = own_axes(layout)
    return _unprojected(layout, *axes) if axes and layout.mapping_name else None


def on_cells(layout: GridLayout, variable: xr.DataArray) -> Floats:
    """A view of a coordinate as (rows, columns), followed by any dimension of its own."""
    sizes = {name: layout.rain.sizes[name] for name in layout.space}
    own = {name: size for name, size in variable.sizes.items() if name not in sizes}
    values = variable.variable.astype(float).set_dims(sizes | own).values
    return values[(np.newaxis,) * (2 - len(sizes))]


def _find(layout: GridLayout, signs: _Signs, axis: str | None = None, apart_from: tuple = ()) -> xr.DataArray | None:
    """The variable with the surest sign. Of two with the same, it is the one with more dimensions."""
    ranked = []
    for name, variable in layout.dataset.variables.items():
        if name in apart_from or not set(variable.dims) <= set(layout.space) or variable.dtype.kind not in "fiu":
            continue
        standard_name = str(variable.attrs.get("standard_name", ""))
        if axis is None and (standard_name.startswith(("grid_", "projection_")) or name in ("rlat", "rlon")):
            continue
        shown = (
            standard_name in signs.standard_names,
            bool(re.fullmatch(signs.units, str(variable.attrs.get("units", "")).lower())),
            axis is not None and variable.attrs.get("axis") == axis,
            bool(re.fullmatch(signs.names, str(name).lower())),
        )
        if any(shown):
            ranked.append((variable.ndim, shown, str(name)))
    return layout.dataset[max(ranked)[-1]] if ranked else None


def _unprojected(layout: GridLayout, y: xr.DataArray, x: xr.DataArray) -> tuple[Floats, Floats]:
    name, mapping, metres = layout.mapping_name, layout.mapping, metres_per_unit(x)
    try:
        import pyproj
    except ImportError:
        cause = "a grid without latitudes and longitudes needs pyproj: install Hyetal with the extra [projections]"
        raise InvalidInput(name, cause) from None
    for origin in {"false_easting", "false_northing"} & mapping.keys():  # CF has them in the unit of the axes
        mapping[origin] = mapping[origin] * (metres or 1)
    try:
        system = pyproj.CRS.from_cf(mapping)
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, ValueError) as error:
        raise InvalidInput(name, f"the grid mapping cannot be understood: {error}") from None
    scale = metres / system.axis_info[0].unit_conversion_factor if metres and system.is_projected else 1.0
    longitudes, latitudes = transformer.transform(on_cells(layout, x) * scale, on_cells(layout, y) * scale)
    return latitudes, longitudes
