"""Faults of a fleet case that span columns, rows or tables."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from genfolio import _checks
from genfolio._tables import Problem
from genfolio.cases._fleet.tables import DRIVER_TABLES, Contract, FleetSettings, Plant
from genfolio.cases._hourly.case import HourlyCase
from genfolio.cases._plants.columns import HourlyPlant

Rows = Mapping[str, Mapping[Any, Any]]

LOAD = "load"
_LEAST_MONEY = 1000  # below it, a limit on risk is a fraction or in millions
PARAMETERS = {
    "prices": ("start", "long_run", "reversion", "volatility"),
    "rivers": (),
    "wind_sites": ("mean_speed_m_s", "shape", "autocorrelation"),
}
_NEEDED = {
    "thermal": ("hours_per_year", "fuel", "efficiency"),
    "river": ("river", "head_m", "efficiency"),
    "wind": ("site", "turbine"),
    "steady": ("hours_per_year",),
    "weather": ("hours_per_year",),
    "battery": (),
}
_OPTIONAL = {
    "thermal": ("runs", "emissions_t_per_gj", "start_cost_per_mw", "min_run_hours"),
    "river": ("head_loss", "design_mw"),
    **dict.fromkeys(("wind", "weather", "battery"), ("design_mw",)),
}
_BY_TYPE = dict.fromkeys(
    column for part in (_NEEDED, _OPTIONAL) for names in part.values() for column in names
)


def problems(settings: FleetSettings, rows: Rows, correlations: pd.DataFrame) -> Iterator[Problem]:
    hourly = settings.hourly_case is not None
    for name, plant in rows["plants"].items():
        for column, message in (
            *_columns_of_type(plant, hourly),
            *_links(plant, rows, hourly),
            *_sizes(plant),
        ):
            yield Problem("plants", name, column, message)
    for table in DRIVER_TABLES:
        for name, row in rows[table].items():
            for column, message in _sources(table, row, rows):
                yield Problem(table, name, column, message)
    for name, contract in rows["contracts"].items():
        for column, message in _contract(contract, rows, hourly):
            yield Problem("contracts", name, column, message)
    yield from _driver_names(rows)
    yield from _heights(rows)
    yield from _limits(rows)
    yield from _correlations(correlations, rows)
    for setting, message in _aims(settings, rows):
        yield Problem("case", setting, None, message)


def prices_of_type(prices: Mapping[Any, Any], kind: str) -> list[str]:
    return [name for name, price in prices.items() if price.type == kind]


def _columns_of_type(plant: Plant, hourly: bool) -> Iterator[tuple[str, str]]:
    needed = _NEEDED[plant.type]
    for column in _BY_TYPE:
        value = getattr(plant, column)
        always_available = column == "hours_per_year" and hourly and plant.stops(hourly=True)
        if value is None and column in needed and not always_available:
            yield column, f"it is blank, and a {plant.type} plant needs it."
        elif value is not None and column not in needed + _OPTIONAL.get(plant.type, ()):
            yield column, f"it is {value!r}, which a {plant.type} plant would ignore. Leave it blank."
    for column in ("start_cost_per_mw", "min_run_hours") if plant.type == "thermal" else ():
        if getattr(plant, column) is not None and not hourly:
            yield column, _NEEDS_HOURS
        elif getattr(plant, column) is not None and (
            plant.runs == "always" or plant.tariff_per_mwh is not None
        ):
            yield column, "a plant that always runs, or has a tariff, does not follow the price. Blank it."


def _links(plant: Plant, rows: Rows, hourly: bool) -> Iterator[tuple[str, str]]:
    prices = rows["prices"]
    for column, name, kind in (("fuel", plant.fuel, "fuel"), ("market", plant.market, "electricity")):
        if name is not None and prices[name].type != kind:
            yield column, f"{name!r} is a price of type {prices[name].type}; name one of type {kind}."
    markets = prices_of_type(prices, "electricity")
    if plant.tariff_per_mwh is not None:
        if plant.market is not None and not plant.battery_hours:
            yield "market", "the plant has a tariff too. Give one or the other."
    elif not markets and not hourly:
        yield "tariff_per_mwh", "it is blank and no price is of type electricity. Give one or the other."
    if plant.market is None and len(markets) > 1 and (plant.tariff_per_mwh is None or plant.battery_hours):
        yield "market", f"it is blank. Name one of {_checks.listed(markets)}, or give a tariff."
    if plant.emissions_t_per_gj and not prices_of_type(prices, "carbon"):
        yield "emissions_t_per_gj", "no price is of type carbon. Add one, or leave this blank if CO2 is free."


def _contract(contract: Contract, rows: Rows, hourly: bool) -> Iterator[tuple[str, str]]:
    markets = prices_of_type(rows["prices"], "electricity")
    if contract.name in rows["plants"]:
        yield "name", "the table 'plants' uses it too. Rename one."
    yield from _fuel(contract, rows)
    if contract.price_per_mwh is None:
        if contract.fuel is None:
            yield "price_per_mwh", "it is blank. Give the price of the power, or a fuel and its price."
    elif not markets and (contract.market or not hourly):
        yield "market", "no price is of type electricity, and a contract is settled at one. Add one."
    elif contract.market not in markets and (contract.market or len(markets) > 1):
        yield "market", f"it is {contract.market or 'blank'}. Name one of {_checks.listed(markets)}."
    if contract.max_mw is None and not contract.volume_mw:
        yield "volume_mw", "it is 0 and max_mw is blank. Give what is signed, or the most that can be."
    if contract.max_mw is not None and contract.max_mw < contract.volume_mw:
        yield "max_mw", f"it is {contract.max_mw:g}, below the {contract.volume_mw:g} MW signed. Raise it."


def _fuel(contract: Contract, rows: Rows) -> Iterator[tuple[str, str]]:
    if contract.fuel is None:
        if (contract.fuel_price_per_gj, contract.efficiency) != (None, None):
            yield "fuel", "it is blank, though its price or an efficiency is given. Name the fuel."
        return
    if (kind := rows["prices"][contract.fuel].type) != "fuel":
        yield "fuel", f"{contract.fuel!r} is a price of type {kind}; name one of type fuel."
    if contract.fuel_price_per_gj is None:
        yield "fuel_price_per_gj", "it is blank. Give the fixed price of the fuel."
    if contract.price_per_mwh is not None and contract.efficiency is None:
        yield "efficiency", "it is blank, and a row that sells power and buys its fuel needs it."


def _sizes(plant: Plant) -> Iterator[tuple[str, str]]:
    if plant.max_mw is not None and (plant.min_mw or 0) > plant.max_mw:
        yield "min_mw", f"it is {plant.min_mw:g}, above max_mw ({plant.max_mw:g}). Lower it."
    if plant.type == "river" and not (plant.design_mw or plant.capacity_mw):
        yield "design_mw", "it is blank and capacity_mw is 0. Give the size of the station on this river."


def _sources(table: str, row: Any, rows: Rows) -> Iterator[tuple[str, str]]:
    months = {month for river, month in rows["river_months"] if river == row.name}
    if row.history is not None:
        if table == "rivers" and months:
            yield "history", "the river has rows in 'river_months' too. Give one or the other."
        return
    for column, value in row:
        if value is None and column in PARAMETERS[table]:
            yield column, "it is blank. Give it, or name a history to fit it from."
        elif value is not None and column.startswith("history_"):
            yield column, f"it is {value!r}, but the row names no history. Name one, or leave this blank."
    if table == "rivers" and len(months) < 12:
        yield "history", f"it is blank and 'river_months' has {len(months)} of its 12 months. Give either."


def _driver_names(rows: Rows) -> Iterator[Problem]:
    home: dict[str, str] = {}
    for table in DRIVER_TABLES:
        for name in rows[table]:
            if home.setdefault(name, table) != table:
                yield Problem(table, name, "name", f"the table {home[name]!r} uses it too. Rename one.")
    first, *others = prices_of_type(rows["prices"], "carbon") or [""]
    for name in others:
        yield Problem("prices", name, "type", f"{first!r} is the carbon price already, and a case has one.")


def _heights(rows: Rows) -> Iterator[Problem]:
    for name, site in rows["wind_sites"].items():
        heights = {"measured_height_m": site.measured_height_m, "hub_height_m": site.hub_height_m}
        if any(heights.values()) or site.shear is not None:
            for column in (column for column, height in heights.items() if height is None):
                yield Problem(
                    "wind_sites", name, column, "it is blank; a height correction needs both heights."
                )


def _limits(rows: Rows) -> Iterator[Problem]:
    for group, limit in rows["limits"].items():
        if limit.max_share is not None and (limit.min_share or 0) > limit.max_share:
            message = f"it is {limit.min_share:g}, above max_share ({limit.max_share:g}). Lower it."
            yield Problem("limits", group, "min_share", message)


def _correlations(table: pd.DataFrame, rows: Rows) -> Iterator[Problem]:
    home = {name: kind for kind in DRIVER_TABLES for name in rows[kind]}
    for (row, column), value in table.stack().items():
        if home[row] != home[column] and value and not math.isnan(value):
            message = f"it is {value:g}, but {home[row]} and {home[column]} are independent here. Make it 0."
            yield Problem("correlations", row, column, message)


def _aims(settings: FleetSettings, rows: Rows) -> Iterator[tuple[str, str]]:
    by_money = settings.objective == "money"
    unused = ["max_risk" if settings.objective == "least_risk" else "min_return"]
    for name in unused + ["risk_aversion", "risk_measure"] * (not by_money):
        if getattr(settings, name) != FleetSettings.model_fields[name].default:
            yield (
                name,
                f"the objective {settings.objective} would ignore it. Blank it or change the objective.",
            )
    if by_money and 0 < (settings.max_risk or 0) < _LEAST_MONEY:
        yield "max_risk", f"it is {settings.max_risk:g}, but the objective money needs whole currency units."
    if by_money or any(plant.capacity_mw for plant in rows["plants"].values()):
        return
    if settings.total_mw is None:
        yield "total_mw", "it is blank and no plant is owned today. Give the MW to reach."
    if settings.objective == "most_return" and settings.max_risk is None:
        yield "max_risk", "it is blank and no plant is owned today. Give it, or set objective to least_risk."


# Faults in how a fleet uses an hourly case, or in columns that need one.

Faults = Iterator[tuple[str, str]]

_NEEDS_HOURS = "it needs hourly prices. Give the setting hourly_case, such as a bundled hourly market."


def hourly_problems(settings: FleetSettings, rows: Rows, market: HourlyCase | None) -> Iterator[Problem]:
    for setting, message in _settings(settings, market):
        yield Problem("case", setting, None, message)
    checks: dict[str, Any] = {"plants": _plant, "contracts": _shaped_contract}
    for table, check in checks.items():
        for name, row in rows[table].items():
            for column, message in check(row, market):
                yield Problem(table, name, column, message)
    for name in prices_of_type(rows["prices"], "electricity") if market else ():
        if rows["prices"][name].shift:
            message = "hourly_case gives the hours of negative price, and their level must stay above 0."
            yield Problem("prices", name, "shift", f"{message} Leave it blank.")


def _settings(settings: FleetSettings, market: HourlyCase | None) -> Faults:
    if market is None:
        if settings.start_year is not None:
            yield "start_year", "only a case with an hourly_case has calendar years. Leave it blank."
        return
    if settings.first_month != 1:
        yield "first_month", f"it is {settings.first_month}, but hourly years start in January. Make it 1."
    if (theirs := market.settings.currency) != settings.currency:
        yield (
            "hourly_case",
            f"its prices are in {theirs}, and this case is in {settings.currency}. Use one currency in both.",
        )


def _plant(plant: Plant, market: HourlyCase | None) -> Faults:
    if market is None and plant.type in ("weather", "battery"):
        yield "type", f"it is {plant.type}, so {_NEEDS_HOURS}"
        return
    if plant.type not in ("wind", "weather", "battery"):
        for column, field in HourlyPlant.model_fields.items():
            if column != "note" and getattr(plant, column) != field.default:
                yield (
                    column,
                    f"a {plant.type} plant would ignore it. Leave it blank, or use the type weather.",
                )
        return
    yield from plant.hourly_faults(market.sources if market else None, generates=plant.type != "battery")
    if market is None:
        return
    if plant.shares_site and not plant.site_mw:
        yield (
            "design_mw",
            "it is blank and capacity_mw is 0. Give the MW that the site's other sizes go with.",
        )
    if plant.type == "battery":
        yield from _battery(plant)
        return
    if not (
        plant.history or plant.hourly_source or plant.source in [name.casefold() for name in market.sources]
    ):
        names = _checks.listed(market.sources) or "a source"
        yield "hourly_source", f"it is blank. Name one of {names}, or give a history of the plant's output."
    if plant.stops_at_negative_prices and plant.tariff_per_mwh is not None:
        yield "stops_at_negative_prices", "its tariff pays for every hour, so it would not stop. Make it no."


def _battery(plant: Plant) -> Faults:
    if plant.battery_hours is None:
        yield "battery_hours", "it is blank, and a battery needs it."
    remedies = {
        "battery_mw": "its power is capacity_mw",
        "tariff_per_mwh": "it trades at the market price",
        "variable_om_per_mwh": "its cost per MWh is battery_cycle_cost",
    }
    for column, remedy in remedies.items():
        if getattr(plant, column) != Plant.model_fields[column].default:
            yield column, f"this row is a battery alone, so {remedy}. Leave it blank."


def _shaped_contract(contract: Contract, market: HourlyCase | None) -> Faults:
    source = contract.hourly_source
    for column, value in contract if contract.history is None else ():
        if column.startswith("history_") and value is not None:
            yield column, f"it is {value!r}, but the row names no history. Name one, or leave this blank."
    if market is None:
        if source or contract.history:
            yield "hourly_source" if source else "history", _NEEDS_HOURS
    elif source and contract.history:
        yield "history", "the contract has an hourly_source too. Give one or the other."
    elif source:
        names = [LOAD] * (LOAD in market.outlook([market.base_year])) + list(market.sources)
        if source.casefold() not in map(str.casefold, names):
            yield "hourly_source", f"hourly_case has no series {source!r}. {_checks.nearest(source, names)}"
