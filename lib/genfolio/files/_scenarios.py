"""Monthly price scenarios, from a table in any usual layout or from a NEWAVE listing."""

import re
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.files import _curves
from genfolio.files._columns import calendar
from genfolio.files._columns.timeline import Timeline, find_timeline
from genfolio.files._columns.values import DateOrder, Options, choose, floats, number_share, refuse_codes
from genfolio.files._grid import dates, delimited, opening
from genfolio.files._grid.cells import NOTE_COLUMNS, Block, Grid, bare, text
from genfolio.files._grid.header import kind
from genfolio.files._grid.layout import checked_block
from genfolio.files._grid.numbers import Decimal
from genfolio.files._grid.workbook import Workbook, is_workbook

# NEWAVE's listing of marginal costs (cmargNNN-med.out): a block per year, a row per series.

_YEAR = re.compile(r"^[ \t]*ANO:[ \t]*(\S+)", re.MULTILINE | re.IGNORECASE)
_NUMBER = re.compile(r"-?\d*\.\d\d(?:\d*E[-+]\d\d)?")  # two decimals, so that full fields may touch
_SUMMARIES = ("MEDIA", "DPADRAO", "MIN", "MAX", "P5", "P95")
_ROUNDING = 0.0101  # each printed price, and their printed mean, is within half a hundredth

_Year = dict[str, list[float]]  # twelve prices and, where printed, their mean; by series or summary


def is_listing(content: str) -> bool:
    start = content[:3000]
    return bool(_YEAR.search(start) and re.search(r"(?m)^ +(PAT +)?1 +2 +3 +4 +5 .* 12\b", start))


def listing(source: str, content: str) -> pd.DataFrame:
    """Prices with a row per series and a column per month, without the months outside the study."""
    title, *parts = _YEAR.split(content)
    if "CUSTO MARGINAL" not in title.upper() and "PLD" not in title.upper() and title.strip():
        raise InputError(
            f"{source} is a NEWAVE listing, but not of marginal costs. Give a cmargNNN-med.out file."
        )
    years: dict[int, _Year] = {}
    line = title.count("\n") + 1
    for label, part in zip(parts[::2], parts[1::2], strict=True):
        if label.isdecimal():  # the years before and after the study are labelled PRE and POS
            if years and int(label) != max(years) + 1:
                raise InputError(
                    f"{source}, row {line}: the year {label} follows {max(years)}. Give one submarket's "
                    "listing, with every year once."
                )
            years[int(label)] = _year(source, part, line)
        line += part.count("\n")
    if not years:
        raise InputError(f"{source} lists no year of the study. Run the listing again for the study's years.")
    return _joined(source, years)


def _year(source: str, part: str, first_line: int) -> _Year:
    rows: _Year = {}
    for line, words in enumerate(part.split("\n")[1:], start=first_line + 1):
        label, _, rest = words.strip().partition(" ")
        if label == "PAT" or re.match(r"\s*\d+\s+\d+\s+-?\d*\.\d", words):
            raise InputError(
                f"{source} lists each load level (patamar) apart, without their durations. "
                "Give the listing of their average, cmargNNN-med.out."
            )
        is_prices = label in _SUMMARIES or label.isdecimal()
        is_title = not is_prices and re.search("[a-z]{3}|CUSTO|SUBMERCADO", words)
        if not label or is_title or (not rows and "." not in words):
            continue
        values = _NUMBER.findall(rest)
        sizes = (12, 13) if label in _SUMMARIES or not rows else (len(next(iter(rows.values()))),)
        if len(values) not in sizes or _NUMBER.sub("", rest).strip() or label in rows:
            raise InputError(
                f"{source}, row {line}: {words.strip()[:40]!r}… is not a new series with twelve prices. "
                "Fetch the listing again, unedited; asterisks mean that a price was too large for its field."
            )
        rows[label] = [float(value) for value in values]
    return rows


def _listed_prices(source: str, year: int, rows: _Year) -> pd.DataFrame:
    series = {int(label): values for label, values in rows.items() if label.isdecimal()}
    if not series or "MEDIA" not in rows:
        raise InputError(
            f"{source} ends before the MEDIA row of {year}, so it was cut short. Fetch it again."
        )
    prices = np.array(list(series.values()))[:, :12]
    if np.abs(prices.mean(axis=0) - rows["MEDIA"][:12]).max() > _ROUNDING:
        raise InputError(
            f"{source}: the {len(series):,} series of {year} do not average to its MEDIA row, so some were "
            "changed or removed. Use the listing unedited, or save the prices as a table of scenarios."
        )
    return pd.DataFrame(prices, list(series), pd.period_range(f"{year}-01", periods=12, freq="M"))


