"""Reads any table in one way: keep its rows, find the time, find the rain, and apply what they mean."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hyetal.client.data.tables import Label
from hyetal.client.files.tables import preamble
from hyetal.client.files.tables.cells.headers import name_columns
from hyetal.client.files.tables.layouts import Layout, recognised, rows_of_rain
from hyetal.client.files.tables.numbers import parse_values
from hyetal.client.files.tables.raw_table import RawTable, kept_where
from hyetal.client.files.tables.series import side_by_side
from hyetal.client.files.tables.sites import find_owners, with_sites_filled
from hyetal.client.files.tables.times import intervals
from hyetal.client.files.tables.times.date_formats import DaysPastMonth, Stamps
from hyetal.client.files.tables.times.row_times import WideRows, find_times, find_wide_rows
from hyetal.client.files.tables.times.time_columns import TimeColumns
from hyetal.client.files.tables.values import quality, rain_columns
from hyetal.client.files.tables.values.quality import Records
from hyetal.client.meaning.options import EVERY_COLUMN, ReadOptions
from hyetal.client.meaning.parts import added, options_of_parts
from hyetal.client.meaning.rain_names import folded, is_rain, names_no_site
from hyetal.client.meaning.rows import Rows
from hyetal.client.meaning.running_totals.in_tables import RunningSigns
from hyetal.client.meaning.units import Unit, parse_unit
from hyetal.client.meaning.window_names import named_windows
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, Step

_RUNNING = re.compile(r"cumulative|running|since|to date|counter|kumul|summenlinie|\bcum\b|cumsum|\bytd\b")
_MAYBE_RUNNING = re.compile(r"cumul|\bacc(um)?\b|acum|daily ?rain|rain ?(today|day|daily)")


def rows_of(raw: RawTable, options: ReadOptions) -> Rows:
    raw.join_blocks()
    calendar, facts = options.named_calendar, preamble.facts_of(raw.preamble)
    layout = (None if raw.names else name_columns(raw, options)) or recognised(raw, facts, options.column)
    require(calendar == Calendar.GREGORIAN or not layout.name, "--calendar", f"{layout.name} files hold real dates")
    if (quantities := raw.find(rain_columns.QUANTITY_COLUMN)) is not None:
        raw = raw.filled_down(quantities)
    raw, chosen = kept_where(with_sites_filled(raw, options.where), options.where)
    raw = rows_of_rain(raw, layout, chosen)
    if parts := options_of_parts(options, partial(rain_columns.names_values, raw)):
        wanted = [each.column[0] for each in parts]
        names = [next(map(raw.name, raw.named(each) or raw.numbered(each)), each) for each in wanted]
        return added([_rows_of_one(raw, layout, facts, chosen, each) for each in parts], names)
    return _rows_of_one(raw, layout, facts, chosen, options)


def _rows_of_one(raw: RawTable, layout: Layout, facts: dict[str, str], chosen: set[int], options: ReadOptions) -> Rows:
    """Of one quantity. `chosen` are the columns that --where names."""
    raw, options = rain_columns.rows_of_quantity(raw, options, chosen)
    calendar, padding = options.named_calendar, None
    try:
        when = find_times(raw, layout, facts, options)
    except DaysPastMonth as error:  # some tables give every month the same number of rows
        if error.rows.all():
            raise
        padding, raw = (raw.only(error.rows), error), raw.only(~error.rows)
        when = find_times(raw, layout, facts, options)
    owners = find_owners(raw, layout, options, when.columns, when.stamps.clock)

    taken = [*when.columns, *owners.columns]
    all_sites = list(dict.fromkeys(label.site for label in owners.labels))
    named, sites = rain_columns.wanted_columns(raw, options, all_sites, taken)
    wide = None if named or EVERY_COLUMN in options.column else find_wide_rows(raw, when, calendar)
    require(wide or not when.lacks_month, "--column", "cannot choose among the months of a table of days by months")
    others = [*taken, *when.beside, *chosen]
    columns = wide.columns if wide else named or rain_columns.find_rain(raw, layout, others, options)
    values, shown_unit = _values(raw, columns, layout, facts, options)
    if padding:
        if not np.isnan(_values(padding[0], columns, layout, facts, options)[0]).all():
            raise padding[1]
        raw.notes.append(f"{len(padding[0].lines)} empty rows of days that do not exist skipped")
    if wide:
        records = Records.of_wide_rows(raw, wide, values, owners.groups)
    else:
        records = Records(raw, columns, when.stamps.clock, values, owners.groups)
    if columns:
        quality.apply_flags(records, layout, options, chosen)
    if options.absent == "dry":
        quality.doubt_gaps_between_missing(records)

    unit = _unit(records, shown_unit or layout.units, layout, facts, options)
    if not (layout.units == "0.1mm" or options.cumulative or options.tip_size):
        quality.check_codes(records, options, in_tenths=(options.units or (unit and unit.name)) == "0.1mm")
    rows = _rows(records, when, wide, layout, facts, options)
    rows.unit = unit
    lengths = None if when.ends is None or wide else when.ends - when.stamps.clock
    is_rate = (own := options.named_unit or unit) and own.per_hours
    if lengths is None and not (wide or is_rate or options.tip_size or options.cumulative):
        headings = [name for name in map(raw.name, columns[:50]) if is_rain(name) or names_no_site(name)]
        rows.window = max((each[0] for each in map(named_windows, headings) if each), default=None)
    if layout.has_interim_rows and isinstance(rows.step, Step) and not options.cumulative:
        rows.window = rows.step.nominal
    return side_by_side(rows, records, owners, sites, lengths, [*taken, *columns], options)


def _values(
    raw: RawTable, columns: list[int], layout: Layout, facts: dict[str, str], options: ReadOptions
) -> tuple[Floats, str | None]:
    """The values (columns, rows), and the unit that a code among them shows."""
    if not columns:  # each row is a tip
        return np.ones((1, len(raw.lines))), None
    codes = (*options.missing, *layout.missing, *filter(None, [preamble.stated(facts, preamble.MISSING_CODE)]))
    cells, headings = [raw.columns[number] for number in columns], [raw.name(number) for number in columns]
    values = parse_values(cells, headings, replace(options, missing=codes), raw.locate, raw.notes)
    if layout.trace is not None:
        values[values == layout.trace] = 0
    shown = [unit for code, unit in layout.unit_codes if (values == code).any()]
    for code, _ in layout.unit_codes:
        values[values == code] = np.nan
    return values, shown[-1] if shown else None


def _unit(
    records: Records, known: str | None, layout: Layout, facts: dict[str, str], options: ReadOptions
) -> Unit | None:
    """`known` is the agency's. Columns that each name another unit of depth are turned into mm."""
    raw, columns = records.raw, records.columns
    if options.units or not columns:
        return None
    own = [] if known or records.cells else rain_columns.units_in_header(raw, columns)
    is_bare = [unit is None for unit in own]
    if any(is_bare) and (other := next((unit for unit in own if unit and unit[1:] != (1, None)), None)):
        cause = f"{raw.name(columns[is_bare.index(True)])!r} names no unit, and another column {other.name}"
        raise InvalidInput("", f"{cause}; give --units, or choose with --column")
    factors = [unit.millimetres for unit in own if unit and not unit.per_hours]
    if len(factors) == len(own) and len(set(factors)) > 1:
        rain_columns.require_rain(raw, columns, None)
        records.values = (records.values * np.array(factors)[:, np.newaxis]).round(10)
        return Unit("each column's own unit", 1.0)
    unit = parse_unit(known) if known else rain_columns.stated_unit(raw, columns, layout, facts)
    rain_columns.require_rain(raw, columns[:1] if records.cells else columns, None if records.cells else unit)
    is_count = unit is None and rain_columns.counts_tips(raw, columns[0]) and not options.tip_size
    require(not is_count, "", f"{raw.name(columns[0])!r} counts tips; give --tip-size and --step, or else --units")
    return unit


