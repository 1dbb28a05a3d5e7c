"""Workbooks and Parquet files as raw tables."""

import datetime
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.files.tables.cells.extent import table_of_sheet
from hyetal.client.files.tables.cells.sheets import Sheet
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.writer import PARQUET_MARK
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rain_names import listed
from hyetal.core.errors import InvalidInput, require

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):  # a sheet stores fractions of a day, which miss the second
        return (cell + datetime.timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(cell, datetime.timedelta):
        return "{}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def cells_of_workbook(content: bytes, sheet: str | None) -> dict[str, list[list[str]]]:
    """By the sheet's title."""
    read = _old_sheets if content.startswith(OLD_WORKBOOK) else _sheets
    try:
        titles, cells = read(content, sheet)
    except Exception as error:  # both libraries let through whatever their parsers raise
        raise InvalidInput("", f"the workbook cannot be read: {error}") from None
    require(cells, "--sheet", f"{sheet!r} is none of {listed(titles)}")
    return cells


def table_of_workbook(content: bytes, options: ReadOptions) -> RawTable:
    tables, refusals = {}, []
    for title, rows in cells_of_workbook(content, options.sheet).items():
        width = max((at + 1 for row in rows for at, cell in enumerate(row) if cell), default=1)
        try:
            tables[title] = table_of_sheet(Sheet([(row + [""] * width)[:width] for row in rows]), options)
        except InvalidInput as error:
            refusals.append(error)
    if not tables:
        raise refusals[0]
    require(len(tables) == 1, "", f"several sheets hold a table: {listed(list(tables))}; choose one with --sheet")
    return next(iter(tables.values()))


def _sheets(content: bytes, wanted: str | None) -> tuple[list[str], dict[str, list[list[str]]]]:
    """The titles of all sheets, and the cells of those that are wanted."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = [each for each in book.worksheets if wanted in (None, each.title)]
        for each in sheets:
            each.reset_dimensions()
        return book.sheetnames, {each.title: [list(map(_text, row)) for row in each.values] for each in sheets}


def _old_sheets(content: bytes, wanted: str | None) -> tuple[list[str], dict[str, list[list[str]]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype != xlrd.XL_CELL_DATE:
            return _text(cell.value)
        if cell.value <= 1:  # a time of day, up to 24:00
            return _text(datetime.timedelta(days=cell.value))
        return _text(xlrd.xldate_as_datetime(cell.value, book.datemode))

    sheets = [each for each in book.sheets() if wanted in (None, each.name)]
    return book.sheet_names(), {each.name: [list(map(text, row)) for row in each.get_rows()] for each in sheets}


def table_of_parquet(path: Path) -> RawTable:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(path)
        require(file.metadata.num_rows * file.metadata.num_columns <= MAX_CELLS, "", f"the limit is {MAX_CELLS} values")
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InvalidInput("", f"the Parquet file cannot be read: {error}") from None
    require(table.num_rows, "", "there are no rows of data")
    columns = [column.combine_chunks() for column in table.columns]
    for number, kind in enumerate(table.schema.types):
        is_kept = pa.types.is_floating(kind) or pa.types.is_timestamp(kind) or pa.types.is_nested(kind)
        if not is_kept or kind == pa.float32():  # a 32-bit 0.1 is 0.100000001 when widened, but "0.1" as text
            columns[number] = columns[number].cast(pa.string()).fill_null("")
    return RawTable(
        table.column_names,
        columns,
        np.arange(1, table.num_rows + 1),
        all_rain=PARQUET_MARK in (table.schema.metadata or {}),
        row_word="row",
    )
