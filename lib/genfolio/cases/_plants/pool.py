"""The pool of a study: a market's years at the stages of its outlook, and each plant's profile in them."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from genfolio._checks import Floats
from genfolio._errors import Caution, InputError
from genfolio._running import announce
from genfolio._tables import Case
from genfolio.cases._hourly import errors, model, records
from genfolio.cases._hourly.case import HourlyCase
from genfolio.cases._plants.columns import HourlyPlant
from genfolio.cases._plants.site import Site
from genfolio.cases._plants.sums import Draws, Hours, between
from genfolio.drivers._hourly.calendar import HOURS, YEAR, month_and_hour
from genfolio.drivers._hourly.record import (
    FAR_FROM_NOON,
    check_months,
    complete_hours,
    fleet_size,
    solar_noon,
    time_of_day,
)
from genfolio.drivers._hourly.weather import Shape, normal_scores

_CORRELATION = 0.7  # assumed between one site and its whole market
_OVERLAP = 2000  # hours in both records, from which the correlation is measured
_NOONS_APART = 0.75  # hours
_DAY, _MOST_OF_A_YEAR = pd.Timedelta(days=1), pd.Timedelta(days=330)
_CELL = month_and_hour()


def plant_profile(case: Case, row: Any, hourly: HourlyCase, n: int, sample: int = 0) -> Floats:
    """n × 8,760 of a plant's output over its long-run mean, in the weather of `hourly.simulate(n, ...)`.

    With a record of its own, the plant keeps that record's distribution in each month and hour. Its normal
    score is ρ × its source's + √(1 − ρ²) × a score from another day of its own record. Beside replayed years
    that its record covers, it is that record itself.
    """
    source = hourly._source_named(row.hourly_source) if row.hourly_source else None
    if row.history is None:
        if source is None:
            raise InputError(f"{row.name!r} needs an hourly_source, or a history of its own output.")
        return hourly.profiles(n, sample)[source]
    own = _own_record(case, row, hourly)
    end = complete_hours(hourly.record())[-1] if hourly.settings.replay else None
    alongside = end is not None and own.index[0] < end - _MOST_OF_A_YEAR and own.index[-1] >= end - _DAY
    years = records.whole_years(
        f"The history of {row.name!r}", (own[:end] if alongside else own).to_frame(), []
    )
    for caution in (*years.cautions, *_clock_cautions(own, hourly, source)):
        warnings.warn(caution, stacklevel=2)
    recorded = years.profiles[own.name]
    if alongside and set(labels := records.replayed(hourly).labels) <= set(years.labels):
        same = recorded[[years.labels.index(label) for label in labels]]
        return (same / same.mean())[np.arange(n) % len(labels)]
    if source is None:
        if hourly.sources and solar_noon(own) is None:
            warnings.warn(
                Caution(
                    f"The output of {row.name!r} is taken to be independent of the market's weather, which "
                    "overstates its price if it peaks together with a source.",
                    "Name that as its hourly_source.",
                ),
                stacklevel=2,
            )
        return recorded[np.arange(n) % len(recorded)]
    shape, _, scores = Shape.fit(own / fleet_size(own)[0], weekly=False)
    rho = _correlation(own, hourly, source) if row.source_correlation is None else row.source_correlation
    days = pd.Series(scores, [own.index.normalize(), own.index.hour]).unstack()
    scores = days[days.count(axis=1) >= 12].interpolate(axis=1, limit_direction="both").to_numpy().ravel()
    scores = (scores - scores.mean()) / max(scores.std(), 1e-9)
    # Each year starts at another day of the plant's own scores, so that they owe nothing to the source's.
    starts = np.arange(n)[:, None] * (HOURS + 24 * 7) + 24 * 182
    apart = scores[(starts + np.arange(HOURS)) % len(scores)]
    return shape.values(rho * _scores(hourly, source, n, sample) + np.sqrt(1 - rho**2) * apart)


def _own_record(case: Case, row: Any, hourly: HourlyCase) -> pd.Series:
    try:
        own = records.on_clock(case._history(row), hourly._utc_offset).clip(lower=0).rename(row.name)
    except InputError as fault:
        raise InputError(f"The history of {row.name!r}: {fault}") from None
    if not own.mean() > 0:
        raise InputError(f"The history of {row.name!r} has no output above zero. Check its history_column.")
    check_months(f"The history of {row.name!r}", own.dropna().index)
    return own


def _scores(hourly: HourlyCase, source: str, n: int, sample: int) -> Floats:
    """The normal scores behind a source's output in each of these years."""
    if hourly.settings.replay:
        years = records.replayed(hourly).profiles[source]
        scores = normal_scores(years.ravel(), np.tile(_CELL, len(years))).reshape(years.shape)
        return scores[np.arange(n) % len(years)]
    model = hourly.market()
    place = 1 + model.mean_mw.index.get_loc(source)
    return np.vstack([scores[place] for _, scores, _ in model._scores(n, hourly._weather(sample))])


