"""What to know of the inputs on which the projects' simulated returns rest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import Caution
from genfolio.cases._advice import chance, joined, money, percent
from genfolio.cases._plants.pool import Pool
from genfolio.cases._projects import operation, scenarios, spot
from genfolio.cases._projects.model import Model
from genfolio.cases._projects.output import k_index
from genfolio.cases._projects.pricing import rough_price
from genfolio.cases._projects.spot import Source, reach
from genfolio.cases._projects.tables import ProjectsSettings
from genfolio.finance._taxes import in_force

_FEWEST_IN_TAIL = 20
_RARE, _FREQUENT_BREACH = 0.01, 0.25  # of the scenarios
_WRONG_UNITS = 30  # between a price and its cost: more than any bad project, less than kW for MW
_DOUBTFUL_IRR, _IMPOSSIBLE_IRR = 0.5, 2.0


def indexed_by_default(settings: Any) -> str:
    return Caution(
        f"Contract prices are taken to rise with inflation, by {percent(settings.inflation)} a year "
        "from the start of the study; a price that is fixed in money of the day earns much less.",
        "If it is fixed, set contract_indexation to 0.",
    )


def on_returns(irr: pd.DataFrame, npv: pd.DataFrame, settings: ProjectsSettings) -> Iterator[str]:
    """irr is NaN on a path that has none."""
    if counts := _counts(irr.isna()):
        finding = f"Some paths never repay and have no IRR ({counts}). They count as -100%."
        yield Caution(finding, technical=irr.isna().mean().max() < _RARE)
    if len(high := irr.columns[irr.mean() > max(_DOUBTFUL_IRR, 2 * settings.discount_rate)]):
        yield (
            f"The mean return of {_checks.listed(high, most=6)} is above {_DOUBTFUL_IRR:.0%} a year, which "
            "is rare for a power project. Check the price, the investment and the share of debt."
        )
    if counts := _counts((irr > settings.discount_rate + 1e-6) & (npv < 0)):
        yield (
            f"Some paths have an IRR above the target but a negative NPV ({counts}): losses follow their "
            "gains, so they have several IRRs. Judge these projects by their NPV or bid, not their IRR."
        )


def on_cover(
    min_dscr: pd.DataFrame,
    breaches: pd.DataFrame,
    covenant: pd.Series,
    calls: pd.DataFrame,
    settings: ProjectsSettings,
) -> Iterator[str]:
    breach = breaches.mean().sort_values(ascending=False, kind="stable")
    if len(refused := covenant.index[covenant.notna() & min_dscr.isna().all()]):
        yield (
            f"No loan passes the lender's tests for {_checks.listed(refused, most=6)}, so the owners pay for "
            "everything. A year with no cash left after costs allows no debt service: check the price, or "
            "shorten the loan."
        )
    added = {
        name: f" (its owners add {money(x, settings.currency)} on average)"
        for name, x in calls.mean().items()
        if x
    }
    parts = [
        f"{name!r} in {chance(share)} of scenarios{added.get(name, '')}"
        for name, share in breach[breach >= _FREQUENT_BREACH].items()
    ]
    if parts:
        yield Caution(
            "In at least one year, the debt service cover ratio (DSCR) falls below the lender's minimum "
            f"for {joined(parts, 4, 'projects')}.",
            "To borrow less, lower debt_share or state a higher dscr.",
        )


def unsupported(models: Sequence[Model], irr: pd.DataFrame) -> str | None:
    """Why no advice can be given, if a project's mean return is beyond belief."""
    model = max(models, key=lambda model: irr[model.project.name].mean())
    project, currency = model.project, model.settings.currency
    if (rate := irr[project.name].mean()) <= _IMPOSSIBLE_IRR:
        return None
    facts = [f"its investment is {project.investment_per_kw:,.6g} {currency} per kW"]
    if project.price_per_mwh:
        facts.append(f"its price is {project.price_per_mwh:,.6g} {currency} per MWh")
    if model.exposed and model.spot is not None:
        facts.append(f"spot prices average {model.spot.prices[None].mean():,.6g} {currency} per MWh")
    if model.loans:
        facts.append(f"up to {sum(loan.debt_share for loan in model.loans):.1%} of it is borrowed")
    return (
        f"{project.name!r} would return {rate:,.0%} a year, which no power project does, so no advice is "
        f"given. As read, {joined(facts)}; a price near {rough_price(model):,.0f} would cover its costs. "
        "Check these figures, their units and their currency."
    )


