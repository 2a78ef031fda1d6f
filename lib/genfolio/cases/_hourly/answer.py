"""What each year of a record or of a simulation was worth, as a report on an hourly market gives it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from genfolio import market
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio._tables import Case
from genfolio.cases._hourly import advice, bands, model, records
from genfolio.cases._hourly.bands import BATTERY
from genfolio.cases._hourly.errors import TESTED_YEARS
from genfolio.cases._hourly.tables import LOAD, PRICE, Statistic
from genfolio.drivers._hourly.calendar import HOURS

COLUMNS = [name for name in Statistic.model_fields if name not in ("year", "series", "note")]

_BACKTESTS = 6  # the latest years to predict


def recorded(case: Case) -> pd.DataFrame:
    """By year and series. A year is left out unless it has complete hours in every month."""
    if not records.named(case):
        return case["statistics"][COLUMNS].astype(float)
    return records.kept(case, "statistics", lambda: _recorded(case)).copy()


def _recorded(case: Case) -> pd.DataFrame:
    record = records.joined_records(case).hours
    years, tables = records.by_year(record), {}
    for label, year in years.items():
        if (known := year.dropna()).index.month.nunique() < 12 or len(known) < HOURS / 2:
            continue
        tables[label] = of_year({name: own.to_numpy() for name, own in known.items()}, known.index.month)
        tables[label].loc[PRICE, ["negative_hours", "battery_margin"]] *= max(len(year), HOURS) / len(known)
        tables[label]["last_month"] = (year.index[-1] - pd.Timedelta(days=1)).month
        if label > max(years) - _BACKTESTS and LOAD in record:
            with suppress(InputError):  # the years before may be too few, or have too many gaps
                shape = model.fit_before(case, year.index[0]).price_shape(known).to_numpy()
                rates = {name: _capture(shape, known[name].to_numpy()) for name in known.columns[1:]}
                tables[label]["predicted_capture_rate"] = pd.Series(rates)
    if not tables:
        raise InputError(
            f"The records of {case.path.name} are too short, or have too many gaps: no twelve months have "
            "half of their hours complete. Give at least one whole year."
        )
    return pd.concat(tables, names=["year", "series"]).reindex(columns=COLUMNS).astype(float)


def of_year(hours: Mapping[str, Floats], months: Any) -> pd.DataFrame:
    """The statistics of one year's hours, by series."""
    price = hours[PRICE]
    by_month = pd.Series(price).groupby(np.asarray(months)).transform("mean").to_numpy()
    rows = {
        name: {"capture_rate": _capture(price, own), "monthly_capture_rate": _capture(by_month, own)}
        for name, own in hours.items()
    }
    rows[PRICE] = {"negative_hours": (price < 0).sum(), "battery_margin": BATTERY.dispatch(price).margin}
    return pd.DataFrame([{"mean": hours[name].mean(), **row} for name, row in rows.items()], list(rows))


def _capture(price: Floats, output: Floats) -> float:
    """A year without output, or whose mean price is not above zero, has no capture rate."""
    output = output.clip(min=0)
    return float(market.capture_rate(price, output)) if output.any() and price.mean() > 0 else np.nan


def summary(hours: Mapping[str, Floats]) -> pd.DataFrame:
    """By statistic and series: the mean over these years, its error, and its spread between them."""
    price = hours[PRICE]
    columns = {("mean", name): own.mean(axis=1) for name, own in hours.items()}
    for name, own in hours.items():
        if name != PRICE:
            columns["capture_rate", name] = np.array(list(map(_capture, price, own)))
    columns["negative_hours", PRICE] = (price < 0).sum(axis=1)
    columns["battery_margin", PRICE] = BATTERY.dispatch(price).margin
    years = pd.DataFrame(columns).rename_axis(columns=["statistic", "series"])
    return pd.DataFrame({"mean": years.mean(), "error": years.sem(), "spread": years.std()})


# What a report says of an hourly market: the record, the fit beside it, the backtest and the outlook.

_MOST_YEARS = 6  # of the outlook


@dataclass(frozen=True, eq=False)
class Assessment:
    """recorded: the case's `statistics`. ahead: its `summary` by year, from the base year on.

    fit: the base year's summary with the column `recorded`, or None if the years are replayed.
    backtest: `recorded`, `predicted` and `year before` capture rates, by year and source.
    bands, hindsight, pressures: the case's own.
    """

    recorded: pd.DataFrame
    fit: pd.DataFrame | None
    backtest: pd.DataFrame
    ahead: dict[int, pd.DataFrame]
    advice: list[str]
    cautions: list[str]
    notes: tuple[str, ...]
    bands: pd.DataFrame
    hindsight: pd.DataFrame
    pressures: pd.DataFrame


def assess(case: Any, progress: Progress) -> Assessment:
    progress("Reading and fitting the record", 0.0)
    later = [year for year in case._outlook_years if year > case.base_year]
    years = later[:: -max(1, -(-len(later) // _MOST_YEARS))][::-1]
    ahead = {case.base_year: case.summary()}
    progress("Testing the fit on the record", 0.3)
    recorded = case.statistics()
    hindsight = bands.hindsight(case, lambda stage, done: progress(stage, 0.4 + 0.3 * done))
    for done, year in enumerate(years):
        progress("Simulating the outlook", 0.7 + 0.2 * done / len(years))
        ahead[year] = case.summary(year, bands.WEATHER_YEARS if len(case["storage"]) else 100)
    progress("Drawing the bands", 0.9)
    expected = case.bands(sorted({case.base_year + 1, *(years or [case.base_year + TESTED_YEARS])}))
    fit = None if case.settings.replay else ahead[case.base_year].assign(recorded=_last(case, recorded))
    backtest = _backtest(case, recorded)
    return Assessment(
        recorded,
        fit,
        backtest,
        ahead,
        [*advice.findings(case, recorded, fit, backtest, ahead), *advice.on_bands(case, expected, hindsight)],
        [*case.cautions(years or [case.base_year + 1]), *advice.misses(fit, backtest, hindsight)],
        records.joined_records(case).notes if records.named(case) else (),
        expected,
        hindsight,
        case._pressures(years),
    )


def _last(case: Any, recorded: pd.DataFrame) -> pd.Series | float:
    if case.base_year not in recorded.index.get_level_values("year"):
        return float("nan")
    return recorded.loc[case.base_year].unstack()


def _backtest(case: Any, recorded: pd.DataFrame) -> pd.DataFrame:
    rates = recorded["capture_rate"]
    before = [rates.get((year - 1, name)) for year, name in rates.index]
    table = pd.DataFrame(
        {"recorded": rates, "predicted": recorded["predicted_capture_rate"], "year before": before},
        dtype=float,
    )
    return table[table.index.isin(case.sources, level="series")].dropna(subset=["recorded", "predicted"])
