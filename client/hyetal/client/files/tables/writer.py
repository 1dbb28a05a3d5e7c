"""CSV and Parquet output: `time`, then a column for each site and member, written as the tables arrive."""

import csv
import gzip
import io
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hyetal.client.data.calendars import iso_texts
from hyetal.client.data.tables import Table
from hyetal.core.series.timeaxis import MINUTE, SECOND, format_offset

PARQUET_MARK = b"hyetal"  # in the metadata: every column is a site or member
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def as_cell_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; the apostrophe keeps it text."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name


def from_cell_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _depth_arrays(table: Table) -> list[Any]:
    return [pa.array(row, mask=np.isnan(row)) for row in table.depths]


def write_csv(path: Path, tables: Iterator[Table]) -> None:
    from pyarrow import csv as arrow_csv

    delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
    options = arrow_csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none")
    with path.open("wb") as raw:
        # No name or time in the gzip header: equal results give equal files.
        file = gzip.GzipFile("", "wb", 3, raw, mtime=0) if path.suffix.lower() == ".gz" else raw
        for number, table in enumerate(tables):
            names = ["time", *(as_cell_text(label.column) for label in table.labels)]
            if number == 0:
                csv.writer(header := io.StringIO(), delimiter=delimiter).writerow(names)
                file.write(header.getvalue().removesuffix("\r\n").encode() + b"\n")
            local, zone = table.local_edges, table.utc_offset_minutes
            # The unit follows the edges of the first interval, which every stretch of one result shares.
            unit = "m" if not (local[:2] % MINUTE).any() else "s" if not (local[:2] % SECOND).any() else "us"
            times, text = iso_texts(local[:-1], table.calendar, unit), pa.BufferOutputStream()
            times = times if zone is None else np.char.add(times, format_offset(zone))
            arrow_csv.write_csv(pa.table([pa.array(times), *_depth_arrays(table)], names), text, options)
            file.write(text.getvalue())
        file.close()


def write_parquet(path: Path, tables: Iterator[Table]) -> None:
    from pyarrow import parquet

    first = next(tables)
    zone = None if first.utc_offset_minutes is None else format_offset(first.utc_offset_minutes)
    time = pa.timestamp("us", zone)
    schema = pa.schema(
        [("time", time), *((label.column, pa.float64()) for label in first.labels)], {PARQUET_MARK: b"1"}
    )
    encoding = {"time": "DELTA_BINARY_PACKED"}
    with parquet.ParquetWriter(path, schema, use_dictionary=False, column_encoding=encoding) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(pa.table([pa.array(table.edges[:-1], time), *_depth_arrays(table)], schema=schema))
