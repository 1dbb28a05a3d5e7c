"""Reads a list of sites and their places."""

import csv
from pathlib import Path

import pandas as pd

from hyetal.client.data.places import SITE_HEADINGS
from hyetal.client.files.decoding import decoded, unpacked
from hyetal.core.errors import InvalidInput, require, within


def read_sites(path: Path) -> pd.DataFrame:
    """A text table with the columns `site`, `lat` and `lon`, however it was saved."""
    with within(str(path)):
        lines = decoded(unpacked(path)[0], None)[0].splitlines()
        start = next(
            (number for number, line in enumerate(lines) if "lat" in line.lower() and "lon" in line.lower()), None
        )
        if start is None:
            raise InvalidInput("", "no line holds the headings site, lat and lon")
        separator = max(",;\t|", key=lines[start].count)
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(lines[start:], delimiter=separator)
            if any(map(str.strip, row))
        ]
        for row in rows[1:]:
            require(
                len(row) == len(rows[0]),
                "",
                f"the row of {row[0]!r} has {len(row)} cells, and the heading {len(rows[0])}",
            )
        frame = pd.DataFrame(rows[1:], columns=rows[0])
        for name in frame.columns:
            if name.lower() in SITE_HEADINGS["lat"] + SITE_HEADINGS["lon"]:
                frame[name] = frame[name].str.replace(",", ".").str.replace("−", "-")
        return frame
