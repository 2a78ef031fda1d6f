"""The choice of capacities that meet demand in every hour, and their check on other weather years."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any, Self

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio._errors import InfeasibleError, InputError
from genfolio._running import Progress, mapped
from genfolio._tables import Case
from genfolio.cases._mix import simulation
from genfolio.cases._mix.choice import MixModel
from genfolio.cases._mix.model import (
    megawatts,
    members,
    range_covariance,
    share_per_mw,
    storing,
    unlimited,
    with_limits,
)
from genfolio.cases._mix.risks import Swings, covariance as risk_covariance, draw, swings
from genfolio.cases._mix.tables import BY_LCOE, TODAY
from genfolio.cases._mix.weather import Weather, weather_years
from genfolio.market._capacity.choice import Capacities, CapacityCosts, CapacityLimits, choose_capacities
from genfolio.market._capacity.dispatch import WeatherYear, dispatch

_TRACE = 1e-6  # of demand; less is the solver's rounding


@dataclass(frozen=True, eq=False)
class HourlyMixCheck:
    """Mixes dispatched hour by hour. Money is the case's currency per MWh of demand.

    years: a row per mix and weather year, at expected costs.
        "cost": upkeep, new investment, running costs and unserved demand. "full cost" adds the annuity on
        what exists, as a levelised cost does. "unserved": the share of demand that is not met, in
        "unserved hours" a year. "curtailed", "spilled": the unused share of weather-driven energy, and of
        reservoirs' inflow. "emissions": t/MWh. "inflow": the year's water over the usual.
    summary: a row per mix: the means of those; "risk", the standard deviation of cost, which joins
        "cost risk" and "weather risk"; "score"; "high cost", the percentile of `distributions` at the case's
        confidence; and "within limits", in every year.
    errors: the standard errors of the means, from the scatter between years.
    energy: the share of demand that each technology supplies or, for storage, returns; a row per mix.
    distributions: the simulated cost of each mix (a column), from costs and weather together.
    """

    years: pd.DataFrame
    summary: pd.DataFrame
    errors: pd.DataFrame
    energy: pd.DataFrame
    distributions: pd.DataFrame
    _amounts: dict[Any, Floats]


def check_mixes(
    model: "HourlyMixModel", mixes: pd.DataFrame, executor: Executor | None, progress: Progress | None
) -> HourlyMixCheck:
    years = model._weather.unseen
    demand, existing = np.array([year.demand.mean() for year in years]), model._limits.existing
    tables, amounts, allowed = {}, {}, {}
    runs: list[tuple[Any, ...]] = []
    for place, (name, capacity) in enumerate(zip(mixes.index, mixes.to_numpy(), strict=True)):
        if not runs:  # one year's basis is a good start for the others, and each year's for the next mix
            runs = [_year(years[0], capacity, model._running, None)] * len(years)
        bases, runs = [done[-1] for done in runs], []
        for done in mapped(executor, _year, years, repeat(capacity), repeat(model._running), bases):
            runs.append(done)
            if progress is not None:
                progress("Checking each mix hour by hour", (place + len(runs) / len(years)) / len(mixes))
        output, unused, short = (np.array([done[part] for done in runs]) for part in range(3))
        held = np.append(capacity, (capacity - existing).clip(min=0))
        amounts[name] = np.column_stack([np.tile(held, (len(years), 1)), output]) / demand.mean()
        cost = amounts[name] @ model._costs.mean
        sunk = np.minimum(capacity, existing) @ model.costs["investment"] / 8760 / demand.mean()
        tables[name] = pd.DataFrame(
            {
                "cost": cost,
                "full cost": cost + sunk,
                "unserved": output[:, -1] / demand,
                "unserved hours": 8760 * short,
                "curtailed": _unused_share(years[0], "weather", output, unused),
                "spilled": _unused_share(years[0], "reservoir", output, unused),
                "emissions": output[:, :-1] @ model._levelised.emissions.to_numpy() / demand,
                "inflow": model._weather.inflows,
            }
        )
        allowed[name] = _allows(model._limits, capacity) and bool(
            (output[:, :-1] / demand[:, None] @ years[0].quotas.T <= years[0].allowed + 1e-5).all()
        )
    by_year = pd.concat(tables, names=["mix", "year"])
    by_mix = by_year.drop(columns="inflow").groupby(level="mix", sort=False)
    in_turn = np.arange(len(model._draws)) % len(years)
    distributions = pd.DataFrame(
        {name: (model._draws * each[in_turn]).sum(axis=1) for name, each in amounts.items()}
    )
    summary = by_mix.mean().join(priced(model._costs, amounts).drop(columns="cost"))
    summary["high cost"], summary["within limits"] = distributions.quantile(model._confidence), allowed
    energy = [each[:, -1 - mixes.shape[1] : -1].mean(axis=0) for each in amounts.values()]
    energy_shares = pd.DataFrame(energy, mixes.index, mixes.columns)
    return HourlyMixCheck(by_year, summary, by_mix.sem(), energy_shares, distributions, amounts)


def priced(costs: CapacityCosts, amounts: dict[Any, Floats]) -> pd.DataFrame:
    """The expected cost, the risks and the score of each mix, at these costs."""
    rows = {}
    for name, each in amounts.items():
        cost, variances = (each @ costs.mean).mean(), costs.variances(each)
        risk = np.sqrt(sum(variances))
        rows[name] = [
            cost,
            risk,
            *np.sqrt(variances),
            cost + costs.rises(each) @ each[0] + costs.aversion * risk,
        ]
    return pd.DataFrame(
        list(rows.values()), list(rows), ["cost", "risk", "cost risk", "weather risk", "score"]
    )


def _year(year: WeatherYear, capacity: Floats, costs: Floats, basis: Any) -> tuple[Any, ...]:
    """Mean output and unused energy in MW, the share of hours that fall short, and the basis."""
    done = dispatch(year, capacity, costs, basis, overrun=True)
    short = (done.output[-1] > _TRACE * year.demand).mean()
    return done.output.mean(axis=1), done.unused.mean(axis=1), short, done.basis


def _unused_share(year: WeatherYear, operation: str, output: Floats, unused: Floats) -> Floats:
    these = np.flatnonzero([unit.operation == operation for unit in year.units])
    return unused[:, these].sum(axis=1) / (output[:, these] + unused[:, these]).sum(axis=1).clip(min=1e-12)


def _allows(limits: CapacityLimits, capacity: Floats) -> bool:
    excess = np.concatenate([limits.lower - capacity, capacity - limits.upper, limits.rows @ capacity])
    return bool((excess <= _TRACE * capacity.sum()).all())


# The choice of capacities that meet demand in every hour, and the check of any others.


@dataclass(frozen=True, eq=False, repr=False)
class HourlyMixModel:
    """A mix case with its weather years. Get one from `MixCase.hourly_model`.

    A mix is a Series of MW by technology; one that is left out has none. Money is the case's currency.
    """

    _levelised: MixModel
    _costs: CapacityCosts
    _draws: Floats
    _limits: CapacityLimits
    _weather: Weather
    _confidence: float

    def __repr__(self) -> str:
        years, hours = len(self._weather.seen), len(self._weather.hours)
        return (
            f"An hourly mix of {len(self._names)} technologies, with {years} weather years of {hours:,} hours"
        )

    @property
    def costs(self) -> pd.DataFrame:
        """Expected costs by technology: "upkeep" and "investment" per MW and year, and "running" per MWh.

        Upkeep is fixed O&M and charges. Investment is an annuity, paid on new capacity only. Running is fuel,
        variable O&M and carbon.
        """
        upkeep, investment, running = np.split(self._costs.mean[:-1], 3)
        columns = {"upkeep": 8760 * upkeep, "investment": 8760 * investment, "running": running}
        return pd.DataFrame(columns, self._names)

    def best(self, *, executor: Executor | None = None, progress: Progress | None = None) -> pd.Series:
        """The MW of lowest expected cost plus risk_aversion standard deviations, within the case's limits."""
        return pd.Series(self._chosen(executor, progress).capacity, self._names)

    def check(
        self, mixes: pd.DataFrame, *, executor: Executor | None = None, progress: Progress | None = None
    ) -> HourlyMixCheck:
        """Dispatch each mix (a row of MW) hour by hour, in weather years that `best` has not seen."""
        if not isinstance(mixes, pd.DataFrame) or not len(mixes) or mixes.index.has_duplicates:
            raise InputError(
                "mixes must be a DataFrame of MW with a row per mix, each named once. For one: "
                "mix.to_frame().T"
            )
        table = pd.DataFrame([self._checked(mix) for _, mix in mixes.iterrows()], mixes.index)
        return check_mixes(self, table, executor, progress)

    def dispatch(self, mix: pd.Series | Mapping[str, float], year: int = 0) -> pd.DataFrame:
        """One of the years of `check`, with a row per hour of the year and columns in two levels.

        "output" (for storage, discharge), "charge", "stored" (MWh) and "unused" (curtailed or spilled) have a
        column per technology. "demand", "unserved" and "price", the cost of one more MWh, have one each.
        Power is in MW.
        """
        weather = self._weather.unseen[_checks.count("year", year, low=0, high=len(self._weather.unseen) - 1)]
        done = dispatch(weather, self._checked(mix).to_numpy(), self._running, overrun=True)
        tables = {
            "output": done.output[:-1],
            "charge": done.charge,
            "stored": done.stored,
            "unused": done.unused,
        }
        columns = {
            (key, name): row
            for key, rows in tables.items()
            for name, row in zip(self._names, rows, strict=True)
        }
        columns |= {
            ("demand", ""): weather.demand,
            ("unserved", ""): done.output[-1],
            ("price", ""): done.price,
        }
        return pd.DataFrame(columns, pd.Index(self._weather.hours, name="hour"))

    def with_views(self, views: Mapping[str, float]) -> Self:
        """The model after the Black-Litterman update of `MixModel.with_views`.

        All the costs of a technology change in the proportion in which its levelised cost does.
        """
        before, after = self._levelised.cost, self._levelised.with_views(views, mean_only=True)
        ratio = (after.cost / before.where(before > 0)).fillna(1.0).clip(lower=0).to_numpy()
        factors = np.append(np.tile(ratio, 3), 1.0)
        costs = replace(
            self._costs,
            mean=self._costs.mean * factors,
            covariance=self._costs.covariance * np.outer(factors, factors),
            bands=self._costs.bands * ratio,
        )
        return replace(self, _levelised=after, _costs=costs, _draws=self._draws * factors)

    @property
    def _names(self) -> pd.Index:
        return self._levelised.cost.index

    @property
    def _running(self) -> Floats:
        return self._costs.mean[2 * len(self._names) :]

    def _chosen(self, executor: Executor | None, progress: Progress | None, **options: Any) -> Capacities:
        return choose_capacities(
            self._weather.seen, self._costs, self._limits, executor=executor, progress=progress, **options
        )

    def _checked(self, mix: pd.Series | Mapping[str, float]) -> pd.Series:
        capacity = _checks.by_label("A mix", mix, self._names, fill=0.0)
        if capacity.min() < 0:
            raise InputError(
                f"A mix gives {capacity.idxmin()!r} {capacity.min():g} MW; none may be negative."
            )
        if abs(capacity.sum() - 1) < 0.01 and self._weather.unseen[0].demand.mean() > 10:
            raise InputError("A mix totals 1, as shares do. Give the capacity of each technology in MW.")
        return capacity


