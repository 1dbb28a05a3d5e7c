"""How to describe what an agency's files mean beyond what they show. The descriptions are in `agencies`.

Patterns for columns are matched whole against folded names, and patterns for cells against the cell as it stands.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.meaning.rain_names import folded, listed
from hyetal.core.errors import require


@dataclass(frozen=True)
class Flag:
    """A column of marks on the values, and a pattern for the marks that have each meaning."""

    column: str  # {} stands for the name of the values' column
    missing: str = ""
    failed: str = ""  # it failed the agency's check
    covered: str = ""  # its rain, if any, is in a later total
    summed: str = ""  # it is a total of several steps
    opens: str = ""  # the first step of a span that is missing, whose other steps are not listed
    closes: str = ""


@dataclass(frozen=True)
class Layout:
    name: str = ""
    marks: tuple[str, ...] = ()  # columns, or names in the preamble, that it always has
    # Which rows and columns
    value: str = ""  # the rain's column
    site: str = ""
    where: tuple[tuple[str, str], ...] = ()  # a column, and the cell of the rows that hold the rain
    replacing: tuple[str, ...] = ()  # a column, the cell of rows that replace others, and the columns that they share
    row_total: str = ""  # a column to which a row's steps must add up
    # What the times mean
    stamp: str | None = None
    step: str | None = None
    date_format: str | None = None
    in_utc: bool = False
    offset_before: tuple[int, int] | None = None  # the year in which UTC began, and the minutes east of it before
    zone_names: tuple[tuple[str, float], ...] = ()
    hour: int = 0  # at which the days of bare dates turn
    usual_turn: str = ""  # where that hour is not the same for all stations or years, what to give for most
    reading_time: tuple[str, str] | None = None  # a column, and a pattern whose group is when the gauge was read
    # What the values mean
    units: str | None = None
    unit_choices: str = ""  # where the agency exports several without saying which
    missing: tuple[str, ...] = ()
    unit_codes: tuple[tuple[float, str], ...] = ()  # codes for missing that show the unit
    trace: float | None = None
    flags: tuple[Flag, ...] = ()
    absent: str = "missing"
    lists_ends_of_gaps: bool = False


def recognised(raw: RawTable, facts: Iterable[str], layouts: Iterable[Layout]) -> Layout:
    names = [*map(folded, raw.names[:500]), *facts]
    for layout in layouts:
        if all(any(re.fullmatch(mark, name) for name in names) for mark in layout.marks):
            return layout
    return Layout()


def rows_of_rain(raw: RawTable, layout: Layout, chosen: set[int]) -> RawTable:
    """Without the rows that the agency means for something else. The columns `chosen` by --where are left to that."""
    for pattern, cell in layout.where:
        if (number := raw.find(pattern)) is not None and number not in chosen:
            cells, name = raw.distinct(number)[0], raw.name(number)
            cause = (
                f"no row has {cell!r} in {name!r}, which holds {listed(cells)}; give --where '{name}=...' for others"
            )
            require(cell in cells, "", cause)
            raw = raw.only(raw.rows_with(number, cell.__eq__))
    if layout.replacing and (number := raw.find(layout.replacing[0])) is not None:
        better = raw.rows_with(number, layout.replacing[1].__eq__)
        keys = np.zeros(better.size, np.int64)
        for shared in map(raw.find, layout.replacing[2:]):
            keys = keys if shared is None else keys * better.size + raw.distinct(shared)[1]
        raw = raw.only(better | ~np.isin(keys, keys[better]))
    return raw
