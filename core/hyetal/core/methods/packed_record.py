"""A record packed small enough to travel inside a model."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hyetal.core.errors import InvalidInput, require
from hyetal.core.methods.analogues.library import WetSteps
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.drizzle import drizzle_limit, without_drizzle
from hyetal.core.series.series import Series, are_depths
from hyetal.core.series.timeaxis import DAY, Axis, Step

MAX_RUNS = MAX_WET_STEPS = 8_000_000
MAX_STEPS = 120_000_000
MAX_INTERVALS = 10_000_000
_TRACE = 1e-9  # mm; less is stored as dry, so that no pattern is scaled up from almost nothing


@dataclass(frozen=True, eq=False)
class PackedRecord:
    """A series as runs of equal depths, in single precision."""

    times: Series  # its start, step and offset; no depths
    runs: bytes  # zlib of every run's length (uint32), then every run's depth (float32, mm), little-endian
    site: str = ""

    def __post_init__(self) -> None:
        require(0 < self.times.step.microseconds <= DAY, "times.step", "must be a fixed duration of a day or less")
        lengths, depths = self.unpacked
        require(are_depths(depths), "runs", "holds a negative or infinite depth")
        require(lengths.sum() <= MAX_STEPS, "runs", f"the limit is {MAX_STEPS} steps")
        require(
            0 < lengths[depths > 0].sum() <= MAX_WET_STEPS, "runs", f"must hold from 1 to {MAX_WET_STEPS} wet steps"
        )

    @classmethod
    def of(cls, series: Series, site: str = "") -> "PackedRecord":
        """Packs a series with some rain and a fixed step of a day or less. Drizzle is packed as dry."""
        depths = without_drizzle(series).depths
        depths = np.where(depths < _TRACE, 0, depths).astype("<f4")
        bits = np.where(np.isnan(depths), np.float32(np.nan), depths).view("<u4")
        starts = np.flatnonzero(np.append(True, bits[1:] != bits[:-1]))
        lengths = np.diff(starts, append=bits.size).astype("<u4")
        runs = zlib.compress(lengths.tobytes() + bits[starts].tobytes(), 4)
        return cls(Series(series.axis, np.empty(0)), runs, site)

    @cached_property
    def unpacked(self) -> tuple[Ints, Floats]:
        """The length in steps (runs,) and the depth in mm (runs,) of each run of equal values."""
        inflater = zlib.decompressobj()
        try:
            content = inflater.decompress(self.runs, 8 * MAX_RUNS)
        except zlib.error:
            content = b""
        if not (inflater.eof and content and len(content) % 8 == 0):
            raise InvalidInput("runs", f"is damaged, or holds more than {MAX_RUNS} runs")
        count = len(content) // 8
        with np.errstate(invalid="ignore"):
            depths = np.frombuffer(content, "<f4", count, 4 * count).astype(float)
        depths[(depths > 0) & (depths < _TRACE / 2)] = 0.0
        return np.frombuffer(content, "<u4", count).astype(np.int64), depths

    def series(self) -> Series:
        """The record with every step written out."""
        lengths, depths = self.unpacked
        return Series(self.times.axis, np.repeat(depths, lengths))

    def wet_steps(self, coarse: Axis, fine: Step, utc_offset_minutes: int) -> WetSteps:
        """The record in steps of `fine`, cut into intervals that fall in the day as those of `coarse` do.

        The record's time of day is read at `utc_offset_minutes`.
        """
        lengths, depths = self.unpacked
        axis = replace(self.times.axis, utc_offset_minutes=utc_offset_minutes)
        step = self.times.step.microseconds
        per_coarse = coarse.step.microseconds // step
        per_fine = fine.microseconds // step
        lead = round((axis.local_start - coarse.local_start) % coarse.step.microseconds / step) % per_coarse
        ends = lead + np.cumsum(lengths)
        starts = ends - lengths
        count = -(-int(ends[-1]) // per_coarse)
        require(count <= MAX_INTERVALS, "", f"the record holds more than {MAX_INTERVALS} intervals of {coarse.step}")

        gaps = np.isnan(depths) & (lengths > 0)
        # What the first and the last interval hold beyond the record is a gap too.
        gap_starts = np.append(starts[gaps], [0, ends[-1]])
        gap_ends = np.append(ends[gaps], [lead, count * per_coarse])
        gap_starts, gap_ends = gap_starts[gap_starts < gap_ends], gap_ends[gap_starts < gap_ends]
        opened = np.bincount(gap_starts // per_coarse, minlength=count + 1)
        closed = np.bincount((gap_ends - 1) // per_coarse + 1, minlength=count + 1)
        known = np.cumsum(opened - closed)[:count] == 0

        # A record that release 1.0.0 packed still has its drizzle.
        wet = (depths > 0) & (depths >= drizzle_limit(depths, self.times.step, lengths.astype(float)))
        before = np.cumsum(lengths[wet]) - lengths[wet]
        positions = np.repeat(starts[wet] - before, lengths[wet]) + np.arange(lengths[wet].sum())
        numbers = positions // per_fine
        firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
        sums = np.add.reduceat(np.repeat(depths[wet], lengths[wet]), firsts)
        local_starts = axis.local_start - lead * step + coarse.step.microseconds * np.arange(count)
        return WetSteps(numbers[firsts], sums, known, local_starts, axis.calendar)
