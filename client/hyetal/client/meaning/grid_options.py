"""What a user can say about a grid."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from hyetal.client.meaning.running_totals import buckets
from hyetal.core.errors import require
from hyetal.core.series.buckets import Bucket


@dataclass(frozen=True)
class GridOptions:
    column: tuple[str, ...] = ()
    units: str | None = None
    stamp: str | None = None
    missing: tuple[str, ...] = ()
    timezone: str | None = None
    step: str | None = None
    cumulative: bool | None = None
    gauge_day: str | None = None
    cell_size: float | None = None
    bucket: Bucket | None = None

    def __post_init__(self) -> None:
        require(self.stamp in (None, "start", "middle", "end"), "--stamp", "is 'start', 'middle' or 'end'")
        if self.bucket is not None:
            object.__setattr__(self, "bucket", buckets.parsed(self.bucket, self.cumulative))
            object.__setattr__(self, "cumulative", True)

    @classmethod
    def taken_from(cls, arguments: dict[str, Any]) -> "GridOptions":
        """Removes its own from `arguments`."""
        names = [field.name for field in dataclasses.fields(cls)]
        given = {name: value for name in names if (value := arguments.pop(name, None)) is not None}
        for name in {"column", "missing"} & given.keys():
            several = isinstance(given[name], list | tuple)
            given[name] = tuple(map(str, given[name] if several else [given[name]]))
        return cls(**given)

    @classmethod
    def of_reading(cls, reading: dict[str, Any]) -> "GridOptions":
        """From the options of reading any file. Those that only a table can follow are refused."""
        given = {name: value for name, value in reading.items() if value not in (None, [], ())}
        options = cls.taken_from(given)
        require(not given, ", ".join(f"--{name.replace('_', '-')}" for name in given), "is not for grids")
        return options
