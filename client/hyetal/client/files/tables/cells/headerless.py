"""Names the columns of tables that have no header, where their shape shows what they are."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from hyetal.client.files.tables.cells.sheets import TextSheet
from hyetal.client.files.tables.layouts import Layout
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput, require


class FixedWidths(NamedTuple):
    line: str  # the pattern of every line
    fields: list[tuple[str, int]]  # names and widths


_GHCN_STATION = r"[A-Z]{2}[A-Z0-9_-]{9}"
_GHCN_DAY = (("day {}", 5), ("day {} m flag", 1), ("day {} q flag", 1), ("day {} s flag", 1))
_FIXED_WIDTHS = (
    FixedWidths(
        _GHCN_STATION + r"\d{6}[A-Z0-9*]{4}[ \d-]{4}\d.*",
        [("station", 11), ("year", 4), ("month", 2), ("element", 4)]
        + [(name.format(day), width) for day in range(1, 32) for name, width in _GHCN_DAY],
    ),
)
# The pattern of the first row's cells, joined by commas, and the names that it gets.
_KNOWN_ROWS = {
    _GHCN_STATION + r",\d{8},[A-Z0-9]{4},-?\d+,.?,.?,.?(,\d*)?": (
        "station,date,element,data_value,m_flag,q_flag,s_flag,obs_time"
    ),
}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def table_of_fixed_widths(sheet: TextSheet, options: ReadOptions) -> RawTable | None:
    first = (options.first_line or 1) - 1
    line = sheet.line(first)[:1000] if first < len(sheet) and not options.header_line else ""
    if not (form := next((each for each in _FIXED_WIDTHS if re.fullmatch(each.line, line)), None)):
        return None
    lines = pc.utf8_rtrim_whitespace(sheet.all_lines()[first:])
    filled = pc.not_equal(lines, "")
    lines, numbers = lines.filter(filled), np.flatnonzero(filled.to_numpy(False)) + first + 1
    if (odd := pc.index(pc.match_substring_regex(lines, f"^{form.line}$"), False).as_py()) >= 0:
        raise InvalidInput(f"line {numbers[odd]}", "does not have the fixed columns of the lines before it")
    ends = np.cumsum([width for _, width in form.fields]).tolist()
    columns = [
        pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(lines, end - width, end))
        for (_, width), end in zip(form.fields, ends, strict=True)
    ]
    return RawTable([name for name, _ in form.fields], columns, numbers)


def name_columns(raw: RawTable, options: ReadOptions) -> Layout | None:
    """Sets the names of SWMM, Hyetos, GHCN and year-by-month tables, and of year, month, day and so on."""
    width, samples = len(raw.columns), [raw.sample(number) for number in range(min(len(raw.columns), 9))]
    for pattern, names in _KNOWN_ROWS.items():
        if re.fullmatch(pattern, ",".join(cells[0] for cells in samples)):
            raw.names = names.split(",")[:width]
            return None
    if options.time_column or options.first_time or width < 2:
        return None
    whole, years = (
        [all(re.fullmatch(pattern, cell) for cell in each) for each in samples] for pattern in (r"\d{1,2}", r"\d{4}")
    )
    if width == 7 and years[1] and all(whole[2:6]):
        raw.names = ["station", "year", "month", "day", "hour", "minute", "rain"]
        said = re.search(r"VOLUME, mm, step (\S+),", raw.preamble)
        require(said or options.step, "", "a SWMM rain file does not say its step; give --step")
        units, step = ("mm", said[1]) if said else (None, None)
        return Layout("SWMM", units=units, unit_choices="mm, in, mm/h or in/h", stamp="start", step=step, absent="dry")
    if width >= 4 and all(whole[:2]) and years[2]:
        parts = [f"part {number + 1}" for number in range(width - 4)]
        raw.names = ["day or month", "month or day", "year", "day total" if parts else "rain", *parts]
        never_dry = not pc.any(pc.match_substring_regex(raw.columns[3], r"^0*[.,]?0+$")).as_py()
        absent = "dry in listed months" if never_dry else "missing"
        return Layout("Hyetos", units="mm", stamp="start", step="1d", absent=absent, row_total="day total")
    if years[0] and width in (13, 14):
        raw.names = ["year", *_MONTHS, "annual"][:width]
    elif years[0] and width == 3 and all(map(str.isdecimal, samples[1])) and max(map(int, samples[1])) > 53:
        raw.names = ["year", "doy", "value"]
    elif years[0] and width <= 6 and all(whole[1 : width - 1]):
        raw.names = [*["year", "month", "day", "hour", "minute"][: width - 1], "value"]
    return None
