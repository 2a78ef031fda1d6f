"""Faults of an hourly case that span rows or tables."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import Case, Problem
from genfolio.cases._hourly import model, records
from genfolio.cases._hourly.tables import LOAD, PRICE

_MOST_STORAGE = 5  # times the mean load


def problems(case: Case) -> Iterator[Problem]:
    try:
        records.market_offset(case.settings)
    except InputError as fault:
        yield Problem("case", "time_zone", None, str(fault))
    yield from _of_records(case) if records.named(case) else _of_parameters(case)
    yield from _of_outlook(case)
    yield from _of_storage(case)


def _of_records(case: Case) -> Iterator[Problem]:
    rows = list(case._rows("records").values())
    for needed in (PRICE,) if case.settings.replay else (PRICE, LOAD):
        if needed not in (names := dict.fromkeys(row.series for row in rows)):
            message = f"no row is for {needed!r}; the rows are for {_checks.listed(names)}. Add one."
            yield Problem("records", None, "series", message)
    for row in rows:
        if row.price_weight is not None and row.series in (PRICE, LOAD):
            yield Problem("records", row.series, "price_weight", "only a source has one. Leave it empty.")


def _of_parameters(case: Case) -> Iterator[Problem]:
    names = [PRICE, *case["series"].index]
    if case.settings.replay:
        yield Problem("case", "replay", None, "there is no record to replay. Fill in the table records.")
    if len(names) == 1 and case["price_curve"].empty:
        message = "it has no rows. Name the market's records in it, or fill in series and price_curve."
        yield Problem("records", None, None, message)
        return
    if case.settings.base_year is None:
        yield Problem("case", "base_year", None, "it is empty. Give the year that the parameters describe.")
    if LOAD not in names or PRICE in names[1:]:
        yield Problem("series", None, "name", "it needs a row named load, and none named price.")
    unknown = [
        Problem(table, None, column, f"{name!r} is not in the table series. {_checks.nearest(name, names)}")
        for table, column in (("shapes", "series"), ("dynamics", "series"), ("dynamics", "other"))
        for name in case[table].reset_index()[column].unique()
        if name not in names
    ]
    yield from unknown
    yield from _of_curve(case)
    if not unknown and LOAD in names and PRICE not in names[1:]:
        yield from _of_weather(case, names)


def _of_curve(case: Case) -> Iterator[Problem]:
    if case["price_curve"].empty:
        yield Problem("price_curve", None, None, "it has no rows. Give the price at some residual loads.")
        return
    prices = model.curve_points(case)
    for residual, row in prices.iterrows():
        if row.isna().any():
            message = f"it lacks the chance {row.index[row.isna()][0]:g}, which other residual loads have."
            yield Problem("price_curve", residual, "chance", message)
        elif not row.is_monotonic_increasing:
            yield Problem("price_curve", residual, "price", "it must not fall as the chance rises.")
    if (falls := (prices.diff() < 0).any(axis=1)).any():
        yield Problem("price_curve", falls.idxmax(), "price", "it must not fall as the residual load rises.")


def _of_weather(case: Case, names: list[str]) -> Iterator[Problem]:
    for name in names:
        if not all(factors.any() for factors in model.factors(case, name)):
            yield Problem("shapes", name, "factor", "its factors leave every hour at 0. Raise some of them.")
    for (name, other, lag), row in case._rows("dynamics").items():
        if lag == 0 and (name == other or (other, name, 0) in case["dynamics"].index):
            message = "a row at lag 0 is the correlation of two different series, and is given once."
            yield Problem("dynamics", (name, other, lag), None, message)
        elif lag == 0 and abs(row.coefficient) > 1:
            yield Problem("dynamics", (name, other, lag), "coefficient", "a correlation is from -1 to 1.")
    dynamics = model.dynamics(case)
    if np.linalg.eigvalsh(dynamics.correlation).min() < -1e-3:
        yield Problem("dynamics", None, "coefficient", "the correlations contradict each other. Weaken some.")
    if dynamics.decay >= 0.9999:
        message = "with these, a departure from normal never fades. Make a series' own total less than 1."
        yield Problem("dynamics", None, "coefficient", message)


def _of_outlook(case: Case) -> Iterator[Problem]:
    settings, known = case.settings, records.series(case)
    for (name, year), row in case._rows("growth").items():
        if name == PRICE or name not in known:
            message = f"only the load and the sources can grow: {_checks.listed(known[1:])}."
            yield Problem("growth", (name, year), "series", message)
        elif settings.replay and row.factor != 1:
            message = "replayed prices cannot respond to growth. Set replay to no, or delete this row."
            yield Problem("growth", (name, year), "factor", message)
    for year, row in case._rows("outlook").items():
        if row.price and not (settings.price_floor or 0) <= row.price < model.highest_mean(settings):
            cap = "price_cap" if settings.price_day_cap is None else "price_day_cap"
            message = f"it is {row.price:g}, and a mean price must lie between price_floor and {cap}."
            yield Problem("outlook", year, "price", message)


def _of_storage(case: Any) -> Iterator[Problem]:
    rows = case._rows("storage")
    for before, year in pairwise(rows):
        if year < before:
            message = f"the years are out of order: {year} follows {before}. List them from the earliest."
            yield Problem("storage", year, "year", message)
    built = {year: row.power_mw for year, row in rows.items() if row.power_mw}
    # A replay gets a caution and no error: programs that replay a bundled market predate its storage.
    if not built or case.settings.replay:
        return
    try:
        base_year, load = case.base_year, model.mean_load(case)
    except (InputError, KeyError):  # a record that cannot be read, or no load: each has its own message
        return
    for year, power in built.items():
        if base_year is not None and year <= base_year:
            message = (
                f"it is not after the base year, {base_year}, whose prices already include the storage that "
                "existed then. Give only what is added later."
            )
            yield Problem("storage", year, "year", message)
        if power > _MOST_STORAGE * load:
            message = (
                f"{power:,.0f} MW of storage is {power / load:,.0f} times the mean load of {load:,.0f} MW. "
                "Give it in MW, and not in kW or MWh, and give only this market's share of a wider area."
            )
            yield Problem("storage", year, "power_mw", message)
