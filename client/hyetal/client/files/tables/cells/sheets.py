"""The lines of a text, or the rows of a workbook's sheet, as cells, and those as columns."""

import csv
import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hyetal.client.files.tables.numbers import is_value
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Ints

MAX_LINES = 200_000_000
_SPACES = " \t\u00a0\u200b\u202f\ufeff"
_BROKEN_CELL = re.compile(rb'"(?<![^,;\t\n]")[^",;\t\n][^"\n]{0,200}\n[^"]{0,200}"(?=[,;\t\n])')
_PIECE = 2**20
_BLOCK, _WORTH_ARROW, _MOST_THREADS = 50_000, 500, 4
_COMMENTS = ("#", "//")


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) if '"' in line else None
    except csv.Error:
        cells = None
    cells = cells or (line.split() if separator == " " else line.split(separator))
    return [cell.strip(_SPACES) for cell in cells] or [""]


class Sheet:
    """Rows that are cells already. They count from 0."""

    separator = ""

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, number: int) -> list[str]:
        return self._rows[number]

    def line(self, number: int) -> str:
        return "\t".join(self._rows[number]).strip()

    def blank_lines(self, first: int, end: int) -> list[int]:
        return [number for number in range(first, end) if not any(self._rows[number])]

    def quick_columns(self, first: int, end: int) -> list[Any] | None:
        """The rows from `first` to before `end` as columns, if each is one whole row and that is quicker."""
        return None


class TextSheet(Sheet):
    """UTF-8 text, of which a line is decoded only when it is asked for."""

    def __init__(self, content: bytes) -> None:
        if self._index(content):
            self._index(_BROKEN_CELL.sub(lambda match: match[0].replace(b"\n", b" "), content))

    def _index(self, content: bytes) -> bool:
        """Finds where the lines start. Returns whether one of them ends within quotes."""
        octets = np.frombuffer(content, np.uint8)
        starts, lines, quotes, is_broken = [np.zeros(1, np.int32)], 0, 0, False
        for at in range(0, octets.size, _PIECE):
            piece = octets[at : at + _PIECE]
            ends = np.flatnonzero(piece == ord("\n"))
            starts.append((ends + at + 1).astype(np.int32))
            require((lines := lines + ends.size) <= MAX_LINES, "", f"has over {MAX_LINES:,} lines, which is the limit")
            if quotes % 2 or content.find(b'"', at, at + _PIECE) >= 0:
                marks = np.flatnonzero(piece == ord('"'))
                is_broken = is_broken or bool(((quotes + np.searchsorted(marks, ends)) % 2).any())
                quotes += marks.size
        self._content = content
        self._starts = np.concatenate([*starts, np.array([] if content.endswith(b"\n") else [octets.size], np.int32)])
        buffers = [None, pa.py_buffer(self._starts), pa.py_buffer(content)]
        self.lines = pa.Array.from_buffers(pa.string(), len(self), buffers)  # each with its line end
        return is_broken

    def __len__(self) -> int:
        return self._starts.size - 1

    def line(self, number: int) -> str:
        return self._content[self._starts[number] : self._starts[number + 1]].decode().removesuffix("\n")

    def row(self, number: int) -> list[str]:
        return split(self.line(number), self.separator)

    def blank_lines(self, first: int, end: int) -> list[int]:
        return (first + np.flatnonzero(np.diff(self._starts[first : end + 1]) == 1)[:10_000]).tolist()

    def quick_columns(self, first: int, end: int) -> list[Any] | None:
        width = len(self.row(first))
        if self.separator == " ":
            return self._words(first, end, width)
        from pyarrow import csv as arrow_csv

        names = [str(number) for number in range(width)]
        piece = pa.py_buffer(self._content)[int(self._starts[first]) : int(self._starts[end])]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(piece),
                arrow_csv.ReadOptions(column_names=names, block_size=len(piece) + 1, use_threads=False),
                arrow_csv.ParseOptions(delimiter=self.separator),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != end - first:
            return None
        columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
        return [pc.utf8_trim(each, _SPACES + '"') if _may_be_padded(each) else each for each in columns]

    def _words(self, first: int, end: int, width: int) -> list[Any] | None:
        if self._content.find(b'"', self._starts[first], self._starts[end]) >= 0:
            return None
        words = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(self.lines[first:end]))
        if not pc.all(pc.equal(pc.list_value_length(words), width)).as_py():
            return None
        return [pc.list_element(words, number) for number in range(width)]


def outer_bytes(column: Any) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last byte of each cell that is not empty: a test far quicker than one on the text."""
    _, offsets, data = column.buffers()
    offsets = np.frombuffer(offsets, np.int32)[column.offset : column.offset + len(column) + 1]
    octets, starts, ends = np.frombuffer(data or b"", np.uint8), offsets[:-1], offsets[1:]
    if not (filled := ends > starts).all():
        starts, ends = starts[filled], ends[filled]
    return octets.take(starts), octets.take(ends - 1)


def _may_be_padded(column: Any) -> bool:
    return any(each.size and (each.min() <= ord('"') or each.max() > 127) for each in outer_bytes(column))


def spans(line: str) -> list[tuple[int, int]]:
    return [match.span() for match in re.finditer(r"\S+", line.expandtabs())]


def aligned(line: str, model: str) -> list[str] | None:
    """The words of a line with blank cells, each in the column of the one word of `model` that it stands under."""
    places, words = spans(model), line.split()
    cells = [""] * len(places)
    for word, (start, end) in zip(words, spans(line), strict=False):
        under = [number for number, (low, high) in enumerate(places) if low < end and start < high]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = word
    return cells


def is_filler(row: list[str]) -> bool:
    return not "".join(row).strip("-=_+|: ") or (row[0].startswith(_COMMENTS) and not is_value(row[0]))


def columns_of(
    sheet: Sheet, first: int, last: int, width: int, header: int | None, keep_blank: bool
) -> tuple[Ints, list[Any]]:
    """The numbers of the rows from `first` to `last` that hold data, and their cells by column.

    Comments and repeats of the line `header` are left out. So are blank rows, unless a row's place gives its time.
    It goes a block at a time, so that a long file needs little memory.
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


def _ends_in_prose(line: str, separator: str, width: int) -> bool:
    """Whether the last cell is words whose commas have a space after them, unlike those that part the cells."""
    if separator not in (",", ";") or '"' in line:
        return False
    cells = line.split(separator)
    spaced = [cell.startswith(" ") for cell in cells]
    return all(spaced[width:]) and not any(spaced[1:width]) and not is_value(cells[width - 1].strip())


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
            is_remark = is_remark or _ends_in_prose(sheet.line(number), sheet.separator, width)
            cause = f"has {len(row)} fields where the table has {width}"
            cause += "; is there a decimal comma outside quotes?" * (sheet.separator == ",")
            require(is_remark or not any(row[width:]), f"line {number + 1}", cause)
        fitted.append(row if len(row) == width else (row + [""] * width)[:width])
    return fitted
