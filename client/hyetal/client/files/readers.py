"""Chooses the reader by a file's content. Each loads when it is needed, which saves start-up time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from hyetal.client.data.frames import to_frame, to_index
from hyetal.client.data.tables import Label
from hyetal.client.errors import translated_errors, warn, within_file
from hyetal.client.files.decoding import as_utf8, unpacked
from hyetal.client.files.detection import NETCDF_MAGIC, grid_cells, refuse_other_formats
from hyetal.client.files.inputs import Files, GivenPaths
from hyetal.client.files.zarr_stores import as_netcdf, is_zarr
from hyetal.client.meaning.joining import stations
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.plausibility import Understood
from hyetal.client.meaning.rows import Rows
from hyetal.client.meaning.station_depths import depths_of_rows, settled
from hyetal.core.errors import require
from hyetal.core.series.calendars import Calendar


def read_table(paths: GivenPaths, options: ReadOptions) -> Understood:
    files = Files.of(paths)
    if cells := grid_cells(files[0]):
        require(cells == 1, str(files), "is a grid, and only station series can be read here; see the manual on grids")
        from hyetal.client.files.grids import open_grid

        with open_grid(files, ReadOptions.for_grid(vars(options))) as grid:
            return grid.understood
    if len(files) > 1:
        return stations.joined([stations.Part(str(path), _found(path, options)) for path in files], options)
    rows = _found(files[0], options)
    with within_file(files[0]):
        rows = settled(rows)  # here, so that the values as they were stored are freed
        return depths_of_rows(rows, options)


def _found(path: Path, options: ReadOptions) -> Rows:
    with within_file(path):
        rows, assumed = _rows(path, options)
    if assumed and not all(label.column.isascii() for label in rows.labels):
        rows.warnings += ["the file is not UTF-8, so its names were read as Windows-1252; --encoding changes that"]
    pa.default_memory_pool().release_unused()  # or numpy could not use what the table's text took
    return rows


def _rows(path: Path, options: ReadOptions) -> tuple[Rows, bool]:
    """Also whether the text's code page had to be assumed."""
    from hyetal.client.files.tables import reader
    from hyetal.client.files.tables.cells import extent, json_tables, workbooks

    if is_zarr(path):
        with as_netcdf(path) as copy:
            return _rows(copy, options)
    with path.open("rb") as file:
        magic = file.read(4) if path.is_file() else b""
    if magic in NETCDF_MAGIC:
        from hyetal.client.files.netcdf import station_reader

        options.require_followed_by("a NetCDF file")
        return station_reader.read(path, options), False
    if magic == b"PAR1":
        options.require_followed_by("a Parquet file")
        return reader.rows_of(workbooks.table_of_parquet(path), options), False
    refuse_other_formats(path)
    content, part = unpacked(path, options.sheet)
    refuse_other_formats(content)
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
            from hyetal.client.files.fews.reader import read_pi

            return read_pi(content.decode(), options, path), assumed
        options.require_followed_by("a JSON table" if is_json else "a text table")
        raw = json_tables.table_of_json(content, options.sheet) if is_json else extent.table_of_text(content, options)
    del content  # a long file's text is as large as its table
    raw.notes += [f"from {part}"] * bool(part)
    return reader.rows_of(raw, options), assumed


def read_file(
    path: GivenPaths,
    *,
    column: str | Sequence[str] | None = None,
    units: str | None = None,
    stamp: str | None = None,
    step: str | None = None,
    timezone: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    cumulative: bool | None = None,
    **options: Any,
) -> pd.Series | pd.DataFrame:
    """Depths in mm, by the start of each interval: a Series for one unnamed site, and else a DataFrame.

    `path` may be a pattern or several paths, whose files are joined.
    These arguments and other `options` are the reading options of the command line.
    `attrs["understood"]` says how the file was read.
    Where the step changes, the index holds intervals.
    """
    options |= {"column": column, "units": units, "stamp": stamp, "step": step, "timezone": timezone}
    options |= {"missing": missing, "cumulative": cumulative}
    with translated_errors():
        table, summary, warnings = read_table(files := Files.of(path), ReadOptions.of(options))
        one_step = table.calendar == Calendar.GREGORIAN or len(table.segments()) == 1
        require(one_step, str(files), f"the step changes, and pandas has no intervals in {table.calendar.cf_name}")
    warn(warnings)
    frame = to_frame(table)
    if len(table.segments()) > 1:
        frame.index = pd.IntervalIndex.from_breaks(to_index(table.edges, table.utc_offset_minutes), "left", name="time")
    frame.attrs["understood"] = summary
    return frame.iloc[:, 0] if table.labels == [Label()] else frame
