"""A market's record: checked, put on whole hours and one clock, and cleared of growth. Gaps stay gaps."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import Caution, InputError
from genfolio.drivers._hourly.calendar import last_year, month_and_hour

_HOUR = pd.Timedelta(hours=1)
_FEWEST_DAYS = 10  # of each calendar month
_MOST_YEARS = 100
_BLACKOUT = 0.35  # of the usual load at that hour
_SILENT_DAYS = 3


def standard_time(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Times that have a zone, on that zone's standard (winter) time."""
    if index.tz is None:
        return index
    seasons = (pd.Timestamp(index.max().year, month, 15, 12).tz_localize(index.tz) for month in (1, 7))
    return index.tz_convert(None) + min(moment.utcoffset() for moment in seasons)


def by_hour(name: str, record: Any) -> Any:
    """Hourly means of a Series or table of any step up to an hour, on standard time, with NaN in gaps."""
    if not isinstance(record.index, pd.DatetimeIndex) or record.index.hasnans or len(record) < 2:
        raise InputError(f"{name} must have a row for each hour, with its date and time as the index.")
    index = standard_time(record.index)
    if index.has_duplicates:
        raise InputError(
            f"{name} repeats the time {index[index.duplicated()][0]:%Y-%m-%d %H:%M}. If the clocks go back "
            "then, give the index its time zone, or read the file with files.read_series."
        )
    record = record.set_axis(index).sort_index()
    if (step := pd.Timedelta(np.median(np.diff(record.index)))) > _HOUR:
        raise InputError(
            f"{name} has a value every {step / _HOUR:,.4g} hours. The value of the hour needs a value for "
            "each hour, or for shorter steps."
        )
    if record.index[-1].year - record.index[0].year > _MOST_YEARS:
        raise InputError(
            f"{name} runs from {record.index[0]:%Y-%m-%d} to {record.index[-1]:%Y-%m-%d}, and the limit is "
            f"{_MOST_YEARS} years. Correct the mistyped date."
        )
    return record.resample("h").mean()


def checked_record(record: Any, columns: list[str] | None = None) -> pd.DataFrame:
    """Hourly floats: these columns, or else price, load and every other column, which is a source."""
    if not isinstance(record, pd.DataFrame):
        raise InputError(
            f"record is a {type(record).__name__}; give a DataFrame with a row for each hour and the columns "
            "price, load and the MW of each weather-driven source."
        )
    _checks.labels("record (columns)", record.columns, record.columns.unique())
    for name in columns or ("price", "load"):
        if name not in record:
            raise InputError(f"record has no column {name!r}. Its columns are {_checks.listed(record)}.")
    columns = columns or list(dict.fromkeys(["price", "load", *record]))
    values = {name: _checks.floats(f"The column {name!r}", record[name]) for name in columns}
    for name, column in values.items():
        if np.isinf(column).any() or np.isnan(column).all():
            fault = "an infinite value. Leave a gap empty" if np.isinf(column).any() else "no values"
            raise InputError(f"The column {name!r} has {fault}.")
    return by_hour("The record", pd.DataFrame(values, record.index))


