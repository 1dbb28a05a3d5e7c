"""Finds the table in a text or a sheet: its separator, and where its rows begin and end."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow.compute as pc

from hyetal.client.files.tables import preamble
from hyetal.client.files.tables.cells.headers import (
    Header,
    find_header,
    header_at,
    is_rule,
    table_of_fixed_widths,
    with_ruled_columns,
)
from hyetal.client.files.tables.cells.sheets import Sheet, TextSheet, columns_of, is_filler, split
from hyetal.client.files.tables.cells.zrxp import table_of_zrxp
from hyetal.client.files.tables.numbers import is_value, looks_like_number
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.times.dates import CLOCK_PATTERN, looks_like_date
from hyetal.client.files.tables.times.time_names import is_time_name
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput, require

RowTest = Callable[[list[str]], bool]
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_LINES, _SAMPLE_CELLS = 500, 16
_NO_TABLE = "no table of times and values was found; each row needs a date, or a year, and a number"
_NO_TIMES = "the file has values without times; give --first-time and --step"


def table_of_text(content: bytes, options: ReadOptions) -> RawTable:
    sheet = TextSheet(content)
    if known := table_of_fixed_widths(sheet, options) or table_of_zrxp(sheet, options):
        return known
    if ruled := with_ruled_columns(sheet):
        return table_of_sheet(ruled, options)
    sheet.separator = _separator(sheet, options)
    return table_of_sheet(sheet, options)


def table_of_sheet(sheet: Sheet, options: ReadOptions) -> RawTable:
    for name, line in (("--header-line", options.header_line), ("--first-line", options.first_line)):
        require((line or 0) <= len(sheet), name, f"is past the end of the file, which has {len(sheet)} lines")
    untimed = bool(options.first_time) or _states_its_times(sheet)
    first, last, is_data = _extent(sheet, options, untimed)
    rows = [row for row in map(sheet.row, range(first, min(first + 50, last + 1))) if is_data(row)]
    width = Counter(map(len, rows or [sheet.row(first)])).most_common(1)[0][0]
    top = first
    while options.first_line and top > 0 and is_data(sheet.row(top - 1)):  # rows that the user leaves out
        top -= 1
    header = _header(sheet, options, top if options.header_line is None else first, width)
    last = last if untimed else _before_next_table(sheet, first, last, header, is_data, options)
    width = len(header.names) or width
    numbers, columns = columns_of(sheet, first, last, width, header.line, keep_blank=untimed)
    while not header.names and len(columns) > 2 and not pc.max(pc.binary_length(columns[-1])).as_py():
        columns.pop()  # a separator at the end of each line
    for number in (-1 if options.first_line else first - 1, last + 1):  # a mistyped date is no title or footer
        row = sheet.row(number) if 0 <= number < len(sheet) and number != header.line else []
        if (
            len(row) == width
            and re.fullmatch(r"\d[\w:./ -]{5,}\d|\d{5}", row[0])
            and any(map(looks_like_number, row[1:]))
        ):
            raise InvalidInput(f"line {number + 1}", f"{row[0][:40]!r} is not a date")
    above = "\n".join(sheet.line(n) for n in range(max(header.top - 2000, 0), header.top) if n != header.units_line)
    numbers += 1
    raw = RawTable(header.names, columns, numbers, above[-20000:], under_names=header.units)
    if footer := sum(not is_filler(sheet.row(number)) for number in range(last + 1, len(sheet))):
        raw.notes.append(f"{footer} lines of footer skipped")
    if untimed and (blank := np.all([pc.equal(column, "").to_numpy() for column in columns], axis=0).sum()):
        raw.warnings.append(f"{blank} blank lines are taken as missing steps; remove them if they are none")
    return raw


def _before_next_table(
    sheet: Sheet, first: int, last: int, header: Header, is_data: RowTest, options: ReadOptions
) -> int:
    """The last row, which is not `last` where a blank line and other names start a second table."""
    for blank in sheet.blank_lines(first, last)[:1000] if header.line is not None else ():
        row = sheet.row(blank + 1)
        is_worded = sum(map(bool, row)) > 1 and not (is_data(row) or is_filler(row) or _with_number(row))
        if is_worded and header.line is not None and row != sheet.row(header.line):
            cause = f"starts a second table; choose with --header-line {header.line + 1} or --header-line {blank + 2}"
            require(options.header_line or options.first_line, f"line {blank + 2}", cause)
            return next((number for number in range(blank, first, -1) if is_data(sheet.row(number))), first)
    return last


def _start(options: ReadOptions) -> int:
    return options.first_line - 1 if options.first_line else options.header_line or 0


def _sample(sheet: Sheet, start: int) -> list[int]:
    middle = min(start + _SAMPLE_LINES, len(sheet))
    return [*range(start, middle), *range(middle, len(sheet), 1 + len(sheet) // 50)]


def _separator(sheet: TextSheet, options: ReadOptions) -> str:
    lines = [sheet.line(number)[:2000] for number in _sample(sheet, _start(options))]
    if all(is_value(line.strip()) for line in lines[-3:]) and not any(looks_like_date(line) for line in lines[-3:]):
        # One column, unless its commas part whole numbers.
        with_comma = [line for line in lines if "," in line and is_value(line.strip())]
        if (options.first_time or not with_comma) and (options.decimal == "," or "," not in "".join(lines[-3:])):
            return "\t"

    def score(separator: str, weigh: Callable[[list[str]], float]) -> float:
        rows = [split(line, separator) for line in lines if separator in line]
        total = sum(1 + share for row in rows if len(row) > 1 and (share := weigh(row)))
        return total * (0.8 if separator == " " else 1)  # it also splits stamps and names, for nothing

    for weigh in (_recognised, _with_number):
        scores = {separator: score(separator, weigh) for separator in _SEPARATORS}
        if max(scores.values()) >= min(len(lines) / 10, 10):
            break
    best = max(scores, key=scores.__getitem__)
    for names, line in itertools.pairwise(lines) if best == "\t" else ():
        if "\t" in line and _recognised(split(line, "\t")):  # rows may have tabs where their header has only spaces
            words = names.split()
            is_header = "\t" not in names and any(map(is_time_name, words)) and not any(map(is_value, words))
            return " " if is_header and len(words) == len(line.split()) else best
    return best


def _recognised(cells: Sequence[str]) -> float:
    """The share of a row's first cells that are dates, times or numbers; 0 if it could not be a row of data."""
    cells = [cell for cell in cells[:_SAMPLE_CELLS] if cell]
    dates = sum(looks_like_date(cell) or bool(CLOCK_PATTERN.fullmatch(cell)) for cell in cells)
    known = dates + sum(looks_like_number(cell) and not looks_like_date(cell) for cell in cells)
    return known / len(cells) if known >= 2 or dates else 0.0


