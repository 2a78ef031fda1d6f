"""Soares (2008), chapters 3 and 4 and §8.1.2: contracts, firm energy and the K index."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from genfolio import cases, market
from genfolio._checks import Floats
from genfolio.cases._locate import bundled_cases
from scorecard.rows import Finding, Row, Section

_COAL, _BAGASSE = "TVCI_SE", "TVBI_SE"


def sections() -> Iterator[Section]:
    case = cases.read_case(bundled_cases()["brazil_auction"])
    yield Section(
        "Eqs. 3.3 to 3.5: a week of a quantity contract",
        "Eq. 3.1 on the thesis's figures, in R$.",
        [
            _week("eq. 3.3: 100 MW sold, spot at 50", 2_436_000, spot=50, output=150, sold=100),
            _week(
                "eq. 3.4: no contract",
                1_350_000,
                spot=50,
                output=150,
                sold=0,
                cause="a misprint: 150 × 50 × 168 is 1,260,000",
            ),
            _week("eq. 3.5: no output, spot at 200", -1_344_000, spot=200, output=0, sold=100),
        ],
    )
    yield Section(
        "Table 8.3: firm energy, COP and CEC",
        "Firm energy comes from a run of `brazil_system` at its critical load, as §3.1 says, by [our reading "
        "of the rule](models/dispatch.md). The COP and CEC, in R$/MWh, come from the ordinary run and that "
        "firm energy. The thesis uses the planner's scenarios of 2007, and adds a charge for dispatch in "
        "advance to the CEC of LNG.",
        [*_table_8_3(on_our_numbers(case)), *_bagasse(case.market(_BAGASSE))],
    )
    yield Section(
        "Figures 3.1 and 4.1: the declared cost and inflexibility",
        f"{_COAL} on the same scenarios, with declared costs from 0 to three times its true one.",
        list(_declarations(case.market(_COAL))),
    )


@cache
def _scenarios() -> cases.SystemScenarios:
    return cases.read_case("brazil_system").scenarios()


def on_our_numbers(case: cases.ProjectsCase) -> cases.ProjectsCase:
    """The case with our own firm energy, COP and CEC. A plant with no fuel cost keeps eq. 8.2."""
    table = case["projects"].assign(cop_per_mwh=None, cec_per_mwh=None)
    for name, plant in table[table["fuel_per_mwh"] > 0].iterrows():
        cost = plant.fuel_per_mwh + plant.variable_om_per_mwh
        share = _scenarios().firm_share(cost, inflexibility=plant.inflexibility, subsystem=plant.submarket)
        table.loc[name, "firm_share"] = share
    return case.replace(projects=table)


def _week(item: str, published: float, *, spot: float, output: float, sold: float, cause: str = "") -> Row:
    week = market.quantity_contract(spot, output, contracted_mw=sold, price=120, hours=168)
    return Row(item, published, float(week.seller), 0.5, ",.0f", cause)


def _rented(plant: cases.ProjectMarket, declared: float, inflexible_mw: Floats) -> market.Settlement:
    """An hour's settlement per MW of firm energy, with no fixed price."""
    output = np.where(plant.spot >= declared, plant.available_mw, inflexible_mw)
    return market.availability_contract(
        plant.spot,
        output / plant.firm_energy_mw,
        contracted_mw=1,
        fixed_price=0,
        declared_cost=declared,
        true_cost=plant.variable_cost,
        inflexible_mw=inflexible_mw / plant.firm_energy_mw,
        hours=1,
    )


def _mean_and_error(monthly: Floats) -> tuple[float, float]:
    means = monthly.mean(axis=1)
    return float(means.mean()), float(means.std() / np.sqrt(len(means)))