def _correlation(own: pd.Series, hourly: HourlyCase, source: str) -> float:
    record = hourly.record()
    both = pd.DataFrame() if record is None else pd.concat([own, record[source]], axis=1, sort=True).dropna()
    if len(both) < _OVERLAP:
        return _CORRELATION
    both = both.asfreq("h").apply(lambda output: output / fleet_size(output)[0]).dropna()
    departures = both - both.groupby(month_and_hour(both.index)).transform("mean")
    return float(np.nan_to_num(departures.corr().to_numpy()[0, 1]).clip(0, 1))


def _clock_cautions(own: pd.Series, hourly: HourlyCase, source: str | None) -> list[str]:
    """A sunlit plant should peak when the market's sunlit source does, or else near noon."""
    if (noon := solar_noon(own)) is None:
        return []
    year = {name: values[0] for name, values in hourly.profiles(1).items()}
    noons = {name: solar_noon(pd.Series(year[name], YEAR)) for name in hourly.sources}
    name = source if source and noons[source] else next((name for name in noons if noons[name]), None)
    usual, margin = (noons[name] or 12, _NOONS_APART) if name else (12, FAR_FROM_NOON)
    if abs(noon - usual) <= margin:
        return []
    other = f"the market's {name} at {time_of_day(usual)}" if name else "the sun near noon"
    return [
        Caution(
            f"The output of {own.name!r} peaks at {time_of_day(noon)} and {other}, so its clock may be "
            "shifted, which changes what it earns.",
            "Check its history_time_zone and history_stamps.",
        )
    ]


# The pool of a study: an hourly case's years at the stages of its outlook, and the paths through them.

_YEARS = 48
_GROWTH_BETWEEN_STAGES = 0.3  # of a source's size
_STORAGE_WEIGHT = 1.5  # so that stages are a fifth of the mean load apart, in four-hour batteries
_MOST_STAGES = 6
_LEAST_LEVEL = 1e-6
_NOT_PHYSICAL = {
    name: 0
    for name in HourlyPlant.model_fields
    if name.endswith(("_per_kw", "_per_kwh", "_per_kw_year", "_cost_included"))
}


@dataclass(frozen=True, eq=False)
class Outlook:
    """How paths go through a pool. It holds no hours, so it is cheap to send to another process.

    prices: the expected `price` and its `price_spread` in each year of the study. mean: that of the pool.
    ahead: how far each year of the study is from the base year. by_year: each pool year's mean price, or None
    if they are recorded years, which no seed changes.
    """

    prices: pd.DataFrame
    settings: Any
    stage: Floats
    pool_years: int
    base: float
    mean: float
    errors: errors.Calibration
    ahead: np.ndarray
    by_year: Floats | None

    def draws(self, paths: int, rng: np.random.Generator, scale: Any = 1.0) -> Draws:
        """Weather years at random, each at a price level of the outlook. scale multiplies the mean prices."""
        factors = model.level_factors(self.prices, self.base, self.settings, paths, rng)
        price = scale * factors * self.prices["price"].to_numpy()
        drawn = self.at(rng.integers(self.pool_years, size=price.shape), price.repeat(12, axis=1))
        if not any(self.errors.size):
            return drawn
        return replace(drawn, errors=self.errors.draw(self.ahead, paths, rng))

    def influences(self, results: Floats, output: Floats) -> Floats:
        """What each year of the pool adds to the error of a mean. The squares sum to its variance.

        results: those of the paths of `expected`. output: the plant's in each year. The pool is scaled to the
        exact mean price and mean output, so what those two explain is no error.
        """
        if self.by_year is None:
            return np.zeros(self.pool_years)
        known = np.c_[np.ones(self.pool_years), self.by_year, output]
        results = np.broadcast_to(results, self.pool_years)
        left = results - results[0] - known @ np.linalg.lstsq(known, results - results[0])[0]
        return left / math.sqrt(len(known) * (len(known) - known.shape[1]))

    def mean_price(self, draws: Draws) -> Floats:
        """What `at` was given: each month's mean price over all the weather years."""
        return self.base + draws.level * (self.mean - self.base)

    def expected(self, scale: float = 1.0) -> Draws:
        """A path for each weather year, at the expected prices times scale."""
        year = np.arange(self.pool_years)[:, None].repeat(len(self.stage), axis=1)
        return self.at(year, scale * self.prices["price"].to_numpy().repeat(12))

    def at(self, year: np.ndarray, price: Any) -> Draws:
        """These years of the pool, scaled as the pool must be to have this mean price in each month."""
        level = (price - self.base) / (self.mean - self.base)
        return Draws(year, self.stage, np.maximum(level, _LEAST_LEVEL))


