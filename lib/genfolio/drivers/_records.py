"""Dated records: their checks, their clock, and their means by hour or month. A gap is NaN throughout."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError

_DAYS_IN_YEAR = 365.25
_LONGEST_WEEKEND = 5  # days from one trading day to the next over Easter
_REACH = 3  # days either side that a reading stands for, so that weekdays and weeks cover a month
_LEAST_COVER = 0.75  # of a month, for its mean to stand for it


def dated(series: Any, what: str) -> pd.Series:
    """The record as floats on a sorted DatetimeIndex with no date repeated."""
    if not isinstance(series, pd.Series):
        raise InputError(f"The {what} record is a {type(series).__name__}; give one pandas Series, by date.")
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    if index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(
            f"The {what} record needs a date for every value, and its index holds {index.inferred_type} "
            "labels or blanks. Read it with files.read_series, or give it a DatetimeIndex."
        )
    if index.has_duplicates:
        raise InputError(
            f"The {what} record has {date(index[index.duplicated()][0])} more than once. Keep one value for "
            "each date, for example with series.groupby(level=0).mean()."
        )
    return pd.Series(measured(f"The {what} record", series), index, name=series.name).sort_index()


def measured(name: str, values: Any) -> Floats:
    """The values as floats. They may be missing, but not infinite."""
    array = _checks.floats(name, values)
    if np.isinf(array).any():
        raise InputError(f"{name} holds an infinite value. Mark a gap with NaN.")
    return array


def date(moment: Any) -> str:
    """A date for a message, with its time only if it has one."""
    if not isinstance(moment, pd.Timestamp):
        return f"position {moment}"
    return f"{moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def logarithms(series: pd.Series, shift: float, what: str, remedy: str) -> pd.Series:
    """ln(value + shift), refusing a record that has none."""
    low = series[series + shift <= 0]
    if len(low):
        raise InputError(
            f"The {what} record has {len(low):,} value(s) of {-shift:zg} or less, the first {low.iloc[0]:g} "
            f"on {date(low.index[0])}, and this model takes logarithms. {remedy} declare a shift above "
            f"{-low.min():zg}, which is added before the logarithm and taken off afterwards."
        )
    return np.log(series + shift)


def _months(index: pd.DatetimeIndex) -> Floats:
    """The number of each date's month, counted from January of year 0."""
    return (12 * index.year + index.month - 1).to_numpy(dtype=float)


def days_between(index: pd.DatetimeIndex) -> Floats:
    return ((index[1:] - index[:-1]) / pd.Timedelta(days=1)).to_numpy(dtype=float)


def is_monthly(index: pd.DatetimeIndex) -> bool:
    """Whether the dates are whole months apart, give or take a weekend, each in a month of its own."""
    apart = np.diff(_months(index))
    slack = np.abs(days_between(index) - apart * _DAYS_IN_YEAR / 12)
    return bool((apart >= 1).all() and (slack <= 6).all())


def years_between(index: pd.DatetimeIndex) -> Floats:
    """From each date to the next. All months are equally long, and so are all trading days."""
    if is_monthly(index):
        return np.diff(_months(index)) / 12
    days = days_between(index)
    if np.median(days.round()) == 1 and index.day_of_week.nunique() < 7 < len(index):
        trading = days.round() <= _LONGEST_WEEKEND
        days = np.where(trading, days[trading].mean(), days)
    return days / _DAYS_IN_YEAR


def monthly_means(series: pd.Series) -> pd.Series:
    """A dated record's mean in every month from its first to its last, dated the 1st.

    A month with no reading is NaN. So, with a warning, is one whose readings span under three quarters of it.

    >>> days = pd.date_range("2025-01-01", "2025-02-28")
    >>> monthly_means(pd.Series(days.day, days)).tolist()
    [16.0, 14.5]
    """
    known = dated(series, "given").dropna()
    if known.empty:
        return known
    by_month = known.tz_localize(None).resample("MS")
    means, counts = by_month.mean(), by_month.count()
    if counts.max() == 1:
        return means
    step = float(np.median(days_between(known.index)))
    if step > 20:
        raise InputError(
            f"The record is monthly, but has {counts.max()} values in {counts.idxmax():%B %Y}. Keep one."
        )
    covered = _cover(known.index, means.index, max(_REACH, step / 2)) >= _LEAST_COVER
    if thin := int((~covered & (counts > 0)).sum()):
        warnings.warn(
            f"{thin:,} month(s) count as gaps, as readings cover under {_LEAST_COVER:.0%} of them.",
            stacklevel=2,
        )
    return means.where(covered)


def _cover(readings: pd.DatetimeIndex, months: pd.DatetimeIndex, reach: float) -> pd.Series:
    """The share of each month's days that lie within reach of a reading."""
    days = pd.date_range(months[0], months[-1] + pd.offsets.MonthEnd())
    read = pd.Series(days.isin(readings.tz_localize(None).normalize()), days, dtype=float)
    return read.rolling(2 * round(reach) + 1, center=True, min_periods=1).max().resample("MS").mean()
