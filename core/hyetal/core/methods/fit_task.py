"""What a method's fit is given."""

import math
from dataclasses import dataclass, field

from hyetal.core.errors import InvalidInput
from hyetal.core.numerics.runner import Runner, run_here
from hyetal.core.series.design_table import DesignTable
from hyetal.core.series.place import Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import Step


@dataclass(frozen=True)
class FitTask:
    """What every method's `fit(task, options)` is given. It hands its heavy parts to `run`, in short pieces."""

    records: dict[str, Series]  # by site
    coarse: Step  # of the totals that the model will split
    fine: Step  # that it will split them to
    seed: int = 0
    run: Runner = run_here
    warnings: list[str] = field(default_factory=list)  # the fit appends to them
    max_seconds: float = math.inf  # of work on one core
    trial: bool = False  # for cross-validation: diagnostics may be left out
    places: dict[str, Place] = field(default_factory=dict)  # by site
    local_clock: bool = False  # the records' times are by the site's own clock, whose offset is unknown
    design_table: DesignTable | None = None  # with one, `places` may hold a site that has no record

    @property
    def record(self) -> Series:
        """The only record. Several are refused."""
        if len(self.records) != 1:
            raise InvalidInput(
                "records",
                f"{len(self.records)} were given, and this method takes one; choose a site, or fit fragments",
            )
        return next(iter(self.records.values()))

    def record_at(self, step: Step, who: str) -> Series:
        """The record summed to `step`. `who` names the method in a refusal."""
        if not self.record.step.divides(step):
            cause = f"{who} needs a record whose step divides {step}, and this one's is {self.record.step}"
            raise InvalidInput("", f"{cause}; fit a model to a finer record, of a nearby gauge if need be")
        return self.record.aggregated(step)

    def fine_record(self, who: str) -> Series:
        """The record, which must show what happens inside a coarse interval."""
        step = self.record.step
        if step == self.coarse or not step.divides(self.coarse):
            cause = f"{who} must see inside the {self.coarse} totals, and the record's step is {step}"
            raise InvalidInput("records[0].series.step", f"{cause}; learned and bartlett-lewis need no finer record")
        return self.record
