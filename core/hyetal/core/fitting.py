"""The work behind Fit: it finds the stages that lead from one step to another, and fits each."""

from dataclasses import replace

from hyetal.core import selection
from hyetal.core.cascade.fit import CascadeOptions
from hyetal.core.cascade.model import CascadeVariant
from hyetal.core.errors import InvalidInput, within
from hyetal.core.model import Model, Selection, check_steps
from hyetal.core.registry import METHODS
from hyetal.core.series import Series
from hyetal.core.stage import FitTask, Runner, Stage, run_here
from hyetal.core.timeaxis import DAY, MINUTE, ONE_DAY, ONE_HOUR, Step
from hyetal.core.version import FORMAT_VERSION, VERSION


def fit(
    records: dict[str, Series],
    method: str = "auto",
    options: object = None,
    coarse: Step | None = None,
    fine: Step | None = None,
    seed: int = 0,
    run: Runner = run_here,
) -> Model:
    for number, record in enumerate(records.values()):
        with within(f"records[{number}].series"):
            record.check()
    step = next(iter(records.values())).step if records else ONE_DAY
    coarse = coarse or ONE_DAY
    fine = fine or (step if step.nominal < min(DAY, coarse.nominal) else ONE_HOUR)
    check_steps(coarse, fine)
    task = FitTask(records, coarse, fine, seed, run)
    selections: list[Selection] = []
    stages = _fixed_step_stages(task, method, options, selections)
    return Model(FORMAT_VERSION, tuple(stages), tuple(dict.fromkeys(task.warnings)), VERSION, tuple(selections))


def _fit_stage(task: FitTask, method: str, options: object = None) -> Stage:
    return METHODS[method].fit(task, options or METHODS[method].options())


def _fixed_step_stages(task: FitTask, method: str, options: object, selections: list[Selection]) -> list[Stage]:
    """Patterns go as far as the record shows them. Bartlett-Lewis goes on from there."""
    extends_itself = isinstance(options, CascadeOptions) and options.variant == CascadeVariant.GENERALISED
    if method == "bartlett-lewis" or extends_itself:
        return [_fit_stage(task, method, options)]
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
