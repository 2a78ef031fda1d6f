"""When each row of a record is: from a date column, a date and an hour, or year, month and day columns."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from genfolio.files import _calendar, _dates, _hours, _numbers
from genfolio.files._block import Block
from genfolio.files._calendar import Times
from genfolio.files._cells import Cell, bare, text
from genfolio.files._columns import DateOrder
from genfolio.files._dates import Stamp

_PARTS = {
    "year": re.compile(r"#? ?(years?|yr|yy|yyyy|anos?|ano hidrologico|(water|hydrological|calendar) year)"),
    "month": re.compile(r"months?|mo|mon|mm|mes|meses"),
    "day": re.compile(r"day|dy|dd|dia"),
    "doy": re.compile(r"doy|day of year"),
    "hour": _hours.HOUR,
}
_DATE_HEADING = re.compile(
    r"\b(date|data|datetime|time|timestamp|month|mes|day|dia|period|periodo|fecha|datum|competencia|anomes|yyyymm\w*|utc)\b"
)
_SERIAL_ZERO = pd.Timestamp("1899-12-30")


class Timeline(NamedTuple):
    times: Times
    columns: list[int]  # those that the times came from
    starts: bool  # whether the times are known to be the starts of intervals
    zone: tzinfo | None  # that of the offsets from UTC which the times carry


def part_column(block: Block, part: str) -> int | None:
    return _hours.headed(block, _PARTS[part])


def timeline(block: Block, order: DateOrder | None, values: int | None = None) -> Timeline | None:
    """values: the column to be dated, which matters where records stand side by side."""
    found = (
        _written_dates(block, values)
        or _numbered_dates(block)
        or _short_months(block)
        or _from_parts(block)
        or _typical_year(block)
    )
    if found is None:
        return None
    column, stamps = found
    parts = {part: n for part in _PARTS if (n := part_column(block, part)) is not None}
    day = parts.get("day")
    if day not in (None, column) and stamps["day"].max() == 1 and _numbers.is_number(block.columns[day][0]):
        stamps["day"] = _hours.whole_numbers(block, day)
    times = _calendar.times(block, column, stamps, order)
    clocks: list[int] = []
    if stamps["seconds"].max() > 0:
        starts = _hours.is_range(block.columns[column][0])
    else:
        times, clocks, starts = _hours.added(block, times, column)
    offset = stamps["offset"].min()
    zone = timezone(timedelta(seconds=offset)) if abs(offset) < 86_400 else None
    return Timeline(times, [column, *clocks, *parts.values()], starts, zone)


def is_dated(block: Block) -> bool:
    return any(_calendar.date_share(cells) >= 0.5 for cells in block.columns) or any(
        _DATE_HEADING.search(bare(name)) or _PARTS["year"].fullmatch(bare(name)) for name in block.names
    )


def with_parts_named(block: Block) -> Block:
    """Without headings, rows may start with as many of the year, month, day and hour as tell them apart."""
    if any(block.names) or year_column(block) != 0:
        return block
    names = ["year"]
    for name, most in (("month", 12), ("day", 31), ("hour", 100)):
        if len(names) + 2 > len(block.names):
            break
        cells = [_numbers.either(text(cell)) for cell in set(block.columns[len(names)])]
        repeats = len(set(zip(*block.columns[: len(names)], strict=True))) < len(block.lines)
        if not (repeats and all(cell.is_integer() and 0 <= cell <= most for cell in cells)):
            break
        names.append("period" if name == "hour" and max(cells) > 25 else name)
    if len(names) == 1:
        return block
    block.notes.append(f"There are no headings, so the first columns were read as {', '.join(names)}.")
    return replace(block, names=[*names, *block.names[len(names) :]])


def has_days(block: Block) -> bool:
    written = any(_calendar.date_share(cells) >= 0.5 for cells in block.columns)
    unnoted = replace(block, notes=[])
    return (
        written or year_column(block) is not None or bool(_numbered_dates(unnoted) or _typical_year(unnoted))
    )


def _written_dates(block: Block, values: int | None) -> tuple[int, pd.DataFrame] | None:
    dated = [n for n, cells in enumerate(block.columns) if _calendar.date_share(cells) >= 0.5]
    if not dated:
        return None
    column = dated[0]
    if len(dated) > 1:
        variety = {n: len(set(block.columns[n])) for n in dated}
        column = next(n for n in dated if variety[n] >= 0.9 * max(variety.values()))
        own = None if values is None else _own_dates(block, dated, values)
        column = column if own is None else own
        block.notes.append(f"Took the dates from the column {block.label(column)!r}.")
    return column, _calendar.stamps(block, column)


def _own_dates(block: Block, dated: list[int], values: int) -> int | None:
    """Of records side by side, as in "Date, Gas, Date, Oil", the dates just before the values."""
    own = max((n for n in dated if n < values), default=dated[0])
    if own == dated[0]:  # the first record, if the next column of dates starts another
        followed = own < values < dated[1] < len(block.names) - 1
        return own if followed and _own_dates(block, dated, dated[1] + 1) else None
    first, beside, named = (
        set(re.findall(r"[^\W\d]+", bare(block.names[n]))) for n in (dated[0], own, values)
    )
    if own - 1 in dated or own + 1 in dated:
        return None  # a start and an end, or two clocks
    return own if beside == first or (beside - first) & named else None


def _short_months(block: Block) -> tuple[int, pd.DataFrame] | None:
    """01/24 is a month, and not a day without its year, if more than twelve of them follow each other."""
    for column, cells in enumerate(block.columns):
        if len(cells) > 12 and _short_month(cells[0]) and _DATE_HEADING.search(bare(block.names[column])):
            found = list(map(_short_month, cells[:2000]))
            steps = np.diff([12 * stamp.year + stamp.month for stamp in found if stamp])
            if len(steps) + 1 == len(cells) and np.isin(steps % 1200, (1, 1199)).mean() > 0.8:
                return column, _calendar.stamps(block, column, _short_month)
    return None


def _short_month(cell: Cell) -> Stamp | None:
    found = re.fullmatch(r"(0?[1-9]|1[0-2])[-/](\d\d)", text(cell))
    return Stamp(int(found[2]), int(found[1])) if found else None


def _numbered_dates(block: Block) -> tuple[int, pd.DataFrame] | None:
    """Dates that look like numbers, in a column whose heading says that they are dates."""
    readers: dict[str, Callable[[Cell], Stamp | None]] = {
        "digits, year first": _dates.compact,
        "a spreadsheet's day numbers": _serial,
        "seconds since 1970, in UTC": _epoch,
    }
    for column, cells in enumerate(block.columns):
        headed = _DATE_HEADING.search(bare(block.names[column])) or (column == 0 and not block.names[0])
        for form, read in readers.items() if headed else ():
            if sum(read(cell) is not None for cell in cells[:50]) > len(cells[:50]) / 2:
                block.notes.append(f"Read the column {block.label(column)!r} as dates written as {form}.")
                return column, _calendar.stamps(block, column, read)
    return None


def _serial(cell: Cell) -> Stamp | None:
    days = _numbers.either(text(cell))
    return (
        _dates.stamp((_SERIAL_ZERO + pd.Timedelta(days=days)).round("min")) if 3000 < days < 80_000 else None
    )


def _epoch(cell: Cell) -> Stamp | None:
    count = _numbers.either(text(cell))
    seconds = count / 1000 if count > 1e11 else count
    moment = _dates.stamp(pd.Timestamp(seconds, unit="s")) if 1e8 < seconds < 4e9 else None
    return moment and moment._replace(offset=0)


def year_of(cell: Cell) -> Stamp | None:
    year = _numbers.either(text(cell).rstrip("* "))  # a star marks it as provisional
    return Stamp(int(year), 1) if 1700 <= year <= 2250 and year.is_integer() else None


def year_column(block: Block) -> int | None:
    column = part_column(block, "year")
    if column is None and block.columns and all(year_of(cell) for cell in block.columns[0]):
        unnamed = not block.names[0] or _DATE_HEADING.search(bare(block.names[0]))
        return 0 if unnamed else None
    return column


def _typical_year(block: Block) -> tuple[int, pd.DataFrame] | None:
    """Months and days with no year, as models of solar output write them."""
    month, day = part_column(block, "month"), part_column(block, "day")
    if month is None or day is None:
        return None
    months, days = _hours.whole_numbers(block, month), _hours.whole_numbers(block, day)
    year = 2000 if ((months == 2) & (days == 29)).any() else 2001
    block.notes.append(f"There is no year, as in a typical year. All rows were dated in {year}.")
    fields = Stamp(year, 1)._asdict() | {"month": months, "day": days, "offset": np.nan}
    return month, pd.DataFrame(fields, dtype=float)


def _from_parts(block: Block) -> tuple[int, pd.DataFrame] | None:
    column = year_column(block)
    if column is None:
        return None
    stamps = _calendar.stamps(block, column, year_of)
    month, doy = part_column(block, "month"), part_column(block, "doy")
    if month is not None and month != column:
        months = _hours.whole_numbers(block, month)
        same_year = stamps["year"].isna() & (np.diff(months, prepend=12) > 0)  # a pivot table writes it once
        stamps = stamps.groupby((~same_year).cumsum()).ffill().assign(month=months)
    elif doy is not None:
        days = pd.to_datetime(stamps[["year", "month", "day"]]) + pd.to_timedelta(
            _hours.whole_numbers(block, doy) - 1, unit="D"
        )
        stamps = stamps.assign(year=days.dt.year, month=days.dt.month, day=days.dt.day)
    return column, stamps
