"""A table as it was found: columns of cells under their names, before any of them has a meaning."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hyetal.client.meaning.rain_names import folded, listed, spelled
from hyetal.client.meaning.units import known_unit
from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Bools, Ints

Locate = Callable[[int], str]  # names the place of a row, for a refusal


@dataclass
class RawTable:
    names: list[str]  # empty without a header
    columns: list[Any]  # pyarrow arrays; of trimmed text, unless the file had types
    lines: Ints
    preamble: str = ""  # what stands above the header
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    under_names: list[str] = field(default_factory=list)  # the header's row of units
    all_rain: bool = False  # the file says that every column is a site
    row_word: str = "line"

    def join_blocks(self) -> None:
        """Columns may come in blocks. To save memory they are joined one by one, once the text is let go."""
        for number in range(len(self.columns)):
            if isinstance(self.columns[number], pa.ChunkedArray):
                self.columns[number] = self.columns[number].combine_chunks()
                pa.default_memory_pool().release_unused()

    def locate(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def bare_name(self, number: int) -> str:
        return self.names[number] if self.names and self.names[number] else f"column {number + 1}"

    def under_name(self, number: int) -> str:
        return self.under_names[number] if number < len(self.under_names) else ""

    def name(self, number: int) -> str:
        """With the unit that stands under it."""
        unit = self.under_name(number)
        return f"{self.bare_name(number)} ({unit})" if known_unit(unit) else self.bare_name(number)

    def sample(self, number: int) -> list[str]:
        column = self.columns[number]
        picked = column.take(np.unique(np.linspace(0, len(column) - 1, 60).astype(int)))
        return ["" if cell is None else str(cell) for cell in picked.to_pylist()]

    def text(self, number: int) -> Any:
        column = self.columns[number]
        if pa.types.is_string(column.type):
            return column
        require(not pa.types.is_nested(column.type), f"column {self.name(number)!r}", "holds lists, not single values")
        return column.cast(pa.string()).fill_null("")

    def distinct(self, number: int) -> tuple[list[str], Ints]:
        """The column's different cells, and each row's position among them."""
        encoded = pc.dictionary_encode(self.text(number))
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def rows_with(self, number: int, test: Callable[[str], object]) -> Bools:
        cells, positions = self.distinct(number)
        return np.array([bool(test(cell)) for cell in cells])[positions]

    def find(self, pattern: str) -> int | None:
        """The first column whose folded name fits."""
        return next((n for n, name in enumerate(self.names) if re.fullmatch(pattern, folded(name))), None)

    def named(self, wanted: str) -> list[int]:
        """The columns with the heading that a user gave: exactly, or else whatever its case, or else by its start."""
        headings = [(self.name(n), self.bare_name(n)) for n in range(len(self.columns))]
        loosely = wanted.strip().casefold()
        if found := [n for n, forms in enumerate(headings) if wanted in forms]:
            return found
        if found := [n for n, forms in enumerate(headings) if loosely in map(str.casefold, forms)]:
            return found
        found = [n for n, (name, _) in enumerate(headings) if _is_short_for(loosely, name.casefold())]
        return found if len(found) == 1 else []

    def numbered(self, wanted: str) -> list[int]:
        match = re.fullmatch(r"(?:column )?([1-9][0-9]{0,5})", wanted.strip())
        return [int(match[1]) - 1] if match and int(match[1]) <= len(self.columns) else []

    def number_of(self, wanted: str, flag: str) -> int:
        found = self.named(wanted) or self.numbered(wanted)
        if not found:
            raise InvalidInput(flag, f"{wanted!r} is none of {listed(list(map(self.name, range(len(self.columns)))))}")
        cause = f"{wanted!r} heads the columns {' and '.join(str(n + 1) for n in found[:9])}; give the number of one"
        require(len(found) == 1, flag, cause)
        return found[0]

    def filled_down(self, number: int) -> "RawTable":
        """A blank cell of the column continues the one above, as pandas and spreadsheets write labels."""
        column = self.text(number)
        if not pc.any(blank := pc.equal(column, "")).as_py():
            return self
        filled = pc.fill_null_forward(pc.if_else(blank, None, column)).fill_null("")
        return replace(self, columns=[filled if n == number else each for n, each in enumerate(self.columns)])

    def only(self, kept: Bools) -> "RawTable":
        if kept.all():
            return self
        return replace(self, columns=[column.filter(kept) for column in self.columns], lines=self.lines[kept])


def _is_short_for(wanted: str, name: str) -> bool:
    """A long heading's start, or a heading without the brackets at its end."""
    return name.startswith(wanted) and (len(wanted) >= 30 or name[len(wanted) :].lstrip().startswith(("(", "[")))


def kept_where(raw: RawTable, conditions: tuple[str, ...]) -> tuple[RawTable, set[int]]:
    """The rows that --where keeps, and the columns that it names. Values for one column are alternatives."""
    wanted: dict[tuple[int, bool], list[str]] = {}
    for condition in conditions:
        name, _, value = condition.partition("=")
        number = raw.number_of(name.removesuffix("!"), "--where")
        wanted.setdefault((number, name.endswith("!")), []).append(value.strip())
    kept = np.ones(len(raw.lines), bool)
    for (number, is_negated), values in wanted.items():
        cells, positions = raw.distinct(number)
        forms = [_compared(cell) for cell in cells]
        for value in () if is_negated else values:
            cause = f"no row has {value!r} in {raw.name(number)!r}, which holds {listed(cells)}"
            require(_compared(value) in forms, "--where", cause)
        sought = set(map(_compared, values))
        kept &= np.array([form in sought for form in forms])[positions] != is_negated
    require(kept.any(), "--where", "no row meets all the conditions")
    return raw.only(kept), {number for number, _ in wanted}


def _compared(cell: str) -> str:
    """Numbers by their value, and names however they are spelled. In a flag of one letter, the case counts."""
    if re.fullmatch(r"[+-]?[0-9]{1,15}(\.[0-9]*)?", cell):
        return repr(float(cell))
    return cell if len(cell) < 2 else spelled(cell) or cell
