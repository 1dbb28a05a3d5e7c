"""Whose each row is: its site and its member. Also a list of sites with their places."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hyetal.client.data.places import SITE_HEADINGS
from hyetal.client.data.tables import Label
from hyetal.client.files.decoding import decoded, unpacked
from hyetal.client.files.tables.layouts import Layout
from hyetal.client.files.tables.numbers import is_value, looks_like_number
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rain_names import folded, listed, spelled
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import format_time

_SITE = (
    r"((id|num|numero|cod|codigo|code|nom|nombre|nome|kod) )?"
    r"(stations?|stn|site|gauge|gage|location|catchment|subdivision|region|district|estacion|estacao|poste|stazione|"
    r"stasjon|stacji|stanice|messstelle)( ?(id|no|nr|code|codigo|number|nummer|name|namn))?|.* station number|"
    r"indicativo|staid"
)
_NAME = r"name|nom|nombre|nome|naam|navn|namn"  # a site only where it has several
_MEMBER = r"(ensemble |ens )?(member|reali[sz]ation)( id| index| number)?|ensemble"


class Owners(NamedTuple):
    labels: list[Label]
    groups: Ints  # each row's position among the labels
    columns: list[int]


def find_owners(raw: RawTable, layout: Layout, options: ReadOptions, time_columns: list[int], clock: Ints) -> Owners:
    def key(given: str | None, flag: str, *patterns: str) -> int | None:
        if given:
            return raw.number_of(given, flag)
        taken = [
            *time_columns,
            *(n for name in (options.site_column, options.member_column) if name for n in raw.named(name)),
        ]
        found = (_key_column(raw, pattern, taken, bool(options.tip_size)) for pattern in patterns if pattern)
        return next((number for number in found if number is not None), None)

    site = key(options.site_column, "--site-column", layout.site, _SITE)
    if site is None and (named := key(None, "", _NAME)) is not None and len(set(raw.sample(named))) > 1:
        site = named if not any(map(looks_like_number, raw.sample(named))) else None
    member = key(options.member_column, "--member-column", _MEMBER)
    one_site = np.broadcast_to(np.int64(0), len(raw.lines))
    sites, groups = ([""], one_site) if site is None else _sites(raw, site, clock)
    columns = [number for number in (site, member) if number is not None]
    if member is None:
        return Owners([Label(name) for name in sites], groups, columns)
    members, positions = raw.distinct(member)
    pairs, groups = np.unique(groups.astype(np.int64) * len(members) + positions, return_inverse=True)
    return Owners([Label(sites[pair // len(members)], members[pair % len(members)]) for pair in pairs], groups, columns)


def with_sites_filled(raw: RawTable, conditions: tuple[str, ...]) -> RawTable:
    """Before --where chooses a site that is named only once, above its rows."""
    number = _key_column(raw, _SITE, [], False) if conditions else None
    is_chosen = any(number in raw.named(each.partition("=")[0].removesuffix("!")) for each in conditions)
    return raw.filled_down(number) if number is not None and is_chosen else raw


def _key_column(raw: RawTable, pattern: str, taken: list[int], needs_no_values: bool) -> int | None:
    """One with decimals, or with numbers and blanks, is a site's own depths, whatever its name."""
    for number, name in enumerate(raw.names if needs_no_values or len(raw.names) > len(set(taken)) + 1 else ()):
        if number not in taken and re.fullmatch(pattern, folded(name)):
            cells = raw.sample(number)
            numbers = [cell for cell in cells if looks_like_number(cell)]
            if cells[0] and all(map(str.isdigit, numbers)) and (all(cells) or not (numbers or is_value(cells[0]))):
                return number
    return None


def _sites(raw: RawTable, number: int, clock: Ints) -> tuple[list[str], Ints]:
    """Spellings of one name are one site, under the most usual of them, unless they share a time."""
    cells, positions = raw.distinct(number)
    if "" in cells[1:]:  # a sheet names a site once, above its rows
        is_named = positions != cells.index("")
        raw.notes.append("a row without a site is the one above's")
        positions = positions[np.maximum.accumulate(np.where(is_named, np.arange(positions.size), 0))]
        positions = positions - (positions > cells.index(""))
        cells.remove("")
    names = [cell.replace("\u00a0", " ") for cell in cells]
    spellings: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        spellings.setdefault(spelled(name), []).append(at)
    if len(spellings) == len(names):
        return names, positions
    counts, warned = np.bincount(positions), 0
    for alike in (each for each in spellings.values() if len(each) > 1):
        times = [np.unique(clock[positions == at]) for at in alike]
        shared = sum(map(len, times)) - np.unique(np.concatenate(times)).size
        usual, said = names[max(alike, key=counts.__getitem__)], listed([names[at] for at in alike])
        if 2 * shared > min(map(len, times)):
            warning = f"the names {said} differ only in spelling, but share times, so they are kept as separate sites"
        else:
            warning = f"the names {said} differ only in spelling or case, and are taken as one site, {usual!r}"
            names = [usual if at in alike else name for at, name in enumerate(names)]
        raw.warnings += [warning] * ((warned := warned + 1) <= 5)
    numbers = {name: at for at, name in enumerate(dict.fromkeys(names))}
    return list(numbers), np.array([numbers[name] for name in names])[positions]


def refuse_mixed_series(
    raw: RawTable, rows: Ints, clock: Ints, values: Floats, taken: list[int], calendar: Calendar
) -> None:
    """Where the `rows` of one series repeat times with other values, names the column that tells them apart."""
    order = np.argsort(clock, kind="stable")
    repeats = np.flatnonzero(np.diff(clock[order]) == 0)
    one, other = order[repeats], order[repeats + 1]
    if not (differs := (np.abs(values[:, one] - values[:, other]) > 0).any(axis=0)).any():
        return
    found = []
    for number in (n for n in range(min(len(raw.columns), 40)) if n not in taken):
        cells, positions = raw.distinct(number)
        own = positions[rows]
        count = np.unique(own).size
        if 1 < count <= rows.size / 2 and np.unique(np.column_stack([clock, own]), axis=0).shape[0] == rows.size:
            found.append((count, number, cells[own[0]]))
    if found:
        _, number, cell = min(found)
        at, name = int(np.argmax(differs)), raw.name(number)
        when = format_time(clock[one[at]], 0, calendar)
        raise InvalidInput(
            raw.locate(rows[other[at]]),
            f"{when} stands in {raw.locate(rows[one[at]])} too, with another {name!r}; give --site-column '{name}' "
            f"or --member-column '{name}', or keep some rows, as with --where '{name}={cell}'",
        )


def read_sites(path: Path) -> pd.DataFrame:
    """A text table with the columns `site`, `lat` and `lon`, however it was saved."""
    with within(str(path)):
        lines = decoded(unpacked(path)[0], None)[0].splitlines()
        start = next(
            (number for number, line in enumerate(lines) if "lat" in line.lower() and "lon" in line.lower()), None
        )
        if start is None:
            raise InvalidInput("", "no line holds the headings site, lat and lon")
        separator = max(",;\t|", key=lines[start].count)
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(lines[start:], delimiter=separator)
            if any(map(str.strip, row))
        ]
        for row in rows[1:]:
            require(
                len(row) == len(rows[0]),
                "",
                f"the row of {row[0]!r} has {len(row)} cells, and the heading {len(rows[0])}",
            )
        frame = pd.DataFrame(rows[1:], columns=rows[0])
        for name in frame.columns:
            if name.lower() in SITE_HEADINGS["lat"] + SITE_HEADINGS["lon"]:
                frame[name] = frame[name].str.replace(",", ".").str.replace("−", "-")
        return frame