def _changes_of_offset(clock: Ints, offsets: Ints) -> tuple[Ints, Ints] | None:
    if offsets.min() == offsets.max():
        return None
    instants = clock - offsets
    order = np.argsort(instants, kind="stable")
    firsts = order[np.append(True, np.diff(offsets[order]) != 0)]
    return instants[firsts[1:]], offsets[firsts]


def _rows(
    records: Records,
    when: TimeColumns,
    wide: WideRows | None,
    layout: Layout,
    facts: dict[str, str],
    options: ReadOptions,
) -> Rows:
    """All the records as one series, with what their stamps mean."""
    raw, columns, calendar = records.raw, records.columns, options.named_calendar
    at_midnight = not (records.clock[:999] % DAY).any()
    has_bare_dates = at_midnight and not any(":" in raw.sample(number)[0] for number in when.columns)
    is_fine = records.is_daily_or_finer

    step = wide.step if wide else Step(months=when.stamps.months) if when.stamps.months else when.step
    stamp = layout.stamp if at_midnight or not layout.usual_turn else None
    stamp = stamp or (wide.stamp if wide else "start" if when.stamps.months else when.stamp)
    stamp = stamp or intervals.stated_stamp(raw, columns, facts)
    if not stamp and not is_fine and intervals.are_mid_months(records.clock, calendar):
        stamp = "middle"
    elif not (stamp or options.stamp or options.tip_size or options.cumulative) and when.columns:
        intervals.doubt_stamps(raw, records.clock, when.columns[0], has_bare_dates)
    if (has_bare_dates or (at_midnight and layout.name)) and is_fine and not (options.gauge_day or options.stamp):
        intervals.doubt_gauge_day(raw, layout, columns)

    clock = (
        records.clock + layout.hour * HOUR if layout.hour and at_midnight and not options.gauge_day else records.clock
    )
    offsets = None if when.stamps.offsets is None else records.of_rows(when.stamps.offsets)
    heading = raw.name(columns[0]) if columns else ""
    source = f"column {heading!r}" if len(columns) == 1 else f"{len(columns)} columns" if columns else "a tip a row"
    stamps = Stamps(clock, offsets).times() if when.zoned is None else when.zoned
    lead = None if when.issued is None else pd.Timedelta(microseconds=int(clock[0] - when.issued[0]))
    rows = Rows(
        [Label()] if wide else rain_columns.labels_of(raw, columns),
        stamps,
        records.values,
        ", ".join(filter(None, (layout.name, wide.name if wide else source))),
        stamp=stamp,
        step=step or (Step.parse(layout.step) if layout.step else None),
        absent=layout.absent,
        lines=records.of_rows(raw.lines),
        row_word=raw.row_word,
        notes=[*filter(None, [when.stamps.note]), *raw.notes],
        warnings=[*filter(None, [when.stamps.warning]), *raw.warnings],
        calendar=calendar,
        signs=RunningSigns(
            is_named=bool(_RUNNING.search(folded(heading))),
            is_hinted=bool(_MAYBE_RUNNING.search(folded(heading))),
            is_trusted=bool(layout.units or layout.value or raw.all_rain),
            has_bare_dates=has_bare_dates,
            issued=None if lead is None else stamps[:1] - lead,
            offsets=None if offsets is None else _changes_of_offset(clock, offsets * MINUTE),
        ),
    )
    if offsets is not None and np.ptp(offsets) and not options.timezone and not (np.diff(clock) % DAY).any():
        return intervals.on_clock_days(rows, clock, options)
    return rows
