"""Simulate every plant's yearly cash flows, and measure their return, risk and correlation."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks, drivers
from genfolio._checks import Floats
from genfolio._running import Progress, in_chunks
from genfolio.cases._fleet.model import Sources
from genfolio.cases._fleet.operation import HOURS, STAGE, Hourly, Operation
from genfolio.cases._fleet.rules import Rows, prices_of_type
from genfolio.cases._fleet.tables import FleetSettings

_PATHS_IN_BLOCK = 10_000


def measures(cash_flows: Floats, capital_cost: float, weather: np.ndarray | None = None) -> dict[str, float]:
    """Eqs. 52 and 53 for an array (paths, years), with standard errors.

    Years are not independent but paths are, so the errors come from each path's influence on the result.
    weather says which year of an hourly pool each value drew. The pool is a sample too, and adds its error.
    """
    paths, years = cash_flows.shape
    risk, on_mean, on_risk = 0.0, np.zeros(paths), np.zeros(paths)
    for year in cash_flows.T:  # one at a time, so that no copy of the whole array is made
        centred = _centred(year) / capital_cost
        spread = float(centred.std(ddof=1))
        risk += spread / years
        on_mean += centred / years
        on_risk += centred**2 / (2 * spread or 1.0) / years
    of_mean, of_risk = (0.0, 0.0) if weather is None else _weather_errors(cash_flows, weather)
    return {
        "mean": float(cash_flows.mean()) / capital_cost - 1,
        "mean_error": math.hypot(on_mean.std(ddof=1) / math.sqrt(paths), of_mean / capital_cost),
        "risk": risk,
        "risk_error": math.hypot(on_risk.std(ddof=1) / math.sqrt(paths), of_risk / capital_cost),
    }


def measured(
    cash_flows: Mapping[str, Floats], capital_cost: pd.Series, weather: Any, progress: Progress | None = None
) -> pd.DataFrame:
    """The `measures` of each plant."""
    rows = {}
    for done, (name, cost) in enumerate(capital_cost.items(), 1):
        rows[name] = measures(cash_flows[name], cost, weather)
        if progress is not None:
            progress("Returns", done / len(capital_cost))
    return pd.DataFrame(rows).T


def _weather_errors(cash_flows: Floats, weather: np.ndarray) -> tuple[float, float]:
    """The errors of the mean and of the standard deviation, from the influence of each year of the pool.

    The first is on the high side, since the pool is scaled to the exact mean price and mean output.
    """
    sums = np.zeros((3, weather.max() + 1))
    for year, drawn in zip(cash_flows.T, weather.T, strict=True):
        centred = _centred(year)
        on_risk = (centred**2 - centred.var()) / (2 * centred.std() or 1.0)
        sums += [np.bincount(drawn, weights, sums.shape[1]) for weights in (None, centred, on_risk)]
    count, *influences = sums[:, sums[0] > 0]
    of_mean, of_risk = (float((own / count).std()) / math.sqrt(len(count)) for own in influences)
    return of_mean, of_risk


def moments(
    cash_flows: Mapping[str, Floats], capital_cost: pd.Series, progress: Progress | None = None
) -> tuple[pd.Series, pd.DataFrame, pd.DataFrame]:
    """The returns' mean, correlation and covariance: across each year's paths, averaged over the years."""
    names, cost = capital_cost.index, capital_cost.to_numpy()
    flows = [cash_flows[name] for name in names]
    paths, years = flows[0].shape
    risk, correlation = np.zeros(len(names)), np.zeros((len(names), len(names)))
    for year in range(years):
        products = _products([own[:, year] for own in flows]) / (paths - 1)
        spread = np.sqrt(np.diag(products).clip(min=0))
        unit = np.where(spread > 0, spread, 1.0)
        risk += spread / cost / years
        correlation += products / np.outer(unit, unit) / years
        if progress is not None:
            progress("Correlations", (year + 1) / years)
    np.fill_diagonal(correlation, 1.0)
    mean = pd.Series([own.mean() for own in flows], names) / cost - 1
    return (
        mean,
        pd.DataFrame(correlation, names, names),
        pd.DataFrame(correlation * np.outer(risk, risk), names, names),
    )


def pool_error(cash_flows: Floats, idle: float, energies: Floats) -> float:
    """The error that a finite pool of wind years leaves in the standard deviation of cash flow.

    It touches only the variance that wind causes. idle is the cash flow of a year with no output.
    """
    spread = np.mean([_centred(year).std() for year in cash_flows.T])
    if not (spread and energies.any()):
        return 0.0
    earned_squared = np.mean([np.mean((year - idle) ** 2) for year in cash_flows.T])
    from_wind = earned_squared * energies.var() / np.mean(energies**2)
    return float(from_wind / spread / math.sqrt(2 * len(energies)))


def _products(columns: list[Floats]) -> Floats:
    """The sums of products of deviations from the mean, a block of paths at a time."""
    paths, products, sums = len(columns[0]), np.zeros((len(columns), len(columns))), np.zeros(len(columns))
    for start in range(0, paths, _PATHS_IN_BLOCK):
        block = np.array([column[start : start + _PATHS_IN_BLOCK] for column in columns])
        block -= np.array([column[:1] for column in columns])
        products += block @ block.T
        sums += block.sum(axis=1)
    return products - np.outer(sums, sums) / paths


def _centred(values: Floats) -> Floats:
    moved = values - values[0]  # exactly 0 where nothing varies, so that rounding is never taken for risk
    return moved - moved.mean(axis=0)


_PATHS_IN_CHUNK = 500
_WIND_YEARS = 500  # simulated hour by hour, then drawn from: every hour of every path would take minutes


@dataclass(frozen=True, eq=False)
class FleetSimulation:
    """The plants' simulated years. A return is a year's cash flow over the yearly capital cost, less 1.

    plants: a row per plant, with its `capacity_factor`, its `capital_cost` per MW and year, the `mean` and
    `risk` of its return (Sousa e Silva (2008), eqs. 52 and 53), and their Monte Carlo standard errors,
    `mean_error` and `risk_error`. With an hourly case, `capture_rate` is the market price of its output over
    the mean price, and `battery_margin` is the mean yearly margin per MW of any battery.
    correlation: of the returns across paths within each year, averaged over the years.
    covariance: correlation × risk × risk.
    cash_flows: for each plant and contract, its cash flow after tax per MW, as an array (paths, years).
    """

    plants: pd.DataFrame
    correlation: pd.DataFrame
    covariance: pd.DataFrame
    cash_flows: dict[str, Floats]
    _weather: np.ndarray | None = field(default=None, repr=False)  # see `measures`

    def returns(self, plant: str) -> pd.DataFrame:
        """The plant's return (eq. 49), with a row per path and a column per year."""
        _checks.labels("plant", [plant], self.plants.index, partial=True)
        return _by_year(self.cash_flows[plant] / self.plants["capital_cost"][plant] - 1)

    def fleet_cash_flows(self, mw: pd.Series | Mapping[str, float]) -> pd.DataFrame:
        """The cash flow of these MW of each plant and contract, with a row per path and a column per year."""
        sizes = _checks.by_label("mw", mw, pd.Index(list(self.cash_flows)), fill=0.0)
        paths, years = self.cash_flows[sizes.index[0]].shape
        total = np.empty((years, paths))
        for year in range(years):
            total[year] = sum(size * self.cash_flows[plant][:, year] for plant, size in sizes.items())
        return _by_year(total.T)