def _joined(source: str, years: dict[int, _Year]) -> pd.DataFrame:
    tables = [_listed_prices(source, year, rows) for year, rows in years.items()]
    if len({len(table) for table in tables}) > 1:
        raise InputError(f"{source} has another number of series in some years. Fetch it again, unedited.")
    # A historical series is named for its year of inflows, which moves on with each year of the study.
    joined = pd.concat([table.set_axis(tables[0].index) for table in tables], axis=1)
    skipped = _padding(tables[0].to_numpy(), years[min(years)])
    if not joined.to_numpy().any():
        raise InputError(f"{source} holds no prices: every value is 0.00. Check the run that produced it.")
    result = joined.iloc[:, skipped:]
    result.attrs["notes"] = (f"Left out {skipped} month(s) before the study starts.",) if skipped else ()
    return result


def _padding(prices: np.ndarray, rows: _Year) -> int:
    """The opening months of zeros that precede the study. A wet month can truly cost 0 in every series."""
    zeros = int(np.argmax(prices.any(axis=0))) if prices.any() else 0
    means = np.array([values[12:] for label, values in rows.items() if label.isdecimal()])
    if means.size:  # each series' yearly mean is over the study's months alone
        for start in range(zeros, 0, -1):
            if np.abs(prices[:, start:].mean(axis=1) - means[:, 0]).max() <= _ROUNDING:
                return start
        if np.abs(prices.mean(axis=1) - means[:, 0]).max() <= _ROUNDING:
            return 0
    return zeros


Rows = Literal["scenarios", "months"]

_SCENARIO = r"(scenarios?|scen|cenarios?|series?|paths?|sim|simulation|simulacao|runs?|draw|sample|s|c)"
_MONTH = r"(months?|mes|meses|periods?|periodo|stage|estagio|step|m|t)"
_MARGINAL_COST = re.compile(r"marginal cost|custo marginal|\bcmo\b", re.IGNORECASE)


