"""What storage does to values: fill values, codes, packing and rounding."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hyetal.core.errors import InvalidInput
from hyetal.core.numerics.arrays import Bools, Floats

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


def is_noise(values: Floats, millimetres: Floats | float) -> Bools:
    """Which values lie only just below 0, where 1 stands for so many `millimetres`. A whole -1 is always a code."""
    return (values < 0) & (values >= -np.minimum(_ROUNDING / np.maximum(millimetres, 1e-9), 0.5))


def added(parts: Iterable[np.ndarray], factors: Sequence[float]) -> np.ndarray:
    """The sum of parts of the rain. A value below zero stays as it is, so that it is refused and not hidden."""
    rest = iter(parts)
    total = next(rest)  # whose factor is 1
    for part, factor in zip(rest, factors[1:], strict=True):
        total = np.where(total < 0, total, np.where(part < 0, part, total + factor * part))
    return total


def no_depth(value: float) -> str:
    """The refusal of a value, which is in the file's own unit."""
    with np.errstate(over="ignore"):
        written = str(np.float32(value) if float(np.float32(value)) == value else float(value)).removesuffix(".0")
    return f"{written} is no depth of rain; if it means missing, give --missing={written}"


@dataclass
class Storage:
    """Cleans the unpacked values of one variable of CF, for stations and grids alike."""

    name: str
    stored_type: np.dtype
    attributes: Mapping[str, Any]
    codes: Sequence[float]  # the user's, for missing
    millimetres: float  # that a value of 1 usually stands for
    invalid: int = 0  # how many values lay outside the valid range so far

    @property
    def step(self) -> float:
        """The resolution of values that are packed into whole numbers, in their own unit, or else 0."""
        is_packed = self.stored_type.kind in "iu" and "scale_factor" in self.attributes
        return abs(float(self._numbers("scale_factor")[0])) if is_packed else 0.0

    @property
    def warnings(self) -> list[str]:
        low, high = self._valid_range()
        outside = f"outside the valid range of {self.name!r}, {low:.6g} to {high:.6g}"
        return [f"values {outside}, are taken as missing: {self.invalid:,} of them"] * bool(self.invalid)

    def cleaned(self, unpacked: np.ndarray) -> np.ndarray:
        """A copy with NaN for what is missing, and 0 for what is dry but for rounding or the packing's offset."""
        values = np.array(unpacked, np.result_type(unpacked.dtype, np.float32))
        margin = self.step / 2
        with np.errstate(over="ignore", invalid="ignore"):
            for code in np.array([*self._fill_values(), *self.codes], values.dtype):
                near = margin or 1e-6 * abs(code) * ("scale_factor" in self.attributes)
                values[np.abs(values - code) < near if near else values == code] = np.nan
            values[(np.abs(values) > _UNWRITTEN) & np.isfinite(values)] = np.nan
            if self.step:
                values[np.abs(values) < 0.9 * self.step] = 0.0
            if np.fmin.reduce(values, axis=None, initial=0) < 0:
                values[is_noise(values, self.millimetres)] = 0.0
            low, high = np.array(self._valid_range(), values.dtype)
        if np.isfinite([low, high]).any():
            outside = (values < low - self.step * (values == 0) - margin) | (values > high + margin)
            self.invalid += int(np.count_nonzero(outside))
            values[outside] = np.nan
        return values

    def _fill_values(self) -> Floats:
        declared = [*self._numbers("_FillValue"), *self._numbers("missing_value")]
        if "_FillValue" not in self.attributes and self.stored_type.kind in "iu" and self.stored_type.itemsize > 1:
            limits = np.iinfo(self.stored_type)
            default = limits.min + 1 if limits.min else limits.max  # NetCDF's own, on which packing may put 0 mm
            declared += [default] * bool(abs(self._unpacked(np.array([float(default)]))[0]) > self.step)
        return self._unpacked(np.array([each for each in declared if not np.isnan(each)], float))

    def _valid_range(self) -> Floats:
        """CF has it in packed numbers. Limits in floating point beside whole values are unpacked, as NCEP has them."""
        low, high, both = (self._numbers(f"valid_{name}") for name in ("min", "max", "range"))
        found = np.array(both if both.size == 2 else [[*low, -np.inf][0], [*high, np.inf][0]], float)
        are_fractions = any(each.size and each.dtype.kind == "f" for each in (low, high, both))
        if not (are_fractions and self.stored_type.kind in "iu"):
            found = np.sort(self._unpacked(found))
        return found if found[0] < found[1] else np.array([-np.inf, np.inf])

    def _unpacked(self, numbers: Floats) -> Floats:
        if str(self.attributes.get("_Unsigned")).lower() == "true":
            numbers = numbers + 256.0**self.stored_type.itemsize * (numbers < 0)
        return numbers * float([*self._numbers("scale_factor"), 1][0]) + float([*self._numbers("add_offset"), 0][0])

    def _numbers(self, attribute: str) -> np.ndarray:
        found = np.ravel(self.attributes.get(attribute, []))
        return found if found.dtype.kind in "fiu" else np.empty(0)