def _by_year(values: Any) -> pd.DataFrame:
    return pd.DataFrame(values, columns=pd.RangeIndex(1, values.shape[1] + 1, name="year"), copy=False)


def horizon(settings: FleetSettings, rows: Rows) -> int:
    return settings.years or min(plant.life_years for plant in rows["plants"].values())


def simulate(
    settings: FleetSettings,
    rows: Rows,
    sources: Sources,
    hourly: Hourly | None,
    capital_cost: pd.Series,
    executor: Executor | None,
    progress: Progress | None,
) -> FleetSimulation:
    plants, paths = list(rows["plants"].values()), settings.paths
    names, years = [*rows["plants"], *rows["contracts"]], horizon(settings, rows)
    running: dict[str, Any] = {"executor": executor, "progress": progress}
    for_wind, for_paths = np.random.default_rng(settings.seed).spawn(2)
    pool = min(_WIND_YEARS, 20 + paths // 5)
    wind_years = {} if hourly else _wind_years(rows, sources, pool, rng=for_wind, **running)
    work = Operation(
        settings,
        years,
        plants,
        list(rows["contracts"].values()),
        sources.models,
        sources.correlations,
        wind_years,
        prices_of_type(rows["prices"], "electricity"),
        next(iter(prices_of_type(rows["prices"], "carbon")), None),
        {name: row.cap for name, row in rows["prices"].items() if row.cap is not None},
        hourly,
        None if executor else progress,
    )
    cash, sums = np.empty((len(names), years, paths)), np.zeros((len(plants), 4))
    weather = np.empty((paths, years), np.int16) if hourly and hourly.is_sample else None
    chunks = in_chunks(work, paths, chunk=_PATHS_IN_CHUNK, rng=for_paths, stage=STAGE, **running)
    for number, chunk in enumerate(chunks):
        part = slice(number * _PATHS_IN_CHUNK, (number + 1) * _PATHS_IN_CHUNK)
        cash[..., part] = chunk.cash
        sums += chunk.sums
        if weather is not None:
            weather[part] = chunk.weather
    by_plant = {name: flows.T for name, flows in zip(names, cash, strict=True)}
    table = measured(by_plant, capital_cost, weather, progress)
    for name, pooled in wind_years.items():
        idle = float(work.after_tax(rows["plants"][name], 0.0))
        from_pool = pool_error(by_plant[name], idle, pooled.sum(axis=1)) / capital_cost[name]
        table.loc[name, "risk_error"] = math.hypot(table["risk_error"][name], from_pool)
    mwh, worth, price, stored = (pd.Series(column / (paths * years), table.index) for column in sums.T)
    if any(batteries := [plant.battery_per_mw for plant in plants]):
        table["battery_margin"] = stored / np.where(batteries, batteries, np.nan)
    table.insert(0, "capital_cost", capital_cost)
    if hourly:
        table.insert(0, "capture_rate", worth / mwh.where(mwh > 0) / price)
    table.insert(0, "capacity_factor", mwh / HOURS.sum())
    _, correlation, covariance = moments(by_plant, capital_cost, progress)
    return FleetSimulation(table, correlation, covariance, by_plant, weather)


def _wind_years(rows: Rows, sources: Sources, years: int, **options: Any) -> dict[str, Floats]:
    """For each wind plant, a pool of years of MWh per MW by month, scaled to the exact mean."""
    farm_of = {name: (row.site, row.turbine) for name, row in rows["plants"].items() if row.type == "wind"}
    if not farm_of:
        return {}
    sites = dict(sorted(sources.models["wind_sites"].items()))
    farms = {(site, turbine): (site, sources.curves[turbine]) for site, turbine in farm_of.values()}
    pools = drivers.simulate_wind_energy(
        sites, farms, years, correlation=sources.correlations["wind_sites"], **options
    )
    for farm, (site, curve) in farms.items():
        exact = sites[site].mean_power(curve) / curve.nameplate * HOURS.sum()
        pools[farm] *= exact / (pools[farm].sum(axis=1).mean() or 1.0)
    return {name: pools[farm] for name, farm in farm_of.items()}
