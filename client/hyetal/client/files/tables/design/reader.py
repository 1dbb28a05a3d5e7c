"""A design table from a file or a DataFrame, as depths in mm by mean years between exceedances."""

import datetime
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hyetal.client.errors import translated_errors, within_file
from hyetal.client.files.decoding import decoded, unpacked
from hyetal.client.files.tables.cells.workbooks import OLD_WORKBOOK, cells_of_workbook
from hyetal.client.files.tables.design.blocks import Block, blocks_of, blocks_of_text
from hyetal.client.files.tables.design.labels import (
    NAMES_DURATION,
    NAMES_PROBABILITY,
    NAMES_RARITY,
    Heading,
    heading_of,
    lowered,
    minutes_in,
    years_between_exceedances,
)
from hyetal.client.files.tables.numbers import parse_values
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rain_names import listed
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.design_table import DesignTable
from hyetal.core.series.timeaxis import SECOND, Step

GivenTable = str | os.PathLike[str] | pd.DataFrame
_HOW = "with --design-option or to read_design_table"
_MOST_BYTES = 2**20
_PER_HOUR = r" ?(?:/ ?|per )(?:h|hr|hour)\b"
# Each unit's spelling and its size in mm or mm/h. Rates come first, since their names hold those of depths.
_UNITS = {
    "mm/h": (rf"\b(?:mm|millimet\w+)(?:{_PER_HOUR}| h-1)", 1.0),
    "in/h": (rf"\b(?:in|inch|inches){_PER_HOUR}", 25.4),
    "mm/min": (r"\bmm ?/ ?min", 60.0),
    "l/s/ha": (r"\bl ?/ ?\(?s\W{1,3}ha\b", 0.36),
    "mm": (r"(?<![a-z/.-])mm\b(?! ?/)|millimet", 1.0),
    "cm": (r"\bcm\b(?! ?/)", 10.0),
    "in": (r"\binch|[(\[]in\.?[)\]]", 25.4),
}
_LEAST_HOUR_IN_MM = 5.0  # of a year's wettest hour; no place has as many inches
_DEGREES = r"\b{}[\s:=,;|]+([-+]?\d+[.,]\d+)[^\w(\n]?[ (]*(?:([nsew])(?:orth|outh|ast|est)?\b)?"


@dataclass(frozen=True)
class Options:
    units: str | None = None
    duration_units: str | None = None
    series: str | None = None
    header_line: int | str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    missing: str | None = None


@dataclass(frozen=True)
class ReadTable:
    table: DesignTable
    is_annual: bool  # its source counts in annual maxima or probabilities
    coordinates: tuple[float, float] | None
    understood: str


