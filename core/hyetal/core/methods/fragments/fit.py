"""Fitting fragments is packing the record."""

from dataclasses import replace

import numpy as np

from hyetal.core.errors import require, within
from hyetal.core.methods.analogues.splitter import Similarity
from hyetal.core.methods.fit_task import FitTask
from hyetal.core.methods.fragments.model import MAX_SITES, MIN_PATTERNS, FragmentsModel
from hyetal.core.methods.packed_record import MAX_STEPS, PackedRecord
from hyetal.core.series.timeaxis import Axis

MAX_PACKED_BYTES = 2_900_000  # under 4 MiB as base64 too
_FEW_PATTERNS = 400


def fit(task: FitTask, options: Similarity) -> FragmentsModel:
    """Packs the task's records, whose step must divide its fine one. Several records make a network model."""
    require(1 <= len(task.records) <= MAX_SITES, "records", f"from 1 to {MAX_SITES} are required")
    first = next(iter(task.records.values()))
    replace(task, records={"": first}).fine_record("fragments")
    require(first.step.divides(task.fine), "to_step", f"the record's step of {first.step} does not divide {task.fine}")
    for number, record in enumerate(task.records.values()):
        field = f"records[{number}].series"
        lined_up = record.step == first.step and (record.axis.start - first.axis.start) % first.step.microseconds == 0
        require(
            lined_up and record.axis.offset == first.axis.offset,
            field,
            "must have the step, grid and offset of the first",
        )
        patterns = np.count_nonzero(record.aggregated(task.coarse).depths > 0)
        cause = f"too short to fit: {patterns} wet intervals of {task.coarse}, and {MIN_PATTERNS} are needed"
        require(patterns >= MIN_PATTERNS, field, cause)
        if patterns < _FEW_PATTERNS:
            task.warnings.append(f"the record has only {patterns} wet intervals of {task.coarse}; patterns will repeat")
    with within("records"):
        return FragmentsModel(_packed(task, first.axis), options, task.local_clock)


def _packed(task: FitTask, axis: Axis) -> tuple[PackedRecord, ...]:
    """The whole period, or as much of its end as a model has room for."""
    leads = [axis.index(record.axis.start) for record in task.records.values()]
    known = []  # the first and the last known step of each record
    for lead, record in zip(leads, task.records.values(), strict=True):
        known.append(lead + np.flatnonzero(~np.isnan(record.depths))[[0, -1]])
    start, last = int(np.min(known)), int(np.max(known)) + 1
    require(last - start <= MAX_STEPS // len(leads), "", f"the limit is {MAX_STEPS} steps over all sites")
    first = start
    while True:
        windows = (
            (record.window(first - lead, last - lead), site)
            for lead, (site, record) in zip(leads, task.records.items(), strict=True)
        )
        packed = task.run(PackedRecord.of, windows)
        if (size := sum(len(each.runs) for each in packed)) <= MAX_PACKED_BYTES:
            break
        first = last - int(0.95 * (last - first) * MAX_PACKED_BYTES / size)
    if first > start:
        task.warnings.append(f"a model has room only for the record from {axis.describe(first)} on")
    return tuple(packed)
