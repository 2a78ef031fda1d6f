"""The answer of a fleet that is chosen in money: what each plant is worth, and what it adds to the risk."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from genfolio import finance, portfolio
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio._running import Progress, step
from genfolio.cases._fleet import answer
from genfolio.cases._fleet.answer import FleetRecommendation
from genfolio.cases._fleet.cautions import on_today
from genfolio.cases._fleet.money import Money
from genfolio.cases._fleet.simulation import FleetSimulation, measured, measures, moments
from genfolio.cases._fleet.tables import Plant
from genfolio.cases._hourly import model
from genfolio.cases._hourly.case import HourlyCase
from genfolio.cases._plants.pool import Pool

Simulate = Callable[[Mapping[str, Plant] | None, Pool | None], FleetSimulation]

BOLDER, SAFER = "no charge for risk", "four times the charge for risk"
_AVERSIONS = (1000, 64, 16, 8, 4, 2, 1, 0.5, 0.25, 0)  # along the frontier
_WEATHER_YEARS = 8  # in which the effect of the owner's batteries is measured
_BETWEEN_NODES, _MOST_NODES = 0.2, 5  # MW of batteries, as a share of the area's mean load


def recommend(
    case: Any, simulation: FleetSimulation, simulate: Simulate, report: Progress
) -> FleetRecommendation:
    """simulate(plants, pool) runs other plants or another pool on the same paths. None keeps the case's."""
    chooser, limits, settings = case._chooser, case._limits, case.settings
    nodes, runs = _with_own_batteries(case, simulation, simulate)
    costs, today = chooser.scale * chooser.is_plant, chooser.today
    money = Money(limits, np.array([_worths(run.cash_flows, costs, settings) for run in runs]), nodes)
    with step(report, "Choosing", 0.0):
        chosen = money.chosen()
    built = _once_built(money, runs, chosen)
    fleets = {"today": (today, simulation)} if today.any() else {}
    fleets["chosen"] = chosen, built
    cash_flows = {name: run.fleet_cash_flows(mw) for name, (mw, run) in fleets.items()}
    rows = {
        name: _fleet(money, mw, cash_flows[name], simulation._weather) for name, (mw, _) in fleets.items()
    }
    with step(report, "Tracing the frontier", 0.0):
        swept = _swept(money, dict(enumerate(_AVERSIONS)), None)
        others = _swept(money, {BOLDER: 0, SAFER: 4 * settings.risk_aversion}, settings.max_risk)
    others = others[(others - chosen).abs().sum(axis=1) > 0.02 * max(chosen.sum(), 1)]
    along = [money.worth(mw) for _, mw in swept.iterrows()]
    resampled = answer.resampled(
        settings,
        lambda paths: money.on_paths(paths).best(settings.risk_aversion, settings.max_risk, rough=True),
        report,
    )
    decision, contracts = answer.sized(chooser, chosen, resampled)
    return FleetRecommendation(
        decision,
        pd.DataFrame(rows).T,
        portfolio.Frontier(
            swept.apply(chooser.weights, axis=1)[decision.index],
            pd.Series(np.mean(along, axis=1), swept.index, name="mean"),
            pd.Series(map(money.risk, along), swept.index, name="risk"),
        ),
        swept,
        tuple(on_today(chooser)),
        cash_flows,
        resampled,
        built,
        contracts=contracts,
        alternatives=others,
        worth=_table(case, money, chosen, (simulation, built), simulate),
        binding=(*limits.binding(chosen), *_at_max_risk(money, chosen)),
        _money=money,
    )


def _worths(cash_flows: Mapping[str, Floats], costs: pd.Series, settings: Any) -> Floats:
    """(assets, paths): the present value per MW of each year's cash flow less its capital cost."""
    years = next(iter(cash_flows.values())).shape[1]
    discount = (1 + settings.discount_rate) ** -np.arange(1.0, years + 1)
    return np.array([(cash_flows[name] - cost) @ discount for name, cost in costs.items()])


def _with_own_batteries(
    case: Any, simulation: FleetSimulation, simulate: Simulate
) -> tuple[Floats, list[FleetSimulation]]:
    """Some sizes of the owner's new batteries, from 0, and the simulation once each is built."""
    market, limits = case._market, case._limits
    if market is None or market.settings.replay or not limits.new_batteries[1]:
        return np.zeros(1), [simulation]
    share, area = market.settings.market_share, model.mean_load(market) / market.settings.market_share
    most = max(min(limits.new_batteries[1], area), limits.new_batteries[0])
    count = min(int(np.ceil(most / area / _BETWEEN_NODES)), _MOST_NODES)
    nodes = most * np.linspace(0, 1, count + 1) ** 1.5  # closer where the margin falls fastest
    rows = [row for row in case._all_rows["plants"].values() if row.battery_hours]
    kind = np.mean([(row.battery_hours, row.battery_efficiency) for row in rows], axis=0)
    before, *after = (simulate(None, _pool(market, case._years, share * mw, *kind)) for mw in nodes)
    runs = [simulation]
    for run in after:
        moved = {
            name: own + run.cash_flows[name] - before.cash_flows[name]
            for name, own in simulation.cash_flows.items()
        }
        runs.append(
            replace(simulation, cash_flows=moved, plants=simulation.plants + run.plants - before.plants)
        )
    return nodes, runs


