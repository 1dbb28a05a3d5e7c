"""Chooses the reader by a file's content, and the writer by its extension."""

import importlib
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hyetal.client.data.frames import Rainfall, to_frame, to_index, to_table
from hyetal.client.data.tables import Label, Table
from hyetal.client.errors import translated_errors, warn
from hyetal.client.files.atomic import check_destination, replacing
from hyetal.client.files.decoding import as_utf8, unpacked_part
from hyetal.client.files.detection import NETCDF_MAGIC, grid_cells
from hyetal.client.files.rounding import rounded
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rows import Rows, Understood
from hyetal.client.meaning.station_depths import understand
from hyetal.core.errors import InvalidInput, require
from hyetal.core.series.calendars import Calendar

# Modules load when needed: most commands use none but the first.
_WRITERS = {
    ".csv": ("tables.writer", "write_csv"),
    ".csv.gz": ("tables.writer", "write_csv"),
    ".tsv": ("tables.writer", "write_csv"),
    ".parquet": ("tables.writer", "write_parquet"),
    ".nc": ("netcdf.station_writer", "write"),
    ".xml": ("fews.writer", "write_xml"),
    ".json": ("fews.writer", "write_json"),
    ".dat": ("swmm_hyetos", "write_swmm"),
    ".txt": ("swmm_hyetos", "write_hyetos"),
}
_BINARY, _TEXT_DECIMALS = (".parquet", ".nc"), 4
_ANY_CALENDAR = (".csv", ".csv.gz", ".tsv", ".nc")


def read_table(path: Path, options: ReadOptions) -> Understood:
    if cells := grid_cells(path):
        require(cells == 1, str(path), "is a grid, and only station series can be read here; see the manual on grids")
        from hyetal.client.files.grids import read_one_cell

        return read_one_cell(path, options)
    try:
        rows = _rows(path, options)
        pa.default_memory_pool().release_unused()  # or numpy could not use what the table's text took
        return understand(rows, options)
    except InvalidInput as error:
        raise InvalidInput(", ".join(filter(None, (str(path), error.field))), error.cause) from None


def _rows(path: Path, options: ReadOptions) -> Rows:
    from hyetal.client.files.tables import reader
    from hyetal.client.files.tables.cells import extent, json_tables, workbooks

    with path.open("rb") as file:
        magic = file.read(4) if path.is_file() else b""
    if magic in NETCDF_MAGIC:
        from hyetal.client.files.netcdf import station_reader

        options.require_followed_by("a NetCDF file")
        return station_reader.read(path, options)
    if magic == b"PAR1":
        options.require_followed_by("a Parquet file")
        return reader.rows_of(workbooks.table_of_parquet(path), options)
    content, part = unpacked_part(path, options.sheet)
    options = replace(options, sheet=None) if part else options
    assumed = False
    if content.startswith((b"PK\x03\x04", workbooks.OLD_WORKBOOK)):
        options.require_followed_by("a workbook")
        raw = workbooks.table_of_workbook(content, options)
    else:
        content, assumed = as_utf8(content, options.encoding)
        require(content and not content.isspace(), "", "the file is empty")
        is_json = bool(re.match(rb"\s*(\{|\[\s*[\[{])", content))
        if re.match(rb"\s*<", content) or (is_json and b'"timeSeries"' in content):
            return _with_code_page(_pi_rows(content.decode(), path, options), assumed)
        options.require_followed_by("a JSON table" if is_json else "a text table")
        raw = json_tables.table_of_json(content, options.sheet) if is_json else extent.table_of_text(content, options)
    del content  # a long file's text is as large as its table
    raw.notes += [f"from {part}"] * bool(part)
    return _with_code_page(reader.rows_of(raw, options), assumed)


def _pi_rows(text: str, path: Path, options: ReadOptions) -> Rows:
    from hyetal.client.files.fews import reader

    options.require_followed_by("a PI file")
    if text.lstrip().startswith("<"):
        return reader.read_xml(text, options, path)
    return reader.read_json(text, options)


def _with_code_page(rows: Rows, assumed: bool) -> Rows:
    if assumed and not all(label.column.isascii() for label in rows.labels):
        rows.warnings.append("the file is not UTF-8, so its names were read as Windows-1252; --encoding changes that")
    return rows


def check_output(path: Path) -> str:
    """Returns the extension."""
    check_destination(path)
    found = [extension for extension in _WRITERS if path.name.lower().endswith(extension)]
    require(found, "", f"cannot write {path}: the extension must be one of {', '.join(_WRITERS)}")
    return found[0]


def write_tables(
    path: Path,
    tables: Iterable[Table],
    decimals: int | None = None,
    totals: Table | None = None,
    gaps_as_dry: bool = False,
) -> None:
    """`totals` are what was split: rounding keeps them, and their identifiers go with the result."""
    extension = check_output(path)
    if totals:
        _check_calendar(totals, extension)
        tables = (replace(table, identifiers=totals.identifiers) for table in tables)
    tables = _in_writable_calendar(tables, extension)
    if gaps_as_dry:
        tables = (replace(table, depths=np.nan_to_num(table.depths)) for table in tables)
    if decimals is not None or extension not in _BINARY:
        tables = rounded(tables, _TEXT_DECIMALS if decimals is None else decimals, totals.edges if totals else None)
    module, function = _WRITERS[extension]
    with replacing(path) as draft:
        getattr(importlib.import_module(f"{__package__}.{module}"), function)(draft, iter(tables))


def _check_calendar(table: Table, extension: str) -> None:
    writable = table.calendar == Calendar.GREGORIAN or extension in _ANY_CALENDAR
    require(writable, "", f"a {extension} file cannot hold the {table.calendar.cf_name} calendar; write .nc or .csv")


def _in_writable_calendar(tables: Iterable[Table], extension: str) -> Iterator[Table]:
    for table in tables:
        _check_calendar(table, extension)
        yield table


def read_file(path: str | os.PathLike[str], **options: Any) -> pd.Series | pd.DataFrame:
    """Depths in mm, by the start of each interval: a Series for one unnamed site, and else a DataFrame.

    `options` are the reading options of the command line. `attrs["understood"]` says how the file was read.
    Where the step changes, the index holds intervals.
    """
    with translated_errors():
        table, summary, warnings = read_table(Path(path), ReadOptions.of(options))
        one_step = table.calendar == Calendar.GREGORIAN or len(table.segments()) == 1
        require(one_step, str(path), f"the step changes, and pandas has no intervals in {table.calendar.cf_name}")
    warn(warnings)
    frame = to_frame(table)
    if len(table.segments()) > 1:
        frame.index = pd.IntervalIndex.from_breaks(to_index(table.edges, table.utc_offset_minutes), "left", name="time")
    frame.attrs["understood"] = summary
    return frame.iloc[:, 0] if table.labels == [Label()] else frame


def write_file(
    path: str | os.PathLike[str],
    rain: Rainfall,
    *,
    totals: Rainfall | None = None,
    decimals: int | None = None,
    gaps_as_dry: bool = False,
) -> None:
    """The extension sets the format. Give the coarse `totals` to have rounded depths add up to them."""
    with translated_errors():
        write_tables(Path(path), [to_table(rain)], decimals, None if totals is None else to_table(totals), gaps_as_dry)
