"""Steps, buckets, instants and series to and from their messages."""

import numpy as np
from google.protobuf.timestamp_pb2 import Timestamp

from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.buckets import Bucket
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import SECOND, Axis, Step
from hyetal.v1 import series_pb2 as pb
from hyetal.wire.framing import field_head

_SHORT = 20_000


def step_message(step: Step) -> pb.Step:
    if step.months:
        return pb.Step(months=step.months)
    message = pb.Step()
    message.duration.FromMicroseconds(step.microseconds)
    return message


def read_step(message: pb.Step) -> Step:
    require(message.WhichOneof("length"), "", "is required")
    return Step(_microseconds(message.duration.seconds, message.duration.nanos), message.months)


def bucket_message(bucket: Bucket) -> pb.Bucket:
    period = step_message(bucket.period) if bucket.period else None
    message = pb.Bucket(period=period, time_zone=bucket.time_zone, never=bucket.never)
    if bucket.time_of_day is not None:
        message.time_of_day.FromMicroseconds(bucket.time_of_day)
    return message


def read_bucket(message: pb.Bucket) -> Bucket:
    with within("period"):
        period = read_step(message.period) if message.HasField("period") else None
    with within("time_of_day"):
        time = _microseconds(message.time_of_day.seconds, message.time_of_day.nanos)
    return Bucket(period, time if message.HasField("time_of_day") else None, message.time_zone, message.never)


def time_message(instant: int) -> Timestamp:
    seconds, microseconds = divmod(instant, SECOND)
    return Timestamp(seconds=seconds, nanos=microseconds * 1000)


def read_time(message: Timestamp) -> int:
    return _microseconds(message.seconds, message.nanos)


def _microseconds(seconds: int, nanos: int) -> int:
    if nanos % 1000 or not 0 <= nanos < 1_000_000_000:
        raise InvalidInput("", "nanos must be whole microseconds, from 0 to under a second")
    return seconds * SECOND + nanos // 1000


def axis_bytes(axis: Axis) -> bytes:
    """A serialised Series without its depths."""
    return pb.Series(
        start_time=time_message(axis.start),
        step=step_message(axis.step),
        utc_offset_minutes=axis.utc_offset_minutes,
        calendar=pb.Calendar.ValueType(axis.calendar),
    ).SerializeToString()


def series_head(axis: bytes, count: int) -> bytes:
    """What stands before the raw depths. Filling the repeated field value by value is thirty times slower."""
    return axis + field_head(pb.Series.DEPTHS_FIELD_NUMBER, 8 * count)


def raw(depths: Floats) -> memoryview:
    return np.ascontiguousarray(depths, "<f8").data


def series_message(series: Series) -> pb.Series:
    return pb.Series.FromString(b"".join((series_head(axis_bytes(series.axis), len(series)), raw(series.depths))))


def read_axis(message: pb.Series) -> Axis:
    require(message.HasField("start_time"), "start_time", "is required")
    with within("start_time"):
        start = read_time(message.start_time)
    with within("step"):
        step = read_step(message.step)
    require(message.calendar in list(Calendar), "calendar", f"{message.calendar} is not a known calendar")
    return Axis(start, step, message.utc_offset_minutes, calendar=Calendar(message.calendar))


def _split_series(message: pb.Series) -> tuple[bytes, Floats]:
    """What stands around the depths in a short message, and the depths, read-only.

    Serialising a short message is quicker than asking it for an array.
    """
    if (count := len(message.depths)) > _SHORT:
        return b"", np.asarray(message.depths, np.float64)
    message.DiscardUnknownFields()
    content = message.SerializeToString()
    tail = pb.Series(calendar=message.calendar).SerializeToString() if message.calendar else b""
    head = len(content) - len(tail) - 8 * count
    return content[:head] + tail, np.frombuffer(content, "<f8", count, head)


def read_series(message: pb.Series) -> Series:
    return Series(read_axis(message), np.asarray(message.depths, np.float64))


class SeriesReader:
    """Reads many series that mostly share their times, without checking the same axis each time."""

    def __init__(self) -> None:
        self._axes: dict[bytes, Axis] = {}

    def __call__(self, message: pb.Series) -> Series:
        head, depths = _split_series(message)
        if not (axis := self._axes.get(head)):
            axis = read_axis(message)
            if head and len(self._axes) < 64:
                self._axes[head] = axis
        return Series(axis, depths)
