"""One chunk of scenarios: prices, flows and weather in, each plant's yearly cash flow out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from genfolio import drivers, finance
from genfolio._checks import Floats
from genfolio._running import Progress, step
from genfolio._tables import Case
from genfolio.cases._fleet.model import Sources
from genfolio.cases._fleet.rules import LOAD, Rows
from genfolio.cases._fleet.tables import Contract, FleetSettings, Plant
from genfolio.cases._fleet.thermal import Committed
from genfolio.cases._plants.pool import Outlook, Pool, plant_profile
from genfolio.cases._plants.site import Site
from genfolio.cases._plants.sums import Draws, Energy, Sums

_YEAR_HOURS = 8_760
_GJ_IN_MWH = 3.6


@dataclass(frozen=True, eq=False)
class Hourly:
    """It holds no hours, so it is cheap to send to another process. Its results are per MW, by month.

    sites: of the plants whose output differs from hour to hour. owed: one mean MW under each contract.
    is_sample: whether the pool's years are simulated, so that another seed would give others.
    """

    outlook: Outlook
    flat: Sums
    sites: Mapping[str, Site]
    owed: Mapping[str, Sums]
    is_sample: bool
    committed: Mapping[str, Committed]

    @classmethod
    def of(cls, case: Case, pool: Pool, rows: Rows, sources: Sources, report: Progress) -> Self:
        sites, committed = {}, {}
        for done, (name, plant) in enumerate(rows["plants"].items(), 1):
            if plant.start_cost_per_mw or (plant.min_run_hours or 1) > 1:
                with step(report, "Hours", (done - 1) / len(rows["plants"])):
                    terms = plant.start_cost_per_mw or 0.0, plant.min_run_hours or 1
                    committed[name] = Committed.of(pool.hours, *terms)
            elif plant.type == "thermal" and plant.stops(hourly=True) and plant.tariff_per_mwh is None:
                sites[name] = pool.site(case, plant, capacity_mw=1, capacity_factor=1, dispatched=True)
            elif plant.type in ("wind", "weather", "battery"):
                factor = _capacity_factor(plant, sources)
                row = plant.model_copy(update={"hourly_source": plant.source})
                sites[name] = pool.site(case, row, capacity_mw=plant.site_mw, capacity_factor=factor)
            report("Hours", done / len(rows["plants"]))
        owed = {
            name: Sums.of(pool.hours, _demand(case, row, pool)) for name, row in rows["contracts"].items()
        }
        is_sample = pool.market._distinct_years is None
        return cls(pool.outlook, Sums.of(pool.hours, 1.0), sites, owed, is_sample, committed)

    def draws(
        self, paths: int, levels: Mapping[Any, Floats], rng: np.random.Generator
    ) -> dict[str | None, Draws]:
        """By market, all in the same weather. With no price levels given, those of the outlook."""
        own = self.outlook.draws(paths, rng)
        by_market = {name: self.outlook.at(own.year, level) for name, level in levels.items()}
        return {name: replace(draws, errors=own.errors) for name, draws in by_market.items()} or {None: own}

    def mean_price(self, draws: Draws) -> Floats:
        flat = self.flat.at(draws)
        return flat.value / flat.mwh

    def output(self, plant: Plant, draws: Draws, cost: Any) -> Energy:
        """cost: per MWh. A thermal plant runs in the hours whose price is above it."""
        site = self.sites[plant.name]
        if plant.type == "thermal":
            return site.above(draws, cost, (plant.hours_per_year or _YEAR_HOURS) / _YEAR_HOURS)
        return site.running(draws).times(1 / plant.site_mw)

    def battery_margin(self, plant: Plant, draws: Draws) -> Any:
        age = np.arange(len(draws.stage)).repeat(12) % plant.life_years
        storage = self.sites[plant.name].storage(draws, age)
        return (storage.value - storage.wear) / plant.site_mw


def _capacity_factor(plant: Any, sources: Sources) -> float:
    if plant.type != "wind":
        return (plant.hours_per_year or 0) / _YEAR_HOURS
    curve = sources.curves[plant.turbine]
    return sources.models["wind_sites"][plant.site].mean_power(curve) / curve.nameplate


def _demand(case: Case, contract: Contract, pool: Pool) -> Any:
    """The MW owed in each hour of the pool, with a mean of 1."""
    if contract.history is None and contract.hourly_source is None:
        return 1.0
    if (contract.hourly_source or "").casefold() == LOAD:
        profile = pool.hours.profiles[LOAD]
    else:
        profile = plant_profile(case, contract, pool.market, pool.outlook.pool_years)
    return profile / profile.mean()


# One chunk of scenarios: prices, flows and weather in, each plant's yearly cash flow per MW out.

HOURS = np.array(drivers.MONTH_HOURS, dtype=float)
STAGE = "Cash flows"

Months = dict[Any, Floats]  # by name, (paths, 12 × years)


class Chunk(NamedTuple):
    """cash: per MW, (plants and contracts, years, paths). weather: the pool's year, (paths, years).

    sums: for each plant, over all paths and years, its MWh, their worth at spot, the mean spot price, and
    the margin of its battery.
    """

    cash: Floats
    sums: Floats
    weather: np.ndarray


class _Scenarios(NamedTuple):
    prices: Months
    flows: Months
    weather: np.ndarray
    draws: Mapping[Any, Draws]


@dataclass(frozen=True)
class Operation:
    """All that a worker needs. wind_years holds each wind plant's pool of years, (years, 12) MWh per MW."""

    settings: FleetSettings
    years: int
    plants: list[Plant]
    contracts: list[Contract]
    models: Mapping[str, Mapping[str, Any]]
    correlations: Mapping[str, pd.DataFrame]
    wind_years: Mapping[str, Floats]
    markets: list[str]
    carbon: str | None
    caps: Mapping[str, float]
    hourly: Hourly | None
    progress: Progress | None  # within a chunk, which takes seconds in a large fleet

    def __call__(self, rows: slice, generator: np.random.Generator) -> Chunk:
        paths = rows.stop - rows.start
        drawn = self._scenarios(paths, generator)
        cash = np.empty((len(self.plants) + len(self.contracts), self.years, paths))
        sums = np.empty((len(self.plants), 4))

        def yearly(monthly: Any) -> Floats:
            return np.broadcast_to(monthly, (paths, 12 * self.years)).reshape(paths, -1, 12) @ np.ones(12)

        mean_prices = {
            name: yearly(price * self._hours).sum() / 8_760 for name, price in drawn.prices.items()
        }
        for place, plant in enumerate(self.plants):
            market, cost = self._market(plant), self._running_cost(plant, drawn.prices)
            output, starts = self._operated(plant, cost, drawn)
            mwh, worth = yearly(output.mwh), yearly(output.value)
            margin = worth if plant.tariff_per_mwh is None else plant.tariff_per_mwh * mwh
            margin = margin - (yearly(cost * output.mwh) if np.ndim(cost) else cost * mwh)
            if np.ndim(starts):
                margin -= yearly(starts)
            stored: Any = 0.0
            if self.hourly and plant.battery_hours:
                stored = yearly(self.hourly.battery_margin(plant, drawn.draws[market]))
            cash[place] = self.after_tax(plant, margin + stored).T
            sums[place] = mwh.sum(), worth.sum(), mean_prices.get(market, np.nan), np.sum(stored)
            if self.progress and place % 100 == 99:
                self.progress(STAGE, (rows.start + paths * place / len(self.plants)) / self.settings.paths)
        for place, contract in enumerate(self.contracts, len(self.plants)):
            cash[place] = (1 - self.settings.tax_rate) * yearly(self._gain(contract, drawn)).T
        return Chunk(cash, sums, drawn.weather)

    @property
    def _order(self) -> np.ndarray:
        return np.roll(np.arange(12), 1 - self.settings.first_month)

    @property
    def _hours(self) -> Floats:
        return np.tile(HOURS[self._order], self.years)

    def _market(self, row: Plant | Contract) -> str | None:
        return row.market or next(iter(self.markets), None)

    def _scenarios(self, paths: int, generator: np.random.Generator) -> _Scenarios:
        for_prices, for_rivers, for_weather = generator.spawn(3)  # changing one leaves the others' draws
        prices = self._months(drivers.simulate_prices, "prices", paths, for_prices)
        prices |= {name: np.minimum(prices[name], cap) for name, cap in self.caps.items()}
        inflows = partial(drivers.simulate_inflows, first_month=self.settings.first_month)
        flows = self._months(inflows, "rivers", paths, for_rivers)
        if self.hourly is None:
            pool = max(map(len, self.wind_years.values()), default=1)  # shared, so sites stay correlated
            return _Scenarios(prices, flows, for_weather.integers(pool, size=(paths, self.years)), {})
        draws = self.hourly.draws(paths, {name: prices[name] for name in self.markets}, for_weather)
        prices |= {name: self.hourly.mean_price(own) for name, own in draws.items()}
        return _Scenarios(prices, flows, next(iter(draws.values())).year, draws)

    def _months(
        self, simulate: Callable[..., Months], table: str, paths: int, rng: np.random.Generator
    ) -> Months:
        models = dict(sorted(self.models[table].items()))  # so that the order of rows changes no result
        if not models:
            return {}
        return simulate(models, self.years, paths, correlation=self.correlations[table], rng=rng)

    def _running_cost(self, plant: Plant, prices: Months) -> Any:
        """Fuel, CO₂ and variable O&M, per MWh."""
        if plant.fuel is None or plant.efficiency is None:
            return plant.variable_om_per_mwh
        return plant.variable_om_per_mwh + finance.running_cost(
            prices[plant.fuel],
            efficiency=plant.efficiency,
            carbon_price=prices[self.carbon] if self.carbon else 0.0,
            emissions=plant.emissions_t_per_gj or 0.0,
        )

    def _operated(self, plant: Plant, cost: Any, drawn: _Scenarios) -> tuple[Energy, Any]:
        """Its output, and what it pays for starts."""
        if self.hourly is None or plant.name not in self.hourly.committed:
            return self._output(plant, cost, drawn), 0.0
        output, starts = self.hourly.committed[plant.name].at(drawn.draws[self._market(plant)], cost)
        available = (plant.hours_per_year or _YEAR_HOURS) / _YEAR_HOURS
        return output.times(available), starts * available

    def _output(self, plant: Any, cost: Any, drawn: _Scenarios) -> Energy:
        """MWh per MW in each month, and their worth at spot."""
        market = self._market(plant)
        if self.hourly and plant.name in self.hourly.sites:
            return self.hourly.output(plant, drawn.draws[market], cost)
        spot = drawn.prices.get(market, 0.0)
        if plant.type == "wind":
            mwh = self.wind_years[plant.name][:, self._order][drawn.weather].reshape(len(drawn.weather), -1)
        elif plant.type == "river":
            design = plant.design_mw or plant.capacity_mw
            station = {
                "head": plant.head_m,
                "efficiency": plant.efficiency,
                "head_loss": plant.head_loss or 0,
            }
            power = drivers.run_of_river_power(drawn.flows[plant.river], capacity=design, **station)
            mwh = power * (self._hours / design)
        else:
            mwh = self._hours * ((plant.hours_per_year or 8_760) / 8_760)
            if plant.stops(hourly=self.hourly is not None):
                mwh = mwh * ((spot if plant.tariff_per_mwh is None else plant.tariff_per_mwh) > cost)
        return Energy(mwh, mwh * spot)

    def _gain(self, contract: Contract, drawn: _Scenarios) -> Any:
        """What one mean MW gains over the spot prices in each month."""
        gain: Any = 0.0
        if contract.price_per_mwh is not None:
            owed = self._owed(contract, drawn)
            gain = contract.price_per_mwh * owed.mwh - owed.value
        if contract.fuel_price_per_gj is not None:
            mwh = self._owed(contract, drawn).mwh if self.hourly else self._hours
            saved = drawn.prices[contract.fuel] - contract.fuel_price_per_gj
            gain = gain + mwh * _GJ_IN_MWH / (contract.efficiency or 1) * saved
        return gain

    def _owed(self, contract: Contract, drawn: _Scenarios) -> Energy:
        market = self._market(contract)
        if self.hourly:
            return self.hourly.owed[contract.name].at(drawn.draws[market])
        return Energy(self._hours, self._hours * drawn.prices[market])

    def after_tax(self, plant: Plant, margin: Floats | float) -> Floats:
        return finance.operating_cash_flow(
            margin - plant.fixed_om_per_mw,
            depreciation=plant.outlays_per_mw.sum() / plant.life_years,
            tax_rate=self.settings.tax_rate,
        )
