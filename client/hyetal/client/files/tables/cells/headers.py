"""Names a table's columns: from a header of one line or several, or without one from the table's shape."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from hyetal.client.files.tables.cells.sheets import Sheet, TextSheet, aligned, spans
from hyetal.client.files.tables.layouts import Layout
from hyetal.client.files.tables.numbers import is_value, looks_like_number
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.times.dates import CLOCK_PATTERN, looks_like_date
from hyetal.client.files.tables.times.time_names import is_time_name
from hyetal.client.files.tables.writer import from_cell_text
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rain_names import folded, is_rain
from hyetal.client.meaning.units import foreign_unit, known_unit
from hyetal.core.errors import InvalidInput, require

_MOST_LINES = 12
_UNIT_LIKE = re.compile(r"(?i)[\[(].*[\])]|[°º].*|deg ?[cf]|%|hpa|ts|tips|counts?|[\d.,/ ^*x-]+ ?(?:mm|in|m)|.m/\w+")
_OTHER_LENGTH = re.compile(r"snow|schnee|neige|nieve|level|stage|pegel|evap")
_FIELD_FORMAT = re.compile(r"\d+[sdn]")
_PROCESSING = re.compile(r"(?i)|avg|tot|smp|min|max|sum|std|wvc|total|mean|average|inst|tm[nx]")
_ATTRIBUTE = re.compile(
    r"(lat|latitude|latitud|lon|long|longitude|longitud|elev|elevation|alt|altitude|altitud|height|x|y|z|easting|"
    r"northing|units?|einheit|unite|unidad|unidade|type|parameter|variable|interval)( (m|deg|n|e))?"
)
_GHCN_STATION = r"[A-Z]{2}[A-Z0-9_-]{9}"
_GHCN_DAY = (("day {}", 5), ("day {} m flag", 1), ("day {} q flag", 1), ("day {} s flag", 1))
# The pattern of the first row's cells, joined by commas, and the names that it gets.
_GHCN_LINE = _GHCN_STATION + r"\d{6}[A-Z0-9*]{4}[ \d-]{4}\d.*"
_GHCN_WIDTHS = {"station": 11, "year": 4, "month": 2, "element": 4}
_GHCN_WIDTHS |= {name.format(day): width for day in range(1, 32) for name, width in _GHCN_DAY}
_GHCN_ROW = _GHCN_STATION + r",\d{8},[A-Z0-9]{4},-?\d+,.?,.?,.?(,\d*)?"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


class Header(NamedTuple):
    names: list[str]
    units: list[str]
    top: int  # its first line, or the table's where there is no header
    line: int | None = None  # that of the names
    units_line: int | None = None  # where the units stand above the names


def is_rule(row: list[str]) -> bool:
    return not "".join(row).strip("-=_+|:# ")


def find_header(sheet: Sheet, first: int, width: int) -> Header:
    """Goes up from the row `first`, past the lines that only describe the columns."""
    described: list[int] = []
    numbers = [n for n in range(first - 1, max(first - 1000, -1), -1) if not is_rule(sheet.row(n))]
    for position, number in enumerate(numbers):
        row = _cells(sheet, number)
        above = [_cells(sheet, n) for n in numbers[position + 1 : position + _MOST_LINES]]
        if len(described) < _MOST_LINES and _describes(row, above, sheet.separator == " "):
            described.append(number)
            continue
        filled = sum(map(bool, row))
        too_few = filled < min(2, width) and not (filled and width == len(row) == 2 and not row[0])
        if row[0].startswith("#") and (too_few or len(row) < width - 1):
            continue
        if too_few or _is_no_header(row, above, width):
            break
        header = header_at(sheet, number, described, first, width)
        if above and numbers[position + 1] == number - 1 and _is_upper_half(above[0], row):
            names = [f"{upper} {name}".strip() for upper, name in zip(above[0], header.names, strict=True)]
            return header._replace(names=names, top=number - 1)
        if above and 2 * sum(map(is_value, row)) >= len(row) and len(above[0]) == len(row):
            worded = numbers[position + 1] == number - 1 and all(cell and not is_value(cell) for cell in above[0])
            advice = f"mend it, or skip it with --header-line {number} --first-line {first + 1}"
            require(not worded, f"line {number + 1}", f"stands under the header, but has no valid date; {advice}")
        return header if any(header.units) else _with_units_above(header, sheet)
    return Header([], [], first)


def _is_no_header(row: list[str], above: list[list[str]], width: int) -> bool:
    """The last line of a preamble may hold a date, or numbers of its own, such as a place."""
    has_date = any(looks_like_date(cell) and not cell.isdigit() for cell in row[1:])
    is_listed = bool(above) and above[0][0] == row[0]
    if has_date and row[0] and (is_listed or not any(map(is_time_name, row))):
        return True
    return len(row) > width and all(row) and all(map(is_value, row))


def _with_units_above(header: Header, sheet: Sheet) -> Header:
    """A line above the names may give each column its unit. A lone unit must stand over a quantity's name."""
    for number in range(header.top - 1, max(header.top - _MOST_LINES, -1), -1):
        row = _cells(sheet, number)
        units = [
            at for at, cell in enumerate(row) if known_unit(cell) or _UNIT_LIKE.fullmatch(cell) or foreign_unit(cell)
        ]
        if len(row) != len(header.names) or not units or any(looks_like_number(cell) for cell in row[1:]):
            continue
        under = header.names[units[0]]
        if all(len(row[at]) < 12 for at in units) and (
            len(units) > 1 or is_rain(under) or _OTHER_LENGTH.search(folded(under))
        ):
            return header._replace(
                units=[cell if at in units else "" for at, cell in enumerate(row)], units_line=number
            )
    return header


