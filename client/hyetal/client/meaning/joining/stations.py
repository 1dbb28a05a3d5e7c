"""Files of stations as one table.

A file that can stand alone is understood alone, in its own unit, zone and stamps. Running totals and single steps
cannot, so their values are joined first.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hyetal.client.data.cf import StatedTimes
from hyetal.client.data.frames import index_at, instants_of, local_stamps
from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.data.tables import Identifiers, Label, Table
from hyetal.client.errors import within_file
from hyetal.client.meaning.joining import seams
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.plausibility import Understood, understood
from hyetal.client.meaning.rows import Rows, localised
from hyetal.client.meaning.station_depths import depths_of_rows
from hyetal.client.meaning.units import Unit
from hyetal.client.meaning.variables import Claim, claim_of
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.calendars import month_numbers, month_starts
from hyetal.core.series.timeaxis import DAY, format_time

_MM = Unit("mm", 1.0)
_SAME_PLACE = 0.01  # degrees
_MOST_NOTES = 8


class Part(NamedTuple):
    name: str
    rows: Rows


class _Piece(NamedTuple):
    """One file, or several that were joined before they were understood."""

    name: str
    read: Understood


def joined(parts: Sequence[Part], options: ReadOptions) -> Understood:
    if len({part.rows.unsettled.member for part in parts if part.rows.unsettled}) > 1:
        parts = [_as_member(part) for part in parts]
    pieces = [piece for group in _groups(parts, options) for piece in _pieces(group, options)]
    pieces.sort(key=lambda piece: (piece.read.table.edges[0], piece.read.table.labels))
    if len(pieces) == 1:
        return pieces[0].read
    table = _one_table(pieces)
    rows = {label: row for row, label in enumerate(table.labels)}
    spans = [
        seams.Span(int(own.edges[0]), int(own.edges[-1]), name, tuple(rows[label] for label in own.labels))
        for name, (own, _, _) in pieces
    ]
    warnings = seams.gathered([(name, read.warnings) for name, read in pieces]) + seams.gaps_between(table, spans)
    ways = dict.fromkeys(_way(read) for _, read in pieces)
    source = f"{len(parts):,} files ({' | '.join(list(ways)[:3])}{' | ...' * (len(ways) > 3)}), {len(rows):,} series"
    notes = dict.fromkeys(note for _, read in pieces for note in _notes(read))
    return understood(table, source, _MM, [], warnings + _moved_sites(pieces), notes=list(notes)[:_MOST_NOTES])


def _way(read: Understood) -> str:
    """How a file was read, which its summary says before the period."""
    return read.summary.partition(f"; {format_time(read.table.local_edges[0], 0, read.table.calendar)}")[0]


def _notes(read: Understood) -> list[str]:
    """What its summary says last, such as which century was taken."""
    return read.summary.partition(" mm a year")[2].split("; ")[1:]


def _as_member(part: Part) -> Part:
    member = part.rows.unsettled.member if part.rows.unsettled else ""
    labels = [Label(label.site, label.member or member) for label in part.rows.labels]
    return Part(part.name, replace(part.rows, labels=labels))


def _times(rows: Rows, options: ReadOptions) -> StatedTimes:
    if rows.unsettled:
        return rows.unsettled.stated
    times, issued = localised(rows.times, options, rows), rows.signs and rows.signs.issued
    start = None if issued is None else int(instants_of(localised(issued, options, rows))[0])
    return StatedTimes(instants_of(times), None, local_stamps(times)[1], rows.calendar, start, zone=times.tz)


def _may_run(rows: Rows, options: ReadOptions) -> bool:
    """Whether the values may be running totals."""
    options = rows.unsettled.options if rows.unsettled else options
    if rows.unsettled and rows.unsettled.stated.bounds is not None and rows.unsettled.stated.forecast_start is not None:
        return True
    if options.cumulative is not None:
        return options.cumulative and "cumulative" not in rows.settled
    if rows.unsettled:
        stated = rows.unsettled.stated
        return stated.bounds_overlap or claim_of(rows.unsettled.rain, rows.unit or _MM, stated) != Claim.NONE
    return bool(rows.signs and (rows.signs.is_named or rows.signs.is_hinted))


def _groups(parts: Sequence[Part], options: ReadOptions) -> list[list[Part]]:
    """The files that share series, and whose running totals count from one start."""
    alone = [[part] for part in parts if part.rows.edges is not None]
    parts, times = [part for part in parts if part.rows.edges is None], []
    for name, rows in parts:
        with within_file(name):
            require(len(rows.times), "", "there are no rows of data")
            times.append(_times(rows, options))
    groups: dict[tuple, list[tuple[set[Label], list[Part]]]] = {}
    for part, forecast in zip(parts, seams.forecasts_of(times), strict=True):
        own = groups.setdefault((part.rows.unsettled is None, forecast if _may_run(part.rows, options) else None), [])
        labels, members = set(part.rows.labels), [part]
        for other in [each for each in own if not labels.isdisjoint(each[0])]:
            own.remove(other)
            labels, members = labels | other[0], other[1] + members
        own.append((labels, members))
    return alone + [members for own in groups.values() for _, members in own]


def _pieces(group: list[Part], options: ReadOptions) -> list[_Piece]:
    if len(group) > 1 and any(len(rows.times) == 1 or _may_run(rows, options) for _, rows in group):
        return [_joined_first(group, options)]
    pieces = []
    for name, rows in group:
        with within_file(name):
            pieces.append(_Piece(name, depths_of_rows(rows, options)))
    return pieces


def _joined_first(group: list[Part], options: ReadOptions) -> _Piece:
    timed = sorted(((_times(part.rows, options), part) for part in group), key=lambda each: each[0].stamps.min())
    times, names, found = (
        [each for each, _ in timed],
        [each.name for _, each in timed],
        [each.rows for _, each in timed],
    )
    first, name = found[0], f"{names[0]} to {names[-1]}"
    seams.require_alike(names, [options.stamp or each.stamp for each in found], "what its stamps mark", "give --stamp")
    advice = "give --cumulative or --no-cumulative, or convert it first"
    seams.require_alike(
        names, [_may_run(each, options) for each in found], "whether it may hold running totals", advice
    )
    stated, places = seams.joined_times(names, times)
    labels = list(dict.fromkeys(label for each in found for label in each.labels))
    row_of = {label: row for row, label in enumerate(labels)}
    rows_of = [[row_of[label] for label in each.labels] for each in found]
    units = [options.named_unit or each.unit or _MM for each in found]
    scales = [
        seams.factors(name, unit, units[0], each.bounds) for name, unit, each in zip(names, units, times, strict=True)
    ]
    scaled = [each.values * scale for each, scale in zip(found, scales, strict=True)]
    noise = max(
        float(np.max(scale)) * (each.unsettled.packing_step if each.unsettled else 0)
        for each, scale in zip(found, scales, strict=True)
    )
    values = _merged(names, scaled, rows_of, places, labels, stated.stamps, stated, noise)
    present = np.zeros(values.shape, bool)
    for each, own, at in zip(found, rows_of, places, strict=True):
        present[np.ix_(np.array(own), at)] |= True if each.present is None else each.present
    rows = replace(first, labels=labels, times=index_at(stated.stamps, stated.zone or first.times.tz), values=values)
    rows.present, rows.lines, rows.source = present, None, f"{len(group):,} files, {first.source}"
    rows.warnings = seams.gathered([(name, each.warnings) for name, each in zip(names, found, strict=True)])
    rows.unknown = [(own[row], *span) for each, own in zip(found, rows_of, strict=True) for row, *span in each.unknown]
    rows.identifiers = _identifiers([each.identifiers for each in found])
    if first.unsettled:
        rows.unsettled = first.unsettled._replace(stated=stated, packing_step=noise)
    with within_file(name):
        read = depths_of_rows(rows, options)
    spans = [
        seams.Span(*_extent(each, read.table), name, tuple(own))
        for each, name, own in zip(times, names, rows_of, strict=True)
    ]
    return _Piece(name, read._replace(warnings=read.warnings + seams.gaps_between(read.table, spans)))


def _extent(times: StatedTimes, table: Table) -> tuple[int, int]:
    """A table's offset counts from the wall clock where the file named no zone."""
    shift = (table.local_edges[0] - table.edges[0]) * (times.utc_offset_minutes is None)
    return int(times.ends.min() - shift), int(times.ends.max() - shift)


