"""From a case's tables, limits and simulated costs to the model that chooses a mix."""

from dataclasses import replace

import numpy as np
import pandas as pd

from genfolio import _checks, portfolio
from genfolio._errors import Caution, InfeasibleError
from genfolio._tables import Case
from genfolio.cases._advice import joined
from genfolio.cases._mix import simulation
from genfolio.cases._mix.choice import MixModel
from genfolio.cases._mix.risks import Swings, covariance
from genfolio.cases._mix.simulation import MixCosts
from genfolio.cases._mix.tables import TODAY

_ROUNDING = 1e-9


def limits(case: Case, factors: pd.Series, emissions: pd.Series) -> portfolio.Limits:
    _refuse_floors_above_one(case)
    linear = {}
    for group, row in case._rows("limits").items():
        names = members(case, group)
        if (row.min_energy_share, row.max_energy_share) != (None, None):
            linear[f"energy share of {group}"] = portfolio.Linear(
                list(names), low=row.min_energy_share, high=row.max_energy_share
            )
        if (row.min_capacity_share, row.max_capacity_share) != (None, None):
            linear[f"capacity share of {group}"] = portfolio.Linear(
                1 / factors[names], per=1 / factors, low=row.min_capacity_share, high=row.max_capacity_share
            )
    if (cap := case.settings.max_emissions_t_per_mwh) is not None:
        linear["CO₂ in t/MWh"] = portfolio.Linear(emissions, high=cap)
    idle = pd.Series(0.0, storing(case))  # storage supplies no energy
    if len(idle) == len(factors):
        raise InfeasibleError(
            "Every technology is storage, which supplies no energy. Add one that generates."
        )
    if case.settings.demand_twh is None:
        return portfolio.Limits(upper=idle, linear=linear) if len(idle) else portfolio.Limits(linear=linear)
    bounds = megawatts(case).mul(share_per_mw(case, factors), axis=0)
    bounds.loc[idle.index] = 0.0
    _refuse_demand_out_of_reach(case.settings.demand_twh, bounds)
    return portfolio.Limits(
        lower=bounds["min_mw"].fillna(0.0), upper=bounds["max_mw"].dropna(), linear=linear
    )


def megawatts(case: Case) -> pd.DataFrame:
    """min_mw and max_mw. With an hourly case, a blank floor keeps what is installed."""
    table = case["technologies"][["min_mw", "max_mw", "capacity_mw"]].astype(float)
    if case.settings.hourly_case:
        table["min_mw"] = table["min_mw"].fillna(table[["max_mw", "capacity_mw"]].min(axis=1))
    return table[["min_mw", "max_mw"]]


def storing(case: Case) -> list[str]:
    return [name for name, row in case._rows("technologies").items() if row.role == "storage"]


def share_per_mw(case: Case, factors: pd.Series) -> pd.Series:
    """The share of demand that a MW of each technology supplies."""
    return factors * 8760 / (case.settings.demand_twh * 1e6)


def members(case: Case, group: str) -> pd.Index:
    """The technologies in this group, or of this name."""
    groups = case["technologies"]["group"]
    return groups.index[(groups == group) | (groups.index == group)]


def _refuse_floors_above_one(case: Case) -> None:
    """Groups may overlap, so only the floors of single technologies are added here."""
    single = {group: names[0] for group in case["limits"].index if len(names := members(case, group)) == 1}
    for column in ("min_energy_share", "min_capacity_share"):
        floors = case["limits"][column].astype(float).groupby(single, sort=False).max().dropna()
        if floors.sum() > 1 + _ROUNDING:
            raise InfeasibleError(
                f"The floors ({column}) of {_checks.listed(floors.index)} total {floors.sum():.6g}, but a "
                "mix's shares total 1. Lower one of them."
            )


def _refuse_demand_out_of_reach(demand: float, bounds: pd.DataFrame) -> None:
    least, most = bounds["min_mw"].sum(), bounds["max_mw"].sum(skipna=False)
    if least > 1 + _ROUNDING:
        raise InfeasibleError(
            f"The floors (min_mw) alone yield {least * demand:,.6g} TWh a year, and demand_twh is "
            f"{demand:,.6g}. Lower a floor or a capacity factor, or raise the demand."
        )
    if most < 1 - _ROUNDING:
        raise InfeasibleError(
            f"The ceilings (max_mw) allow {most * demand:,.6g} TWh a year, and demand_twh is {demand:,.6g}. "
            "Raise a ceiling or leave one blank, or lower the demand."
        )


# From a case's tables and simulated costs to the model that chooses a mix.

_PAID_WHATEVER_THE_OUTPUT = ("investment", "intermittency")  # Pires (2015), section 4.4


def levelised_model(case: Case, costs: MixCosts, risks: list[Swings]) -> MixModel:
    return with_limits(case, unlimited(case, costs, risks))


