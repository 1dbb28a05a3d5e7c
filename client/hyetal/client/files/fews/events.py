"""The values of PI series and the intervals that they cover, from events or from the binary file beside the XML."""

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hyetal.client.data.stored_values import as_written, missing_codes, without_fill
from hyetal.client.files.fews.documents import PiSeries, header_step, instant, instants, written_times
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.timeaxis import DAY, MINUTE, Axis

_UNUSABLE_FLAGS = ("6", "7", "8", "9")  # unreliable, and missing
_BINARY = np.dtype("<f4")
UNSTATED = np.iinfo(np.int64).min


class Events(NamedTuple):
    """Times are instants."""

    stamps: Ints
    values: Floats
    starts: Ints  # of the events' own ranges, or UNSTATED. An event with a range has its end as its stamp
    flagged: int = 0  # values that a flag made missing


def read_events(series: PiSeries, zone: tzinfo, missing: Sequence[str]) -> Events:
    events, step = series.events, header_step(series.header.get("timeStep"))
    texts = [str(event.get("value") if event.get("value") not in (None, "") else "nan") for event in events]
    try:
        values = without_fill(np.array(texts, float), _codes(series, missing))
    except InvalidInput:
        raise
    except ValueError as error:
        raise InvalidInput("", f"a value is not a number: {error}") from None
    flagged = np.array([str(event.get("flag")) in _UNUSABLE_FLAGS for event in events], bool) & ~np.isnan(values)
    values[flagged] = np.nan

    clock, starts = written_times(events), np.full(len(events), UNSTATED)
    ranged = [number for number, event in enumerate(events) if "startDate" in event or "startTime" in event]
    # A range may leave out what it shares with the event's own time.
    ranges = [events[number] for number in ranged]
    ranges = [{"startDate": each["date"], "endDate": each["date"], "endTime": each["time"]} | each for each in ranges]
    clock[ranged] = written_times(ranges, "endDate", "endTime")
    stamps = instants(clock, zone, step)
    starts[ranged] = instants(written_times(ranges, "startDate", "startTime"), zone, step)
    require((starts <= stamps).all(), "", "an event ends before it starts")
    starts[starts == stamps] = UNSTATED
    return Events(stamps, values, starts, int(flagged.sum()))


def _codes(series: PiSeries, missing: Sequence[str]) -> list[float]:
    try:
        own = float(series.get("missVal") or "nan")
    except ValueError:
        raise InvalidInput("missVal", f"{series.get('missVal')[:40]!r} is not a number") from None
    return [own, *missing_codes(missing)]


def read_binary(every: list[PiSeries], path: Path, zone: tzinfo, missing: Sequence[str]) -> list[Events]:
    """`path` is the XML's. Its .bin holds 32-bit values, series after series, each from startDate to endDate."""
    beside = [each for each in map(path.with_suffix, (".bin", ".BIN")) if each.is_file()]
    require(beside, "", f"there are no events, nor a file {path.stem}.bin beside it with their values")
    periods = []
    for number, series in enumerate(every):
        with within(f"series {number + 1}"):
            periods.append(_period(series, zone))
    counts = [count for _, count in periods]
    size, needed = beside[0].stat().st_size, _BINARY.itemsize * sum(counts)
    require(size == needed, "", f"{beside[0].name} has {size:,} bytes, and the headers call for {needed:,}")
    stored = np.split(np.fromfile(beside[0], _BINARY), np.cumsum(counts)[:-1])
    events = []
    for series, (axis, count), own in zip(every, periods, stored, strict=True):
        values = as_written(without_fill(own, _codes(series, missing)).astype(np.float32))
        events.append(Events(axis.edges(0, count - 1), values, np.full(count, UNSTATED)))
    return events


def _period(series: PiSeries, zone: tzinfo) -> tuple[Axis, int]:
    step = header_step(series.header.get("timeStep"))
    if step is None:
        raise InvalidInput("", "is not equidistant, so binary values have no times; export it with events")
    dates = [series.header.get(name) for name in ("startDate", "endDate")]
    first, last = (instant(each, zone) for each in dates)
    offset = int(written_times(dates[:1])[0] - first) // MINUTE
    axis = Axis(first, step, offset)
    cause = f"its endDate is not a whole number of {step} steps after its startDate"
    cause += "; export the file with a fixed timeZone" * (step.nominal >= DAY)
    require(last >= first and axis.edge(axis.index(last)) == last, "", cause)
    return axis, axis.index(last) + 1
