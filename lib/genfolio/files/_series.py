"""A dated record of prices, flows or wind speeds, laid out down the page or across it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.files._columns import calendar, steps, timeline, units
from genfolio.files._columns.timeline import Timeline, dated_record, find_timeline, is_dated, with_parts_named
from genfolio.files._columns.values import DateOrder, Missing, Options, floats, number_share, without_codes
from genfolio.files._grid import dates, opening
from genfolio.files._grid.cells import Block, Cell, Grid, bare, fold, is_gap, text
from genfolio.files._grid.layout import checked_block, find_block, stacked_tables
from genfolio.files._grid.numbers import Decimal

# Records laid out across the page: a year-by-month grid either way round, or dates or hours across.

_TWO_YEARS = re.compile(r"(\d{4}) ?[-/] ?(\d\d|\d{4})")
_HOUR = re.compile(r"(?:h|he|hr|hour|hora)? ?([012]?\d[ab]?)(?:h|:00)?")
_PERIOD = re.compile(r"(p|sp|tp|q|period[o]?)? ?\d{1,3}|h\d\d?[ab]? ?q[1-4]")
_DAY = re.compile(
    r"\b(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d? (?:de )?\w{3,9} (?:de )?\d{4})\b(?![-, T]+\d\d?:)"
)
_ISSUED = re.compile(
    r"emi[st]|issued|creat|genera(t|d)(ed|o)|gerad|export|updat|a[ct]+ualiz|print|publi|download"
)


def as_long(block: Block) -> Block:
    """The same record with a row per date. Any other block is returned as it is."""
    across = _month_columns(block)
    if across and (years := _year_column(block, across)) is not None:
        return _from_years_down(block, years, across)
    years_across = [n for n, name in enumerate(block.names) if _first_year(name)]
    down = (n for n in range(len(block.names)) if n not in years_across and _are_months(block, n))
    if years_across and (months := next(down, None)) is not None:
        return _from_months_down(block, months, years_across)
    dated = [n for n, name in enumerate(block.names) if dates.is_date(name) or timeline.year_of(name)]
    if len(dated) > max(2, len(block.names) / 2) and not any(calendar.date_share(c) for c in block.columns):
        return _from_dates_across(block, dated)
    heading, times = _time_columns(block)
    days = [n for n, cells in enumerate(block.columns) if calendar.date_share(cells) > 0.5]
    numbered = sum(block.names[n].isdecimal() for n in times) > 20
    if times and len(days) == 1 and (not numbered or _are_days(block.columns[days[0]])):
        return _from_times_across(block, days[0], heading, times)
    return block


def with_title_date(block: Block) -> Block:
    """A table of one day's hours may give the day in its title alone, beside the time when it was made."""
    down = {timeline.time_column(block), timeline.headed(block, timeline.PERIOD)} - {None}
    has_hours = down or _time_columns(block)[1]
    if not block.remarks or not has_hours or timeline.has_days(block):
        return block
    parts = (
        part
        for remark in block.remarks
        for part in re.split(r"[\t;|]", remark)
        if not _ISSUED.search(fold(part))
    )
    days = {found for part in parts for found in _DAY.findall(part) if dates.is_date(found)}
    if len(days) != 1:
        return block
    block.notes.append(f"Took the date, {min(days)}, from the title.")
    return replace(block, names=[*block.names, "date"], columns=[*block.columns, [*days] * len(block.lines)])


def _time_columns(block: Block) -> tuple[str, dict[int, str]]:
    """The columns that each hold one interval of a day, and the heading that those would have in a column."""
    names = dict(enumerate(map(bare, block.names))) if 23 <= len(block.names) < 400 else {}
    clocks = {n: block.names[n] for n in names if dates.time_of_day(block.names[n]) is not None}
    hours = {n: found[1] for n, name in names.items() if (found := _HOUR.fullmatch(name))}
    periods = [n for n, name in names.items() if _PERIOD.fullmatch(name)]
    if len(periods) in (46, 48, 50, 92, 96, 100):
        return "period", {n: str(count) for count, n in enumerate(periods, start=1)}
    if len(clocks) > max(22, len(hours)):
        return "hour", clocks
    return "hour", hours if len(hours) in (23, 24, 25) and len(periods) <= len(hours) else {}


def _month_columns(block: Block) -> dict[int, int]:
    named = {n: month for n, name in enumerate(block.names) if (month := dates.month_number(bare(name)))}
    numbered = {n: int(name) for n, name in enumerate(block.names) if re.fullmatch(r"\d\d?", name)}
    initials = "".join(fold(name) if len(name) == 1 else " " for name in block.names).find("jfmamjjasond")
    if initials >= 0:
        return {initials + n: n + 1 for n in range(12)}
    if len(named) > 1:
        return named
    return numbered if sorted(numbered.values()) == list(range(1, 13)) else {}


