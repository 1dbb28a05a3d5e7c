"""Fitting fragments is packing the record."""

import numpy as np

from hyetal.core.analogues.splitter import Similarity
from hyetal.core.errors import require, within
from hyetal.core.fragments.model import MIN_PATTERNS, FragmentsModel
from hyetal.core.packed_record import PackedRecord
from hyetal.core.series import Series
from hyetal.core.stage import FitTask

MAX_PACKED_BYTES = 2_900_000  # under 4 MiB as base64 too
_FEW_PATTERNS = 400


def fit(task: FitTask, options: Similarity) -> FragmentsModel:
    record = task.fine_record("fragments")
    require(
        record.step.divides(task.fine), "to_step", f"the record's step of {record.step} does not divide {task.fine}"
    )
    patterns = np.count_nonzero(record.aggregated(task.coarse).depths > 0)
    cause = f"too short to fit: {patterns} wet intervals of {task.coarse}, and {MIN_PATTERNS} are needed"
    require(patterns >= MIN_PATTERNS, "records[0].series", cause)
    if patterns < _FEW_PATTERNS:
        task.warnings.append(f"the record has only {patterns} wet intervals of {task.coarse}; patterns will repeat")
    with within("records[0].series"):
        return FragmentsModel((_packed(record, task),), options)


def _packed(record: Series, task: FitTask) -> PackedRecord:
    """The whole record, or as much of its end as a model has room for."""
    known = np.flatnonzero(~np.isnan(record.depths))
    first, last = int(known[0]), int(known[-1]) + 1
    while len((packed := task.run(PackedRecord.of, [(record.window(first, last),)])[0]).runs) > MAX_PACKED_BYTES:
        first = last - int(0.95 * (last - first) * MAX_PACKED_BYTES / len(packed.runs))
    if first > known[0]:
        task.warnings.append(f"a model has room only for the record from {record.axis.describe(first)} on")
    return packed
