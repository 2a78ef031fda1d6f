"""Faults of a mix case that span columns, rows or tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from genfolio import _checks
from genfolio._errors import InputError
from genfolio._tables import Case, Problem
from genfolio.cases import _uncertain
from genfolio.cases._mix import choice, model, risks, tables
from genfolio.cases._mix.choice import SHARES_ROUNDING

MOST_TECHNOLOGIES, MOST_STORES = 25, 3


def hourly_problems(case: Case) -> Iterator[Problem]:
    yield from _seasons(case)
    if case.settings.hourly_case:
        yield from _settings(case)
        yield from _technologies(case)


def _seasons(case: Case) -> Iterator[Problem]:
    rows = case._rows("technologies")
    for name, factors in case["seasons"]["factor"].groupby(level="name", sort=False):
        if len(factors) < 12 or not factors.any():
            message = f"it has {len(factors)} months; give all twelve, and some factor above 0."
            yield Problem("seasons", name, "month", message)
        if rows[name].role not in ("weather", "reservoir") or rows[name].hourly_source:
            message = (
                "seasons apply only where operation is weather or reservoir, and hourly_source is blank."
            )
            yield Problem("seasons", name, "name", message)


def _settings(case: Case) -> Iterator[Problem]:
    settings, table = case.settings, case["technologies"]
    needed = {
        "demand_twh": "the yearly demand, to which the hourly case's load is scaled",
        "unserved_cost_per_mwh": "the cost of a MWh that is not supplied, usually many times that of any "
        "fuel",
    }
    for setting, meaning in needed.items():
        if getattr(settings, setting) is None:
            yield Problem("case", setting, None, f"it is missing, and hourly_case needs it. Give {meaning}.")
    if settings.inflow_factor != 1 and table["inflow_spread"].isna().all():
        message = "no technology depends on water. Give an inflow_spread (0 will do) to each that does."
        yield Problem("case", "inflow_factor", None, message)
    stores = model.storing(case)
    if len(table) > MOST_TECHNOLOGIES or len(stores) > MOST_STORES:
        message = (
            f"it has {len(table)} rows, {len(stores)} of them storage, and an hourly mix takes at most "
            f"{MOST_TECHNOLOGIES}, with {MOST_STORES} of storage. Merge those that are alike."
        )
        yield Problem("technologies", None, None, message)
    if len(stores) == len(table):
        yield Problem("technologies", None, None, "every row is storage. Add a technology that generates.")
    for group, row in case._rows("limits").items():
        if (row.min_energy_share or row.max_energy_share is not None) and model.members(case, group).isin(
            stores
        ).all():
            message = (
                "storage supplies no energy, so it has no share of it. Limit its MW or its share of capacity."
            )
            yield Problem("limits", group, None, message)


def _technologies(case: Case) -> Iterator[Problem]:
    seasonal = case["seasons"].index.get_level_values("name")
    for name, row in case._rows("technologies").items():
        faults = {}
        if row.role is None:
            faults["operation"] = (
                "it is missing, and hourly_case needs to know how this technology runs. Give weather, "
                "dispatchable, reservoir or storage."
            )
        elif row.role == "weather" and not (row.hourly_source or name in seasonal):
            faults["hourly_source"] = (
                "it is missing. Name the source of the hourly case that this technology follows, or give "
                "its twelve months in the table 'seasons'."
            )
        elif row.role == "storage":
            lacking = [
                column for column in ("storage_hours", "round_trip_efficiency") if not getattr(row, column)
            ]
            faults = dict.fromkeys(lacking, "it is missing, and storage needs it.")
        if row.role in ("weather", "reservoir") and (row.capacity_factor or 0) > row.availability:
            faults["availability"] = (
                f"it is {row.availability:g}, below capacity_factor, {row.capacity_factor:g}."
            )
        if row.min_output > row.availability:
            faults["min_output"] = f"it is {row.min_output:g}, above availability, {row.availability:g}."
        yield from (Problem("technologies", name, column, message) for column, message in faults.items())


def problems(case: Case) -> Iterator[Problem]:
    count, budget = len(case["technologies"]), case.settings.uncertainty_budget
    _checks.count("The number of technologies", count, high=_checks.MAX_ASSETS)
    if budget > count:
        message = f"it is {budget:g}; it can be at most the number of technologies, {count}."
        yield Problem("case", "uncertainty_budget", None, message)
    yield from _uncertain.problems(case, "technologies", tables.UNCERTAIN)
    for rule in (
        _roles,
        _fuels,
        _capacities,
        _construction,
        _share_limits,
        _plans,
        _crises,
        hourly_problems,
    ):
        yield from rule(case)
    if tables.CARBON_PRICE in case["technologies"].index:
        yield Problem("technologies", tables.CARBON_PRICE, "name", "this name is reserved; choose another.")
    else:
        yield from risks.problems(case)


def _roles(case: Case) -> Iterator[Problem]:
    for name, row in case._rows("technologies").items():
        if row.role == "storage":
            if row.has_fuel or row.emissions_t_per_mwh:
                message = "storage has no fuel or emissions: it takes its energy from the other technologies."
                yield Problem("technologies", name, "operation", message)
        elif row.capacity_factor is None:
            message = "it is missing. Give the average output as a fraction of capacity."
            yield Problem("technologies", name, "capacity_factor", message)
        belongs = {
            "storage_hours": ["storage"],
            "round_trip_efficiency": ["storage"],
            "min_output": ["reservoir"],
            "hourly_source": ["weather", "reservoir"],
            "inflow_spread": ["weather", "reservoir"],
        }
        for column, roles in belongs.items():
            if getattr(row, column) and row.role not in roles:
                message = (
                    f"it applies only where operation is {' or '.join(roles)}. Set that, or leave this blank."
                )
                yield Problem("technologies", name, column, message)


def _fuels(case: Case) -> Iterator[Problem]:
    risks = case._rows("risks")
    for name, row in case._rows("technologies").items():
        by_heat, by_output = row.fuel_price_per_gj is not None, row.fuel_cost_per_mwh is not None
        if by_heat and by_output:
            yield Problem(
                "technologies", name, "fuel_cost_per_mwh", "give this or fuel_price_per_gj, not both."
            )
        if by_heat != (row.efficiency is not None):
            message = "fuel_price_per_gj and efficiency go together: give both, or leave both blank."
            yield Problem("technologies", name, "efficiency", message)
        if not (by_heat or by_output):
            message = "this technology has no fuel. Give it a fuel price or cost, or leave this blank."
            if row.fuel_escalation:
                yield Problem("technologies", name, "fuel_escalation", message)
            if name in risks and (risks[name].fuel or risks[name].history):
                yield Problem("risks", name, "history" if risks[name].history else "fuel", message)


def _capacities(case: Case) -> Iterator[Problem]:
    rows = case._rows("technologies")
    bounded = [name for name, row in rows.items() if (row.min_mw, row.max_mw) != (None, None)]
    if bounded and case.settings.demand_twh is None:
        message = (
            f"it is missing, and is needed to turn min_mw or max_mw of {_checks.listed(bounded)} into "
            "shares. Give the yearly demand, or state the limits as shares in the table 'limits'."
        )
        yield Problem("case", "demand_twh", None, message)
    for name, row in rows.items():
        yield from _in_order("technologies", name, row, "mw")


def _in_order(table: str, key: str, row: object, quantity: str) -> Iterator[Problem]:
    low, high = getattr(row, f"min_{quantity}"), getattr(row, f"max_{quantity}")
    if low is not None and high is not None and low > high:
        yield Problem(table, key, f"min_{quantity}", f"it is {low:g}, above max_{quantity}, {high:g}.")


def _construction(case: Case) -> Iterator[Problem]:
    years = case["technologies"]["construction_years"]
    for name, rows in case["construction"].groupby(level="name", sort=False):
        if (last := rows.index.get_level_values("year").max()) > years[name]:
            message = f"it has a year {last}, but construction_years of {name!r} is {years[name]}."
            yield Problem("construction", name, "year", message)
        if abs((total := rows["share"].sum()) - 1) > 1e-6:
            yield Problem("construction", name, "share", f"the shares total {total:.7g}; they must total 1.")


def _share_limits(case: Case) -> Iterator[Problem]:
    for group, row in case._rows("limits").items():
        yield from _in_order("limits", group, row, "energy_share")
        yield from _in_order("limits", group, row, "capacity_share")


def _plans(case: Case) -> Iterator[Problem]:
    hedges = map(choice.hedged, case["views"].index.get_level_values("crisis"))
    reserved = {tables.TODAY, tables.RECOMMENDED, tables.ROBUST, *hedges}
    reserved |= {tables.BY_LCOE} if case.settings.hourly_case else set()
    for plan, rows in case["plans"].groupby(level="plan", sort=False):
        given = rows[["capacity_mw", "energy_share"]].astype(float).dropna(axis=1, how="all")
        if plan in reserved:
            message = "results use this name; choose another. Today's mix is capacity_mw of 'technologies'."
            yield Problem("plans", plan, "plan", message)
        if given.shape[1] != 1 or given.isna().any(axis=None):
            yield Problem("plans", plan, None, "give capacity_mw in all its rows, or energy_share in all.")
        elif "energy_share" in given and abs((total := given["energy_share"].sum()) - 1) > SHARES_ROUNDING:
            yield Problem("plans", plan, "energy_share", f"the shares total {total:.4g}; they must total 1.")
        elif not given.any(axis=None):
            yield Problem("plans", plan, "capacity_mw", "the plan has no capacity at all.")
        elif (stored := given[given.index.isin(model.storing(case), level="name")]).any(axis=None) and (
            "energy_share" in given or stored.sum(axis=None) == given.sum(axis=None)
        ):
            message = "storage supplies no energy. Give it in capacity_mw, beside technologies that generate."
            yield Problem("plans", plan, None, message)


def _crises(case: Case) -> Iterator[Problem]:
    unknown_costs = pd.Series(np.nan, case["technologies"].index)
    understood: dict[str, list[str]] = {}
    for crisis, view in case["views"].index:
        if crisis == tables.NO_CRISIS:
            yield Problem("views", (crisis, view), "crisis", "results use this name; choose another.")
        try:
            choice.parsed([*understood.setdefault(crisis, []), view], unknown_costs)
            understood[crisis].append(view)
        except InputError as error:
            yield Problem("views", (crisis, view), "view", str(error))
