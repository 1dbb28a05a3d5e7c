"""Reads Delft-FEWS PI time series, as XML or JSON."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from hyetal.client.data.cf import StatedTimes
from hyetal.client.data.frames import index_at, local_stamps, wall_times
from hyetal.client.data.stamps import VARYING
from hyetal.client.data.tables import Identifiers, Label, PiSource
from hyetal.client.files.fews.documents import PiSeries, header_step, instant, parse_json, parse_xml, stated_zone
from hyetal.client.files.fews.events import UNSTATED, Events, read_binary, read_events
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.parts import added, options_of_parts
from hyetal.client.meaning.rows import Rows, Unsettled, merged
from hyetal.client.meaning.station_depths import on_intervals, settled
from hyetal.client.meaning.units import Unit, known_unit
from hyetal.client.meaning.variables import Kind, Variable, choose_rain
from hyetal.core.errors import require, within
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.timeaxis import DAY, MINUTE, Step

SITE_FACTS = ("stationName", "lat", "lon", "x", "y", "z")


def read_pi(text: str, options: ReadOptions, path: Path) -> Rows:
    """`path` is where the binary values of an XML file are looked for."""
    options.require_followed_by("a PI file")
    is_xml = text.lstrip().startswith("<")
    top, every = parse_xml(text) if is_xml else parse_json(text)
    require(every, "", "there is no series in it")
    parameters = list(dict.fromkeys(each.get("parameterId") for each in every))
    if parts := options_of_parts(options, lambda name: bool(naming.matching([name], parameters))):
        names = [each.column[0] for each in parts]
        return added([settled(_rows(top, every, is_xml, each, path)) for each in parts], names)
    return _rows(top, every, is_xml, options, path)


def _rows(top: dict[str, Any], every: list[PiSeries], is_xml: bool, options: ReadOptions, path: Path) -> Rows:
    numbers = choose_series(every, options.column)
    found = [every[number] for number in numbers]
    rain = Variable(found[0].get("parameterId"), {"units": found[0].get("units")})
    unit = _checked_unit(found, rain, options)
    zone, warnings = stated_zone(top, options)
    labels = series_labels(found)
    if is_xml and not any(each.events for each in every):
        binary = read_binary(every, path, zone, options.missing)
        events = [binary[number] for number in numbers]
    else:
        events = []
        for each, label in zip(found, labels, strict=True):
            with within(f"series {label.column!r}"):
                events.append(read_events(each, zone, options.missing))
    if flagged := sum(each.flagged for each in events):
        warnings.append(f"{flagged} values are flagged unreliable, and taken as missing")

    series = [(label, each.stamps, each.values) for label, each in zip(labels, events, strict=True)]
    distinct, stamps, values, present = merged(series, options)
    require(stamps.size, "", "there are no rows of data")
    times = index_at(stamps, zone)
    source = f"PI-{'XML' if is_xml else 'JSON'}, parameter {rain.name!r}, {len(distinct)} series"
    step, known = header_step(found[0].header.get("timeStep")), identifiers_of(found, labels, zone)
    rows = Rows(distinct, times, values, source, unit, "end", step, present=present, identifiers=known)
    rows.warnings = warnings

    stated = StatedTimes(stamps, None, local_stamps(times)[1], forecast_start=known.forecast_time, zone=zone)
    if any((each.starts != UNSTATED).any() for each in events):
        stated = replace(stated, bounds=_bounds(events, stated, step))
    else:
        cause = f"{rain.name!r} is not accumulative, so its stamps could mark either end; give --stamp"
        require(found[0].get("type") == "accumulative" or options.stamp or options.cumulative, "", cause)

    def plain(rows: Rows, times: StatedTimes) -> Rows:
        is_open = times is stated and step is None and not options.step and not options.absent
        return _non_equidistant(rows, events, stated, rain, options) if is_open else rows

    return replace(rows, unsettled=Unsettled(stated, rain, options, 0, plain))


def _checked_unit(found: list[PiSeries], rain: Variable, options: ReadOptions) -> Unit:
    for name in ("type", "units", "timeStep", "ensembleId"):
        cause = f"the series of {rain.name!r} differ in {name}; choose sites with --column"
        require(len({each.get(name) for each in found} - {""}) <= 1, "", cause)
    if named := options.named_unit:
        return named
    kind, unit = found[0].get("type"), known_unit(rain.text("units"))
    advice = "so it is not rain; if it is, give --units"
    could_be_rain = unit and (kind == "accumulative" or unit.per_hours or rain.kind in (Kind.RAIN, Kind.PART))
    require(could_be_rain, "", f"{rain.name!r} is {kind}, in {rain.text('units')!r}, {advice}")
    require(rain.kind != Kind.OTHER, "", f"{rain.name!r} names another quantity, {advice}")
    assert unit is not None
    return unit


def _bounds(events: list[Events], stated: StatedTimes, step: Step | None) -> Ints:
    """The interval (stamps, 2) that ends at each stamp: an event's own range, a step, or the time since the last."""
    spans = []
    for each in (each for each in events if each.stamps.size):
        order = np.argsort(each.stamps)
        ends, own = each.stamps[order], each.starts[order]
        if step and step.microseconds:
            usual = ends - step.microseconds
        else:
            usual = np.append(_first_start(ends, stated.forecast_start), ends[:-1])
        spans.append(np.stack([np.where(own == UNSTATED, usual, own), ends], axis=1))
    bounds = np.unique(np.concatenate(spans), axis=0)
    bounds = bounds[np.argsort(bounds[:, 1])]
    cause = "the series cover different intervals of time; choose one with --column"
    require(np.array_equal(bounds[:, 1], stated.stamps), "", cause)
    require((bounds[:, 0] < bounds[:, 1]).all(), "", "one stamp does not show its interval; give --step")
    return bounds