def _first_year(cell: Cell) -> int | None:
    if both := _TWO_YEARS.fullmatch(text(cell)):
        return int(both[1]) if (int(both[1]) + 1) % 100 == int(both[2]) % 100 else None
    stamp = timeline.year_of(cell)
    return stamp.year if stamp else None


def _year_column(block: Block, months: dict[int, int]) -> int | None:
    others = [n for n in range(len(block.names)) if n not in months]
    dated = (n for n in others if sum(bool(_first_year(c)) for c in block.columns[n]) > len(block.lines) / 2)
    named = timeline.part_column(block, "year")
    return next(dated, None) if named is None else named


def _are_months(block: Block, column: int) -> bool:
    cells = block.columns[column]
    return sum(map(bool, map(dates.month_number, cells))) > len(cells) / 2 or (
        column == timeline.part_column(block, "month")
        and [text(c) for c in cells] == [*map(str, range(1, 13))]
    )


def _date(block: Block, year: Cell, month: int, months: list[int]) -> datetime:
    """A year such as 1990/91 starts at the grid's first month."""
    spans_two = _TWO_YEARS.fullmatch(text(year))
    rolls_over = (
        months[0] > 1 and months == [(months[0] - 1 + n) % 12 + 1 for n in range(len(months))] and 1 in months
    )
    if rolls_over and not spans_two:
        raise InputError(
            f"{block.source} has years that start in month {months[0]}, so {text(year)} may be the year "
            "in which one starts or ends. Write each as, for example, 1990/91."
        )
    return datetime((_first_year(year) or 0) + bool(spans_two and month < months[0]), month, 1)


def _from_years_down(block: Block, years: int, months: dict[int, int]) -> Block:
    for row, cell in enumerate(block.columns[years]):
        if not _first_year(cell):
            raise block.error(row, years, f"{text(cell)!r} is not a year. Write it with four digits.")
    order = list(months.values())
    labels = [
        n
        for n in range(len(block.names))
        if n != years and n not in months and number_share(block.columns[n]) < 0.5
    ]
    _refuse_unknown_month(block, months, years)
    places = [(row, column) for row in range(len(block.lines)) for column in months]
    dates = [_date(block, block.columns[years][row], months[column], order) for row, column in places]
    return _long(block, places, dates, labels)


def _refuse_unknown_month(block: Block, months: dict[int, int], years: int) -> None:
    if len(months) == 12:
        return
    for column in range(max(min(months) - 1, 0), min(max(months) + 2, len(block.names))):
        summary = re.match(r"tota|med|mean|av|an|year|sum|soma", bare(block.names[column]))
        if (
            column != years
            and column not in months
            and not summary
            and number_share(block.columns[column]) > 0.5
        ):
            raise InputError(
                f"{block.source} has {block.label(column)!r} among its months. Name it as a month."
            )


def _from_months_down(block: Block, column: int, years: list[int]) -> Block:
    months = []
    for row, cell in enumerate(block.columns[column]):
        month = dates.month_number(cell) or (int(text(cell)) if text(cell).isdecimal() else 0)
        if not 1 <= month <= 12:
            raise block.error(row, column, f"{text(cell)!r} is not a month. Correct it, or delete the row.")
        months.append(month)
    places = [(row, year) for year in years for row in range(len(months))]
    return _long(block, places, [_date(block, block.names[n], months[row], months) for row, n in places], [])


def _from_dates_across(block: Block, dated: list[int]) -> Block:
    labels = [n for n in range(len(block.names)) if n not in dated]
    for column in labels:
        if min(dated) < column < max(dated):
            raise InputError(
                f"{block.source} has {block.label(column)!r} among its dates. Write it as a date."
            )
    places = [(row, column) for row in range(len(block.lines)) for column in dated]
    day, hour = (timeline.part_column(block, part) for part in ("day", "hour"))
    if day is not None or hour is not None:  # short months and days leave cells empty
        places = [(row, n) for n in dated for row, cell in enumerate(block.columns[n]) if not is_gap(cell)]
        if not places:
            return block
    headings = {
        n: f"{block.names[n]}-01" if timeline.year_of(block.names[n]) else block.names[n] for n in dated
    }
    return _long(
        block,
        places,
        [headings[n] for _, n in places],
        [n for n in labels if n in (day, hour) or number_share(block.columns[n]) < 0.5],
    )


def _are_days(cells: Sequence[Cell]) -> bool:
    """Whether dates are days, and not the months or hours of a table with 24 numbered plants or scenarios."""
    stamps = [stamp for stamp in map(dates.stamp, cells[:200]) if stamp]
    days = max(len({s.day for s in stamps}), len({s.month for s in stamps if s.swappable}))
    in_one_month = len({s[:2] for s in stamps}) == 1 and (len(set(stamps)) == 1 or not stamps[0].swappable)
    return not any(stamp.seconds for stamp in stamps) and (days > 12 or in_one_month)


