"""How far a cell reaches along an axis: by what the file states, and by how far apart the cells lie."""

import re
from typing import NamedTuple

import numpy as np

from hyetal.client.data.grids.layout import GridLayout
from hyetal.core.numerics.arrays import Floats

# Attributes that state the spacing along y and x: those of cfgrib, ACDD and WRF.
_IN_DEGREES = (
    ("GRIB_jDirectionIncrementInDegrees", "GRIB_iDirectionIncrementInDegrees"),
    ("geospatial_lat_resolution", "geospatial_lon_resolution"),
)
_IN_METRES = (("GRIB_DyInMetres", "GRIB_DxInMetres"), ("DY", "DX"))
_NUMBER = re.compile(r"\s*(\d*\.?\d+(?:e-?\d+)?)f?\s*(deg\w*|°)?\s*", re.IGNORECASE)
_SLACK = 0.02  # of a cell; a Gaussian grid's rows are uneven by 1%
_PRECISION = 2e-4  # of a width
_DENOMINATORS = np.arange(1, 20_001)

A_SELECTION = "the cells lie further apart than the file says they are wide, so they are taken as a selection"
LEAST_SPACING = "the cells form one row or column, or have gaps between them, so their size is taken from their spacing"
_OBLONG = "the cells lie several times as far apart one way as the other, and are taken to be oblong, not a selection"

Pair = tuple[float, float]  # along y and x; 0 where it is unknown


class Axis(NamedTuple):
    """The places of the cells along one direction, in degrees or km."""

    gaps: Floats  # between the distinct places
    noise: float  # of a gap, if the places were once stored in single precision
    bounded: float  # the width that bounds give every cell, or 0

    @classmethod
    def of(cls, places: Floats, bounds: Floats | None, goes_round: bool) -> "Axis":
        places = places[np.isfinite(places)]
        noise = float(np.spacing(np.float32(np.abs(places).max(initial=0))))
        distinct = np.unique(places % 360 if goes_round else places)
        gaps = np.diff(distinct)
        if goes_round and gaps.size:  # the widest gap is the outside, wherever the count of degrees begins
            gaps = np.sort(np.append(gaps, 360 - np.ptp(distinct)))[:-1]
        bounded = 0.0
        if bounds is not None and bounds.shape[-1:] == (2,):
            widths = np.abs(np.diff(bounds))
            if widths.min() > (1 - _SLACK) * widths.max():
                bounded = _simplest(float(np.median(widths)), noise)
        return cls(gaps[gaps > 2 * noise], noise, bounded)

    def fits(self, width: float) -> bool:
        """Whether all cells lie a whole number of `width` apart."""
        cells = self.gaps / width
        whole = np.maximum(np.round(cells), 1)
        return bool((np.abs(cells - whole) <= _SLACK + self.noise / width * whole).all())

    @property
    def least(self) -> float:
        """The least gap, or 0 if the others are no multiples of it."""
        if not self.gaps.size:
            return 0.0
        width = _simplest(float(np.median(self._neighbours)), self.noise)
        return width if self.fits(width) else 0.0

    @property
    def is_even(self) -> bool:
        """Whether most cells have their neighbour."""
        return bool(self.least) and 2 * self._neighbours.size > self.gaps.size

    @property
    def _neighbours(self) -> Floats:
        return self.gaps[self.gaps < 1.25 * self.gaps.min()]


def _simplest(width: float, noise: float) -> float:
    """The simplest fraction that `width` may stand for, so that every part of a grid finds the same number."""
    fractions = np.round(width * _DENOMINATORS) / _DENOMINATORS
    near = (np.abs(fractions - width) <= max(noise, _PRECISION * width)) & (fractions > 0)
    return float(fractions[np.argmax(near)]) if near.any() else width


def stated_widths(layout: GridLayout, km_per_unit: float | None) -> Pair:
    """The widths that attributes state: in degrees, or in km if the axes have a unit of length."""
    attributes = layout.dataset.attrs | layout.rain.attrs
    names, scale = (_IN_DEGREES, 1.0) if km_per_unit is None else (_IN_METRES, 1e-3)
    found = [([attributes.get(name) for name in pair], scale) for pair in names]
    terms = str(layout.mapping.get("GeoTransform", "")).split()  # GDAL's, in the axes' unit
    found.append(([term.lstrip("-") for term in terms[5:6] + terms[1:2]], km_per_unit or 1.0))
    for texts, scale in found:
        matches = [_NUMBER.fullmatch(str(text)) for text in texts]
        numbers = [scale * float(match[1]) for match in matches if match]
        if len(numbers) == 2 and min(numbers) > 0 and max(numbers) < 1000:
            return _simplest(numbers[0], 0), _simplest(numbers[1], 0)
    return 0.0, 0.0


def widths(axes: tuple[Axis, Axis], said: Pair, is_list: bool) -> tuple[Pair | None, str]:
    """A cell's widths along y and x, if the axes are regular enough to show them, and what had to be assumed.

    The gaps in a list of places show nothing, because it may be one of gauges.
    """
    if not all(width and axis.fits(width) for axis, width in zip(axes, said, strict=True)):
        said = (0.0, 0.0)  # a grid that is remapped keeps its old attributes
    found = [axis.bounded or width for axis, width in zip(axes, said, strict=True)]
    if all(found):
        apart = any(not a.bounded and a.is_even and a.least > 1.5 * w for a, w in zip(axes, found, strict=True))
        return (found[0], found[1]), A_SELECTION * (apart and not is_list)
    if is_list:
        return None, ""
    found = [width or axis.least * axis.is_even for axis, width in zip(axes, found, strict=True)]
    if all(found):
        ratio = max(found) / min(found)
        oblong = ratio > 1.5 and abs(ratio - round(ratio)) < _SLACK and not any(axis.bounded for axis in axes)
        return (found[0], found[1]), _OBLONG * oblong
    shown = sorted(filter(None, (width or axis.least for axis, width in zip(axes, found, strict=True))))
    y, x = (
        width or next((each for each in shown if axis.fits(each)), 0.0) for axis, width in zip(axes, found, strict=True)
    )
    if not (y and x):
        return None, ""
    return (y, x), LEAST_SPACING
