"""What a user can say about a file. Every guess of a reader has an option here that overrules it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import tzinfo
from typing import Any, ClassVar

from hyetal.client.data.stamps import as_bucket, parse_step, parse_time_of_day
from hyetal.client.meaning.units import Unit, parse_unit
from hyetal.core.errors import require, within
from hyetal.core.series import zones
from hyetal.core.series.buckets import Bucket
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import Step

EVERY_COLUMN = "all"
REPEATED = ("column", "missing", "time_column", "where")
_CHOICES = {
    "stamp": ("start", "middle", "end"),
    "absent": ("missing", "dry"),
    "decimal": (".", ","),
    "accumulated": ("missing", "keep"),
}
_GRID = ("column", "units", "stamp", "missing", "timezone", "step", "cumulative", "gauge_day", "bucket")
_SERIES = (*_GRID, "calendar", "absent")
_TABLE = (
    *_SERIES,
    *("time_column", "date_format", "first_time", "site_column", "member_column", "where"),
    *("decimal", "accumulated", "tip_size"),
)
# The options that each kind of file can follow. Any other is refused, so that none is ignored.
FOLLOWED = {
    "a text table": (*_TABLE, "header_line", "first_line", "encoding"),
    "a workbook": (*_TABLE, "header_line", "first_line", "sheet"),
    "a JSON table": (*_TABLE, "encoding", "sheet"),
    "a Parquet file": _TABLE,
    "a PI file": (*_SERIES, "encoding"),
    "a NetCDF file": _SERIES,
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class ReadOptions:
    column: tuple[str, ...] = ()
    units: str | None = None
    stamp: str | None = None
    missing: tuple[str, ...] = ()
    date_format: str | None = None
    timezone: str | None = None
    step: str | None = None
    absent: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    accumulated: str | None = None
    calendar: str | None = None
    cumulative: bool | None = None
    header_line: int | None = None
    first_line: int | None = None
    time_column: tuple[str, ...] = ()
    site_column: str | None = None
    member_column: str | None = None
    where: tuple[str, ...] = ()
    tip_size: str | None = None
    gauge_day: str | None = None
    first_time: str | None = None
    bucket: Bucket | None = None
    takes_all_rain: ClassVar[bool] = False  # where several columns could be the rain

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            cause = f"is {', '.join(map(repr, choices[:-1]))} or {choices[-1]!r}"
            require(getattr(self, name) in (None, *choices), flag(name), cause)
        for name, least in (("header_line", 0), ("first_line", 1)):
            line = getattr(self, name)
            valid = line is None or (isinstance(line, int) and line >= least)
            require(valid, flag(name), f"is a whole number from {least}")
        in_order = self.first_line is None or self.first_line > (self.header_line or 0)
        require(in_order, "--first-line", "must come after --header-line")
        for condition in self.where:
            require("=" in condition[1:], "--where", f"{condition!r} is not NAME=VALUE")
        require(self.step or not self.first_time, "--first-time", "needs --step")
        require(not (self.first_time and self.time_column), "--first-time", "and --time-column cannot both be given")
        require(self.step or not self.tip_size, "--tip-size", "needs --step, the step to which the tips are summed")
        if self.bucket is not None:
            require(self.cumulative is not False, "--bucket", "is for running totals, and contradicts --no-cumulative")
            with within("--bucket"):
                object.__setattr__(self, "bucket", as_bucket(self.bucket))
            object.__setattr__(self, "cumulative", True)

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "ReadOptions":
        """From the command line's flags or Python's arguments, where one value may stand for a list of one."""
        given = {name: value for name, value in arguments.items() if value is not None and value != ""}
        if isinstance(given.get("where"), Mapping):
            given["where"] = [f"{name}={value}" for name, value in given["where"].items()]
        for name in given.keys() & REPEATED:
            values = given[name] if isinstance(given[name], list | tuple) else [given[name]]
            given[name] = tuple(map(str, values))
        for name in given.keys() & {"site_column", "member_column", "tip_size", "first_time", "sheet"}:
            given[name] = str(given[name])
        return cls(**given)

    @classmethod
    def taken_for_grid(cls, arguments: dict[str, Any]) -> "ReadOptions":
        """Removes from `arguments` those that a grid can follow."""
        return cls.of({name: arguments.pop(name, None) for name in _GRID})

    @classmethod
    def for_grid(cls, arguments: Mapping[str, Any]) -> "ReadOptions":
        """As `of`, but those that a grid cannot follow are refused."""
        given = {name: value for name, value in arguments.items() if value not in (None, [], ())}
        options = cls.taken_for_grid(given)
        require(not given, ", ".join(map(flag, given)), "is not for grids")
        return options

    @property
    def named_step(self) -> Step | str | None:
        with within("--step"):
            return parse_step(self.step)

    @property
    def named_unit(self) -> Unit | None:
        with within("--units"):
            return parse_unit(self.units) if self.units else None

    @property
    def named_zone(self) -> tzinfo | None:
        return parse_zone(self.timezone) if self.timezone else None

    @property
    def named_calendar(self) -> Calendar:
        """The calendar of a file that cannot name its own."""
        with within("--calendar"):
            return Calendar.parse(self.calendar or "standard")

    @property
    def day_turn(self) -> int | None:
        """--gauge-day, in microseconds after midnight."""
        return parse_time_of_day(self.gauge_day, "--gauge-day")

    def given(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name) not in (None, ())]

    def refuse(self, names: Iterable[str], cause: str) -> None:
        """Refuses the first of these options that was given."""
        for name in names:
            require(name not in self.given(), flag(name), cause)

    def require_followed_by(self, kind: str) -> None:
        """`kind` is a key of FOLLOWED. --no-cumulative is true of any file that cannot hold running totals."""
        others = [name for name in self.given() if name not in FOLLOWED[kind] and getattr(self, name) is not False]
        self.refuse(others, f"does not apply to {kind}; leave it out")


class GuideOptions(ReadOptions):
    takes_all_rain = True


def parse_zone(name: str) -> tzinfo:
    with within("--timezone"):
        return zones.parse_zone(name)
