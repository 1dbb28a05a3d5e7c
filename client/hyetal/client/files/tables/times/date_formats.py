"""Stamps that only --date-format explains."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from hyetal.client.files.tables.raw_table import Locate
from hyetal.client.files.tables.times.date_order import Stamps
from hyetal.core.errors import InvalidInput, require
from hyetal.core.series.calendars import Calendar

_EXCEL_1970 = 25569
_DIGITS = {"%Y": 4, "%j": 3, "%H%M": 4, "%H%M%S": 6, "%m": 2, "%d": 2, "%H": 2, "%M": 2, "%S": 2, "%y": 2}


def format_hint(cell: str, is_first: bool) -> str:
    """What to do about a cell that is no date. No format helps where the rows before it needed none."""
    if not is_first:
        return "mend it"
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", cell):
        return "give --date-format excel if it counts days as a spreadsheet does"
    if re.fullmatch(r"\d{9,10}(?:\.\d+)?|\d{12,13}", cell):
        return "give --date-format unix if it counts seconds or milliseconds since 1970"
    return "mend it, or give --date-format, such as '%d.%m.%Y %H:%M'"


def stamps_by_format(cells: Any, date_format: str, locate: Locate, calendar: Calendar) -> Stamps:
    cause = f"in the {calendar.cf_name} calendar, it can only give the order of day, month and year"
    require(calendar == Calendar.GREGORIAN, "--date-format", cause)
    texts = pd.Series(cells.to_numpy(zero_copy_only=False))
    has_hour_24 = False
    try:
        times = _counted(texts, date_format) if date_format in ("unix", "excel") else _parsed(texts, date_format)
        if times.isna().any() and "%H" in date_format:
            late = _parsed(texts, date_format.replace("%H", "24")) + pd.Timedelta(days=1)
            has_hour_24 = bool(late.notna().any() and not (times == times.dt.normalize()).any())
            times = times.fillna(late) if times.notna().any() else late
    except (ValueError, re.error) as error:
        raise InvalidInput("--date-format", str(error)) from None
    if times.isna().any():
        at = int(np.argmax(times.isna()))
        raise InvalidInput(locate(at), f"{texts[at][:40]!r} does not match --date-format {date_format}")
    in_utc = times.dt.tz is not None or bool(re.search(r"(?:UTC|GMT|(?<!%)Z)$", date_format))
    clock, letters = pd.DatetimeIndex(times).as_unit("us").asi8, set(re.findall(r"%-?(\w)", date_format))
    months = 0 if not letters or letters - set("YymbB") else 1 if letters & set("mbB") else 12
    return Stamps(clock, np.zeros_like(clock) if in_utc else None, months, has_hour_24)


def _parsed(texts: pd.Series, date_format: str) -> pd.Series:
    require(re.search("%-?[YycxGF]", date_format), "--date-format", "is unix, excel, or a format with the year, %Y")
    date_format = date_format.replace("%-", "%").replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    return pd.to_datetime(texts, format=date_format, errors="coerce", utc="%z" in date_format.lower())


def _counted(texts: pd.Series, date_format: str) -> pd.Series:
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    if date_format == "excel":
        seconds = (numbers - _EXCEL_1970) * 86400
    else:
        seconds = numbers / 1000 if numbers.abs().max() > 1e11 else numbers
    return pd.to_datetime(seconds.round().where(seconds.abs() < 9e9), unit="s", utc=date_format == "unix")


def joined(parts: list[Any], date_format: str) -> tuple[Any, str]:
    """The columns of a time's parts as one, and the format of that, whatever stands between the given one's parts."""
    pieces = _pieces(date_format, len(parts))
    if pieces is None:
        return pc.binary_join_element_wise(*parts, " "), date_format
    padded = []
    for cells, piece in zip(parts, pieces, strict=True):
        cells = pc.replace_substring_regex(cells, r"^(\d+)\.0+$", r"\1") if piece in _DIGITS else cells
        if piece in _DIGITS:  # or else 130 would be 13:00
            cells = pc.if_else(pc.utf8_is_digit(cells), pc.utf8_lpad(cells, _DIGITS[piece], "0"), cells)
        padded.append(cells)
    return pc.binary_join_element_wise(*padded, " "), " ".join(pieces)


def _pieces(date_format: str, count: int) -> list[str] | None:
    ways = [date_format.split(), re.split("[,;]", date_format), re.findall(r"%\w", date_format)]
    ways += [re.findall(r"%H:?%M(?::?%S)?|%\w", date_format), re.split(r"[ T_]?(?=%[HI])", date_format)]
    return next((pieces for pieces in ways if len(pieces) == count), None)
