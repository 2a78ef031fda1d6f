"""The recommendation in words that a manager can read: trades, money, and what the hour is worth."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from genfolio._checks import listed
from genfolio._errors import Caution, InputError
from genfolio.cases._advice import chance, joined, money, percent
from genfolio.cases._fleet.answer import FleetRecommendation
from genfolio.cases._fleet.cautions import megawatts, sizes
from genfolio.cases._fleet.choice import Chooser
from genfolio.cases._fleet.rules import Rows, prices_of_type
from genfolio.cases._fleet.simulation import measures
from genfolio.cases._hourly.advice import prices_assumed
from genfolio.cases._hourly.case import HourlyCase
from genfolio.cases._hourly.model import mean_load
from genfolio.drivers import MeanRevertingPrice

_USUAL_AVAILABILITY = 6_500  # hours a year


def on_plants(
    chooser: Chooser, rows: Rows, best: FleetRecommendation, market: HourlyCase | None
) -> Iterator[str]:
    """Of plants that are held today too, since the comparison with today rests on them."""
    held = best.decision[["today_mw", "chosen_mw"]].max(axis=1) > 1e-6 * chooser.total_mw
    hourly = chooser.settings.hourly_case is not None

    def those(test: Callable[[Any], object]) -> str:
        at_spot = (row for name, row in rows["plants"].items() if held[name] and row.tariff_per_mwh is None)
        return listed(row.name for row in at_spot if test(row))

    if flat := those(lambda row: row.type == "steady" or (row.type == "wind" and not hourly)):
        remedy = "give it the type weather and an hourly_source" if hourly else "name an hourly_case"
        yield Caution(
            f"The advice rests on {flat} selling at the mean price of each month. A plant that follows the "
            "wind or the sun produces when its rivals do, so it usually earns less than that, and less again "
            "as more is built.",
            f"To price such a plant hour by hour, {remedy}.",
        )
    if market is None:
        return
    yield from _on_break_even(chooser, rows, best)
    yield from _on_margins(chooser, rows, best, market)
    if part := those(
        lambda row: row.stops(hourly=True) and (row.hours_per_year or 8_760) < _USUAL_AVAILABILITY
    ):
        yield Caution(
            f"Much of the capacity of {part} is taken to be out of service, even in the most expensive "
            "hours.",
            "With hourly prices, hours_per_year is the time that a thermal plant is available, often near "
            "8,000, and the prices decide how much of it is used.",
        )
    burners = those(lambda row: row.type == "thermal")
    if burners and not prices_of_type(rows["prices"], "electricity"):
        yield (
            f"The electricity price does not follow the fuel prices, which overstates the risk of {burners} "
            "where such plants set the price. To link them, add a row of type electricity to prices, and "
            "give its correlations."
        )
    if rivers := those(lambda row: row.type == "river"):
        yield (
            f"A wet year does not lower the price here, and {rivers} cannot hold water for the most "
            "expensive hours. The first overstates the earnings of hydro, and the second understates them."
        )


def on_batteries(rows: Rows, market: HourlyCase | None) -> Iterator[str]:
    """Costs that are missing, and sizes that look like kW."""
    for name, row in rows["plants"].items():
        yield from row.battery_cautions(name, row.site_mw, generates=row.type != "battery")
        mw = row.battery_per_mw * max(row.capacity_mw, row.min_mw or 0, row.max_mw or 0)
        if mw and market and not market.settings.replay and mw > (load := mean_load(market)):
            yield Caution(
                f"{name} has or allows {mw:,.0f} MW of batteries in a market whose mean load is {load:,.0f} "
                "MW, which looks like kW.",
                "Give its sizes in MW.",
                subject=name,
                urgent=True,
            )


def _on_margins(chooser: Chooser, rows: Rows, best: FleetRecommendation, market: HourlyCase) -> Iterator[str]:
    held = best.decision["chosen_mw"] > 1e-6 * chooser.total_mw
    if stores := listed(name for name, row in rows["plants"].items() if held[name] and row.battery_hours):
        counts_own = chooser.settings.objective == "money" and not market.settings.replay
        narrowing = ["the company's own new batteries"] * (not counts_own)
        narrowing += ["the batteries that others build"] * market["storage"].empty
        left_out = f" So is the narrowing of those differences by {joined(narrowing)}." if narrowing else ""
        yield (
            f"The earnings of {stores} rest on the differences between hourly prices. Reserve markets, which "
            f"would add to them, are left out.{left_out}"
        )


def _on_break_even(chooser: Chooser, rows: Rows, best: FleetRecommendation) -> Iterator[str]:
    """Falls of up to a third, by which a price outlook may easily be wrong."""
    tax, falls = chooser.settings.tax_rate, {}
    for name in best.decision.index[best.decision["change_mw"] > 1e-6 * chooser.total_mw]:
        row, (cost, excess) = rows["plants"][name], best.simulation.plants.loc[name, ["capital_cost", "mean"]]
        if row.tariff_per_mwh is None and excess > 0:
            shield = tax * row.outlays_per_mw.sum() / row.life_years
            margin_after_tax = cost * (1 + excess) - shield + (1 - tax) * row.fixed_om_per_mw
            falls[name] = cost * excess / max(margin_after_tax, cost * excess)
    if thin := sorted((name for name in falls if falls[name] < 1 / 3), key=falls.__getitem__):
        each = joined([f"{falls[name]:.0%} for {name}" for name in thin], pointer="by under a third")
        yield (
            "A purchase stops covering its cost of capital if its margin on the market is lower than "
            f"expected by {each}."
        )


def at_own_level(
    market: HourlyCase, rows: Rows, models: Mapping[str, MeanRevertingPrice], years: range
) -> HourlyCase:
    """The market with the outlook that the fleet's own electricity price amounts to, if it has one."""
    for name in prices_of_type(rows["prices"], "electricity")[:1]:
        turns = np.unique(np.clip([*market._outlook_years, years[0]], years[0], years[-1]))
        ahead = models[name].moments(turns - years[0] + 0.5)
        spread = np.sqrt(np.expm1(ahead["log_std"] ** 2)).clip(upper=2)
        with suppress(InputError):  # a level beyond the market's floor or cap
            outlook = pd.DataFrame({"year": turns, "price": ahead["mean"], "price_spread": spread})
            return market.replace(outlook=outlook.reset_index(drop=True))
    return market


