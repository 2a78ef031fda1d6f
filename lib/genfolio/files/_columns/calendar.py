"""A whole column as dates: the order of day and month, the century, and offsets from UTC."""

import re
import warnings
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from genfolio._checks import Floats
from genfolio.files._columns.values import DateOrder
from genfolio.files._grid import dates
from genfolio.files._grid.cells import Block, Cell, explain_error, is_error, is_gap, sample, text
from genfolio.files._grid.dates import Stamp
from genfolio.files._grid.plain import as_bytes

Times = NDArray[np.datetime64]  # in seconds; NaT where there is none

_FIRST_CENTURY_YEAR = 30  # as spreadsheets read two digits: 29 is 2029 and 30 is 1930
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_IN_DIGITS = re.compile(
    r"(?P<left>\d\d|\d{4})[-/.](?P<month>\d\d)[-/.](?P<right>\d\d|\d{4})"
    r"([ T](?P<hour>\d\d):(?P<minute>\d\d)(:(?P<second>\d\d))?"
    r"(Z|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d))?( - [-\d/.: ]+)?)?"
)


def date_share(cells: Sequence[Cell]) -> float:
    some = sample(cells, 50)
    return sum(map(dates.is_date, some)) / len(some) if some else 0.0


def each(block: Block, column: int, read: Callable[[Cell], Any], fault: str) -> Floats:
    """What read makes of each cell, with NaN for a gap. read gives None for a cell that has the fault."""
    codes, cells = pd.factorize(np.fromiter(block.columns[column], object))
    found = list(map(read, cells))
    for code, cell in enumerate(cells):
        if found[code] is None and not is_gap(cell):
            message = explain_error(cell) if is_error(cell) else f"{text(cell)!r} {fault}"
            raise block.error(int((codes == code).argmax()), column, message)
    blank = np.full(np.shape(next((one for one in found if one is not None), 0)), np.nan)
    return np.array([blank if one is None else one for one in found], dtype=float)[codes]


def stamps(block: Block, column: int, read: Callable[[Cell], Stamp | None] = dates.stamp) -> pd.DataFrame:
    """A column's dates as written: a row for each, with the fields of a Stamp, and NaN for a gap."""
    found = _at_once(block.columns[column]) if read is dates.stamp else None
    if found is None:
        found = each(block, column, read, "is not a date. Write it as the other dates are, or as 2024-01-31.")
    table = pd.DataFrame(found if found.ndim > 1 else np.nan, range(len(found)), Stamp._fields, copy=False)
    if (
        0 < table["offset"].count() < table["year"].count() / 2
    ):  # only the hours at a clock change name a zone
        table["offset"] = np.nan
    return table


def _at_once(cells: Sequence[Cell]) -> Floats | None:
    """The quick way, for dates and times in digits that all have the shape of the first."""
    shape = _IN_DIGITS.fullmatch(text(cells[0])) if len(cells) else None
    plain = as_bytes(cells) if shape else None
    if shape is None or plain is None or (first := dates.stamp(cells[0])) is None:
        return None
    if plain.tobytes().translate(_ZEROS) != plain[0].translate(_ZEROS) * len(plain):
        return None
    letters = plain.view(np.uint8).reshape(len(plain), -1)

    def number(part: str) -> NDArray:
        value = np.zeros(len(plain), np.int32)
        for place in range(*shape.span(part)):
            value = 10 * value + (letters[:, place] - ord("0"))
        return value

    year, day = ("left", "right") if len(shape["left"]) == 4 else ("right", "left")
    hour, minute, second = map(number, ("hour", "minute", "second"))
    if hour.max() > 24 or minute.max() > 59 or second.max() > 59:
        return None
    offset = (-60 if shape["sign"] == "-" else 60) * (60 * number("hours") + number("minutes"))
    fields: list[Any] = [
        number(year),
        number("month"),
        number(day),
        first.swappable,
        3600 * hour + 60 * minute + second,
    ]
    return np.array(np.broadcast_arrays(*fields, np.nan if first.offset is None else offset), dtype=float).T


def times(block: Block, column: int, found: pd.DataFrame, order: DateOrder | None) -> Times:
    """Stamps as moments. Those with offsets from UTC are all put on the clock of the smallest offset."""
    rows = np.flatnonzero(found[["year", "month", "day"]].notna().all(axis=1))
    result = np.full(len(found), np.datetime64("NaT"), dtype="datetime64[s]")
    if not rows.size:
        return result
    year, month, day, swappable, seconds, offset = (found[field].to_numpy()[rows] for field in Stamp._fields)
    _refuse_days_without_year(block, column, rows[0], year, month)
    year, swap = _with_century(year, block.notes), swappable == 1
    if found["offset"].max() > found["offset"].min():
        seconds = seconds - np.nan_to_num(offset - np.nanmin(offset))
        block.notes.append(f"Put all times on one clock, UTC{np.nanmin(offset) / 3600:+g}.")
    moments = _moments(year, month, day, seconds)
    if swap.any():
        _refuse_half_converted(block, column)
        swapped = _moments(year, month + swap * (day - month), day + swap * (month - day), seconds)
        readings = {"day-first": moments, "month-first": swapped}
        moments = readings[order or _settled_order(block, column, rows, readings)]
    if np.isnat(moments).any():
        row = rows[np.isnat(moments).argmax()]
        how = f" when read {order or 'like the other dates'}" if swap.any() else ""
        raise block.error(row, column, f"{text(block.columns[column][row])!r} is no date{how}. Correct it.")
    if found["offset"].max() > found["offset"].min():
        moments = _with_offsets_mended(block, rows, moments, offset)
    result[rows] = moments
    return result


