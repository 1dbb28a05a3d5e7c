"""A Delft-FEWS PI file, in XML or JSON: its series' headers and events, and their zones, steps and times."""

import io
import json
import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from hyetal.client.meaning.options import ReadOptions, parse_zone
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, SECOND, WEEK, Step, format_time

_STEP_UNITS = {"second": SECOND, "minute": MINUTE, "hour": HOUR, "day": DAY, "week": WEEK}
# Delft-FEWS names a zone with daylight saving by its standard time, mostly as Java does.
_ZONES = {
    "AET": "Australia/Sydney",
    "AGT": "America/Argentina/Buenos_Aires",
    "AST": "America/Anchorage",
    "AWT": "Australia/Perth",
    "AZT": "Asia/Baku",
    "BET": "America/Sao_Paulo",
    "CET": "Europe/Brussels",
    "CNT": "America/St_Johns",
    "CST": "America/Chicago",
    "EET": "Europe/Athens",
    "EST": "America/New_York",
    "IET": "America/Indiana/Indianapolis",
    "MET": "Europe/Brussels",
    "MST": "America/Denver",
    "NET": "Asia/Yerevan",
    "NST": "Pacific/Auckland",
    "PST": "America/Los_Angeles",
    "WET": "Europe/Lisbon",
}
_MEAN_OTHERS_TOO = ("AST", "IET", "NET", "NST")
_MAY_LACK_SUMMER_TIME = ("AWT", "EST", "MST")  # the PI schemas disagree


@dataclass
class PiSeries:
    header: dict[str, Any]
    events: list[dict[str, Any]]

    def get(self, name: str) -> str:
        return str(self.header.get(name, "")).strip()

    @property
    def member(self) -> str:
        return self.get("ensembleMemberId") or self.get("ensembleMemberIndex")

    @property
    def qualifiers(self) -> tuple[str, ...]:
        given = self.header.get("qualifierId") or []
        return tuple(str(each).strip() for each in (given if isinstance(given, list) else [given]))


def parse_xml(text: str) -> tuple[dict[str, Any], list[PiSeries]]:
    """The top of the document, which holds the time zone, and its series."""
    from defusedxml import DefusedXmlException, ElementTree

    found, top, events, header, tag = [], {}, [], {}, ""
    try:
        for _, element in ElementTree.iterparse(io.StringIO(re.sub(r"^\s*<\?xml[^>]*>", "", text))):
            tag = _tag(element)
            if tag == "event":
                events.append(element.attrib)
            elif tag == "header":
                header = {_tag(child): dict(child.attrib) or child.text or "" for child in element}
                header["qualifierId"] = [child.text or "" for child in element if _tag(child) == "qualifierId"]
            elif tag == "series":
                found.append(PiSeries(header, events))
                events = []
                element.clear()
            elif tag in ("timeZone", "daylightSavingObservingTimeZone"):
                top[tag] = element.text
    except DefusedXmlException:
        raise InvalidInput("", "the XML declares entities, which are never expanded; remove its DOCTYPE") from None
    except ElementTree.ParseError as error:
        raise InvalidInput("", f"the XML is broken: {error}") from None
    require(tag == "TimeSeries", "", f"the XML is a {tag!r}, not a PI TimeSeries")
    return top, found