def without_faults(record: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The record up to its last complete hour, with NaN where it cannot be weather, and what was left out."""
    check_units(record)
    record, cautions = record.copy(), list[str]()
    load = record["load"]
    failed = load < _BLACKOUT * load.groupby(month_and_hour(record.index)).transform("median")
    failed &= load < _BLACKOUT * load.rolling(24 * 30, center=True, min_periods=1).median()
    if 0 < failed.mean() < 0.02:  # more than that is the market's habit, as where rooftops meet midday load
        days = record.index.normalize()
        record.loc[days.isin(days[failed])] = np.nan
        first, count = f"{days[failed][0]:%Y-%m-%d}", days[failed].nunique()
        cautions.append(
            Caution(
                f"The fit leaves out {first if count == 1 else f'{count} days, from {first}'}, when the "
                f"recorded load fell below {_BLACKOUT:.0%} of its usual value, as in a blackout or a meter "
                "fault.",
                technical=True,
            )
        )
    for name in record.columns[2:]:
        record[name] = record[name].clip(lower=0)  # a plant at rest draws a little power
        if (silent := _silent(record[name])).any():
            record.loc[silent, name] = np.nan
            cautions.append(
                Caution(
                    f"{name} is exactly zero for {silent.sum() // 24:,} whole days, from "
                    f"{record.index[silent][0]:%Y-%m-%d}. The fit takes them as gaps in the record.",
                    technical=True,
                )
            )
    complete = complete_hours(record)
    if (unused := (record.index[-1] - complete[-1]).days) > 7:
        cautions.append(
            f"The record's last {unused:,} days lack a column, so the fit ends on {complete[-1]:%Y-%m-%d}."
        )
    check_months("The record", complete[last_year(complete)])
    return record.loc[: complete[-1]], cautions


def complete_hours(record: pd.DataFrame) -> pd.DatetimeIndex:
    complete = record.dropna().index
    if complete.empty:
        spans = [
            f"{name} from {known.index[0]:%Y-%m-%d} to {known.index[-1]:%Y-%m-%d}"
            for name in record
            if len(known := record[name].dropna())
        ]
        raise InputError(f"The record has no hour with a value in every column: {'; '.join(spans)}.")
    return complete


def gap_cautions(record: pd.DataFrame) -> list[str]:
    gaps = {name: record[name].loc[record[name].first_valid_index() :].isna() for name in record}
    counts = [f"{name} {gap.sum():,} ({gap.mean():.1%})" for name, gap in gaps.items() if gap.any()]
    return [f"The record lacks some hours, which the fit leaves out: {', '.join(counts)}."] * bool(counts)


def check_months(name: str, hours: pd.DatetimeIndex) -> None:
    """The seasons cannot be guessed, so every calendar month must be there."""
    days = np.bincount(hours.month - 1, minlength=12) / 24
    if short := [calendar.month_name[month + 1] for month in range(12) if days[month] < _FEWEST_DAYS]:
        raise InputError(
            f"{name} is too short, or has too many gaps: from {hours[0]:%Y-%m-%d} to {hours[-1]:%Y-%m-%d} it "
            f"has under {_FEWEST_DAYS} days of complete hours in {', '.join(short)}. Give at least one whole "
            "year, since every season must be seen."
        )
    if (absent := np.setdiff1d(np.arange(12 * 24), month_and_hour(hours))).size:
        month, hour = divmod(int(absent[0]), 24)
        raise InputError(
            f"{name} has a gap at {hour:02}:00 on every day of {calendar.month_name[month + 1]}. If an empty "
            "cell stands for no output, write 0 in it."
        )


def check_units(record: pd.DataFrame) -> None:
    if (
        "load" not in record
    ):  # only a replayed record may lack it, and then the sources' unit is of no account
        return
    load = record["load"].mean()
    if load <= 0 or record["load"].max() <= 1.5:
        raise InputError(
            f"The load has a mean of {load:.3g} and a peak of {record['load'].max():.3g}. Give it in MW, as "
            "positive numbers, and not as a share of its peak."
        )
    for name, output in record.iloc[:, 2:].items():
        peak, mean = output.max(), output.mean()
        if mean <= 0:
            raise InputError(f"{name} has a mean of {mean:.3g}. Give its output in MW, or leave it out.")
        if peak <= 1.5 or (peak <= 100 and peak < load / 200):
            raise InputError(
                f"{name} never exceeds {peak:.3g}, beside a mean load of {load:,.0f}, so it looks like a "
                "capacity factor, or like GW. Give it in MW: multiply a capacity factor by the installed MW."
            )
        if mean > 10 * load:
            raise InputError(
                f"{name} has a mean of {mean:,.0f}, which is {mean / load:,.0f} times the mean load. Give "
                "both in MW."
            )


def _silent(output: pd.Series) -> np.ndarray:
    """Days in a row of no output at all are zeros written for gaps, or the time before a source existed."""
    zero = output.resample("D").max() == 0
    run = zero.groupby((~zero).cumsum()).transform("sum")
    return np.asarray(output.index.normalize().isin(zero.index[zero & (run >= _SILENT_DAYS)]))


# Signs that a record's columns are not on one clock. A shift of one hour changes every capture rate.

FAR_FROM_NOON = 2.25  # hours; a country's standard time can itself be two hours from the sun's
_MOVED = 0.75  # hours between two months' noons
_BETTER, _WELL_EXPLAINED = 1.25, 0.06  # the ratio and the difference of R² that count as evidence


def solar_noon(output: pd.Series) -> float | None:
    """The hour of the day at the centre of a source's output, if it stops at night as the sun does."""
    by_hour = output.groupby(output.index.hour).mean()
    if (by_hour < 0.03 * by_hour.max()).sum() < 5:
        return None
    return float(_hour((by_hour * _turn(by_hour.index)).sum()))


def time_of_day(hour: float) -> str:
    hours, minutes = divmod(round(60 * hour) % (24 * 60), 60)
    return f"{hours:02}:{minutes:02}"


def clock_cautions(record: pd.DataFrame, *, zone_is_known: bool) -> list[str]:
    cautions = []
    noons = {name: solar_noon(record[name]) for name in record if name not in ("price", "load")}
    sunlit = {name: noon for name, noon in noons.items() if noon is not None}
    for name, noon in sunlit.items():
        if abs(noon - 12) > FAR_FROM_NOON and not zone_is_known:
            cautions.append(
                f"{name} peaks at {time_of_day(noon)}, far from noon, so its clock is shifted or is not "
                "local time. That does no harm only if price and load are on the same clock."
            )
        moved = _monthly_noons(record[name], noon)
        if moved.max() - moved.min() > _MOVED:
            cautions.append(
                f"The clock of {name} shifts within the record: its peak is {moved.max() - moved.min():.1f} "
                f"hours later in {moved.idxmax():%B %Y} than in {moved.idxmin():%B %Y}. If its times follow "
                "summer time, or come from files in different time zones, give each its time zone."
            )
    return cautions + _shifted(record[last_year(record.index)], ["price", *sunlit])


def _turn(hours: pd.Index) -> np.ndarray:
    """The middle of each hour as a point on a circle, so that a day that spans midnight has a centre."""
    return np.exp(2j * np.pi * (hours.to_numpy() + 0.5) / 24)


def _hour(point: np.ndarray) -> np.ndarray:
    return np.angle(point) * 12 / np.pi % 24


def _monthly_noons(output: pd.Series, noon: float) -> pd.Series:
    """Hours after noon, by month, less the sun's own drift through the year (the equation of time)."""
    by_hour = output.groupby([output.index.to_period("M"), output.index.hour]).mean().unstack().dropna()
    by_hour = by_hour[by_hour.sum(axis=1) > 0]
    middle = by_hour.index.to_timestamp() + pd.Timedelta(days=14)
    angle = 2 * np.pi * (middle.day_of_year.to_numpy() - 81) / 365
    early = (9.87 * np.sin(2 * angle) - 7.53 * np.cos(angle) - 1.5 * np.sin(angle)) / 60
    centres = _hour(by_hour.to_numpy() @ _turn(by_hour.columns))
    return pd.Series((centres + early - noon + 12) % 24 - 12, middle)


def _shifted(year: pd.DataFrame, suspects: list[str]) -> list[str]:
    """Whether hourly changes in price follow those of residual load clearly better with a column moved."""
    changes = year.assign(price=year["price"].clip(*year["price"].quantile([0.01, 0.99]))).diff()
    changes *= [1 if name in ("price", "load") else -1 for name in year]
    as_given = _explained(changes)
    fits = {
        (name, hours): _explained(changes.assign(**{name: changes[name].shift(hours)}))
        for name in suspects
        for hours in range(-12, 13)
    }
    name, hours = max(fits, key=fits.__getitem__)
    if fits[name, hours] < max(_BETTER * as_given, as_given + _WELL_EXPLAINED):
        return []
    return [
        f"The clock of {name} looks shifted against the other columns. Moved {abs(hours)} hour(s) "
        f"{'later' if hours > 0 else 'earlier'}, load and output explain {fits[name, hours]:.0%} of the "
        f"price's hourly changes, and as given {as_given:.0%}. Check each column's time zone, and whether "
        "its times mark the start or the end of the hour."
    ]


def _explained(changes: pd.DataFrame) -> float:
    values = changes.to_numpy()
    values = values[~np.isnan(values).any(axis=1)]
    moments = values.T @ values
    if not moments[0, 0]:
        return 0.0
    # A price that rises with a source's output explains nothing: half a day's shift would do as well.
    slopes = np.linalg.lstsq(moments[1:, 1:], moments[1:, 0])[0].clip(min=0)
    return max(0.0, (2 * slopes @ moments[1:, 0] - slopes @ moments[1:, 1:] @ slopes) / moments[0, 0])


# The size of a fleet, or of the load, through its record, so that growth is not taken for weather.

# What is plausible beforehand, in logarithms: growth a month, and its change from one month to the next.
_GROWTH, _BEND = 0.02, 0.002
_WINDOW = 45  # days on each side of a jump
_SMALLEST_JUMP, _JUMP_IN_SPREADS = np.log(1.3), 6


def fleet_size(output: pd.Series) -> tuple[pd.Series, list[str]]:
    """The mean MW that each hour's fleet would give in a year of normal weather, up to one common factor.

    The logarithm of each month's mean is a calendar month's effect, plus a smooth trend (the penalised least
    squares of Whittaker, or of Hodrick and Prescott), plus weather. A sudden jump is taken out first.
    """
    steps, cautions = pd.Series(1.0, output.index), list[str]()
    for _ in range(3):
        if (jump := _jump(output / steps)) is None:
            break
        day, factor = jump
        steps[steps.index < day] /= factor
        cautions.append(
            Caution(
                f"The record of {output.name} changes by a factor of {factor:.1f} around {day:%Y-%m-%d}, as "
                "when a publisher changes what it counts. The fit takes that as a change in size, and not "
                "as weather.",
                technical=True,
            )
        )
    by_month = (output / steps).resample("MS")
    means = by_month.mean().where(by_month.count() >= 7 * 24)
    trend = _trend(np.log(means.where(means > 0)))
    middles = (means.index + pd.Timedelta(days=15) - output.index[0]) / pd.Timedelta(hours=1)
    return steps * np.exp(np.interp(np.arange(len(output)), middles, trend)), cautions


def _trend(logs: pd.Series) -> np.ndarray:
    months, known = len(logs), logs.notna().to_numpy()
    if known.sum() < 18:  # the seasons must repeat before growth can be told from them
        return np.zeros(months)
    design = np.hstack([np.eye(months), np.eye(12)[logs.index.month - 1]])[known]
    trend = np.eye(months, months + 12)
    prior = np.vstack([np.diff(trend, 2, axis=0) / _BEND, (trend[-1] - trend[0]) / (months * _GROWTH)])
    target = np.concatenate([logs[known], np.zeros(len(prior))])
    weather = 0.1
    for _ in range(3):
        fitted = np.linalg.lstsq(np.vstack([design, weather * prior]), target)[0]
        left = logs[known] - design @ fitted
        weather = max(np.sqrt((left**2).sum() / (known.sum() - 13)), 0.005)
    return fitted[:months]


def _jump(output: pd.Series) -> tuple[pd.Timestamp, float] | None:
    """The day with the greatest lasting change that the same season of other years does not show."""
    daily = output.resample("D").mean()
    before = np.log(daily.where(daily > 0)).rolling(_WINDOW, min_periods=2 * _WINDOW // 3).mean().shift()
    change = (before.shift(-_WINDOW) - before).dropna()
    others = pd.concat([change.shift(365 * years, "D") for years in (-2, -1, 1, 2)], axis=1, sort=True)
    unusual = (change - others.median(axis=1)).dropna()
    if len(unusual) < 180:
        return None
    spread = 1.4826 * unusual.abs().median()
    size = np.minimum(unusual.abs(), change[unusual.index].abs())
    day = size.idxmax()
    if size[day] < max(_SMALLEST_JUMP, _JUMP_IN_SPREADS * spread):
        return None
    return day, float(np.exp(unusual[day]))