def _merged(
    names: Sequence[str],
    values: Sequence[Floats],
    rows: Sequence[Sequence[int]],
    places: Sequence[Ints],
    labels: Sequence[Label],
    instants: Ints,
    clock: StatedTimes | Table,
    noise: float = 0.0,
) -> Floats:
    """Each file's `values` at its `rows` and `places`. Where two files have a value, they must agree."""
    require(len(labels) * instants.size <= MAX_CELLS, "", f"the files hold over {MAX_CELLS:,} values together")
    merged = np.full((len(labels), instants.size), np.nan)
    for number, own in enumerate(values):
        at = np.ix_(np.array(rows[number]), places[number])
        before = merged[at]
        if (clash := seams.disagree(before, own, noise)).any():
            column, row = np.argwhere(clash.T)[0]
            label, place = rows[number][row], places[number][column]
            other = next(names[each] for each in range(number) if label in rows[each] and place in places[each])
            where = (
                f"{labels[label].column!r}, " * (labels[label] != Label()) + f"at {seams.when(instants[place], clock)}"
            )
            raise seams.disagreement(names[number], other, where, own[row, column], before[row, column])
        merged[at] = np.where(np.isnan(before), own, before)
    return merged


def _one_table(pieces: Sequence[_Piece]) -> Table:
    names, tables = [piece.name for piece in pieces], [piece.read.table for piece in pieces]
    seams.require_one_clock(names, tables)
    first = min(tables, key=lambda table: table.utc_offset_minutes or 0)
    edges = np.unique(np.concatenate([table.edges for table in tables]))
    for name, table in zip(names, tables, strict=True):
        if (cut := np.flatnonzero(np.diff(at := np.searchsorted(edges, table.edges)) > 1)).size:
            edge = edges[at[cut[0]] + 1]
            other = next(other for other, each in zip(names, tables, strict=True) if edge in each.edges)
            raise seams.crossing(name, other, seams.when(table.edges[cut[0]], table))
    edges = _with_gaps_in_steps(edges, tables, first)
    labels = list(dict.fromkeys(label for table in tables for label in table.labels))
    row_of = {label: row for row, label in enumerate(labels)}
    rows = [[row_of[label] for label in table.labels] for table in tables]
    places = [np.searchsorted(edges, table.edges[:-1]) for table in tables]
    depths = _merged(names, [table.depths for table in tables], rows, places, labels, edges[:-1], first)
    known = _identifiers([table.identifiers for table in tables])
    return replace(first, labels=labels, edges=edges, depths=depths, identifiers=known)