def _counts(paths: pd.DataFrame) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in paths.sum().items() if count)


def on_inputs(models: Sequence[Model], spot: Source | None, prices: Mapping[str, float]) -> Iterator[str]:
    """prices holds those that are not the projects' own."""
    settings = models[0].settings
    unsettled = [model for model in models if not model.has_prices and model.project.contract != "output"]
    yield from _likely_slips(models)
    if settings.inflation and any(
        c.indexation is None and c.share for model in models for c in model.contracts
    ):
        yield indexed_by_default(settings)
    if unsettled:
        yield (
            f"With no spot scenarios, there is no spot risk for {_names(unsettled)}: a quantity contract "
            "sells all output at its price, and an availability contract counts only the stated COP and "
            "CEC."
        )
    if spot is not None:
        yield from _spot_cautions([model for model in models if model.exposed], spot)
    yield from _above_the_revenue_limit(models, prices)
    yield from _far_from_their_costs(models)
    unpriced = (model for model in models if model.project.price_per_mwh is None)
    if free := [model for model in unpriced if prices.get(model.project.name) == 0]:
        yield (
            f"The other revenue of {_names(free)} earns the target even if the contract pays nothing, so the "
            "least bid is 0. That is no reason to bid so low: compare the contract with selling at spot."
        )
    if untaxed := [model for model in models if not model.tax]:
        yield f"Returns are before tax for {_names(untaxed)}: no row of the table 'taxes' applies."
    yield from _years_without_tax(models)
    yield from _growing_debt(models, prices)
    if settings.inflation == 0 and any(not loan.indexed for model in models for loan in model.loans):
        yield "Inflation is 0, so the loans' interest rates count as real. If they are not, set inflation."
    if certain := [model for model in models if not (model.risks or model.exposed or model.spread_of_pool)]:
        yield f"No risk is stated for {_names(certain)}: every scenario gives the same return."
    bidding = any(model.project.price_per_mwh is None and (model.risks or model.exposed) for model in models)
    if bidding and (tail := settings.paths * (1 - settings.confidence)) < _FEWEST_IN_TAIL - 1e-9:
        yield f"The bids rest on the worst {tail:.3g} of {settings.paths:,} paths. Raise paths."