def _with_number(cells: Sequence[str]) -> float:
    return sum(map(looks_like_number, cells)) / len(cells)


def _could_be_time(cell: str) -> bool:
    """In a spelling that only --date-format can explain."""
    return len(cell) < 50 and sum(map(str.isdigit, cell)) >= 4 and not looks_like_number(cell)


def _states_its_times(sheet: Sheet) -> bool:
    """Whether one column of values stands under a preamble with their first time and their step."""
    tail = [sheet.row(number) for number in range(max(len(sheet) - 3, 0), len(sheet))]
    if not tail or not all(len(row) == 1 and is_value(row[0]) for row in tail):
        return False
    facts = preamble.facts_of("\n".join(map(sheet.line, range(min(len(sheet), 100)))))
    return bool(preamble.stated(facts, preamble.FIRST_TIME) and preamble.stated_step(facts))


def _row_test(rows: list[list[str]], options: ReadOptions) -> RowTest:
    """A row of data has a date where most rows have one; failing that, whole numbers where most start with them."""
    data = [row for row in rows if _recognised(row)]
    loosely = [row for row in rows if _with_number(row) and any(map(_could_be_time, row[:_SAMPLE_CELLS]))]
    data = loosely if len(loosely) > 2 * len(data) else data
    bare = [row for row in rows if len(row) == 1 and looks_like_number(row[0]) and not looks_like_date(row[0])]
    require(len(bare) <= len(data), "", _NO_TIMES)
    tests: list[Callable[[str], object]] = [
        looks_like_date,
        re.compile(r"[0-9]{4}(\.0)?").fullmatch,
        _could_be_time,
        re.compile(r"[0-9]+([.,][0-9]+)?").fullmatch,
    ]
    # A date may stand far to the right.
    late = [
        at for at, cell in enumerate(data[-1] if data else ()) if at >= _SAMPLE_CELLS and not looks_like_number(cell)
    ]
    late = [at for at in late if all(at < len(row) and looks_like_date(row[at]) for row in data[len(data) // 2 :])]
    places = [*range(_SAMPLE_CELLS), *late]
    # The preamble of a short file may have as many dates as its table.
    for test, judged in itertools.product(tests, (data, data[len(data) // 2 :] if len(data) > 3 else data)):
        counts = Counter(at for row in judged for at in places if at < len(row) and test(row[at]))
        if counts and (most := max(counts.values())) >= 0.6 * len(judged):
            key = min(at for at, count in counts.items() if count == most)
            return lambda row: len(row) > key and bool(test(row[key])) and not row[0].startswith(("#", "//"))
    require(options.time_column or options.first_line or options.header_line, "", _NO_TABLE)
    return lambda row: bool(_with_number(row)) and not is_filler(row)


def _untimed_test(rows: list[list[str]]) -> RowTest:
    """A row of data has values where the last rows have numbers."""
    numeric = [row for row in rows if _with_number(row) and not is_filler(row)][-50:]
    require(numeric, "", "no column of numbers was found")
    counts = Counter((len(row), at) for row in numeric for at, cell in enumerate(row) if looks_like_number(cell))
    width, key = counts.most_common(1)[0][0]
    return lambda row: len(row) == width and is_value(row[key]) and any(row) and not row[0].startswith(("#", "//"))


def _extent(sheet: Sheet, options: ReadOptions, untimed: bool) -> tuple[int, int, RowTest]:
    """The first and the last row of data, and the test that they pass."""
    start = _start(options)
    sample = [sheet.row(number) for number in _sample(sheet, start)]
    is_data = _untimed_test(sample) if untimed else _row_test(sample, options)
    first = next((number for number in range(start, len(sheet)) if is_data(sheet.row(number))), None)
    if first is None:
        raise InvalidInput("", _NO_TABLE)
    last = next(number for number in range(len(sheet) - 1, -1, -1) if is_data(sheet.row(number)))
    if options.first_line:
        return start, last, is_data
    if not options.header_line:
        first = _past_titles(sample[:_SAMPLE_LINES], first, is_data)
    if untimed and options.header_line and not any(map(any, sample[: first - start])):
        first = start
    return first, last, is_data


def _past_titles(head: list[list[str]], first: int, is_data: RowTest) -> int:
    """A title may hold a date too. It is not data if a line of names follows soon."""
    for number, row in list(enumerate(head))[first + 1 : first + 30]:
        worded = not (is_data(row) or is_filler(row) or any(map(is_value, filter(None, row))))
        if not worded or number <= first:
            continue
        titles = [each for each in head[:number] if is_data(each)]
        following = next((n for n in range(number, len(head)) if is_data(head[n])), None)
        if following is None:
            break
        names_above = any(sum(map(bool, each)) > 1 and len(each) == len(row) for each in head[:first])
        narrower = all(sum(map(bool, each)) < sum(map(bool, row)) for each in titles) and len(titles) <= 8
        if (len(titles) <= 2 and not names_above) or (narrower and row not in head[:first]):
            first = following
    return first


def _header(sheet: Sheet, options: ReadOptions, first: int, width: int) -> Header:
    if options.header_line is None:
        return find_header(sheet, first, width)
    if options.header_line == 0:
        return Header([], [], first)
    between = [n for n in range(first - 1, options.header_line - 1, -1)[:50] if not is_rule(sheet.row(n))]
    header = header_at(sheet, options.header_line - 1, between, first, width)
    filled = max(at + 1 for at, cell in enumerate(["", *sheet.row(first)]) if cell or not at) - 1
    cause = f"line {options.header_line} does not name the {width} columns; give another, or 0 for none"
    require(any(header.names) and len(header.names) >= filled, "--header-line", cause)
    return header
