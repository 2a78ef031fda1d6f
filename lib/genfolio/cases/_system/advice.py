"""What a system's scenarios mean, and what to know before using them, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from genfolio._errors import Caution
from genfolio.cases._advice import joined, percent
from genfolio.cases._system.simulation import SystemScenarios

_WIDE_GAP = 0.05
_OFTEN_SHORT = 0.10  # of years
_MUCH_CAPPED = 0.10  # of the mean marginal cost


def advice(settings: Any, stored: SystemScenarios) -> Iterator[str]:
    unit, price = f"{settings.currency}/MWh", stored.price
    low, high = np.percentile(price.reshape(-1, 12).mean(axis=1), [10, 90])
    yield (
        f"Expect a spot price of {price.mean():,.0f} {unit} in {stored.subsystem} over the long run. One "
        f"year in ten averages less than {low:,.0f}, and one in ten more than {high:,.0f}."
    )
    risk = stored.deficit_risk
    yield (
        f"Some demand goes unserved in {risk.max():.1%} of years in {risk.idxmax()}"
        + (", the subsystem most at risk." if len(risk) > 1 else ".")
        if risk.any()
        else "All demand is served in every simulated year."
    )
    if stored.firm_energy_mw:
        dear = stored.hydro_share[price >= np.percentile(price, 90)].mean()
        yield (
            f"The hydro plants together have a firm energy of {stored.firm_energy_mw:,.0f} MW. In the most "
            f"expensive tenth of months they produce {dear:.0%} of it."
        )


def alternatives(settings: Any, stored: SystemScenarios) -> Iterator[str]:
    if (run := stored.critical) is not None:
        risks = joined([f"{risk:.1%} in {name}" for name, risk in run.deficit_risk.items()])
        yield (
            f"At the critical load that the case states, the mean price in {run.subsystem} is "
            f"{run.price.mean():,.0f} {settings.currency}/MWh, and the share of years with a deficit is "
            f"{risks}."
        )


def cautions(settings: Any, stored: SystemScenarios) -> Iterator[str]:
    for run, which in ((stored, ""), (stored.critical, " at the critical load")):
        if run is not None and (1 - _WIDE_GAP) * run.bounds.interval[0] > run.bounds.lower > 0:
            yield Caution(
                f"The operating policy{which} may cost up to {run.gap:.0%} more than the best one, so it "
                "may waste water and overstate deficits.",
                "Raise iterations, or training_paths.",
            )
    if np.isnan(stored.gap):
        yield (
            f"The operator is risk-averse, with a weight of {percent(settings.cvar_weight)} on the most "
            f"expensive {percent(settings.cvar_tail)} of outcomes, so there is no measure of how close its "
            "policy is to the best one. Check that more iterations leave the prices as they are."
        )
    if (risk := stored.deficit_risk).max() > _OFTEN_SHORT:
        yield Caution(
            f"{risk.idxmax()} is short of energy in {risk.max():.0%} of years, so its prices reflect the "
            "assumed cost of a deficit, and a system that nobody expands.",
            "Check demand_scale.",
        )
    cost = stored.marginal_costs[stored.subsystem].mean()
    if stored.price.mean() < (1 - _MUCH_CAPPED) * cost and cost > 0:
        yield (
            f"The price cap hides much of the cost of droughts: without it, the mean price in "
            f"{stored.subsystem} would be {cost:,.0f} {settings.currency}/MWh."
        )
    yield (
        "Demand, plants and fuel costs are the same in every year, so these prices describe this system and "
        "are not a forecast for any date."
    )
