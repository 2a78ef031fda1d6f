"""The bands of a year's price, capture rates and battery margin, and how they would have held in the past."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from genfolio import _checks, market
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._running import Progress
from genfolio.cases._hourly import errors, model, records
from genfolio.cases._hourly.tables import LOAD, PRICE

BATTERY = market.Battery(1, 4, 0.9)
MARGIN = "battery"
LEVELS = (0.1, 0.5, 0.9)
WEATHER_YEARS = 40

_STORED = ["low", "middle", "high"]
_STORED_FOR_WEATHER = [f"weather_{name}" for name in _STORED]
_PATHS = 20_000
_ORIGINS = 6  # the latest years from which to look ahead


@dataclass(frozen=True, eq=False)
class Year:
    """What the model expects of one calendar year, before any error.

    by_weather: for each weather year, the mean price, each source's capture price, and the battery's margin.
    sources: the `error` that each takes, and the `scale` of that error per MWh.
    """

    by_weather: pd.DataFrame
    sources: pd.DataFrame
    base: float

    @classmethod
    def of(cls, hours: Mapping[str, Floats], base: float) -> Self:
        price, sources = hours[PRICE], errors.loadings(hours)
        captured = {name: np.average(price, 1, hours[name].clip(min=1e-12)) for name in sources.index}
        table = pd.DataFrame({PRICE: price.mean(axis=1), **captured, MARGIN: BATTERY.dispatch(price).margin})
        return cls(table, sources.assign(scale=sources["variation"] * errors.unevenness(price)), base)

    def bands(
        self, levels: Sequence[float], ahead: int, calibration: errors.Calibration, factors: Any = 1.0
    ) -> pd.DataFrame:
        """Figures × levels. factors: the price level over its expectation, on each path."""
        paths = self.by_weather.iloc[np.arange(_PATHS) % len(self.by_weather)].reset_index(drop=True)
        drawn = calibration.draw([ahead], _PATHS, np.random.default_rng(0))[..., 0]
        mean = self.by_weather[PRICE].mean()
        level = (factors * mean - self.base) / (mean - self.base) if mean > self.base else 1.0
        paths[PRICE] = self.base + level * (paths[PRICE] - self.base)
        for name, error, scale in self.sources[["error", "scale"]].itertuples():
            paths[name] = (self.base + level * (paths[name] + scale * drawn[error] - self.base)) / paths[
                PRICE
            ]
        paths[MARGIN] *= level * (1 + drawn[errors.SPREAD])
        return paths.quantile(list(levels)).T


def checked_levels(levels: Iterable[float]) -> list[float]:
    chances = [_checks.fraction("A level", level) for level in np.atleast_1d(np.array(levels, object))]
    if not chances:
        raise InputError("levels is empty; give chances from 0 to 1, such as (0.1, 0.5, 0.9).")
    return chances


def forecast(case: Any, years: list[int], levels: list[float]) -> pd.DataFrame:
    if not years:
        raise InputError("years is empty; give calendar years, such as range(2027, 2031).")
    outlook, tables, known = case.outlook(years), {}, {}
    inputs = pd.concat([outlook.drop(columns="price_spread"), model.fleets(case, years)], axis=1)
    for year, (_, row) in zip(years, inputs.iterrows(), strict=True):
        if (key := tuple(row)) not in known:
            hours = case.simulate(case._distinct_years or WEATHER_YEARS, year)
            known[key] = Year.of(hours, max(case.floor or 0.0, 0.0))
        factors = case.price_levels([year], _PATHS, rng=1)[:, 0]
        tables[year] = known[key].bands(levels, year - case.base_year, case._errors, factors)
    return pd.concat(tables, names=["year", "figure"])


@dataclass(frozen=True, eq=False)
class Trial:
    """A recorded year, and what a model that was fitted through an earlier year expected of it."""

    through: int
    year: int
    expected: Year
    recorded: pd.Series


def trials(case: Any, progress: Progress) -> Iterator[Trial]:
    """Each forecast is given the year's true mean price, load and output, so only the model is on trial."""
    years = records.by_year(records.joined_records(case).hours)
    figures, origins = case.statistics(), list(years)[-1 - _ORIGINS : -1]
    for done, through in enumerate(origins):
        progress("Testing the bands in hindsight", done / len(origins))
        with suppress(InputError):  # the years so far may be too few, or have too many gaps
            fitted = model.fit_before(case, years[through].index[-1] + pd.Timedelta(hours=1))
            for year in range(through + 1, through + errors.TESTED_YEARS + 1):
                if (year, PRICE) in figures.index and figures["mean"][year, PRICE] > 0:
                    yield _trial(case, fitted, through, year, figures.loc[year])
    progress("Testing the bands in hindsight", 1.0)