def _with_offsets_mended(block: Block, rows: NDArray, moments: Times, offset: NDArray) -> Times:
    """An offset that changes on the wrong row makes even times jump by an hour, and soon jump back."""
    steps = np.diff(moments).astype(float)
    jumps = steps - np.median(steps)
    change = np.nanmax(offset) - np.nanmin(offset)
    if not 0 < abs(np.median(steps)) <= change:
        return moments
    errors = np.zeros(len(moments), "timedelta64[s]")
    for first, last in pairwise(np.flatnonzero(jumps)):
        returns = abs(jumps[first]) == change and jumps[last] == -jumps[first]
        at_a_change = offset[first] != offset[first + 1] or offset[last] != offset[last + 1]
        if returns and at_a_change and last - first <= max(12, len(moments) / 20) and not errors[first]:
            errors[first + 1 : last + 1] = int(jumps[first])
    if errors.any():
        wrong = rows[np.flatnonzero(errors)]
        block.notes.append(
            f"{len(wrong)} row(s) near a clock change, from row {block.lines[wrong[0]]}, have the wrong "
            "offset from UTC. They were dated by their order, one step apart."
        )
        warnings.warn(f"{block.source}: {block.notes[-1]}", stacklevel=6)
    return moments - errors


def _moments(year: NDArray, month: NDArray, day: NDArray, seconds: NDArray) -> Times:
    months = (12 * (year - 1970) + month - 1).astype("int64").astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("int64")
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months) & (abs(year - 1970) < 290)
    return np.where(
        valid, days.astype("datetime64[s]") + seconds.round().astype("int64"), np.datetime64("NaT")
    )


def _with_century(year: NDArray, notes: list[str]) -> NDArray:
    """Years of two digits, taken to run on from the one after the longest break among them."""
    short = np.unique(year[year < 100])
    if not short.size:
        return year
    first = short[(np.diff(short, append=short[0] + 100).argmax() + 1) % len(short)]
    start = first + (1900 if first >= _FIRST_CENTURY_YEAR else 2000)
    if start + (short - first).__mod__(100).max() > 2080:
        start -= 100
    notes.append(f"Read years of two digits as starting in {start:.0f}.")
    return np.where(year < 100, start + (year - first) % 100, year)


def _refuse_days_without_year(block: Block, column: int, row: int, year: NDArray, month: NDArray) -> None:
    """A spreadsheet saves 15 March as 15-Mar, which would pass for March 2015."""
    cell = text(block.columns[column][row])
    if len(year) < 4 or year.max() > 31 or len(re.findall(r"\d+", cell)) > 1:
        return
    counts_days = ((np.diff(month) == 0) & (np.diff(year) != 0)).mean() > 0.5
    if (year == month).all() or (counts_days and (cell[0].isdigit() or len(set(month)) > 1)):
        message = f"{cell!r} and the dates below it seem to have no year. Write them as 2024-01-31."
        raise block.error(row, column, message)


def _refuse_half_converted(block: Block, column: int) -> None:
    """A spreadsheet set to the other order turns 03/04 into a wrong date and leaves 13/04 as text."""
    cells = block.columns[column]
    converted = [cell for cell in cells if isinstance(cell, datetime)]
    if converted and all(cell.day <= 12 for cell in converted) and any(c.day != c.month for c in converted):
        row = next(row for row, cell in enumerate(cells) if isinstance(cell, str) and cell)
        raise block.error(
            row,
            column,
            f"{cells[row]!r} is text, while the dates up to the 12th are date cells: a spreadsheet has "
            "probably swapped their days and months. Use the original text file, or import it again with its "
            "own order.",
        )


def _settled_order(block: Block, column: int, rows: NDArray, readings: dict[str, Times]) -> str:
    day_first, month_first = readings.values()
    invalid = {order: int(np.isnat(moments).sum()) for order, moments in readings.items()}
    if any(invalid.values()) or (day_first == month_first).all():
        return min(invalid, key=invalid.__getitem__)
    regular = [order for order, moments in readings.items() if _is_regular(np.unique(moments))]
    if len(regular) == 1:
        block.notes.append(f"Read the dates {regular[0]}, the only order that spaces them evenly.")
        return regular[0]
    first = int((day_first != month_first).argmax())
    one, other = (f"{pd.Timestamp(moments[first]):%d %B %Y}".lstrip("0") for moments in readings.values())
    raise block.error(
        rows[first],
        column,
        f"{block.columns[column][rows[first]]!r} is ambiguous: it may be {one} or {other}, and no other date "
        "settles it. Set dates='day-first' or dates='month-first'.",
    )


def _is_regular(moments: Times) -> bool:
    """Evenly spaced, or monthly over more than one year with some months absent."""
    if len(moments) < 3:
        return False
    months = moments.astype("datetime64[M]")
    steps = np.diff(months).astype(int)
    if len(set(moments - months)) == 1:
        return len(set(steps)) == 1 or (steps.sum() > 12 and np.median(steps) == 1)
    return len(set(np.diff(moments))) == 1
