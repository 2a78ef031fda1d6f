"""Returns of the projects, scenario by scenario, and how far each input moves them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._checks import Floats
from genfolio.cases._projects import scenarios
from genfolio.cases._projects.model import Model
from genfolio.cases._projects.scenarios import TOTAL_LOSS, Run, Scenarios, present_value, yearly_irr
from genfolio.finance._statement import with_cover
from genfolio.market._arrays import HOURS_IN_MONTH

Prices = Mapping[str, float]  # for the projects that do not sell at the price in their table

RESULTS = ("irr", "npv", "equity", "cash_calls", "min_dscr", "debt_share", "breach")


@dataclass(frozen=True)
class ProjectReturns:
    """What each project earns in each scenario. Its tables of results are paths × projects.

    irr: the owners' yearly return, real or nominal as `settings.returns` says. A path with no IRR, whose NPV
        is negative at every rate, holds -1 and so stays in the tail. no_irr counts such paths, by project.
    npv: the owners' net present value at `settings.discount_rate`, at the start of the study.
    equity: what the owners put into construction, and into a reserve account as operation starts.
    cash_calls: what they must put in later, in real money: the total of the years of operation whose net cash
        flow to them is negative. With equity, it is all that they must put in.
    min_dscr: the lowest debt service cover ratio of any year; NaN without a loan. covenant: by project, the
        last loan's covenant_dscr. breach: 1 if some lender's own ratio is below its own covenant in some
        year.
    debt_share: the share of the investment that is borrowed.
    inputs: the draws, with a column (project, input) for each input that varies.
    prices: by project, price_per_mwh (its most likely value, if it is uncertain), is_bid, and the bid's
        error.
    cautions: sentences on what the results rest on.
    """

    irr: pd.DataFrame
    npv: pd.DataFrame
    equity: pd.DataFrame
    no_irr: pd.Series
    inputs: pd.DataFrame
    prices: pd.DataFrame
    cautions: tuple[str, ...]
    cash_calls: pd.DataFrame = field(default_factory=pd.DataFrame)
    min_dscr: pd.DataFrame = field(default_factory=pd.DataFrame)
    covenant: pd.Series = field(default_factory=pd.Series)
    debt_share: pd.DataFrame = field(default_factory=pd.DataFrame)
    breach: pd.DataFrame = field(default_factory=pd.DataFrame)
    _pool_irr: pd.DataFrame | None = field(default=None, repr=False)  # see `scenarios.pool_influences`
    _pool_npv: pd.DataFrame | None = field(default=None, repr=False)


@dataclass(frozen=True)
class ProjectMarket:
    """A project as the market sees it when it is built on time and performs as planned.

    spot and output_mw have a row per path and a column per month of operation; available_mw and
    inflexible_mw have a value per month. Power is in average MW, and spot and variable_cost are per MWh.
    """

    spot: Floats
    output_mw: Floats
    available_mw: Floats
    inflexible_mw: Floats
    firm_energy_mw: float
    contracted_mw: float
    variable_cost: float


def returns(models: list[Model], prices: Prices, run: Run) -> dict[str, pd.DataFrame]:
    """The tables of ProjectReturns, by field. The IRR is NaN where there is none."""
    paths = models[0].settings.paths
    tables, filled = np.empty((len(RESULTS), len(models), paths)), 0
    inputs: dict[tuple[str, str], list[Floats]] = {}
    for n, (results, drawn) in enumerate(
        run.over(models, partial(_returns, prices), "Simulating cash flows")
    ):
        place = n % len(models)
        tables[:, place, filled : filled + results.shape[1]] = results
        filled += results.shape[1] * (place == len(models) - 1)
        for column, values in drawn.items():
            inputs.setdefault((models[place].project.name, column), []).append(values)
    names = pd.Index([model.project.name for model in models], name="project")
    columns = pd.MultiIndex.from_arrays(
        [[key[n] for key in inputs] for n in (0, 1)], names=["project", "input"]
    )
    draws = np.reshape([np.concatenate(parts) for parts in inputs.values()], (len(inputs), paths))
    found = {name: pd.DataFrame(table.T, columns=names) for name, table in zip(RESULTS, tables, strict=True)}
    for result in ("irr", "npv"):
        each = [scenarios.pool_influences(model, partial(_result, result, prices)) for model in models]
        found[f"_pool_{result}"] = pd.DataFrame(np.transpose(each), columns=names)
    return found | {"inputs": pd.DataFrame(draws.T, columns=columns)}


def _result(name: str, prices: Prices, batch: Scenarios) -> Floats:
    flows = batch.flows(prices.get(batch.model.project.name))
    if name == "npv":
        return present_value(batch.model, flows)
    return np.nan_to_num(yearly_irr(flows), nan=TOTAL_LOSS)


def _returns(prices: Prices, batch: Scenarios) -> tuple[Floats, dict[str, Floats]]:
    model, name = batch.model, batch.model.project.name
    accounts = batch.accounts(prices.get(name))
    flows = scenarios.equity_flows(model, accounts)
    lowest = [np.fmin.reduce(cover, axis=1) for cover in accounts._covers()]
    short = [cover < row.covenant_dscr - 1e-9 for cover, row in zip(lowest, model.rows["loans"], strict=True)]
    results = (
        yearly_irr(flows),
        present_value(model, flows),
        batch.equity(accounts),
        accounts.cash_calls().sum(axis=1),
        reduce(np.fmin, lowest, np.nan),
        accounts._debt_share,
        reduce(np.logical_or, short, False),
    )
    used = {
        column: x for column, x in batch.inputs.items() if column != "price_per_mwh" or name not in prices
    }
    return np.array([batch.each(result) for result in results]), used


def pooled_irr(models: list[Model], prices: Prices, units: Floats, run: Run) -> Floats:
    """A row per path and a column per mix. units has a row per mix and a column per model."""
    _checks.size(paths=models[0].settings.paths, mixes=len(units))
    months, rates = max(len(model.month) for model in models), []
    for n, (paths, flows) in enumerate(run.over(models, partial(_flows, prices), "Pooling cash flows")):
        place = n % len(models)
        if place == 0:
            # The running total of each mix, or the flows of each project, whichever are fewer.
            held = np.zeros((min(len(units), len(models)), paths, months))
        if len(units) >= len(models):
            held[place, :, : flows.shape[1]] = flows
        else:
            held[:, :, : flows.shape[1]] += units[:, place, None, None] * flows
        if place == len(models) - 1:
            mixes = (np.tensordot(mix, held, 1) for mix in units) if len(units) >= len(models) else held
            rates.append(np.transpose([yearly_irr(mix) for mix in mixes]))
    return np.nan_to_num(np.vstack(rates), nan=TOTAL_LOSS)


def _flows(prices: Prices, batch: Scenarios) -> tuple[int, Floats]:
    return len(batch.paths), batch.flows(prices.get(batch.model.project.name))


def dscr(model: Model, price: float | None) -> pd.DataFrame:
    years = model.project.life_years
    _checks.size(paths=model.settings.paths, years=years)
    parts = Run().each(model, lambda b: np.broadcast_to(b.accounts(price).dscr(), (len(b.paths), years)), "")
    first = model.settings.start_year + model.operation.start // 12
    table = pd.DataFrame(np.vstack(list(parts)), columns=pd.RangeIndex(first, first + years, name="year"))
    return table.dropna(axis=1, how="all")


def equity_flows(model: Model, price: float | None) -> Floats:
    _checks.size(paths=model.settings.paths, months=len(model.month))
    parts = Run().each(model, lambda batch: _every_path(batch, batch.flows(price)), "")
    return np.vstack(list(parts))


def statement(model: Model, price: float | None, *, nominal: bool) -> pd.DataFrame:
    def weighted(batch: Scenarios) -> pd.DataFrame:
        table = batch.accounts(price).statement(nominal=nominal, first_year=model.settings.start_year)
        return table * len(batch.paths) / model.settings.paths

    parts = list(Run().each(model, weighted, ""))
    order = pd.concat(sorted(parts, key=len, reverse=True)).index.unique()
    mean = pd.concat(parts).groupby(level=0).sum(min_count=1).loc[order]
    if "Debt cover" in mean.index:  # a ratio of means, not a mean of the chunks' ratios
        mean = with_cover(mean)
    return mean.rename_axis(index=None)


def market_view(model: Model) -> ProjectMarket:
    _checks.size(paths=model.settings.paths, months=len(model.operation))
    months = slice(model.operation.start, model.operation.stop)

    def seen(batch: Scenarios) -> Floats:
        lines = (batch.output.price, batch.energy_mwh / HOURS_IN_MONTH)
        return np.stack([_every_path(batch, line) for line in lines])[..., months]

    spot, output = np.hstack(list(Run().each(model, seen, "")))
    available = model.available_mw * model.season[model.month[months] % 12]
    return ProjectMarket(
        spot,
        output,
        available,
        available * model.inflexibility,
        model.firm_energy_mw,
        model.contracted_mw,
        model.variable_cost,
    )


def _every_path(batch: Scenarios, monthly: Floats) -> Floats:
    return np.broadcast_to(monthly, (len(batch.paths), len(batch.model.month)))


# How a project's return moves when one input at a time is low or high.

_PATHS = 200
_SWING = 0.1  # of an input with no stated range
_SPOT_SWING = 0.2
_INPUTS = {
    "price_per_mwh": ("Contract price", "{:,.4g} to {:,.4g} per MWh"),
    "capacity_factor": ("Capacity factor", "{:.1%} to {:.1%}"),
    "curtailment": ("Curtailment", "{:.1%} to {:.1%}"),
    "investment_per_kw": ("Investment", "{:,.0f} to {:,.0f} per kW"),
    "second_investment_per_kw": ("Second plant's investment", "{:,.0f} to {:,.0f} per kW"),
    "battery_investment_per_kwh": ("Battery investment", "{:,.0f} to {:,.0f} per kWh"),
    "fixed_om_per_kw_year": ("Fixed O&M", "{:,.4g} to {:,.4g} per kW a year"),
    "variable_om_per_mwh": ("Variable O&M", "{:,.4g} to {:,.4g} per MWh"),
    "fuel_per_mwh": ("Fuel", "{:,.4g} to {:,.4g} per MWh"),
}


def tornado(model: Model) -> pd.DataFrame:
    """The mean IRR with each input low and high, and the others as in the table; attrs["base"] with none."""
    paths = np.arange(min(_PATHS, model.settings.paths))

    def mean_irr(**values: float) -> float:
        draws = {column: np.array([value]) for column, value in values.items()}
        flows = Scenarios(model, draws, paths, model.settings.seed).flows()
        return float(np.nan_to_num(yearly_irr(flows), nan=TOTAL_LOSS).mean())

    rows = {label: [mean_irr(**{column: end}) for end in ends] for label, column, ends in _swings(model)}
    table = pd.DataFrame.from_dict(rows, "index", columns=["low", "high"]).rename_axis("input")
    table = table.iloc[np.argsort(-np.ptp(table.to_numpy(), axis=1), kind="stable")]
    table.attrs["base"] = mean_irr()
    return table


def _swings(model: Model) -> Iterator[tuple[str, str, list[float]]]:
    """An input with a distribution goes from its 10th to its 90th percentile."""
    name, stated = model.project.name, model.inputs.distributions
    for column, (label, span) in _INPUTS.items():
        value = getattr(model.project, column) if column != "price_per_mwh" or model.priced else None
        if (name, column) in stated:
            ends = stated[name, column].quantile([0.1, 0.9]).tolist()
        else:
            most = 1 if column in ("capacity_factor", "curtailment") else np.inf
            ends = [min((value or 0) * (1 + side * _SWING), most) for side in (-1, 1)]
        if value is not None and ends[0] < ends[1]:
            yield f"{label} ({span.format(*ends)})", column, ends
    if model.exposed:
        yield f"Spot prices (±{_SPOT_SWING:.0%})", "spot", [1 - _SPOT_SWING, 1 + _SPOT_SWING]
    for column, label in (("overrun", "Cost overrun"), ("delay", "Delay")):
        rows = [row for row in model.rows[f"{column}s"] if row.probability > 0]
        if column == "overrun" and len(rows) > 1:
            ends = stated[name, column].quantile([0.1, 0.9]).tolist()
            yield f"{label} ({ends[0]:+.0%} to {ends[1]:+.0%})", column, ends
        elif len(rows) > 1:
            first, last = (pick(rows, key=lambda row: row.months) for pick in (min, max))
            places = [model.rows["delays"].index(row) for row in (first, last)]
            yield f"{label} ({first.months} to {last.months} months)", column, [*map(float, places)]