def on_market(market: HourlyCase | None, rows: Rows, years: range) -> Iterator[str]:
    if market is None:
        return
    plants = rows["plants"].values()
    untied = [row.name for row in plants if row.history and not row.hourly_source]
    if untied and market._distinct_years is None:
        yield Caution(
            f"The recorded output of {listed(untied)} is not tied to the market's weather, so its revenue "
            "may be overstated.",
            "Give its hourly_source.",
        )
    yield from market.cautions(years)
    if levels := prices_of_type(rows["prices"], "electricity"):
        yield Caution(
            f"The level of the electricity price follows {listed(levels)}, and the outlook of the hourly "
            "case gives only the growth of the load and the sources.",
            "To use the outlook's prices, remove the rows of type electricity.",
            technical=True,
        )
    if farms := [row.name for row in plants if row.type == "wind"]:
        yield Caution(
            f"The wind site of {listed(farms)} gives only the mean output. The hourly case gives its "
            "variation.",
            technical=True,
        )


# The recommendation in words that a manager can read: trades, money, and what the terms mean.

_PLANTS = {
    "thermal": "burns {fuel}",
    "river": "run-of-river hydro",
    "wind": "wind farm",
    "steady": "steady output",
    "weather": "{source} plant",
    "battery": "battery of {battery_hours:g} hours",
}


