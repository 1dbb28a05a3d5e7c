"""What storage does to values: fill values, codes, packing and rounding."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hyetal.core.errors import InvalidInput
from hyetal.core.numerics.arrays import Floats

_ROUNDING = 0.05  # mm: models and subtraction leave dry steps this far below zero
_UNWRITTEN = 9e36  # NetCDF's own fill value, which many files hold without declaring it


def missing_codes(codes: Sequence[str]) -> list[float]:
    try:
        return [float(code) for code in codes]
    except ValueError:
        raise InvalidInput("--missing", "must be a number for this file") from None


def without_fill(stored: np.ndarray, codes: Sequence[float] = ()) -> Floats:
    """A copy in 64 bits, with NaN for fill values and `codes`."""
    values = np.array(stored, float, order="C")
    if codes:
        values[np.isin(stored, np.array(codes, np.result_type(stored.dtype, np.float32)))] = np.nan
    values[(np.abs(values) > _UNWRITTEN) & np.isfinite(values)] = np.nan
    return values


def as_written(values: np.ndarray) -> np.ndarray:
    """The shortest decimals of 32-bit values, since 0.1 in 32 bits is 0.100000001 in 64."""
    if values.dtype != np.float32:
        return values
    distinct, places = np.unique(values, return_inverse=True)
    return distinct.astype(str).astype(float)[places].reshape(values.shape)


def packing_step(stored_type: Any, attributes: Mapping[str, Any]) -> float:
    """The resolution of values that are packed into whole numbers, in their own unit, or else 0."""
    is_packed = np.dtype(stored_type).kind in "iu" and "scale_factor" in attributes
    return abs(float(np.ravel(attributes["scale_factor"])[0])) if is_packed else 0.0


def dry_noise(values: Floats, millimetres: Floats | float, step: float) -> None:
    """Sets to 0 what lies just below it, or nearer to it than one `step` of the packing, whose offset can miss 0.

    `millimetres` is the depth that a value of 1 stands for.
    """
    values[(values < 0) & (values * millimetres >= -_ROUNDING)] = 0.0
    if step:
        values[np.abs(values) < 0.9 * step] = 0.0
