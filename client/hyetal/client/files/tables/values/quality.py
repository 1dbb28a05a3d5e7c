"""A table's values with their stamps, and what it says of their quality: flags, codes, sums and missing spans."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from hyetal.client.files.tables.layouts import PERIOD_COLUMN, PERIOD_WITH_UNIT, PLAIN_FLAG, Flag, Layout
from hyetal.client.files.tables.numbers import COVERED, parse_values
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.times.row_times import WideRows
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rain_names import folded, listed
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, Step, format_time

_HARMLESS = re.compile(r"(?i)|ok|good|valid(ated)?|(un)?checked|approved|provisional|estimated|complete|t|trace")
_LONGEST_PERIOD = 400 * DAY
# In a day or less, such a number is almost surely a code.
_SURE_CODES = (
    *(888.8, 888.88, 999, 999.9, 999.99, 999.999, 7777, 8888, 8888.8, 9990, 9998, 9999, 9999.9, 9999.99),
    *(32766, 32767, 65535, 88888, 99999, 99999.9, 999999),
)
# These can be rain. They are doubted where they top all else, and stand out or come again.
_POSSIBLE_CODES = (9.99, 9.999, 88.8, 88.88, 99, 99.9, 99.99, 99.999, 777, 777.7, 888, 998, 999.8)


@dataclass
class Records:
    """One for each row, in the file's order; or one for each cell, where a row holds many steps."""

    raw: RawTable
    columns: list[int]  # those of the values, in the raw table
    clock: Ints
    values: Floats  # (columns, records); one row where the columns are steps
    groups: Ints  # the number of each record's site and member
    cells: tuple[Ints, Ints] | None = None  # where the columns are steps: each record's row and column
    unknown: list[tuple[int, ...]] = field(default_factory=list)  # missing spans: group, column, first and last stamp

    @classmethod
    def of_wide_rows(cls, raw: RawTable, wide: WideRows, values: Floats, groups: Ints) -> "Records":
        exists = np.broadcast_to(wide.exists, wide.clock.shape)
        if (stray := ~exists & (values.T > 0)).any():
            raise InvalidInput(raw.locate(int(np.argwhere(stray)[0, 0])), "has rain on a day that its month lacks")
        rows, parts = np.nonzero(exists)
        own = values[parts, rows][np.newaxis]
        return cls(raw, wide.columns, wide.clock[rows, parts], own, groups[rows], (rows, parts))

    @property
    def is_daily_or_finer(self) -> bool:
        gaps = np.diff(np.unique(self.clock[:999]))
        return bool(not gaps.size or np.median(gaps) <= DAY)

    def of_rows(self, by_row: np.ndarray) -> np.ndarray:
        return by_row if self.cells is None else by_row[self.cells[0]]

    def locate(self, record: int) -> str:
        return self.raw.locate(record if self.cells is None else int(self.cells[0][record]))

    def flag_columns(self, pattern: str) -> list[int | None]:
        """For each column of values, the column of its flags. In the pattern, {} stands for its name without a unit."""
        others = {folded(name): n for n, name in enumerate(self.raw.names) if n not in set(self.columns)}
        found = []
        for number in self.columns if others else ():
            name = self.raw.bare_name(number)
            forms = "|".join((folded(name), folded(re.sub(r"[\[(（].*|_(mm|in)$", "", name))))
            own = re.compile(pattern.replace("{}", f"(?:{forms})"))
            found.append(next((n for other, n in others.items() if own.fullmatch(other)), None))
        return found

    def marked(self, flag_columns: list[int | None], marks: str) -> Bools:
        """Which values have one of the marks; in the shape of `values`."""
        found = np.zeros((len(self.columns), len(self.raw.lines)), bool)
        for row, number in enumerate(flag_columns):
            if number is not None and marks:
                found[row] = self.raw.rows_with(number, re.compile(marks).fullmatch)
        return found if self.cells is None else found[self.cells[1], self.cells[0]][np.newaxis]