def _years_without_tax(models: Sequence[Model]) -> Iterator[str]:
    for model in models:
        years = model.settings.start_year + np.unique(model.month[model.operating > 0] // 12)
        covered = [in_force(row, years) for row in model.rows["taxes"]]
        if covered and len(gaps := years[~np.any(covered, axis=0)]):
            yield Caution(
                f"{model.project.name!r} pays no tax in {len(gaps)} of its years, the first being {gaps[0]}.",
                "No row of the table 'taxes' covers them. Add one, with rates of 0 if they are exempt.",
            )
            return


def _growing_debt(models: Sequence[Model], prices: Mapping[str, float]) -> Iterator[str]:
    """In the lenders' forecast. An indexed balance is judged in real money."""
    for model in (each for each in models if any(loan.repayment == "sculpted" for loan in each.loans)):
        if len(model.loans) == 1 and not model.loans[0].balance_may_grow:
            continue
        accounts = scenarios.Scenarios(model, {}, np.arange(1), 0).accounts(prices.get(model.project.name))
        for row, owed in zip(model.rows["loans"], accounts._balances(), strict=True):
            first, most = owed[0, model.operation.start - 1], owed.max()
            if most > 1.001 * first:
                first, most = (money(amount, model.settings.currency) for amount in (first, most))
                yield Caution(
                    f"The {row.name or 'loan'} of {model.project.name!r} defers interest, so its balance "
                    f"grows from {first} to {most} before it is repaid.",
                    "To forbid that, set balance_may_grow to no."
                    if row.balance_may_grow
                    else "The loans above it are repaid meanwhile, so the total does not grow.",
                )


def _likely_slips(models: Sequence[Model]) -> Iterator[str]:
    for project in (model.project for model in models):
        generates = bool(project.capacity_factor)
        yield from project.battery_cautions(project.name, project.capacity_mw, generates=generates)


def _far_from_their_costs(models: Sequence[Model]) -> Iterator[str]:
    if odd := [model for model in models if _far_from_its_cost(model)]:
        yield Caution(
            f"The price of {_names(odd)} is over {_WRONG_UNITS} times above or below its levelised cost. "
            "Check that prices are per MWh, and investment and fixed O&M per kW.",
            urgent=True,
        )


def _far_from_its_cost(model: Model) -> bool:
    price = model.project.price_per_mwh
    return bool(model.priced and price and not 1 / _WRONG_UNITS < price / rough_price(model) < _WRONG_UNITS)


def _spot_cautions(trading: Sequence[Model], spot: Source) -> Iterator[str]:
    if not trading:
        yield "The spot scenarios play no part where all output is sold at the contract price."
        return
    yield from spot.cautions
    yield from reach(spot, max(len(model.month) for model in trading) // 12, trading[0].settings)
    at_the_mean = (model for model in trading if model.spot and not model.spot.earned)
    if weather_driven := [model for model in at_the_mean if _follows_the_weather(model)]:
        yield Caution(
            f"The output of {_names(weather_driven)} is valued at each month's mean spot price. That leaves "
            "out the hour of the day: a plant driven by sun or wind produces when others like it do, so it "
            "earns less than the mean, and with much solar on the grid as little as half.",
            "Set hourly_case to value each hour.",
        )
    if spot.pool_share is None and (pooled := [model for model in trading if model.project.hydro_pool]):
        yield (
            f"spot_file holds no hydro output, so the available energy of {_names(pooled)} is produced in "
            "every month. This leaves out the risk of buying at high prices in a drought."
        )
    if not spot.stationary and len({model.project.submarket for model in trading}) > 1:
        yield "spot_file holds one price, which every submarket takes."


def _follows_the_weather(model: Model) -> bool:
    project = model.project
    buyer_takes_all = project.contract == "availability" and project.contract_years is None
    return not (project.fuel_per_mwh or project.hydro_pool or buyer_takes_all) and model.inflexibility == 1


def _above_the_revenue_limit(models: Sequence[Model], prices: Mapping[str, float]) -> Iterator[str]:
    over = []
    for model in models:
        years = model.settings.start_year + model.month[::12] // 12
        limit = np.full(len(years), np.inf)
        for row in model.rows["taxes"]:
            if row.profit_basis == "presumed" and row.presumed_revenue_limit is not None:
                limit[in_force(row, years)] = row.presumed_revenue_limit
        if np.isinf(limit).all():
            continue
        price = prices.get(model.project.name, model.project.price_per_mwh or 0) - k_index(model).k
        lines, settings = operation.expected(model).at(price), model.settings
        real = lines.contract_revenue + lines.spot_sales + lines.reimbursement + lines.storage_margin
        yearly = (real * (1 + settings.inflation) ** (model.month / 12)).reshape(-1, 12).sum(axis=1)
        for first in np.flatnonzero(yearly > limit)[:1]:
            over.append(
                f"{model.project.name!r} expects {money(yearly[first], settings.currency)} in year "
                f"{years[first]}, against {money(limit[first], settings.currency)}"
            )
    if over:
        yield Caution(
            "Revenue passes the limit up to which tax may be paid on presumed profit, so the tax may be "
            f"understated: {joined(over, 3, 'projects')}.",
            "Set profit_basis to actual, or split the project.",
        )


def _names(models: Sequence[Model]) -> str:
    return _checks.listed((model.project.name for model in models), most=6)


def on_hours(models: Sequence[Model], pool: Pool | None, elsewhere: Mapping[str, Pool]) -> Iterator[str]:
    trading = [model for model in models if model.exposed]
    if pool is None or not trading:
        return
    settings, years, theirs = models[0].settings, pool.outlook.prices.index, pool.market.settings.currency

    if theirs != settings.currency and settings.spot_scale == 1:
        yield spot.other_currency(theirs, settings.currency)
    if years[0] != settings.start_year and len(pool.market._outlook_years) > 1:
        yield Caution(
            f"The study starts in {years[0]} of the hourly outlook.",
            "Set start_year to choose another year.",
        )
    if pool.market.settings.illustration and not settings.illustration:
        yield f"The hourly prices come from an illustration. {pool.market.settings.illustration}"
    yield from pool.market.cautions(years)
    for name, other in elsewhere.items():
        yield from _on_delivery(PurePath(name).name, other, pool)
    yield from _on_plants(trading, pool)


def _on_delivery(name: str, other: Pool, own: Pool) -> Iterator[str]:
    told = map(Caution.of, other.market.cautions(own.outlook.prices.index))
    yield from (caution.about(name) for caution in told if caution.urgent)
    loads = [pool.hours.profiles["load"] - pool.hours.profiles["load"].mean(axis=0) for pool in (own, other)]
    if (
        not own.market.settings.replay
        and (loads[0] * loads[1]).mean() < 0.5 * loads[0].std() * loads[1].std()
    ):
        yield Caution(
            f"The weather of {name} is drawn apart from the plant's, so the cost of delivery varies too much "
            "from hour to hour, and is overstated for output that is sold as produced.",
            "Fit both markets on the same load and sources, or replay both.",
        )


def _on_plants(trading: Sequence[Model], pool: Pool) -> Iterator[str]:
    settings = trading[0].settings

    def those(test: Callable[[Model], object]) -> str:
        return _names([model for model in trading if test(model)])

    if names := those(_is_flat):
        yield Caution(
            f"The output of {names} is taken to be the same in every hour, so it earns the mean price.",
            "A plant driven by sun or wind usually earns less: give its hourly_source.",
        )
    if not pool.market.settings.replay and (
        names := those(lambda model: model.project.history and not model.project.hourly_source)
    ):
        yield Caution(
            f"The recorded output of {names} is not tied to the market's weather, so it does not produce on "
            "the same days as others of its kind, and its revenue may be overstated.",
            "Give its hourly_source.",
        )
    if names := those(lambda model: model.project.battery_kw(model.project.capacity_mw)):
        others = ", and the batteries that others will build, which would narrow those differences"
        yield (
            f"In {names}, storage earns only from differences between hourly prices. This leaves out "
            f"reserve markets, which would add to its margin{others * pool.market['storage'].empty}."
        )
    if names := those(lambda model: model.project.curtailment and model.project.curtailment_hours == "all"):
        yield Caution(
            f"The curtailment of {names} is taken from every hour alike. A grid curtails when energy is "
            "cheapest, so this overstates the loss.",
            "Set curtailment_hours to low_residual_load.",
        )
    if names := those(lambda model: model.hourly and model.hourly.elsewhere and not settings.delivery_spread):
        yield Caution(
            f"For {names}, the ratio of the delivery market's mean price to the plant's own is taken as "
            "certain.",
            "Give delivery_spread.",
        )
    if names := those(_misses_its_capture_price):
        yield Caution(
            f"No capture price of spot_file matches {names}, so the model's own capture rate is used.",
            "Name one in capture_price, or write baseload there to keep the model's.",
        )


def _misses_its_capture_price(model: Model) -> bool:
    hourly = model.hourly
    has_some = hourly and hourly.curves and hourly.curves.named and hourly.curves.named.captures
    return bool(
        has_some
        and hourly
        and not hourly.capture_rates
        and model.project.hourly_source
        and not model.project.capture_price
    )


def _is_flat(model: Model) -> bool:
    project = model.project
    chooses = project.fuel_per_mwh or model.inflexibility < 1
    return bool(project.capacity_factor) and not (chooses or project.hourly_source or project.history)