@dataclass(frozen=True)
class Summary:
    chooser: Chooser
    rows: Rows
    best: FleetRecommendation
    market: HourlyCase | None
    years: range
    models: Mapping[str, MeanRevertingPrice]

    def _money(self, amount: float) -> str:
        return money(amount, self.chooser.settings.currency)

    @property
    def _chosen_mw(self) -> pd.Series:
        return pd.concat([self.best.decision, self.best.contracts])["chosen_mw"]

    def advice(self) -> list[str]:
        return [self._trades(self._chosen_mw) or "Keep the fleet as it is.", *self._outcome()]

    def cautions(self) -> Iterator[str]:
        return iter(())

    def prices(self) -> str:
        """What is assumed of each price, and of the hourly market."""
        said, years = [], len(self.years)
        if self.market is not None:
            last = min(max(self.market._outlook_years[-1], self.years[0]), self.years[-1])
            with suppress(InputError):  # a caution says why its price curve gives no price
                said.append(prices_assumed(self.market, self.market._pressures([last])))
        units = {"electricity": "MWh", "fuel": "GJ", "carbon": "tonne"}
        each = [
            f"{name} {model.start:,.3g} and {model.moments(years)['mean'].iloc[0]:,.3g} per "
            f"{units[self.rows['prices'][name].type]}"
            for name, model in self.models.items()
        ]
        if each:
            currency = self.chooser.settings.currency
            said.append(f"Expected prices in {currency}, today and in {years} years: {'; '.join(each[:6])}.")
        return " ".join(said)

    def _trades(self, mw: pd.Series) -> str:
        change = mw - self.chooser.today
        net, plant = change @ self.chooser.price_per_mw, self.chooser.is_plant > 0
        change = change.where(change.abs() > 1e-5 * self.chooser.total_mw, 0.0)
        sides = {"buy": change[plant], "sell": -change[plant], "sign": change[~plant]}
        orders = "; ".join(
            f"{verb} {sizes(side[side > 0])}" for verb, side in sides.items() if (side > 0).any()
        )
        if not orders:
            return ""
        cost = f" In all, that {'costs' if net >= 0 else 'releases'} {self._money(abs(net))}."
        return f"{orders[0].upper()}{orders[1:]}.{cost if change[plant].any() else ''}"

    def _against_capital(self, gap: float) -> str:
        return f"{self._money(abs(gap))} {'more' if gap >= 0 else 'less'} than the cost of its capital"

    def _outcome(self) -> Iterator[str]:
        tail = percent(1 - self.chooser.settings.confidence)
        kept = not self._trades(self._chosen_mw)
        for name, subject in {"chosen": "That fleet", "today": "Today's fleet"}.items():
            if name not in self.best.fleets.index or (kept and name == "today"):
                continue
            fleet = self.best.fleets.loc[name]
            yield (
                f"{subject} brings in {self._money(fleet['cash_flow'])} after tax in an average year, which "
                f"is {self._against_capital(fleet['cash_flow'] - fleet['capital_cost'])}. It falls short of "
                f"that cost in {chance(fleet['shortfall_probability'])} of years, and in the worst {tail} of "
                f"years it {'loses' if fleet['worst_cash_flow'] < 0 else 'brings in'} "
                f"{self._money(abs(fleet['worst_cash_flow']))}."
            )

    def alternatives(self) -> Iterator[str]:
        for name, mw in self.best.alternatives.iterrows():
            capital = float((mw * self.chooser.is_plant) @ self.chooser.scale)
            found = measures(self.best.simulation.fleet_cash_flows(mw).to_numpy(), capital)
            trades = self._trades(mw) or "keep the fleet as it is."
            yield (
                f"With {name}: {trades[0].lower()}{trades[1:]} An average year then brings in "
                f"{self._against_capital(found['mean'] * capital)}, with a risk of "
                f"{self._money(found['risk'] * capital)}."
            )

    def terms(self) -> dict[str, str]:
        chosen, rate = self.best.fleets.loc["chosen"], percent(self.chooser.settings.discount_rate)
        capital = chosen["capital_cost"]
        return {
            "Cost of capital": f"the equal yearly sum that repays the plants' worth over their lives, "
            f"with interest at {rate}. It is {self._money(capital)} for the recommended fleet.",
            "Excess return": "what the yearly cash flow leaves after that cost, as a share of that cost: "
            f"{self._money(chosen['mean'] * capital)} a year, or {chosen['mean']:z.1%}. It is not a return "
            f"on investment: at 0% the investment earns {rate} a year.",
            "Risk": "how far a year's cash flow typically lies from its average (the standard deviation): "
            f"{self._money(chosen['risk'] * capital)}, or {chosen['risk']:.1%} of the cost of capital.",
        }

    def plants(self) -> pd.Series:
        """What each plant is."""
        return pd.Series({name: _described(plant) for name, plant in self.rows["plants"].items()})

    def in_force(self) -> dict[str, str]:
        chooser, fleets = self.chooser, self.best.fleets
        found = {"years": str(len(self.years)), "total_mw": megawatts(chooser.total_mw)}
        if self.market:
            found["start_year"] = str(self.years[0])
        found["runs"] = "when_profitable" if self.market else "always"
        if "today" in fleets.index and chooser.settings.objective != "money":
            by_return = chooser.settings.objective == "most_return"
            target, measure = ("max_risk", "risk") if by_return else ("min_return", "mean")
            found[target] = f"today's, {fleets[measure]['today']:z.1%}"
        return found

    def method(self) -> Iterator[str]:
        if self.market is None:
            yield (
                "Prices revert to a long-run level, river flows follow their season and last month's flow, "
                "and hourly wind is Weibull. The three are independent of each other, and output is sold at "
                "the mean price of each month. The models follow Sousa e Silva (2008)."
            )
        else:
            levels = joined(prices_of_type(self.rows["prices"], "electricity") or ["its own outlook"])
            yield (
                f"The hourly prices and weather of {self.years[0]} to {self.years[-1]} come from the case "
                f"{self.market.path.name}, at the price level of {levels}. Each plant earns the price of the "
                "hours in which it runs. Fuel prices revert to a long-run level, and river flows follow "
                "their season and last month's flow, as in Sousa e Silva (2008)."
            )
        if contracts := list(self.rows["contracts"]):
            yield (
                f"Under {joined(contracts)}, the company exchanges the market price of a fixed amount of "
                "power or fuel for a fixed price in every simulated year, whether or not its plants run."
            )
        yield from self._objective()

    def _objective(self) -> Iterator[str]:
        yield (
            "The excess return is a year's cash flow after tax over the yearly capital cost, less 1. Risk is "
            "its standard deviation, averaged over the years."
        )
        yield "Plants are bought and sold at their investment cost, and trading does not move prices."


def _described(plant: Any) -> str:
    what = _PLANTS[plant.type].format(**dict(plant) | {"source": plant.source or "weather-driven"})
    if plant.type == "battery":
        return f"{what}; buys and sells at the market price"
    parts = {f"{plant.second_source} plant": plant.second_mw, "battery": plant.battery_mw}
    beside = [f"a {part} of {mw / plant.site_mw:.0%} of its MW" for part, mw in parts.items() if mw]
    sale = "at the market price" if plant.tariff_per_mwh is None else "at a fixed tariff"
    return f"{' with '.join([what, joined(beside)]) if beside else what}; sells {sale}"
