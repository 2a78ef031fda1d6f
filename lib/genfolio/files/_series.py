"""A dated record: prices, flows or wind speeds."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.files import _columns, _epw, _hours, _open, _steps, _timeline, _timing, _units, _wide
from genfolio.files._block import Block
from genfolio.files._cells import Cell, Grid, bare, fold, is_gap, text
from genfolio.files._columns import DateOrder, Missing, Options, number_share
from genfolio.files._layout import checked_block, find_block, stacked_tables
from genfolio.files._numbers import Decimal

_IDENTIFIER = re.compile(
    r"|#|n|no|id|index|indice|row|unnamed: \d+|(station|estacao) ?(id|code|codigo)?|cod(e|igo)"
)


def read_series(
    path: _open.FilePath,
    column: str | tuple[str | float, ...] | None = None,
    *,
    sheet: str | None = None,
    where: Mapping[str, object] | None = None,
    decimal: Decimal | None = None,
    dates: DateOrder | None = None,
    encoding: str | None = None,
    missing: Missing = None,
    stamps: _steps.Stamps | None = None,
    time_zone: str | None = None,
    unit: str | None = None,
) -> pd.Series:
    """Read a dated record from a CSV, TSV, EPW, xlsx, xls or ods file: floats on a sorted DatetimeIndex.

    Gaps are NaN, and so are the absent steps of a regular record. Times are naive and mark the start of each
    interval. Where the clocks change, they are standard time. `.attrs` holds "notes" (what was skipped or
    assumed), "unit" (as the file states it; the numbers are not converted) and "utc_offset" (the hours
    by which the times are ahead of UTC). The last two are None if they are not known.

    column: the heading, in any letter case, if several columns hold numbers.
    sheet: the sheet, if several hold a record.
    where: the rows to keep if dates repeat, such as {"region": "South"}.
    decimal: "point" or "comma", for numbers such as 1.234 that nothing in the file settles.
    dates: "day-first" or "month-first", for dates such as 03/04/2021 that nothing in the file settles.
    encoding: the code page, such as "cp1251", if it is not detected.
    missing: the codes that mark a gap, such as 9999 or "ice"; [] takes every number at face value.
    stamps: "start" or "end", the moment of its interval that each time marks, if the file does not show it.
    time_zone: the file's clock, such as "Europe/Lisbon" or "UTC-3", if the file does not name it.
    unit: the values' unit, such as "USD/MWh", if the file states none or a wrong one.
    """
    options = Options(decimal, dates, missing, stamps, time_zone, unit=unit)
    if unit is not None and not _units.parsed(str(unit)):
        raise InputError(f"{unit!r} is not a known unit. Set unit to one such as USD/MWh, kW, m/s or m3/s.")
    grid = _open.open_grid(*_open.read_bytes(path), sheet, encoding, lambda grid: _suits(grid, column))
    try:
        return _from_any_table(grid, column, where, options)
    except InputError as error:
        if grid.guessed_encoding is None:
            raise
        raise InputError(
            f"{error} If its letters look wrong, the file is not in {grid.guessed_encoding}, as was guessed: "
            "set encoding to its code page, such as cp850 or cp1251."
        ) from None


def _suits(grid: Grid, column: object) -> bool:
    block = find_block(grid)
    return _timeline.is_dated(block) and (column is None or bool(block.matches(column)))


def _from_any_table(
    grid: Grid, column: object, where: Mapping[str, object] | None, options: Options
) -> pd.Series:
    """A file that fails as one table may hold several, of which the column's name picks one."""
    try:
        return _from_grid(grid, column, where, options)
    except InputError as error:
        tables = stacked_tables(grid)
        if len(tables) < 2:
            raise
        named = [table for table in tables if column is not None and find_block(table).matches(column)]
        if len(named) != 1:
            raise InputError(
                f"{error} The file seems to hold {len(tables)} tables. Set column to a heading that only one "
                "of them has, or give each a file of its own."
            ) from None
    record = _from_grid(named[0], column, where, options)
    record.attrs["notes"] += (f"Of {len(tables)} tables, read the one with the column {column!r}.",)
    return record


def _from_grid(grid: Grid, column: object, where: Mapping[str, object] | None, options: Options) -> pd.Series:
    block = checked_block(_epw.with_headings(grid))
    block = _wide.with_title_date(_timeline.with_parts_named(block))
    if column is None or not block.matches(column):
        block = _wide.as_long(block)
    block = _selected(block, where)
    name = None
    if column is not None and not block.matches(column) and (label := _label(block, column)):
        block, name, column = _rows_with(block, *label), label[1], None
    wanted = next(iter(block.matches(column)), None) if column is not None else None
    timeline = _timeline.timeline(block, options.dates, wanted)
    if timeline is None:
        labels = map(block.label, range(len(block.names)))
        raise InputError(
            f"{block.source} has no dates: its columns are {_checks.listed(labels)}. "
            "A record needs a column of dates such as 2024-01-31, columns for the year and the month, "
            "or a row per year with a column per month."
        )
    position = _only_numbers(block, timeline.columns, options) if column is None else block.find(column)
    unit = options.unit or _units.stated(block, position, name)
    is_price = _units.is_power_price(name or block.names[position], unit)
    values = _values(block, position, timeline, options, price=is_price)
    record = _timing.record(block, values, timeline, options)
    if record.index.has_duplicates:
        dated = np.flatnonzero(~np.isnat(timeline.times)).tolist()
        raise _repeated(block.keep(dated), record.index, [position, *timeline.columns])
    if grid.guessed_encoding:
        block.notes.append(f"Guessed the encoding {grid.guessed_encoding}; the numbers do not depend on it.")
    record.attrs.update(notes=tuple(block.notes), source=block.source, unit=unit)
    return record.rename(name or block.label(position))