@lru_cache(maxsize=6)
def _pool(market: HourlyCase, years: range, mw: float, hours: float, efficiency: float) -> Pool:
    """A small pool, with these batteries added to those that others build."""
    if mw:
        theirs = model.fleets(market, [year for year in years if year > market.base_year])
        power = theirs["power_mw"] + mw
        storage = {
            "power_mw": power,
            "hours": np.minimum((theirs["energy_mwh"] + mw * hours) / power, 100),
            "efficiency": (theirs["efficiency"] * theirs["power_mw"] + efficiency * mw) / power,
        }
        market = market.replace(storage=pd.DataFrame(storage))
    return Pool.of.__wrapped__(market, years, 1.0, _WEATHER_YEARS)


def _once_built(money: Money, runs: list[FleetSimulation], chosen: pd.Series) -> FleetSimulation:
    first, batteries = runs[0], money.new_batteries(chosen)
    if len(runs) == 1 or not batteries:
        return first

    def among(values: list[Any]) -> Floats:
        return money.among_nodes(np.array(values), batteries)

    flows = {name: among([run.cash_flows[name] for run in runs]) for name in first.cash_flows}
    plants = pd.DataFrame(among([run.plants for run in runs]), first.plants.index, first.plants.columns)
    costs = first.plants["capital_cost"]
    plants = plants.assign(**measured(flows, costs, first._weather))
    return FleetSimulation(plants, *moments(flows, costs)[1:], flows, first._weather)


def _fleet(money: Money, mw: pd.Series, cash_flows: pd.DataFrame, weather: Any) -> dict[str, float]:
    chooser, worth = money.limits.chooser, money.worth(mw)
    capital = float((mw * chooser.is_plant) @ chooser.scale)
    ratios = measures(cash_flows.to_numpy(), capital or np.nan)
    return {
        "mw": mw @ chooser.is_plant,
        "mean": ratios["mean"],
        "risk": ratios["risk"],
        "capital_cost": capital,
        "cash_flow": cash_flows.to_numpy().mean(),
        **answer.outcomes(cash_flows, capital, money.settings.confidence, weather),
        "worth": worth.mean(),
        "worth_risk": money.risk(worth),
    }


def _swept(money: Money, aversions: Mapping[Any, float], max_risk: float | None) -> pd.DataFrame:
    found = {}
    for name, aversion in aversions.items():
        with suppress(InputError):  # with too little aversion there may be no best fleet
            found[name] = money.best(aversion, max_risk, rough=True)
    return pd.DataFrame(found, money.limits.chooser.today.index).T


def _at_max_risk(money: Money, chosen: pd.Series) -> list[str]:
    most = money.settings.max_risk
    return ["max_risk"] if most is not None and money.risk(money.worth(chosen)) > 0.999 * most else []


def _table(
    case: Any, money: Money, chosen: pd.Series, runs: tuple[FleetSimulation, ...], simulate: Simulate
) -> pd.DataFrame:
    per_mw, fleet, rows = money.per_mw(chosen), money.worth(chosen), {}
    parts = {name: dict(_parts(row)) for name, row in case._all_rows["plants"].items()}
    plants = {label: row for own in parts.values() for label, row in own.items() if row is not None}
    if plants:
        alone = simulate(plants, None)
        worths = _worths(alone.cash_flows, alone.plants["capital_cost"], case.settings)
    for name, now, before in zip(chosen.index, per_mw, money.worths[0], strict=True):
        rows[name], so_far = (now, before), 0 * now
        for label, row in parts.get(name, {}).items():  # the last part takes what the others leave
            whole = before if row is None else worths[list(plants).index(label)]
            rows[label], so_far = (whole - so_far + (now - before) * (row is None), whole - so_far), whole
    table = pd.DataFrame(
        [
            (now.mean(), *np.quantile(now, [0.1, 0.9]), money.risk(fleet + now) - money.risk(fleet), x.mean())
            for now, x in rows.values()
        ],
        pd.Index(rows, name="name"),
        ["worth", "low", "high", "added_risk", "worth_before"],
    )
    yearly, rate = runs[1].plants, case.settings.discount_rate
    annuity = 1 / finance.capital_recovery_factor(rate, len(case._years))
    table.insert(1, "error", yearly["mean_error"] * yearly["capital_cost"] * annuity)
    if "battery_margin" in runs[0].plants:
        table["battery_margin_before"], table["battery_margin"] = (x.plants["battery_margin"] for x in runs)
    return table / 1000


def _parts(plant: Plant) -> Iterator[tuple[str, Plant | None]]:
    """A hybrid's parts, each with the plant as far as that part. None stands for the whole."""
    second, battery = bool(plant.second_mw), bool(plant.battery_mw and plant.type != "battery")
    if not (second or battery):
        return
    stages = {"the plant alone": {"second_mw": None, "battery_hours": None}}
    if second and battery:
        stages["what its second plant adds"] = {"battery_hours": None}
    for part, without in stages.items():
        label = f"{plant.name}: {part}"
        yield label, plant.model_copy(update=without | {"name": label, "design_mw": plant.site_mw})
    yield f"{plant.name}: what its {'battery' if battery else 'second plant'} adds", None
