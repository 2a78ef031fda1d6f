"""Cells as a file holds them, and a table's cells by column under their headings."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from functools import lru_cache
from typing import Any, NamedTuple, Self

from genfolio import _checks
from genfolio._errors import InputError

# Cells as a file holds them, before anything is made of them.

Cell = str | float | bool | datetime | time  # an empty cell is ""

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_CELLS = 10_000_000

UNCALCULATED = "#UNCALCULATED!"
_ERROR = re.compile(r"#(N/[AD]|NAME\?|NOME\?|[A-Z/0_]{3,}!|GETTING_DATA|#+)|Err:\d{3}")
_UNSEEN = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e]")  # they come with text pasted from the web
_GAPS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", "…", "na", "n/a", "n.a.", "n/e", "n/d", "nd", "n.d."}
    | {"s/d", "s/i", "nan", "null", "none", "<na>", "nat"}
)


class Percentage(float):
    """A number that its spreadsheet shows with a percent sign."""


class Middle(NamedTuple):
    """The plain rows in the middle of a long text file, by column, and the line of the first."""

    line: int
    columns: Sequence[Any]  # of plain.Column


@dataclass(frozen=True)
class Grid:
    """A text file or one sheet. lines holds each row's number as an editor or a spreadsheet shows it."""

    source: str
    rows: list[list[Cell]]
    lines: list[int]
    separator: str | None = None  # None in a workbook
    guessed_encoding: str | None = None  # set when the letters, though not the digits, may be wrong
    middle: Middle | None = None  # what rows leaves out

    def whole(self) -> "Grid":
        """The grid with every row in rows."""
        if self.middle is None:
            return self
        first, columns = self.middle
        cut = bisect_left(self.lines, first)
        rows = [*self.rows[:cut], *map(list, zip(*columns, strict=True)), *self.rows[cut:]]
        lines = [*self.lines[:cut], *range(first, first + len(columns[0])), *self.lines[cut:]]
        return replace(self, rows=rows, lines=lines, middle=None)


def check_extent(source: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{source} spans {rows:,} rows × {columns:,} columns, and the limit is {MAX_CELLS:,} cells. "
            "Delete stray cells far from the table, or keep only the rows and columns that you need."
        )


def tidy(words: str) -> str:
    """Text without padding, and with its accents stored in one way."""
    if words.isascii():
        return words.strip()
    return unicodedata.normalize("NFC", _UNSEEN.sub("", words).replace("\xa0", " ")).strip()


def text(cell: object) -> str:
    """A cell as a name: a spreadsheet's 1.0 is "1"."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell)


@lru_cache(maxsize=4096, typed=True)
def fold(name: object) -> str:
    """A name as it is compared: without letter case, accents or stray spaces, and with _ as a space."""
    letters = unicodedata.normalize("NFKD", text(name).casefold().replace("_", " "))
    return " ".join(re.sub("[\u0300-\u036f]", "", letters).split())


def bare(name: object) -> str:
    """A folded heading without its unit in brackets."""
    return " ".join(re.sub(r"\(.*\)|\[.*\]", " ", fold(name)).split())


def is_gap(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _GAPS


def sample(cells: Sequence[Cell], size: int) -> Sequence[Cell]:
    """Up to this many cells that are not empty, evenly spread."""
    found = cells[:: len(cells) // size + 1]
    if "" not in found:
        return found
    filled = [cell for cell in cells if cell != ""]
    return filled[:: len(filled) // size + 1]


def is_error(cell: object) -> bool:
    return isinstance(cell, str) and _ERROR.fullmatch(cell) is not None


def explain_error(cell: object) -> str:
    if cell == UNCALCULATED:
        return "its formula has no saved result. Open the file in a spreadsheet, recalculate it and save it."
    return f"it holds the spreadsheet error {cell}. Correct its formula, or empty the cell."


# A table's cells by column, under their headings.

NOTE_COLUMNS = {"note", "notes", "nota", "notas", "comment", "comments", "remark", "remarks", "obs"}


@dataclass(frozen=True)
class Block:
    """A table's cells by column. notes says what was left out; faults lists the ragged rows, by line."""

    source: str
    names: list[str]  # "" where a column has no heading
    columns: list[Sequence[Cell]]
    lines: list[int]
    separator: str | None = None
    aliases: dict[int, list[str]] = field(default_factory=dict)  # other rows of the header
    notes: list[str] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)
    summaries: list[str] = field(default_factory=list)  # the totals and means left out, for a message
    remarks: list[str] = field(default_factory=list)  # the titles and footnotes, which may give units
    origins: list[str] = field(default_factory=list)  # where a grid was unfolded, each row's heading in it

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def error(self, row: int, column: int, message: str) -> InputError:
        heading = self.origins[row] if self.origins else self.label(column)
        return InputError(f"{self.source}, row {self.lines[row]}, column {heading!r}: {message}")

    def keep(self, rows: Sequence[int]) -> Self:
        columns: list[Sequence[Cell]] = [[cells[n] for n in rows] for cells in map(list, self.columns)]
        origins = self.origins and [self.origins[row] for row in rows]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows], origins=origins)

    def matches(self, name: object) -> list[int]:
        """The columns that a name means: exactly, else loosely, else without the unit, else by an alias."""
        wanted = " ".join(map(text, name)) if isinstance(name, tuple) else text(name)
        labels = [self.label(column) for column in range(len(self.names))]
        for spell in (str, fold, _letters, bare):
            if found := [
                n
                for n, label in enumerate(labels)
                if spell(label) == (fold if spell is bare else spell)(wanted)
            ]:
                return found
        return [n for n, others in self.aliases.items() if _letters(wanted) in map(_letters, others)]

    def find(self, name: object) -> int:
        found = self.matches(name)
        labels = [self.label(column) for column in found or range(len(self.names))]
        if not found:
            raise InputError(f"{self.source} has no column {name!r}. {_nearest_column(name, labels)}")
        if len(found) > 1:
            raise InputError(
                f"{self.source} has {len(found)} columns that {name!r} could mean: {_checks.listed(labels)}. "
                "Give one in full, or rename them if they are alike."
            )
        return found[0]


def _letters(name: str) -> str:
    return "".join(re.findall(r"\w+|(?<=\d)[.,](?=\d)", fold(name))) or name


def _nearest_column(name: object, labels: list[str]) -> str:
    within = [label for label in labels if fold(name) in fold(label)]
    return f"Did you mean {_checks.listed(within)}?" if within else _checks.nearest(str(name), labels)
