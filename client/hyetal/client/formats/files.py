"""Chooses the reader or writer for a file."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hyetal.client.formats.atomic import replacing
from hyetal.client.formats.columns import from_cell_text, write_csv, write_parquet
from hyetal.client.formats.rounding import rounded
from hyetal.client.frames import to_table
from hyetal.client.tables import Table
from hyetal.core.arrays import Ints
from hyetal.core.errors import InvalidInput, require, within

_MM_PER_UNIT = {"mm": 1.0, "in": 25.4, "0.1mm": 0.1}


@dataclass(frozen=True)
class ReadOptions:
    column: tuple[str, ...] = ()
    units: str | None = None
    stamp: str | None = None
    missing: tuple[str, ...] = ()
    date_format: str | None = None
    timezone: str | None = None
    step: str | None = None


def read_table(path: Path, options: ReadOptions) -> Table:
    with within(str(path)):
        require((options.units or "mm") in _MM_PER_UNIT, "", f"--units is one of {', '.join(_MM_PER_UNIT)}")
        try:
            frame = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, na_values=options.missing)
            times = pd.DatetimeIndex(
                pd.to_datetime(frame.pop(frame.columns[0]), format=options.date_format or "ISO8601")
            )
            frame.index = times.tz_localize(options.timezone) if options.timezone else times
            frame = frame.rename(columns=from_cell_text)[list(options.column) or slice(None)]
        except (ValueError, KeyError) as error:
            raise InvalidInput("", str(error).splitlines()[0]) from None
        table = to_table(frame.iloc[:, 0] if frame.shape[1] == 1 else frame, options.step)
    shift = table.edges[1] - table.edges[0] if options.stamp == "end" else 0
    depths = table.depths * _MM_PER_UNIT[options.units or "mm"]
    return Table(table.labels, table.edges - shift, depths, table.utc_offset_minutes)


def write_tables(path: Path, tables: Iterable[Table], decimals: int | None, coarse_edges: Ints | None = None) -> None:
    name = path.name.lower()
    require(name.endswith((".csv", ".csv.gz", ".parquet")), "", f"{path}: output is .csv, .csv.gz or .parquet")
    binary = name.endswith(".parquet")
    if decimals is not None or not binary:
        tables = rounded(tables, 4 if decimals is None else decimals, coarse_edges)
    with replacing(path) as draft:
        if binary:
            write_parquet(draft, iter(tables))
        else:
            write_csv(draft, iter(tables))