def with_limits(case: Case, model: MixModel) -> MixModel:
    return replace(model, limits=limits(case, model.capacity_factor, model.emissions))


def unlimited(case: Case, costs: MixCosts, risks: list[Swings]) -> MixModel:
    factors, emissions = expected(case, "capacity_factor", "emissions_t_per_mwh")
    return MixModel(
        **_estimates(case, costs, risks),
        capacity_factor=factors,
        emissions=emissions,
        limits=portfolio.Limits(),
        risk_aversion=case.settings.risk_aversion,
        uncertainty_budget=case.settings.uncertainty_budget,
    )


def refitted_model(model: MixModel, case: Case, costs: MixCosts, risks: list[Swings]) -> MixModel:
    return replace(model, **_estimates(case, costs, risks))


def expected(case: Case, *columns: str) -> list[pd.Series]:
    """The mean of each of these inputs, by technology."""
    distributions, names = simulation.cost_inputs(case).distributions, case["technologies"].index
    return [pd.Series({name: distributions[name, column].mean for name in names}) for column in columns]


def like_storage(case: Case) -> pd.Series:
    """The capacity factors of rows that may be storage, though they do not say so.

    Storage burns no fuel, needs no backup, and discharges less than half of the time, since it must charge.
    """
    rows = case._rows("technologies")
    unexplained = {
        name: row.capacity_factor
        for name, row in rows.items()
        if not (row.operation or row.storage_hours or row.hourly_source or row.intermittency_per_mwh)
        and not (row.fuel_price_per_gj or row.fuel_cost_per_mwh or row.emissions_t_per_mwh)
    }
    return pd.Series(unexplained, dtype=float).loc[lambda factor: factor < 0.5]


def surely_not_supply(case: Case) -> pd.Index:
    """Those of `like_storage` that run six hours a day at most, in a case that charges others for backup."""
    suspects = like_storage(case)
    return suspects.index[(suspects <= 0.25) & case["technologies"]["intermittency_per_mwh"].any()]


def given_mixes(case: Case) -> pd.DataFrame:
    """Energy shares of today's mix, if any capacity is installed, and of each plan."""
    (factors,) = expected(case, "capacity_factor")
    energy = {}
    factors[storing(case)] = 0.0
    if (installed := case["technologies"]["capacity_mw"] * factors).any():
        energy[TODAY] = installed
    for plan, rows in case["plans"].groupby(level="plan", sort=False):
        given = rows.droplevel("plan")[["capacity_mw", "energy_share"]].astype(float)
        energy[plan] = given["energy_share"].fillna(given["capacity_mw"] * factors)
    table = pd.DataFrame(energy, factors.index, dtype=float).fillna(0.0)
    return (table / table.sum()).T


def _estimates(case: Case, costs: MixCosts, risks: list[Swings]) -> dict:
    means = costs.breakdown()
    high = sum(costs.parts[part].quantile(case.settings.confidence) for part in _PAID_WHATEVER_THE_OUTPUT)
    return {
        "cost": means["LCOE"].rename(None),
        "covariance": range_covariance(case, costs.lcoe) + covariance(risks, means),
        "bands": (high - means[list(_PAID_WHATEVER_THE_OUTPUT)].sum(axis=1)).clip(lower=0).rename(None),
    }


def range_covariance(case: Case, costs: pd.DataFrame) -> pd.DataFrame:
    """Technologies whose inputs are not linked are independent, so their sampled covariance is only noise.

    costs has a row per path, and each column is named for its technology.
    """
    from scipy.sparse.csgraph import connected_components

    names = case["technologies"].index
    links = np.zeros((len(names), len(names)), dtype=bool)
    for one, _, other, _ in case["input_correlations"].index:
        links[names.get_loc(one), names.get_loc(other)] = True
    family = connected_components(links, directed=False)[1][names.get_indexer(costs.columns)]
    # Measured from the first path, a cost that never varies has a variance of exactly zero.
    return (costs - costs.iloc[0]).cov() * np.equal.outer(family, family)


def may_be_storage(shares: pd.Series) -> str:
    """shares are those of the doubtful technologies in the mix, or 0 before one is chosen."""
    names = joined([str(name) for name in (shares[shares > 0] if shares.any() else shares).index])
    opening = f"The mix takes {shares.sum():.0%} of its energy" if shares.any() else "A mix may take energy"
    return Caution(
        f"{opening} from {names}, which may be storage: no fuel, no cost of backup and a low capacity "
        "factor. Storage supplies no energy, and only returns what other plants generate. If it is "
        "storage, write storage in the column operation.",
        "If it generates, write weather, reservoir or dispatchable in the column operation, or give "
        "its intermittency_per_mwh.",
    )
