"""Columns of text as numbers: decimal commas, codes for missing, and traces."""

import functools
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hyetal.client.files.tables.raw_table import Locate
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats

_MISSING = re.compile(
    r"|#?n/a|#nv|nan?|<na>|n/?d|n\.[ad]\.|s/d|null|none|no ?data|missing|mq?|lücke|-{1,4}|[–—?.]|///?|\*{4}|\\n"
)
_TRACE = re.compile(r"t|tr\.?|traces?|ip|trazas?|spur(en)?|<0[.,]1|<0\.0[15]")
COVERED = re.compile(r"(?i)ac?cum(?:ulated|ulado)?\.?")  # the rain is in the next total
_NEGATIVE_CODE = re.compile(r"-9{2,}(?:[.,](?:9+0*|0+))?")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－", "0123456789.-")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}' ]\d{{3}})+(?:[{other}]\d*)?") for mark, other in (",.", ".,")
}
_PLAIN = {mark: re.compile(rf"[+-]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII) for mark in ".,"}


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else re.sub("[\u00a0\u202f\u2009]", " ", cell).replace("−", "-").replace("’", "'")
    cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
    cell = cell.lstrip("'").removesuffix("mm").strip()
    return cell[:-1] if cell.endswith(("*", "#")) and cell[-2:-1].isdigit() else cell  # estimated, or automatic


@functools.lru_cache(4096)  # finding a table asks about each cell several times
def looks_like_number(cell: str) -> bool:
    cell = _tidy(cell)
    return len(cell) < 40 and (_fits(cell, ".") or _fits(cell, ","))


def is_value(cell: str) -> bool:
    return looks_like_number(cell) or _of_word(cell) is not None


def _of_word(cell: str) -> float | None:
    """The depth that a word stands for, if it is a known one."""
    if _MISSING.fullmatch(cell.lower()) or COVERED.fullmatch(cell):
        return np.nan
    return 0.0 if _TRACE.fullmatch(cell.lower()) else None


def parse_values(
    columns: list[Any], names: list[str], options: ReadOptions, locate: Locate, notes: list[str]
) -> Floats:
    """(columns, rows). Each distinct cell is looked at once, unless a column is plain numbers throughout."""
    for column, name in zip(columns, names, strict=True):
        is_text = pa.types.is_string(column.type)
        require(is_text or pa.types.is_floating(column.type), f"column {name!r}", "does not hold numbers")
        require(is_text or options.decimal != ",", "--decimal", f"does not apply to {name!r}, which holds no text")
    plain = [_plain(column) if options.decimal != "," else None for column in columns]
    encoded = {n: pc.dictionary_encode(column) for n, column in enumerate(columns) if plain[n] is None}
    words = {n: [_tidy(cell) for cell in each.dictionary.to_pylist()] for n, each in encoded.items()}

    def place(number: int, position: int) -> str:
        return f"{locate(pc.index(encoded[number].indices, position).as_py())}, column {names[number]!r}"

    mark = options.decimal or _decimal_mark(words, place)
    values = np.empty((len(columns), len(columns[0])))
    for number, found in enumerate(plain):
        if found is None:
            cells = zip(encoded[number].dictionary.to_pylist(), words[number], strict=True)
            table = [np.nan if cell in options.missing else _number(word, mark, options) for cell, word in cells]
            if None in table:
                cell = words[number][at := table.index(None)][:40]
                raise InvalidInput(
                    place(number, at), f"{cell!r} is not a number; if it means missing, give --missing={cell!r}"
                )
            found = np.array(table, float)[encoded[number].indices.to_numpy()]
        values[number] = found
    notes += ["decimal comma"] * (mark == ",")
    notes += ["traces taken as 0"] * any(_of_word(word) == 0 for own in words.values() for word in own)
    negative = [code for code in np.unique(values[values < 0]).tolist() if _NEGATIVE_CODE.fullmatch(f"{code:.10g}")]
    given = [
        float(code.replace(",", ".")) for code in options.missing if any(p.fullmatch(code) for p in _PLAIN.values())
    ]
    given += [float(code) for code in options.missing if code.lower() in ("inf", "-inf")]
    if codes := negative + given:
        values[np.isin(values, codes)] = np.nan
    return values


def _plain(column: Any) -> Floats | None:
    try:
        has_blanks = pa.types.is_string(column.type) and not pc.min(pc.binary_length(column)).as_py()
        cells = pc.if_else(pc.equal(column, ""), None, column) if has_blanks else column
        return np.asarray(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _decimal_mark(words: dict[int, list[str]], place: Any) -> str:
    doubtful = None
    for number, cells in words.items():
        for position, cell in enumerate(cells):
            if ("," in cell or "." in cell) and not _NEGATIVE_CODE.fullmatch(cell):
                fits = [mark for mark in ".," if _fits(cell, mark)]
                if len(fits) == 1:
                    return fits[0]
                doubtful = doubtful or (fits and "," in cell and (place(number, position), cell))
    if doubtful:
        raise InvalidInput(
            doubtful[0], f"the comma in {doubtful[1]!r} could mark decimals or thousands; give --decimal"
        )
    return "."


def _number(cell: str, mark: str, options: ReadOptions) -> float | None:
    if cell in options.missing or _NEGATIVE_CODE.fullmatch(cell):
        return np.nan
    if _fits(cell, mark):
        return float("".join("." if sign == mark else sign for sign in cell if sign == mark or sign not in ",.' "))
    return _of_word(cell)


def _fits(cell: str, mark: str) -> bool:
    """Whether a cell is a number with this decimal mark."""
    return bool(_PLAIN[mark].fullmatch(cell) or _GROUPED[",."[mark == ","]].fullmatch(cell))
