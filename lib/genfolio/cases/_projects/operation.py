"""What a project produces, sells and spends, on a batch of paths or in its lenders' forecasts."""

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from statistics import NormalDist
from typing import Any, assert_never
from weakref import WeakKeyDictionary

import numpy as np

from genfolio import finance
from genfolio._checks import Floats
from genfolio.cases._plants.shapes import SHAPES
from genfolio.cases._plants.sums import Draws, Energy
from genfolio.cases._projects.contracts import FIXED_AMOUNT, Contract
from genfolio.cases._projects.model import Model
from genfolio.cases._projects.output import HourlyOutput, MonthlyOutput
from genfolio.market._arrays import HOURS_IN_MONTH


@dataclass(frozen=True)
class Operation:
    """draws holds a value per path for each input that is drawn; paths numbers them, to pick spot series.

    seed gives the weather and price years. weather multiplies the output: a number, or paths × months.
    is_forecast takes each weather year of an hourly case at the expected prices, in place of the paths.
    """

    model: Model
    draws: Mapping[str, Floats]
    paths: np.ndarray
    seed: int
    weather: Any = 1.0
    is_forecast: bool = False

    def value(self, column: str) -> Any:
        """An input's draws as a column, or its value in the table."""
        return self.draws[column][:, None] if column in self.draws else getattr(self.model.project, column)

    def outcome(self, draw: str, field: str) -> Floats:
        """For each path, as a column, a field of the row of `delays` or `revenue_cuts` that was drawn."""
        rows = self.model.rows[f"{draw}s"]
        return np.array([float(getattr(row, field)) for row in rows])[self.draws[draw].astype(int), None]

    @cached_property
    def output(self) -> MonthlyOutput | HourlyOutput:
        model, factor = self.model, self._performance * self.weather
        if model.hourly is None:
            return MonthlyOutput(model, self.paths, factor, self._level)
        true_cost = self.value("fuel_per_mwh") + self.value("variable_om_per_mwh")
        cost = model.variable_cost if model.project.contract == "availability" else true_cost
        return HourlyOutput.of(model, self._years, factor, cost, self._curve)

    def output_in(self, market: str | None) -> MonthlyOutput | HourlyOutput:
        """The same energy, valued where it is delivered."""
        if market is None:
            return self.output
        if isinstance(self.output, MonthlyOutput):
            return replace(self.output, delivered_in=market)
        assert self.model.hourly is not None
        hourly = self.model.hourly
        ratio: Any = 1.0
        if (spread := self.model.settings.delivery_spread) and not self.is_forecast:
            scores = np.random.default_rng([self.seed, zlib.crc32(market.encode())]).standard_normal(
                self._years.year.shape
            )
            ratio = np.exp(math.sqrt(variance := math.log1p(spread**2)) * scores - variance / 2)
        there = hourly.elsewhere[market]
        draws = there.draws(hourly.outlook, self._years, ratio).first(len(self.model.month) // 12)
        return replace(self.output, site=there.site, draws=draws)

    @property
    def _level(self) -> Any:
        return self.model.spot_level * (self.draws["spot"][:, None] if "spot" in self.draws else 1.0)

    @cached_property
    def _curve(self) -> np.ndarray | None:
        """Which of a forecaster's curves each path takes, if several set the level of an hourly market."""
        curves = self.model.hourly and self.model.hourly.curves
        if not curves or curves.series == 1 or self.is_forecast:
            return None
        return curves.places(self.paths, 1, self.model.settings.seed)[0][:, 0]

    @cached_property
    def _years(self) -> Draws:
        assert self.model.hourly is not None
        outlook, curves, level = self.model.hourly.outlook, self.model.hourly.curves, self._level
        if self.is_forecast:
            return outlook.expected(level)
        if curves and self._curve is not None:
            yearly = curves.yearly(curves.prices[None], len(outlook.stage))
            level = level * (yearly / yearly.mean(axis=0))[self._curve]
        return outlook.draws(len(self.paths), np.random.default_rng(self.seed), level)

    @cached_property
    def energy_mwh(self) -> Floats:
        """What it delivers to the grid."""
        return self._net(self._produced, self.output, 1.0).mwh * self._online

    def _net(self, part: Callable[[Any], Energy], output: Any, unpaid: float) -> Energy:
        """A part of the output, less the share `unpaid` of what the grid refuses of it."""
        if self.model.project.curtailment_hours == "all":
            return part(output).times(1 - self.value("curtailment") * unpaid)
        return part(output) - part(output.refused(self.value("curtailment"))).times(unpaid)

    def _paid_for(self, part: Callable[[Any], Energy], output: Any) -> Energy:
        """What is delivered, or curtailed and compensated."""
        return self._net(part, output, 1 - self.model.project.curtailment_compensation)

    def sold(self, contract: Contract) -> Energy:
        """What a contract pays for if the plant is on time, and the worth at spot that the buyer takes."""
        model, output = self.model, self.output_in(contract.delivery_market)
        term, sells = contract.share * model.in_force(contract), SHAPES[contract.shape].sells
        match sells:
            case "output":
                return self._paid_for(every_hour if contract.takes_all_hours else unstopped, output).times(
                    term
                )
            case "fixed":
                return output.owed(contract.shape).times(term * model.firm_energy_mw / model.available_mw)
            case "availability":
                firm_mwh = HOURS_IN_MONTH * model.firm_energy_mw * term
                return Energy(firm_mwh, self._paid_for(attrgetter("running"), output).value * term)
            case "capacity":
                return Energy(model.paid_kw / 12 * term, 0.0)  # kW-years, in place of MWh
        assert_never(sells)

    def billed(self, contract: Contract) -> Floats:
        """Real revenue per unit of its price, after indexation, delay and poor performance."""
        model = self.model
        billed = self._sold[contract].mwh * model.drift(contract.indexation) * self._honoured(contract)
        if "revenue_cut" in self.draws:
            since = model.month - model.operation.start
            kept = np.array([1 - row.cut * (since >= row.after_months) for row in model.rows["revenue_cuts"]])
            billed = billed * kept[self.draws["revenue_cut"].astype(int)]
        if contract.shape == "availability":
            billed = billed * np.minimum(self._performance, 1)  # firm energy is verified: Soares, eq. 6.1
        return billed

    def handed_over(self, contract: Contract) -> Any:
        """The worth at spot of the energy that the contract's buyer receives."""
        return self._sold[contract].value * self._honoured(contract)

    @cached_property
    def billed_mwh(self) -> Any:
        """Real revenue per unit of the project's price."""
        return sum(map(self.billed, self.model.priced), np.zeros(len(self.model.month)))

    @cached_property
    def unpriced(self) -> finance.Operations:
        """The operations without the revenue that depends on the project's price."""
        model = self.model
        stated = (each.price * self.billed(each) for each in model.contracts if each.price is not None)
        kw_years = 1000 * model.project.capacity_mw / 12 * model.operating
        added_om = model.project.added_fixed_om(model.project.capacity_mw) / 12 * model.operating
        lines = finance.Operations(
            contract_revenue=sum(stated, 0.0),
            fuel=self._cost("fuel_per_mwh", self.energy_mwh),
            variable_om=self._cost("variable_om_per_mwh", self.energy_mwh),
            fixed_om=self._cost("fixed_om_per_kw_year", kw_years) + added_om,
            delay_cost=self._delay_cost(),
            energy_mwh=self.energy_mwh,
        )
        return replace(lines, **self._traded()) if model.exposed else lines

    def _traded(self) -> dict[str, Any]:
        model, lines = self.model, {}
        net = self._paid_for(self._produced, self.output).value * self._online
        scale = np.abs(net).max()
        for contract in model.contracts:
            net = net - self.handed_over(contract)
            if contract.shape == "availability" and model.inflexibility < 1:
                flexible = self.output.running.mwh - self.output.available * model.inflexibility
                ran = model.in_force(contract) * self._online * (1 - self.value("curtailment"))
                lines["reimbursement"] = model.variable_cost * flexible * ran
        net = np.where(np.abs(net) > 1e-12 * scale, net, 0)  # where all is sold, only rounding is left
        sales = np.maximum(net, 0)
        if model.project.battery_hours is not None:
            lines["storage_margin"] = self.output.storage_margin * self._online
        return lines | {"spot_sales": sales, "spot_purchases": sales - net}

    @cached_property
    def _sold(self) -> dict[Contract, Energy]:
        return {contract: self.sold(contract) for contract in self.model.contracts}

    def _produced(self, output: Any) -> Energy:
        """The share of the plant that is paid for all that it produces runs even when the rest stops."""
        model = self.model
        committed = [each.share * model.in_force(each) for each in model.contracts if each.takes_all_hours]
        if not committed or not np.ndim(output.idle.mwh):
            return output.running
        return output.running + output.idle.times(sum(committed))

    @property
    def _performance(self) -> Any:
        drawn = "capacity_factor" in self.draws
        return self.value("capacity_factor") / self.model.project.capacity_factor if drawn else 1.0

    @cached_property
    def _online(self) -> Any:
        if "delay" not in self.draws:
            return 1.0
        since = self.model.month - self.model.operation.start
        by_outcome = np.array([since >= row.months for row in self.model.rows["delays"]], float)
        return by_outcome[self.draws["delay"].astype(int)]

    def _honoured(self, contract: Contract) -> Any:
        """1 in the months in which a contract is delivered and paid, else 0."""
        if "delay" in self.draws and contract.shape in FIXED_AMOUNT:
            return np.maximum(self._online, self.outcome("delay", "still_owes"))
        return self._online

    def _cost(self, column: str, quantity: Floats) -> Any:
        return self.value(column) * quantity if np.any(self.value(column)) else 0.0

    def _delay_cost(self) -> Any:
        if "delay" not in self.draws:
            return 0.0
        return self.outcome("delay", "cost_per_month") * (self.model.operating * (1 - self._online))


def every_hour(output: Any) -> Energy:
    return output.running + output.idle if np.ndim(output.idle.mwh) else output.running


def unstopped(output: Any) -> Energy:
    return output.at_prices_from_zero


def yearly_weather(model: Model, paths: int, seed: int) -> Floats:
    """Output over its long-run mean, paths × months: normal, and drawn afresh for each year of operation.

    Alternatives for one site have the same years. An hourly case's weather brings part of the spread.
    """
    project = model.project
    site = zlib.crc32((project.exclusive_group or project.name).encode())
    added = max(project.yearly_spread**2 - model.spread_of_pool**2, 0)
    years = np.random.default_rng([seed, site]).standard_normal((project.life_years, paths))
    return (1 + math.sqrt(added) * years.T).clip(min=0)[:, model.age]


# The forecasts on which lenders size a loan: on time, on budget, at expected spot prices.

# Each forecast's output is exceeded with this probability by the mean of this many years.
CASES = {"p50": (0.5, 1), "p90": (0.9, 10), "p99": (0.99, 1)}
_MOST_SERIES = 1000
_LINES = [field.name for field in fields(finance.Operations)]


@dataclass(frozen=True)
class Forecast:
    """Operations without the revenue at the project's price, and that revenue per unit of price."""

    unpriced: finance.Operations
    billed_mwh: Any

    def at(self, price: Any) -> finance.Operations:
        return replace(
            self.unpriced, contract_revenue=self.unpriced.contract_revenue + price * self.billed_mwh
        )

    def each_line(self, change: Callable[[Floats], Floats]) -> "Forecast":
        """With this change to each line that has a row per path."""
        lines = [*(getattr(self.unpriced, name) for name in _LINES), self.billed_mwh]
        *unpriced, billed = (change(line) if np.ndim(line) == 2 else line for line in lines)
        return Forecast(finance.Operations(**dict(zip(_LINES, unpriced, strict=True))), billed)


_KEPT: WeakKeyDictionary[Model, dict[str, Forecast]] = WeakKeyDictionary()


def forecasts(model: Model) -> dict[str, Forecast]:
    """Those that its loans are tested on."""
    model = model.planned or model
    if model not in _KEPT:
        tested = dict.fromkeys(name for loan in model.loans for name in loan._tests)
        counted = model.merchant_share
        _KEPT[model] = {name: expected(model, output_factor(model, name), counted) for name in tested}
    return _KEPT[model]


def output_factor(model: Model, case: str) -> float:
    """The forecast's output over that in the table.

    Doubt about the long-run mean and the spread of the years are independent, so their shortfalls add in
    squares, and that of the years falls with the square root of their number.
    """
    (chance, years), project = CASES[case], model.project
    doubt = model.inputs.distributions.get((project.name, "capacity_factor"))
    middle, low = (1.0, 1.0) if doubt is None else doubt.quantile([0.5, 1 - chance]) / project.capacity_factor
    spread = project.yearly_spread or model.spread_of_pool
    weather = NormalDist().inv_cdf(chance) * middle * spread / math.sqrt(years)
    return max(middle - math.hypot(middle - low, weather), 0)


def forecast_operation(model: Model, factor: float) -> Operation:
    """A path for each year of weather, or each series of prices, at this factor on the output."""
    series = min(model.spot.series, _MOST_SERIES) if model.spot and model.exposed else 1
    return Operation(model, {}, np.arange(series), model.settings.seed, factor, is_forecast=True)


def expected(model: Model, factor: float = 1.0, merchant_share: float = 1.0) -> Forecast:
    operation = forecast_operation(model, factor)
    mean = Forecast(operation.unpriced, operation.billed_mwh).each_line(lambda line: line.mean(axis=0))
    counted = {
        name: merchant_share * getattr(mean.unpriced, name) for name in ("spot_sales", "storage_margin")
    }
    return replace(mean, unpriced=replace(mean.unpriced, **counted))
