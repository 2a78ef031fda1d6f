"""The simulated year: 8,760 hours from a Monday, 1 January, at 00:00."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

HOURS = 8760
YEAR = pd.date_range("2001-01-01", periods=HOURS, freq="h")
MONTH = YEAR.month.to_numpy() - 1

# Simulation reads its distributions from tables, at normal scores this far apart.
_STEP = 1 / 64
SCORES = np.arange(-4, 4 + _STEP, _STEP)


def month_and_hour(index: pd.DatetimeIndex = YEAR) -> NDArray[np.intp]:
    """Each time's place among the 12 × 24 pairs of a month and an hour of the day."""
    return (24 * (index.month - 1) + index.hour).to_numpy().astype(np.intp)


def nearest(values: NDArray, grid: NDArray) -> NDArray[np.intp]:
    """The position of each value on an evenly spaced grid, or of the end that it lies beyond."""
    step = float(grid[1] - grid[0])
    place = values * (1 / step)
    place += 0.5 - float(grid[0]) / step
    return place.clip(0, len(grid) - 1, out=place).astype(np.intp)


def years_back(index: pd.DatetimeIndex) -> NDArray[np.intp]:
    """How many whole years before the last time each time is."""
    years = range(index[-1].year - index[0].year + 1, 0, -1)
    ends = pd.DatetimeIndex([index[-1] - pd.DateOffset(years=back) for back in years])
    return len(ends) - ends.searchsorted(index)


def last_year(index: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Whether each time is within twelve months of the last."""
    return years_back(index) == 0


def in_calendar_order(year: pd.DataFrame) -> pd.DataFrame:
    """Up to twelve months of hours, from 1 January and without 29 February. Absent hours are NaN."""
    kept = year[(year.index.month != 2) | (year.index.day != 29)]
    day = kept.index.day_of_year - 1 - (kept.index.is_leap_year & (kept.index.month > 2))
    return kept.set_axis(24 * day + kept.index.hour).reindex(range(HOURS))
