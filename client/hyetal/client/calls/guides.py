"""`guides=` and the arguments that go with it, as Guide messages."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pandas as pd

from hyetal.client.calls.fields import fill
from hyetal.client.data.frames import Rainfall, to_table
from hyetal.client.data.places import PLACE_ARGUMENTS, named_places, place_messages, positions
from hyetal.client.data.tables import Label, Table
from hyetal.client.files.detection import is_xarray
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rain_names import listed, names_no_site
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, format_offset, format_time
from hyetal.v1.guides_pb2 import Guidance, Guide
from hyetal.v1.place_pb2 import Place
from hyetal.wire.series import series_message

if TYPE_CHECKING:
    import xarray as xr

    from hyetal.client.calls.gridded_guides import Footprints, GridSampler

GuideData: TypeAlias = "Rainfall | xr.DataArray | xr.Dataset"
GivenGuides: TypeAlias = "GuideData | Sequence[GuideData] | Mapping[str, GuideData]"
Trust = float | Mapping[str, float]
GUIDE_ARGUMENTS = ("guides", "guide_coordinates", "guide_options", "trust")
HOW_FAR = ("closely", "fairly", "loosely", "hardly")
_MARGIN = 3 * DAY
_NEAREST = 20  # the server blends the nearest 16, and the rest allow for ties
_ADDS_UP = 0.05  # mm


@dataclass(eq=False)
class _Gauge:
    message: Guide
    series: Series
    is_generic: bool  # its own heading names no site


class Guides:
    """The guides of a call, or of all the tiles of a grid. Entering it reads them, and leaving it lets go of grids.

    It takes its arguments out of `options`, and leaves in their `coordinates` only what concerns the sites.
    `name` is that of totals that are a Series.
    """

    def __init__(self, totals: Table, options: dict[str, Any], name: Any = None) -> None:
        self._given, self._points, self._reading, self._trust = (options.pop(each, None) for each in GUIDE_ARGUMENTS)
        self._totals, self._options, self._name = totals, options, "" if name is None else str(name)
        self._gauges: list[_Gauge] = []
        self._grids: list[tuple[Guide, GridSampler, Table, slice]] = []
        self._warnings: list[str] = []
        self._outside: Counter[str] = Counter()
        self._exits = contextlib.ExitStack()
        for field, value in zip(GUIDE_ARGUMENTS[1:], (self._points, self._reading, self._trust), strict=True):
            require(self or value is None, field, "is for calls with guides")

    def __bool__(self) -> bool:
        return self._given is not None

    def __enter__(self) -> Self:
        if not self:
            return self
        given = list(_flattened(self._given))
        cause = "are for grids; a Series or DataFrame holds mm, by the start of each interval or by intervals"
        require(not self._reading or any(is_xarray(data) for _, data in given), "guide_options", cause)
        with contextlib.ExitStack() as exits:
            for number, (key, data) in enumerate(given, 1):
                with within("guides"), within(key or str(getattr(data, "name", None) or "")):
                    self._add(data, key, f"guide {number}", exits)
            require(self._gauges or self._grids, "guides", "holds no guide")
            self._place_gauges()
            self._state_trust()
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: Any) -> None:
        self._exits.close()

    @property
    def values_per_site(self) -> int:
        """What the gridded guides add to a request for each of its sites."""
        return sum(steps.stop - steps.start for *_, steps in self._grids)

    def gauge_values(self, points: Floats | None = None) -> int:
        """What the gauges add to a request whose sites lie at `points`, or else at most."""
        return sum(len(gauge.series) for gauge in self._near(points))

    def messages(self, places: Mapping[str, Place], footprints: "Footprints | None" = None) -> list[Guide]:
        """For the sites of one request. Without their `footprints`, each site with a cell size is a square."""
        points = _positions_of(list(places.values()))
        found = [gauge.message for gauge in self._near(points, places)]
        for template, sampler, times, steps in self._grids:
            cause = f"{template.name!r} is a grid, which is read where the sites are; give their coordinates"
            require(np.isfinite(points).any(), "guides", cause)
            axis = _window(times, steps).axis
            for site, sample in zip(places, sampler.at(list(places.values()), footprints, steps), strict=True):
                self._outside[template.name] += sample is None
                if sample:
                    found.append(Guide(site=site, place=sample[0], series=series_message(Series(axis, sample[1]))))
                    found[-1].MergeFrom(template)
        return found

    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self._warnings)) + [
            f"the guide {name!r} has no values for {count:,} of the sites, which lie outside its grid, are masked in "
            "it, or have no coordinates"
            for name, count in self._outside.items()
            if count
        ]

    def name_own_record(self) -> str:
        """For a lone site without a name: the name under which the server will know its own record, if it has one.

        A heading such as "rain" is shared by any two gauges, so there the depths have to show it.
        """
        site, *others = self._totals.sites()
        if others or not _is_generic(site):
            return ""
        if not _is_generic(self._name):
            return self._name * any(gauge.message.name == self._name for gauge in self._gauges)
        own = [gauge for gauge in self._gauges if gauge.is_generic and _adds_up(gauge.series, self._totals)]
        name = site or (own[0].message.name if own else "")
        for number, gauge in enumerate(self._gauges, 1):
            if gauge in own:
                gauge.message.name = name
            elif gauge.message.name == name:
                gauge.message.name = f"{name} {number}"
        return "" if site else name

    def _add(self, data: Any, key: str, fallback: str, exits: contextlib.ExitStack) -> None:
        if is_xarray(data):
            from hyetal.client.meaning.grid_depths import Grid

            with options_given_by(how := "guide_options={NAME: VALUE}"):
                data = exits.enter_context(Grid(data, ReadOptions.for_grid(self._reading or {})))
            self._warnings += [
                f"the guide {key or fallback!r}: {advised(each, how)}" for each in data.understood.warnings
            ]
        if not hasattr(data, "timeline"):  # a Grid, whose class would load xarray
            table = to_table(data)
            if isinstance(data, pd.Series) and data.name is not None:
                table = replace(table, labels=[Label.of_column(str(data.name))])
            self._add_gauges(table, key, fallback)
            return
        from hyetal.client.calls.gridded_guides import GridSampler, as_gauges

        require(len(data.members) == 1, "", "holds an ensemble; choose one member")
        if data.cells.sizes.size == 1 or not data.cells.sizes.any():
            self._add_gauges(as_gauges(data), key, fallback, float(data.cells.sizes.max()))
        else:
            self._grids.append(
                (Guide(name=key or fallback), GridSampler(data), data.mean, self._steps_to_send(data.mean))
            )

    def _add_gauges(self, table: Table, key: str, fallback: str, cell_size: float = 0.0) -> None:
        require(len(table.sites()) == len(table.labels), "", "holds an ensemble; choose one member")
        steps = self._steps_to_send(table)
        places = place_messages(table, cell_size=cell_size or None)
        for row, label in enumerate(table.labels):
            name = (len(table.labels) == 1 and key) or label.site or fallback
            series = _window(table.select([row]), steps)
            message = Guide(name=name, series=series_message(series), place=places.get(label.site))
            self._gauges.append(_Gauge(message, series, _is_generic(label.site)))

    def _steps_to_send(self, guide: Table) -> slice:
        """Those near the totals' period. Refuses a guide whose times cannot be matched with theirs."""
        totals = self._totals
        cause = f"is in the {guide.calendar.cf_name} calendar, and the totals in the {totals.calendar.cf_name}"
        require(guide.calendar == totals.calendar, "", cause)
        offsets = guide.utc_offset_minutes, totals.utc_offset_minutes
        if offsets.count(None) == 1:
            offset = offsets[0] or offsets[1] or 0
            zoned, bare, how = "a guide is", "the totals have", "--timezone"
            if offsets[0] is None:
                zoned, bare, how = "the totals are", "a guide has", "--guide-option timezone=ZONE"
            facts = f"{zoned} in UTC{format_offset(offset) if offset else ''} and {bare} no time zone"
            advice = f"give the zone ({how}, or tz_localize in Python)"
            require(not offset, "", f"{facts}, so their hours cannot be matched; {advice}")
            self._warnings += [f"{facts}, so both are taken as UTC; if that is wrong, the hours are shifted: {advice}"]
        start, end = totals.edges[[0, -1]]
        cause = f"runs from {_period(guide)}, which is outside the totals' period, {_period(totals)}"
        require(guide.edges[-1] > start and guide.edges[0] < end, "", cause)
        first = np.searchsorted(guide.edges[1:], start - _MARGIN, "right")
        return slice(int(first), int(np.searchsorted(guide.edges[:-1], end + _MARGIN)))

    def _place_gauges(self) -> None:
        """`guide_coordinates` go before `coordinates` by name, and those before the guide's own file."""
        names = {gauge.message.name for gauge in self._gauges}
        shared = named_places(self._options.get("coordinates"))
        own = named_places(self._points)
        if own is None:
            own = {} if self._points is None else dict.fromkeys(names, self._points)
        cause = f"places none of the guides that are gauges{': ' * bool(names)}{listed(sorted(names))}"
        require(self._points is None or names & own.keys(), "guide_coordinates", cause)
        points = (shared or {}) | own
        for message in (gauge.message for gauge in self._gauges if gauge.message.name in points):
            with within("guides"):
                place = place_messages(replace(self._totals, labels=[Label(message.name)]), points)[message.name]
            message.place.coordinates.CopyFrom(place.coordinates)
        if shared is not None and list(self._totals.sites()) == [""]:  # which would take any lone entry for its own
            rest = {site: point for site, point in shared.items() if site not in names}
            self._options["coordinates"] = shared.get(self._name, rest or None)

    def _state_trust(self) -> None:
        messages = [gauge.message for gauge in self._gauges] + [template for template, *_ in self._grids]
        names = list(dict.fromkeys(message.name for message in messages))
        given = dict(self._trust.items()) if hasattr(self._trust, "items") else {None: self._trust}
        stated = {name if name is None else str(name): value for name, value in given.items()}
        for name in stated.keys() - {None}:
            require(name in names, "trust", f"{name!r} is none of the guides, {listed(names)}")
        for message in messages:
            fill(message, {"trust": stated.get(message.name, stated.get(None))})
            require(0 <= message.trust <= 1, "trust", f"must be from 0 to 1, not {message.trust:g}")

    def _near(self, points: Floats | None, sites: Mapping[str, Place] | None = None) -> list[_Gauge]:
        """Leaves out the gauges that the server would consider for none of the sites."""
        if points is None or len(self._gauges) <= _NEAREST or np.isnan(points).any():
            return self._gauges
        gauges = _positions_of([gauge.message.place for gauge in self._gauges])
        sizes = np.array([gauge.message.place.cell_size for gauge in self._gauges])  # which count as distance
        wanted = np.isnan(gauges[:, 0])
        for point in points:
            wanted[np.argsort(((gauges - point) ** 2).sum(axis=1) + sizes**2, kind="stable")[:_NEAREST]] = True
        own = {self._name, *(sites or ())}
        return [gauge for gauge, near in zip(self._gauges, wanted, strict=True) if near or gauge.message.name in own]


