"""Dates and times, however they are spelled."""

import functools
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hyetal.client.files.tables.raw_table import Locate
from hyetal.client.files.tables.times.date_formats import (
    Stamps,
    days_in_order,
    format_hint,
    midnights,
    order_of,
    orders_for,
    stamps_by_format,
    with_century,
)
from hyetal.client.meaning.rain_names import folded
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, SECOND

_MONTH_NAMES = (  # English, German, Dutch, French, Spanish, Portuguese, Italian and the Scandinavian languages
    "january januar januari janvier enero janeiro gennaio",
    "february februar februari fevrier febrero fevereiro febbraio",
    "march marz maerz mrz maart mrt mars marzo marco marts",
    "april avril abril aprile",
    "may mai mei mayo maio maggio maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august augusti augustus aout agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december desember dezember decembre diciembre dezembro dicembre",
)
_WORD = r"[A-Za-zÀ-ÿ]{3,10}"
_CLOCK = r"(?P<hour>\d{1,2})(?:[:h.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d{1,9})?))?)?"
_CLOCK += r"\s*(?P<half>[AaPp])?\.?(?:[Mm]\.?)?"
_ZONE = r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)?"
_DATE = (
    rf"(?:(?:Mo|Tu|We|Th|Fr|Sa|Su)[a-z]{{0,7}}\.?,?\s+)?(?:(?P<packed>\d{{8}}|\d{{6}})|"
    rf"(?P<a>\d{{1,5}}|{_WORD})(?:st|nd|rd|th)?(?P<mark>[-/.,\s年]+)(?:de )?(?P<b>\d{{1,4}}|{_WORD})(?:st|nd|rd|th)?"
    rf"(?:[-/.,\s月]+(?:de )?(?P<c>\d{{1,4}})[.日]?)?)"
)
_STAMP = rf"^{_DATE}(?:(?:[T_,:\s-]+|\s+at\s+){_CLOCK})?{_ZONE}$"
_PACKED = r"^(\d{8})[T\s]?(\d\d)(\d\d)?(\d\d)?(Z|[+-]\d{4})?$"
_JOINED = r"^(\d\d?)([A-Za-z]{3})(\d{4})\b"  # 13Mar2021
_BARE_CLOCK = r"([A-Za-z]{3} \d{4}),? (\d\d)(\d\d)$"
_SERIAL = r"^\d{5}([.,]\d+)?$"
_STAMP_PATTERN, _PACKED_PATTERN, CLOCK_PATTERN = (
    re.compile(_STAMP),
    re.compile(_PACKED),
    re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?"),
)


