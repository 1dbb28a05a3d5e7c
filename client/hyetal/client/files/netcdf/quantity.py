"""What a CF file's rain is written as: depths, or each step's mean rate."""

from typing import NamedTuple

import numpy as np

from hyetal.client.meaning.units import known_unit
from hyetal.core.errors import InvalidInput
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.timeaxis import DAY, HOUR

_RATES = {"mm/h": ("mm h-1", HOUR), "mm/d": ("mm day-1", DAY)}


class Quantity(NamedTuple):
    units: str = "mm"
    per: int | None = None  # microseconds, for a rate

    @classmethod
    def of(cls, rate: str | None) -> "Quantity":
        if rate is None:
            return cls()
        if (unit := known_unit(str(rate))) is None or unit.name not in _RATES:
            raise InvalidInput("--rate", f"is mm/h or mm/day, not {rate!r}")
        return cls(*_RATES[unit.name])

    def attributes(self, time: str) -> dict[str, str]:
        name, method = (
            ("lwe_precipitation_rate", "mean") if self.per else ("lwe_thickness_of_precipitation_amount", "sum")
        )
        said = {"standard_name": name, "long_name": "precipitation" + " rate" * bool(self.per)}
        return said | {"units": self.units, "cell_methods": f"{time}: {method}"}

    def values(self, depths: Floats, edges: Ints) -> Floats:
        """From depths (..., steps) in mm."""
        return depths * (self.per / np.diff(edges)) if self.per else depths
