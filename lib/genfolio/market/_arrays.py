"""Checks of the arrays that the formulas of contracts and batteries take."""

import math
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InputError

HOURS_IN_MONTH = 730.0  # 8,760 / 12


def together(**named: Any) -> list[Floats]:
    """Finite arrays whose shapes broadcast. They pair by position, so any labels must be in one order."""
    arrays = {name: _checks.finite(name, values) for name, values in named.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(
            f"These shapes do not fit together: {shapes}. Give each as one number, a value per period, "
            "or a row per scenario and a column per period."
        ) from None
    _checks.size(values=math.prod(shape))
    _same_labels({name: v for name, v in named.items() if isinstance(v, pd.Series | pd.DataFrame)})
    return list(arrays.values())


def not_negative(**named: Floats) -> None:
    for name, values in named.items():
        _checks.number(name, float(values.min(initial=0)), low=0)


def fractions(**named: Floats) -> None:
    not_negative(**named)
    for name, values in named.items():
        _checks.fraction(name, float(values.max(initial=0)))


def _same_labels(labelled: dict[str, pd.Series | pd.DataFrame]) -> None:
    for (name, first), (other, second) in combinations(labelled.items(), 2):
        if not all(a.equals(b) for a, b in zip(first.axes[::-1], second.axes[::-1], strict=False)):
            raise InputError(
                f"{name} and {other} have different labels, or the same in another order. "
                "Put them in one order, for instance with reindex."
            )


# Checks of hourly arrays, whose last axis is time.

_DATED = (pd.DatetimeIndex, pd.PeriodIndex)


def time_runs_across(**named: Any) -> None:
    """Refuse a column of values, in which each hour would be taken for a year of its own."""
    for name, values in named.items():
        shape = _checks.floats(name, values).shape
        dated_rows = isinstance(values, pd.DataFrame) and isinstance(values.index, _DATED)
        if dated_rows or (len(shape) == 2 and shape[0] > shape[1] == 1):
            raise InputError(
                f"{name} has the shape {shape}, with time running down its rows. Give one column as a "
                "Series, or an array with a row per year and a column per hour."
            )


def hourly(price: Any, plant_mw: Any) -> tuple[Floats, Floats]:
    """Prices and the plant's output, both with the shape (hours,) or (years, hours)."""
    time_runs_across(price=price, plant_mw=plant_mw)
    prices, plant = together(price=price, plant_mw=plant_mw)
    if prices.ndim not in (1, 2) or plant.ndim > 2 or not (prices.size and plant.size):
        raise InputError(
            f"price has the shape {prices.shape}"
            + (f" and plant_mw {plant.shape}" if plant.ndim else "")
            + "; give (hours,) or (years, hours), with at least one hour."
        )
    not_negative(plant_mw=plant)
    if isinstance(price, pd.Series) and isinstance(price.index, _DATED):
        stamps = price.index.to_timestamp() if isinstance(price.index, pd.PeriodIndex) else price.index
        steps = pd.Series(stamps).diff().dropna()
        if len(steps) and steps.median() != pd.Timedelta(hours=1):
            raise InputError(
                f"price has a value every {steps.median().total_seconds() / 60:,.0f} minutes, and the "
                "battery is dispatched hour by hour. Give hourly prices in order of time, for instance with "
                "price.resample('h').mean()."
            )
    prices, plant = np.broadcast_arrays(prices, plant)
    return prices, plant
