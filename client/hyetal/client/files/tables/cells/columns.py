"""Turns the rows of a table into columns, a block at a time, so that a long file needs little memory."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hyetal.client.files.tables.cells.sheets import Sheet, aligned, outer_bytes
from hyetal.client.files.tables.numbers import is_value
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Ints

_BLOCK, _WORTH_ARROW, _MOST_THREADS = 50_000, 500, 4
_COMMENTS = ("#", "//")


def is_filler(row: list[str]) -> bool:
    return not "".join(row).strip("-=_+|: ") or (row[0].startswith(_COMMENTS) and not is_value(row[0]))


def columns_of(
    sheet: Sheet, first: int, last: int, width: int, header: int | None, keep_blank: bool
) -> tuple[Ints, list[Any]]:
    """The numbers of the rows from `first` to `last` that hold data, and their cells by column.

    Comments and repeats of the line `header` are left out. So are blank rows, unless a row's place gives its time.
    """
    names = [] if header is None else sheet.row(header)
    spans = [(start, min(start + _BLOCK, last + 1)) for start in range(first, last + 1, _BLOCK)]

    def plain_columns(span: tuple[int, int]) -> list[Any] | None:
        columns = sheet.quick_columns(*span) if span[1] - span[0] > _WORTH_ARROW else None
        return columns if columns and _are_plain(columns, width, names) else None

    with ThreadPoolExecutor(min(pa.cpu_count(), _MOST_THREADS)) as pool:
        parsed = list(pool.map(plain_columns, spans) if len(spans) > 1 else map(plain_columns, spans))
    numbers, blocks = [], []
    for (start, end), columns in zip(spans, parsed, strict=True):
        if columns:
            numbers.append(np.arange(start, end, dtype=np.int32))
            blocks.append(columns[:width] + [pa.repeat("", end - start)] * (width - len(columns)))
            continue
        rows = {number: sheet.row(number) for number in range(start, end)}
        for number, row in list(rows.items()):
            if row == names or (is_filler(row) and (not keep_blank or row[0].startswith(_COMMENTS))):
                del rows[number]
        if rows:
            numbers.append(np.array(list(rows), np.int32))
            blocks.append([pa.array(cells, pa.string()) for cells in zip(*_fitted(sheet, rows, width), strict=True)])
    require(blocks, "", "there are no rows of data")
    return np.concatenate(numbers), [pa.chunked_array(column) for column in zip(*blocks, strict=True)]


def _are_plain(columns: list[Any], width: int, names: list[str]) -> bool:
    """Whether no row is too wide, a comment, a rule, or the header again."""
    if any(pc.max(pc.binary_length(column)).as_py() for column in columns[width:]):
        return False
    starts = outer_bytes(columns[0])[0]
    starts_oddly = starts.size < len(columns[0]) or starts.min() < ord("0")
    if starts_oddly and pc.any(pc.match_substring_regex(columns[0], "^($|#|//|--)")).as_py():
        return False
    return not (names and pc.any(pc.equal(columns[0], names[0])).as_py())


def _fitted(sheet: Sheet, rows: dict[int, list[str]], width: int) -> list[list[str]]:
    by_spaces = sheet.separator == " "
    model = next((sheet.line(number) for number, row in rows.items() if len(row) == width), "")
    fitted = []
    for number, row in rows.items():
        if len(row) == width:
            model = sheet.line(number) if by_spaces else ""
        elif len(row) < width and by_spaces and model:
            row = aligned(sheet.line(number), model) or row
        elif len(row) > width:
            is_remark = by_spaces and is_value(row[width - 1]) and not any(map(is_value, row[width:]))
            cause = f"has {len(row)} fields where the table has {width}"
            cause += "; is there a decimal comma outside quotes?" * (sheet.separator == ",")
            require(is_remark or not any(row[width:]), f"line {number + 1}", cause)
        fitted.append(row if len(row) == width else (row + [""] * width)[:width])
    return fitted
