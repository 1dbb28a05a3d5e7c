"""The length of time that a heading names, such as 'the last hour', checked against the rows' own step."""

from dataclasses import replace

import numpy as np

from hyetal.client.data.frames import instants_of
from hyetal.client.data.tables import Table
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rows import Rows
from hyetal.client.meaning.units import Unit
from hyetal.client.meaning.window_names import SLACK
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.timeaxis import Step


def without_overlapping(rows: Rows) -> Rows:
    """Of one series, the rows that are a whole window apart: on the grid that holds most, or else the round one."""
    assert rows.window
    instants = instants_of(rows.times)
    gaps = np.diff(np.sort(instants))
    if not ((gaps > 0) & (gaps * SLACK < rows.window)).any():
        return rows
    phases = instants_of(rows.times.tz_localize(None)) % rows.window
    found, positions = np.unique(phases, return_inverse=True)
    counts = np.bincount(positions, ~np.isnan(rows.values).all(axis=0))
    kept = positions == np.argmax(counts + 1.5 * (found == 0))
    rows.warnings.append(
        f"each value covers {Step(rows.window)}, so {np.count_nonzero(~kept):,} rows that overlap others are left "
        f"out, the first in {rows.locate(int(np.argmin(kept)))}"
    )
    lines = None if rows.lines is None else rows.lines[kept]
    return replace(rows, times=rows.times[kept], values=rows.values[:, kept], lines=lines)


def _has_brief_spells(depths: Floats, steps: float) -> bool:
    """Whether most spells of rain between dry steps last under so many `steps`, as overlapping windows cannot."""
    values = np.pad(depths, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    bounds = np.flatnonzero(~(values > 0))
    lengths, are_dry = np.diff(bounds) - 1, values[bounds] == 0
    lengths = lengths[(lengths > 0) & are_dry[:-1] & are_dry[1:]]
    return bool(lengths.size and np.median(lengths) < steps)


def check_window(rows: Rows, table: Table, unit: Unit | None, options: ReadOptions) -> None:
    """For plain depths. Windows longer than the step overlap, and shorter ones leave rain uncounted."""
    if not rows.window:
        return
    window, step = Step(rows.window), int(np.diff(table.edges).min())
    is_given, rate = isinstance(options.named_step, Step), f"--units {unit.name if unit else 'mm'}/{window}"
    if step * SLACK < rows.window:
        cause = (
            f"the heading names {window}, but the rows are {Step(step)} apart, so the same rain may count several "
            f"times; give --step {window} to keep only rows that far apart, or {rate} to take the values as rates"
        )
        is_own = is_given or _has_brief_spells(table.depths, rows.window / step / SLACK)
        require(is_own, "", f"{cause}, or --step {Step(step)} if each is its step's own")
        rows.warnings.append(cause)
    elif step > rows.window * SLACK and not is_given:
        rows.warnings.append(
            f"the heading names {window}, but each value is taken as the total of its longer step; "
            f"give --step {window} if rows are absent, or {rate} if the values are rates"
        )
