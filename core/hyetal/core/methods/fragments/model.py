"""The fragments stage. It keeps the record itself, so it serves any steps and any start of the day."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from hyetal.core.errors import require
from hyetal.core.methods.analogues.library import gauge_resolution
from hyetal.core.methods.analogues.splitter import Similarity
from hyetal.core.methods.fragments.network import NetworkSplitter
from hyetal.core.methods.fragments.splitter import RecordSplitter
from hyetal.core.methods.packed_record import PackedRecord
from hyetal.core.methods.splitter import Splitter
from hyetal.core.methods.stage import SplitOptions, Stage
from hyetal.core.series.timeaxis import Axis, Step, format_offset

MIN_PATTERNS = 20
MAX_SITES = 200
_ONLY_RECORD_IN_UTC = (
    "the model's record is in UTC and the totals have no time zone, so the daily cycle is shifted by the site's "
    "offset from UTC; give the totals their zone (--timezone)"
)
_ONLY_TOTALS_IN_UTC = (
    "the totals are in UTC and the model's record had no time zone, so the daily cycle is shifted by the site's "
    "offset from UTC; fit again with the record's zone (--timezone)"
)


@dataclass(frozen=True)
class ClockOptions:
    """What a Disaggregate call says of its times."""

    local_clock: bool = False  # they are by the site's own clock, whatever their offset says


@dataclass(frozen=True, eq=False)
class FragmentsModel(Stage):
    """One gauge's record, or a network's on the same times, and what makes an interval like another."""

    method: ClassVar[str] = "fragments"

    records: tuple[PackedRecord, ...]
    similarity: Similarity = field(default_factory=Similarity)
    local_clock: bool | None = None  # whether the records' times had no zone; earlier releases did not say

    def __post_init__(self) -> None:
        require(1 <= len(self.records) <= MAX_SITES, "records", f"from 1 to {MAX_SITES} are required")
        require(len({record.site for record in self.records}) == len(self.records), "records", "two have the same site")
        periods = {(record.times.axis, int(record.unpacked[0].sum())) for record in self.records}
        require(len(periods) == 1, "records", "must all have the same times")

    @property
    def sites(self) -> tuple[str, ...]:
        return tuple(record.site for record in self.records) if len(self.records) > 1 else ()

    def for_sites(self, sites: tuple[str, ...]) -> "FragmentsModel":
        if not self.sites:
            return self
        for site in sites:
            require(site in self.sites, "inputs", f"the site {site!r} is none of the model's: {', '.join(self.sites)}")
        return replace(self, records=tuple(self.records[self.sites.index(site)] for site in sites))

    def next_step(self, coarse: Step, target: Step) -> Step | None:
        own = self.records[0].times.step
        if coarse.months or coarse == own or not own.divides(coarse):
            return None
        if own.divides(target):
            return target
        return own if target.divides(own) else None

    def splitter(self, coarse: Axis, fine: Step, options: SplitOptions) -> Splitter:
        offset, warnings = self._clock(coarse.utc_offset_minutes, options.of(ClockOptions).local_clock)
        steps = coarse.step.microseconds // fine.microseconds
        sites = [each.wet_steps(coarse, fine, offset) for each in self.records]
        wet_intervals = np.unique(sites[0].numbers // steps)
        count = np.count_nonzero(sites[0].known[wet_intervals])
        require(
            count >= MIN_PATTERNS,
            "",
            f"the record has {count} wet intervals of {coarse.step}; {MIN_PATTERNS} are needed",
        )
        resolution = gauge_resolution(sites[0].depths)
        splitter_type = NetworkSplitter if self.sites else RecordSplitter
        splitter = splitter_type(sites, steps, resolution, coarse.step, self.similarity, options.adjusting)
        splitter.warnings += warnings
        return splitter

    def _clock(self, totals_offset: int, totals_are_local: bool) -> tuple[int, tuple[str, ...]]:
        """The offset at which the record's hours match those of the totals, and any doubt about it.

        A zone other than UTC is taken as the site's own clock, like times without a zone. UTC is used anywhere.
        """
        own = self.records[0].times.axis.utc_offset_minutes
        record_in_utc, totals_in_utc = self.local_clock is False and not own, not (totals_are_local or totals_offset)
        if record_in_utc and totals_are_local:
            return own, (_ONLY_RECORD_IN_UTC,)
        if self.local_clock and totals_in_utc:
            return own, (_ONLY_TOTALS_IN_UTC,)
        if self.local_clock is False and not totals_are_local and (record_in_utc or totals_in_utc):
            return totals_offset, ()
        if self.local_clock or totals_are_local or abs(own - totals_offset) <= 60:
            return own, ()
        zones = f"the record is on UTC{format_offset(own)} and the totals on UTC{format_offset(totals_offset)}"
        return own, (f"{zones}; the daily cycle follows the clock time of each",)