def _tag(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def parse_json(text: str) -> tuple[dict[str, Any], list[PiSeries]]:
    try:
        document = json.loads(text)
        found = [
            PiSeries(dict(each["header"]), list(map(dict, each.get("events", ())))) for each in document["timeSeries"]
        ]
    except json.JSONDecodeError as error:
        raise InvalidInput(f"line {error.lineno}", f"the JSON is broken: {error.msg}") from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        cause = "the JSON is no PI time series, which has timeSeries, each with a header and events"
        raise InvalidInput("", cause) from None
    return document, found


def stated_zone(top: dict[str, Any], options: ReadOptions) -> tuple[tzinfo, list[str]]:
    """The zone of the file's stamps, and a warning if its name is ambiguous."""
    field = "daylightSavingObservingTimeZone" if top.get("daylightSavingObservingTimeZone") else "timeZone"
    if re.match("[A-Za-z]", name := str(top.get(field) or "").strip()):
        if given := options.named_zone:
            return given, []
        try:
            zone = parse_zone(_ZONES.get(name, name))
        except InvalidInput:
            cause = f"{name[:40]!r} is not known as one zone; give --timezone, such as Europe/Berlin"
            raise InvalidInput(field, cause) from None
        if name in _MAY_LACK_SUMMER_TIME:
            advice = "if the file keeps standard time, give its offset with --timezone"
            return zone, [f"the zone {name} is taken as {zone}, with any summer time; {advice}"]
        return zone, [f"the zone {name} is taken as {zone}; --timezone overrules that"] * (name in _MEAN_OTHERS_TOO)
    if top.get(field) is None:
        return options.named_zone or UTC, []
    try:
        return timezone(timedelta(minutes=round(60 * float(top[field])))), []
    except (ValueError, TypeError, OverflowError):
        raise InvalidInput(field, f"{top[field]!r:.40} is not a number of hours from UTC") from None


def header_step(given: Any) -> Step | None:
    """None for a series that is not equidistant."""
    try:
        if times := given.get("times"):  # of day, which make a step if they are evenly spaced
            clocks = sorted(pd.Timedelta(f"{each}:00"[:8]).value // 1000 for each in times.split())
            gaps = np.diff([*clocks, clocks[0] + DAY])
            return None if np.ptp(gaps) else Step(int(gaps[0]))
        unit, count = given.get("unit"), int(given.get("multiplier", 1))
        if unit in ("month", "year"):
            return Step(months=count * (12 if unit == "year" else 1))
        return Step(_STEP_UNITS[unit] * count // int(given.get("divider", 1))) if unit in _STEP_UNITS else None
    except (AttributeError, IndexError, TypeError, ValueError, ZeroDivisionError):
        raise InvalidInput("timeStep", f"{given!r:.80} is not a step") from None


def written_times(events: list[Any], date: str = "date", time: str = "time") -> Ints:
    """The times as they are written, in microseconds."""
    try:
        texts = [f"{event[date].strip()}T{event[time].strip()}" for event in events]
        zoned = re.search(r"T\S*[Z+-]", " ".join(texts))
        require(not zoned, "", "a time has a zone of its own, which belongs in timeZone")
        return np.array(texts, "M8[us]").view(np.int64)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InvalidInput("", f"an event has no valid {date} and {time}: {error}") from None


def _folds(clock: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The earlier and the later instant of each time. They differ in the hour that the clocks repeat."""
    naive = pd.DatetimeIndex(clock.view("M8[us]"))
    one, other = (naive.tz_localize(zone, np.full(clock.size, summer), "NaT") for summer in (True, False))
    if one.hasnans:
        skipped = format_time(clock[np.argmax(one.isna())], 0)
        raise InvalidInput("", f"the clocks of {zone} skip {skipped}; give a fixed --timezone if the file keeps to one")
    return np.minimum(one.asi8, other.asi8), np.maximum(one.asi8, other.asi8)


def instant(moment: Any, zone: tzinfo) -> int:
    """Of a date in a header."""
    return int(_folds(written_times([moment]), zone)[0][0])


def instants(clock: Ints, zone: tzinfo, step: Step | None) -> Ints:
    """For one series' times in their order, which shows what is meant in the hour that the clocks repeat."""
    early, late = _folds(clock, zone)
    found, sure = early.copy(), np.flatnonzero(early == late)
    for at in np.flatnonzero(early != late).tolist():
        fitting = [each for each in (early[at], late[at]) if not at or each > found[at - 1]]
        if len(fitting) == 2 and at + 1 < clock.size and (clock[at + 1 : at + 3601] <= clock[at]).any():
            fitting = fitting[:1]  # the clocks are yet to go back
        if len(fitting) == 2 and step and step.microseconds and sure.size:
            nearest = int(sure[np.argmin(np.abs(sure - at))])
            on_grid = [each for each in fitting if (each - early[nearest]) % step.microseconds == 0]
            fitting = [each for each in on_grid if each - early[nearest] == (at - nearest) * step.nominal] or on_grid
        cause = f"{format_time(clock[at], 0)} comes twice in {zone}, and the series does not show which is meant"
        require(len(fitting) == 1, "", f"{cause}; export the file with a fixed timeZone")
        found[at] = fitting[0]
    return found
