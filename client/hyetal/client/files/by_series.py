"""A result arrives stretch by stretch, and some formats want it series by series. It waits on disk in between."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from hyetal.client.data.tables import Table
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.timeaxis import Step


class BySeries:
    def __init__(self, tables: Iterable[Table], file: IO[bytes]) -> None:
        self._file, self._stretches, steps = file, [], set()
        for table in tables:
            self._stretches.append((file.tell(), table.depths.shape[1]))
            file.write(table.local_edges.tobytes() + np.ascontiguousarray(table.depths).tobytes())
            steps |= {axis.step for axis, _ in table.segments()}
            self.last = table
        self.step: Step | None = steps.pop() if len(steps) == 1 else None

    def pieces(self, row: int) -> Iterator[tuple[Ints, Floats]]:
        """Local edges and depths."""
        for start, count in self._stretches:
            self._file.seek(start)
            edges = np.frombuffer(self._file.read(8 * count + 8), np.int64)
            self._file.seek(8 * row * count, 1)
            yield edges, np.frombuffer(self._file.read(8 * count))


@contextmanager
def by_series(tables: Iterable[Table]) -> Iterator[BySeries]:
    with tempfile.SpooledTemporaryFile(2**24) as file:
        yield BySeries(tables, file)
