"""The fragments stage. It keeps the record itself, so it serves any steps and any start of the day."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from hyetal.core.analogues.library import build, gauge_resolution
from hyetal.core.analogues.splitter import AnalogueSplitter, Similarity
from hyetal.core.errors import require
from hyetal.core.packed_record import PackedRecord
from hyetal.core.stage import DisaggregateOptions, Splitter, Stage
from hyetal.core.timeaxis import Axis, Step, format_offset

MIN_PATTERNS = 20


@dataclass(frozen=True, eq=False)
class FragmentsModel(Stage):
    method: ClassVar[str] = "fragments"

    records: tuple[PackedRecord, ...]
    similarity: Similarity = field(default_factory=Similarity)

    def __post_init__(self) -> None:
        require(len(self.records) == 1, "records", "exactly one is required")

    def next_step(self, coarse: Step, target: Step) -> Step | None:
        own = self.records[0].times.step
        if coarse.months or coarse == own or not own.divides(coarse):
            return None
        return target if own.divides(target) else own if target.divides(own) else None

    def splitter(self, coarse: Axis, fine: Step, options: DisaggregateOptions) -> Splitter:
        record, steps = self.records[0], coarse.step.microseconds // fine.microseconds
        wet_steps = record.wet_steps(coarse, fine)
        library = build([wet_steps], steps, gauge_resolution(wet_steps.depths))
        count = library.totals.size
        require(
            count >= MIN_PATTERNS,
            "",
            f"the record has {count} wet intervals of {coarse.step}; {MIN_PATTERNS} are needed",
        )
        even = np.ones((1, steps))
        weights = (even * library.totals.sum() / (steps * np.count_nonzero(wet_steps.known)), even)
        splitter = AnalogueSplitter(library, coarse.step, self.similarity, options.adjusting, weights)
        offsets = record.times.axis.utc_offset_minutes, coarse.utc_offset_minutes
        if abs(offsets[0] - offsets[1]) > 60:
            splitter.warnings = (
                f"the record is on UTC{format_offset(offsets[0])} and the totals on UTC{format_offset(offsets[1])}; "
                "the daily cycle follows the clock time of each",
            )
        return splitter