def _from_times_across(block: Block, days: int, heading: str, times: dict[int, str]) -> Block:
    places = [(row, n) for row in range(len(block.lines)) for n in times if not is_gap(block.columns[n][row])]
    if not places:
        return block
    others = (n for n in range(len(block.names)) if n != days and n not in times)
    labels = [n for n in others if number_share(block.columns[n]) < 0.5]
    long = _long(block, places, [block.columns[days][row] for row, _ in places], labels)
    return replace(long, names=[*long.names, heading], columns=[*long.columns, [times[n] for _, n in places]])


def _long(block: Block, places: list[tuple[int, int]], dates: list, labels: list[int]) -> Block:
    """Empty cells before the first value and after the last are the grid's padding, not gaps."""
    values = [block.columns[column][row] for row, column in places]
    kept = range(len(places))
    if isinstance(dates[0], datetime) and (
        present := [d for d, v in zip(dates, values, strict=True) if not is_gap(v)]
    ):
        first, last = min(present), max(present)
        kept = [n for n in kept if first <= dates[n] <= last]  # type: ignore[assignment]
    long = replace(
        block,
        names=["date", "value", *(block.names[n] for n in labels)],
        columns=[dates, values, *([block.columns[n][row] for row, _ in places] for n in labels)],
        lines=[block.lines[row] for row, _ in places],
        aliases={},
        origins=[block.label(column) for _, column in places],
    )
    return long.keep(kept)


# A dated record: prices, flows or wind speeds.

_IDENTIFIER = re.compile(
    r"|#|n|no|id|index|indice|row|unnamed: \d+|(station|estacao) ?(id|code|codigo)?|cod(e|igo)"
)


def read_series(
    path: opening.FilePath,
    column: str | tuple[str | float, ...] | None = None,
    *,
    sheet: str | None = None,
    where: Mapping[str, object] | None = None,
    decimal: Decimal | None = None,
    dates: DateOrder | None = None,
    encoding: str | None = None,
    missing: Missing = None,
    stamps: steps.Stamps | None = None,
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

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "prices.csv"
    >>> _ = path.write_text("Month;Price (EUR/MWh)\\njan/2024;74,1\\nfev/2024;40,0")
    >>> record = read_series(path)
    >>> record.tolist(), record.attrs["unit"]
    ([74.1, 40.0], 'EUR/MWh')
    """
    options = Options(decimal, dates, missing, stamps, time_zone, unit=unit)
    if unit is not None and not units.parsed(str(unit)):
        raise InputError(f"{unit!r} is not a known unit. Set unit to one such as USD/MWh, kW, m/s or m3/s.")
    grid = opening.open_grid(*opening.read_bytes(path), sheet, encoding, lambda grid: _suits(grid, column))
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
    return is_dated(block) and (column is None or bool(block.matches(column)))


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
    block = checked_block(opening.with_epw_headings(grid))
    block = with_title_date(with_parts_named(block))
    if column is None or not block.matches(column):
        block = as_long(block)
    block = _selected(block, where)
    name = None
    if column is not None and not block.matches(column) and (label := _label(block, column)):
        block, name, column = _rows_with(block, *label), label[1], None
    wanted = next(iter(block.matches(column)), None) if column is not None else None
    timeline = find_timeline(block, options.dates, wanted)
    if timeline is None:
        labels = map(block.label, range(len(block.names)))
        raise InputError(
            f"{block.source} has no dates: its columns are {_checks.listed(labels)}. "
            "A record needs a column of dates such as 2024-01-31, columns for the year and the month, "
            "or a row per year with a column per month."
        )
    position = _only_numbers(block, timeline.columns, options) if column is None else block.find(column)
    unit = options.unit or units.stated(block, position, name)
    is_price = units.is_power_price(name or block.names[position], unit)
    values = _values(block, position, timeline, options, price=is_price)
    record = dated_record(block, values, timeline, options)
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
    if exact:
        return exact[0]
    return without_unit[0] if len(without_unit) == 1 else None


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
    block: Block, column: int, timeline: Timeline, options: Options, *, price: bool
) -> _checks.Floats:
    if column in timeline.columns:
        raise InputError(
            f"{block.source}: the column {block.label(column)!r} holds the dates. Name the values."
        )
    if all(map(is_gap, block.columns[column])):
        raise _no_numbers(block, [column])
    (values,) = floats(block, [column], options)
    source = f"{block.source}, column {block.label(column)!r}"
    values = without_codes(source, values, options, block.notes, price=price)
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
        if column not in used and _counts_up(cells) and not timeline.THING.search(bare(block.names[column])):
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
