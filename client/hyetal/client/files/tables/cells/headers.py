"""Finds the names above a table, in a header of one line or several."""

import re
from typing import NamedTuple

from hyetal.client.files.tables.cells.sheets import Sheet, aligned
from hyetal.client.files.tables.numbers import is_value
from hyetal.client.files.tables.times.dates import CLOCK_PATTERN, looks_like_date
from hyetal.client.files.tables.times.time_names import is_time_name
from hyetal.client.files.tables.writer import from_cell_text
from hyetal.client.meaning.rain_names import folded, is_rain
from hyetal.client.meaning.units import known_unit
from hyetal.core.errors import require

_MOST_LINES = 12
_UNIT_LIKE = re.compile(r"(?i)[\[(].*[\])]|[°º].*|deg ?[cf]|%|hpa|ts|tips|counts?|[\d.,/ ^*x-]+ ?(?:mm|in|m)|.m/\w+")
_FIELD_FORMAT = re.compile(r"\d+[sdn]")
_PROCESSING = re.compile(r"(?i)|avg|tot|smp|min|max|sum|std|wvc|total|mean|average|inst|tm[nx]")
_ATTRIBUTE = re.compile(
    r"(lat|latitude|latitud|lon|long|longitude|longitud|elev|elevation|alt|altitude|altitud|height|x|y|z|easting|"
    r"northing|units?|einheit|unite|unidad|unidade|type|parameter|variable|interval)( (m|deg|n|e))?"
)


class Header(NamedTuple):
    names: list[str]
    units: list[str]
    top: int  # its first line, or the table's where there is no header
    line: int | None = None  # that of the names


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
        if too_few:
            break
        header = header_at(sheet, number, described, first, width)
        if above and numbers[position + 1] == number - 1 and _is_upper_half(above[0], row):
            names = [f"{upper} {name}".strip() for upper, name in zip(above[0], header.names, strict=True)]
            return header._replace(names=names, top=number - 1)
        if above and 2 * sum(map(is_value, row)) >= len(row) and len(above[0]) == len(row):
            worded = numbers[position + 1] == number - 1 and all(cell and not is_value(cell) for cell in above[0])
            advice = f"mend it, or skip it with --header-line {number} --first-line {first + 1}"
            require(not worded, f"line {number + 1}", f"stands under the header, but has no valid date; {advice}")
        return header
    return Header([], [], first)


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