def header_at(sheet: Sheet, number: int, described: list[int], first: int, width: int) -> Header:
    """The names in one line, with the units from the `described` lines under it."""
    row = _cells(sheet, number)
    names = [from_cell_text(cell) for cell in (row[0].lstrip("#; ") if row[0][:1] in "#;" else row[0], *row[1:])]
    units = [""] * len(names)
    for line in described:
        cells = _cells(sheet, line)
        if sheet.separator == " " and len(cells) < len(names):
            cells = aligned(sheet.line(line), sheet.line(number)) or aligned(sheet.line(line), sheet.line(first)) or []
        if cells and not names[0] and is_time_name(cells[0]):
            names[0] = cells[0]
        if _has_units(cells):
            units = (cells + [""] * len(names))[: len(names)]
    if sheet.separator == " " and len(names) != width:
        spaced = re.split(r"\s{2,}|\t", sheet.line(number).strip("# "))
        names = spaced if len(spaced) == width else _with_clock(names, sheet.row(first))
        if len(names) != width:
            return Header([], [], first)
        units = _with_clock(units, sheet.row(first), "") if any(units) else []
    return Header(names, units, number, number)


def _cells(sheet: Sheet, number: int) -> list[str]:
    return [cell for cell in sheet.row(number) if cell != "#" or sheet.separator != " "] or [""]


def _with_clock(names: list[str], row: list[str], name: str = "time") -> list[str]:
    """Spaces part a stamp in two, under one name."""
    for at in range(1, len(row) if len(names) == len(row) - 1 else 0):
        if looks_like_date(row[at - 1]) and CLOCK_PATTERN.fullmatch(row[at]):
            return [*names[:at], name, *names[at:]]
    return names


def _has_units(row: list[str]) -> bool:
    return any(known_unit(cell) or _UNIT_LIKE.fullmatch(cell) for cell in row) and max(map(len, row)) < 30


def _describes(row: list[str], above: list[list[str]], by_spaces: bool) -> bool:
    """Whether a row holds units, formats or places of the columns that a row above it names."""
    filled = sum(map(bool, row))
    if not above or len(above[0]) < max(2, len(row)) or (len(row) < 2 and not by_spaces):
        return False
    if sum(map(bool, above[0])) < min(2, len(above[0]) - 1) or any(map(looks_like_date, above[0])):
        return False
    if all(map(_FIELD_FORMAT.fullmatch, row)) or (not row[0] and all(map(_PROCESSING.fullmatch, row))):
        return True
    if _ATTRIBUTE.fullmatch(folded(row[0])) and not any(map(is_time_name, row)):
        return not any(map(is_rain, row)) or _has_units(row)
    if not row[0] and is_time_name(above[0][0]) and not any(map(is_time_name, row)) and not any(map(is_rain, row)):
        return True
    if filled == 1 and is_time_name(row[0]):
        return True
    if not _has_units(row) or sum(map(bool, above[0])) < filled - 1:
        return False
    # 'date, mm' are names, unless the line above names the time too.
    names_time = any(is_time_name(cell) and not known_unit(cell) and cell != "TS" for cell in row)
    return not names_time or any(map(is_time_name, above[0]))


