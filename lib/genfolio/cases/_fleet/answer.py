"""The chosen fleet with its distributions, its Monte Carlo errors and its steadiness under resampling."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from genfolio import portfolio
from genfolio._checks import Floats
from genfolio._running import Progress, pulse, step
from genfolio.cases._fleet import choice
from genfolio.cases._fleet.cautions import on_alternatives, on_target, on_today, on_trades
from genfolio.cases._fleet.choice import Chooser
from genfolio.cases._fleet.simulation import FleetSimulation, measures, moments


@dataclass(frozen=True, eq=False)
class FleetChoice:
    """The fleet that best meets a case's objective within its limits.

    decision: a row per plant, with `today_mw`, `chosen_mw`, `change_mw` (buy if positive, sell if negative),
    `investment` (the cost of that change, negative for a sale) and `weight` (its share of capital cost).
    fleets: the rows `today` (if any plant is owned) and `chosen`, with their `mw`, the `mean` and `risk` of
    their return, and their yearly `capital_cost` and expected `cash_flow`.
    frontier: the efficient fleets within the limits, as shares of capital cost. frontier_mw: the same in MW.
    cautions: sentences on what to know before acting.
    contracts: a row per contract, with its `today_mw`, `chosen_mw` and `change_mw`.
    alternatives: a row for each other fleet that a caution names, with the MW of each plant and contract.
    """

    decision: pd.DataFrame
    fleets: pd.DataFrame
    frontier: portfolio.Frontier
    frontier_mw: pd.DataFrame
    cautions: tuple[str, ...]
    _: KW_ONLY
    contracts: pd.DataFrame = field(default_factory=pd.DataFrame)
    alternatives: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False)
class FleetRecommendation(FleetChoice):
    """A FleetChoice made on the case's own simulation, with what is needed to judge it.

    decision also has `low_mw` and `high_mw`, the 5th and 95th percentiles of the chosen MW under resampling.
    fleets also has Monte Carlo standard errors (`mean_error`, `risk_error`, `cash_flow_error`), the mean cash
    flow in the worst 1 − confidence of all simulated years (`worst_cash_flow`), and the share of years whose
    cash flow does not cover the capital cost (`shortfall_probability`).
    cash_flows: for each row of fleets, its cash flow with a row per path and a column per year.
    resampled_mw: the choice made again on `resample_paths` paths drawn with replacement, a row each time.
    simulation: each plant's returns, once the chosen batteries are built.

    With the objective money, fleets also has the expected `worth` and its `worth_risk`, the frontier's mean
    and risk are those two, and there are two more fields.
    worth: per kW of each plant, contract and part of a hybrid: its expected `worth`, a plant's Monte Carlo
    `error`, the `low` and `high` ends of its 80% band, and the `added_risk` of one more kW in the chosen
    fleet. `worth_before` is without the chosen batteries' effect on prices, and so is `battery_margin_before`
    beside `battery_margin`.
    binding: the limits that the choice reaches.
    """

    cash_flows: dict[str, pd.DataFrame]
    resampled_mw: pd.DataFrame
    simulation: FleetSimulation
    _: KW_ONLY
    worth: pd.DataFrame = field(default_factory=pd.DataFrame)
    binding: tuple[str, ...] = ()
    _money: Any = field(default=None, repr=False)


def choose(
    chooser: Chooser, mean: pd.Series, covariance: pd.DataFrame, frontier: portfolio.Frontier
) -> FleetChoice:
    chosen, met = chooser.best(mean, covariance)
    today, plants = chooser.today, chooser.plants.index
    chosen = chosen.mask((chosen - today).abs() < 1e-7 * chooser.total_mw, today)
    others = choice.find(chooser, chosen, mean, covariance, frontier)
    fleets = {"today": today, "chosen": chosen} if chooser.owned_mw else {"chosen": chosen}
    points = {name: chooser.point(mw, mean, covariance) for name, mw in (fleets | others).items()}
    decision, contracts = sized(chooser, chosen)
    cautions = (
        *on_target(chooser, met, points["chosen"]["risk"]),
        *on_trades(chooser, chosen, mean),
        *on_alternatives(chooser, fleets | others, points),
        *on_today(chooser),
    )
    return FleetChoice(
        decision,
        pd.DataFrame(points).T.loc[list(fleets)],
        replace(frontier, weights=frontier.weights[plants]),
        chooser.mw(frontier.weights),
        cautions,
        contracts=contracts,
        alternatives=pd.DataFrame(others, today.index).T,
    )


def sized(
    chooser: Chooser, chosen: pd.Series, resampled_mw: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables decision and contracts."""
    today, plants = chooser.today, chooser.plants.index
    sizes = pd.DataFrame({"today_mw": today, "chosen_mw": chosen, "change_mw": chosen - today})
    money = {"investment": (chosen - today) * chooser.price_per_mw, "weight": chooser.weights(chosen)}
    ranges = {}
    if resampled_mw is not None:
        ranges = {"low_mw": resampled_mw.quantile(0.05), "high_mw": resampled_mw.quantile(0.95)}
    return sizes.assign(**money, **ranges).loc[plants], sizes.assign(**ranges).drop(plants)


