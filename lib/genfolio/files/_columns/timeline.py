"""When each row of a record is, from its dates and hours to a sorted time axis on one clock."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from genfolio._checks import Floats
from genfolio.files._columns import calendar, clock, steps
from genfolio.files._columns.calendar import Times
from genfolio.files._columns.values import DateOrder, Options
from genfolio.files._grid import dates, numbers
from genfolio.files._grid.cells import Block, Cell, bare, fold, is_gap, text
from genfolio.files._grid.dates import Stamp

# The time of day, where it has columns of its own: a clock, hours and minutes, or numbered intervals.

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
    return calendar.each(block, column, _whole, "is not a part of a date or a time. Correct it.")


def _whole(cell: Cell) -> float | None:
    # Exchanges call the hour that repeats when the clocks go back 3A and 3B.
    value = float(dates.month_number(cell) or numbers.either(text(cell).rstrip("ABab")))
    return value if value.is_integer() and 0 <= value <= 2400 else None


def time_column(block: Block) -> int | None:
    clocks = (n for n, cells in enumerate(block.columns) if dates.time_of_day(cells[0]) is not None)
    return next(clocks, headed(block, HOUR))


def _with_hours(block: Block, days: Times, dates: int) -> tuple[Times, list[int], bool]:
    """Days with their times, the columns that gave those, and whether they are known to be starts."""
    column, period = time_column(block), headed(block, PERIOD)
    counted = np.zeros(1)
    if period is not None and None not in map(_whole, set(block.columns[period])):
        counted = whole_numbers(block, period)
    if column is None or column == dates or all(map(is_gap, block.columns[column])):
        return _by_periods(block, days, period)
    seconds, used = _seconds(block, column), [column]
    # On the day when summer time starts, hours that are counted from 1 end at 23.
    counts = np.nanmin(seconds) == 3600 and numbers.is_number(block.columns[column][0])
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
        return clock.counted_hours(days, _durations(seconds), block.notes), used, starts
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
        return clock.counted_hours(days, since_midnight, block.notes), [column], True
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
    if any(dates.time_of_day(cell) is not None for cell in cells[:50]):
        return calendar.each(block, column, dates.time_of_day, "is not a time of day. Write it as 13:30.")
    hours = whole_numbers(block, column)
    seconds = 3600 * (hours // 100) + 60 * (hours % 100) if np.nanmax(hours) >= 100 else 3600 * hours
    if np.nanmax(seconds) > 25 * 3600:
        row = int(np.nanargmax(seconds))
        raise block.error(row, column, f"{text(cells[row])!r} is not an hour of the day. Correct it.")
    return seconds


# When each row of a record is: from a date column, a date and an hour, or year, month and day columns.

_PARTS = {
    "year": re.compile(r"#? ?(years?|yr|yy|yyyy|anos?|ano hidrologico|(water|hydrological|calendar) year)"),
    "month": re.compile(r"months?|mo|mon|mm|mes|meses"),
    "day": re.compile(r"day|dy|dd|dia"),
    "doy": re.compile(r"doy|day of year"),
    "hour": HOUR,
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
    return headed(block, _PARTS[part])


def find_timeline(block: Block, order: DateOrder | None, values: int | None = None) -> Timeline | None:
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
    if day not in (None, column) and stamps["day"].max() == 1 and numbers.is_number(block.columns[day][0]):
        stamps["day"] = whole_numbers(block, day)
    times = calendar.times(block, column, stamps, order)
    clocks: list[int] = []
    if stamps["seconds"].max() > 0:
        starts = is_range(block.columns[column][0])
    else:
        times, clocks, starts = _with_hours(block, times, column)
    offset = stamps["offset"].min()
    zone = timezone(timedelta(seconds=offset)) if abs(offset) < 86_400 else None
    return Timeline(times, [column, *clocks, *parts.values()], starts, zone)


def is_dated(block: Block) -> bool:
    return any(calendar.date_share(cells) >= 0.5 for cells in block.columns) or any(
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
        cells = [numbers.either(text(cell)) for cell in set(block.columns[len(names)])]
        repeats = len(set(zip(*block.columns[: len(names)], strict=True))) < len(block.lines)
        if not (repeats and all(cell.is_integer() and 0 <= cell <= most for cell in cells)):
            break
        names.append("period" if name == "hour" and max(cells) > 25 else name)
    if len(names) == 1:
        return block
    block.notes.append(f"There are no headings, so the first columns were read as {', '.join(names)}.")
    return replace(block, names=[*names, *block.names[len(names) :]])


def has_days(block: Block) -> bool:
    written = any(calendar.date_share(cells) >= 0.5 for cells in block.columns)
    unnoted = replace(block, notes=[])
    return (
        written or year_column(block) is not None or bool(_numbered_dates(unnoted) or _typical_year(unnoted))
    )


def _written_dates(block: Block, values: int | None) -> tuple[int, pd.DataFrame] | None:
    dated = [n for n, cells in enumerate(block.columns) if calendar.date_share(cells) >= 0.5]
    if not dated:
        return None
    column = dated[0]
    if len(dated) > 1:
        variety = {n: len(set(block.columns[n])) for n in dated}
        column = next(n for n in dated if variety[n] >= 0.9 * max(variety.values()))
        own = None if values is None else _own_dates(block, dated, values)
        column = column if own is None else own
        block.notes.append(f"Took the dates from the column {block.label(column)!r}.")
    return column, calendar.stamps(block, column)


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
                return column, calendar.stamps(block, column, _short_month)
    return None


def _short_month(cell: Cell) -> Stamp | None:
    found = re.fullmatch(r"(0?[1-9]|1[0-2])[-/](\d\d)", text(cell))
    return Stamp(int(found[2]), int(found[1])) if found else None


def _numbered_dates(block: Block) -> tuple[int, pd.DataFrame] | None:
    """Dates that look like numbers, in a column whose heading says that they are dates."""
    readers: dict[str, Callable[[Cell], Stamp | None]] = {
        "digits, year first": dates.compact,
        "a spreadsheet's day numbers": _serial,
        "seconds since 1970, in UTC": _epoch,
    }
    for column, cells in enumerate(block.columns):
        headed = _DATE_HEADING.search(bare(block.names[column])) or (column == 0 and not block.names[0])
        for form, read in readers.items() if headed else ():
            if sum(read(cell) is not None for cell in cells[:50]) > len(cells[:50]) / 2:
                block.notes.append(f"Read the column {block.label(column)!r} as dates written as {form}.")
                return column, calendar.stamps(block, column, read)
    return None


def _serial(cell: Cell) -> Stamp | None:
    days = numbers.either(text(cell))
    return (
        dates.stamp((_SERIAL_ZERO + pd.Timedelta(days=days)).round("min")) if 3000 < days < 80_000 else None
    )


def _epoch(cell: Cell) -> Stamp | None:
    count = numbers.either(text(cell))
    seconds = count / 1000 if count > 1e11 else count
    moment = dates.stamp(pd.Timestamp(seconds, unit="s")) if 1e8 < seconds < 4e9 else None
    return moment and moment._replace(offset=0)


def year_of(cell: Cell) -> Stamp | None:
    year = numbers.either(text(cell).rstrip("* "))  # a star marks it as provisional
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
    months, days = whole_numbers(block, month), whole_numbers(block, day)
    year = 2000 if ((months == 2) & (days == 29)).any() else 2001
    block.notes.append(f"There is no year, as in a typical year. All rows were dated in {year}.")
    fields = Stamp(year, 1)._asdict() | {"month": months, "day": days, "offset": np.nan}
    return month, pd.DataFrame(fields, dtype=float)


def _from_parts(block: Block) -> tuple[int, pd.DataFrame] | None:
    column = year_column(block)
    if column is None:
        return None
    stamps = calendar.stamps(block, column, year_of)
    month, doy = part_column(block, "month"), part_column(block, "doy")
    if month is not None and month != column:
        months = whole_numbers(block, month)
        same_year = stamps["year"].isna() & (np.diff(months, prepend=12) > 0)  # a pivot table writes it once
        stamps = stamps.groupby((~same_year).cumsum()).ffill().assign(month=months)
    elif doy is not None:
        days = pd.to_datetime(stamps[["year", "month", "day"]]) + pd.to_timedelta(
            whole_numbers(block, doy) - 1, unit="D"
        )
        stamps = stamps.assign(year=days.dt.year, month=days.dt.month, day=days.dt.day)
    return column, stamps


# From the times that a file writes to a record's time axis: sorted, on one clock, by intervals' starts.

_ON_THE_CLOCK = re.compile(r"\b(times?|time ?zone|time ?stamps?|dates?|hours?|horas?|horario|fuso)\b.{0,60}")


def dated_record(block: Block, values: Floats, timeline: Timeline, options: Options) -> pd.Series:
    """The values by their times. If some time is repeated, they are left in the order of the file."""
    notes = block.notes
    dated = np.flatnonzero(~np.isnat(timeline.times))
    index = pd.DatetimeIndex(timeline.times[dated])
    # The words of "IntervalEnd" and "DateTimeUTC" are told apart by their capitals.
    heading = fold(" ".join(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", block.names[n]) for n in timeline.columns))
    exact = steps.interval_ends(index, heading, "start" if timeline.starts else options.stamps, notes)
    index, lag = steps.without_drift(exact[0], notes), exact[1]
    zone, is_certain = _zone(block, timeline, heading, options.time_zone)
    converted = clock.CHANGED in notes
    series = clock.standard_time(
        pd.Series(values[dated], index),
        lag,
        zone if is_certain and not converted else None,
        block.source,
        notes,
    )
    if series.index.has_duplicates:
        return series
    _warn_of_stray_date(block, index, dated)
    series = steps.with_gaps(steps.on_one_year(series, notes).sort_index(), notes)
    offset = None
    if zone is not None:
        series, offset = clock.off_summer_time(series, zone, notes)
    series.index = pd.DatetimeIndex(series.index.to_numpy(), name="date").as_unit("us")
    series.attrs.update(utc_offset=offset, clock_changes=clock.CHANGED in notes)
    return series


def _zone(block: Block, timeline: Timeline, heading: str, stated: str | None) -> tuple[tzinfo | None, bool]:
    """The record's zone, and whether its times surely follow it. Files headed CET may or may not."""
    given = None if stated is None else clock.named_zone(stated)
    place = clock.place_in(fold(" ".join(block.names[n] for n in timeline.columns)))
    if own := timeline.zone or (None if place else clock.zone_in(heading)):
        if given is not None and given != own:
            block.notes.append(f"The file gives its times in {own}, so the time zone {stated} was not used.")
        return own, isinstance(own, timezone)
    if given or place:
        return given or place, True
    remarks = (found[0] for remark in block.remarks if (found := _ON_THE_CLOCK.search(fold(remark))))
    # A remark with a time of day in it says when the file was made.
    untimed = (words for words in remarks if not re.search(r"(?<![-+\d])\d\d?:\d\d", words))
    mentioned = {clock.place_in(words) or clock.zone_in(words) for words in untimed}
    mentioned.discard(None)
    return (mentioned.pop() if len(mentioned) == 1 else None), False


def _warn_of_stray_date(block: Block, index: pd.DatetimeIndex, rows: np.ndarray) -> None:
    """A mistyped year would stretch the record, and could pass for its latest value."""
    if len(index) < 12:
        return
    order = np.argsort(index.to_numpy(), kind="stable")
    gaps = np.diff(index[order])
    for end, gap in ((order[0], gaps[0]), (order[-1], gaps[-1])):
        if gap <= np.timedelta64(180, "D") or gap <= 6 * np.median(gaps):
            continue
        rest = index.delete(end)
        in_order = rest.is_monotonic_increasing or rest.is_monotonic_decreasing
        if gap > rest.max() - rest.min() or (in_order and 0 < end < len(rest)):
            warnings.warn(
                f"{block.source}, row {block.lines[rows[end]]}: {index[end]:%Y-%m-%d} is far from the other "
                f"dates, {rest.min():%Y-%m-%d} to {rest.max():%Y-%m-%d}. If it is mistyped, correct it.",
                stacklevel=5,
            )
