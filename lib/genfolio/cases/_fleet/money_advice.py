"""The words of a fleet that is chosen in money."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from genfolio._checks import listed
from genfolio._errors import Caution
from genfolio.cases._advice import joined, percent
from genfolio.cases._fleet import choice
from genfolio.cases._fleet.advice import Summary
from genfolio.cases._fleet.cautions import megawatts, sizes

_MOST_HEDGES = 3


@dataclass(frozen=True)
class MoneySummary(Summary):
    def advice(self) -> list[str]:
        trades = self._trades(self._chosen_mw)
        if not trades and not self.chooser.today.any():
            return ["Build nothing: no plant on offer pays for its capital and its risk.", *self._too_risky()]
        first = trades or "Keep the fleet as it is."
        if trades and len(self._unbought) and not self.best.decision["change_mw"].any():
            first += " Build nothing."
        worth = " ".join(self._worth(changed=bool(trades)))
        return [first, worth, *self._hedges(), *self._too_risky(), *self._built()]

    @property
    def _unbought(self) -> pd.Index:
        """The plants that were on offer, and of which none is bought."""
        decision, most = self.best.decision, self.chooser.plants["max_mw"].astype(float).fillna(np.inf)
        return decision.index[(decision["change_mw"] <= 0) & (most > decision["today_mw"])]

    def _too_risky(self) -> Iterator[str]:
        table, currency = self.best.worth.loc[self._unbought], self.chooser.settings.currency
        parts = [
            f"{row.Index} ({currency} {row.worth:,.0f} of worth and {row.added_risk:,.0f} of risk per kW)"
            for row in table[table["worth"] > 0].itertuples()
        ]
        if parts:
            yield f"Profitable, but left out for its risk or for a limit: {joined(parts)}."

    def _worth(self, *, changed: bool) -> Iterator[str]:
        fleets, rate = self.best.fleets, percent(self.chooser.settings.discount_rate)
        chosen = fleets.loc["chosen"]
        yield (
            f"Over {len(self.years)} years, that fleet is expected to earn "
            f"{self._against_capital(chosen['worth'])} at {rate}, in present value, with a risk of "
            f"{self._money(chosen['worth_risk'])}."
        )
        if changed and "today" in fleets.index:
            yield (
                f"Today's fleet earns {self._against_capital(fleets['worth']['today'])}, with a risk of "
                f"{self._money(fleets['worth_risk']['today'])}."
            )
        if self.best.binding:
            yield f"The choice stops at {joined(self.best.binding)}."
        elif changed:
            yield "No limit binds: the choice stops where worth and the charge for risk balance."

    def _hedges(self) -> Iterator[str]:
        """What is held by choice although it loses money, the costliest first."""
        money, chosen = self.best._money, self._chosen_mw
        optional, whole = chosen - money.limits.bounds[:, 0], money.worth(chosen)
        per_mw = pd.DataFrame(money.per_mw(chosen).T, columns=chosen.index)
        losses = (-optional * per_mw.mean()).loc[lambda loss: loss > 0].sort_values(ascending=False)
        for name in losses.index[:_MOST_HEDGES]:
            each, loss = per_mw[name].to_numpy(), self._money(losses[name])
            loses = f"{megawatts(optional[name])} of it lose {loss} on average"
            removed = money.risk(whole - optional[name] * each) - money.risk(whole)
            if removed > 0:
                yield f"{name} is a hedge: {loses}, and remove {self._money(removed)} of risk."
            else:
                yield f"{name} is held to meet a limit, or for what it does to prices: {loses}."
        if len(others := losses.index[_MOST_HEDGES:]):
            yield f"The fleet also holds {listed(others, 6)} at a loss, as hedges or to meet a limit."

    def _built(self) -> Iterator[str]:
        table, added = self.best.worth, self.best._money.new_batteries(self._chosen_mw)
        if not added or len(self.best._money.nodes) == 1:
            return
        bought = table.loc[self.best.decision.query("change_mw > 0").index].dropna(subset="battery_margin")
        margins = [
            f"{row.battery_margin:,.1f} in {row.Index}, from {row.battery_margin_before:,.1f}"
            for row in bought.itertuples()
        ]
        yield (
            f"The {megawatts(added)} of new batteries narrow the price differences that they live on. Once "
            f"they are built, a kW of battery has a yearly margin of {self.chooser.settings.currency} "
            f"{'; '.join(margins)}. The advice counts that."
        )

    def cautions(self) -> Iterator[str]:
        chosen = self._chosen_mw
        if len(beyond := choice.beyond_station(self.chooser, chosen)):
            yield Caution(
                f"The advice holds {sizes(beyond)} beyond the size of the station, which needs other "
                "stations just like it.",
                "If there are none, set max_mw.",
            )
        if len(bought := choice.unlimited(self.chooser, chosen)):
            yield Caution(
                f"The advice rests on unlimited building: it buys {sizes(bought)} at the stated cost, and "
                "only batteries are taken to move the price.",
                "Give max_mw for what sites, permits and the grid allow.",
            )

    def alternatives(self) -> Iterator[str]:
        for name, mw in self.best.alternatives.iterrows():
            worth, trades = self.best._money.worth(mw), self._trades(mw) or "keep the fleet as it is."
            yield (
                f"With {name}: {trades[0].lower()}{trades[1:]} That earns "
                f"{self._against_capital(np.mean(worth))}, with a risk of "
                f"{self._money(self.best._money.risk(worth))}."
            )

    def terms(self) -> dict[str, str]:
        settings = self.chooser.settings
        risk = "how far that worth typically lies from its average (the standard deviation)."
        if settings.risk_measure == "cvar":
            tail = percent(1 - settings.confidence)
            risk = f"how far that worth lies below its average in the worst {tail} of scenarios (CVaR)."
        return {
            "Cost of capital": "the equal yearly sum that repays the plants' price over their lives, with "
            f"interest at {percent(settings.discount_rate)}.",
            "Worth": f"the present value of {len(self.years)} years of cash flow after tax, less the cost of "
            "capital. At 0, an investment earns exactly that interest.",
            "Risk": risk,
        }

    def in_force(self) -> dict[str, str]:
        return super().in_force() | dict.fromkeys(("total_mw", "max_risk"), "no limit")

    def _objective(self) -> Iterator[str]:
        yield (
            "The recommended fleet has the greatest expected worth less a charge of risk_aversion × risk² / "
            f"(2 × {self._money(self.best._money.limits.capital)} of capital). A CVaR is first converted to "
            "the standard deviation of a normal distribution with that CVaR."
        )
        yield "Plants are bought and sold at their investment cost. Only new batteries move prices."
