"""The report on a fleet: the MW to buy and sell."""

from collections.abc import Iterator

import pandas as pd

from genfolio import show
from genfolio.cases import FleetCase, FleetRecommendation
from genfolio.cases._advice import money_unit
from genfolio.report import _figures
from genfolio.report._content import Answer, Picture, Table

_RISK = "risk, as a share of the cost of capital"


def answer(case: FleetCase, best: FleetRecommendation) -> Answer:
    fits, words = case.fits, case._in_words(best)
    return Answer(
        advice=words.advice(),
        decision=[
            _decision(case, best, words.plants()),
            *_worth(case, best),
            *_contracts(case, best),
            _fleets(case, best),
        ],
        cautions=best.cautions,
        figures=list(_pictures(case, best)),
        uncertainty=[
            _cash_flows(case, best),
            _steadiness(case, best),
            _plants(case, best),
            *(_figures.picture(name, fit) for name, fit in fits.items()),
            *([_figures.table(fits)] if fits else []),
        ],
        method=list(words.method()),
        alternatives=list(words.alternatives()),
        prices=words.prices(),
        terms=words.terms(),
        in_force=words.in_force(),
        details=list(_details(best)),
    )


def _decision(case: FleetCase, best: FleetRecommendation, plants: pd.Series) -> Table:
    scale, unit = money_unit(best.decision["investment"], case.settings.currency)
    columns = {
        "what": ("what it is", ""),
        "today_mw": ("today, MW", ",.1f"),
        "chosen_mw": ("recommended, MW", ",.1f"),
        "change_mw": ("buy (+) or sell (−), MW", "+,.1f"),
        "investment": (f"investment, {unit}", "+,.1f"),
        "weight": ("share of capital", ".1%"),
    }
    table = best.decision.assign(investment=best.decision["investment"] / scale, what=plants)
    return Table.of("What to buy and sell", table.rename_axis("plant"), columns, "")


def _worth(case: FleetCase, best: FleetRecommendation) -> Iterator[Table]:
    columns = {
        "worth": ("expected worth", "+,.0f"),
        "error": ("± worth", ",.0f"),
        "low": ("10th percentile", "+,.0f"),
        "high": ("90th percentile", "+,.0f"),
        "added_risk": ("adds to the fleet's risk", "+,.0f"),
    }
    if len(best.worth) and (best.worth["worth_before"] != best.worth["worth"]).any():
        columns["worth_before"] = ("worth before the new batteries", "+,.0f")
        columns["battery_margin"] = ("yearly margin per kW of battery", ",.1f")
    if len(best.worth):
        note = (
            f"In {case.settings.currency} per kW, as a present value over the cost of capital. The risk is "
            "that of one more kW in the recommended fleet."
        )
        yield Table.of("What each plant is worth", best.worth.rename_axis("plant"), columns, note)


def _contracts(case: FleetCase, best: FleetRecommendation) -> Iterator[Table]:
    columns = {
        "price_per_mwh": (f"price, {case.settings.currency} per MWh", ",.2f"),
        "fuel_price_per_gj": (f"fuel, {case.settings.currency} per GJ", ",.2f"),
        "today_mw": ("signed, mean MW", ",.1f"),
        "chosen_mw": ("recommended, MW", ",.1f"),
        "low_mw": ("5th percentile, MW", ",.1f"),
        "high_mw": ("95th percentile, MW", ",.1f"),
    }
    if len(best.contracts):
        prices = case["contracts"][["price_per_mwh", "fuel_price_per_gj"]].dropna(axis=1, how="all")
        table = best.contracts.join(prices).rename_axis("contract")
        yield Table.of(
            "Contracts", table, columns, "The percentiles are of the choice made again on fewer scenarios."
        )


def _fleets(case: FleetCase, best: FleetRecommendation) -> Table:
    scale, unit = money_unit(best.fleets["capital_cost"], case.settings.currency)
    amounts = {
        "worth": ("worth over the horizon", ",.1f"),
        "worth_risk": ("its risk", ",.1f"),
        "capital_cost": ("capital cost", ",.1f"),
        "cash_flow": ("cash flow", ",.1f"),
        "cash_flow_error": ("± cash flow", ",.1f"),
        "surplus": ("cash flow less capital cost", ",.1f"),
        "swing": ("risk in money", ",.1f"),
        "worst_cash_flow": ("cash flow in the worst years", ",.1f"),
    }
    columns = {"mw": ("MW", ",.1f"), "mean": ("excess return", ".1%"), "risk": ("risk", ".1%"), **amounts}
    capital = best.fleets["capital_cost"]
    fleets = best.fleets.assign(surplus=best.fleets["mean"] * capital, swing=best.fleets["risk"] * capital)
    table = _named(fleets.assign(**fleets.filter(list(amounts)) / scale))
    note = f"Money is in {unit} a year{', and worth is a present value' * ('worth' in fleets)}."
    return Table.of("The fleet", table.rename_axis("fleet"), columns, note)


def _named(fleets: pd.DataFrame) -> pd.DataFrame:
    return fleets.rename({"chosen": "recommended"}).sort_index()


