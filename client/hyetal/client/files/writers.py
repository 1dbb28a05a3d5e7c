"""Chooses the writer by a file's extension."""

import importlib
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hyetal.client.data.frames import Rainfall, to_table
from hyetal.client.data.tables import Table
from hyetal.client.errors import translated_errors
from hyetal.client.files.atomic import check_destination, replacing
from hyetal.client.files.rounding import Rounder
from hyetal.core.errors import require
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
        _writable(totals, extension)
        tables = (replace(table, identifiers=totals.identifiers) for table in tables)
    tables = (_writable(table, extension) for table in tables)
    if gaps_as_dry:
        tables = (replace(table, depths=np.nan_to_num(table.depths)) for table in tables)
    if decimals is not None or extension not in _BINARY:
        rounder = Rounder(_TEXT_DECIMALS if decimals is None else decimals, totals.edges if totals else None)
        tables = map(rounder, tables)
    module, function = _WRITERS[extension]
    with replacing(path) as draft:
        getattr(importlib.import_module(f"{__package__}.{module}"), function)(draft, iter(tables))


def _writable(table: Table, extension: str) -> Table:
    writable = table.calendar == Calendar.GREGORIAN or extension in _ANY_CALENDAR
    require(writable, "", f"a {extension} file cannot hold the {table.calendar.cf_name} calendar; write .nc or .csv")
    return table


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