def recommend(
    chooser: Chooser, simulation: FleetSimulation, progress: Progress | None
) -> FleetRecommendation:
    report = progress or (lambda _stage, _done: None)
    estimates = simulation.plants["mean"], simulation.covariance
    if len(chooser.contracts):
        estimates = _estimates(chooser, simulation.cash_flows, progress)
    with step(report, "Tracing the frontier", 0.0):
        frontier = chooser.frontier(*estimates, progress=report)
    with step(report, "Choosing", 0.0):
        choice = choose(chooser, *estimates, frontier)
    sizes = pd.concat([choice.decision, choice.contracts])
    cash_flows = {name: simulation.fleet_cash_flows(sizes[f"{name}_mw"]) for name in choice.fleets.index}
    settings, costs = chooser.settings, choice.fleets["capital_cost"]
    found = {
        name: outcomes(flows, costs[name], settings.confidence, simulation._weather)
        for name, flows in cash_flows.items()
    }

    def again(paths: np.ndarray) -> pd.Series:
        sample = {name: flows[paths] for name, flows in simulation.cash_flows.items()}
        return chooser.best(*_estimates(chooser, sample, lambda *_: pulse()), strict=False)[0]

    resampled_mw = resampled(settings, again, report)
    decision, contracts = sized(chooser, sizes["chosen_mw"], resampled_mw)
    fleets = choice.fleets.join(pd.DataFrame(found).T)
    return FleetRecommendation(
        **vars(choice) | {"decision": decision, "contracts": contracts, "fleets": fleets},
        cash_flows=cash_flows,
        resampled_mw=resampled_mw,
        simulation=simulation,
    )


def _estimates(
    chooser: Chooser, cash_flows: Mapping[str, Floats], progress: Progress | None = None
) -> tuple[pd.Series, pd.DataFrame]:
    mean, _, covariance = moments(cash_flows, chooser.scale, progress)
    return mean + (1 - chooser.is_plant), covariance  # a contract has no capital cost to cover


def outcomes(
    cash_flows: pd.DataFrame, capital_cost: float, confidence: float, weather: np.ndarray | None
) -> dict[str, float]:
    flows = cash_flows.to_numpy()
    errors, unit = measures(flows, 1.0, weather), capital_cost or np.nan
    return {
        "mean_error": errors["mean_error"] / unit,
        "risk_error": errors["risk_error"] / unit,
        "cash_flow_error": errors["mean_error"],
        "worst_cash_flow": _worst(flows, confidence),
        "shortfall_probability": float(np.mean([np.mean(year < capital_cost) for year in flows.T])),
    }


def _worst(flows: Floats, confidence: float) -> float:
    """The mean of the worst 1 − confidence of all years. Only that tail is held, not a sorted copy of all."""
    in_tail = (1 - confidence) * flows.size
    kept, lowest = min(int(in_tail) + 2, flows.size), np.empty(0)
    for year in flows.T:
        lowest = np.sort(np.concatenate([lowest, year]))[:kept]
    return -float(portfolio.conditional_value_at_risk(lowest, 1 - in_tail / kept))


def resampled(settings: Any, choose_on: Callable[[np.ndarray], pd.Series], report: Progress) -> pd.DataFrame:
    """The MW chosen on paths that are drawn with replacement, a row each time."""
    generator, rows = np.random.default_rng(settings.seed), []
    for done in range(settings.resamples):
        with step(report, "Resampling", done / settings.resamples):
            rows.append(choose_on(generator.integers(settings.paths, size=settings.sample_size)).rename(None))
    report("Resampling", 1.0)
    return pd.DataFrame(rows)
