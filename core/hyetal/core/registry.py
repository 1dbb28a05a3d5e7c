"""The methods by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hyetal.core.analogues.splitter import Similarity
from hyetal.core.bartlett_lewis import fit as bartlett_lewis
from hyetal.core.bartlett_lewis.model import BartlettLewisModel
from hyetal.core.bartlett_lewis.options import BartlettLewisOptions
from hyetal.core.cascade import fit as cascade
from hyetal.core.cascade.model import CascadeModel
from hyetal.core.fragments import fit as fragments
from hyetal.core.fragments.model import FragmentsModel
from hyetal.core.lane import fit as lane
from hyetal.core.lane.model import LaneModel
from hyetal.core.month_to_day.model import AnnealingModel, MonthToDayOptions, SpgModel
from hyetal.core.stage import FitTask, Stage
from hyetal.core.timeaxis import ONE_DAY, ONE_MONTH, ONE_YEAR, Step


@dataclass(frozen=True)
class Method:
    """Its name, with underscores, is its field in the `Stage` and `FitRequest` messages."""

    stage: type[Stage]
    options: type
    fit: Callable[[FitTask, Any], Stage]
    calendar_steps: tuple[Step, Step] | None = None  # its usual steps; None for a method of fixed steps


METHODS = {
    method.stage.method: method
    for method in (
        Method(BartlettLewisModel, BartlettLewisOptions, bartlett_lewis.fit),
        Method(CascadeModel, cascade.CascadeOptions, cascade.fit),
        Method(FragmentsModel, Similarity, fragments.fit),
        Method(SpgModel, MonthToDayOptions, SpgModel.fit, (ONE_MONTH, ONE_DAY)),
        Method(AnnealingModel, MonthToDayOptions, AnnealingModel.fit, (ONE_MONTH, ONE_DAY)),
        Method(LaneModel, lane.LaneOptions, lane.fit, (ONE_YEAR, ONE_MONTH)),
    )
}
