"""The methods by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hyetal.core.methods.analogues.splitter import Similarity
from hyetal.core.methods.bartlett_lewis import fit as bartlett_lewis
from hyetal.core.methods.bartlett_lewis.model import BartlettLewisModel
from hyetal.core.methods.bartlett_lewis.options import BartlettLewisOptions
from hyetal.core.methods.bartlett_lewis.scheme import SchemeOptions
from hyetal.core.methods.cascade import fit as cascade
from hyetal.core.methods.cascade.model import CascadeModel
from hyetal.core.methods.fit_task import FitTask
from hyetal.core.methods.fragments import fit as fragments
from hyetal.core.methods.fragments.model import ClockOptions, FragmentsModel
from hyetal.core.methods.lane import fit as lane
from hyetal.core.methods.lane.model import LaneModel
from hyetal.core.methods.learned import fit as learned
from hyetal.core.methods.learned.guessing import GuessOptions
from hyetal.core.methods.learned.model import LearnedModel
from hyetal.core.methods.month_to_day.model import AnnealingModel, MonthToDayOptions, SpgModel
from hyetal.core.methods.stage import Stage
from hyetal.core.series.timeaxis import ONE_DAY, ONE_MONTH, ONE_YEAR, Step


@dataclass(frozen=True)
class Method:
    """Its name, with underscores, is its field in the `Stage` and `FitRequest` messages."""

    stage: type[Stage]
    options: type  # of a fit
    fit: Callable[[FitTask, Any], Stage]
    calendar_steps: tuple[Step, Step] | None = None  # its usual steps; None for a method of fixed steps
    split_options: type | None = None  # its own fields of the `DisaggregateOptions` message


METHODS = {
    method.stage.method: method
    for method in (
        Method(LearnedModel, learned.LearnedOptions, learned.fit, split_options=GuessOptions),
        Method(BartlettLewisModel, BartlettLewisOptions, bartlett_lewis.fit, split_options=SchemeOptions),
        Method(CascadeModel, cascade.CascadeOptions, cascade.fit),
        Method(FragmentsModel, Similarity, fragments.fit, split_options=ClockOptions),
        Method(SpgModel, MonthToDayOptions, SpgModel.fit, (ONE_MONTH, ONE_DAY)),
        Method(AnnealingModel, MonthToDayOptions, AnnealingModel.fit, (ONE_MONTH, ONE_DAY)),
        Method(LaneModel, lane.LaneOptions, lane.fit, (ONE_YEAR, ONE_MONTH)),
    )
}
