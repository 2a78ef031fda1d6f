"""The time of day, where it has columns of its own: a clock, hours and minutes, or numbered intervals."""

import re

import numpy as np
import pandas as pd

from genfolio._checks import Floats
from genfolio.files import _calendar, _clock, _dates, _numbers
from genfolio.files._block import Block
from genfolio.files._calendar import Times
from genfolio.files._cells import Cell, bare, is_gap, text

HOUR = re.compile(
    r"((delivery|opr|trading) ?)?(hours?|hr|hh|he|horas?|horario|time)"
    r"( ?(utc|gmt|local|end(ing)?|start(ing)?|beginning|of day|(d[ae] )?(medicao|leitura|referencia)))?"
)
_MINUTE = re.compile(r"minutes?|minutos?|mn")
PERIOD = re.compile(
    r"((settlement|trading|delivery|opr) ?)?(periodo?|intervalo?|quarter( hour)?|quarto|cuarto|mtu|isp)"
)
# A column with such a heading numbers things, even if there are 24 or 48 of them.
THING = re.compile(
    r"^(id|n|no|code|codigo)$|plant|usina|central|\bunit|unidad|station|estac|s?cenario|serie|node|\bbus|barra"
    r"|zon[ea]|regi[oa]|area|turbin|asset|site|meter|posto|member|sample|path|\brun|sensor|farm|reserv|customer"
)
_RANGE = re.compile(r"^\d\d ?- ?\d\d$|:\d\d( ?[-–/] | to | a |/).*\d\d|^\W?\d\d:\d\d[-–]\d\d:\d\d")
_DAY = 24 * 3600


def headed(block: Block, pattern: re.Pattern[str]) -> int | None:
    return next((n for n, name in enumerate(block.names) if pattern.fullmatch(bare(name))), None)


def whole_numbers(block: Block, column: int) -> Floats:
    """A column of months, days, hours or minutes, with NaN for gaps."""
    return _calendar.each(block, column, _whole, "is not a part of a date or a time. Correct it.")


def _whole(cell: Cell) -> float | None:
    # Exchanges call the hour that repeats when the clocks go back 3A and 3B.
    value = float(_dates.month_number(cell) or _numbers.either(text(cell).rstrip("ABab")))
    return value if value.is_integer() and 0 <= value <= 2400 else None


def time_column(block: Block) -> int | None:
    clocks = (n for n, cells in enumerate(block.columns) if _dates.time_of_day(cells[0]) is not None)
    return next(clocks, headed(block, HOUR))


def added(block: Block, days: Times, dates: int) -> tuple[Times, list[int], bool]:
    """Days with their times, the columns that gave those, and whether they are known to be starts."""
    column, period = time_column(block), headed(block, PERIOD)
    counted = np.zeros(1)
    if period is not None and None not in map(_whole, set(block.columns[period])):
        counted = whole_numbers(block, period)
    if column is None or column == dates or all(map(is_gap, block.columns[column])):
        return _by_periods(block, days, period)
    seconds, used = _seconds(block, column), [column]
    # On the day when summer time starts, hours that are counted from 1 end at 23.
    counts = np.nanmin(seconds) == 3600 and _numbers.is_number(block.columns[column][0])
    numbered = bool(np.nanmin(seconds) > 0 and np.nanmax(seconds) >= _DAY - 3600 * counts)
    if numbered:
        block.notes.append(
            "The hours run from 1, so each marks the end of its interval. Values are dated by the start."
        )
        marks = np.unique(seconds[~np.isnan(seconds)])
        seconds = seconds - np.diff(marks, prepend=0).min()
    starts = numbered or is_range(block.columns[column][0])
    if (minute := headed(block, _MINUTE)) is not None:
        minutes = whole_numbers(block, minute)
        ends = np.nanmax(minutes) == 60
        seconds, starts = seconds + 60 * (minutes - ends * np.nanmin(minutes)), starts or ends
        used.append(minute)
    elif period is not None and _divide_hours(counted, days + _durations(seconds)):
        seconds, starts = seconds + 3600 * (counted - 1) / counted.max(), True
        used.append(period)
    if numbered or _DAY <= np.nanmax(seconds) < _DAY + 3600:  # counted, and not read off the clock
        return _clock.counted_hours(days, _durations(seconds), block.notes), used, starts
    return days + _durations(seconds), used, starts


def _by_periods(block: Block, days: Times, headed_period: int | None) -> tuple[Times, list[int], bool]:
    """Days that repeat are told apart by a column that counts their periods, whatever its heading."""
    distinct = np.unique(days[~np.isnat(days)])
    if len(distinct) >= len(days) / 12:
        return days, [], False
    is_daily = len(distinct) == 1 or np.diff(distinct).min() == np.timedelta64(1, "D")
    others = [n for n, name in enumerate(block.names) if is_daily and not THING.search(bare(name))]
    for column in others if headed_period is None else [headed_period, *others]:
        cells = set(block.columns[column])
        if not 23 <= len(cells) <= 300 or None in map(_whole, cells):
            continue
        counted = whole_numbers(block, column)
        first, count = counted.min(), np.ptp(counted) + 1
        each_hour = next((n for n in (1, 2, 4, 12) if count / n in (23, 24, 25)), None)
        if each_hour is None or first not in (0, 1) or (column != headed_period and len(cells) < count):
            continue
        if column != headed_period:
            if np.median(abs(np.diff(counted))) > 1:
                continue  # whole numbers in no order are values
            block.notes.append(f"Read the column {block.label(column)!r} as the periods of each day.")
        since_midnight = _durations((counted - first) * 3600 / each_hour)
        return _clock.counted_hours(days, since_midnight, block.notes), [column], True
    return days, [], False


def _divide_hours(counted: Floats, hours: Times) -> bool:
    """Whether a count from 1 tells apart the rows that share an hour, as 1 to 4 does for quarter-hours."""
    return counted.min() == 1 and counted.max() in (2, 4, 6, 12) and pd.Index(hours).duplicated().mean() > 0.4


def is_range(cell: Cell) -> bool:
    """Whether a cell gives an interval's start and its end, of which the start is read."""
    return _RANGE.search(text(cell)) is not None


def _durations(seconds: Floats) -> np.ndarray:
    return seconds.round().astype("timedelta64[s]")


def _seconds(block: Block, column: int) -> Floats:
    cells = block.columns[column]
    if any(_dates.time_of_day(cell) is not None for cell in cells[:50]):
        return _calendar.each(block, column, _dates.time_of_day, "is not a time of day. Write it as 13:30.")
    hours = whole_numbers(block, column)
    seconds = 3600 * (hours // 100) + 60 * (hours % 100) if np.nanmax(hours) >= 100 else 3600 * hours
    if np.nanmax(seconds) > 25 * 3600:
        row = int(np.nanargmax(seconds))
        raise block.error(row, column, f"{text(cells[row])!r} is not an hour of the day. Correct it.")
    return seconds