def of_stations(guides: Guides, totals: Table, options: Mapping[str, Any]) -> list[Guide]:
    if not guides:
        return []
    places = place_messages(totals, *map(options.get, PLACE_ARGUMENTS))
    return guides.messages({site: places.get(site, Place()) for site in totals.sites()})


@contextlib.contextmanager
def options_given_by(how: str) -> Iterator[None]:
    """A reader's advice names the options of the totals, which would not reach a guide."""
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(error.field, advised(error.cause, how)) from None


def advised(message: str, how: str) -> str:
    return message + f"; for a guide, give such options as {how}" * ("--" in message)


def describe_counts(guidance: Guidance) -> str:
    """Such as "how 42 series follow their guides: 40 closely, 2 fairly"."""
    counts = [(getattr(guidance, word), word) for word in HOW_FAR]
    parts = ", ".join(f"{count:,} {word}" for count, word in counts if count)
    return f"how {sum(count for count, _ in counts):,} series follow their guides: {parts or 'none'}"


def _flattened(given: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(given, list | tuple):
        for each in given:
            yield from _flattened(each, key)
    elif isinstance(given, Mapping) and not is_xarray(given):
        for name, each in given.items():
            yield from _flattened(each, str(name))
    else:
        yield key, given


def _is_generic(heading: str) -> bool:
    return not heading or names_no_site(heading)


def _window(table: Table, steps: slice) -> Series:
    return replace(table, edges=table.edges[steps.start : steps.stop + 1], depths=table.depths[:, steps]).series()[0]


def _period(table: Table) -> str:
    return " to ".join(format_time(edge, table.utc_offset_minutes, table.calendar) for edge in table.edges[[0, -1]])


def _positions_of(places: Sequence[Place]) -> Floats:
    """(places, 3), with NaN for those without coordinates."""
    points = [
        (place.coordinates.latitude, place.coordinates.longitude) if place.HasField("coordinates") else (np.nan,) * 2
        for place in places
    ]
    return positions(*np.array(points).T)


def _adds_up(guide: Series, totals: Table) -> bool:
    """Whether the guide's sums are the totals in most of the wet intervals that it has whole."""
    edges = guide.axis.edges(0, len(guide))
    sums, gaps = (
        np.diff(np.interp(totals.edges, edges, np.append(0, np.cumsum(each)), np.nan, np.nan))
        for each in (np.nan_to_num(guide.depths), np.isnan(guide.depths))
    )
    errors = np.abs(sums - totals.depths[0])[(gaps == 0) & (sums + totals.depths[0] > 0)]
    return bool(errors.size and (errors <= _ADDS_UP).mean() > 0.5)