def _is_upper_half(above: list[str], row: list[str]) -> bool:
    """Whether names that do not tell the columns apart, or name no rain, continue those of the line above."""
    if len(above) != len(row) or any(map(is_value, filter(None, above))) or above[0].startswith("#"):
        return False
    if any(map(looks_like_date, above)) or sum(map(bool, above[1:])) < max(1, (len(row) - 1) / 2):
        return False
    named = [cell for cell in row if cell]
    lacks_rain = not above[0] and any(map(is_rain, above)) and not any(map(is_rain, row))
    return len(set(named)) < len(named) or lacks_rain


def with_ruled_columns(sheet: TextSheet) -> TextSheet | None:
    """With tabs between its columns, where a rule of dashes under the names shows them and spaces alone do not."""
    head = [sheet.line(number)[:5000] for number in range(min(len(sheet), 200))]
    rule = next((n for n, line in enumerate(head) if n and re.fullmatch(r" *-+(?: +-+)+ *", line)), None)
    if rule is None:
        return None
    starts = [0, *(start for start, _ in spans(head[rule])[1:])]
    lines = [line for line in head[rule - 1 : rule + 20] if line.strip()]
    is_cut = any(line[start - 1 : start].strip() for line in lines for start in starts[1:])
    if is_cut or not head[rule - 1].strip() or all(len(line.split()) == len(starts) for line in lines):
        return None
    bounds = list(itertools.pairwise([*starts, 2**30]))
    names = [head[rule - 1][start:end].strip() for start, end in bounds]
    counts, owner, own = Counter(names), "", Counter[str]()
    for at, name in enumerate(names):  # a name that repeats, such as that of a flag, belongs to the one before it
        if counts[name] == 1:
            owner, own = name, Counter()
        else:
            own[name] += 1
            names[at] = f"{owner} {name}" + f" {own[name]}" * (own[name] > 1)
    cells = [pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(sheet.lines[rule:], *each)) for each in bounds]
    rows = pc.binary_join_element_wise(*cells, "\t").to_pylist()
    ruled = TextSheet("\n".join([*head[: rule - 1], "\t".join(names), *rows]).encode())
    ruled.separator = "\t"
    return ruled


def table_of_fixed_widths(sheet: TextSheet, options: ReadOptions) -> RawTable | None:
    """None unless it is GHCN's .dly."""
    first = (options.first_line or 1) - 1
    line = sheet.line(first)[:1000] if first < len(sheet) and not options.header_line else ""
    if not re.fullmatch(_GHCN_LINE, line):
        return None
    lines = pc.utf8_rtrim_whitespace(sheet.lines[first:])
    filled = pc.not_equal(lines, "")
    lines, numbers = lines.filter(filled), np.flatnonzero(filled.to_numpy(False)) + first + 1
    if (odd := pc.index(pc.match_substring_regex(lines, f"^{_GHCN_LINE}$"), False).as_py()) >= 0:
        raise InvalidInput(f"line {numbers[odd]}", "does not have the fixed columns of the lines before it")
    bounds = itertools.pairwise([0, *itertools.accumulate(_GHCN_WIDTHS.values())])
    columns = [pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(lines, *each)) for each in bounds]
    return RawTable(list(_GHCN_WIDTHS), columns, numbers)


def name_columns(raw: RawTable, options: ReadOptions) -> Layout | None:
    """Sets the names of SWMM, Hyetos, GHCN and year-by-month tables, and of year, month, day and so on."""
    width, samples = len(raw.columns), [raw.sample(number) for number in range(min(len(raw.columns), 9))]
    if re.fullmatch(_GHCN_ROW, ",".join(cells[0] for cells in samples)):
        raw.names = ["station", "date", "element", "data_value", "m_flag", "q_flag", "s_flag", "obs_time"][:width]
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
    is_swat = "nbyr" in raw.preamble.lower()  # whose second column is always the day of the year
    if years[0] and width in (13, 14):
        raw.names = ["year", *_MONTHS, "annual"][:width]
    elif (
        years[0] and width == 3 and all(map(str.isdecimal, samples[1])) and (max(map(int, samples[1])) > 53 or is_swat)
    ):
        raw.names = ["year", "doy", "value"]
    elif years[0] and width <= 6 and all(whole[1 : width - 1]):
        raw.names = [*["year", "month", "day", "hour", "minute"][: width - 1], "value"]
    return None