def _pictures(case: FleetCase, best: FleetRecommendation) -> Iterator[Picture]:
    sizes = best.decision[["today_mw", "chosen_mw"]].set_axis(["today", "recommended"], axis=1)
    figure, _ = _figures.bars("Capacity", sizes, "MW", {"today": "#BBBBBB", "recommended": show.OURS})
    capacity = Picture(figure, "The MW of each plant, today and as recommended.")
    if len(best.worth):
        yield from (*_in_money(case, best), capacity)
        return
    yield capacity

    line = pd.concat([best.frontier.risk, best.frontier.mean], axis=1)
    points = _named(best.fleets)[["risk", "mean"]]
    figure, axes = _figures.frontier(
        "Return and risk", line, points, _RISK, "excess return over the cost of capital"
    )
    show.percent(axes, "xy")
    size = f"{best.fleets['mw']['chosen']:,.0f} MW"
    yield Picture(figure, f"No fleet of {size} within the limits lies above or to the left of the frontier.")

    if not _figures.varies(line):
        return
    shares = best.frontier_mw[best.decision.index].set_axis(best.frontier.risk)
    figure, axes = _figures.composition("The efficient fleets", shares, _RISK, "MW", case.colours)
    show.percent(axes, "x")
    yield Picture(figure, "What to own at each level of risk, should you want more or less of it.")


def _in_money(case: FleetCase, best: FleetRecommendation) -> Iterator[Picture]:
    currency, chosen = case.settings.currency, pd.concat([best.decision, best.contracts])["chosen_mw"]
    worths = pd.DataFrame(best._money.per_mw(chosen).T / 1000, columns=chosen.index)[best.decision.index]
    figure, axes = _figures.ranges("What a kW is worth", worths, f"{currency} per kW", case.colours)
    axes.axvline(0, color="#444444", linewidth=0.8)
    yield Picture(figure, "The median, the middle half and the middle 90% of scenarios, over the horizon.")

    scale, unit = money_unit(best.frontier.risk, currency)
    line = pd.concat([best.frontier.risk, best.frontier.mean], axis=1) / scale
    points = _named(best.fleets)[["worth_risk", "worth"]] / scale
    figure, _ = _figures.frontier("Worth and risk", line, points, f"risk, {unit}", f"expected worth, {unit}")
    yield Picture(figure, "The best fleets within the limits, from a very high charge for risk to none.")


def _cash_flows(case: FleetCase, best: FleetRecommendation) -> Picture:
    scale, unit = money_unit(best.fleets["cash_flow"], case.settings.currency)
    flows = {"recommended": best.cash_flows["chosen"], "today": best.cash_flows.get("today")}
    samples = {name: table.to_numpy() / scale for name, table in flows.items() if table is not None}
    figure, _ = _figures.distributions("Cash flow in one year", samples, unit)
    return Picture(figure, "Over all simulated years. A steeper curve is a steadier cash flow.")


def _steadiness(case: FleetCase, best: FleetRecommendation) -> Table:
    columns = {
        "low_mw": ("5th percentile, MW", ",.1f"),
        "chosen_mw": ("recommended, MW", ",.1f"),
        "high_mw": ("95th percentile, MW", ",.1f"),
    }
    note = (
        f"The choice made again {case.settings.resamples:,} times, each on {case.settings.sample_size:,} "
        "scenarios. A wide range means that quite different fleets do about equally well."
    )
    return Table.of("How firm the advice is", best.decision.rename_axis("plant"), columns, note)


def _plants(case: FleetCase, best: FleetRecommendation) -> Table:
    columns = {
        "capacity_factor": ("capacity factor", ".1%"),
        "capture_rate": ("capture rate", ".0%"),
        "capital_cost": (f"capital cost, {case.settings.currency} per MW-year", ",.0f"),
        "mean": ("excess return", ".1%"),
        "mean_error": ("± return", ".2%"),
        "risk": ("risk", ".1%"),
        "risk_error": ("± risk", ".2%"),
    }
    plants = best.simulation.plants.rename_axis("plant")
    note = (
        "The capture rate is the market price of a plant's output, before any battery, over the mean price."
    )
    return Table.of("Each plant on its own", plants, columns, note * ("capture_rate" in plants))


def _details(best: FleetRecommendation) -> Iterator[Table]:
    mean, form = ("worth", ",.0f") if len(best.worth) else ("excess return", ".2%")
    points = pd.DataFrame({mean: best.frontier.mean, "risk": best.frontier.risk})
    frontier = pd.concat([points, best.frontier_mw.add_suffix(", MW")], axis=1)
    yield Table("Frontier", frontier, "", dict.fromkeys(frontier, ",.1f") | dict.fromkeys(points, form))
    correlation = best.simulation.correlation
    yield Table("Correlation of returns", correlation, "", dict.fromkeys(correlation, ".2f"))
    flows = best.cash_flows["chosen"]
    by_year = flows.quantile([0.05, 0.5, 0.95]).T.set_axis(
        ["5th percentile", "median", "95th percentile"], axis=1
    )
    by_year["mean"] = flows.mean()
    yield Table("Cash flow by year", by_year, "Of the recommended fleet.", dict.fromkeys(by_year, ",.0f"))
