"""A table's values, each with its stamp and its series, and the flags that stand beside them."""

import re
from dataclasses import dataclass, field

import numpy as np

from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.times.wide_rows import WideRows
from hyetal.client.meaning.rain_names import folded
from hyetal.core.errors import InvalidInput
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.timeaxis import DAY


@dataclass
class Records:
    """One for each row, in the file's order; or one for each cell, where a row holds many steps."""

    raw: RawTable
    columns: list[int]  # those of the values, in the raw table
    clock: Ints
    values: Floats  # (columns, records); one row where the columns are steps
    groups: Ints  # the number of each record's site and member
    cells: tuple[Ints, Ints] | None = None  # where the columns are steps: each record's row and column
    unknown: list[tuple[int, int, int]] = field(default_factory=list)  # group, first and last stamp of a missing span

    @classmethod
    def of_wide_rows(cls, raw: RawTable, wide: WideRows, values: Floats, groups: Ints) -> "Records":
        exists = np.broadcast_to(wide.exists, wide.clock.shape)
        if (stray := ~exists & (values.T > 0)).any():
            raise InvalidInput(raw.locate(int(np.argwhere(stray)[0, 0])), "has rain on a day that its month lacks")
        rows, parts = np.nonzero(exists)
        own = values[parts, rows][np.newaxis]
        return cls(raw, wide.columns, wide.clock[rows, parts], own, groups[rows], (rows, parts))

    @property
    def is_daily_or_finer(self) -> bool:
        gaps = np.diff(np.unique(self.clock[:999]))
        return bool(not gaps.size or np.median(gaps) <= DAY)

    def of_rows(self, by_row: np.ndarray) -> np.ndarray:
        return by_row if self.cells is None else by_row[self.cells[0]]

    def locate(self, record: int) -> str:
        return self.raw.locate(record if self.cells is None else int(self.cells[0][record]))

    def flag_columns(self, pattern: str) -> list[int | None]:
        """For each column of values, the column of its flags. In the pattern, {} stands for its name without a unit."""
        others = {folded(name): n for n, name in enumerate(self.raw.names) if n not in set(self.columns)}
        found = []
        for number in self.columns if others else ():
            name = self.raw.bare_name(number)
            forms = "|".join((folded(name), folded(re.sub(r"[\[(（].*|_(mm|in)$", "", name))))
            own = re.compile(pattern.replace("{}", f"(?:{forms})"))
            found.append(next((n for other, n in others.items() if own.fullmatch(other)), None))
        return found

    def marked(self, flag_columns: list[int | None], marks: str) -> Bools:
        """Which values have one of the marks; in the shape of `values`."""
        found = np.zeros((len(self.columns), len(self.raw.lines)), bool)
        for row, number in enumerate(flag_columns):
            if number is not None and marks:
                found[row] = self.raw.rows_with(number, re.compile(marks).fullmatch)
        return found if self.cells is None else found[self.cells[1], self.cells[0]][np.newaxis]
