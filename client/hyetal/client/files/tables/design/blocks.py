"""Finds the tables of durations by return periods among a sheet's rows."""

import itertools
import re
from dataclasses import dataclass

from hyetal.client.files.tables.cells.sheets import is_filler, split
from hyetal.client.files.tables.design.labels import (
    MINUTES,
    NAMES_DURATION,
    NAMES_RARITY,
    YEARS,
    heading_of,
    lowered,
    minutes_in,
)
from hyetal.client.files.tables.numbers import looks_like_number
from hyetal.core.errors import require

Cells = list[list[str]]
_NO_ESTIMATE = re.compile(
    r"\b(?:upper|lower|obere|untere)\b|standard (?:error|dev)|\b(?:rcp|ssp) ?\d|scenario|climate change|uncertaint|±"
    r"|^(?!.*\bwith\b).*confidence"
)
_SPACED_UNIT = re.compile(rf"(?i)(?<=\d) (?=(?:{'|'.join(MINUTES)}|{YEARS}|ey|%)(?!\w))")
_UNIT = re.compile(rf"(?i)[(\[]?(?:{'|'.join(MINUTES)}|{YEARS}|%|(?:mm|in|inches)(?:/hr?)?)[)\]]?")
_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")  # it is no comment
_TITLE_LINES = 3


@dataclass(frozen=True)
class Block:
    """Rows and columns count from 0."""

    cells: Cells
    top: int  # the first row after the block before
    header: int
    side: int  # the column of the rows' headings
    rows: list[int]

    @property
    def columns(self) -> list[int]:
        """Those of estimates. Others may repeat the rows' headings in another way, or hold remarks or bounds."""
        names = self.cells[self.header]
        found = [column for column in range(self.side + 1, len(names)) if heading_of(names[column])]
        for column in set(range(self.side + 1, len(names))) - set(found):
            name = lowered(names[column])
            repeats = column < found[0] and (NAMES_DURATION.search(name) or NAMES_RARITY.search(name))
            has_numbers = any(looks_like_number(self.cells[row][column]) for row in self.rows)
            cause = f"{names[column]!r} is no duration or return period, such as 15min, 10 years or 1%"
            is_spare = repeats or not has_numbers or _NO_ESTIMATE.search(name)
            require(is_spare, f"line {self.header + 1}, column {column + 1}", cause)
        return found

    @property
    def texts(self) -> list[str]:
        """What the header and the lines above it say, from the nearest up."""
        lines = (lowered(" ".join(self.cells[row])) for row in range(self.header, -1, -1))
        return list(filter(None, lines))

    @property
    def holds_estimates(self) -> bool:
        lines = [lowered(" ".join(row)) for row in self.cells[self.top : self.header] if any(row)]
        corner = lowered(self.cells[self.header][self.side])
        return not any(map(_NO_ESTIMATE.search, [*lines[-_TITLE_LINES:], corner]))

    def row_heading(self, row: int) -> str:
        """A duration's unit may stand in the next cell."""
        heading, beside = self.cells[row][self.side : self.side + 2]
        return f"{heading} {beside}" if minutes_in(beside) else heading


def blocks_of_text(text: str) -> list[Block]:
    """With the separator that gives the most cells."""
    lines = text.split("\n")
    ways = [[split(line, separator) for line in lines] for separator in "\t;|,"]
    found = map(blocks_of, [*ways, list(map(_words, lines))])
    return max(found, key=lambda blocks: sum(map(_size, blocks)))


def _size(block: Block) -> int:
    headed = [column for column, name in enumerate(block.cells[block.header]) if heading_of(name)]
    return sum(looks_like_number(block.cells[row][column]) for row in block.rows for column in headed)


def _words(line: str) -> list[str]:
    """The words before the first number are one cell."""
    words = split(_SPACED_UNIT.sub("", line), " ")
    first = next((at for at, word in enumerate(words) if heading_of(word)), len(words))
    return [" ".join(words[:first]), *words[first:]] if first else words


def blocks_of(rows: Cells) -> list[Block]:
    width = max(map(len, rows), default=0) + 1
    cells = [row + [""] * (width - len(row)) for row in rows]
    for names, units in itertools.pairwise(cells):
        if any(names) and all(_UNIT.fullmatch(cell) for cell in units if cell):
            names[:] = (f"{name} {unit.strip('([])')}".strip() for name, unit in zip(names, units, strict=True))
            units[:] = [""] * width
    filled = [number for number, row in enumerate(cells) if not is_filler(row) or _SHEET_ERROR.fullmatch(row[0])]
    blocks, top, at = [], 0, 0
    while at + 1 < len(filled):
        names, below = cells[filled[at]], cells[filled[at + 1]]
        side = next(column for column, cell in enumerate(below) if cell)
        headed = [column for column in range(side + 1, width) if heading_of(names[column])]
        end = at + 1
        if headed and not heading_of(names[side]) and not any(map(looks_like_number, names[:side])):
            while end < len(filled) and _is_body(cells[filled[end]], names, side, headed):
                end += 1
        if any(heading_of(cells[row][side]) for row in filled[at + 1 : end]):
            blocks.append(Block(cells, top, filled[at], side, filled[at + 1 : end]))
            top, at = filled[end - 1] + 1, end
        else:
            at += 1
    return blocks


def _is_body(row: list[str], names: list[str], side: int, headed: list[int]) -> bool:
    """A row of numbers counts even if its heading is misspelt, so that it is refused and not dropped."""
    if heading_of(row[side]):
        return True
    is_header = all(row[column] == names[column] for column in headed)
    return not is_header and 2 * sum(looks_like_number(row[column]) for column in headed) > len(headed)