def _first_start(ends: Ints, forecast_start: int | None) -> int:
    """The first interval is as long as the second, unless the forecast starts within it."""
    like_next = int(2 * ends[0] - ends[1]) if ends.size > 1 else None
    if forecast_start is not None and forecast_start < ends[0]:
        return forecast_start if like_next is None else max(forecast_start, like_next)
    return int(ends[0]) if like_next is None else like_next


def _non_equidistant(
    rows: Rows, events: list[Events], stated: StatedTimes, rain: Variable, options: ReadOptions
) -> Rows:
    """Each value covers the time since the one before, unless the stamps look like one step with rows absent."""
    gaps = np.diff(stated.stamps)
    clock_gaps = np.diff(wall_times(rows.times))
    if not gaps.size or np.ptp(gaps) == 0 or np.ptp(clock_gaps) == 0 or gaps.min() > 27 * DAY:
        return rows
    shortest = int(gaps.min())
    usual = f"--step {Step(shortest)}" if shortest % MINUTE == 0 else "--step"
    widens = bool((np.diff(gaps) >= 0).all())
    if not widens and not (gaps % shortest).any() and np.mean(gaps == shortest) > 0.9:
        doubt = "the series is not equidistant, and its wider gaps are taken as absent rows"
        advice = f"{usual} confirms that; give --step {VARYING} if each value covers the time since the one before"
        return replace(rows, warnings=[*rows.warnings, f"{doubt}; {advice}"])
    if not widens:
        doubt = "the series is not equidistant, so each value is taken to cover the time up to its neighbour"
        rows.warnings.append(f"{doubt}; --step {VARYING} confirms that; give {usual} if rows are absent")
    if options.stamp not in (None, "end"):
        return replace(rows, step=VARYING)
    bounded = replace(stated, bounds=_bounds(events, stated, None))
    require(not bounded.bounds_overlap, "", "the series cover different intervals of time; choose one with --column")
    rows = replace(rows, edges_source="stamps at end")
    return on_intervals(rows, bounded, rain, replace(options, cumulative=False))


def choose_series(every: list[PiSeries], wanted: Sequence[str]) -> list[int]:
    """The numbers of the series of one parameter. --column names it, and any locations, qualifiers or sites."""
    parameters = list(dict.fromkeys(each.get("parameterId") for each in every))
    parameter = parameters[0]
    if len(parameters) > 1:
        parameter = choose_rain([Variable(name, {}) for name in parameters], wanted, "parameters").name
    numbers = [number for number, each in enumerate(every) if each.get("parameterId") == parameter]
    found = [every[number] for number in numbers]
    places = [(each.get("locationId"), label.site) for each, label in zip(found, series_labels(found), strict=True)]
    kinds = (places, [each.qualifiers for each in found], [_marks(each)[1:] for each in found])
    names = list(dict.fromkeys(name for kind in kinds for own in kind for name in own if name))
    naming.choose_sites(names, wanted, parameters)  # refuses a name that is none of them
    kept = set(numbers)
    for kind in kinds:
        known = list(dict.fromkeys(name for own in kind for name in own))
        if asked := {name for each in wanted for name in naming.matching([each], known)} - {parameter}:
            kept &= {number for number, own in zip(numbers, kind, strict=True) if asked.intersection(own)}
    require(kept, "--column", f"no series has all of {naming.listed(list(wanted))}")
    return sorted(kept)


def _marks(series: PiSeries) -> tuple[str, str, str]:
    """What tells the series of one location and member apart."""
    issued = series.header.get("forecastDate")
    forecast = f"{issued.get('date')}T{str(issued.get('time'))[:5]}" if isinstance(issued, dict) else ""
    return "+".join(series.qualifiers), series.get("moduleInstanceId"), forecast


def series_labels(found: list[PiSeries]) -> list[Label]:
    """A site is a location, followed by the marks in which its series differ, as in "A/radar"."""
    by_location: dict[str, list[PiSeries]] = {}
    for each in found:
        by_location.setdefault(each.get("locationId"), []).append(each)
    telling = {location: _telling_marks(own) for location, own in by_location.items()}
    labels = []
    for each in found:
        marks = [_marks(each)[kind] for kind in telling[each.get("locationId")]]
        labels.append(Label("/".join([each.get("locationId"), *filter(None, marks)]), each.member))
    return labels


def _telling_marks(own: list[PiSeries]) -> list[int]:
    """Members may each come from another forecast or module, and are still one site."""
    marked = [(each.member, *_marks(each)) for each in own]
    kinds = [0] if len({each[1] for each in marked}) > 1 else []
    for kind in (1, 2):
        if len({each[: kind + 2] for each in marked}) > len({each[: kind + 1] for each in marked}):
            kinds.append(kind)
    return kinds


def identifiers_of(found: list[PiSeries], labels: list[Label], zone: tzinfo) -> Identifiers:
    facts: dict[str, dict[str, str]] = {}
    sources: dict[str, dict[str, PiSource]] = {}
    for each, (site, member) in zip(found, labels, strict=True):
        facts[site] = {name: each.get(name) for name in SITE_FACTS if each.get(name)}
        issued = instant(each.header["forecastDate"], zone) if each.header.get("forecastDate") else None
        location = each.get("locationId")
        module = each.get("moduleInstanceId") * (site != location)
        sources.setdefault(site, {})[member] = PiSource(location, each.qualifiers, module, issued)
    times = {source.forecast_time for own in sources.values() for source in own.values()}
    common = times.pop() if len(times) == 1 else None
    return Identifiers(found[0].get("parameterId"), found[0].get("ensembleId"), common, facts, sources)
