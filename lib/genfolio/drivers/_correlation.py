"""Correlations between drivers, from their records."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio.drivers import _paths, _records, _wind
from genfolio.drivers._inflows import PeriodicInflow
from genfolio.drivers._prices import MeanRevertingPrice
from genfolio.drivers._wind import WeibullWind

_LEAST_SHARED = 12


def fit_correlation(
    models: Mapping[Any, MeanRevertingPrice | PeriodicInflow | WeibullWind], records: Mapping[Any, pd.Series]
) -> pd.DataFrame:
    """The correlation that the joint simulation of these models takes, from a record for each.

    The models are all prices, all rivers or all wind sites. It is between the shocks of prices and rivers,
    and between the speeds of wind sites, over the dates that every record has. Monthly records are matched
    by month, whichever day they carry.

    >>> months = pd.date_range("2000", periods=240, freq="MS")
    >>> model = MeanRevertingPrice(50, 50, 1, 0.3)
    >>> record = pd.Series(model.simulate(20, 1, rng=1)[0], months)
    >>> fit_correlation({"a": model, "b": model}, {"a": record, "b": record}).round(2).values.tolist()
    [[1.0, 1.0], [1.0, 1.0]]
    """
    names = _paths.names_of(models, (MeanRevertingPrice, PeriodicInflow, WeibullWind))
    _paths.names_of(models, type(models[names[0]]))
    if not isinstance(records, Mapping):
        raise InputError(f"records is a {type(records).__name__}; give a dict from names to Series.")
    _checks.labels("records", records, names)
    table = _comparable(models, records)
    if (table.nunique() < 2).any():
        raise InputError(
            f"The record of {table.nunique().idxmin()!r} does not vary over the dates that all records "
            "share, so it has no correlation. Give the correlations instead."
        )
    return table.corr()


def _comparable(models: Mapping[Any, Any], records: Mapping[Any, pd.Series]) -> pd.DataFrame:
    """A column for each model, of the values whose correlation its simulation takes."""
    first = next(iter(models.values()))
    if isinstance(first, WeibullWind):
        return _shared({name: _wind.on_grid(records[name])[0] for name in models})
    if isinstance(first, MeanRevertingPrice):  # shocks must span the same intervals
        records = _shared(_matched({name: _records.dated(records[name], "price") for name in models}))
    return _shared({name: model.shocks(records[name]) for name, model in models.items()})


def _matched(prices: dict[Any, pd.Series]) -> dict[Any, pd.Series]:
    """All by month if any is, since a monthly price is usually the month's mean."""
    if any(_records.is_monthly(record.index) for record in prices.values()):
        return {name: _records.monthly_means(record) for name, record in prices.items()}
    return prices


def _shared(columns: dict[Any, pd.Series]) -> pd.DataFrame:
    if len({getattr(column.index, "tz", None) is None for column in columns.values()}) > 1:
        raise InputError(
            f"Only some of the records of {_checks.listed(columns)} state a time zone, so their hours "
            "cannot be matched. Give all of them one, or none."
        )
    table = pd.concat(columns, axis=1, join="inner").dropna()
    if len(table) < _LEAST_SHARED:
        raise InputError(
            f"The records of {_checks.listed(columns)} share {len(table)} usable date(s), and a correlation "
            f"needs {_LEAST_SHARED} or more. Use records of the same period, or give the correlations "
            "instead."
        )
    return table
