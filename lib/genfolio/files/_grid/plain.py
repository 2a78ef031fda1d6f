"""The quick way through a long text file: its middle is split into columns without a look at each row.

Titles, headings and footnotes lie near the ends, which are read with full care. The middle is taken in this
way only if nothing in it could be anything but data, and a file that fails any test is read row by row.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from genfolio.files._grid import layout
from genfolio.files._grid.cells import Cell, Middle, tidy

END_LINES = 400  # read with care at each end; more than the longest preamble

_LONGEST = 60  # letters in a number or a date
_PRINTABLE = bytes([*range(32, 127), *range(128, 256)])  # in UTF-8
_RULE = re.compile(rb'\n"?[-=_+]{6}')


@dataclass(frozen=True, eq=False)
class Column(Sequence[Any]):
    """Cells that stay in the file's bytes until they are needed, between cells that were read with care."""

    data: bytes
    starts: NDArray[np.intp]
    ends: NDArray[np.intp]
    before: Sequence[Cell] = ()
    after: Sequence[Cell] = ()

    def between(self, before: Sequence[Cell], after: Sequence[Cell]) -> "Column":
        return replace(self, before=before, after=after)

    def __len__(self) -> int:
        return len(self.before) + len(self.starts) + len(self.after)

    def __iter__(self) -> Iterator[Cell]:
        return iter(self._cells)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[n] for n in range(len(self))[at]]
        row = range(len(self))[at] - len(self.before)
        if 0 <= row < len(self.starts):
            return self.data[self.starts[row] : self.ends[row]].decode()
        return self.before[row] if row < 0 else self.after[row - len(self.starts)]

    def __contains__(self, cell: object) -> bool:
        somewhere = cell in (*self.before, *self.after) or str(cell).encode() in self.data
        return somewhere and cell in self._cells

    @cached_property
    def _cells(self) -> list[Cell]:
        bounds = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [*self.before, *(self.data[start:end].decode() for start, end in bounds), *self.after]


def as_bytes(cells: Sequence[Cell]) -> NDArray[np.bytes_] | None:
    """A column of short ASCII texts as an array, on which numbers and dates are read all at once."""
    if not isinstance(cells, Column):
        short = set(map(type, cells)) <= {str} and max(map(len, cells), default=0) <= _LONGEST  # type: ignore[arg-type]
        return np.array(cells, bytes) if short and "".join(cells).isascii() else None  # type: ignore[arg-type]
    sizes = cells.ends - cells.starts
    before, after, width = as_bytes(cells.before), as_bytes(cells.after), max(sizes.max(), 1)
    if before is None or after is None or width > _LONGEST:
        return None
    letters = sliding_window_view(np.frombuffer(cells.data, np.uint8), width)[cells.starts]
    letters *= np.arange(width) < sizes[:, None]
    return np.concatenate([before, letters.view(f"S{width}")[:, 0], after])


def split(content: str, separator: str) -> tuple[str, Middle, str] | None:
    """The first lines, the columns of the middle, and the last lines."""
    start, end = 0, len(content)
    for _ in range(END_LINES):
        start, end = content.find("\n", start) + 1, content.rfind("\n", 0, max(end, 0))
        if not 0 < start < end:
            return None
    lines = content[start - 1 : end + 1]
    is_tidy = lines.isascii() or (tidy(f"|{lines}|") == f"|{lines}|" and not re.search(r"[^\S \n\t]", lines))
    columns = _columns(lines.encode(), separator.encode()) if separator in "\t;|," and is_tidy else []
    return (content[: start - 1], Middle(END_LINES + 1, columns), content[end + 1 :]) if columns else None


def _columns(data: bytes, mark: bytes) -> list[Column]:
    """data begins and ends with a line's end. There are no columns if any row needs a closer look."""
    rest = data.translate(None, b"0123456789")
    # What is left of each line is its separators and quotation marks, and must be the same for all.
    frame = rest.translate(None, _PRINTABLE.translate(None, mark + b'"'))[1:]
    first = frame[: frame.index(b"\n") + 1]
    quotes = first[:-1].split(mark)
    if len(quotes) < 2 or not set(quotes) <= {b"", b'""'} or frame != first * (len(frame) // len(first)):
        return []
    if b"#" in rest or _RULE.search(rest) or layout.may_hold_summaries(rest, mark):
        return []
    data += bytes(_LONGEST)  # so that a window on the last cell stays within it
    letters = np.frombuffer(data, np.uint8)
    borders = np.flatnonzero((letters == mark[0]) | (letters == ord("\n")))
    starts, ends = (borders[:-1] + 1).reshape(-1, len(quotes)), borders[1:].reshape(-1, len(quotes))
    if b'"' in first:
        quoted = np.array([bool(cell) for cell in quotes])
        if (letters[starts[:, quoted]] != ord('"')).any() or (letters[ends[:, quoted] - 1] != ord('"')).any():
            return []
        starts, ends = starts + quoted, ends - quoted
    padded = b" " in rest and ((letters[starts] == ord(" ")).any() or (letters[ends - 1] == ord(" ")).any())
    if padded or (starts[:, 0] == ends[:, 0]).any():  # a row with no first cell may be blank, or a total
        return []
    return [Column(data, starts[:, n], ends[:, n]) for n in range(len(quotes))]
