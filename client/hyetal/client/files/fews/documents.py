"""A Delft-FEWS PI file, in XML or JSON, as its series' headers and events."""

import io
import json
import re
from dataclasses import dataclass
from typing import Any

from hyetal.core.errors import InvalidInput, require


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


@dataclass
class PiDocument:
    kind: str
    top: dict[str, Any]  # holds the time zone
    series: list[PiSeries]


def parse_xml(text: str) -> PiDocument:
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
    return PiDocument("PI-XML", top, found)


def _tag(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def parse_json(text: str) -> PiDocument:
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
    return PiDocument("PI-JSON", document, found)