def read_scenarios(
    path: opening.FilePath,
    *,
    sheet: str | None = None,
    rows: Rows | None = None,
    decimal: Decimal | None = None,
    dates: DateOrder | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read equally likely monthly prices: a row per scenario and a column per consecutive month, no gaps.

    The columns are a monthly PeriodIndex, or 1, 2, … if the file has no dates. The file is a table with a
    row per scenario, a row per month or a row per scenario and month, or a NEWAVE listing of average
    marginal costs (cmargNNN-med.out), whose summary rows and months before the study are left out.
    Prices by calendar year or quarter are repeated in each of its months, and years that are skipped are
    interpolated; `attrs["notes"]` says so. A forecaster's yearly curves may also stand in blocks under
    titles, or on a sheet for each scenario; each row is then named by its label and its titles.

    rows: "scenarios" or "months", for a table whose headings do not say. See `read_series` for the rest.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "spot.csv"
    >>> _ = path.write_text("scenario,2026-01,2026-02\\n1,210.5,180.2\\n2,64.1,58.6")
    >>> read_scenarios(path).mean().round(1).tolist()
    [137.3, 119.4]
    """
    options = Options(decimal, dates, allows_gaps=False)
    choose("rows", rows, get_args(Rows))
    name, data = opening.read_bytes(path)
    if not is_workbook(data) and is_listing(content := _lines(name, data, encoding)):
        table = listing(name, content).rename_axis(index="scenario", columns="month")
        table.attrs["marginal_costs"] = True
        return table
    book = Workbook(name, data) if sheet is None and is_workbook(data) else None
    grids = (
        {title: book.grid(title) for title in book.visible if "scenario" in _curves.tags(title)}
        if book
        else {}
    )
    if len(grids) > 1 and (curves := _curves.read(grids, options)) is not None:
        return _monthly(name, curves, curves.attrs["notes"], options)
    grid = opening.open_grid(name, data, sheet, encoding)
    if (curves := _curves.read({sheet or "": grid}, options)) is not None:
        return _monthly(name, curves, curves.attrs["notes"], options)
    return _from_grid(grid, rows, options)


def _lines(name: str, data: bytes, encoding: str | None) -> str:
    return (
        delimited.decode(name, data, encoding)[0]
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\xa0", " ")
    )


def _from_grid(grid: Grid, rows: Rows | None, options: Options) -> pd.DataFrame:
    block = checked_block(grid)
    scenario, month = _headed(block, _SCENARIO), _headed(block, _MONTH)
    timeline = find_timeline(block, options.dates)
    dated = timeline is not None and rows != "scenarios"
    if scenario is not None and (dated or month is not None):
        table = _from_long(block, scenario, *_month_labels(block, timeline, month), options)
    elif (rows or _layout(block, dated)) == "months":
        table = _from_months(block, *_month_labels(block, timeline, month), options)
    else:
        table = _from_scenarios(block, scenario, options)
    table = _monthly(block.source, table, block.notes, options)
    table.attrs["headed_scenarios"] = scenario is not None
    table.attrs["marginal_costs"] = any(_MARGINAL_COST.search(name) for name in block.names)
    return table


def _monthly(source: str, table: pd.DataFrame, notes: list[str], options: Options) -> pd.DataFrame:
    table, spread = _by_month(table)
    table = _in_order(source, table).rename_axis(index="scenario", columns="month")
    refuse_codes(source, table.to_numpy().ravel(), options)
    table.attrs = {
        "notes": (*notes, *spread),
        "spread": spread,
        "headed_scenarios": False,
        "marginal_costs": False,
    }
    return table


def _by_month(table: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Prices by calendar year or quarter as monthly ones, with a note. Any other table is left as it is."""
    dates = table.columns.sort_values()
    if not isinstance(dates, pd.PeriodIndex) or len(dates) < 2 or dates.has_duplicates:
        return table, ()
    steps = set(np.diff(dates.asi8).tolist())
    if set(dates.month) in ({1}, {12}):
        unit, word = "Y", "year"
    elif steps == {3} and dates[0].month % 3 < 2:
        unit, word = "Q", "quarter"
    else:
        return table, ()
    listed = dates.asfreq(unit)
    months = pd.period_range(listed[0].asfreq("M", "start"), listed[-1].asfreq("M", "end"))
    prices = [np.interp(months.asfreq(unit).asi8, listed.asi8, row) for row in table[dates].to_numpy()]
    between = " Years that are not listed are interpolated." * (max(steps) > 12)
    note = f"The prices are given by the {word}, so every month of a {word} has the same price.{between}"
    return pd.DataFrame(prices, table.index, months), (note,)


def _headed(block: Block, words: str) -> int | None:
    return next((n for n, name in enumerate(block.names) if re.fullmatch(words, bare(name))), None)


def _layout(block: Block, dated: bool) -> Rows:
    def mostly(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, bare(name))) for name in block.names) >= len(block.names) / 2

    if dated or _headed(block, _MONTH) is not None or mostly(rf"{_SCENARIO} ?\d+"):
        return "months"
    across = (
        calendar.date_share(block.names) >= 0.5 or sum(map(bool, map(dates.month_number, block.names))) > 1
    )
    if across or _headed(block, _SCENARIO) is not None or mostly(rf"{_MONTH} ?\d+"):
        return "scenarios"
    raise InputError(
        f"{block.source} does not say whether its rows are scenarios or months. Head its first column "
        "'scenario' or 'month', or set rows='scenarios' or rows='months'."
    )


def _month_labels(block: Block, timeline: Timeline | None, month: int | None) -> tuple[pd.Index, list[int]]:
    """Each row's month, and the columns that it came from."""
    if timeline is not None:
        if np.isnat(timeline.times).any():
            raise block.error(
                int(np.isnat(timeline.times).argmax()), timeline.columns[0], "it has no date. Give one."
            )
        return pd.DatetimeIndex(timeline.times).to_period("M"), timeline.columns
    month = _counter(block) if month is None else month
    if month is None:
        return pd.RangeIndex(1, len(block.lines) + 1), []
    return _numbered(block.source, [text(cell) for cell in block.columns[month]]), [month]


def _counter(block: Block) -> int | None:
    """A first column that labels the rows: words, or 0, 1, 2… or 1, 2, 3…"""
    labels = [text(cell) for cell in block.columns[0]]
    counts = any(labels == [str(n + start) for n in range(len(labels))] for start in (0, 1))
    unnamed = not block.names[0] and any(block.names)
    return 0 if unnamed or (counts and len(labels) > 1) or number_share(block.columns[0]) == 0 else None


def _numbered(source: str, labels: list[str]) -> pd.Index:
    numbers = []
    for label in labels:
        found = re.fullmatch(rf"{_MONTH}? ?(?P<n>\d{{1,3}})", bare(label))
        number = int(found["n"]) if found else dates.month_number(label)
        if number is None:
            raise InputError(
                f"{source} has {label!r} among its months. Label each by a date such as 2024-01, "
                "or as 1, 2, 3…"
            )
        numbers.append(number)
    return pd.Index(numbers)


