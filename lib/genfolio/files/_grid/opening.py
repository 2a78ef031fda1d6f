"""From a path to the grid of cells that it means. A file's content, not its extension, says what it is.

EnergyPlus weather (EPW) files, whose columns have fixed meanings and no headings.

The fields and their codes for a gap follow the data dictionary in EnergyPlus's "Auxiliary Programs".
"""

import os
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from genfolio import _checks, _running
from genfolio._errors import InputError
from genfolio.files._grid import numbers
from genfolio.files._grid.cells import MAX_FILE_BYTES, Cell, Grid, fold, text
from genfolio.files._grid.delimited import split_again, text_grid
from genfolio.files._grid.workbook import Workbook, is_workbook

# From a path to the grid of cells that it means. A file's content, not its extension, says what it is.

FilePath = str | PathLike[str]

_SLOW_BYTES = 1_000_000


def expanded(path: FilePath) -> Path:
    """A path with ~ as the home folder. Path.expanduser fails on a name such as Excel's ~$book.xlsx."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def read_bytes(path: FilePath) -> tuple[str, bytes]:
    """A file's name and content."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"path is a {type(path).__name__}; give the path of a file.")
    file = expanded(path)
    try:
        if not file.is_file():
            raise InputError(_why_not_a_file(file))
        if (size := file.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(
                f"{file.name} is {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:,.0f} MB. "
                "Keep only the rows and columns that you need."
            )
        if size == 0:
            raise InputError(f"{file.name} is empty. Export or fetch it again.")
        if size > _SLOW_BYTES:
            _running.announce(f"Reading {file.name}", 0.0)
        return file.name, file.read_bytes()
    except OSError as error:
        raise InputError(f"{file} cannot be opened ({error.strerror}). Close it in other programs.") from None


def _why_not_a_file(file: Path) -> str:
    if file.exists():
        return f"{file} is a folder or a device; give the path of a file."
    beside = sorted(item.name for item in file.parent.iterdir()) if file.parent.is_dir() else []
    hint = _checks.nearest(file.name, beside) if beside else "Check the path."
    return f"There is no file {str(file)!r}. {hint}"


def open_grid(
    name: str,
    data: bytes,
    sheet: str | None,
    encoding: str | None,
    suits: Callable[[Grid], bool] | None = None,
) -> Grid:
    """The text file, the named sheet, or the only sheet with data (that suits the caller)."""
    if not is_workbook(data):
        if sheet is not None:
            raise InputError(f"{name} is a text file, so it has no sheet {sheet!r}. Leave the sheet out.")
        return split_again(text_grid(name, data, encoding, quick=True))
    book = Workbook(name, data)
    if sheet is not None:
        return split_again(book.grid(sheet_name(book, sheet)))
    grids = {title: book.grid(title) for title in book.visible}
    tests = [_has_cells, lambda grid: _numeric_rows(grid) > 0, lambda grid: _numeric_rows(grid) > 1]
    for test in [*tests, *([suits] if suits else [])]:
        if len(grids) > 1:
            grids = {title: grid for title, grid in grids.items() if test(grid)} or grids
    if len(grids) != 1:
        raise InputError(
            f"{name} has the sheets {_checks.listed(grids or book.names)}. Set sheet to one of them."
        )
    return split_again(next(iter(grids.values())))


def sheet_name(book: Workbook, sheet: object) -> str:
    matches = [name for name in book.names if name == sheet] or [
        n for n in book.names if fold(n) == fold(sheet)
    ]
    if not matches:
        raise InputError(f"{book.source} has no sheet {sheet!r}. {_checks.nearest(sheet, book.names)}")
    return matches[0]


def _has_cells(grid: Grid) -> bool:
    return any(cell != "" for row in grid.rows for cell in row)


def _numeric_rows(grid: Grid) -> int:
    return sum(any(map(numbers.is_number, row)) for row in grid.rows[:300])


_FIELDS = {  # by position: the heading, and the value from which a reading is missing
    6: ("Dry bulb temperature (°C)", 99.9),
    7: ("Dew point temperature (°C)", 99.9),
    8: ("Relative humidity (%)", 999),
    9: ("Atmospheric pressure (Pa)", 999_999),
    13: ("Global horizontal radiation (Wh/m2)", 9999),
    14: ("Direct normal radiation (Wh/m2)", 9999),
    15: ("Diffuse horizontal radiation (Wh/m2)", 9999),
    20: ("Wind direction (degrees)", 999),
    21: ("Wind speed (m/s)", 999),
}


def with_epw_headings(grid: Grid) -> Grid:
    """An EPW file as an ordinary table. Any other grid is returned as it is."""
    labels = [fold(row[0]) if row else "" for row in grid.rows[:20]]
    if "location" not in labels or "data periods" not in labels:
        return grid
    grid = grid.whole()
    location, top = grid.rows[labels.index("location")], labels.index("data periods")
    offset = numbers.either(text(location[8])) if len(location) > 8 else float("nan")
    hour = f"Hour (UTC{offset:+g})" if offset == offset else "Hour"
    hourly = [text(cell) for cell in grid.rows[top][2:3]] == ["1"]  # then the minute is 0 or 60, at whim
    times: list[Cell] = ["Year", "Month", "Day", hour, *([] if hourly else ["Minute"])]
    rows = [[*times, *(heading for heading, _ in _FIELDS.values())]]
    for row in grid.rows[top + 1 :]:
        readings = ((row[n], missing) for n, (_, missing) in _FIELDS.items() if n < len(row))
        rows.append([*row[: len(times)], *("" if numbers.either(text(c)) >= m else c for c, m in readings)])
    return replace(grid, rows=rows, lines=grid.lines[top:])
