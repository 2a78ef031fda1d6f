"""The report on a hydrothermal system: its spot prices, and how often it runs short."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from genfolio import show
from genfolio.cases import SystemCase, SystemScenarios
from genfolio.cases._advice import joined
from genfolio.cases._system import advice
from genfolio.report import _figures
from genfolio.report._content import Answer, Picture, Table, estimate

_METHOD = (
    "Each month, the operator chooses between using water and burning fuel, at the least present cost of "
    "fuel and unserved energy. The policy is found by stochastic dual dynamic programming (SDDP), after "
    "Soares (2008), and is then followed through simulated inflows.",
)
_TERMS = {
    "Spot price": "What one more MWh would cost the system in that month, within the floor and the cap.",
    "Deficit": "Demand that goes unserved. A year counts if any month of it has some, however little.",
    "Firm energy": "The average MW that a plant may sell by contract. Its output counts for most when "
    "energy is scarce.",
}
_MONTHS = pd.RangeIndex(1, 13, name="month")


def answer(case: SystemCase, stored: SystemScenarios) -> Answer:
    settings, unit = case.settings, f"{case.settings.currency}/MWh"
    by_month = {name: price.reshape(-1, 12).mean(axis=0) for name, price in stored.prices.items()}
    return Answer(
        heading="Outlook",
        advice=list(advice.advice(settings, stored)),
        decision=[_prices(stored, unit)],
        cautions=list(advice.cautions(settings, stored)),
        alternatives=list(advice.alternatives(settings, stored)),
        terms=_TERMS,
        prices=_assumed(case, unit),
        figures=[_seasons(stored, unit)],
        uncertainty=list(_uncertainty(stored, unit)),
        method=[*_METHOD, *_quality(stored)],
        details=[
            Table(
                "Mean price by month",
                pd.DataFrame(by_month, _MONTHS),
                f"In {unit}.",
                dict.fromkeys(by_month, ",.1f"),
            )
        ],
    )


def _assumed(case: SystemCase, unit: str) -> str:
    settings = case.settings
    ends = {"a floor": settings.price_floor, "a cap": settings.price_cap}
    limits = [f"{name} of {price:,.6g}" for name, price in ends.items() if price is not None]
    return (
        "The costs of fuel and of unserved energy are those of the case's tables, times "
        f"{settings.cost_scale:g}. The spot price has "
        f"{joined(limits) + ' ' + unit if limits else 'no floor and no cap'}."
    )


def _prices(stored: SystemScenarios, unit: str) -> Table:
    rows = {}
    for name, price in stored.prices.items():
        means, years = price.mean(axis=1), price.reshape(-1, 12).mean(axis=1)
        rows[name] = {
            "mean price": means.mean(),
            "± mean": means.std(ddof=1) / np.sqrt(len(means)),
            "in a cheap year": np.percentile(years, 10),
            "in an expensive year": np.percentile(years, 90),
            "years with a deficit": stored.deficit_risk[name],
        }
    frame = pd.DataFrame(rows).T.rename_axis("subsystem")
    note = f"In {unit}. One year in ten is cheaper than the cheap year, and one in ten exceeds the expensive."
    return Table(
        "Prices and deficits", frame, note, dict.fromkeys(frame, ",.1f") | {"years with a deficit": ".1%"}
    )


def _seasons(stored: SystemScenarios, unit: str) -> Picture:
    series = {
        f"price in {stored.subsystem}, {unit}": stored.price,
        "stored energy, % of the most": 100 * stored.storage_share,
    }
    figure, axes = show.panels("Through the year", list(series), x="month")
    for ax, values in zip(axes, series.values(), strict=True):
        show.fan(ax, _MONTHS, values.reshape(-1, 12))
    show.legend(axes[0])
    return Picture(figure, "All simulated years. Storage is measured at the end of the month.")


def _uncertainty(stored: SystemScenarios, unit: str) -> Iterator[Picture]:
    years = stored.price.shape[1] // 12
    spans = {f"over {span} year(s)": span for span in sorted({1, min(5, years), years})}
    means = {label: stored.price[:, : 12 * span].mean(axis=1) for label, span in spans.items()}
    figure, _ = _figures.distributions(f"The mean price in {stored.subsystem}", means, unit)
    yield Picture(figure, "A steeper curve is a more certain price. Wet and dry years average out slowly.")


def _quality(stored: SystemScenarios) -> Iterator[str]:
    if not np.isnan(stored.gap):
        gap = estimate(stored.gap, stored.bounds.error / (abs(stored.bounds.simulated) or 1), percent=True)
        yield (
            f"After {len(stored.lower_bounds)} iterations, the gap between the policy's simulated cost and "
            f"the lower bound on the least cost is {gap}."
        )
