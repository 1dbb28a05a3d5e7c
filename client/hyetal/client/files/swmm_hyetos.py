"""Writes SWMM rain files and Hyetos text. Neither names a time zone, so times are local."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hyetal.client.data.tables import Table
from hyetal.client.files.by_series import by_series
from hyetal.core.errors import InvalidInput, require
from hyetal.core.series.timeaxis import DAY, MINUTE, format_time

_SWMM_NAME_BYTES = 40


def _decimal(depth: float) -> str:
    return "NA" if depth != depth else np.format_float_positional(depth, trim="-")


def write_swmm(path: Path, tables: Iterator[Table]) -> None:
    """A stamp is the start of its interval. Dry steps are left out, but for the first and the last."""
    with by_series(tables) as spooled, path.open("w", encoding="utf-8", newline="\n") as file:
        step, labels = spooled.step, spooled.last.labels
        if not (step and step.microseconds and step.nominal % MINUTE == 0 and spooled.last.edges[0] % MINUTE == 0):
            raise InvalidInput("", "a SWMM rain file needs one fixed step of whole minutes")
        single = len(spooled.last.sites()) == len(labels)
        names = [re.sub(r'[\s;"/]', "_", (label.site or "site") if single else label.column) for label in labels]
        names = [name.replace("COOP:", "COOP_") for name in names]  # or SWMM takes the file for one of NOAA's
        distinct = len({name.upper() for name in names}) == len(names)
        require(
            distinct and max(len(name.encode()) for name in names) <= _SWMM_NAME_BYTES,
            "",
            f"SWMM needs station names that differ, of {_SWMM_NAME_BYTES} bytes at most",
        )
        file.write(f";Rain for a gage of format VOLUME, mm, step {step}, stamped at the start\n")
        for row, name in enumerate(names):
            for number, (edges, depths) in enumerate(spooled.pieces(row)):
                if np.isnan(depths).any():
                    when = format_time(edges[np.argmax(np.isnan(depths))])
                    raise InvalidInput(
                        "",
                        f"{name} is missing at {when}, which SWMM would take as dry; give --gaps-as-dry to accept that",
                    )
                kept = (depths > 0) | (edges[1:] == spooled.last.local_edges[-1])
                kept[0] |= number == 0
                starts = np.datetime_as_string(edges[:-1][kept].view("M8[us]"), "m").tolist()
                file.writelines(
                    f"{name} {re.sub('[-T:]', ' ', start)} {_decimal(depth)}\n"
                    for start, depth in zip(starts, depths[kept], strict=True)
                )


def write_hyetos(path: Path, tables: Iterator[Table]) -> None:
    """A row for each day: day, month, year, total, and below a day each step's depth."""
    waiting, day = np.zeros(0), None
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for table in tables:
            require(
                len(table.labels) == 1,
                "",
                f"Hyetos text holds one series, not {len(table.labels)}; write each alone, or use .csv",
            )
            lengths, start = np.diff(table.edges), int(table.local_edges[0])
            aligned = np.ptp(lengths) == 0 and DAY % lengths[0] == 0 and (start - waiting.size * lengths[0]) % DAY == 0
            require(aligned, "", "Hyetos text has no times, so it needs one step that divides the day, from midnight")
            day = np.datetime64(start, "us").astype("M8[D]") if day is None else day
            steps, waiting = DAY // lengths[0], np.append(waiting, table.depths)
            for depths in waiting[: waiting.size // steps * steps].reshape(-1, steps):
                cells = [depths.sum().round(10), *depths] if steps > 1 else depths
                file.write(
                    "\t".join([*(str(int(part)) for part in str(day).split("-")[::-1]), *map(_decimal, cells)]) + "\n"
                )
                day += np.timedelta64(1, "D")
            waiting = waiting[waiting.size // steps * steps :]
        require(not waiting.size, "", "Hyetos text holds whole days, and the last is cut short")
