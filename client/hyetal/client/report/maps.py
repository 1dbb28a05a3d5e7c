"""The map of a storm."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import Collection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from hyetal.core.numerics.arrays import Floats

if TYPE_CHECKING:
    from hyetal.client.calls.grids.storm import StormMap

TITLE = "The wettest hour"
NOTE = "The step with the most rain over the area, beside the total that it is a part of. Grey is missing."
_MOST_CELLS = 1000  # along a side; a picture shows no more


def draw(storm: "StormMap") -> Figure:
    thinned = tuple(slice(None, None, -(-size // _MOST_CELLS)) for size in storm.latitudes.shape)
    latitudes, longitudes = storm.latitudes[thinned], _joined(storm.longitudes[thinned])
    is_mesh = min(latitudes.shape) > 1 and np.isfinite(latitudes + longitudes).all() and not _jumps(longitudes)
    figure = Figure((10, 4.4), 150, layout="constrained")
    colours = colormaps["YlGnBu"].with_extremes(bad="0.85")
    for number, (title, field) in enumerate(storm.fields, 1):
        axes, depths = figure.add_subplot(1, len(storm.fields), number), field[thinned]
        scale = PowerNorm(0.6, 0, np.nan_to_num(depths).max() or 1)
        style: dict[str, Any] = {"cmap": colours, "norm": scale, "rasterized": True}
        shown: Collection
        if is_mesh:
            shown = axes.pcolormesh(longitudes, latitudes, depths, shading="nearest", **style)
        else:
            area = min(200, 50_000 / depths.size)
            shown = axes.scatter(longitudes, latitudes, area, depths, marker="s", lw=0, plotnonfinite=True, **style)
        figure.colorbar(shown, label="mm", shrink=0.8)
        axes.set(title=title, xlabel="Degrees east", ylabel="Degrees north")
        axes.set_aspect(1 / max(np.cos(np.radians(np.nanmean(latitudes))), 0.2))
    return figure


def _joined(longitudes: Floats) -> Floats:
    """Counted so that neither Greenwich nor the date line cuts the grid."""
    ways = (longitudes, (longitudes + 180) % 360 - 180, longitudes % 360)
    return min(ways, key=lambda each: round(float(np.nanmax(each) - np.nanmin(each)), 3))


def _jumps(longitudes: Floats) -> bool:
    """Whether neighbours in the array are far apart on the map, as they are around a pole."""
    steps = np.concatenate([np.abs(np.diff(longitudes, axis=axis)).ravel() for axis in range(2)])
    return bool(steps.max() > max(10 * np.percentile(steps, 90), 1e-9))