def month_of_name(name: str) -> int:
    """0 for a word that is none. Any start of three letters or more counts, if it starts only one month."""
    word = folded(name)
    found = [n + 1 for n, names in enumerate(_MONTH_NAMES) if len(word) > 2 and f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 else 0


def _parted(cell: str) -> str:
    return re.sub(_BARE_CLOCK, r"\1 \2:\3", re.sub(_JOINED, r"\1 \2 \3", cell))


@functools.lru_cache(4096)
def looks_like_date(cell: str) -> bool:
    cell = _parted(cell[:60]).removesuffix(".0")
    if len(cell) > 50 or not (match := _STAMP_PATTERN.match(cell) or _PACKED_PATTERN.match(cell)):
        return False
    if match.re is _PACKED_PATTERN or match["packed"]:
        return "1500" < cell[:4] < "3000" and "01" <= cell[4:6] <= "12"
    words = [part for part in (match["a"], match["b"]) if not part.isdigit()]
    if words or match["c"]:
        return len(words) < 2 and all(map(month_of_name, words)) and (bool(words) or "," not in match["mark"])
    return match["mark"] in "-/" and {len(match["a"]), len(match["b"])} in ({4, 2}, {4, 1}) and not match["hour"]


def integers(cells: Any, locate: Locate, what: str, blank: int | None = None) -> Ints:
    """Months may be names."""
    encoded = pc.dictionary_encode(cells)
    values = []
    for number, cell in enumerate(encoded.dictionary.to_pylist()):
        value = int(cell.split(".")[0]) if re.fullmatch(r"[0-9]{1,9}(\.0*)?", cell) else blank if not cell else None
        if value is None and not (value := month_of_name(cell) * (what in ("month", "date"))):
            raise InvalidInput(locate(pc.index(encoded.indices, number).as_py()), f"{cell[:40]!r} is not a {what}")
        values.append(value)
    return np.array(values, np.int64)[encoded.indices.to_numpy()]


def _fields(cells: Any, pattern: str, locate: Locate, what: str) -> dict[str, Any]:
    found = pc.extract_regex(cells, pattern)
    if found.null_count:
        at = pc.index(pc.is_null(found), True).as_py()
        cell = cells[at].as_py()
        raise InvalidInput(locate(at), f"{cell[:40]!r} is not a {what}; {format_hint(cell, at == 0)}")
    return {field.name: found.field(field.name) for field in found.type}


def _any(cells: Any) -> bool:
    return bool(pc.max(pc.binary_length(cells)).as_py())


def _time_of_day(fields: dict[str, Any], locate: Locate) -> tuple[Ints, Ints | None]:
    hours, minutes = (integers(fields[name], locate, name, 0) for name in ("hour", "minute"))
    seconds = pc.cast(
        pc.binary_join_element_wise("0", pc.replace_substring(fields["second"], ",", "."), ""), pa.float64()
    )
    if _any(fields["half"]):
        halves = pc.utf8_lower(fields["half"]).to_numpy(zero_copy_only=False)
        hours = np.where((halves == "") | (hours > 12), hours, hours % 12 + 12 * (halves == "p"))
    clock = hours * HOUR + minutes * MINUTE + np.rint(seconds.to_numpy() * SECOND).astype(np.int64)
    if (wrong := (clock > DAY) | (minutes > 59) | (seconds.to_numpy() >= 60)).any():
        raise InvalidInput(locate(int(np.argmax(wrong))), "the time of day does not exist")
    if not _any(fields["zone"]):
        return clock, None
    zones, offsets = pc.dictionary_encode(fields["zone"]), []
    for number, zone in enumerate(zones.dictionary.to_pylist()):
        match = re.search(r"([+-])(\d\d?)(?::?(\d\d))?$", zone)
        offsets.append(int(match[1] + "1") * (60 * int(match[2]) + int(match[3] or 0)) if match else 0)
        require(
            zone and abs(offsets[-1]) < 1440,
            locate(pc.index(zones.indices, number).as_py()),
            "has no valid offset from UTC, as other stamps do",
        )
    return clock, np.array(offsets)[zones.indices.to_numpy()]


def times_of_day(cells: Any, locate: Locate) -> tuple[Ints, Ints | None]:
    """From 7, 07:30, 7:30 PM, 730 or 0730 UTC. Each distinct cell is read once."""
    encoded = pc.dictionary_encode(cells)
    cells, positions = pc.replace_substring_regex(encoded.dictionary, r"\.0$", ""), encoded.indices.to_numpy()
    packed = [re.fullmatch(r"([0-9]{1,6})( ?(?:UTC|GMT|Z))?", cell) for cell in cells.to_pylist()]
    if all(packed) and (digits := max(len(match[1]) for match in packed if match)) > 2:
        padded = [(match[1].zfill(4 if digits <= 4 else 6), match[2] or "") for match in packed if match]
        cells = pa.array([":".join(re.findall("..", number)) + zone for number, zone in padded])

    def locate_first(position: int) -> str:
        return locate(int(np.argmax(positions == position)))

    clock, offsets = _time_of_day(_fields(cells, f"^{_CLOCK}{_ZONE}$", locate_first, "time of day"), locate_first)
    return clock[positions], None if offsets is None else offsets[positions]


def _iso_stamps(cells: Any) -> Stamps | None:
    """The usual case, many times faster: ISO 8601 without a zone, or all in one."""
    if not (match := re.fullmatch(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?(Z|[+-]\d\d:\d\d)?)?", cells[0].as_py())):
        return None
    zone = match[1]
    if zone and not pc.all(pc.ends_with(cells, zone)).as_py():
        return None
    try:
        instants = pc.cast(cells, pa.timestamp("us", zone and "UTC")).to_numpy().view(np.int64)
    except pa.ArrowInvalid:
        return None
    if not zone:
        return Stamps(instants)
    offset = 0 if zone == "Z" else int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[4:]))
    return Stamps(instants + offset * MINUTE, np.broadcast_to(offset, instants.shape))


