"""Any table, with each column as numbers, dates or text."""

import re
import warnings
from collections import Counter
from collections.abc import Collection

import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.files._columns import calendar, values
from genfolio.files._columns.values import DateOrder, Missing, Options
from genfolio.files._grid import opening
from genfolio.files._grid.cells import Block, Grid, bare, explain_error, fold, is_error, text
from genfolio.files._grid.layout import checked_block
from genfolio.files._grid.numbers import Decimal, is_number

_NAMING = re.compile(
    r".*\b(names?|nomes?|id|code|codigo|label|notes?)|plant|usina|asset|project|group|scenario"
)


def read_table(
    path: opening.FilePath,
    *,
    sheet: str | None = None,
    decimal: Decimal | None = None,
    dates: DateOrder | None = None,
    encoding: str | None = None,
    missing: Missing = None,
    text_columns: Collection[str] = (),
) -> pd.DataFrame:
    """Read a table from a CSV, TSV, xlsx, xls or ods file, without its titles, blank rows and summary rows.

    Columns of numbers are floats ("8%" is 0.08, a gap is NaN), columns of dates are datetimes, and the rest
    is text. A word among numbers is an error, unless its column is one of `text_columns`.
    `.attrs["notes"]` lists what was skipped or assumed. The other options are those of `read_series`.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "plants.csv"
    >>> _ = path.write_text("name;outage\\nGas;8%\\nWind;2,5%")
    >>> read_table(path)["outage"].tolist()
    [0.08, 0.025]
    """
    options = Options(decimal, dates, missing)
    grid = opening.open_grid(*opening.read_bytes(path), sheet, encoding)
    if guess := grid.guessed_encoding:
        raise InputError(
            f"{grid.source} is in a code page that cannot be told for certain; it may be {guess}. "
            f"Set encoding={guess!r} if that is right, or save it as CSV UTF-8."
        )
    block = checked_block(opening.with_epw_headings(grid))
    _warn_of_table_above(grid, block)
    labels = [block.label(column) for column in range(len(block.names))]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"{block.source} has more than one column {_checks.listed(repeated)}. Rename them.")
    as_text = {
        block.find(name) for name in ([text_columns] if isinstance(text_columns, str) else text_columns)
    }
    numeric = [n for n in range(len(labels)) if n not in as_text and _holds_numbers(block, n, options)]
    columns: dict[int, object] = dict(zip(numeric, values.floats(block, numeric, options), strict=True))
    for n, label in enumerate(labels):
        if n in columns:
            values.refuse_codes(f"{block.source}, column {label!r}", columns[n], options)  # type: ignore[arg-type]
        elif n not in as_text and calendar.date_share(block.columns[n]) > 0.5 and not _is_naming(block, n):
            columns[n] = calendar.times(block, n, calendar.stamps(block, n), dates).astype("datetime64[us]")
        else:
            columns[n] = _words(block, n)
    table = pd.DataFrame({label: columns[n] for n, label in enumerate(labels)})
    table.attrs["notes"] = tuple(block.notes)
    return table


def _warn_of_table_above(grid: Grid, block: Block) -> None:
    """Of two tables in one file the lower is read. Above a dated one, such rows are a station's details."""
    above = [
        line
        for line, row in zip(grid.lines, grid.rows[:300], strict=False)
        if line < block.lines[0] and len(row) - row.count("") > 1 and any(map(is_number, row))
    ]
    if len(above) > 1 and not any(calendar.date_share(cells) > 0.5 for cells in block.columns):
        warnings.warn(
            f"{grid.source}: left out rows {above[0]} to {above[-1]}, which hold numbers but are above the "
            "table's headings. If they are another table, give each a file or sheet of its own.",
            stacklevel=3,
        )


def _is_naming(block: Block, column: int) -> bool:
    name = bare(block.names[column])
    return bool(_NAMING.fullmatch(name)) or (name == "value" and "setting" in map(fold, block.names))


def _holds_numbers(block: Block, column: int, options: Options) -> bool:
    cells = block.columns[column]
    if _is_naming(block, column) or (column == 0 and not block.names[0]):
        padded = any(re.match(r"0\d", cell) for cell in cells if isinstance(cell, str))
        return not padded and all(cell == "" or is_number(cell) for cell in cells)
    share = values.number_share(cells, options.codes)
    return not share < 0.5  # a column of gaps alone counts as numbers


def _words(block: Block, column: int) -> pd.Series:
    cells = block.columns[column]
    for row, cell in enumerate(cells):
        if is_error(cell):
            raise block.error(row, column, explain_error(cell))
    return pd.Series([None if cell == "" else text(cell) for cell in cells])
