"""What to bid and how much to sell: the price that meets the target, and a contract's fair price."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from genfolio import _checks, finance, portfolio
from genfolio._checks import Floats
from genfolio._errors import InfeasibleError, InputError
from genfolio.cases._projects import scenarios, simulation
from genfolio.cases._projects.contracts import AS_PRODUCED, FIXED_AMOUNT, shares_sold
from genfolio.cases._projects.model import Model
from genfolio.cases._projects.output import k_index
from genfolio.cases._projects.scenarios import (
    TOTAL_LOSS,
    Run,
    Scenarios,
    equity_flows,
    present_value,
    yearly_irr,
)
from genfolio.finance._roots import break_even_price
from genfolio.market._arrays import HOURS_IN_MONTH

_CAPITAL = ("Investment", "Loan drawn", "Interest paid", "Principal repaid", "Reserve account")
_HEADINGS = {
    **dict.fromkeys(_CAPITAL, "Investment"),
    **dict.fromkeys(("Revenue tax", "Income tax", "Social tax", "Tax on interest on equity"), "Taxes"),
    **dict.fromkeys(("Fuel", "Variable O&M", "Reimbursement"), "Variable cost"),
    **dict.fromkeys(("Spot sales", "Spot purchases"), "Spot trades"),
    "Tax on dividends": "Taxes",
    "Replacement reserve": "Replacement",
    "Delay cost": "Delay and performance",
}


@dataclass(frozen=True)
class Price:
    """A price per MWh and its Monte Carlo standard error (overstated under a Latin hypercube)."""

    value: float
    error: float


def break_even_prices(model: Model, run: Run) -> Floats:
    """For each path, the price at which its NPV at the target rate is zero."""
    _needs_a_contract(model)
    return np.concatenate(list(run.each(model, _break_even, "Pricing")))


def bid(model: Model, confidence: float, run: Run) -> Price:
    """Eq. 6.5. A path earns the target once the price reaches its break-even, so this is a quantile."""
    prices = np.sort(break_even_prices(model, run))
    paths, possible = len(prices), int(np.isfinite(prices).sum())
    rank = max(1, math.ceil(paths * confidence - 1e-9))
    if rank > possible:
        raise InfeasibleError(
            f"No price lets {model.project.name!r} earn its target with confidence {confidence:g}; the most "
            f"that is attainable is {possible / paths:g}. Check its revenue cuts, delays, taxes and charges."
        )
    reach = max(1, round(math.sqrt(paths * confidence * (1 - confidence))))  # the rank's standard deviation
    low, high = prices[max(rank - reach, 1) - 1], prices[min(rank + reach, possible) - 1]
    return Price(
        float(prices[rank - 1]), math.hypot(float(high - low) / 2, scenarios.pool_error(model, _break_even))
    )


def neutral_price(model: Model, run: Run) -> Price:
    """Eq. 6.4: the price at which the mean IRR equals the target."""
    _needs_a_contract(model)
    tried: list[tuple[float, float, float]] = []

    def surplus(price: Floats) -> float:
        rates = np.concatenate(list(run.each(model, partial(_rates, price), "Pricing")))
        tried.append((float(price[0]), float(rates.mean()), float(rates.std() / math.sqrt(len(rates)))))
        return float(rates.mean()) - model.settings.discount_rate

    (value,) = break_even_price(surplus, rough_price(model))
    if math.isinf(value):
        raise InfeasibleError(f"No price gives {model.project.name!r} a mean IRR as high as its target.")
    if value == 0:
        return Price(0.0, 0.0)
    price, mean, error = tried[-1]
    error = math.hypot(error, scenarios.pool_error(model, partial(_rates, np.array([price]))))
    others = [entry for entry in tried if abs(entry[0] - price) > 1e-5 * price and entry[1] != mean]
    return Price(
        float(value), error * abs((others[-1][0] - price) / (others[-1][1] - mean)) if others else 0.0
    )


def open_to_bids(model: Model, contract: str, price: float | None) -> Model:
    """The project with this contract's price left to be found, and the others' fixed."""
    names = [each.name for each in model.contracts]
    if contract not in names:
        raise InputError(
            f"{model.project.name!r} has no contract {contract!r}. {_checks.nearest(contract, names)}"
        )
    own = model.project.price_per_mwh if price is None else price
    prices = (
        None if each.name == contract else own if each.price is None else each.price
        for each in model.contracts
    )
    return replace(
        model, contracts=tuple(replace(c, price=p) for c, p in zip(model.contracts, prices, strict=True))
    )


def _rates(price: Floats, batch: Scenarios) -> Floats:
    return batch.each(np.nan_to_num(yearly_irr(batch.flows(price)), nan=TOTAL_LOSS))


def _break_even(batch: Scenarios) -> Floats:
    model, guess = batch.model, rough_price(batch.model)
    values = present_value(model, batch.flows(guess))  # one value if the paths are all alike
    tried = np.full(len(values), guess)

    def surplus(prices: Floats) -> Floats:
        if (moved := prices != tried).any():  # most paths settle long before the last
            accounts = batch.accounts(prices[moved], only=moved)
            values[moved], tried[moved] = present_value(model, equity_flows(model, accounts)), prices[moved]
        return values.copy()

    return batch.each(break_even_price(surplus, tried.copy()))


def _needs_a_contract(model: Model) -> None:
    if not model.priced:
        raise InputError(
            f"{model.project.name!r} sells no energy under contract, so it has no price to find."
        )


def breakdown(model: Model, price: float | None, run: Run) -> pd.Series:
    """Each heading's present value over that of the contracted energy, at each path's own IRR, averaged."""
    if not model.priced:
        return pd.Series([], dtype=float)
    work: Callable[[Scenarios], pd.Series] = partial(_breakdown, price)
    parts = pd.concat(list(run.each(model, work, "Breaking down")), axis=1).sum(axis=1) / model.settings.paths
    parts["COP and CEC"] = k_index(model).k
    return parts[parts.abs() > 1e-9 * parts.abs().max()]


def _breakdown(price: float | None, batch: Scenarios) -> pd.Series:
    model, accounts = batch.model, batch.accounts(price)
    level = accounts.index if model.settings.returns == "nominal" else 1.0
    own = yearly_irr(accounts.equity * level)
    # Near total loss, discounting would weigh the last month alone; such paths use the target instead.
    rate = np.where(own > -0.5, own, model.settings.discount_rate)
    discount = (1 + rate[:, None]) ** (-model.month / 12) * level
    fixed, sold = batch.fixed_price(price), {each: batch.sold(each).mwh for each in model.priced}
    contracted = sum(sold.values())
    indexed = sum(mwh * model.drift(contract.indexation) for contract, mwh in sold.items())
    lines = {name: -line for name, line in accounts.lines().items() if name != "Contract revenue"}
    lines |= {
        "Other contracts": -batch.unpriced.contract_revenue,
        "Indexation gap": fixed * (contracted - indexed),
        "Delay and performance": fixed * (indexed - batch.billed_mwh),
        "Paths that lose nearly all": accounts.equity * ~(own > -0.5)[:, None],
    }
    energy = (contracted * discount).sum(axis=1)
    parts = {name: batch.each((line * discount).sum(axis=1) / energy).sum() for name, line in lines.items()}
    headed = pd.Series(parts).groupby(lambda name: _HEADINGS.get(name, name), sort=False).sum()
    return headed[["Investment", *headed.index.drop("Investment")]]


# What a contract is worth against the spot market, and how much of the output to sell under it.

_SHARES = np.arange(11) / 10


def contracts(model: Model, price: float | None, run: Run) -> pd.DataFrame:
    """A row per contract: its terms, and the price at which neither side expects to gain."""
    own = model.project.price_per_mwh if price is None else price
    rows = {
        each.name: {
            "shape": each.shape,
            "share": each.share,
            "first_year": each.months.start // 12 + 1,
            "years": len(each.months) / 12,
            "price": own if each.price is None else each.price,
        }
        for each in model.contracts
        if each.share > 0
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["shape", "share", "first_year", "years", "price"])
    fair = dict.fromkeys(rows, (math.nan, math.nan))
    if model.has_prices and rows:
        sums = np.concatenate(list(run.each(replace(model, valued=True), _legs, "Valuing")), axis=2)
        for each, (energy, worth) in zip(model.contracts, sums, strict=True):
            if each.shape in (*AS_PRODUCED, *FIXED_AMOUNT) and energy.any():
                ratio = worth.sum() / energy.sum()
                fair[each.name] = ratio, (worth - ratio * energy).std() / energy.mean() / len(worth) ** 0.5
    table[["fair_price", "fair_price_error"]] = np.reshape(list(fair.values()), (-1, 2))
    return table.rename_axis("contract")


def _legs(batch: Scenarios) -> Floats:
    """Contracts × 2 × paths: the present values of what is billed per unit of price, and of its worth."""
    model = batch.model
    level = (1 + model.settings.inflation * (model.settings.returns == "nominal")) ** (model.month / 12)
    legs = ((batch.billed(each), batch.handed_over(each)) for each in model.contracts)
    return np.array([[batch.each(present_value(model, leg * level)) for leg in pair] for pair in legs])


def hedge(model: Model, price: float | None, shares: Iterable[float] | None, run: Run) -> pd.DataFrame:
    """A row per share sold under the contracts that are paid the project's price."""
    name, settings, variants = model.project.name, model.settings, at_shares(model, shares)
    prices, rows = {} if price is None else {name: price}, {}
    for n, (share, each) in enumerate(variants.items()):
        found = simulation.returns([each], prices, run.part(f"Hedging {name}", n, len(variants)))
        npv = found["npv"][name]
        tail = -portfolio.conditional_value_at_risk(npv, settings.selection_confidence)
        rows[share] = {
            "mean_npv": npv.mean(),
            "mean_npv_error": math.hypot(npv.std(ddof=0) / len(npv) ** 0.5, *found["_pool_npv"][name]),
            "tail_npv": tail,
            "score": npv.mean() + settings.risk_aversion * tail,
            "debt_share": found["debt_share"][name].mean(),
            "breach_chance": found["breach"][name].mean(),
        }
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("share")
    return table.assign(best=table.index == table["score"].idxmax())