def _selected(block: Block, where: Mapping[str, object] | None) -> Block:
    if not isinstance(where, Mapping | None):
        raise InputError(f"where is {where!r}; give a dict such as {{'region': 'South'}}.")
    for name, value in (where or {}).items():
        block = _rows_with(block, block.find(name), value)
    return block


def _rows_with(block: Block, column: int, value: object) -> Block:
    spellings = {
        cell for cell in set(block.columns[column]) if fold(cell).rstrip(".") == fold(value).rstrip(".")
    }
    rows = [row for row, cell in enumerate(block.columns[column]) if cell in spellings]
    if not rows:
        known = dict.fromkeys(map(text, block.columns[column]))
        raise InputError(
            f"{block.source} has no row with {value!r} in {block.label(column)!r}. "
            + _checks.nearest(text(value), list(known)[:1000])
        )
    return block.keep(rows)


def _label(block: Block, name: object) -> tuple[int, str] | None:
    """Where a long table names its records in a column, one of those names can stand for a heading."""
    worded = [n for n, cells in enumerate(block.columns) if number_share(cells) < 0.5]
    labels = [(n, text(cell)) for n in worded for cell in set(block.columns[n])]
    exact = [(n, text(name)) for n, label in labels if fold(label) == fold(name)]
    without_unit = [(n, label) for n, label in labels if bare(label) == fold(name)]
    return exact[0] if exact else without_unit[0] if len(without_unit) == 1 else None


def _only_numbers(block: Block, used: list[int], options: Options) -> int:
    others = [n for n in range(len(block.names)) if n not in used]
    shares = {n: number_share(block.columns[n], options.codes) for n in others}
    numeric = [n for n in others if shares[n] >= 0.5] or [n for n in others if shares[n] > 0]
    named = [n for n in numeric if not _is_identifier(block, n)]
    if len(named) > 1 and len(measured := [n for n in named if not _counts_up(block.columns[n])]) == 1:
        block.notes.append(f"Took the column {block.label(measured[0])!r}, since the others only count rows.")
        return measured[0]
    if len(named) == 1:
        return named[0]
    if named:
        raise InputError(
            f"{block.source} has {len(named)} columns of numbers: "
            f"{_checks.listed(map(block.label, named), 30)}. Set column to one of them."
        )
    raise _no_numbers(block, [n for n in others if n not in numeric])


def _is_identifier(block: Block, column: int) -> bool:
    if not _IDENTIFIER.fullmatch(bare(block.names[column])):
        return False
    whole = all(text(cell).isdecimal() for cell in block.columns[column])
    return whole and (bool(block.names[column]) or (column == 0 and len(block.names) > 2))


def _counts_up(cells: Sequence[Cell]) -> bool:
    """Whether a column numbers the rows, perhaps afresh each month, or newest first."""
    first = [text(cell) for cell in cells[:500]]
    if len(first) < 24 or not all(map(str.isdecimal, first)):
        return False
    steps = np.diff(np.array(first, float))
    return max((steps == 1).mean(), (steps == -1).mean()) > 0.9


def _no_numbers(block: Block, columns: list[int]) -> InputError:
    seen = dict.fromkeys(text(cell) for n in columns for cell in block.columns[n] if cell != "")
    where = f" in {_checks.listed(map(block.label, columns))}" if columns else " beside its dates"
    found = f", only {_checks.listed(seen, 4)}" if seen else ""
    return InputError(
        f"{block.source} holds no numbers{where}{found}. Export a period that has values, with each "
        "number alone in its cell."
    )


def _values(
    block: Block, column: int, timeline: _timeline.Timeline, options: Options, *, price: bool
) -> _checks.Floats:
    if column in timeline.columns:
        raise InputError(
            f"{block.source}: the column {block.label(column)!r} holds the dates. Name the values."
        )
    if all(map(is_gap, block.columns[column])):
        raise _no_numbers(block, [column])
    (values,) = _columns.floats(block, [column], options)
    source = f"{block.source}, column {block.label(column)!r}"
    values = _columns.without_codes(source, values, options, block.notes, price=price)
    if np.isnan(values).all():
        raise _no_numbers(block, [column])
    if (undated := np.isnat(timeline.times) & ~np.isnan(values)).any():
        message = "the value has no date, or only part of one. Give its date, or delete the row."
        raise block.error(int(undated.argmax()), column, message)
    return values


def _repeated(block: Block, index: pd.DatetimeIndex, used: list[int]) -> InputError:
    second = int(index.duplicated().argmax())
    first = int((index == index[second]).argmax())
    advice = "Keep one row for each date."
    for column, cells in enumerate(block.columns):
        labels = list(dict.fromkeys(map(text, cells)))
        if column not in used and _counts_up(cells) and not _hours.THING.search(bare(block.names[column])):
            advice += f" If {block.label(column)!r} counts the periods of each day, give whole days or times."
            continue
        if (
            column not in used
            and len(labels) <= min(50, len(cells) / 2 + 1)
            and cells[first] != cells[second]
        ):
            advice = (
                f"The column {block.label(column)!r} tells them apart, with {_checks.listed(labels)}: "
                f"set where={{{block.label(column)!r}: {text(cells[second])!r}}} to keep one kind."
            )
            break
    return InputError(
        f"{block.source} repeats the date {text(index[second].to_pydatetime())} in rows "
        f"{block.lines[first]} and {block.lines[second]}. {advice}"
    )
