"""Finds the table in a JSON document, such as a weather service's answer."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.times.dates import looks_like_date
from hyetal.client.files.tables.times.time_names import is_time_name
from hyetal.client.meaning.rain_names import is_rain, listed
from hyetal.core.errors import InvalidInput, require

Columns = dict[str, list[Any]]
_DEEPEST = 8


def table_of_json(content: bytes, wanted: str | None) -> RawTable:
    """`wanted` is the path of the table, such as 'hourly', where the document has several."""
    document = _parsed(content)
    tables = {path: (columns, around) for path, columns, around in _tables(document, "", [])}
    require(tables, "", "the JSON holds no table: no lists of equal length, list of records, or values by date")
    if wanted is not None:
        require(wanted in tables, "--sheet", f"{wanted!r} is none of {listed(list(tables))}")
        paths = [wanted]
    else:
        paths = [path for path, (columns, _) in tables.items() if _has_times(columns)] or list(tables)
        paths = [path for path in paths if any(map(is_rain, tables[path][0]))] or paths
    require(len(paths) == 1, "", f"the JSON holds several tables: {listed(paths)}; choose one with --sheet")
    columns, around = tables[paths[0]]
    facts = [f"{name}: {value}" for node in around for name, value in _flat(node).items() if "." not in name]
    cells = [pa.array([_text(cell) for cell in column], pa.string()) for column in columns.values()]
    units = [_unit_of(name, paths[0], around) for name in columns]
    numbers = np.arange(1, len(cells[0]) + 1)
    return RawTable(list(columns), cells, numbers, "\n".join(facts)[:20000], under_names=units, row_word="row")


def _parsed(content: bytes) -> Any:
    try:
        try:
            return json.loads(content)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return json.loads(b"[" + content.strip().replace(b"}\n", b"},\n") + b"]")  # a record on each line
    except json.JSONDecodeError as error:
        raise InvalidInput(f"line {error.lineno}", f"the JSON is broken: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InvalidInput("", "the JSON is nested too deeply, or holds a number that is too long") from None


def _is_single(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip().encode(errors="replace").decode()


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A record's single values, those of inner records under names such as 'rain.value'."""
    flat = {}
    for name, value in record.items():
        if _is_single(value):
            flat[prefix + name] = value
        elif isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            flat.update(_flat(value, f"{prefix}{name}."))
    return flat


def _of_records(records: list[dict[str, Any]]) -> Columns:
    names = dict.fromkeys(name for record in records for name in record)
    require(len(names) * len(records) <= MAX_CELLS // 10, "", "the JSON's records have too many different names")
    return {name: [record.get(name) for record in records] for name in names}


def _has_times(columns: Columns) -> bool:
    return any(is_time_name(name) or looks_like_date(_text(cells[0])) for name, cells in columns.items())


def _by_date(node: Any) -> bool:
    return isinstance(node, dict) and bool(node) and all(looks_like_date(key) or key.isdigit() for key in node)


def _columns(node: Any) -> Columns:
    """Empty unless the node itself is a table."""
    if isinstance(node, list) and node and all(isinstance(each, dict) for each in node):
        return _of_records([_flat(each) for each in node])
    if isinstance(node, list) and node and all(isinstance(each, list) and all(map(_is_single, each)) for each in node):
        return _of_records([{f"column {at + 1}": cell for at, cell in enumerate(row)} for row in node])
    if not isinstance(node, dict):
        return {}
    if _by_date(node):
        records = [_flat(each) if isinstance(each, dict) else _flat({"value": each}) for each in node.values()]
        return {"date": list(node), **_of_records(records)}
    if dated := {name: each for name, each in node.items() if _by_date(each) and all(map(_is_single, each.values()))}:
        keys = list(dict.fromkeys(key for each in dated.values() for key in each))
        columns = {name: [each.get(key) for key in keys] for name, each in dated.items()}
        return columns if _has_times(columns) else {"date": keys, **columns}
    lists = {name: each for name, each in node.items() if isinstance(each, list) and each}
    lists = {name: each for name, each in lists.items() if all(map(_is_single, each))}
    if "columns" in lists and len(rows := _columns(node.get("data"))) == len(lists["columns"]):
        index = {"index": lists["index"]} if len(lists.get("index", ())) == len(node["data"]) else {}
        return index | dict(zip(map(_text, lists["columns"]), rows.values(), strict=True))
    longest = max(map(len, lists.values()), default=0)
    return {name: each for name, each in lists.items() if len(each) == longest}


def _tables(node: Any, path: str, around: list[dict[str, Any]]) -> Iterator[tuple[str, Columns, list[dict[str, Any]]]]:
    """Each table with its path, and the objects that it stands in."""
    around = [*around, node] if isinstance(node, dict) and not _by_date(node) else around
    columns = _columns(node)
    if columns:
        yield path or "top", columns, around
    is_long_table = columns and len(next(iter(columns.values()))) > 1 and _has_times(columns)
    # A list of records may be one of places, each with its own table.
    parts = node[0].values() if isinstance(node, list) and node and isinstance(node[0], dict) else ()
    is_last = is_long_table and not any(_has_times(_columns(each)) for each in parts)
    if _is_single(node) or path.count(".") >= _DEEPEST or is_last:
        return
    for name, inner in node.items() if isinstance(node, dict) else enumerate(node[:100], 1):
        yield from _tables(inner, f"{path}.{name}".removeprefix("."), around)


def _unit_of(name: str, path: str, around: list[dict[str, Any]]) -> str:
    """From 'hourly_units' for the table 'hourly', or from any 'units' that are given by or under the column's name."""
    own = path.rpartition(".")[2]
    for node in reversed(around):
        for key, value in _flat(node).items():
            parts = key.split(".")
            if parts[-2:] in ([f"{own}_units", name], ["units", name], [name, "units"], [name, "unit"]):
                return _text(value)
    return ""
