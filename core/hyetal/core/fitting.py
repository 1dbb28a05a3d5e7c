"""The work behind Fit: it finds the stages that lead from one step to another, and fits each."""

import math
from dataclasses import replace

from hyetal.core import selection
from hyetal.core.cascade.fit import CascadeOptions
from hyetal.core.cascade.model import CascadeVariant
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.model import Model, Selection, check_steps, usual_coarse_step
from hyetal.core.registry import METHODS
from hyetal.core.series import Series
from hyetal.core.stage import FitTask, Runner, Stage, run_here
from hyetal.core.timeaxis import DAY, MINUTE, ONE_DAY, ONE_HOUR, ONE_MONTH, Step
from hyetal.core.version import FORMAT_VERSION, VERSION


def fit(
    records: dict[str, Series],
    method: str = "auto",
    options: object = None,
    coarse: Step | None = None,
    fine: Step | None = None,
    seed: int = 0,
    run: Runner = run_here,
    max_seconds: float = math.inf,
) -> Model:
    for number, record in enumerate(records.values()):
        with within(f"records[{number}].series"):
            record.check()
    coarse, fine = _steps(next(iter(records.values())).step if records else ONE_DAY, method, coarse, fine)
    task = FitTask(records, coarse, fine, seed, run, max_seconds=max_seconds)
    legs = _legs(coarse, fine)
    own = [leg for leg in legs if method == "auto" or METHODS[method].calendar_steps == _usual_steps(leg[2])]
    require(own, "method", f"{method} has no part in the way from {coarse} to {fine}")
    stages: list[Stage] = []
    selections: list[Selection] = []
    for leg in legs:
        part = replace(task, coarse=leg[0], fine=leg[1])
        name, given = (method, options) if method != "auto" and leg in own else (leg[2], None)
        stages += (
            [_fit_stage(part, name, given)] if leg[0].months else _fixed_step_stages(part, name, given, selections)
        )
    return Model(FORMAT_VERSION, tuple(stages), tuple(dict.fromkeys(task.warnings)), VERSION, tuple(selections))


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


def _legs(coarse: Step, fine: Step) -> list[tuple[Step, Step, str]]:
    """The steps of each stage on the way, with the method that serves them unless another is named."""
    if not coarse.months:
        return [(coarse, fine, "auto")]
    if fine.nominal > DAY:
        return [(coarse, fine, "lane")]
    legs = [(coarse, ONE_MONTH, "lane"), (ONE_MONTH, ONE_DAY, "spg"), (ONE_DAY, fine, "auto")]
    return [leg for leg in legs if leg[0] != leg[1]]


def _fit_stage(task: FitTask, method: str, options: object = None) -> Stage:
    return METHODS[method].fit(task, options or METHODS[method].options())


def _network_stages(task: FitTask, options: object) -> list[Stage]:
    site, record = next(iter(task.records.items()))
    if record.step.divides(task.fine):
        return [_fit_stage(task, "fragments", options)]
    task.warnings.append(f"below {record.step}, every site uses a model of {site!r}")
    below = _fit_stage(replace(task, records={site: record}), "bartlett-lewis")
    return [_fit_stage(replace(task, fine=record.step), "fragments", options), below]


def _fixed_step_stages(task: FitTask, method: str, options: object, selections: list[Selection]) -> list[Stage]:
    """Patterns go as far as the record shows them. Bartlett-Lewis goes on from there."""
    extends_itself = isinstance(options, CascadeOptions) and options.variant == CascadeVariant.GENERALISED
    if method == "bartlett-lewis" or extends_itself:
        return [_fit_stage(task, method, options)]
    if len(task.records) > 1 and method in ("auto", "fragments"):
        return _network_stages(task, options)
    step = task.record.step
    if method == "auto" and not (step.nominal < task.coarse.nominal and step.divides(task.coarse)):
        return [_fit_stage(task, "bartlett-lewis")]
    observed = replace(task, fine=step) if task.fine.divides(step) else task
    if method != "auto":
        stages = [_fit_stage(observed, method, options)]
        return stages if observed.fine == task.fine else [*stages, _fit_stage(task, "bartlett-lewis")]
    if not step.divides(observed.fine):
        return [_fit_stage(task, "bartlett-lewis")]

    entry, report = selection.choose(observed)
    selections.append(report)
    stages = [_fit_stage(observed, entry.method, entry.options)] if entry.method != "bartlett-lewis" else []
    if not stages or observed.fine != task.fine:
        return [*stages, _fit_stage(task, "bartlett-lewis")]
    try:  # a spare: it lets the model simulate, and serve steps that nobody has asked for yet
        spare = replace(task, warnings=[], fine=Step(max(task.fine.microseconds, MINUTE)))
        return [*stages, _fit_stage(spare, "bartlett-lewis")]
    except InvalidInput:
        return stages