# From a case's tables to the model that chooses capacities hour by hour.

_MOST_DRAWS = 20_000


def hourly_model(case: Case) -> HourlyMixModel:
    weather, risks = weather_years(case), swings(case)
    levelised = unlimited(case, simulation.simulate(case, None, None), risks)
    costs, draws = _costs(case, risks)
    running = pd.Series(costs.mean[-1 - len(levelised.cost) : -1], levelised.cost.index)
    if costs.mean[-1] <= running.max():
        raise InputError(
            f"unserved_cost_per_mwh is {costs.mean[-1]:,.6g}, no more than the {running.max():,.4g} per MWh "
            f"that it costs to run {running.idxmax()!r}, so cutting demand would be preferred. Give a higher "
            "cost, per MWh."
        )
    return HourlyMixModel(levelised, costs, draws, _capacity_limits(case), weather, case.settings.confidence)


def given_capacities(case: Case, model: HourlyMixModel) -> pd.DataFrame:
    """MW of the mix by levelised cost, where the limits allow one, of today's mix and of each plan."""
    table, stores = case["technologies"], storing(case)
    factors, installed = model._levelised.capacity_factor, table["capacity_mw"]
    per_mw, found = share_per_mw(case, factors), {}
    try:
        by_cost = with_limits(case, model._levelised).best() / per_mw
        found[BY_LCOE] = by_cost.clip(lower=0).mask(table.index.isin(stores), installed)
    except InfeasibleError:  # as when what exists yields more than the demand, which only hours can handle
        pass
    if installed.any():
        found[TODAY] = installed
    for plan, rows in case["plans"].groupby(level="plan", sort=False):
        given = rows.droplevel("plan")[["capacity_mw", "energy_share"]].astype(float)
        found[plan] = given["capacity_mw"].fillna(given["energy_share"] / per_mw)
    return pd.DataFrame(found, table.index, dtype=float).fillna(0.0).T