def _trial(case: Any, fitted: Any, through: int, year: int, record: pd.DataFrame) -> Trial:
    growth = (record["mean"] / fitted.mean_mw).dropna().clip(lower=0).to_dict()
    hours, floor = fitted.simulate(WEATHER_YEARS, growth=growth, rng=0), fitted._curve.floor
    mean = record["mean"][PRICE]
    floor = floor if floor is None or floor < mean else None
    hours[PRICE] = model.at_outlook(hours[PRICE], mean, floor, case.settings.price_cap)
    recorded = record["capture_rate"].drop([PRICE, LOAD])
    recorded[MARGIN] = record["battery_margin"][PRICE]
    return Trial(through, year, Year.of(hours, max(floor or 0.0, 0.0)), recorded.dropna())


def tested(found: Iterable[Trial], calibration: errors.Calibration) -> pd.DataFrame:
    """By fitted_through, year and figure: what was `recorded`, and the bands at LEVELS."""
    rows = {}
    for trial in found:
        bands = trial.expected.bands(LEVELS, trial.year - trial.through, calibration)
        for figure in trial.recorded.index.intersection(bands.index):
            rows[trial.through, trial.year, figure] = [trial.recorded[figure], *bands.loc[figure]]
    index = pd.MultiIndex.from_tuples(rows, names=["fitted_through", "year", "figure"])
    return pd.DataFrame(list(rows.values()), index, ["recorded", *LEVELS], dtype=float)


def hindsight(case: Any, progress: Progress) -> pd.DataFrame:
    """Computed from the records, or else as stored. It is empty if the record is too short."""
    if records.named(case):
        return tested(_kept_trials(case, progress), errors.POOLED.times(case.settings.model_error))
    columns = _STORED if case.settings.model_error else _STORED_FOR_WEATHER
    return case["hindsight"][["recorded", *columns]].astype(float).set_axis(["recorded", *LEVELS], axis=1)


def to_store(case: Any, progress: Progress) -> pd.DataFrame:
    """The table hindsight of a case that will no longer have its records."""
    table = hindsight(case, progress).set_axis(["recorded", *_STORED], axis=1)
    table[_STORED_FOR_WEATHER] = tested(_kept_trials(case, progress), errors.POOLED.times(0))[list(LEVELS)]
    return table.round(4)


def _kept_trials(case: Any, progress: Progress) -> list[Trial]:
    if LOAD not in records.series(case):
        return []
    return records.kept(case, f"trials {case.settings.price_cap}", lambda: list(trials(case, progress)))


def held(hindsight: pd.DataFrame) -> pd.DataFrame:
    """By figure: how many `outcomes` there are, and the shares `below`, `inside` and `above` the band."""
    below, above = hindsight["recorded"] < hindsight[LEVELS[0]], hindsight["recorded"] > hindsight[LEVELS[-1]]
    sides = pd.DataFrame({"below": below, "inside": ~(below | above), "above": above})
    by_figure = sides.groupby(level="figure", sort=False)
    return by_figure.mean().assign(outcomes=by_figure.size())