def at_shares(model: Model, shares: Iterable[float] | None) -> dict[float, Model]:
    """The project with each of these shares (None: the tenths that fit) sold at its price."""
    name, varied = model.project.name, [each.shape for each in model.contracts if each.price is None]
    if not model.has_prices or not varied or "availability" in varied:
        raise InputError(
            f"{name!r} has no share to choose: that takes spot scenarios, and a contract for its output or "
            "for a fixed quantity."
        )
    # Rounded, since the last step of np.arange may pass 1 by a hair.
    asked = _SHARES if shares is None else [round(_checks.number("A share", x), 12) for x in shares]
    variants = {}
    for share in (_checks.fraction("A share", share) for share in asked):
        changed = (replace(each, share=share) if each.price is None else each for each in model.contracts)
        variant = replace(model, contracts=tuple(changed))
        if not _oversold(variant):
            variants[share] = variant
        elif shares is not None:
            raise InputError(
                f"With its other contracts, {name!r} has less than a share of {share:g} to sell."
            )
    return variants


def _oversold(model: Model) -> bool:
    shapes = (*AS_PRODUCED, *FIXED_AMOUNT)
    return max(shares_sold(model.contracts, model.project.life_years, shapes)) > 1 + 1e-9


def rough_price(model: Model) -> float:
    """A levelised cost with a quarter added for tax and risk: where the search for a price starts."""
    project = model.project
    recovery = finance.capital_recovery_factor(max(model.settings.discount_rate, 0), project.life_years)
    yearly = model.investment * recovery + 1000 * project.capacity_mw * project.fixed_om_per_kw_year
    fixed = yearly / (12 * HOURS_IN_MONTH * model.firm_energy_mw or model.paid_kw or 1)
    return 1.25 * fixed + model.variable_cost * model.inflexibility + max(k_index(model).k, 0)
