"""A project's central case: on time, on budget, at the values of its tables, in mean weather at mean prices.

It is one path that a spreadsheet can follow. What only the market model can give is stated as ratios.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from genfolio import finance
from genfolio._checks import Floats
from genfolio._errors import InputError
from genfolio.cases._plants.sums import Energy
from genfolio.cases._projects import operation
from genfolio.cases._projects.model import Model
from genfolio.cases._projects.output import HourlyOutput
from genfolio.cases._projects.scenarios import Scenarios, equity_flows, present_value, yearly_irr
from genfolio.market._arrays import HOURS_IN_MONTH

STEP = 0.05  # of the output, either way, over which the ratios' slopes are measured


@dataclass(frozen=True)
class Central:
    """model has its price. beside holds it at a capacity factor lower and higher by STEP, if hourly."""

    model: Model
    beside: tuple[Model, ...] = ()

    def __post_init__(self) -> None:
        model = self.model
        if model.project.contract == "availability" or model.inflexibility < 1:
            why = (
                "has an availability contract"
                if model.project.contract == "availability"
                else "is dispatched"
            )
            raise InputError(
                f"{model.project.name!r} {why}, so what it earns turns on each scenario's prices, and one "
                "central case in formulas would misstate it. Use its statement in the report."
            )

    @cached_property
    def accounts(self) -> finance.Accounts:
        """The library's own accounts, which the formulas must match."""
        model, price = self.model, self.model.project.price_per_mwh

        def lines(factor: float, counted: float) -> finance.Operations:
            mean = operation.expected(model, factor).at(price)
            net = mean.spot_sales - mean.spot_purchases
            sales, margin = counted * np.maximum(net, 0), counted * mean.storage_margin
            return replace(mean, spot_sales=sales, spot_purchases=np.maximum(-net, 0), storage_margin=margin)

        return finance.equity_cash_flow(
            Scenarios(model, {}, np.arange(1), 0)._construction,
            lines(1, 1),
            loan=model.loans,
            tax=model.tax,
            charges=model.charges,
            inflation=model.settings.inflation,
            forecasts={name: lines(factor, model.merchant_share) for name, factor in self.factors.items()},
        )

    @cached_property
    def factors(self) -> dict[str, float]:
        """The output in each forecast that a lender tests, over that in the table."""
        tested = dict.fromkeys(name for loan in self.model.loans for name in loan._tests)
        return {name: operation.output_factor(self.model, name) for name in tested}

    @property
    def results(self) -> dict[str, float]:
        flows, cover = equity_flows(self.model, self.accounts), np.fmin.reduce(self.accounts.dscr()[0])
        return {"irr": yearly_irr(flows)[0], "npv": present_value(self.model, flows)[0], "min_dscr": cover}

    @cached_property
    def prices(self) -> Floats:
        """Each year's mean spot price per MWh, in real money."""
        return _yearly_price(operation.forecast_operation(self.model, 1.0))

    def ratios(self, factor: float) -> dict[str, Floats]:
        return _ratios(self.model, factor)

    @cached_property
    def slopes(self) -> dict[str, dict[str, Floats]]:
        """How the ratios move with the capacity factor, and with the weather's factor on the output."""
        if not self.beside:
            return {}
        ends = {
            "capacity_factor": [_ratios(model, 1.0) for model in self.beside],
            "weather": [self.ratios(1 - 2 * STEP), self.ratios(1.0)],
        }
        return {
            cause: {name: (high[name] - low[name]) / (2 * STEP) for name in high}
            for cause, (low, high) in ends.items()
        }


def _yearly_price(forecast: operation.Operation) -> Floats:
    return np.mean(forecast.output.price, axis=0).reshape(-1, 12).mean(axis=1)


def _ratios(model: Model, factor: float) -> dict[str, Floats]:
    """Month by month. A capture rate is the mean price of some energy over the mean price of its year.

    A cost of delivery is the difference between the two markets' prices, over that same mean price.
    """
    project, forecast = model.project, operation.forecast_operation(model, factor)
    output, found = forecast.output, {}
    price = np.repeat(_yearly_price(forecast), 12) if model.exposed else 0.0
    mean_mw = project.capacity_mw * project.capacity_factor
    mean_mw += (project.second_mw or 0) * project.second_capacity_factor
    flat = HOURS_IN_MONTH * mean_mw * model.delivered_share * model.operating

    def over(top: Any, bottom: Any) -> Floats:
        top, bottom = (np.atleast_2d(x * np.ones(len(model.month))).mean(axis=0) for x in (top, bottom))
        return np.divide(top, bottom, out=np.zeros_like(top), where=bottom != 0)

    def state(name: str, energy: Energy, base: Any) -> None:
        found[f"{name}_profile"] = over(energy.mwh, base)
        if model.exposed:
            found[f"{name}_capture_rate"] = over(energy.value, energy.mwh * price)

    potential = flat * factor * (1 - project.degradation) ** model.age
    parts = {"output": operation.every_hour, "unstopped": operation.unstopped}
    for name, part in list(parts.items())[: 1 + model.minds_negative_prices if mean_mw else 0]:
        state(name, part(output), potential)
        if isinstance(output, HourlyOutput) and project.curtailment_hours != "all" and project.curtailment:
            refused = part(output.refused(project.curtailment))
            state(f"{name}_curtailed", refused, part(output).mwh * project.curtailment)
    for number, contract in enumerate(model.contracts, 1):
        if contract.sells == "fixed":
            firm = HOURS_IN_MONTH * model.available_mw if project.firm_energy_mw else flat
            state(f"contract_{number}", output.owed(contract.shape), firm)
        if contract.delivery_market:
            there, here = (
                forecast.sold(each) for each in (contract, replace(contract, delivery_market=None))
            )
            found[f"contract_{number}_delivery_cost"] = over(there.value - here.value, there.mwh * price)
    if battery_kw := project.battery_kw(project.capacity_mw):
        found["battery_margin_per_mw"] = over(
            output.storage_margin / model.settings.spot_scale, battery_kw / 1000 * model.delivered_share
        )
    return found
