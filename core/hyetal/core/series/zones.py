"""Time zones, and what their clocks show at times that are counted on one fixed offset from UTC."""

import re
import zoneinfo
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.timeaxis import DAY, MINUTE

WallClock = Callable[[Ints], Ints]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAYS_OF_DATETIME = (-719_000, 2_932_000)


def parse_zone(name: str) -> tzinfo:
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?", name, re.IGNORECASE):
        require(int(match[2]) < 24, "", f"{name!r} is more than a day from UTC")
        return timezone(int(match[1] + "1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    try:
        return UTC if name.upper() in ("UTC", "GMT", "Z") else zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InvalidInput("", f"{name!r:.60} is not a zone such as +10:00 or Europe/Berlin") from None


def wall_clock(zone: tzinfo, offset: int) -> WallClock:
    """The clock of `zone`, for times that are `offset` microseconds ahead of UTC."""

    def offsets_at(instants: Ints, grain: int) -> Ints:
        grains, numbers = np.unique(instants // grain, return_inverse=True)
        times = (_EPOCH + timedelta(microseconds=each * grain) for each in grains.tolist())
        found = [(each.astimezone(zone).utcoffset() or timedelta()) // timedelta(microseconds=1) for each in times]
        return np.array(found, np.int64)[numbers]

    def shown(times: Ints) -> Ints:
        instants = np.clip(times - offset, _DAYS_OF_DATETIME[0] * DAY, _DAYS_OF_DATETIME[1] * DAY)
        offsets = offsets_at(instants, DAY)
        changing = offsets != offsets_at(instants + DAY, DAY)
        offsets[changing] = offsets_at(instants[changing], MINUTE)
        return times - offset + offsets

    return shown
