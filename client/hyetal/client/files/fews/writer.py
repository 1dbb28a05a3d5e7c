"""Writes Delft-FEWS PI time series. The rain is accumulative, so each stamp is the end of its interval."""

import itertools
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from hyetal.client.data.tables import Identifiers, PiSource, Table
from hyetal.client.files.by_series import BySeries, by_series
from hyetal.core.errors import require
from hyetal.core.series.timeaxis import MINUTE, SECOND

_VERSION, _MISSING = "1.25", "-999"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_XML_OPENING = (
    f'<?xml version="1.0" encoding="UTF-8"?>\n<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" version="{_VERSION}">\n'
)


def _moment(local: int) -> dict[str, str]:
    return dict(zip(("date", "time"), str(np.datetime64(int(local), "us").astype("M8[s]")).split("T"), strict=True))


def _zone(spooled: BySeries) -> str:
    return str((spooled.last.utc_offset_minutes or 0) / 60)


def _source(known: Identifiers, site: str, member: str) -> PiSource:
    """That of the series from which a result's member comes: member 12.3 comes from 12."""
    own = known.sources.get(site, {})
    if len(own) == 1:
        return next(iter(own.values()))
    return own.get(member) or own.get(member.rpartition(".")[0]) or PiSource(site, forecast_time=known.forecast_time)


def _first_range(spooled: BySeries) -> dict[str, str]:
    """Stamps alone do not show where the first of uneven intervals starts, so its event says."""
    edges = np.unique(np.concatenate([edges[:3] for edges, _ in itertools.islice(spooled.pieces(0), 2)]))
    if spooled.step or edges[1] - edges[0] == edges[2] - edges[1]:
        return {}
    start, end = _moment(edges[0]), _moment(edges[1])
    return {"startDate": start["date"], "startTime": start["time"], "endDate": end["date"], "endTime": end["time"]}


def _headers(spooled: BySeries) -> Iterator[dict[str, Any]]:
    """In the order of the schema."""
    table, step, known = spooled.last, spooled.step, spooled.last.identifiers
    require(not (table.edges % SECOND).any(), "", "PI files hold only whole seconds")
    regular = {"unit": "second", "multiplier": str(step.nominal // SECOND)} if step and not step.months else None
    first_end = next(spooled.pieces(0))[0][1]
    indexed = all(label.is_indexed for label in table.labels)
    for site, member in table.labels:
        source = _source(known, site, member)
        header: dict[str, Any] = {
            "type": "accumulative",
            "moduleInstanceId": source.module,
            "locationId": source.location or "site",
            "parameterId": known.parameter or "P",
            "qualifierId": list(source.qualifiers),
        }
        header = {name: value for name, value in header.items() if value}
        if member and (len(table.sites()) < len(table.labels) or known.ensemble or member != "1"):
            header |= {
                "ensembleId": known.ensemble or "hyetal",
                "ensembleMemberIndex" if indexed else "ensembleMemberId": member,
            }
        header |= {
            "timeStep": regular or {"unit": "nonequidistant"},
            "startDate": _moment(first_end),
            "endDate": _moment(table.local_edges[-1]),
        }
        if source.forecast_time is not None:
            header["forecastDate"] = _moment(source.forecast_time + (table.utc_offset_minutes or 0) * MINUTE)
        yield header | {"missVal": _MISSING, **known.sites.get(site, {}), "units": "mm"}


def _events(spooled: BySeries, row: int, pattern: str, between: str, first_range: str) -> Iterator[str]:
    for number, (edges, depths) in enumerate(spooled.pieces(row)):
        ends = np.datetime_as_string(edges[1:].view("M8[us]"), "s").tolist()
        ranges = [first_range * (number == 0)] + [""] * (len(ends) - 1)
        events = (
            pattern % (end[:-9], end[-8:], own, *((repr(depth), 0) if depth == depth else (_MISSING, 9)))
            for end, own, depth in zip(ends, ranges, depths.tolist(), strict=True)
        )
        yield between * bool(number) + between.join(events)


def _element(name: str, value: Any) -> str:
    if isinstance(value, list):
        return "".join(_element(name, each) for each in value)
    if isinstance(value, dict):
        return f"<{name} {' '.join(f'{key}={quoteattr(text)}' for key, text in value.items())}/>"
    require(not _NOT_IN_XML.search(value), "", f"XML cannot hold the control character in {value!r}")
    return f"<{name}>{escape(value)}</{name}>"


def write_xml(path: Path, tables: Iterator[Table]) -> None:
    with by_series(tables) as spooled, path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"{_XML_OPENING} <timeZone>{_zone(spooled)}</timeZone>\n")
        first = "".join(f' {name}="{text}"' for name, text in _first_range(spooled).items())
        for row, header in enumerate(_headers(spooled)):
            elements = "".join(f"   {_element(*item)}\n" for item in header.items())
            file.write(f" <series>\n  <header>\n{elements}  </header>\n")
            file.writelines(_events(spooled, row, '  <event date="%s" time="%s"%s value="%s" flag="%d"/>\n', "", first))
            file.write(" </series>\n")
        file.write("</TimeSeries>\n")


def write_json(path: Path, tables: Iterator[Table]) -> None:
    with by_series(tables) as spooled, path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'{{"version": "{_VERSION}", "timeZone": "{_zone(spooled)}", "timeSeries": [\n')
        first = "".join(f', "{name}": "{text}"' for name, text in _first_range(spooled).items())
        for row, header in enumerate(_headers(spooled)):
            file.write(f'{", " * bool(row)}{{"header": {json.dumps(header)}, "events": [\n')
            pattern = '{"date": "%s", "time": "%s"%s, "value": "%s", "flag": "%d"}'
            file.writelines(_events(spooled, row, pattern, ",\n", first))
            file.write("\n]}")
        file.write("]}\n")