def _with_gaps_in_steps(edges: Ints, tables: Sequence[Table], clock: Table) -> Ints:
    """A gap between the `tables`, which are in order, is cut into steps like the one before it."""
    found, reached, offset = [edges], tables[0].edges[-2:], int(clock.local_edges[0] - clock.edges[0])
    for table in tables[1:]:
        (before, start), end = reached.tolist(), int(table.edges[0])
        step = DAY if abs(start - before - DAY) <= DAY // 24 else start - before
        if end > start and step >= 28 * DAY:
            low, middle, high = month_numbers(np.array([before, start, end]) + offset, clock.calendar).tolist()
            months = month_starts(np.arange(middle, high, max(1, middle - low)), clock.calendar)
            found.append(months + (start - months[:1]))
        elif end > start:
            count = round((end - start) / step)
            if count > MAX_CELLS:
                raise InvalidInput("", f"the files lie {count:,} steps apart; is a time mistyped?")
            found.append(start + step * np.arange(count))
        reached = max(reached, table.edges[-2:], key=lambda each: each[1])
    return np.unique(np.concatenate(found))


def _identifiers(known: Sequence[Identifiers]) -> Identifiers:
    sites = {site: facts for each in reversed(known) for site, facts in each.sites.items()}
    sources: dict[str, dict] = {}
    for each in reversed(known):
        for site, members in each.sources.items():
            sources.setdefault(site, {}).update(members)
    return replace(known[0], sites=sites, sources=sources)


def _moved_sites(pieces: Sequence[_Piece]) -> list[str]:
    """Files that do not name their stations number them alike."""
    seen: dict[tuple[str, str], tuple[float, str]] = {}
    for name, read in pieces:
        for site, facts in read.table.identifiers.sites.items():
            for axis in facts.keys() & {"lat", "lon"}:
                try:
                    degrees = float(facts[axis])
                except ValueError:
                    continue
                earlier, other = seen.setdefault((site, axis), (degrees, name))
                if abs(earlier - degrees) > _SAME_PLACE:
                    return [f"site {site!r} lies elsewhere in {name} than in {other}, and is taken as one site"]
    return []
