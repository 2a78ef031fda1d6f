"""A project's terms, the prices that a case assumes, and what its blanks amount to, in words."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from genfolio.cases._advice import joined, percent
from genfolio.cases._hourly import advice as market_advice
from genfolio.cases._plants.pool import Pool
from genfolio.cases._plants.shapes import SHAPES
from genfolio.cases._projects.contracts import Contract
from genfolio.cases._projects.model import Model
from genfolio.cases._projects.spot import Source


def describe(model: Model) -> str:
    """Such as "100 MW wind; 10-year pay-as-produced contract at 60 USD/MWh, fixed, then spot; 70% debt"."""
    project = model.project
    plant = _site(project)
    sales = [_contract(model, each) for each in model.contracts if each.share > 0]
    selling = [each for each in model.contracts if each.share > 0 and each.sells != "capacity"]
    ends = max((each.months.stop for each in selling), default=0)
    tail = "" if ends >= len(model.operation) else ", then spot" if selling else ", and trading at spot"
    parts = [plant, joined(sales) + tail if sales else "no contract, trading at spot"]
    if model.loans:
        share = percent(sum(loan.debt_share for loan in model.loans))
        sized = any(loan._tests for loan in model.loans)
        parts.append(f"debt sized on its cover, up to {share}" if sized else f"{share} debt")
    return "; ".join(parts)


def _site(project: Any) -> str:
    parts = []
    if project.capacity_factor > 0:
        parts.append(f"{project.capacity_mw:,.6g} MW {project.hourly_source or project.group or 'plant'}")
    if project.second_mw:
        parts.append(f"{project.second_mw:,.6g} MW {project.second_source}")
    if kw := project.battery_kw(project.capacity_mw):
        parts.append(f"a {project.battery_hours:g}-hour battery of {kw / 1000:,.6g} MW")
    limit = f" behind a connection of {project.connection_mw:,.6g} MW" if project.connection_mw else ""
    return joined(parts) + limit


def _contract(model: Model, contract: Contract) -> str:
    settings = model.settings
    price = model.project.price_per_mwh if contract.price is None else contract.price
    unit = SHAPES[contract.shape].unit
    share = "" if contract.share == 1 else f" on {percent(contract.share)}"
    start = f" from year {contract.months.start // 12 + 1}" if contract.months.start else ""
    paid = "its bid" if price is None else f"{price:,.6g} {settings.currency}/{unit}"
    rise = (
        ""
        if settings.inflation == 0 and not contract.indexation
        else f", {_rise(contract.indexation, settings)}"
    )
    where = f", delivered in {PurePath(contract.delivery_market).name}" if contract.delivery_market else ""
    what = f"{len(contract.months) / 12:g}-year {SHAPES[contract.shape].words}"
    return f"{what}{share}{start} at {paid}{rise}{where}"


def _rise(indexation: float | None, settings: Any) -> str:
    if indexation is None:
        return f"rising with inflation ({percent(settings.inflation)} a year)"
    return f"changing by {percent(indexation)} a year" if indexation else "fixed in money of the day"


def prices_assumed(
    spot: Source | None, pool: Pool | None, elsewhere: Mapping[str, Pool], settings: Any
) -> str:
    said = []
    if spot is not None:
        yearly = spot.prices[None].mean(axis=(0, 2))
        origin = f"{spot.series:,} scenarios" if spot.curves > 1 else "one curve"
        if spot.named and spot.named.chosen[0]:
            origin = f"the {joined(spot.named.chosen).lower()} curve{'s' * (spot.curves > 1)}"
        said.append(
            f"Spot prices come from {origin} of {PurePath(settings.spot_file or settings.spot_case).name}, "
            f"and average {yearly[0]:,.1f} {settings.currency}/MWh in the first year and {yearly[-1]:,.1f} "
            "in the last."
        )
    if pool is not None:
        years = pool.outlook.prices.index
        year = int(np.clip(pool.market._outlook_years[-1], years[0], years[-1]))
        said.append(market_advice.prices_assumed(pool.market, pool.market._pressures([year])))
        for name, other in elsewhere.items():
            price = other.outlook.prices["price"][year] / settings.spot_scale
            said.append(f"In the delivery market, {PurePath(name).name}, the mean price is {price:,.1f}.")
        said += [f"All its prices are multiplied by {settings.spot_scale:g}."] * (settings.spot_scale != 1)
    money_of = f"Prices are real, and inflation is {percent(settings.inflation)} a year." * bool(
        settings.inflation
    )
    return " ".join(
        [*(said or ["Only the contracts' prices count: there are no spot prices."]), money_of]
    ).strip()


def in_force(settings: Any, spot: Any) -> dict[str, str]:
    """What each blank that matters amounts to in this case."""
    blanks = {
        "contract_indexation": f"Contract prices are indexed: they are {_rise(None, settings)}.",
        "investment_indexation": f"Construction costs are {_rise(None, settings)}.",
    }
    if spot is not None:
        blanks |= {"spot_floor": "Spot prices have no floor.", "spot_cap": "Spot prices have no cap."}
    if settings.spot_file is not None:
        blanks["spot_column"] = f"All {spot.series:,} series of the file are equally likely scenarios."
        if spot.named:
            blanks["spot_column"] = (
                f"The curves in use are {joined([name or 'all' for name in spot.named.chosen])}."
            )
        blanks["spot_beyond"] = "The last year's prices go on." if spot.holds else "The series start again."
    return {name: words for name, words in blanks.items() if getattr(settings, name) is None}
