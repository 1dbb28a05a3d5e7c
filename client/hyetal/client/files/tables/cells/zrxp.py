"""WISKI's ZRXP: a block of rows for each series, under comments that hold its keys."""

import re

import numpy as np
import pyarrow as pa

from hyetal.client.files.tables.cells.sheets import TextSheet
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import require

_KEY = re.compile(r"(?:^#|\|\*\||;\*;)\s*(SANR|SNAME|REXCHANGE|CNAME|CUNIT|TZ|RINVAL|LAYOUT)(.*?)(?=\|\*\||;\*;|$)")
_FROM_KEYS = {"station": ("SNAME", "SANR", "REXCHANGE"), "parameter": ("CNAME",), "unit": ("CUNIT",), "tz": ("TZ",)}


def table_of_zrxp(sheet: TextSheet, options: ReadOptions) -> RawTable | None:
    """None unless it is one. What the keys say becomes columns."""
    head = [sheet.line(number)[:2000] for number in range(min(len(sheet), 10))]
    is_zrxp = any(line.startswith("#") and re.search(r"\|\*\||;\*;", line) and _KEY.search(line) for line in head)
    if not is_zrxp or options.header_line is not None or options.first_line:
        return None
    blocks: list[tuple[dict[str, str], list[int]]] = [({}, [])]
    for number in range(len(sheet)):
        line = sheet.line(number).strip()
        if line.startswith("#") and (keys := _KEY.findall(line)):
            blocks += [({}, [])] * bool(blocks[-1][1])
            blocks[-1][0].update((key, value.strip()) for key, value in keys)
        elif line and not line.startswith("#"):
            blocks[-1][1].append(number)
    columns: dict[str, list[str]] = {name: [] for name in ("timestamp", "value", "status", *_FROM_KEYS)}
    for said, numbers in blocks:
        layout = re.findall(r"\w+", said.get("LAYOUT", "timestamp,value,status").lower())
        require({"timestamp", "value"} <= set(layout), "LAYOUT", "names no timestamp or no value")
        is_invalid = re.compile(re.escape(re.sub(r"\.0*$", "", said.get("RINVAL", "-777"))) + r"(\.0*)?").fullmatch
        for number in numbers:
            cells = dict(zip(layout, sheet.line(number).split(), strict=False))
            for name in ("timestamp", "value", "status"):
                columns[name].append("" if is_invalid(cell := cells.get(name, "")) else cell)
        for name, sources in _FROM_KEYS.items():
            columns[name] += [next(filter(None, map(said.get, sources)), "")] * len(numbers)
    require(columns["timestamp"], "", "there are no rows of data")
    for name in ("station", "parameter", "unit"):  # or a block would take that of the one above
        require(all(columns[name]) or not any(columns[name]), "", f"only some of the series name their {name}")
    kept = {name: cells for name, cells in columns.items() if any(cells) or name == "value"}
    lines = np.array([number + 1 for _, numbers in blocks for number in numbers])
    return RawTable(list(kept), [pa.array(cells, pa.string()) for cells in kept.values()], lines, notes=["ZRXP"])