def read_design_table(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Depths in mm, with durations as rows and the mean years between exceedances as columns.

    `attrs["understood"]` says how the file was read. These `options` overrule that: `units` (mm, cm, in, mm/h, in/h,
    mm/min or l/s/ha), `duration_units` of bare numbers, `series` ("annual" if return periods are of annual maxima, or
    "partial"), `header_line`, `sheet`, `encoding`, `decimal` and `missing`.
    """
    with translated_errors():
        table, is_annual, coordinates, understood = vars(_of_file(Path(path), options)).values()
    durations = pd.Index(list(map(str, table.durations)), name="duration")
    frame = pd.DataFrame(table.cells, durations, pd.Index(table.years, name="years"))
    frame.attrs = {"understood": understood, "coordinates": coordinates, "annual": is_annual}
    return frame


def design_table_of(given: GivenTable) -> ReadTable:
    if not isinstance(given, pd.DataFrame):
        require(isinstance(given, str | os.PathLike), "design_table", "must be a path or a DataFrame")
        return _of_file(Path(given), {})
    header = [str(given.index.name or "duration"), *map(_text, given.columns)]
    with within_file(Path("design_table")):
        rows = [list(map(_text, row)) for row in given.itertuples()]
        found = _of_blocks(blocks_of([header, *rows]), Options(units="mm", series="partial"))
    is_annual = found.is_annual or bool(given.attrs.get("annual"))
    understood = given.attrs.get("understood", found.understood)
    return ReadTable(found.table, is_annual, given.attrs.get("coordinates"), understood)


def _text(cell: Any) -> str:
    return f"{cell.total_seconds() / 60:g}min" if isinstance(cell, datetime.timedelta) else str(cell)


def _of_file(path: Path, given: Mapping[str, Any]) -> ReadTable:
    known = [field.name for field in fields(Options)]
    for name in given:
        require(name in known, name, f"is no option of a design table; they are {', '.join(known)}")
    options = Options(**given)
    require(options.units in (None, *_UNITS), "units", f"{options.units!r} is none of {', '.join(_UNITS)}")
    require(options.series in (None, "annual", "partial"), "series", "must be annual or partial")
    require(minutes_in(options.duration_units or "h"), "duration_units", "must be min, h or d")
    with within_file(path):
        try:
            return _of_blocks(_blocks(path, options), options)
        except InvalidInput as error:  # the shared readers advise flags that would reach the record instead
            cause = re.sub(r"--(decimal|encoding|sheet|missing)(=.*)?", rf"\1\2 {_HOW}", error.cause)
            raise InvalidInput(error.field.removeprefix("--"), cause) from None


def _blocks(path: Path, options: Options) -> list[Block]:
    content, part = unpacked(path, options.sheet)
    require(len(content) <= _MOST_BYTES, "", "is over 1 MiB, which is too large for a design table")
    if not content.startswith((b"PK\x03\x04", OLD_WORKBOOK)):
        return blocks_of_text(decoded(content, options.encoding)[0])
    sheets = cells_of_workbook(content, None if part else options.sheet)
    found = {title: blocks for title, rows in sheets.items() if (blocks := blocks_of(rows))}
    require(len(found) < 2, "", f"several sheets hold a table: {listed(list(found))}; choose one with --sheet")
    return next(iter(found.values()), [])


def _chosen(blocks: list[Block], line: int | str | None) -> Block:
    require(blocks, "", "holds no table with durations along one side and return periods along the other")
    estimates = [block for block in blocks if block.holds_estimates]
    found = estimates if line is None else [block for block in blocks if str(block.header + 1) == str(line)]
    lines = ", ".join(str(block.header + 1) for block in (found or blocks))
    what = "several tables" if found else "only bounds, errors or scenarios" if line is None else "its tables"
    require(len(found) == 1, "", f"has {what}, headed at line {lines}; give one as header_line {_HOW}")
    return found[0]


def _of_blocks(blocks: list[Block], options: Options) -> ReadTable:
    block = _chosen(blocks, options.header_line)
    columns, names = block.columns, block.cells[block.header]
    down = [_heading(block.row_heading(row), row) for row in block.rows]
    across = [_heading(names[column], block.header) for column in columns]
    cells = np.array([[block.cells[row][column] for column in columns] for row in block.rows])
    places = np.array([[f"line {row + 1}, column {names[column]!r}" for column in columns] for row in block.rows])
    notes: list[str] = []
    reading = ReadOptions.of({"decimal": options.decimal, "missing": options.missing})
    texts = [pa.array(column.tolist(), pa.string()) for column in cells.T]
    values = parse_values(texts, [names[at] for at in columns], reading, lambda at: f"line {block.rows[at] + 1}", notes)
    if _has_durations_down(block, down, across):
        values = values.T
    else:
        down, across, cells, places = across, down, cells.T, places.T
    minutes = _minutes(down, block, options)
    years, is_annual, counted = _years(across, block, options)
    order = np.ix_(np.argsort(minutes), np.argsort(years))
    minutes, years = np.sort(minutes), np.sort(years)
    for what, axis in (("duration", minutes), ("return period", years)):
        require(axis[0] > 0 and np.diff(axis).all(), f"line {block.header + 1}", f"a {what} is 0, or is there twice")
    depths, unit = _depths(values[order], cells[order], minutes / 60, years, block, options)
    durations = tuple(Step(round(60 * each) * SECOND) for each in minutes)
    try:
        table = DesignTable(durations, tuple(years.tolist()), depths.ravel())
    except InvalidInput as error:
        if not (cell := re.fullmatch(r"depths\[(\d+)\]", error.field)):
            raise
        falls = np.nansum(depths[-1]) < np.nansum(depths[0])
        advice = f"; if these are intensities, give units=mm/h or units=in/h {_HOW}" * bool(falls)
        raise InvalidInput(str(places[order].ravel()[int(cell[1])]), error.cause + advice) from None
    coordinates = _coordinates(block)
    notes += [f"at {coordinates[0]:g}, {coordinates[1]:g}"] if coordinates else []
    notes += [f"from the table at line {block.header + 1}, one of {len(blocks)}"] * (len(blocks) > 1)
    extent = f"{durations[0]} to {durations[-1]}, {years[0]:.3g} to {years[-1]:.4g} years between exceedances"
    return ReadTable(table, is_annual, coordinates, "; ".join([unit, f"{extent} ({counted})", *notes]))


def _heading(cell: str, row: int) -> Heading:
    if not (heading := heading_of(cell)):
        raise InvalidInput(f"line {row + 1}", f"{cell!r:.40} is no duration or return period, such as 15min or 1%")
    return heading


def _has_durations_down(block: Block, down: list[Heading], across: list[Heading]) -> bool:
    """Units decide. Between bare numbers the corner does, which names the rows first."""
    votes = {each.kind == "minutes" for each in down if each.kind}
    votes |= {each.kind != "minutes" for each in across if each.kind}
    if not votes:
        corner = lowered(block.cells[block.header][block.side])
        duration, rarity = NAMES_DURATION.search(corner), NAMES_RARITY.search(corner)
        votes = {not rarity or bool(duration and duration.start() < rarity.start())} if duration or rarity else set()
    cause = "cannot tell the durations from the return periods; write them as in 15min and 10 years"
    require(len(votes) == 1, f"line {block.header + 1}", cause)
    return votes.pop()


def _minutes(headings: list[Heading], block: Block, options: Options) -> Floats:
    size = minutes_in(options.duration_units or "")
    if not all(each.kind for each in headings):
        cause = "some durations have a unit, and others have none"
        require(size or not any(each.kind for each in headings), f"line {block.header + 1}", cause)
        corner = lowered(block.cells[block.header][block.side])
        for text in (corner, *(text for text in block.texts[1:3] if NAMES_DURATION.search(text))):
            words = re.findall(r"(?<![a-z])(?<!mm/)(?<!in/)(?:[a-z]{2,}|(?<=[(\[_ ])[hd](?![a-z]))", text)
            sizes = set(filter(None, map(minutes_in, words)))
            size = size or (sizes.pop() if len(sizes) == 1 else None)
        require(size, "", f"the durations have no unit; give duration_units=min or duration_units=h {_HOW}")
    return np.array([each.number * (1 if each.kind else size or 1) for each in headings], float)


def _years(headings: list[Heading], block: Block, options: Options) -> tuple[Floats, bool, str]:
    """Also whether the table counts in annual maxima, and its way of counting in words."""
    said = re.search(r"annual max|\bams\b|partial.duration", " ".join(block.texts))
    of_maxima = options.series == "annual" if options.series else bool(said and "partial" not in said[0])
    of_maxima |= not options.series and _is_beside_its_probability(block)
    years, ways = [], {}
    for kind, number in headings:
        kind = kind or _kind_of_bare(headings, block)
        require(number > 0, "", "a return period or probability is 0")
        period = {"percent": 100 / number, "fraction": 1 / number, "a year": 1 / number}.get(kind, number)
        is_annual = of_maxima if kind == "years" else kind != "a year"
        cause = f"{number:g} is no annual probability, nor a return period of annual maxima, which is over 1 year"
        require(period > 1 or not is_annual, "", cause + f"; give series=partial {_HOW}" * (kind == "years"))
        years.append(years_between_exceedances(period) if is_annual else period)
        name = {"years": "return periods of annual maxima", "a year": "exceedances a year"}.get(kind)
        way = f"from {name or 'annual probabilities'}" if is_annual or kind != "years" else "as they stand"
        ways[way + "; series=annual would convert them" * (way == "as they stand" and not said)] = is_annual
    return np.array(years), any(ways.values()), ", and ".join(ways)


def _kind_of_bare(headings: list[Heading], block: Block) -> str:
    corner = lowered(block.cells[block.header][block.side])
    text = next((text for text in (corner, *block.texts[1:3]) if NAMES_RARITY.search(text)), "")
    if re.search(r"\bey\b|exceedances per", text):
        return "a year"
    if not NAMES_PROBABILITY.search(text):
        return "years"
    if "%" in text or "percent" in text:
        return "percent"
    if re.search(r"1 ?(?:/|in )", text):
        return "one in"
    cause = "the probabilities have no unit; write them as in 1%, 0.01 or 1 in 100"
    require(all(each.number < 1 for each in headings if not each.kind), f"line {block.header + 1}", cause)
    return "fraction"


def _is_beside_its_probability(block: Block) -> bool:
    """Only a return period of annual maxima is the reciprocal of its annual probability."""
    period, chance = (heading_of(cell) for cell in block.cells[block.rows[0]][block.side : block.side + 2])
    if not (period and chance and NAMES_PROBABILITY.search(lowered(block.cells[block.header][block.side + 1]))):
        return False
    return any(abs(period.number * chance.number / whole - 1) < 0.02 for whole in (1, 100))


def _depths(
    values: Floats, cells: Any, hours: Floats, years: Floats, block: Block, options: Options
) -> tuple[Floats, str]:
    """In mm, and what they were in words."""
    require(not np.isnan(values).all(), "", "the table holds no numbers")
    unit = options.units or _stated_unit(block)
    if unit is None:
        usual_hour = np.nanmedian(values / hours[:, np.newaxis] ** 0.35 / years**0.2)
        cause = f"names no unit, and its numbers could be inches; give units=mm, in, mm/h or in/h {_HOW}"
        require(usual_hour >= _LEAST_HOUR_IN_MM, "", cause)
        return values, "depths in mm (no unit is named, and they are too large for inches)"
    size = _UNITS[unit][1]
    if "/" not in unit:
        return (values * size).round(10), f"depths in {'inches' if unit == 'in' else unit}"
    cause = f"intensities in {unit} would fall with the duration; for depths, give units=mm or units=in {_HOW}"
    require(not (values[-1] > values[0]).any(), "", cause)
    factors = size * hours[:, np.newaxis]
    depths = (np.minimum(values, 1e9) * factors).round(10)
    # A rounded intensity times a long duration may fall short of the row before by its last digit.
    digits = np.vectorize(lambda cell: 10.0 ** -len(re.split("[.,]", f"{cell}.")[1]))(cells)
    highest = np.fmax.accumulate(depths)
    return np.where(highest - depths <= digits * factors, highest, depths), f"intensities in {unit}"


def _stated_unit(block: Block) -> str | None:
    """The nearest line that names one decides. Lines under the table count last."""
    below = [lowered(" ".join(row)) for row in block.cells[block.rows[-1] + 1 :] if any(row)][:2]
    names_rates = False
    for text in (*block.texts, *below):
        text = re.sub(r"intensity\W+(?:duration|frequency)", "", text)
        names_rates |= "intensit" in text
        units = []
        for unit, (spelling, _) in _UNITS.items():
            text, count = re.subn(spelling, "", text)
            units += [unit] * bool(count)
        require(len(units) < 2, "", f"names both {' and '.join(units)}; give one as units {_HOW}")
        if units and ("/" in units[0] or not names_rates):
            return units[0]
    require(not names_rates, "", f"names intensities, but not their unit; give units=mm/h or units=in/h {_HOW}")
    return None


def _coordinates(block: Block) -> tuple[float, float] | None:
    text, found = "\n".join(reversed(block.texts)), []
    for name, limit in (("lat(?:itude)?", 90), ("lon(?:g|gitude)?", 360)):
        match = re.search(_DEGREES.format(name), text)
        if not match or abs(degrees := float(match[1].replace(",", "."))) > limit:
            return None
        found.append(-abs(degrees) if match[2] in ("s", "w") else degrees)
    return found[0], found[1]