def apply_flags(records: Records, layout: Layout, options: ReadOptions, chosen: set[int]) -> None:
    """Changes the records in place. Columns `chosen` by --where are the user's to judge, and fail no value."""
    if layout.row_total:
        _check_row_totals(records, layout.row_total, options)
    summed = _over_periods(records, options) | _after_covered_cells(records)
    spans: list[tuple[Bools, Bools]] = []
    for flag in layout.flags or (PLAIN_FLAG,):
        columns = records.flag_columns(flag.column)
        if not (present := {number for number in columns if number is not None}):
            continue
        records.values[records.marked(columns, "|".join(filter(None, (flag.missing, flag.covered))))] = np.nan
        summed |= records.marked(columns, flag.summed) & (records.values >= 0)
        if flag.opens:
            spans.append((records.marked(columns, flag.opens), records.marked(columns, flag.closes)))
        if not present & chosen:
            _leave_out_failed(records, columns, flag)
            if flag.partial and (partial := records.marked(columns, flag.partial) & (records.values >= 0)).any():
                records.raw.warnings.append(
                    f"{partial.sum()} values are flagged as covering only a part of their step, the first in "
                    f"{records.locate(int(np.argmax(partial.any(axis=0))))}; they are kept, and may be too low"
                )
            if flag is PLAIN_FLAG:
                _doubt_strange_marks(records, min(present))
    for column in range(len(records.values)) if spans or layout.lists_ends_of_gaps else ():
        opens, closes = (each[column] for each in spans[0]) if spans else _ends_of_gaps(records, column)
        _note_spans(records, column, opens, closes, summed[column] & (options.accumulated == "keep"))
    if summed.any() and options.accumulated != "keep":
        when = format_time(records.clock[summed.any(axis=0)].min())[:10]
        records.raw.warnings.append(
            f"{summed.sum()} totals cover several steps, the first on {when}; they and the steps that they cover "
            "are taken as missing (--accumulated keep takes each as its last step's)"
        )
        records.values[summed] = np.nan


def _leave_out_failed(records: Records, columns: list[int | None], flag: Flag) -> None:
    failed = records.marked(columns, flag.failed) & ~np.isnan(records.values)
    if not failed.any():
        return
    first = int(np.argmax(failed.any(axis=0)))
    name = records.raw.name(next(number for number in columns if number is not None))
    warning = f"{failed.sum()} values are flagged as {flag.failure}, the first in {records.locate(first)}"
    way_out = f" (--where '{name}!=none' keeps them)" if records.cells is None else ""
    records.raw.warnings.append(f"{warning}; they are taken as missing{way_out}")
    records.values[failed] = np.nan


def _doubt_strange_marks(records: Records, number: int) -> None:
    """Codes differ between agencies, so those of an unknown one cannot be applied."""
    cells, positions = records.raw.distinct(number)
    has_value = ~np.isnan(records.values).all(axis=0)
    counts = np.bincount(records.of_rows(positions)[has_value], minlength=len(cells))
    explained = (PLAIN_FLAG.summed, _HARMLESS.pattern)
    strange = [at for at in np.flatnonzero(counts) if not any(re.fullmatch(each, cells[at]) for each in explained)]
    if rare := [at for at in strange if at != np.argmax(counts) or cells[at].isalpha() > (counts[at] == counts.sum())]:
        name, marks = records.raw.name(number), [cells[at] for at in rare]
        records.raw.warnings.append(
            f"{name!r} marks {counts[rare].sum()} values with {listed(marks)}, of unknown meaning, and they are kept; "
            f"--where '{name}!={marks[0][:40]}' leaves such rows out"
        )


def _in_time_order(records: Records, among: Ints) -> Ints:
    return among[np.lexsort((records.clock[among], records.groups[among]))]


def _after_covered_cells(records: Records) -> Bools:
    """A cell may say in a word that its rain is in the next total."""
    summed = np.zeros(records.values.shape, bool)
    may_hold_words = [pa.types.is_string(records.raw.columns[number].type) for number in records.columns]
    if not (all(may_hold_words) and np.isnan(records.values).any()):
        return summed
    covered = records.marked(list(records.columns), COVERED.pattern)
    if covered.any():
        order = _in_time_order(records, np.arange(records.clock.size))
        summed[:, order[1:]] = covered[:, order[:-1]] & (np.diff(records.groups[order]) == 0)
    return summed & (records.values >= 0)


def _over_periods(records: Records, options: ReadOptions) -> Bools:
    """From a column with the length of each total's period. The steps before a longer total become missing."""
    summed = np.zeros(records.values.shape, bool)
    if (number := records.raw.find(f"{PERIOD_COLUMN}|{PERIOD_WITH_UNIT}")) is None or number in records.columns:
        return summed
    unit = step = DAY
    if match := re.fullmatch(PERIOD_WITH_UNIT, folded(records.raw.bare_name(number))):
        unit, gaps = HOUR if match[1] else MINUTE if match[2] else DAY, np.diff(np.unique(records.clock))
        step = int(np.percentile(gaps, 25, method="lower")) if gaps.size else _LONGEST_PERIOD
    cells, positions = records.raw.distinct(number)
    counts = [int(float(cell)) if re.fullmatch(r"[0-9]{1,6}(\.0*)?", cell) else 0 for cell in cells]
    periods = records.of_rows(np.array(counts)[positions]) * unit
    for last in np.flatnonzero(periods > 1.5 * step) if options.accumulated != "keep" else ():
        ago = records.clock[last] - records.clock
        covered = (ago > 0) & (ago < min(periods[last], _LONGEST_PERIOD))
        covered &= records.groups == records.groups[last]
        if not options.accumulated and (records.values[:, covered] >= 0).any():
            length = f"{periods[last] // DAY} days" if unit == DAY else Step(int(periods[last]))
            cause = f"the total covers {length}, and one before it has its own value"
            raise InvalidInput(records.locate(int(last)), f"{cause}; give --accumulated missing or --accumulated keep")
        records.values[:, covered] = np.nan
    return summed | (periods > 1.5 * step)


