"""Sites that go together: whether they do, with which models, and which gauge they follow."""

from dataclasses import dataclass, replace
from enum import IntEnum

from hyetal.core.engine.inputs import Input
from hyetal.core.engine.model import Model
from hyetal.core.errors import InvalidInput, require, require_between, within
from hyetal.core.methods.stage import Stage
from hyetal.core.series.calendars import require_same_calendar
from hyetal.core.series.place import Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, ONE_DAY, ONE_HOUR, Axis, Step

_USUAL_TIMING_SHARE = 0.9


class Coupling(IntEnum):
    INDEPENDENT = 1
    TOGETHER = 2
    DISTANCE = 3


@dataclass(frozen=True)
class CouplingOptions:
    coupling: Coupling | None = None
    timing_share: float | None = None
    reference_record: Series | None = None

    def __post_init__(self) -> None:
        require_between("timing_share", self.timing_share or 0, 0, 1)

    @property
    def areal_share(self) -> float:
        """The chance that an interval follows the mean over the sites."""
        return _USUAL_TIMING_SHARE if self.timing_share is None else float(self.timing_share)

    @property
    def reference_share(self) -> float:
        """The chance that an interval follows the reference gauge, or the observed interval of a network."""
        return 1.0 if self.timing_share is None else float(self.timing_share)

    def go_together(self, models: dict[str, Model]) -> bool:
        """Whether the sites of `models` share their storms. Those of a network model do unless told otherwise."""
        if len(models) < 2:
            return False
        if self.coupling is None:
            return any(model.sites for model in models.values())
        return self.coupling == Coupling.TOGETHER

    def by_distance(
        self, inputs: list[Input], places: list[Place], models: dict[str, Model], warnings: list[str]
    ) -> bool:
        """Whether the sites draw from one field. That is the default for the learned method where they have places."""
        if self.coupling not in (None, Coupling.DISTANCE):
            return False
        able = all(_first_below_a_day(model).draws_by_place for model in models.values())
        if self.coupling:
            require(able, "options.coupling", "distance is for the learned method; other models go together")
        elif not (able and any(place.coordinates for place in places)):
            return False
        lacking = next((number for number, place in enumerate(places) if not place.coordinates), None)
        if lacking is None:
            return True
        cause = f"the site {inputs[lacking].site!r} has no coordinates"
        if self.coupling or any(place.coordinates and not place.unchecked for place in places):
            raise InvalidInput(f"inputs[{lacking}].place", f"{cause}; give them, or set coupling to independent")
        warnings.append(f"{cause}, so the sites are not coupled by distance")
        return False

    def check_reference(self, axes: list[Axis], fine: Step) -> None:
        """Refuses a reference gauge whose intervals do not add up to those of the result."""
        record = self.reference_record
        if record is None:
            return
        with within("options.reference_record"):
            record.check()
            step = record.step
            require(step.microseconds and step.divides(fine), "step", f"{step} does not divide {fine}")
            for axis in axes:
                require_same_calendar("calendar", record.axis.calendar, axis.calendar, "the totals")
                lined_up = (axis.start - record.axis.start) % step.microseconds == 0
                require(lined_up, "start_time", "is off the grid of the totals")


def unaligned(inputs: list[Input], periods: list[list[int]]) -> list[str]:
    """A warning if two sites have intervals that overlap without having the same edges, for those share no draws."""
    if len(periods) == 1:
        return []
    spans = []
    for numbers in periods:
        for member, site in {inputs[number].input_member: inputs[number].site for number in numbers[::-1]}.items():
            spans += [(member, series, site) for series in inputs[numbers[0]].series]
    latest: dict[str, tuple[Series, str]] = {}  # of each input member: what reaches furthest so far
    for member, series, site in sorted(spans, key=lambda span: span[1].axis.start):
        before, other = latest.setdefault(member, (series, site))
        if before.end > series.axis.start and _lattice(before.axis) != _lattice(series.axis):
            return [
                f"the intervals of {other!r} ({before.step} from {_start(before.axis)}) and of {site!r} "
                f"({series.step} from {_start(series.axis)}) do not line up, so these sites are not coupled; "
                "sites are coupled by distance only within each group whose intervals start and end together"
            ]
        if series.end > before.end:
            latest[member] = series, site
    return []


def _lattice(axis: Axis) -> tuple[int, int]:
    """The length and the phase in true time of the intervals that the field splits. Months reach it as days."""
    length = axis.step.microseconds or DAY
    return length, axis.start % length


def _start(axis: Axis) -> str:
    return axis.describe(0) + "Z" * (not axis.offset)


def _first_below_a_day(model: Model) -> Stage:
    return next((stage for stage in model.stages if stage.next_step(ONE_DAY, ONE_HOUR)), model.stages[0])


def located(inputs: list[Input], models: dict[str, Model]) -> list[Place]:
    """Each input's place. One without coordinates takes those of its model's gauge of the same name."""
    known = {}
    for site, model in models.items():
        for stage in model.stages:
            if coordinates := stage.coordinates_of(site):
                known[site] = coordinates
    return [
        replace(one.place, coordinates=known[one.site], unchecked=True)
        if one.site in known and not one.place.coordinates
        else one.place
        for one in inputs
    ]


def narrowed(models: dict[str, Model], together: bool) -> tuple[dict[str, Model], dict[str, int]]:
    """Each network model cut down to the sites that use it together, and each site's place among those."""
    networks = [model for model in models.values() if model.sites]
    if not (together and networks):
        return {site: model.for_sites((site,)) for site, model in models.items()}, dict.fromkeys(models, 0)
    network = networks[0]
    serves_all = all(model is network for model in models.values())
    require(serves_all, "site_models", "a network model must serve all sites")
    sites = tuple(sorted(models))
    return dict.fromkeys(models, network.for_sites(sites)), {site: place for place, site in enumerate(sites)}