def _among_serials(cells: Any, date_format: str | None, locate: Locate) -> Stamps | None:
    """A spreadsheet saves some stamps, such as midnights, as day numbers. They count if the rows stay in order."""
    is_serial = pc.match_substring_regex(cells, _SERIAL).to_numpy(zero_copy_only=False)
    if is_serial.all() or not is_serial.any():
        return None
    calendar, rest, serials = Calendar.GREGORIAN, np.flatnonzero(~is_serial), np.flatnonzero(is_serial)
    stamps = parse_stamps(cells.take(rest), date_format, lambda row: locate(int(rest[row])), calendar)
    clock = np.empty(is_serial.size, np.int64)
    clock[rest], clock[serials] = stamps.clock, stamps_by_format(cells.take(serials), "excel", locate, calendar).clock
    gaps = np.diff(clock)
    is_near = np.ptp(clock) <= np.ptp(stamps.clock) + 2 * DAY
    if stamps.offsets is not None or stamps.months or not is_near or not ((gaps >= 0).all() or (gaps <= 0).all()):
        return None
    return stamps._replace(clock=clock, note="; ".join(filter(None, (stamps.note, "day numbers among the dates"))))


def parse_stamps(cells: Any, date_format: str | None, locate: Locate, calendar: Calendar) -> Stamps:
    first, order = cells[0].as_py(), order_of(date_format)
    # A format may give only the order. The stamps can then be spelled in any known way that keeps to it.
    is_known = order and looks_like_date(first) and not first.isdigit()
    if date_format and not (is_known and (order == "year first" or not re.match(r"\d{6}", first))):
        return stamps_by_format(cells, date_format, locate, calendar)
    as_written = calendar == Calendar.GREGORIAN and (not date_format or order == "year first")
    if as_written and (stamps := _iso_stamps(cells)):
        return stamps
    if calendar == Calendar.GREGORIAN and (stamps := _among_serials(cells, date_format, locate)):
        return stamps
    if _parted(first) != first:
        cells = pc.replace_substring_regex(cells, _JOINED, r"\1 \2 \3")
        cells = pc.replace_substring_regex(cells, _BARE_CLOCK, r"\1 \2:\3")
    if pc.all(pc.match_substring_regex(cells, r"^\d{4}$")).as_py():
        years = integers(cells, locate, "year")
        return Stamps(midnights(years, 0 * years + 1, 0 * years + 1, locate, calendar), months=12)
    if first.endswith(".0"):  # packed dates that went through floating point
        cells = pc.replace_substring_regex(cells, r"^(\d+)\.0$", r"\1")
    if (first := cells[0].as_py()).isdigit() and len(first) > 8 and not looks_like_date(first):
        raise InvalidInput(locate(0), f"{first[:40]!r} is not a date; {format_hint(first, True)}")
    if _PACKED_PATTERN.match(first):
        cells = pc.replace_substring_regex(pc.replace_substring_regex(cells, _PACKED, r"\1 \2:\3:\4 \5"), ":+ ", " ")
    fields = _fields(cells, _STAMP, locate, "date")
    clock, offsets = _time_of_day(fields, locate)
    days = _dates(fields, clock, date_format, locate, calendar)
    has_hour_24 = bool(clock.max() == DAY and clock.min() > 0)
    return days._replace(clock=days.clock + clock, offsets=offsets, has_hour_24=has_hour_24)


def _dates(fields: dict[str, Any], clock: Ints, date_format: str | None, locate: Locate, calendar: Calendar) -> Stamps:
    if _any(fields["packed"]):
        digits, whole = (
            integers(fields["packed"], locate, "date like the others"),
            len(fields["packed"][0].as_py()) == 8,
        )
        digits = digits if whole else 100 * digits + 1
        return Stamps(
            midnights(digits // 10000, digits // 100 % 100, digits % 100, locate, calendar), months=int(not whole)
        )
    parts = [integers(fields[name], locate, "date", 0) for name in "abc"]
    named = [bool(pc.any(pc.utf8_is_alpha(fields[name])).as_py()) for name in "ab"]
    if not _any(fields["c"]):
        months, years = parts[:2] if named[0] or parts[1].max() > 99 else parts[1::-1]
        require(
            years.min() > 99 or (named[0] and years.max() > 31),
            locate(0),
            "the year is missing or unclear; give --date-format",
        )
        years, note = with_century(years)
        return Stamps(midnights(years, months, np.ones_like(years), locate, calendar), months=1, note=note)
    # A year has four digits in ISO 8601, so a date in early years is not short of a century.
    if pc.min(pc.utf8_length(fields["a"])).as_py() >= 4 and not named[0] and not date_format:
        return Stamps(midnights(parts[0], parts[1], parts[2], locate, calendar))
    orders = orders_for(parts, date_format, month_at=named.index(True) if any(named) else None)
    return days_in_order(parts, clock, orders, locate, calendar, may_swap=not any(named), given=bool(date_format))
