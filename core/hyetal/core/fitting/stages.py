"""The work behind Fit: it finds the stages that lead from one step to another, and fits each."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hyetal.core.engine.fitted_record import FittedRecord
from hyetal.core.engine.model import Model, Selection
from hyetal.core.engine.route import check_steps, usual_coarse_step
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.fitting import selection
from hyetal.core.methods.cascade.fit import CascadeOptions
from hyetal.core.methods.cascade.model import CascadeVariant
from hyetal.core.methods.fit_task import FitTask
from hyetal.core.methods.registry import METHODS
from hyetal.core.methods.stage import Stage
from hyetal.core.numerics.runner import Runner, run_here
from hyetal.core.series.calendars import require_same_calendar
from hyetal.core.series.design_table import DesignTable
from hyetal.core.series.place import NOWHERE, Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, ONE_DAY, ONE_HOUR, ONE_MONTH, Step
from hyetal.core.version import FORMAT_VERSION, VERSION


class _Leg(NamedTuple):
    coarse: Step
    fine: Step
    method: str  # that serves these steps unless another is named


def fit_stages(
    records: dict[str, Series],
    method: str = "auto",
    options: object = None,
    coarse: Step | None = None,
    fine: Step | None = None,
    seed: int = 0,
    run: Runner = run_here,
    max_seconds: float = math.inf,
    places: dict[str, Place] | None = None,
    local_clock: bool = False,
    design_table: DesignTable | None = None,
) -> Model:
    """A model that splits totals of step `coarse` to `fine`, fitted to `records` by site.

    `method` and its `options` are those of the registry. Where the way needs several stages, they name one, and the
    usual methods serve the rest. A step that is not given follows from the method and the record. `max_seconds`
    limits the work, in seconds of one core. The last three are those of `FitTask`.
    """
    for number, record in enumerate(records.values()):
        with within(f"records[{number}].series"):
            record.check()
            first = next(iter(records.values()))
            require_same_calendar("calendar", record.axis.calendar, first.axis.calendar, "the first record")
    coarse, fine = _steps(next(iter(records.values())).step if records else ONE_DAY, method, coarse, fine)
    task = FitTask(
        records,
        coarse,
        fine,
        seed,
        run,
        max_seconds=max_seconds,
        places=places or {},
        local_clock=local_clock,
        design_table=design_table,
    )
    legs = _legs(coarse, fine)
    own = [leg for leg in legs if method == "auto" or METHODS[method].calendar_steps == _usual_steps(leg.method)]
    require(own, "method", f"{method} has no part in the way from {coarse} to {fine}")
    require(not design_table or fine.nominal < DAY, "design_table", f"is for steps under a day, not {fine}")
    stages: list[Stage] = []
    selections: list[Selection] = []
    for leg in legs:
        part = replace(task, coarse=leg.coarse, fine=leg.fine)
        name, given = (method, options) if method != "auto" and leg in own else (leg.method, None)
        if leg.coarse.months:
            stages.append(_fit_stage(part, name, given))
        else:
            stages += _fixed_step_stages(part, name, given, selections)
    warnings = tuple(dict.fromkeys(task.warnings))
    fitted_record = FittedRecord.of(records.values()) if records else None
    return Model(FORMAT_VERSION, tuple(stages), warnings, VERSION, tuple(selections), fitted_record)


def _usual_steps(method: str) -> tuple[Step, Step] | None:
    return METHODS[method].calendar_steps if method in METHODS else None


def _steps(record: Step, method: str, coarse: Step | None, fine: Step | None) -> tuple[Step, Step]:
    """Fills in the steps that were not given."""
    if usual := _usual_steps(method):
        coarse, fine = coarse or usual[0], fine or usual[1]
    coarse = coarse or usual_coarse_step(fine or (record if record.months else ONE_HOUR))
    if fine is None:
        fine = record if record.nominal < coarse.nominal else ONE_DAY if coarse.months else ONE_HOUR
    check_steps(coarse, fine)
    return coarse, fine


def _legs(coarse: Step, fine: Step) -> list[_Leg]:
    if not coarse.months:
        return [_Leg(coarse, fine, "auto")]
    if fine.nominal > DAY:
        return [_Leg(coarse, fine, "lane")]
    legs = [_Leg(coarse, ONE_MONTH, "lane"), _Leg(ONE_MONTH, ONE_DAY, "spg"), _Leg(ONE_DAY, fine, "auto")]
    return [leg for leg in legs if leg.coarse != leg.fine]


def _fit_stage(task: FitTask, method: str, options: object = None) -> Stage:
    return METHODS[method].fit(task, options or METHODS[method].options())


def _network_stages(task: FitTask, method: str, options: object) -> list[Stage]:
    """The learned method where every gauge has its place, and else fragments, which need none."""
    site, record = next(iter(task.records.items()))
    placed = all(task.places.get(each, NOWHERE).coordinates for each in task.records)
    if method == "learned" or (method == "auto" and placed):
        return [_fit_stage(task, "learned", options), *_spare(replace(task, records={site: record}))]
    if record.step.divides(task.fine):
        return [_fit_stage(task, "fragments", options)]
    task.warnings.append(f"below {record.step}, every site uses a model of {site!r}")
    below = _fit_stage(replace(task, records={site: record}), "bartlett-lewis")
    return [_fit_stage(replace(task, fine=record.step), "fragments", options), below]


def _fixed_step_stages(task: FitTask, method: str, options: object, selections: list[Selection]) -> list[Stage]:
    """The stage of the method, or of `auto`'s choice, and those that it needs beside it."""
    if task.design_table:
        require(method in ("auto", "learned"), "design_table", f"is for the learned method, not {method}")
        method = "learned"
    if len(task.records) > 1 and method in ("auto", "fragments", "learned"):
        return _network_stages(task, method, options)
    automatic = method == "auto"
    if automatic:
        method, options = _chosen(task, selections)
    step = task.record.step if task.records else task.fine
    generalised = isinstance(options, CascadeOptions) and options.variant == CascadeVariant.GENERALISED
    if method in ("fragments", "cascade") and not generalised and task.fine.divides(step) and task.fine != step:
        # Observed patterns go as far as the record shows them. Bartlett-Lewis goes on from there.
        return [_fit_stage(replace(task, fine=step), method, options), _fit_stage(task, "bartlett-lewis")]
    needs_spare = method == "learned" or (automatic and method != "bartlett-lewis")
    return [_fit_stage(task, method, options), *(_spare(task) if needs_spare else [])]


def _chosen(task: FitTask, selections: list[Selection]) -> tuple[str, object]:
    """The learned method, unless the record allows a contest and another method clearly wins it."""
    step = task.record.step
    seen = replace(task, fine=step) if task.fine.divides(step) else task
    if not (step.nominal < task.coarse.nominal and step.divides(task.coarse) and step.divides(seen.fine)):
        return "learned" if task.coarse.nominal <= DAY + HOUR else "bartlett-lewis", None
    entry, report = selection.choose(seen)
    selections.append(report)
    return entry.method, entry.options


def _spare(task: FitTask) -> list[Stage]:
    """Bartlett-Lewis, where the record allows. It lets the model simulate, and serve steps not yet asked for."""
    quiet = replace(task, warnings=[], fine=Step(max(task.fine.microseconds, MINUTE)))
    with suppress(InvalidInput):
        return [_fit_stage(quiet, "bartlett-lewis")]
    return []
