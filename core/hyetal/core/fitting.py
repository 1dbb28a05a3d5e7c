"""The work behind Fit."""

from hyetal.core.errors import within
from hyetal.core.model import Model, check_steps
from hyetal.core.registry import METHODS
from hyetal.core.series import Series
from hyetal.core.stage import FitTask, Runner, run_here
from hyetal.core.timeaxis import DAY, ONE_DAY, ONE_HOUR, Step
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
    coarse, fine = coarse or ONE_DAY, fine or (step if step.nominal < DAY else ONE_HOUR)
    check_steps(coarse, fine)
    task = FitTask(records, coarse, fine, seed, run)
    chosen = METHODS["bartlett-lewis" if method == "auto" else method]
    stage = chosen.fit(task, options or chosen.options())
    return Model(FORMAT_VERSION, (stage,), tuple(task.warnings), VERSION)