def _costs(case: Case, risks: list[Swings]) -> tuple[CapacityCosts, Floats]:
    """The costs of upkeep, investment and running, and draws of them with a row per path.

    At a capacity factor of 1, a levelised cost per MWh is a cost per MW and hour.
    """
    settings, plants = case.settings, simulation.plants(case)
    rng, paths = np.random.default_rng([settings.seed, 3]), min(settings.paths, _MOST_DRAWS)
    inputs, parts = simulation.cost_inputs(case).draw(paths, rng), simulation.COMPONENTS
    values = np.zeros((3, len(plants), len(parts), paths))
    for place, (name, plant) in enumerate(plants.items()):
        drawn = {**inputs[name], "capacity_factor": 1.0, "intermittency_per_mwh": 0.0}
        whole, fixed = (plant.parts(drawn | more) for more in ({}, {"variable_om_per_mwh": 0.0}))
        upkeep = fixed * np.isin(parts, ["O&M", "charges"])[:, None]
        investment = whole * np.isin(parts, ["investment"])[:, None]
        values[:, place] = upkeep, investment, whole - upkeep - investment
    values, names = values.reshape(-1, len(parts), paths), [*plants] * 3
    means, totals = pd.DataFrame(values.mean(axis=2), names, parts), values.sum(axis=1).T
    covariance = range_covariance(case, pd.DataFrame(totals, columns=names)).to_numpy()
    bands = np.quantile(totals, settings.confidence, axis=0) - totals.mean(axis=0)
    costs = CapacityCosts(
        mean=np.append(totals.mean(axis=0), settings.unserved_cost_per_mwh),
        covariance=np.pad(covariance + risk_covariance(risks, means).to_numpy(), (0, 1)),
        aversion=settings.risk_aversion,
        bands=np.split(bands, 3)[1].clip(min=0),
        budget=settings.uncertainty_budget,
    )
    draws = totals + draw(risks, means, paths, rng)
    return costs, np.column_stack([draws, np.full(paths, settings.unserved_cost_per_mwh)])


def _capacity_limits(case: Case) -> CapacityLimits:
    table = megawatts(case).assign(capacity_mw=case["technologies"]["capacity_mw"].astype(float))
    lower, upper, rows = table["min_mw"], table["max_mw"].fillna(np.inf), []
    mean_mw, held = case.settings.demand_twh * 1e6 / 8760, max(lower.sum(), table["capacity_mw"].sum())
    if held > 100 * mean_mw:
        raise InputError(
            f"The technologies hold {held:,.0f} MW, over 100 times the mean demand of {mean_mw:,.4g} MW. "
            "Check that demand_twh is in TWh and the capacities are in MW."
        )
    for group, row in case._rows("limits").items():
        inside = table.index.isin(members(case, group))
        rows += [] if row.max_capacity_share is None else [inside - row.max_capacity_share]
        rows += [] if row.min_capacity_share is None else [row.min_capacity_share - inside]
    existing, least, most = (column.to_numpy() for column in (table["capacity_mw"], lower, upper))
    return CapacityLimits(existing, least, most, np.reshape(rows, (-1, len(table))))
