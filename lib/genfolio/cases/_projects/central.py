"""A project's central case: on time, on budget, at the values of its tables, in mean weather at mean prices.

It is one path that a spreadsheet can follow. What only the market model can give is stated as ratios.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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

STEPS = (-0.2, -0.1, 0.1, 0.2)  # the changes in the capacity factor at which the ratios are measured too
_POOR_WEATHER = 0.9


@dataclass(frozen=True)
class Central:
    """model has its price. beside holds it by change in its capacity factor, if it is hourly."""

    model: Model
    beside: Mapping[float, Model] = field(default_factory=dict)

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

    def polynomial(self, usual: Any, beside: Sequence[Any]) -> Floats:
        """The coefficients of x, x², … that meet these values. x is the change in the capacity factor."""
        powers = np.array(list(self.beside))[:, None] ** np.arange(1, len(self.beside) + 1)
        return np.linalg.solve(powers, np.array(beside) - usual)

    @cached_property
    def by_capacity_factor(self) -> dict[str, Floats]:
        usual, beside = self.ratios(1.0), [_ratios(model, 1.0) for model in self.beside.values()]
        return {
            name: self.polynomial(usual[name], [each[name] for each in beside]) for name in usual if beside
        }

    @cached_property
    def by_weather(self) -> dict[str, Floats]:
        """The slope of each ratio against the factor on the output in a lender's forecast."""
        usual, poor = self.ratios(1.0), self.ratios(_POOR_WEATHER)
        return {name: (usual[name] - poor[name]) / (1 - _POOR_WEATHER) for name in usual}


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
