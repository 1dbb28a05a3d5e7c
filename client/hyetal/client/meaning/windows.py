"""The length of time that a heading names, such as 'the last hour', checked against the rows' own step."""

import re
from dataclasses import replace

import numpy as np

from hyetal.client.data.frames import instants_of
from hyetal.client.data.tables import Table
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rain_names import words_of
from hyetal.client.meaning.rows import Rows
from hyetal.client.meaning.units import Unit
from hyetal.core.errors import require
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, Step

PAST = r"preceding|previous|past|last|letzte[nr]?|vergangene[nr]?|dernieres?|ultim[aoe]s?|afgelopen|laatste|siste"
_SPANS = {
    MINUTE: r"min|mins|mn|minut\w+",
    HOUR: r"h|hrs?|hours?|hourly|std|stunden?|heures?|horas?|or[ae]|uur",
    DAY: r"d|days?|tagen?|jours?|dias?",
}
_ADJECTIVES = {HOUR: r"hourly|stundlich\w*|horaire|horari[ao]", DAY: r"daily|taglich\w*|quotidien\w*|diari[ao]"}
_NO_CLOCK = r"(?<!\d )(?<!\bto )(?<!\bat )(?<!\ba )(?<!\bbis )(?<!\d)"  # as in 'to 9 h'
_SLACK = 1.3  # for drifting stamps, and days on which the clocks change


def named_window(heading: str) -> int | None:
    """In microseconds."""
    words = words_of(heading)
    for length, span in _SPANS.items():
        match = re.search(rf"(?:{_NO_CLOCK}(0?[1-9]\d?|[1-9]\d\d) ?|\b(?:{PAST}|next) )(?:{span})\b", words)
        if match:
            return length * int(match[1] or 1)
    return next((length for length, word in _ADJECTIVES.items() if re.search(rf"\b(?:{word})\b", words)), None)


def without_overlapping(rows: Rows) -> Rows:
    """Of one series, the rows that are a whole window apart: on the grid that holds most, or else the round one."""
    assert rows.window
    instants = instants_of(rows.times)
    gaps = np.diff(np.sort(instants))
    if not ((gaps > 0) & (gaps * _SLACK < rows.window)).any():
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


def check_window(rows: Rows, table: Table, unit: Unit | None, options: ReadOptions) -> None:
    """For plain depths. Windows longer than the step overlap, and shorter ones leave rain uncounted."""
    if not rows.window:
        return
    window, step = Step(rows.window), int(np.diff(table.edges).min())
    is_given, rate = isinstance(options.named_step, Step), f"--units {unit.name if unit else 'mm'}/{window}"
    if step * _SLACK < rows.window:
        cause = (
            f"the heading names {window}, but the rows are {Step(step)} apart, so the same rain may count several "
            f"times; give --step {window} to keep only rows that far apart, or {rate} to take the values as rates"
        )
        require(is_given, "", f"{cause}, or --step {Step(step)} if each is its step's own")
        rows.warnings.append(cause)
    elif step > rows.window * _SLACK and not is_given:
        rows.warnings.append(
            f"the heading names {window}, but each value is taken as the total of its longer step; "
            f"give --step {window} if rows are absent, or {rate} if the values are rates"
        )
