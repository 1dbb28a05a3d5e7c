"""What an evaluation finds. Each class mirrors the message of its name, which explains the fields."""

from dataclasses import dataclass, field
from enum import IntEnum

from hyetal.core.engine.guidance import Guidance
from hyetal.core.evaluation.chance import Estimate
from hyetal.core.evaluation.daily_cycle import DailyCycle
from hyetal.core.evaluation.faults import Verdict
from hyetal.core.evaluation.floods import Flood
from hyetal.core.evaluation.members import Comparison, Curve
from hyetal.core.evaluation.score import MaximumError
from hyetal.core.evaluation.spread import Spread
from hyetal.core.evaluation.storm_windows import Storm
from hyetal.core.evaluation.timing import Timing
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import Step


class Leak(IntEnum):
    NONE = 1
    SEEN = 2
    UNKNOWN = 3


@dataclass(frozen=True)
class MonthlyStatistic:
    name: str
    month: int  # from 1 for January; 0 for the whole year
    scale: Step
    value: Comparison


@dataclass(frozen=True)
class Coverage:
    """How much of the shared period had enough data to be judged."""

    times: Series  # the period's start, step and offset; no depths
    steps: int
    steps_used: int
    months_used: int
    months_left_out: int
    years_used: int
    years_left_out: int
    standard_weeks: bool = False


@dataclass(frozen=True)
class SiteScores:
    site: str
    score: float
    coverage: float | None = None
    missed: float | None = None
    crps: float | None = None
    other_totals: bool = False
    verdict: Verdict | None = None
    flow_crps: float | None = None


@dataclass(frozen=True)
class SitePair:
    first: int
    second: int
    distance: float | None  # km
    correlation: Comparison


@dataclass(frozen=True)
class Network:
    sites: tuple[SiteScores, ...]
    pairs: tuple[SitePair, ...]
    correlation_error: Estimate | None
    verdict: Verdict | None


@dataclass(frozen=True)
class WithoutGuides:
    timing: Timing
    storms: tuple[Storm, ...]
    flow_crps_gain: Estimate


@dataclass(frozen=True, eq=False)
class Evaluation:
    members: int
    site: str
    coverage: Coverage
    statistics: tuple[MonthlyStatistic, ...]
    curves: tuple[Curve, ...]
    storms: tuple[Storm, ...]
    score: float  # a mean absolute error in percent; NaN without observations
    warnings: tuple[str, ...]
    score_interval: Estimate | None = None
    spread: Spread | None = None
    floods: tuple[Flood, ...] = ()
    maximum_errors: tuple[MaximumError, ...] = ()
    daily_cycle: DailyCycle | None = None
    network: Network | None = None
    verdict: Verdict | None = None
    timing: Timing | None = None
    draws: dict[str, Floats] = field(default_factory=dict)  # the main scores in each draw of the years; not sent
    # Only a trial fills in the rest.
    name: str = ""
    seed: int | None = None
    methods: tuple[str, ...] = ()
    leak: Leak | None = None
    score_behind: Estimate | None = None
    crps_behind: Estimate | None = None
    guidance: Guidance | None = None
    without_guides: WithoutGuides | None = None