def _table_8_3(case: cases.ProjectsCase) -> Iterator[Row]:
    for name, printed in case.published("table_8_3").iterrows():
        plant = case.market(str(name))
        hour, peak = _rented(plant, plant.variable_cost, plant.inflexible_mw), plant.available_mw.max()
        if name == _BAGASSE:
            share = plant.output_mw.mean() / peak
            yield Row(f"{name}, firm energy (eq. 8.2)", printed["firm_share"], share, 0.005, ".0%")
        else:
            share = plant.firm_energy_mw / peak
            yield Row(f"{name}, firm energy", printed["firm_share"], share, 0.005, ".0%", indicative=True)
        for index, monthly in {"cop": hour.reimbursement, "cec": hour.buyer_spot}.items():
            mean, error = _mean_and_error(monthly)
            yield Row(f"{name}, {index.upper()}", printed[index], mean, 3 * error, ".1f", indicative=True)


def _bagasse(plant: cases.ProjectMarket) -> Iterator[Finding]:
    cec, error = _mean_and_error(_rented(plant, plant.variable_cost, plant.inflexible_mw).buyer_spot)
    harvest = plant.available_mw > 0
    yield Finding(
        "Biomass has a negative CEC, because the harvest falls in the months of high prices.",
        cec < -3 * error,
        f"CEC is {cec:.1f} ± {error:.1f} R$/MWh. Spot averages {plant.spot[:, harvest].mean():.0f} in the "
        f"harvest and {plant.spot[:, ~harvest].mean():.0f} outside it.",
        indicative=True,
    )


def _declarations(plant: cases.ProjectMarket) -> Iterator[Finding]:
    true, none, half = plant.variable_cost, 0 * plant.available_mw, plant.available_mw / 2
    costs = true * np.arange(13) / 4
    hours = (_rented(plant, cost, none) for cost in costs)
    k, own = np.transpose([(hour.buyer.mean(), -hour.seller.mean()) for hour in hours])
    firm = [_firm_share(cost, 0) for cost in costs]
    at_true = costs.searchsorted(true)
    yield Finding(
        "Firm energy falls with the variable cost and rises with inflexibility.",
        bool((np.diff(firm) <= 0).all() and _firm_share(true, 0.5) > firm[at_true]),
        f"It falls from {firm[0]:.0%} of availability to {firm[-1]:.0%}. At the true cost it is "
        f"{firm[at_true]:.0%}, or {_firm_share(true, 0.5):.0%} if half inflexible.",
        indicative=True,
    )
    inflexible = _rented(plant, true, half).buyer.mean()
    yield Finding(
        "The K index rises with the declared cost and falls with inflexibility.",
        bool((np.diff(k) >= 0).all() and inflexible < k[at_true]),
        f"It rises from {k[0]:.0f} to {k[-1]:.0f} R$/MWh. At the true cost it is {k[at_true]:.0f}, or "
        f"{inflexible:.0f} if half inflexible.",
        indicative=True,
    )
    printed = [_k_as_printed(plant, cost) for cost in costs]
    yield Finding(
        "Eq. 4.2, which values output at the spot price, gives the K index of Figure 4.1.",
        bool(np.ptp(printed) > 0.5),
        f"As printed, K runs only from {min(printed):.1f} to {max(printed):.1f} R$/MWh: output cancels, and "
        "the mean spot price is left. The thesis's text has the declared cost there, and so do we.",
    )
    extra = (k + own) - (k + own)[at_true]
    yield Finding(
        "For a given firm energy, declaring the true variable cost gives the lowest ICB.",
        bool(extra.min() >= 0),
        f"Declaring half of it adds {extra[at_true // 2]:.1f} R$/MWh to the "
        f"break-even ICB, and declaring double adds {extra[2 * at_true]:.1f}.",
    )


def _firm_share(declared: float, inflexibility: float) -> float:
    return _scenarios().firm_share(declared, inflexibility=inflexibility)


def _k_as_printed(plant: cases.ProjectMarket, declared: float) -> float:
    output = market.thermal_output(plant.spot, plant.available_mw, declared_cost=declared)
    index = market.k_index(plant.spot, output, firm_energy_mw=plant.firm_energy_mw, declared_cost=declared)
    return float((output * plant.spot).mean()) / plant.firm_energy_mw + index.cec