def _note_spans(records: Records, column: int, opens: Bools, closes: Bools, kept: Bools) -> None:
    """A span whose other end the file lacks reaches to the file's. A total that is `kept` is not in its span."""
    opened: dict[int, int] = {}
    for at in _in_time_order(records, np.flatnonzero(opens | closes)):
        group, now = int(records.groups[at]), int(records.clock[at])
        if opens[at]:
            opened.setdefault(group, now)
        if closes[at]:
            start = opened.pop(group) if group in opened else int(records.clock.min())
            records.unknown.append((group, column, start, now - int(kept[at])))
    records.unknown += [(group, column, start, int(records.clock.max())) for group, start in opened.items()]


def _ends_of_gaps(records: Records, column: int) -> tuple[Bools, Bools]:
    """Without flags, missing values that follow each other are taken in pairs, or as one span if one is left over."""
    order = _in_time_order(records, np.arange(records.clock.size))
    opens, closes = np.zeros((2, order.size), bool)
    missing = np.flatnonzero(np.isnan(records.values[column, order]))
    breaks = (np.diff(missing) > 1) | (np.diff(records.groups[order[missing]]) != 0)
    runs = [order[run] for run in np.split(missing, np.flatnonzero(breaks) + 1) if run.size]
    for run in runs:
        opens[run[:1] if run.size % 2 else run[::2]] = True
        closes[run[-1:] if run.size % 2 else run[1::2]] = True
    if lone := [run[0] for run in runs if run.size == 1]:
        records.raw.warnings.append(
            f"the missing value in {records.locate(lone[0])} may open a longer gap, which only the flags would show; "
            "the steps after it are taken as dry, so export the file with its flags"
        )
    return opens, closes


def doubt_gaps_between_missing(records: Records) -> None:
    """For --absent dry: some agencies list only the first and the last step of a gap."""
    order = _in_time_order(records, np.arange(records.clock.size))
    missing = np.isnan(np.fmax.reduce(records.values, axis=0))[order]
    gaps = np.diff(records.clock[order])
    if (found := missing[1:] & missing[:-1] & (np.diff(records.groups[order]) == 0)).any():
        found &= gaps > 1.5 * gaps[gaps > 0].min(initial=2**62)
    if found.any():
        records.raw.warnings.append(
            f"absent rows after {records.locate(int(order[np.argmax(found)]))} are taken as dry, but lie between two "
            "missing values; if those are the ends of a gap, list its steps as missing"
        )


def _check_row_totals(records: Records, pattern: str, options: ReadOptions) -> None:
    """Other tables start with day, month and year too, but their further columns do not add up to the fourth."""
    raw = records.raw
    if (number := raw.find(pattern)) is None or options.column:
        return
    totals = parse_values([raw.columns[number]], [raw.name(number)], options, raw.locate, [])[0]
    sums = np.bincount(records.of_rows(np.arange(totals.size)), records.values.sum(axis=0))
    wrong = (np.abs(sums - totals) > 0.05 + 0.01 * totals) | (np.isnan(sums) & ~np.isnan(totals))
    cause = "the steps do not add up to the day's total, as in Hyetos output; choose the rain, as with --column 4"
    require(not wrong.any(), raw.locate(int(np.argmax(wrong))), cause)


def check_codes(records: Records, options: ReadOptions, in_tenths: bool) -> None:
    """Refuses, or warns where the number could be rain, as 999 is in a month or `in_tenths` of a mm."""
    values = records.values
    top = np.fmax.reduce(values, axis=None)
    if "none" in options.missing or not top >= min(_POSSIBLE_CODES):
        return
    is_fine = records.is_daily_or_finer
    sure = [code for code in _SURE_CODES if code > 1000 or not in_tenths]
    if is_fine and top >= min(sure) and (found := np.isin(values, sure)).any():
        is_sure = True
    elif top in _SURE_CODES + _POSSIBLE_CODES:
        found = values == top
        next_highest = np.fmax.reduce(np.where(found, 0, values), axis=None)
        is_sure = is_fine and top in (99.99, 99.999)
        if not (is_sure or top > 3 * next_highest > 0 or found.sum() >= 2 + (top < 2 * next_highest)):
            return
        if top < 10 and found.sum() < 2:
            return
    else:
        return
    record, column = np.argwhere(found.T)[0]
    code = f"{values[column, record]:.10g}"
    cause = f"{code} may mean missing; give --missing={code}, or --missing=none if it is rain"
    if is_sure and not options.missing:
        raise InvalidInput(records.locate(record), cause)
    records.raw.warnings.append(f"{records.locate(record)}: {cause}")