@dataclass(frozen=True, eq=False)
class Pool:
    market: HourlyCase
    hours: Hours
    outlook: Outlook
    stages: tuple[int, ...]

    @staticmethod
    @lru_cache(maxsize=3)
    def of(
        market: HourlyCase,
        years: range,
        scale: float = 1.0,
        weather_years: int = _YEARS,
        curve: tuple[float, ...] | None = None,
        beside: "Pool | None" = None,
    ) -> "Pool":
        """For these calendar years. scale multiplies every price.

        curve: each year's mean price, in place of the outlook's. beside: a pool whose stages this one shares.
        """
        table = market.outlook(years).assign(**({} if curve is None else {"price": curve}))
        prices = table[["price", "price_spread"]] * [scale, 1]
        base = scale * max(market.floor or 0.0, 0.0)
        excess, spread = prices["price"] - base, prices["price_spread"] * prices["price"]
        if excess.min() <= 0:
            raise InputError(
                f"The outlook of {market.path.name} has a mean price of {table['price'].min():,.4g} in "
                f"{excess.idxmin()}, which leaves no hour above its floor. Give a higher price."
            )
        count, reference = market._distinct_years or weather_years, float(excess.mean())
        growth = table.drop(columns=prices.columns)
        if (fleets := model.fleets(market, list(years)))["power_mw"].any():
            size = np.maximum(fleets["power_mw"], fleets["energy_mwh"] / 4) / model.mean_load(market)
            growth = pd.concat([growth, _STORAGE_WEIGHT * size], axis=1)
        stages, stage = _stages(growth) if beside is None else (list(beside.stages), beside.outlook.stage)
        sizes: dict[str, list[Any]] = {}
        profiles = market.profiles(count)
        price = np.empty((len(stages), count, HOURS))
        for done, year in enumerate(stages):
            announce("Simulating the hourly market", done / len(stages))
            hours = market.simulate(count, year)
            price[done] = hours["price"] * scale - base
            for name, profile in profiles.items():
                size = (
                    hours[name] / np.where(profile, profile, 1)
                    if market.settings.replay
                    else hours[name].sum() / profile.sum()
                )
                sizes.setdefault(name, []).append(size)
        price = base + price * (reference / price.mean(axis=(1, 2), keepdims=True))
        reach = np.exp(2 * np.sqrt(np.log1p((spread / excess) ** 2)))
        levels = float((excess / reach).min() / reference), float((excess * reach).max() / reference)
        ahead = np.array(years) - market.base_year
        by_year = None if market.settings.replay else between(price.mean(axis=2), stage, 0).mean(axis=0)
        outlook = Outlook(
            prices, market.settings, stage, count, base, base + reference, market._errors, ahead, by_year
        )
        shifts = errors.price_shifts(price, profiles) if any(market._errors.size) else None
        return Pool(market, Hours(price, profiles, base, levels, shifts, sizes), outlook, tuple(stages))

    def site(self, case: Case, row: Any, **plant: Any) -> Site:
        """Of a row with the columns of HourlyPlant, and the arguments of `Site.of`.

        Rows that differ only in money share one.
        """
        if row.history is None:
            columns = {name: getattr(row, name) for name in HourlyPlant.model_fields if name != "note"}
            return _shared_site(self.hours, HourlyPlant(**columns | _NOT_PHYSICAL), **plant)
        profile = plant_profile(case, row, self.market, self.outlook.pool_years)
        return Site.of(self.hours, row, profile=profile, **plant)


_shared_site = lru_cache(maxsize=24)(Site.of)


def _stages(growth: pd.DataFrame) -> tuple[list[int], Floats]:
    """The years to simulate, evenly spaced in growth, and each year's fractional place among them."""
    change = (growth.diff().abs() / growth.rolling(2).max().clip(lower=1)).max(axis=1)
    distance = change.fillna(0).cumsum().to_numpy()
    count = min(math.ceil(distance[-1] / _GROWTH_BETWEEN_STAGES) + 1, _MOST_STAGES)
    chosen = np.unique(np.abs(distance - np.linspace(0, distance[-1], count)[:, None]).argmin(axis=1))
    return growth.index[chosen].tolist(), np.interp(distance, distance[chosen], np.arange(len(chosen)))
