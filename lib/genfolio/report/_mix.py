"""The report on a generation mix: each technology's share of the energy, or its MW by the hour."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from genfolio import show
from genfolio.cases import HourlyMixRecommendation, MixCase, MixRecommendation, MixRegret
from genfolio.cases._advice import percent
from genfolio.cases._mix.tables import RECOMMENDED
from genfolio.report import _figures
from genfolio.report._content import Answer, Picture, Table

_WEEK = 168
_OUTCOMES = {
    "cost": ("expected cost", ",.1f"),
    "error": ("± cost", ",.1f"),
    "full cost": ("full cost", ",.1f"),
    "unserved": ("demand unserved", ".3%"),
    "unserved hours": ("hours short a year", ",.1f"),
    "curtailed": ("curtailed", ".1%"),
    "spilled": ("spilled", ".1%"),
    "emissions": ("CO₂, t/MWh", ".3f"),
    "inflow": ("water, of the usual", ".0%"),
    "within limits": ("within the limits", ""),
}


def exhibits(
    case: MixCase, best: HourlyMixRecommendation, descriptions: Mapping[str, str], crises: list[Table]
) -> dict[str, Any]:
    unit, check = f"{case.settings.currency}/MWh", best.check
    summary = check.summary.assign(error=check.errors["cost"]).rename_axis("mix")
    note = (
        f"Money is in {unit} of demand, and includes what is not served. ± is the error from sampling years."
    )
    years = check.years.loc[RECOMMENDED].rename(lambda year: year + 1).rename_axis("weather sample")
    spread, _ = _figures.distributions("Cost of each mix", _serving(best), unit)
    return {
        "decision": [
            _hourly_decision(best, descriptions),
            Table.of("The mixes compared", summary, _OUTCOMES, note),
        ],
        "cautions": best.cautions,
        "figures": list(_hourly_pictures(case, best)),
        "uncertainty": [
            Picture(spread, "From costs and weather together. Mixes at over twice the cost are left out."),
            _risks(case, summary, unit),
            Table.of("Each weather year", years, _OUTCOMES, f"The recommended mix. Money is in {unit}."),
            *crises,
        ],
        "details": [
            Table("Capacities", best.capacities, "MW.", dict.fromkeys(best.capacities, ",.0f")),
            Table("Energy", check.energy, "Shares of demand.", dict.fromkeys(check.energy, ".1%")),
            Table("Costs", best.model.costs, "Upkeep and investment per MW and year; running per MWh."),
        ],
        "in_force": {"min_mw": "what is installed"},
    }


def _hourly_decision(best: HourlyMixRecommendation, descriptions: Mapping[str, str]) -> Table:
    columns = {
        "what": ("what it is", ""),
        "today (MW)": ("today, MW", ",.0f"),
        "capacity (MW)": ("recommended, MW", ",.0f"),
        "change (MW)": ("build (+) or close (−), MW", "+,.0f"),
        "energy share": ("share of demand met", ".1%"),
        "capacity factor": ("capacity factor", ".0%"),
    }
    stores = (best.decision["operation"] == "storage").any()
    note = "Storage returns energy that the others generate, so the shares total more than 100%." * bool(
        stores
    )
    table = best.decision.assign(what=descriptions).rename_axis("technology")
    return Table.of("The recommended mix", table, columns, note)


def _risks(case: MixCase, summary: pd.DataFrame, unit: str) -> Table:
    columns = {
        "cost risk": ("risk from costs", ",.1f"),
        "weather risk": ("risk from weather", ",.1f"),
        "risk": ("risk from both", ",.1f"),
        "high cost": (f"cost at {percent(case.settings.confidence)} confidence", ",.1f"),
        "score": ("score", ",.1f"),
    }
    return Table.of("Where the risk comes from", summary, columns, f"In {unit}. A lower score is better.")


def _serving(best: HourlyMixRecommendation) -> dict[str, pd.Series]:
    cost = best.check.summary["cost"]
    return dict(best.check.distributions.loc[:, cost <= 2 * cost[RECOMMENDED]].items())


def _hourly_pictures(case: MixCase, best: HourlyMixRecommendation) -> Iterator[Picture]:
    figure = _figures.stacked_bars("Capacity of each mix", best.capacities, "MW", case.colours)
    yield Picture(figure, "The recommended mix, and those that the case compares it with.")

    hardest = int(best.check.years.loc[RECOMMENDED, "cost"].idxmax())
    hours = best.model.dispatch(best.capacities.loc[RECOMMENDED], hardest)
    start = max(int(np.argmax(hours["price"].rolling(_WEEK).mean().fillna(0))) + 1 - _WEEK, 0) // 24 * 24
    week = hours.iloc[start : start + _WEEK]
    order = (
        best.model.costs["running"]
        .mask(best.decision["operation"] == "storage", np.inf)
        .sort_values(kind="stable")
    )
    supply = week["output"][order.index].assign(**{"unserved demand": week["unserved"]})
    supply.index = pd.Index(np.arange(len(week)) / 24)
    x = f"days dispatched, from day {week.index[0] // 24 + 1} of the year"
    figure, axes = show.figure("The hardest week of the most expensive year", x=x, y="MW", size=(9, 4))
    show.stacked_areas(axes, supply, colours={"unserved demand": "#FF0000", **case.colours})
    axes.plot(supply.index, week["demand"], color="black", linewidth=1.2, label="demand")
    show.legend(axes)
    yield Picture(figure, "The recommended mix. Output above the line of demand charges storage.")


# The report on a generation mix: each technology's share of the energy.


def answer(case: MixCase, best: MixRecommendation | HourlyMixRecommendation) -> Answer:
    unit, words = f"{case.settings.currency}/MWh", case._in_words(best)
    text = {key: getattr(words, key) for key in ("advice", "alternatives", "terms", "notes", "method")}
    text["prices"] = _prices(case)
    crises = list(_crises(best.regret, unit))
    if isinstance(best, HourlyMixRecommendation):
        return Answer(**text, **exhibits(case, best, words.descriptions, crises))
    frontier = pd.concat([best.frontier[["cost", "risk", "emissions"]], best.frontier_mixes], axis=1)
    return Answer(
        **text,
        decision=[_decision(best, words.descriptions, unit), _comparison(case, best, unit)],
        cautions=best.cautions,
        figures=list(_pictures(case, best, unit)),
        uncertainty=[*_spreads(case, best, unit), *crises, _shares(best, unit), _costs(best, unit)],
        details=[
            Table(
                "Frontier", frontier, f"Cost and risk in {unit}, emissions in t/MWh, then shares of energy."
            ),
            Table("Mixes", best.mixes, "Shares of energy.", dict.fromkeys(best.mixes, ".1%")),
        ],
    )


def _prices(case: MixCase) -> str:
    settings, fuel = case.settings, case.settings.fuel_price_factor
    return (
        f"Fuel prices are {'those' if fuel == 1 else f'{fuel:g} times those'} of the case's table, CO₂ costs "
        f"{settings.carbon_price_per_t:,.4g} {settings.currency} a tonne, and capital costs "
        f"{percent(settings.discount_rate)} a year. All are in real money."
    )


def _decision(best: MixRecommendation, descriptions: Mapping[str, str], unit: str) -> Table:
    columns = {
        "what": ("what it is", ""),
        "energy share today": ("share of energy today", ".1%"),
        "energy share": ("recommended share of energy", ".1%"),
        "capacity (MW)": ("capacity, MW", ",.0f"),
        "change (MW)": ("build (+) or close (−), MW", "+,.0f"),
        "cost": (f"cost, {unit}", ",.1f"),
    }
    table = best.decision.assign(what=descriptions).rename_axis("technology")
    return Table.of("The recommended mix", table, columns, "")


def _shares(best: MixRecommendation, unit: str) -> Table:
    columns = {
        "energy share": ("recommended share of energy", ".1%"),
        "error": ("± share", ".1%"),
        "capacity share": ("share of capacity", ".1%"),
        "risk": (f"risk, {unit}", ",.1f"),
    }
    note = "± is the Monte Carlo error. It is zero where a limit decides the share."
    return Table.of("Shares and risks", best.decision.rename_axis("technology"), columns, note)


def _comparison(case: MixCase, best: MixRecommendation, unit: str) -> Table:
    columns = {
        "cost": ("expected cost", ",.1f"),
        "error": ("± cost", ",.2f"),
        "risk": ("risk", ",.1f"),
        "high cost": (f"cost at {percent(case.settings.confidence)} confidence", ",.1f"),
        "score": ("score", ",.1f"),
        "emissions": ("CO₂, t/MWh", ".3f"),
        "within limits": ("within the limits", ""),
    }
    note = f"In {unit}, with all capacity costed as new. A lower score is better."
    table = best.summary.assign(error=best.errors["cost"]).rename_axis("mix")
    return Table.of("The mixes compared", table, columns, note)


def _pictures(case: MixCase, best: MixRecommendation, unit: str) -> Iterator[Picture]:
    roles = dict(zip(best.mixes.index, _figures.ROLES, strict=False))
    figure, axes = _figures.bars("Shares of energy", best.mixes.T, "share of MWh", roles)
    show.percent(axes, "x")
    yield Picture(figure, "The recommended mix, and those that the case compares it with.")

    risk, both = f"risk: standard deviation of cost, {unit}", ["risk", "cost"]
    figure, _ = _figures.frontier(
        "Cost and risk", best.frontier[both], best.summary[both], risk, f"expected cost, {unit}"
    )
    yield Picture(figure, "The frontier holds the safest mix within the limits for each cost.")

    if _figures.varies(best.frontier[both]):
        shares = best.frontier_mixes.set_axis(best.frontier["risk"].round(6))
        figure, axes = _figures.composition("The efficient mixes", shares, risk, "share of MWh", case.colours)
        show.percent(axes)
        yield Picture(figure, "From the safest mix on the left to the cheapest on the right.")

    parts = best.costs.breakdown().drop(columns="LCOE")
    yield Picture(_figures.stacked_bars("Levelised cost", parts, unit), "The expected cost, part by part.")


def _spreads(case: MixCase, best: MixRecommendation, unit: str) -> Iterator[Picture]:
    figure, _ = _figures.distributions("Cost of each mix", dict(best.distributions.items()), unit)
    yield Picture(figure, "From the ranges and the risks together. A steeper curve is a surer cost.")
    figure, _ = _figures.ranges("Cost of each technology", best.costs.lcoe, unit, case.colours)
    yield Picture(figure, "From the ranges alone: the median, the middle half, and nine cases in ten.")


def _crises(regret: MixRegret | None, unit: str) -> Iterator[Table]:
    if regret is None:
        return
    forms = dict.fromkeys(regret.cost, ",.1f")
    yield Table("Cost in a crisis", regret.cost, f"In {unit}, if the crisis comes true in full.", forms)
    note = f"How much each mix's score exceeds that of the best mix for the crisis, in {unit}."
    yield Table("Regret in a crisis", regret.regret, note, forms)


def _costs(best: MixRecommendation, unit: str) -> Table:
    parts = best.costs.breakdown().assign(**{"± LCOE": best.costs.errors()["LCOE"]}).rename_axis("technology")
    return Table("Levelised costs", parts, f"In {unit}.", dict.fromkeys(parts, ",.1f") | {"± LCOE": ",.2f"})