def _prices(block: Block, labels: list[int], options: Options) -> tuple[list[int], np.ndarray]:
    """The columns that hold prices, and their values with a row per column."""
    others = [n for n in range(len(block.names)) if n not in labels]
    columns = [n for n in others if not _is_aside(block, n)]
    if aside := sorted(set(others) - set(columns)):
        block.notes.append(f"Left out the column(s) {_checks.listed(map(block.label, aside))}.")
    if weights := [name for name in block.names if re.match(r"prob|weight|peso", bare(name))]:
        raise InputError(
            f"{block.source} has the column {weights[0]!r}, but scenarios must be equally likely. "
            "Remove it, repeating the likelier scenarios if need be."
        )
    if not columns:
        raise InputError(f"{block.source} holds no prices beside its labels. Add them.")
    values = np.array(floats(block, columns, options))
    if np.isnan(values).any():
        column, row = np.argwhere(np.isnan(values))[0]
        raise block.error(row, columns[column], "it has no price. Every scenario needs one in every month.")
    return columns, values


def _is_aside(block: Block, column: int) -> bool:
    """Whether a column is a summary or a remark, or names one thing throughout, such as the submarket."""
    heading, cells = bare(block.names[column]), block.columns[column]
    one_word = kind(cells[0]) == "word" and len(set(cells)) == 1 < len(cells)
    return bool(_curves.SUMMARY.fullmatch(heading)) or heading in NOTE_COLUMNS or one_word


def _from_months(block: Block, months: pd.Index, labels: list[int], options: Options) -> pd.DataFrame:
    columns, values = _prices(block, labels, options)
    return pd.DataFrame(values, _scenario_labels([block.names[n] for n in columns]), months)


def _from_scenarios(block: Block, scenario: int | None, options: Options) -> pd.DataFrame:
    scenario = _counter(block) if scenario is None else scenario
    columns, values = _prices(block, [] if scenario is None else [scenario], options)
    names = [""] * len(block.lines) if scenario is None else [text(cell) for cell in block.columns[scenario]]
    headings = [block.names[n] for n in columns]
    if not any(headings):
        months = pd.RangeIndex(1, len(columns) + 1)
    else:
        header = replace(
            block, names=["month"], columns=[headings], lines=[block.lines[0] - 1] * len(headings)
        )
        months, _ = _month_labels(header, find_timeline(header, options.dates), 0)
    return pd.DataFrame(values.T, _scenario_labels(names), months)


def _from_long(
    block: Block, scenario: int, months: pd.Index, labels: list[int], options: Options
) -> pd.DataFrame:
    columns, values = _prices(block, [scenario, *labels], options)
    if len(columns) > 1:
        raise InputError(
            f"{block.source} has a row per scenario and month, so it needs one column of prices, not "
            f"{_checks.listed(map(block.label, columns))}. Keep one."
        )
    names = _scenario_labels([text(cell) for cell in block.columns[scenario]])
    prices = pd.Series(values[0], pd.MultiIndex.from_arrays([names, months]))
    if prices.index.has_duplicates:
        raise block.error(
            int(prices.index.duplicated().argmax()), scenario, "its month is listed twice. Keep one."
        )
    if len(prices) < names.nunique() * months.nunique():
        short = names.value_counts().idxmin()
        raise InputError(
            f"{block.source}: the scenario {short} lacks some months. Give each one every month."
        )
    return prices.unstack().loc[names.unique()]


def _scenario_labels(names: list[str]) -> pd.Index:
    if not all(names):
        return pd.RangeIndex(1, len(names) + 1)
    whole = [name.removesuffix(".0") for name in names]
    return pd.Index(list(map(int, whole)) if all(map(str.isdecimal, whole)) else names)


def _in_order(source: str, table: pd.DataFrame) -> pd.DataFrame:
    if table.index.has_duplicates:
        raise InputError(
            f"{source} lists the scenario {table.index[table.index.duplicated()][0]} twice. Keep one."
        )
    table = table.sort_index(axis=1)
    months = table.columns
    dated = isinstance(months, pd.PeriodIndex)
    steps = np.diff(months.asi8 if dated else months)
    if (steps != 1).any():
        at = int((steps != 1).argmax())
        raise InputError(
            f"{source} goes from the month {months[at]} to {months[at + 1]}. Give one price for each month, "
            "with no month left out or repeated."
        )
    if not dated and months[0] > 1:
        raise InputError(
            f"{source} starts at the month {months[0]}. Number the months from 1, or give their dates."
        )
    return table if dated else table.set_axis(pd.RangeIndex(1, len(months) + 1), axis=1)
